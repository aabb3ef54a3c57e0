/* The routes. Each has a handler here, a row in routes.c, and its path in schemas/openapi.json. */
#ifndef TW_API_API_H
#define TW_API_API_H

#include "server/api/context.h"
#include "server/jobs/work.h"

#define TW_LONGEST_WAIT 3600

typedef struct {
    const char *key, *value;
} tw_parameter;

typedef struct {
    tw_service *service;
    const char *method;
    const char *path;
    const tw_parameter *parameters;
    size_t parameter_count;
    tw_text body;       /* as tw_unwrap leaves it */
    bool csv;           /* wanted by Accept or by `format` */
    bool html;          /* wanted by Accept */
    double wait;        /* seconds that the client will wait for a job */
    const char *reader; /* the name of the request's key, if that may only read */
    tw_conditions conditions;
    tw_work *work; /* for long work outside a job; may be NULL, and outlives any stream in the reply */

    /* Set for the handler, which also has a JSON arena for the length of the request. */
    const char *name;  /* the variable part of the path */
    const char *route; /* the last part of the route's path */
    cJSON *query;      /* validated */
    cJSON *json; /* the validated body, for a route that has a schema for it; with the query's `format` */
} tw_request;

/* Routes, validates and handles a request. Any failure becomes a problem reply. */
void tw_dispatch(tw_request *request, tw_reply *reply);

tw_route_label tw_route_of(const char *method, const char *path);

typedef tw_status tw_handler(tw_request *request, tw_reply *reply, tw_error *error);

tw_handler tw_get_index, tw_get_health, tw_get_openapi, tw_get_readiness, tw_get_metrics;
tw_handler tw_get_dashboard, tw_get_asset;
tw_handler tw_list_datasets, tw_put_dataset, tw_post_rows, tw_get_dataset, tw_delete_dataset;
tw_handler tw_list_models, tw_put_model, tw_get_model, tw_delete_model;
tw_handler tw_get_risk, tw_get_exceedance, tw_get_samples, tw_get_dependence, tw_post_analysis,
    tw_analyse_model;
tw_handler tw_list_jobs, tw_get_job, tw_get_job_result, tw_delete_job;

/* Queues a job, and replies with its result, or with 202 if the client will not wait that long. `task` is
 * stored with it, and may be run by a later release. */
tw_status tw_submit(const tw_request *request, const char *kind, const char *subject, cJSON *task,
                    tw_reply *reply, tw_error *error);

/* The same, for a request whose body names datasets. The task holds `body`, `datasets`, `csv` and any
 * conditions. */
tw_status tw_submit_body(const tw_request *request, const char *kind, const char *subject, tw_reply *reply,
                         tw_error *error);

/* What a kind of job runs with. */
typedef struct {
    tw_service *service;
    const tw_job_record *record;
    const cJSON *task;
    tw_inputs inputs;
} tw_job;

typedef tw_status tw_job_kind(const tw_job *job, tw_reply *reply, tw_error *error);

tw_job_kind tw_run_fit, tw_run_risk, tw_run_analysis;
tw_job_function tw_run_job;

/* Lists come in pages: { KEY: [...], total, next }. */
typedef struct {
    size_t offset, limit, total;
    const char *key;
    cJSON *document, *entries;
} tw_page;

tw_page tw_page_start(const tw_request *request, const char *key);
tw_status tw_page_reply(const tw_request *request, const tw_page *page, tw_reply *reply, tw_error *error);

#endif
