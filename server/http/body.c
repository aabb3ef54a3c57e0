#include "server/http/body.h"

#include "server/formats/envelope.h"
#include "server/jobs/errand.h"

enum {
    ALWAYS_WELCOME = 64 << 10,
    /* Reading a body takes some 16 times its size, and all of them may take a quarter of the memory. */
    SHARE_OF_MEMORY = 64
};

static size_t limit_of(const tw_config *config) {
    return (size_t)config->body_mb << 20;
}

tw_status tw_body_fits(const tw_config *config, size_t length, tw_error *error) {
    if (length > limit_of(config))
        return TW_FAIL(error, TW_TOO_LARGE, "body_too_large", "the body is larger than the limit of %ld MB",
                       config->body_mb);
    return TW_OK;
}

void tw_body_free(tw_service *service, tw_body *body) {
    service->body_bytes -= body->counted;
    body->counted = 0;
    tw_bytes_free(&body->bytes);
}

/* A body is counted as it arrives, so that a declared length takes nothing. One that is alone always fits. */
static void count(tw_service *service, tw_body *body) {
    const size_t length = body->bytes.length;
    if (length <= ALWAYS_WELCOME || length <= body->counted)
        return;
    const size_t others = atomic_fetch_add(&service->body_bytes, length - body->counted) - body->counted;
    body->counted = length;
    body->crowded_out =
        others > 0 && others + length > ((size_t)service->config->memory_mb << 20) / SHARE_OF_MEMORY;
    if (body->crowded_out)
        tw_body_free(service, body);
}

/* A reply can be sent only after the headers or after the whole body. So a body that is refused is read on
 * and thrown away, and the connection is dropped at twice the limit. */
bool tw_body_receive(tw_service *service, tw_body *body, const char *data, size_t length, bool keep) {
    body->received += length;
    if (keep && !body->crowded_out && body->received <= limit_of(service->config)) {
        tw_bytes_append(&body->bytes, data, length);
        count(service, body);
    } else {
        tw_body_free(service, body);
    }
    return body->received <= 2 * limit_of(service->config);
}

typedef struct {
    tw_service *service;
    tw_body *body;
    const char *content_type;
} unwrapping;

/* On the pool, which bounds how many bodies swell at once before they are counted. */
static tw_status unwrap(void *context, tw_error *error) {
    const unwrapping *u = context;
    const tw_status status = tw_unwrap(&u->body->bytes, u->content_type, limit_of(u->service->config), error);
    if (status == TW_OK)
        count(u->service, u->body);
    else
        tw_body_free(u->service, u->body);
    return status;
}

tw_status tw_body_finish(tw_service *service, tw_body *body, const char *content_type, tw_error *error) {
    TW_TRY(tw_body_fits(service->config, body->received, error));
    if (body->bytes.failed)
        return TW_OUT_OF_MEMORY(error);
    if (tw_is_wrapped((tw_text){body->bytes.data, body->bytes.length}, content_type))
        TW_TRY(tw_errand(service->pool, NULL, unwrap, &(unwrapping){service, body, content_type}, error));
    if (body->crowded_out)
        return TW_FAIL(error, TW_BUSY, "too_many_uploads",
                       "other large requests hold the memory for bodies; try again shortly");
    return TW_OK;
}
