#include "server/http/respond.h"

#include <gnutls/gnutls.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "server/http/browsers.h"
#include "server/http/compress.h"
#include "server/http/fields.h"
#include "server/http/preferences.h"
#include "server/http/stream.h"
#include "server/process/log.h"

/* Whatever the response takes over is cleared from the reply. */
static struct MHD_Response *create_response(tw_deadlines *deadlines, struct MHD_Connection *connection,
                                            const char *method, tw_reply *reply) {
    if (reply->stream.read)
        return tw_stream_response(deadlines, connection, strcmp(method, "HEAD") == 0, &reply->stream);
    struct MHD_Response *response =
        MHD_create_response_from_buffer(reply->body.length, reply->body.data, MHD_RESPMEM_MUST_FREE);
    if (response)
        reply->body = (tw_bytes){0};
    return response;
}

static void add_header(struct MHD_Response *response, const char *name, const char *value) {
    if (value && *value)
        MHD_add_response_header(response, name, value);
}

static void add_headers(struct MHD_Response *response, const tw_reply *reply, bool compressed,
                        double seconds) {
    char text[96];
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
        snprintf(text, sizeof text, "\"%s%s%s%s\"", reply->revision, *reply->revision ? "-" : "",
                 reply->etag.text, compressed ? "-gzip" : "");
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

enum MHD_Result tw_respond(tw_service *service, tw_deadlines *deadlines, struct MHD_Connection *connection,
                           const tw_request_summary *request, tw_reply *reply) {
    const char *known = tw_header(connection, "If-None-Match");
    if (*reply->etag.text && strcmp(request->method, "POST") != 0 &&
        (strstr(known, reply->etag.text) || strcmp(known, "*") == 0))
        reply->status = 304; /* libmicrohttpd then sends the length, but not the body */
    const bool compressed = tw_prefers_gzip(connection) && tw_reply_compress(reply);
    const double seconds = tw_seconds() - request->started;
    struct MHD_Response *response =
        reply->body.failed ? NULL : create_response(deadlines, connection, request->method, reply);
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

static void send_last(struct MHD_Connection *connection, const tw_bytes *text) {
    const int socket = MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd;
    const union MHD_ConnectionInfo *secure =
        MHD_get_connection_info(connection, MHD_CONNECTION_INFO_GNUTLS_SESSION);
    if (secure)
        gnutls_record_send(secure->tls_session, text->data, text->length);
    else
        send(socket, text->data, text->length, MSG_NOSIGNAL);
    shutdown(socket, SHUT_WR);
}

void tw_respond_directly(tw_service *service, struct MHD_Connection *connection,
                         const tw_request_summary *request, tw_reply *reply) {
    const double seconds = tw_seconds() - request->started;
    log_request(request, reply->status, seconds);
    tw_traffic_count(&service->traffic, request->route, reply, seconds);
    tw_bytes text = {0};
    tw_bytes_format(&text,
                    "HTTP/1.1 %u %s\r\nConnection: close\r\nContent-Type: %s\r\nContent-Length: %zu\r\n"
                    "X-Request-Id: %s\r\n\r\n",
                    reply->status, MHD_get_reason_phrase_for(reply->status), reply->content_type,
                    reply->body.length, tw_current_request()->text);
    tw_bytes_append(&text, reply->body.data, reply->body.length);
    if (!text.failed)
        send_last(connection, &text);
    tw_bytes_free(&text);
    tw_reply_free(reply);
}
