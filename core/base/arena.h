/* An arena owns all the memory of one request, job or model, and frees it in one call.
 *
 * A zeroed tw_arena is ready for use. It serves one thread at a time. A failed allocation returns NULL and
 * is remembered in `failed`, so that a run of allocations needs one check. */
#ifndef TW_BASE_ARENA_H
#define TW_BASE_ARENA_H

#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>

#include "core/base/error.h"

typedef struct {
    struct tw_arena_chunk *chunks;
    char *next; /* the unused end of the chunk that small allocations share */
    size_t left;
    size_t bytes; /* that it has taken from the system */
    bool failed;
} tw_arena;

/* Zeroed room for `count` items; aligned to a cache line when it is at least that long. */
void *tw_arena_allocate(tw_arena *arena, size_t count, size_t size);
void *tw_arena_copy(tw_arena *arena, const void *items, size_t count, size_t size);

/* Returns an array with room for count + 1 items and the old items in it. `items` must have been grown by
 * this function alone, one item at a time, from NULL. */
void *tw_arena_grow(tw_arena *arena, void *items, size_t count, size_t size);

/* These give "" when memory runs out, so that a message can always be printed. */
const char *tw_arena_format(tw_arena *arena, const char *format, ...) TW_PRINTF(2);
const char *tw_arena_vformat(tw_arena *arena, const char *format, va_list arguments);

void tw_arena_free(tw_arena *arena);

#define TW_NEW(arena, type, count) ((type *)tw_arena_allocate(arena, count, sizeof(type)))
#define TW_COPY(arena, items, count) tw_arena_copy(arena, items, count, sizeof *(items))

/* Returns from the calling function if any allocation in the arena has failed. */
#define TW_CHECK_MEMORY(arena, error)                                                                        \
    do {                                                                                                     \
        if ((arena)->failed)                                                                                 \
            return TW_OUT_OF_MEMORY(error);                                                                  \
    } while (0)

#endif
