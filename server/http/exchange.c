#include "server/http/exchange.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "server/api/api.h"
#include "server/http/body.h"
#include "server/http/browsers.h"
#include "server/http/fields.h"
#include "server/http/head.h"
#include "server/http/preferences.h"
#include "server/http/respond.h"
#include "server/process/log.h"

enum {
    MOST_READ_IN_VAIN = 1 << 20
};

typedef struct {
    double started;
    bool greeted; /* the headers have been seen */
    tw_pass pass;
    tw_body body;
    tw_reply reply; /* with a status before the body has come, if the headers settled it */
    char target[];  /* the path and query, as sent */
} exchange;

/* A caller's own id is kept if it is plain, so that one search finds a request in its logs and ours. */
static void name_request(const char *offered) {
    tw_request_id *id = tw_current_request();
    bool plain = *offered && strlen(offered) < sizeof id->text;
    for (const char *c = offered; *c; c++)
        plain &= isalnum((unsigned char)*c) || strchr("._-", *c);
    if (plain) {
        snprintf(id->text, sizeof id->text, "%s", offered);
        return;
    }
    unsigned char random[8];
    randombytes_buf(random, sizeof random);
    sodium_bin2hex(id->text, sizeof id->text, random, sizeof random);
}

/* The log gets only the start of the target, and no method: that may not be known yet. */
static void refuse_for_size(tw_front *front, struct MHD_Connection *connection, const char *target,
                            tw_reply *refusal) {
    char start[200];
    snprintf(start, sizeof start, "%.*s", (int)sizeof start - 1, target);
    name_request(tw_header(connection, "X-Request-Id"));
    tw_respond_directly(front->service, connection,
                        &(tw_request_summary){.method = "", .target = start, .started = tw_seconds()},
                        refusal);
}

/* With no exchange, the next step closes the connection. */
void *tw_exchange_begin(void *front, const char *target, struct MHD_Connection *connection) {
    if (!target || !tw_has_deadline(connection))
        return NULL;
    tw_reply refusal = {0};
    tw_check_url_size(target, &refusal);
    if (refusal.status != 0) {
        refuse_for_size(front, connection, target, &refusal);
        return NULL;
    }
    exchange *x = calloc(1, sizeof *x + strlen(target) + 1);
    if (x) {
        x->started = tw_seconds();
        memcpy(x->target, target, strlen(target) + 1);
    }
    return x;
}

void tw_exchange_end(void *front, struct MHD_Connection *connection, void **state,
                     enum MHD_RequestTerminationCode reason) {
    tw_front *f = front;
    exchange *x = *state;
    if (!x)
        return;
    tw_deadline_finish(&f->deadlines, connection, reason == MHD_REQUEST_TERMINATED_COMPLETED_OK);
    tw_gate_leave(f->gate, &x->pass);
    tw_body_free(f->service, &x->body);
    tw_reply_free(&x->reply);
    f->in_flight -= x->greeted;
    free(x);
    *state = NULL;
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
    tw_bytes tags[2] = {0};
    request->conditions = (tw_conditions){tw_whole_header(connection, "If-Match", &tags[0]),
                                          tw_whole_header(connection, "If-None-Match", &tags[1])};
    tw_error error;
    if (parameters.failed || tags[0].failed || tags[1].failed) {
        (void)TW_OUT_OF_MEMORY(&error);
        tw_reply_problem(reply, 0, &error);
    } else {
        tw_dispatch(request, reply);
    }
    tw_bytes_free(&parameters);
    tw_bytes_free(&tags[0]);
    tw_bytes_free(&tags[1]);
    if (reply->status == 200 && !reply->stream.read && (reading || reply->cache_status))
        reply->etag = tw_hash_of(reply->body.data, reply->body.length);
    if (reading && reply->cache_status && strcmp(reply->cache_status, TW_CACHE_HIT) == 0)
        tw_recent_keep(&service->recent, &key, reply);
}

