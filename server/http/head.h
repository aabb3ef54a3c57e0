/* The checks on a request's URL and header fields, before anything else is read.
 *
 * libmicrohttpd keeps both, with a record for each parameter and field, in a connection's fixed memory, and
 * builds the reply's header in what is left. With too little left it closes the connection without a word, so
 * our limits lie below that. */
#ifndef TW_HTTP_HEAD_H
#define TW_HTTP_HEAD_H

#include <microhttpd.h>

#include "server/formats/reply.h"
#include "server/process/config.h"

#define TW_CONNECTION_MEMORY ((size_t)72 << 10)

/* Each of these two leaves the reply alone, or makes it a refusal that libmicrohttpd may have no room for. */
void tw_check_url_size(const char *target, tw_reply *refusal);
void tw_check_head_size(struct MHD_Connection *connection, tw_reply *refusal);

/* Whether the URL and the body can be read in only one way, and the body is within its limit. */
tw_status tw_check_head(const tw_config *config, struct MHD_Connection *connection, const char *target,
                        tw_error *error);

#endif
