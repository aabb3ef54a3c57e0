/* What the libFuzzer targets share. Besides the sanitizers' findings, each checks what its code promises. */
#ifndef TW_TESTS_FUZZ_H
#define TW_TESTS_FUZZ_H

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "server/service.h"

int LLVMFuzzerInitialize(int *count, char ***arguments);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* The stack trace names the line. */
#define INSIST(condition) ((condition) ? (void)0 : abort())

/* Bodies are followed by a NUL, which libFuzzer's inputs lack. */
static inline char *terminated(const void *data, size_t size, tw_arena *arena) {
    char *copy = TW_NEW(arena, char, size + 1);
    INSIST(copy);
    return memcpy(copy, data, size);
}

/* Ends the text at its first `mark`, and returns what follows: "" if there is no mark. */
static inline char *cut(char *text, char mark) {
    char *rest = strchrnul(text, mark);
    if (*rest)
        *rest++ = '\0';
    return rest;
}

/* Bad input is the sender's fault, and is never reported as ours. */
static inline void insist_on_a_clear_refusal(const tw_error *error) {
    INSIST(error->status == TW_UNREADABLE || error->status == TW_INVALID || error->status == TW_TOO_LARGE);
    INSIST(*error->code && *error->message);
}

#endif
