/* From a specification to a model that can be simulated.
 *
 * Fitting and loading take the same way. A fit saves what it estimated as `state`; a load rebuilds the rest
 * from the tables that the model was fitted to, and estimates nothing. Every simulation runs on a loaded
 * model, so a restart changes no result. */
#ifndef TW_MODEL_MODEL_H
#define TW_MODEL_MODEL_H

#include "core/loss/parametric.h"
#include "core/risk/model.h"
#include "server/formats/hash.h"
#include "server/model/events.h"
#include "server/model/observations.h"
#include "server/model/places.h"

typedef struct tw_part_type tw_part_type;

typedef struct {
    const char *name;
    const char *version;
    tw_hash fingerprint; /* of the version and the state: two engines may fit one version differently */
    const cJSON *description;
    const cJSON *specification;
    const char *state;
    tw_database *database; /* its tables are here, or else in the next, as in tw_inputs */
    const cJSON *tables;
    tw_places places;
    tw_horizon horizon; /* the cases that a request gets by default */
    tw_model core;
    const tw_part_type *dependence_type;
    const void *dependence_detail; /* the type's own, for describing it */
    /* What the severity leaves for the other parts: */
    const tw_series
        *record; /* what it was fitted to, by site; a dependence without a table of its own takes this */
    const tw_event_list *events;   /* if that was dated losses */
    tw_site_loss *fitted_sites;    /* if each site's distribution was fitted to that record */
    struct tw_claim_model *claims; /* if it is a regression */
    void *severity_detail;         /* the type's own */
    tw_horizon trend_years;
    const tw_site_loss *contracts; /* for an index: each site's */
} tw_built_model;

/* What a part of the specification is built with. */
typedef struct {
    const tw_inputs *inputs;
    tw_built_model *model;
    const cJSON *part;
    const tw_series *observations; /* of the model's sites, when fitting a type that observes */
    const cJSON *saved;            /* the part's state when loading; NULL when fitting */
    cJSON *state;                  /* to be filled when fitting */
    cJSON *fit;                    /* likewise, for the reply */
} tw_build;

/* A type of dependence, severity or frequency. Each has a file of its own and a row in model.c. */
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

/* `specification` has been validated. Everything lives in inputs->arena, which is the thread's JSON arena. */
tw_status tw_model_fit(const tw_inputs *inputs, const char *name, const cJSON *specification,
                       cJSON **description, const char **state, tw_error *error);

/* Loads the stored model into the thread's JSON arena. */
tw_status tw_model_open(tw_database *database, const char *name, tw_built_model *model, tw_error *error);

/* The same, from its `description`, `state`, and `database` or `tables`. */
tw_status tw_model_rebuild(tw_built_model *model, tw_error *error);

/* Replaces a copy of a loaded model by its fit to records that `random` resamples. */
tw_status tw_model_refit(tw_built_model *model, const tw_random *random, const tw_runner *runner,
                         tw_error *error);

/* Adds `loglik`, `aic`, `bic` and `parameters`. The first three are null if `loglik` is NaN. */
void tw_put_likelihood(cJSON *fit, double loglik, size_t parameters, size_t rows);

/* For a dependence with no structure of its own: lists the independent groups of sites. */
tw_status tw_describe_groups(const tw_built_model *model, const tw_runner *runner, cJSON *document,
                             tw_error *error);

/* Adds `year` and `scenario`. */
void tw_put_case(cJSON *object, const tw_case *item);

#endif
