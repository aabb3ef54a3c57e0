/* The groups of a nested Archimedean copula. Two sites have the theta of the smallest group that holds both.
 */
#ifndef TW_COPULA_JOINT_NESTING_H
#define TW_COPULA_JOINT_NESTING_H

#include <stddef.h>
#include <stdint.h>

#define TW_MOST_NESTED_SITES 64

/* A group comes before those that hold it, and its theta is no less than theirs. The last holds all sites. */
typedef struct {
    size_t count;
    uint64_t members[TW_MOST_NESTED_SITES]; /* a bit for each site */
    double thetas[TW_MOST_NESTED_SITES];
} tw_nesting;

static inline uint64_t tw_site_bit(size_t site) {
    return UINT64_C(1) << site;
}

/* The first group, from `from` on, that holds these sites; `count` if there is none. */
static inline size_t tw_group_holding(const tw_nesting *nesting, uint64_t sites, size_t from) {
    while (from < nesting->count && (nesting->members[from] & sites) != sites)
        from++;
    return from;
}

static inline size_t tw_outer_group(const tw_nesting *nesting, size_t group) {
    return tw_group_holding(nesting, nesting->members[group], group + 1);
}

static inline size_t tw_group_of_pair(const tw_nesting *nesting, size_t first, size_t second) {
    return tw_group_holding(nesting, tw_site_bit(first) | tw_site_bit(second), 0);
}

static inline size_t tw_group_size(const tw_nesting *nesting, size_t group) {
    return (size_t)__builtin_popcountll(nesting->members[group]);
}

#endif
