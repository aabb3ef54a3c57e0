#include <ctype.h>
#include <stdio.h>
#include <string.h>

#include "server/api/api.h"
#include "server/formats/envelope.h"
#include "server/process/log.h"

typedef struct {
    const char *method;
    const char *path; /* as in openapi.json */
    tw_handler *handler;
} route;

static const route routes[] = {
    {"GET", "/healthz", tw_get_health},
    {"GET", "/v1/models/{name}/risk", tw_get_risk},
    {"POST", "/v1/models/{name}/risk", tw_get_risk},
    {"GET", "/v1/models/{name}/exceedance", tw_get_exceedance},
    {"GET", "/v1/models/{name}/samples", tw_get_samples},
    {"GET", "/v1/models/{name}/dependence", tw_get_dependence},
    {"GET", "/v1/models", tw_list_models},
    {"GET", "/v1/models/{name}", tw_get_model},
    {"PUT", "/v1/models/{name}", tw_put_model},
    {"DELETE", "/v1/models/{name}", tw_delete_model},
    {"GET", "/v1/datasets", tw_list_datasets},
    {"GET", "/v1/datasets/{name}", tw_get_dataset},
    {"PUT", "/v1/datasets/{name}", tw_put_dataset},
    {"DELETE", "/v1/datasets/{name}", tw_delete_dataset},
    {"POST", "/v1/datasets/{name}/rows", tw_post_rows},
    {"POST", "/v1/analyses/dependence", tw_post_analysis},
    {"POST", "/v1/analyses/copula", tw_post_analysis},
    {"POST", "/v1/analyses/clusters", tw_post_analysis},
    {"POST", "/v1/analyses/frequency", tw_post_analysis},
    {"POST", "/v1/analyses/tail", tw_post_analysis},
    {"POST", "/v1/analyses/index", tw_post_analysis},
    {"POST", "/v1/analyses/margin", tw_post_analysis},
    {"POST", "/v1/analyses/variogram", tw_post_analysis},
    {"POST", "/v1/models/{name}/samples", tw_get_samples},
    {"POST", "/v1/models/{name}/predictions", tw_analyse_model},
    {"GET", "/v1/models/{name}/backtest", tw_analyse_model},
    {"POST", "/v1/models/{name}/backtest", tw_analyse_model},
    {"GET", "/v1/models/{name}/events", tw_analyse_model},
    {"POST", "/v1/models/{name}/events", tw_analyse_model},
    {"GET", "/v1/jobs", tw_list_jobs},
    {"GET", "/v1/jobs/{id}", tw_get_job},
    {"DELETE", "/v1/jobs/{id}", tw_delete_job},
    {"GET", "/v1/jobs/{id}/result", tw_get_job_result},
    {"GET", "/readyz", tw_get_readiness},
    {"GET", "/metrics", tw_get_metrics},
    {"GET", "/openapi.json", tw_get_openapi},
    {"GET", "/", tw_get_index},
    {"GET", "/assets/{name}", tw_get_asset},
};

/* A slash at the end of the path is forgiven. */
static bool matches(const char *pattern, const char *path, tw_text *name) {
    while (*pattern) {
        if (*pattern == '{') {
            *name = (tw_text){path, strcspn(path, "/")};
            if (name->length == 0)
                return false;
            path += name->length;
            pattern = strchr(pattern, '}') + 1;
        } else if (*pattern++ != *path++) {
            return false;
        }
    }
    return *path == '\0' || strcmp(path, "/") == 0;
}

tw_route_label tw_route_of(const char *method, const char *path) {
    for (size_t i = 0; i < TW_COUNT(routes); i++)
        if (strcmp(routes[i].method, method) == 0 && matches(routes[i].path, path, &(tw_text){0}))
            return (tw_route_label){i + 1, routes[i].method, routes[i].path};
    return (tw_route_label){0};
}

static tw_status no_route(const tw_request *request, const char *allowed, tw_error *error) {
    if (*allowed)
        return TW_FAIL(error, TW_INVALID, "method_not_allowed", "%.20s is not allowed on %.200s; use %s",
                       request->method, request->path, allowed);
    tw_arena *arena = tw_json_arena();
    tw_text name = {"{name}", 6};
    const char *after = request->path;
    for (int slashes = 0; slashes < 3 && after; slashes++)
        after = strchr(after + (slashes > 0), '/');
    if (after)
        name = (tw_text){after + 1, strcspn(after + 1, "/")};
    tw_names paths = {0};
    for (const route *r = routes; r < routes + TW_COUNT(routes); r++) {
        const char *open = strchr(r->path, '{');
        tw_names_add(&paths,
                     open ? tw_arena_format(arena, "%.*s%.*s%s", (int)(open - r->path), r->path,
                                            (int)name.length, name.data, strchr(open, '}') + 1)
                          : r->path,
                     arena);
    }
    return TW_FAIL(error, TW_NOT_FOUND, "unknown_route", "there is nothing at %.200s; %s", request->path,
                   tw_suggest(paths.items, paths.count, request->path, arena));
}

