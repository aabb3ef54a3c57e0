/* Sorting by a numeric key, and searching what is sorted. */
#ifndef TW_NUMERIC_SORT_H
#define TW_NUMERIC_SORT_H

#include <stddef.h>

typedef struct {
    double key;
    size_t index;
} tw_keyed;

/* Stable and rising. `items` has room for twice `count`; the second half is scratch. */
void tw_sort_keyed(tw_keyed *items, size_t count);

/* Sorts in place and returns how many distinct values lead the array afterwards. */
size_t tw_sort_unique(double *values, size_t count);
void tw_sort(double *values, size_t count);

/* The first of some rising values that reaches `wanted`, or else the last. */
static inline size_t tw_first_reaching(const double *values, size_t count, double wanted) {
    size_t at = 0;
    for (size_t span = count; span > 1; span -= span / 2)
        at += values[at + span / 2 - 1] < wanted ? span / 2 : 0;
    return at;
}

#endif
