/* Errors are values: a function that can fail returns a status and describes the cause in a tw_error. */
#ifndef TW_BASE_ERROR_H
#define TW_BASE_ERROR_H

#include <stddef.h>
#include <stdint.h>

#define TW_COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define TW_PRINTF(format_index) __attribute__((format(printf, format_index, (format_index) + 1)))

typedef enum {
    TW_OK = 0,
    TW_UNREADABLE, /* the input cannot be parsed */
    TW_INVALID,    /* it can be parsed, but breaks a rule */
    TW_NOT_FOUND,
    TW_CONFLICT,
    TW_TOO_LARGE,
    TW_BUSY,
    TW_CANCELLED,
    TW_UNAVAILABLE,
    TW_NO_MEMORY,
    TW_FAILED /* our fault, or the machine's */
} tw_status;

typedef struct {
    tw_status status;
    const char *code; /* a string literal that programs may rely on */
    char message[1024];
} tw_error;

void tw_error_set(tw_error *error, tw_status status, const char *code, const char *format, ...) TW_PRINTF(4);

/* Puts "context: " before the message, and returns the error's status. */
tw_status tw_error_context(tw_error *error, const char *format, ...) TW_PRINTF(2);

/* Fills *error and evaluates to `status`. A macro, so that static analysis sees which status comes back. */
#define TW_FAIL(error, status, ...) (tw_error_set(error, status, __VA_ARGS__), (status))
#define TW_OUT_OF_MEMORY(error) TW_FAIL(error, TW_NO_MEMORY, "out_of_memory", "there is not enough memory")

/* Passes a failure up. Safe wherever memory belongs to an arena. */
#define TW_TRY(call)                                                                                         \
    do {                                                                                                     \
        const tw_status tried_status = (call);                                                               \
        if (tried_status != TW_OK)                                                                           \
            return tried_status;                                                                             \
    } while (0)

#endif
