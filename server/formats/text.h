/* Character encodings. Everything inside the service is UTF-8. */
#ifndef TW_FORMATS_TEXT_H
#define TW_FORMATS_TEXT_H

#include "core/base/warnings.h"

typedef struct {
    const char *data; /* followed by a NUL */
    size_t length;
} tw_text;

/* The length of the well-formed character at the start of a NUL-terminated string, or 0. */
size_t tw_utf8_length(const char *text);

/* Converts what a byte-order mark or the pattern of zero bytes shows to be UTF-16, and drops a UTF-8 mark.
 * Other text that is not UTF-8 is taken as Windows-1252, with a warning, or refused if `warnings` is NULL. */
tw_status tw_text_decode(tw_text raw, tw_arena *arena, tw_text *text, tw_warnings *warnings, tw_error *error);

/* Converts from the encoding that the sender named, by any name that iconv knows. */
tw_status tw_text_decode_as(const char *encoding, tw_text raw, tw_text *text, tw_warnings *warnings,
                            tw_error *error);

/* A copy without the white space, no-break spaces included, at either end. */
const char *tw_trimmed(const char *text, size_t length, tw_arena *arena);

#endif
