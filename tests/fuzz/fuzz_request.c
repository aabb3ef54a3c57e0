/* Routing and validation, on a service that holds the examples and has stopped taking jobs.
 * An input is "METHOD /path?query", a line break, and the body. */
#include <unistd.h>

#include "server/api/api.h"
#include "tests/fuzz/fuzz.h"

static tw_config config;
static tw_service service;
static char folder[] = "/tmp/tailwater-fuzz-XXXXXX";
static char path[sizeof folder + 3];

static void clean_up(void) {
    tw_service_close(&service);
    unlink(path);
    rmdir(folder);
}

int LLVMFuzzerInitialize(int *count, char ***arguments) {
    (void)count;
    (void)arguments;
    INSIST(mkdtemp(folder));
    snprintf(path, sizeof path, "%s/db", folder);
    tw_error error;
    INSIST(tw_config_read(3, (char *[]){"--threads=1", "--db", path}, &config, &error) == TW_OK);
    INSIST(tw_process_setup(&error) == TW_OK && tw_service_open(&service, &config, &error) == TW_OK);
    INSIST(tw_load_examples(&service, &error) == TW_OK);
    tw_jobs_interrupt(service.jobs);
    return atexit(clean_up);
}

static void check(const tw_reply *reply) {
    cJSON *document = NULL;
    tw_error error;
    INSIST(reply->status >= 200 && reply->status != 500);
    if (reply->status < 400)
        return;
    INSIST(tw_json_parse((tw_text){reply->body.data, reply->body.length}, &document, &error) == TW_OK);
    INSIST(tw_get_number(document, "status") == reply->status && *tw_get_text(document, "detail"));
    INSIST(reply->status != 503 || tw_text_is(document, "code", "shutting_down"));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    tw_arena arena = {0};
    tw_json_use(&arena);
    char *method = terminated(data, size, &arena);
    const char *body = cut(method, '\n');
    char *target = cut(method, ' ');
    tw_parameter parameters[32];
    tw_request request = {.service = &service,
                          .method = method,
                          .path = target,
                          .parameters = parameters,
                          .body = {body, size - (size_t)(body - method)}};
    for (char *key = cut(target, '?'); *key && request.parameter_count < TW_COUNT(parameters);) {
        char *rest = cut(key, '&');
        parameters[request.parameter_count++] = (tw_parameter){key, cut(key, '=')};
        key = rest;
    }
    /* No input may change what later ones see. Uploads have a target of their own. */
    if (strcmp(method, "DELETE") != 0 && (strcmp(method, "GET") == 0 || !strstr(target, "/datasets/"))) {
        tw_reply reply = {0};
        tw_dispatch(&request, &reply);
        check(&reply);
        tw_reply_free(&reply);
    }
    tw_arena_free(&arena);
    return 0;
}
