/* Sorting by a numeric key. */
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

#endif
