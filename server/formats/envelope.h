/* What a client may wrap a body in: a multipart form, as `curl -F` sends, and gzip, inside or outside it. */
#ifndef TW_FORMATS_ENVELOPE_H
#define TW_FORMATS_ENVELOPE_H

#include "core/base/bytes.h"
#include "server/formats/text.h"

/* The bytes that may be decompressed, in all, and those that have been. */
typedef struct {
    size_t most, spent;
} tw_budget;

tw_status tw_budget_spend(tw_budget *budget, size_t bytes, tw_error *error);
tw_status tw_expands_too_far(size_t most, tw_error *error);

tw_status tw_gunzip_if_needed(tw_bytes *bytes, tw_budget *budget, tw_error *error);

bool tw_is_wrapped(tw_text body, const char *content_type);

/* Replaces the body by its content, which may have up to `most` bytes. That of a form is a list of its files,
 * which tw_next_file reads. */
tw_status tw_unwrap(tw_bytes *body, const char *content_type, size_t most, tw_error *error);

typedef struct {
    const char *name; /* as it was sent; NULL if it has none */
    tw_text bytes;
} tw_file;

/* Walks the files of an unwrapped body, from *at = 0. A body that was no form is its own one file. */
bool tw_next_file(tw_text body, size_t *at, tw_file *file);

/* For a body that must be one document. */
tw_status tw_only_file(tw_text body, tw_text *content, tw_error *error);

#endif
