/* What a client may wrap a body in: a multipart form, as `curl -F` sends, and gzip, inside or outside it. */
#ifndef TW_FORMATS_ENVELOPE_H
#define TW_FORMATS_ENVELOPE_H

#include "core/base/bytes.h"
#include "server/formats/text.h"

bool tw_is_wrapped(tw_text body, const char *content_type);

/* Replaces the body by its content, which may have up to `most` bytes. */
tw_status tw_unwrap(tw_bytes *body, const char *content_type, size_t most, tw_error *error);

tw_status tw_expands_too_far(size_t most, tw_error *error);

#endif
