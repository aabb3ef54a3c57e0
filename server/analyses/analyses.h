/* One-off statistics. Each kind has a file here, a row in api/analyses.c, and a route. */
#ifndef TW_ANALYSES_ANALYSES_H
#define TW_ANALYSES_ANALYSES_H

#include "server/records/observations.h"

/* Fills `document` from the validated `request`. With `csv`, it must hold the table that its row names. */
typedef tw_status tw_analysis(const tw_inputs *inputs, const cJSON *request, bool csv, cJSON *document,
                              tw_error *error);

tw_analysis tw_analyse_dependence, tw_analyse_copula, tw_analyse_clusters, tw_analyse_frequency,
    tw_analyse_tail, tw_analyse_index, tw_analyse_margin, tw_analyse_variogram, tw_analyse_backtest,
    tw_analyse_events, tw_predict;

/* The request's `sites`; empty if it has none. */
tw_status tw_analysis_sites(const tw_inputs *inputs, const cJSON *request, tw_names *sites, tw_error *error);

/* The request's observations: those of its `sites`, in that order, or else all; at least `least` series. Adds
 * `sites` and `rows` to the document. For `return_periods` they come with any dates that they have. */
tw_status tw_analysis_series(const tw_inputs *inputs, const cJSON *request, size_t least, tw_series *series,
                             cJSON *document, tw_error *error);

typedef struct {
    size_t count;
    double *values;
    tw_date *dates;          /* rising; NULL if there are none, or the request has no `return_periods` */
    size_t missing;          /* rows that were left out */
    const tw_date *calendar; /* the dates of all rows, with those */
    bool of_events;          /* as in tw_series */
    const char *unit;        /* what a value stands for, if it has no date: "rows", "events" or "years" */
} tw_values;

/* One series without gaps: the request's `column`, or the simulated losses of its `model`. Says which in the
 * document. */
tw_status tw_analysis_values(const tw_inputs *inputs, const cJSON *request, tw_values *values,
                             cJSON *document, tw_error *error);

#endif
