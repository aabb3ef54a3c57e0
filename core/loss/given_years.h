/* Years whose events are listed, and not drawn: a year loss table. */
#ifndef TW_LOSS_GIVEN_YEARS_H
#define TW_LOSS_GIVEN_YEARS_H

#include <stddef.h>
#include <stdint.h>

/* Each period may have several samples. Year s * periods + p is sample s of period p. */
typedef struct {
    size_t periods, count;
    const uint32_t *first_event; /* for each year, and the end of the last */
    uint32_t most_events;        /* in one year */
    const double *chance_to;     /* NULL for equal weights; or for each period, that of it and those before */
} tw_given_years;

/* 0 for a year beyond the last. */
uint32_t tw_events_given(const tw_given_years *years, uint64_t year);

/* Relative to the mean weight. */
double tw_weight_given(const tw_given_years *years, uint64_t year);

/* 1 over the least chance, above 0, that a year has. */
double tw_rarest_given(const tw_given_years *years);

/* A year at random, by weight, from a folded uniform. */
uint64_t tw_pick_year(const tw_given_years *years, double folded);

#endif
