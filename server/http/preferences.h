/* What a client would like: Accept and Accept-Encoding (RFC 9110, section 12.5), and Prefer (RFC 7240). A
 * client that accepts nothing on offer gets plain JSON. */
#ifndef TW_HTTP_PREFERENCES_H
#define TW_HTTP_PREFERENCES_H

#include <microhttpd.h>
#include <stdbool.h>

/* Each to JSON. A browser gives HTML more weight; a program that merely lists it does not. */
bool tw_prefers_csv(struct MHD_Connection *connection);
bool tw_prefers_html(struct MHD_Connection *connection);

bool tw_prefers_gzip(struct MHD_Connection *connection);

/* The seconds that the client will wait for a job. */
double tw_preferred_wait(struct MHD_Connection *connection);

#endif
