#include "core/base/bytes.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

bool tw_bytes_reserve(tw_bytes *bytes, size_t more) {
    if (bytes->failed)
        return false;
    if (bytes->length + more < bytes->capacity)
        return true;
    const size_t capacity = bytes->length + more + bytes->length / 2 + 256;
    char *data = realloc(bytes->data, capacity);
    if (!data) {
        bytes->failed = true;
        return false;
    }
    data[bytes->length] = '\0';
    bytes->data = data;
    bytes->capacity = capacity;
    return true;
}

void tw_bytes_append(tw_bytes *bytes, const void *data, size_t length) {
    if (!tw_bytes_reserve(bytes, length))
        return;
    if (length > 0)
        memcpy(bytes->data + bytes->length, data, length);
    bytes->length += length;
    bytes->data[bytes->length] = '\0';
}

void tw_bytes_text(tw_bytes *bytes, const char *text) {
    tw_bytes_append(bytes, text, strlen(text));
}

void tw_bytes_format(tw_bytes *bytes, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    const size_t length = (size_t)vsnprintf(NULL, 0, format, arguments);
    va_end(arguments);
    if (!tw_bytes_reserve(bytes, length))
        return;
    va_start(arguments, format);
    vsnprintf(bytes->data + bytes->length, length + 1, format, arguments);
    va_end(arguments);
    bytes->length += length;
}

void tw_bytes_free(tw_bytes *bytes) {
    free(bytes->data);
    *bytes = (tw_bytes){0};
}
