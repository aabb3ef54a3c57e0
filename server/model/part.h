/* How the parts of a model are built: its event source, and that source's severity, dependence and frequency.
 */
#ifndef TW_MODEL_PART_H
#define TW_MODEL_PART_H

#include "core/loss/parametric.h"
#include "core/sources/copula.h"
#include "server/model/model.h"
#include "server/records/dated.h"
#include "server/records/observations.h"

/* What the parts of one source leave for each other. */
typedef struct {
    tw_copula_parts core;

    const tw_series
        *series; /* what the severity was fitted to, by site; a dependence without a table takes this */
    double rate; /* above 0 if the source's own table gives the events of a year */
    tw_site_loss *margins; /* if each site's distribution was fitted to that series */
} tw_assembly;

/* What a part of the specification is built with. For a source, the JSON is that of the whole model. */
typedef struct {
    const tw_inputs *inputs;
    tw_built_model *model;
    tw_part *self;
    tw_assembly *assembly;
    const cJSON *part;
    const tw_series *observations; /* of the model's sites, when fitting a type that observes */
    const cJSON *saved;            /* the part's state when loading; NULL when fitting */
    cJSON *state;                  /* to be filled when fitting */
    cJSON *fit;                    /* likewise, for the reply */
} tw_build;

/* Each type has a file of its own, and a row in the types.c of its folder. */
struct tw_part_type {
    const char *name; /* or several, with spaces between */
    bool observes; /* its table holds observations, whose series are the sites unless a sites table lists them
                    */
    /* May be NULL. Runs before any part is built, when fitting with no list of sites yet. */
    tw_status (*list_sites)(const tw_build *build, tw_error *error);
    tw_status (*build)(const tw_build *build, tw_error *error);
    /* May be NULL. Runs once all parts are built, since a later one may refine this one's fit. */
    tw_status (*finish)(const tw_build *build, tw_error *error);
    /* For dependence: adds the structure to the reply of the dependence route. */
    tw_status (*describe)(const tw_built_model *model, const tw_runner *runner, cJSON *document,
                          tw_error *error);
};

/* Each ends with NULL. */
extern const tw_part_type *const tw_source_types[],
    *const tw_severity_types[], *const tw_dependence_types[], *const tw_frequency_types[];

/* NULL if none of the types has that name. */
const tw_part_type *tw_part_type_named(const tw_part_type *const *types, const char *name);

/* For a source: gives the model one of its other parts, still to be built. */
tw_status tw_start_part(const tw_build *source, tw_part_kind kind, tw_build *build, tw_error *error);

/* How a part reads the model's record: by its own fields, and those of a frequency that counts the same
 * events. */
tw_record_rules tw_rules_of(const tw_build *build);

/* A part with a trend serves its record's years, and those up to its `until`. */
tw_status tw_add_trend_years(const tw_build *build, double first, double last, tw_error *error);

/* Adds `loglik`, `aic`, `bic` and `parameters`. The first three are null if `loglik` is NaN. */
void tw_put_likelihood(cJSON *fit, double loglik, size_t parameters, size_t rows);

/* Adds `estimate`, its 95% interval and `standard_error`. */
void tw_put_coefficient(cJSON *entry, double estimate, double standard_error);

/* For a dependence with no structure of its own: lists the independent groups of sites. */
tw_status tw_describe_groups(const tw_built_model *model, const tw_runner *runner, cJSON *document,
                             tw_error *error);

#endif
