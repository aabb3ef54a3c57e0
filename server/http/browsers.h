/* Keeps web pages from driving the service, but for its own and those of the listed origins. */
#ifndef TW_HTTP_BROWSERS_H
#define TW_HTTP_BROWSERS_H

#include <microhttpd.h>

#include "server/formats/reply.h"
#include "server/process/config.h"

tw_status tw_origins_check(const tw_config *config, tw_error *error);

/* Leaves the reply empty, or makes it a refusal or the answer to a preflight. */
void tw_browser_check(const tw_config *config, struct MHD_Connection *connection, const char *method,
                      const char *path, bool keyless, tw_reply *reply);

void tw_add_cors_headers(const tw_config *config, struct MHD_Connection *connection,
                         struct MHD_Response *response);

#endif
