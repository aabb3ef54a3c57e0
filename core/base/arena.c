#include "core/base/arena.h"

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    CACHE_LINE = 64,
    SMALL_ALIGNMENT = 16,
    SHARED_CHUNK = 16384
};

/* AddressSanitizer sees an overrun only if each allocation has a chunk to itself. */
#ifdef __SANITIZE_ADDRESS__
static const bool share_chunks = false;
#else
static const bool share_chunks = true;
#endif

struct tw_arena_chunk {
    struct tw_arena_chunk *previous;
};

static size_t padding(const char *address, size_t alignment) {
    return (size_t)(-(uintptr_t)address & (alignment - 1));
}

static char *add_chunk(tw_arena *arena, size_t bytes, size_t alignment) {
    struct tw_arena_chunk *chunk = calloc(1, alignment + bytes);
    if (!chunk) {
        arena->failed = true;
        return NULL;
    }
    arena->bytes += alignment + bytes;
    chunk->previous = arena->chunks;
    arena->chunks = chunk;
    char *start = (char *)(chunk + 1);
    return start + padding(start, alignment);
}

void *tw_arena_allocate(tw_arena *arena, size_t count, size_t size) {
    size_t bytes = 0;
    if (__builtin_mul_overflow(count, size, &bytes) || bytes > SIZE_MAX / 2) {
        arena->failed = true;
        return NULL;
    }
    const size_t alignment = bytes >= CACHE_LINE ? CACHE_LINE : SMALL_ALIGNMENT;
    if (!share_chunks || bytes > SHARED_CHUNK / 4)
        return add_chunk(arena, bytes, alignment);
    if (bytes + alignment > arena->left) {
        char *fresh = add_chunk(arena, SHARED_CHUNK, CACHE_LINE);
        if (!fresh)
            return NULL;
        arena->next = fresh;
        arena->left = SHARED_CHUNK;
    }
    /* Nothing needs an alignment above its size, and most cells of a table are a few characters. */
    size_t needed = alignment;
    while (bytes > 0 && needed > bytes)
        needed /= 2;
    const size_t skipped = padding(arena->next, needed);
    char *start = arena->next + skipped;
    arena->next = start + bytes;
    arena->left -= skipped + bytes;
    return start;
}

void *tw_arena_copy(tw_arena *arena, const void *items, size_t count, size_t size) {
    void *copy = tw_arena_allocate(arena, count, size);
    if (copy && count > 0)
        memcpy(copy, items, count * size);
    return copy;
}

void *tw_arena_grow(tw_arena *arena, void *items, size_t count, size_t size) {
    const bool full = (count & (count - 1)) == 0; /* the room is always a power of two */
    if (!full)
        return items;
    void *larger = tw_arena_allocate(arena, count > 0 ? 2 * count : 1, size);
    if (larger && count > 0)
        memcpy(larger, items, count * size);
    return larger;
}

const char *tw_arena_vformat(tw_arena *arena, const char *format, va_list arguments) {
    va_list again;
    va_copy(again, arguments);
    const size_t size = (size_t)vsnprintf(NULL, 0, format, again) + 1;
    va_end(again);
    char *text = TW_NEW(arena, char, size);
    if (!text)
        return "";
    vsnprintf(text, size, format, arguments);
    return text;
}

const char *tw_arena_format(tw_arena *arena, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    const char *text = tw_arena_vformat(arena, format, arguments);
    va_end(arguments);
    return text;
}

void tw_arena_free(tw_arena *arena) {
    struct tw_arena_chunk *chunk = arena->chunks;
    *arena = (tw_arena){0};
    while (chunk) {
        struct tw_arena_chunk *previous = chunk->previous;
        free(chunk);
        chunk = previous;
    }
}
