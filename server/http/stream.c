#include "server/http/stream.h"

#include <stdlib.h>

typedef struct {
    tw_deadlines *deadlines;
    struct MHD_Connection *connection;
    tw_body_stream body;
} stream;

static ssize_t read_stream(void *context, uint64_t position, char *buffer, size_t room) {
    (void)position;
    const stream *s = context;
    tw_work_begin(s->deadlines, s->connection);
    const ssize_t length = s->body.read(s->body.context, buffer, room);
    tw_work_end(s->deadlines, s->connection);
    if (length > 0)
        return length;
    return length == 0 ? MHD_CONTENT_READER_END_OF_STREAM : MHD_CONTENT_READER_END_WITH_ERROR;
}

static void close_stream(void *context) {
    stream *s = context;
    s->body.close(s->body.context);
    free(s);
}

/* libmicrohttpd 0.9.75 ends even the reply to HEAD with a last chunk, and a length would be untrue. The one
 * way left to it is neither, with "Connection: close". */
struct MHD_Response *tw_stream_response(tw_deadlines *deadlines, struct MHD_Connection *connection, bool head,
                                        tw_body_stream *body) {
    stream *s = malloc(sizeof *s);
    struct MHD_Response *response =
        s ? MHD_create_response_from_callback(MHD_SIZE_UNKNOWN, 1 << 16, read_stream, s, close_stream) : NULL;
    if (!response) {
        free(s);
        return NULL;
    }
    *s = (stream){deadlines, connection, *body};
    *body = (tw_body_stream){0};
    if (head)
        MHD_set_response_options(response, MHD_RF_HTTP_1_0_COMPATIBLE_STRICT, MHD_RO_END);
    return response;
}
