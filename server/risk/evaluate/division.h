/* What a worker is told of a job: the request, and how its work is divided. It travels as JSON. */
#ifndef TW_RISK_EVALUATE_DIVISION_H
#define TW_RISK_EVALUATE_DIVISION_H

#include "server/jobs/shards.h"
#include "server/risk/plan/plan.h"

typedef struct {
    uint64_t from, to; /* the samples; for refits, `to` is those of each */
    size_t count;      /* of shards */
    cJSON *run;        /* from tw_run_write; NULL for refits */
} tw_division;

/* `shards` has its functions and their context. With `broker` NULL, all run here. */
tw_status tw_send_shards(const tw_broker *broker, const tw_query *query, const tw_division *division,
                         tw_shards shards, const tw_runner *runner, tw_error *error);

/* For a worker: the planned query and the division, in the thread's JSON arena. */
tw_status tw_read_division(const tw_built_model *model, const char *text, tw_query *query,
                           tw_division *division, tw_error *error);

#endif
