/* A list of distinct names with quick look-up, and help for one that is misspelt. */
#ifndef TW_FORMATS_NAMES_H
#define TW_FORMATS_NAMES_H

#include <stdint.h>

#include "core/base/arena.h"

#define TW_ABSENT SIZE_MAX

/* Start it zeroed. The names themselves are not copied. */
typedef struct {
    size_t count;
    const char **items;
    size_t slot_count;
    size_t *slots; /* 1 + an index, or 0 */
} tw_names;

size_t tw_names_find(const tw_names *names, const char *name);

/* An exact match, or else the first that differs only in letter case. */
size_t tw_names_find_any_case(const tw_names *names, const char *name);

/* The index of the name, which is added if it is new. TW_ABSENT when memory runs out. */
size_t tw_names_add(tw_names *names, const char *name, tw_arena *arena);

/* "did you mean 'a' or 'b'?" if any name is close to `wanted`; otherwise "the choices are ...". */
const char *tw_suggest(const char *const *items, size_t count, const char *wanted, tw_arena *arena);

#endif
