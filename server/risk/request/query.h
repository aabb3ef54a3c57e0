/* What a request asks of a model: which regions, years and scenarios, and how to simulate them. */
#ifndef TW_RISK_REQUEST_QUERY_H
#define TW_RISK_REQUEST_QUERY_H

#include "core/numeric/optimise.h"
#include "server/model/model.h"

#define TW_MOST_CELLS 20000

typedef struct {
    const tw_built_model *model;
    const cJSON *request;
    tw_names names; /* of the regions of the run's grouping, which `by` may make clusters or sites */
    size_t region_count;
    size_t *regions;
    size_t case_count; /* the run's first plans */
    tw_run run;        /* its cells go region by region, each with every case */
    size_t view;       /* of its cells */
    size_t level_count;
    double *levels, *periods;
    uint64_t samples;           /* with a tolerance, the most that may be drawn */
    double tolerance;           /* 0 for none */
    bool importance, automatic; /* as `sampling` asks; an evaluation has the method that was used */
} tw_query;

/* As `perspective` has them. */
extern const char *const tw_view_names[TW_LAYER_VIEWS];

/* Refuses annual layers where a figure is about single events. */
tw_status tw_check_annual_layers(const tw_query *query, tw_error *error);

tw_interval tw_level_range(const tw_query *query);

/* The request in a standard form, which gives the same answer again. */
cJSON *tw_query_repeat(const tw_query *query);

/* Adds `region`, `year` and `scenario`. */
void tw_put_cell(cJSON *object, const tw_query *query, size_t cell);

#endif
