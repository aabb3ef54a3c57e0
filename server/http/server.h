/* libmicrohttpd, with a thread for each connection. Such a thread validates its request and then only waits,
 * which needs no suspended connections: those never time out, and abort the process if any is left at
 * shutdown. */
#ifndef TW_HTTP_SERVER_H
#define TW_HTTP_SERVER_H

#include "server/api/context.h"

typedef struct tw_server tw_server;

/* Checks the settings and takes the port, so that a mistake shows before any work is done. Stop the server
 * whether or not this succeeds. */
tw_status tw_server_open(const tw_config *config, tw_server **server, tw_error *error);
tw_status tw_server_start(tw_server *server, tw_service *service, tw_error *error);
const char *tw_server_url(const tw_server *server);

/* Enforces the limits on time and memory. Call it several times a second. */
void tw_server_patrol(tw_server *server);

/* Interrupts the jobs, gives replies under way a moment to leave, stops their work, and closes every
 * connection. */
void tw_server_stop(tw_server *server);

#endif
