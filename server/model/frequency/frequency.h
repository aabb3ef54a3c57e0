/* What the types of frequency share. */
#ifndef TW_MODEL_FREQUENCY_FREQUENCY_H
#define TW_MODEL_FREQUENCY_FREQUENCY_H

#include "server/model/part.h"
#include "server/records/counts.h"

/* For a source: gives a specification that lacks a frequency the one in this JSON. */
tw_status tw_give_frequency(const tw_build *source, const char *text, tw_error *error);

/* For a source, once the record is read: gives a specification that lacks a frequency the one that its record
 * calls for, and says so. `counted` is the JSON of the one for dated events. */
tw_status tw_complete_frequency(const tw_build *source, const char *counted, tw_error *error);

/* A Poisson if frequency->size is infinite on entry, and otherwise a negative binomial. */
tw_status tw_fit_frequency(const tw_build *build, tw_year_counts *counts, tw_frequency *frequency,
                           tw_error *error);

/* Saves the frequency when fitting, or restores it when loading, and gives it to the model. */
tw_status tw_settle_frequency(const tw_build *build, tw_frequency *frequency, tw_error *error);

#endif
