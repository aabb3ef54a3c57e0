/* gzip for replies. */
#ifndef TW_HTTP_COMPRESS_H
#define TW_HTTP_COMPRESS_H

#include "server/formats/reply.h"

/* Compresses the reply if that is worth it. Without the memory, leaves it as it is. */
bool tw_reply_compress(tw_reply *reply);

#endif
