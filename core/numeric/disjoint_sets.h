/* Union-find over 0 .. count - 1. Each set is named by its smallest member. */
#ifndef TW_NUMERIC_DISJOINT_SETS_H
#define TW_NUMERIC_DISJOINT_SETS_H

#include <stdbool.h>
#include <stddef.h>

static inline void tw_sets_reset(size_t *parents, size_t count) {
    for (size_t i = 0; i < count; i++)
        parents[i] = i;
}

static inline size_t tw_sets_find(size_t *parents, size_t member) {
    while (parents[member] != member) {
        parents[member] = parents[parents[member]];
        member = parents[member];
    }
    return member;
}

/* Returns false if the two were in one set already. */
static inline bool tw_sets_join(size_t *parents, size_t a, size_t b) {
    a = tw_sets_find(parents, a);
    b = tw_sets_find(parents, b);
    parents[a > b ? a : b] = a > b ? b : a;
    return a != b;
}

/* Numbers the sets from 0 in order of their smallest members, and returns how many there are. */
static inline size_t tw_sets_label(size_t *parents, size_t count, size_t *labels) {
    size_t sets = 0;
    for (size_t i = 0; i < count; i++) {
        const size_t root = tw_sets_find(parents, i);
        labels[i] = root == i ? sets++ : labels[root];
    }
    return sets;
}

#endif
