/* Sends a reply, and logs the request. */
#ifndef TW_HTTP_RESPOND_H
#define TW_HTTP_RESPOND_H

#include <microhttpd.h>

#include "server/http/reply.h"

/* Takes over the reply. `started` is from tw_seconds. */
enum MHD_Result tw_respond(struct MHD_Connection *connection, const char *method, const char *target,
                           double started, tw_reply *reply);

#endif
