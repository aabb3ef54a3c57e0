/* What the simulation loop needs to know of a model, and of a request. */
#ifndef TW_RISK_MODEL_H
#define TW_RISK_MODEL_H

#include "core/loss/scenarios.h"
#include "core/loss/terms.h"
#include "core/sources/portfolio.h"

typedef struct {
    const tw_event_source *source;
    const tw_scenarios *scenarios; /* may be NULL */
    size_t region_count;
    const size_t *region_parent; /* region 0 is the total; every other comes after its parent */
} tw_model;

bool tw_region_within(const size_t *region_parent, size_t region, size_t outer);

typedef enum {
    TW_AGGREGATE,
    TW_OCCURRENCE,
    TW_EVENT
} tw_basis;

/* A year and scenario as it is simulated. The caller sets `when`, and any departure from the model. */
typedef struct {
    tw_case when;
    const tw_event_source *source; /* a variant of the model's; NULL for that itself */
    bool as_fitted;                /* without the factors of the scenarios */
    bool unprotected;
    const double *least_protection; /* NULL, or for each unit */
    const char *variant;            /* names those departures, for a cache; NULL if there are none */

    const void *losses;        /* the source's plan */
    const tw_factors *factors; /* for each unit */
    size_t *count_table;       /* for each unit, which of the run's */
    double *exposures;         /* for each policy */
} tw_plan;

/* A loss in each sample. */
typedef struct {
    size_t region;
    size_t plan;
    size_t view;
} tw_loss;

/* A function of a cell's loss a and another loss b, sample by sample. Its mean is a figure that no histogram
 * of one loss can give. */
typedef struct {
    enum {
        TW_IN_TAIL,       /* (a - shift) times: 1 if b >= bound[1]; `share` if b >= bound[0]; otherwise 0 */
        TW_IN_BAND,       /* a - shift, if bound[0] <= b <= bound[1] */
        TW_GAP,           /* scale[0] a - scale[1] b */
        TW_GAP_OF_EXCESS, /* the same of their excesses over bound[0] and bound[1] */
        TW_GAP_OF_EXCEEDANCE /* and of 1 where they exceed those */
    } kind;
    tw_loss other;
    double bound[2], scale[2], shift, share;
    bool pro_rata; /* a is a gross loss, and is replaced by its share of the ceded or net loss b */
} tw_derivation;

/* One histogram. */
typedef struct {
    tw_loss loss;
    const tw_derivation *derivation; /* NULL for the loss itself */
} tw_cell;

/* How units add up: a tree of regions as in tw_model, with each unit's place in it. */
typedef struct {
    size_t region_count;
    const size_t *region_parent;
    const size_t *unit_region;
} tw_grouping;

/* A simulation. A cell's value in a given sample does not depend on which other cells there are. */
typedef struct {
    const tw_model *model;
    size_t plan_count;
    tw_plan *plans;
    size_t cell_count;
    const tw_cell *cells;
    tw_grouping grouping; /* of the cells' regions; left zeroed, the model's */
    tw_basis basis;
    const tw_terms *terms; /* may be NULL */
    uint64_t samples;      /* of the whole, of which a simulation may draw a part; a pairing depends on it */
    uint64_t seed;
    bool single;     /* precision; a pilot run stays in double, so that both give the same proposal */
    uint32_t stream; /* 0, but in a pilot run */
    const struct tw_proposal *proposal; /* NULL for plain sampling */

    size_t input_count; /* the most that any plan's source takes */
    size_t table_count; /* 0 if a sample is one event */
    tw_count_table *tables;
    size_t *first_table; /* of each strand, and the end of the last */
} tw_run;

/* Fills in the rest of the plans, and of the run. */
tw_status tw_run_plan(tw_run *run, tw_arena *arena, tw_error *error);

/* The mean number of events that a sample draws, in the plans that have the most. */
double tw_events_in_a_sample(const tw_run *run);

/* The most events that a year can have. */
size_t tw_most_events(const tw_run *run);

/* Whether its samples have weights: under importance sampling, or as given years may. */
bool tw_is_weighted(const tw_run *run);

/* The mean ground-up loss of a year, worked out and not simulated; NaN if the source cannot do that. */
double tw_exact_mean(const tw_run *run, size_t plan, size_t region);

/* Roughly, the least that a year's mean ground-up excess over a loss can be: the sum of its units' own, in
 * the events rarer than `chance` a year. It is 0 if the source cannot tell. */
double tw_least_excess(const tw_run *run, size_t plan, size_t region, double over, double chance);

/* The narrowest support among the units of a loss. */
tw_support tw_loss_support(const tw_run *run, const tw_loss *loss);

#endif
