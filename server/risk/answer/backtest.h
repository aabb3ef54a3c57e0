/* Sets a model's simulated years beside those of a record. */
#ifndef TW_RISK_ANSWER_BACKTEST_H
#define TW_RISK_ANSWER_BACKTEST_H

#include "server/risk/evaluate/evaluate.h"

typedef struct {
    tw_cache *cache; /* may be NULL */
    const tw_built_model *model;
    const cJSON *request; /* with `seed`, and any `region` and `samples` */
    const tw_record *record;
    const size_t *site_region; /* for each of the record's sites; NULL if they are the model's */
    const size_t *model_site;  /* likewise; TW_ABSENT for one that stands for a region */
    const bool *known;         /* for each region, whether the record gives its losses; NULL for all */
    const tw_period *period;   /* its whole years are tested */
    bool warn_of_all;          /* and not of the total alone: among many regions, some fail by chance */
} tw_backtest_task;

/* Adds `samples` and `results`, and warns where they speak against the model. */
tw_status tw_backtest_model(const tw_backtest_task *task, const tw_runner *runner, cJSON *document,
                            tw_warnings *warnings, tw_error *error);

/* A model that was fitted to the record is set beside each year as it was fitted. Any other is taken in its
 * first scenario, in the nearest year that this has. */
tw_case tw_case_for_year(const tw_backtest_task *task, int year);

/* TW_INVALID if the request names a region whose losses the record does not give. */
tw_status tw_record_gives(const tw_backtest_task *task, size_t region, bool *gives, tw_error *error);

size_t tw_whole_years(const tw_period *period);

/* As many years of a planned run as take about so many seconds of one processor, within these bounds. It
 * depends on the model alone, and not on the machine. */
uint64_t tw_affordable_years(const tw_run *run, double seconds, tw_interval bounds);

/* Plans a query for these cases in place of the model's own. With `as_fitted`, the scenarios have no effect.
 */
tw_status tw_query_cases(const tw_built_model *model, const cJSON *request, tw_horizon cases, bool as_fitted,
                         tw_query *query, tw_error *error);

#endif