static tw_status check_name(const char *name, tw_error *error) {
    bool valid = isalnum((unsigned char)*name) && strlen(name) <= 100;
    for (const char *c = name; *c; c++)
        valid &= isalnum((unsigned char)*c) || strchr("._-", *c);
    if (!valid)
        return TW_FAIL(error, TW_INVALID, "invalid_name",
                       "the name '%.120s' must be up to 100 letters, digits, '.', '_' or '-', and begin with "
                       "a letter or digit",
                       name);
    return TW_OK;
}

static tw_status validate_request(const route *r, tw_request *request, tw_error *error) {
    const tw_contract *contract = &request->service->contract;
    const cJSON *operation =
        cJSON_GetObjectItem(tw_get(tw_get(contract->document, "paths"), r->path), r->method);
    const cJSON *query_schema =
        tw_get(operation, "x-query") ? tw_get(operation, "x-query") : tw_get(contract->schemas, "NoQuery");
    request->query = cJSON_CreateObject();
    for (size_t i = 0; i < request->parameter_count; i++)
        TW_TRY(tw_query_add(contract, query_schema, request->parameters[i].key, request->parameters[i].value,
                            request->query, error));
    TW_CHECK_MEMORY(tw_json_arena(), error);
    TW_TRY(tw_validate(contract, query_schema, request->query, "parameter", error));
    const cJSON *content = tw_get(tw_get(operation, "requestBody"), "content");
    if (content && !tw_get(content, "text/csv")) { /* whatever the Content-Type: curl's default is a form's */
        const bool optional = !tw_get_flag(tw_get(operation, "requestBody"), "required");
        TW_TRY(tw_only_file(request->body, &request->body, error));
        if (request->body.length == 0 && !optional)
            return TW_FAIL(error, TW_UNREADABLE, "empty_body", "the body is empty; it must be a JSON object");
        TW_TRY(tw_json_parse(request->body.length > 0 ? request->body : (tw_text){"{}", 2}, &request->json,
                             error));
        TW_TRY(tw_validate(contract, tw_get(tw_get(content, TW_JSON_TYPE), "schema"), request->json, "field",
                           error));
    }
    if (tw_get(request->query, "format") && !tw_get(request->json, "format"))
        tw_put_copy(request->json, "format", tw_get(request->query, "format"));
    const char *format = tw_get_text(request->json ? request->json : request->query, "format");
    request->csv = format ? strcmp(format, "csv") == 0 : request->csv;
    return TW_OK;
}

static tw_status handle(tw_request *request, tw_reply *reply, char allowed[48], tw_error *error) {
    for (const route *r = routes; r < routes + TW_COUNT(routes); r++) {
        tw_text name = {0};
        if (!matches(r->path, request->path, &name))
            continue;
        if (strcmp(r->method, request->method) != 0) {
            const size_t used = strlen(allowed);
            snprintf(allowed + used, 48 - used, "%s%s", used > 0 ? ", " : "", r->method);
            continue;
        }
        *allowed = '\0';
        request->route = strrchr(r->path, '/') + 1;
        request->name = name.data ? tw_arena_format(tw_json_arena(), "%.*s", (int)name.length, name.data)
                                  : request->route;
        TW_CHECK_MEMORY(tw_json_arena(), error);
        if (strcmp(r->method, "PUT") == 0)
            TW_TRY(check_name(request->name, error));
        TW_TRY(validate_request(r, request, error));
        return r->handler(request, reply, error);
    }
    return no_route(request, allowed, error);
}

void tw_dispatch(tw_request *request, tw_reply *reply) {
    tw_arena arena = {0};
    tw_arena *previous = tw_json_use(&arena);
    char allowed[sizeof reply->allow] = "";
    tw_error error;
    if (handle(request, reply, allowed, &error) != TW_OK) {
        tw_reply_problem(reply, *allowed ? 405 : 0, &error);
        TW_SET_HEADER(reply, allow, allowed);
        if (error.status >= TW_UNAVAILABLE)
            tw_log("error", "request", "%s", error.message);
    }
    tw_json_use(previous);
    tw_arena_free(&arena);
}
