/* libmicrohttpd, with a thread for each connection. Such a thread validates its request and then only waits,
 * which needs no suspended connections: those never time out, and abort the process if any is left at
 * shutdown. */
#ifndef TW_HTTP_SERVER_H
#define TW_HTTP_SERVER_H

#include "server/service.h"

typedef struct tw_server tw_server;

tw_status tw_server_start(tw_service *service, tw_server **server, tw_error *error);
const char *tw_server_url(const tw_server *server);

/* Interrupts the jobs, gives replies under way a moment to leave, and closes every connection. */
void tw_server_stop(tw_server *server);

#endif
