#include "server/http/exchange.h"

#include <stdlib.h>
#include <string.h>

#include "server/api/api.h"
#include "server/http/respond.h"
#include "server/log.h"

enum {
    USUAL_WAIT = 30,
    MOST_PARAMETERS = 2000
};

typedef struct {
    double started;
    bool greeted;    /* the headers have been seen */
    size_t received; /* bytes of the body, kept or not */
    tw_bytes body;
    char target[]; /* the path and query, as sent */
} exchange;

void *tw_exchange_begin(void *front, const char *target, struct MHD_Connection *connection) {
    (void)front;
    (void)connection;
    exchange *x = calloc(1, sizeof *x + strlen(target) + 1);
    if (x) {
        x->started = tw_seconds();
        memcpy(x->target, target, strlen(target) + 1);
    }
    return x;
}

void tw_exchange_end(void *front, struct MHD_Connection *connection, void **state,
                     enum MHD_RequestTerminationCode reason) {
    (void)connection;
    (void)reason;
    exchange *x = *state;
    if (!x)
        return;
    ((tw_front *)front)->in_flight -= x->greeted;
    tw_bytes_free(&x->body);
    free(x);
    *state = NULL;
}

static const char *header(struct MHD_Connection *connection, const char *name) {
    const char *value = MHD_lookup_connection_value(connection, MHD_HEADER_KIND, name);
    return value ? value : "";
}

static tw_status too_large(const tw_config *config, tw_error *error) {
    return TW_FAIL(error, TW_TOO_LARGE, "body_too_large", "the body is larger than the limit of %ld MB",
                   config->body_mb);
}

/* libmicrohttpd lets doubtful framing by, and cuts a URL short at %00. */
static tw_status check_headers(const tw_config *config, struct MHD_Connection *connection, const exchange *x,
                               tw_error *error) {
    const char *framing = header(connection, "Transfer-Encoding");
    const char *length = header(connection, "Content-Length");
    if (*framing && (*length || strcasecmp(framing, "chunked") != 0))
        return TW_FAIL(error, TW_UNREADABLE, "bad_framing",
                       "Transfer-Encoding must be 'chunked', and cannot go with Content-Length");
    if (strstr(x->target, "%00"))
        return TW_FAIL(error, TW_UNREADABLE, "bad_url", "the URL holds %%00");
    if (MHD_get_connection_values(connection, MHD_GET_ARGUMENT_KIND, NULL, NULL) > MOST_PARAMETERS)
        return TW_FAIL(error, TW_INVALID, "too_many_parameters",
                       "the URL has more than %d parameters; use POST", MOST_PARAMETERS);
    return strtoull(length, NULL, 10) > (unsigned long long)config->body_mb << 20 ? too_large(config, error)
                                                                                  : TW_OK;
}

/* RFC 7240. A preference that cannot be read is ignored, as it asks. */
static double wait_preferred(const char *prefer) {
    const char *wait = strcasestr(prefer, "wait=");
    char *end = NULL;
    const double seconds = wait ? strtod(wait + 5, &end) : -1;
    if (seconds >= 0 && end != wait + 5)
        return seconds < TW_LONGEST_WAIT ? seconds : TW_LONGEST_WAIT;
    return strcasestr(prefer, "respond-async") ? 0 : USUAL_WAIT;
}

static bool prefers_csv(const char *accept) {
    const char *csv = strcasestr(accept, "text/csv");
    const char *json = strcasestr(accept, "application/json");
    return csv && (!json || csv < json);
}

static enum MHD_Result add_parameter(void *list, enum MHD_ValueKind kind, const char *key,
                                     const char *value) {
    (void)kind;
    if (*key || value)
        tw_bytes_append(list, &(tw_parameter){key, value ? value : ""}, sizeof(tw_parameter));
    return MHD_YES;
}

static void answer(tw_service *service, struct MHD_Connection *connection, const exchange *x,
                   tw_request *request, tw_reply *reply) {
    const bool reading = strcmp(request->method, "GET") == 0;
    const tw_recent_key key = {x->target, request->csv, service->models.changes};
    if (reading && tw_recent_find(&service->recent, &key, reply))
        return;
    tw_bytes parameters = {0};
    MHD_get_connection_values(connection, MHD_GET_ARGUMENT_KIND, add_parameter, &parameters);
    request->parameters = (const tw_parameter *)(const void *)parameters.data;
    request->parameter_count = parameters.length / sizeof(tw_parameter);
    tw_error error;
    tw_status status = parameters.failed || x->body.failed ? TW_OUT_OF_MEMORY(&error) : TW_OK;
    if (x->received > (size_t)service->config->body_mb << 20)
        status = too_large(service->config, &error);
    if (status == TW_OK)
        tw_dispatch(request, reply);
    else
        tw_reply_problem(reply, 0, &error);
    tw_bytes_free(&parameters);
    if (reply->status == 200 && !reply->stream.read && (reading || reply->cache_status))
        reply->etag = tw_hash_of(reply->body.data, reply->body.length);
    if (reading && reply->cache_status && strcmp(reply->cache_status, TW_CACHE_HIT) == 0)
        tw_recent_keep(&service->recent, &key, reply);
}

/* A reply can be sent only after the headers or after the whole body. So a chunked body past the limit is
 * read on and thrown away, and the connection is dropped at twice the limit. */
static enum MHD_Result receive(const tw_config *config, exchange *x, const char *data, size_t *length) {
    const size_t limit = (size_t)config->body_mb << 20;
    x->received += *length;
    if (x->received <= limit)
        tw_bytes_append(&x->body, data, *length);
    else
        tw_bytes_free(&x->body);
    *length = 0;
    return x->received <= 2 * limit ? MHD_YES : MHD_NO;
}

enum MHD_Result tw_exchange_step(void *front, struct MHD_Connection *connection, const char *path,
                                 const char *method, const char *version, const char *data, size_t *length,
                                 void **state) {
    (void)version;
    tw_service *service = ((tw_front *)front)->service;
    exchange *x = *state;
    if (!x)
        return MHD_NO;
    if (*length > 0)
        return receive(service->config, x, data, length);
    tw_reply reply = {0};
    if (x->greeted) {
        tw_request request = {.service = service,
                              .method = strcmp(method, "HEAD") == 0 ? "GET" : method,
                              .path = path,
                              .body = {x->body.data ? x->body.data : "", x->body.length},
                              .csv = prefers_csv(header(connection, "Accept")),
                              .wait = wait_preferred(header(connection, "Prefer"))};
        answer(service, connection, x, &request, &reply);
    } else {
        x->greeted = true;
        ((tw_front *)front)->in_flight++;
        tw_error error;
        if (check_headers(service->config, connection, x, &error) == TW_OK)
            return MHD_YES; /* replying now would close the connection */
        tw_reply_problem(&reply, 0, &error);
    }
    return tw_respond(connection, method, x->target, x->started, &reply);
}
