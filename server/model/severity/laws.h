/* Distributions in requests, replies and saved models. */
#ifndef TW_MODEL_SEVERITY_LAWS_H
#define TW_MODEL_SEVERITY_LAWS_H

#include "core/stats/laws/law.h"
#include "server/formats/json/json.h"

/* Adds `family` and `parameters`, by name; with `whole`, also the `sample` that it keeps. */
void tw_put_law(cJSON *object, const tw_law *law, bool whole);

/* From what tw_put_law wrote whole. */
tw_status tw_law_restore(const cJSON *saved, tw_arena *arena, tw_law *law, tw_error *error);

/* The code of the warning about a fit's flaw; NULL if it has none. */
const char *tw_flaw_code(const tw_law *law);

/* Collects flawed fits for one warning of each kind. Start it zeroed. */
typedef struct {
    tw_listing of_kind[TW_FLAWS];
} tw_flaws;

void tw_note_flaw(tw_flaws *flaws, const char *name, const tw_law *law);

/* The warnings follow a model into its answers. */
void tw_warn_of_flaws(tw_flaws *flaws, tw_warnings *warnings);

/* The families that `best` and the margin analysis try, up to a NULL. */
extern const char *const tw_usual_laws[];

/* Fits the named family, or with "best" the usual one with the lowest BIC among those that the data allow. */
tw_status tw_fit_named_law(const char *family, const double *sorted, size_t count, tw_law *law,
                           tw_error *error);

/* The values that are not missing, sorted. */
double *tw_sorted_values(const double *values, size_t rows, tw_arena *arena, size_t *count);

#endif
