#include "core/base/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void tw_error_set(tw_error *error, tw_status status, const char *code, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
    error->status = status;
    error->code = code;
}

tw_status tw_error_context(tw_error *error, const char *format, ...) {
    char context[256];
    char cause[sizeof error->message];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(context, sizeof context, format, arguments);
    va_end(arguments);
    memcpy(cause, error->message, sizeof cause);
    tw_error_set(error, error->status, error->code, "%s: %s", context, cause);
    return error->status;
}
