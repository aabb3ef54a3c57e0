#include "server/http/respond.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "server/http/browsers.h"
#include "server/http/compress.h"
#include "server/process/log.h"

static ssize_t read_stream(void *context, uint64_t position, char *buffer, size_t room) {
    (void)position;
    const tw_body_stream *stream = context;
    const ssize_t length = stream->read(stream->context, buffer, room);
    if (length > 0)
        return length;
    return length == 0 ? MHD_CONTENT_READER_END_OF_STREAM : MHD_CONTENT_READER_END_WITH_ERROR;
}

static void close_stream(void *context) {
    tw_body_stream *stream = context;
    stream->close(stream->context);
    free(stream);
}

/* Whatever the response takes over is cleared from the reply. */
static struct MHD_Response *create_response(tw_reply *reply) {
    if (!reply->stream.read) {
        struct MHD_Response *response =
            MHD_create_response_from_buffer(reply->body.length, reply->body.data, MHD_RESPMEM_MUST_FREE);
        if (response)
            reply->body = (tw_bytes){0};
        return response;
    }
    tw_body_stream *stream = malloc(sizeof *stream);
    struct MHD_Response *response =
        stream
            ? MHD_create_response_from_callback(MHD_SIZE_UNKNOWN, 1 << 16, read_stream, stream, close_stream)
            : NULL;
    if (!response) {
        free(stream);
        return NULL;
    }
    *stream = reply->stream;
    reply->stream = (tw_body_stream){0};
    return response;
}

static void add_header(struct MHD_Response *response, const char *name, const char *value) {
    if (value && *value)
        MHD_add_response_header(response, name, value);
}

static void add_headers(struct MHD_Response *response, const tw_reply *reply, bool compressed,
                        double seconds) {
    char text[64];
    add_header(response, "Content-Type", reply->content_type);
    add_header(response, "Content-Encoding", compressed ? "gzip" : NULL);
    add_header(response, "Vary", "Accept, Accept-Encoding, Origin");
    add_header(response, "X-Content-Type-Options", "nosniff");
    add_header(response, "Content-Security-Policy", reply->security_policy);
    add_header(response, "X-Request-Id", tw_current_request()->text);
    add_header(response, "Location", reply->location);
    add_header(response, "Allow", reply->allow);
    add_header(response, "WWW-Authenticate", reply->status == 401 ? "Bearer" : NULL);
    add_header(response, "Cache-Status", reply->cache_status);
    add_header(response, "Tailwater-Warnings", reply->warning_codes);
    snprintf(text, sizeof text, "%u", reply->retry_after > 0 ? reply->retry_after : 1);
    add_header(response, "Retry-After",
               reply->status == 202 || reply->status == 429 || reply->status == 503 ? text : NULL);
    snprintf(text, sizeof text, "total;dur=%.3f", 1000 * seconds);
    add_header(response, "Server-Timing", text);
    if (*reply->etag.text) {
        snprintf(text, sizeof text, "\"%s%s\"", reply->etag.text, compressed ? "-gzip" : "");
        add_header(response, "ETag", text);
        add_header(response, "Cache-Control", "no-cache");
    }
}

static void log_request(const tw_request_summary *request, unsigned status, double seconds) {
    tw_bytes line = tw_log_begin("info", "request");
    tw_log_text(&line, "method", request->method);
    tw_log_text(&line, "target", request->target);
    if (request->key)
        tw_log_text(&line, "key", request->key);
    tw_log_number(&line, "status", status);
    tw_log_number(&line, "ms", round(1e6 * seconds) / 1000);
    tw_log_end(&line);
}

enum MHD_Result tw_respond(tw_service *service, struct MHD_Connection *connection,
                           const tw_request_summary *request, tw_reply *reply) {
    const char *known = tw_header(connection, "If-None-Match");
    if (*reply->etag.text && strcmp(request->method, "POST") != 0 &&
        (strstr(known, reply->etag.text) || strcmp(known, "*") == 0))
        reply->status = 304; /* libmicrohttpd then sends the length, but not the body */
    const bool compressed = tw_reply_compress(reply, tw_header(connection, "Accept-Encoding"));
    const double seconds = tw_seconds() - request->started;
    struct MHD_Response *response = reply->body.failed ? NULL : create_response(reply);
    enum MHD_Result result = MHD_NO;
    log_request(request, reply->status, seconds);
    tw_traffic_count(&service->traffic, request->route, reply, seconds);
    if (response) {
        add_headers(response, reply, compressed, seconds);
        tw_add_cors_headers(service->config, connection, response);
        result = MHD_queue_response(connection, reply->status, response);
        MHD_destroy_response(response);
    }
    tw_reply_free(reply);
    return result;
}