/* Whether to reply before the body. That closes the connection, and a client that is still sending may then
 * miss the reply, so a small body is read to its end instead. */
static bool greet(tw_front *front, struct MHD_Connection *connection, const char *method, const char *path,
                  exchange *x) {
    const tw_config *config = front->service->config;
    x->greeted = true;
    front->in_flight++;
    name_request(tw_header(connection, "X-Request-Id"));
    tw_deadline_set(&front->deadlines, connection, (double)config->transfer_seconds, "sending its body");
    tw_error error;
    if (tw_check_head(config, connection, x->target, &error) != TW_OK) {
        tw_reply_problem(&x->reply, 0, &error);
        return true;
    }
    tw_browser_check(config, connection, method, path, !tw_gate_needs_keys(front->gate), &x->reply);
    if (x->reply.status == 0)
        tw_gate_enter(front->gate, method, path, tw_header(connection, "Authorization"), &x->pass, &x->reply);
    return x->reply.status != 0 &&
           (*tw_header(connection, "Expect") || *tw_header(connection, "Transfer-Encoding") ||
            strtoull(tw_header(connection, "Content-Length"), NULL, 10) > MOST_READ_IN_VAIN);
}

static void serve(tw_front *front, struct MHD_Connection *connection, const char *method, const char *path,
                  exchange *x) {
    tw_service *service = front->service;
    tw_deadline_set(&front->deadlines, connection, INFINITY, NULL); /* the time is ours now */
    tw_error error;
    if (tw_body_finish(service, &x->body, tw_header(connection, "Content-Type"), &error) != TW_OK) {
        tw_reply_problem(&x->reply, 0, &error);
        return;
    }
    tw_request request = {.service = service,
                          .method = method,
                          .path = path,
                          .body = {x->body.bytes.data ? x->body.bytes.data : "", x->body.bytes.length},
                          .csv = tw_prefers_csv(connection),
                          .html = tw_prefers_html(connection),
                          .wait = tw_preferred_wait(connection),
                          .reader = x->pass.reader,
                          .work = tw_work_begin(&front->deadlines, connection)};
    answer(service, connection, x, &request, &x->reply);
    tw_work_end(&front->deadlines, connection);
    if (x->reply.stream.read)
        tw_gate_stream(front->gate, &x->pass, &x->reply);
}

enum MHD_Result tw_exchange_step(void *front, struct MHD_Connection *connection, const char *path,
                                 const char *method, const char *version, const char *data, size_t *length,
                                 void **state) {
    tw_front *f = front;
    exchange *x = *state;
    if (!x)
        return MHD_NO;
    if (*length > 0) {
        const bool going_on = tw_body_receive(f->service, &x->body, data, *length, x->reply.status == 0);
        *length = 0;
        return going_on ? MHD_YES : MHD_NO;
    }
    if (!x->greeted)
        tw_check_head_size(connection, &x->reply);
    if (!x->greeted && x->reply.status != 0) {
        refuse_for_size(f, connection, x->target, &x->reply);
        return MHD_NO;
    }
    const char *verb = strcmp(method, "HEAD") == 0 ? "GET" : method;
    if (!x->greeted && !greet(f, connection, verb, path, x))
        return MHD_YES;
    if (x->reply.status == 0)
        serve(f, connection, verb, path, x);
    tw_body_free(f->service, &x->body);
    const tw_config *config = f->service->config;
    tw_deadline_set(&f->deadlines, connection,
                    (double)(x->reply.stream.read ? config->job_seconds : config->transfer_seconds),
                    "reading its reply");
    if (x->reply.stream.read && strcmp(version, MHD_HTTP_VERSION_1_0) == 0)
        tw_deadline_unframed(&f->deadlines, connection);
    const tw_request_summary summary = {method, x->target, tw_route_of(verb, path), x->pass.name, x->started};
    return tw_respond(f->service, &f->deadlines, connection, &summary, &x->reply);
}
