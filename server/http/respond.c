#include "server/http/respond.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "server/log.h"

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

static void add_headers(struct MHD_Response *response, const tw_reply *reply, double milliseconds) {
    char text[64];
    add_header(response, "Content-Type", reply->content_type);
    add_header(response, "X-Content-Type-Options", "nosniff");
    add_header(response, "Location", reply->location);
    add_header(response, "Allow", reply->allow);
    add_header(response, "Cache-Status", reply->cache_status);
    add_header(response, "Tailwater-Warnings", reply->warning_codes);
    add_header(response, "Retry-After",
               reply->status == 202 || reply->status == 429 || reply->status == 503 ? "1" : NULL);
    snprintf(text, sizeof text, "total;dur=%.3f", milliseconds);
    add_header(response, "Server-Timing", text);
    if (*reply->etag.text) {
        snprintf(text, sizeof text, "\"%s\"", reply->etag.text);
        add_header(response, "ETag", text);
        add_header(response, "Cache-Control", "no-cache");
        add_header(response, "Vary", "Accept");
    }
}

enum MHD_Result tw_respond(struct MHD_Connection *connection, const char *method, const char *target,
                           double started, tw_reply *reply) {
    const char *known = MHD_lookup_connection_value(connection, MHD_HEADER_KIND, "If-None-Match");
    if (known && *reply->etag.text && strcmp(method, "POST") != 0 &&
        (strstr(known, reply->etag.text) || strcmp(known, "*") == 0))
        reply->status = 304; /* libmicrohttpd then sends the length, but not the body */
    const double milliseconds = 1000 * (tw_seconds() - started);
    struct MHD_Response *response = reply->body.failed ? NULL : create_response(reply);
    enum MHD_Result result = MHD_NO;
    if (response) {
        add_headers(response, reply, milliseconds);
        result = MHD_queue_response(connection, reply->status, response);
        MHD_destroy_response(response);
    }
    tw_bytes line = tw_log_begin("info", "request");
    tw_log_text(&line, "method", method);
    tw_log_text(&line, "target", target);
    tw_log_number(&line, "status", reply->status);
    tw_log_number(&line, "ms", round(1000 * milliseconds) / 1000);
    tw_log_end(&line);
    tw_reply_free(reply);
    return result;
}
