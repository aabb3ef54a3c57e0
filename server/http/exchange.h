/* One request and its response, as libmicrohttpd's callbacks see them. Each takes the tw_front as its
 * context. */
#ifndef TW_HTTP_EXCHANGE_H
#define TW_HTTP_EXCHANGE_H

#include <microhttpd.h>

#include "server/api/context.h"
#include "server/http/deadlines.h"
#include "server/http/gate.h"

typedef struct {
    tw_service *service;
    tw_gate *gate;
    tw_deadlines deadlines;
    atomic_size_t in_flight;
} tw_front;

void *tw_exchange_begin(void *front, const char *target, struct MHD_Connection *connection);
enum MHD_Result tw_exchange_step(void *front, struct MHD_Connection *connection, const char *path,
                                 const char *method, const char *version, const char *data, size_t *length,
                                 void **state);
void tw_exchange_end(void *front, struct MHD_Connection *connection, void **state,
                     enum MHD_RequestTerminationCode reason);

#endif
