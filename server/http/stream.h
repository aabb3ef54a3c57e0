/* A response whose body is made as it is sent. */
#ifndef TW_HTTP_STREAM_H
#define TW_HTTP_STREAM_H

#include "server/formats/reply.h"
#include "server/http/deadlines.h"

/* Takes over the stream, and clears it. Without the memory, returns NULL and leaves it. */
struct MHD_Response *tw_stream_response(tw_deadlines *deadlines, struct MHD_Connection *connection, bool head,
                                        tw_body_stream *body);

#endif
