/* A growing run of bytes, always followed by a NUL. Start it zeroed. A failure to grow is remembered. */
#ifndef TW_BASE_BYTES_H
#define TW_BASE_BYTES_H

#include <stdbool.h>

#include "core/base/error.h"

typedef struct {
    char *data;
    size_t length;
    size_t capacity;
    bool failed;
} tw_bytes;

/* Makes room for `more` bytes at data + length. */
bool tw_bytes_reserve(tw_bytes *bytes, size_t more);
void tw_bytes_append(tw_bytes *bytes, const void *data, size_t length);
void tw_bytes_text(tw_bytes *bytes, const char *text);
void tw_bytes_format(tw_bytes *bytes, const char *format, ...) TW_PRINTF(2);
void tw_bytes_free(tw_bytes *bytes);

#endif
