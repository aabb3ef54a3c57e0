/* Sends a reply, and logs and counts the request. */
#ifndef TW_HTTP_RESPOND_H
#define TW_HTTP_RESPOND_H

#include <microhttpd.h>

#include "server/api/context.h"
#include "server/http/deadlines.h"

typedef struct {
    const char *method;
    const char *target; /* the path and query, as sent */
    tw_route_label route;
    const char *key; /* its name; NULL for none */
    double started;  /* from tw_seconds */
} tw_request_summary;

/* Takes over the reply. The request's id is the thread's (see log.h). */
enum MHD_Result tw_respond(tw_service *service, tw_deadlines *deadlines, struct MHD_Connection *connection,
                           const tw_request_summary *request, tw_reply *reply);

/* The same for a short refusal that libmicrohttpd may have no room to send. It is written past the library,
 * and the connection is then of no more use. */
void tw_respond_directly(tw_service *service, struct MHD_Connection *connection,
                         const tw_request_summary *request, tw_reply *reply);

#endif
