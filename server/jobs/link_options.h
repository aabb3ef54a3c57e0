/* The NATS client's options, from the flags. */
#ifndef TW_JOBS_LINK_OPTIONS_H
#define TW_JOBS_LINK_OPTIONS_H

#include <nats/nats.h>

#include "server/process/config.h"

/* Whether the user, password or token in the URL holds a percent-encoded character. */
bool tw_has_encoded_login(const char *url);

/* With `decoding` false, a '%' in the login stands for itself. Destroy *options whether or not this succeeds.
 */
tw_status tw_link_options(const tw_broker_flags *flags, bool decoding, natsOptions **options,
                          tw_error *error);

#endif
