#include "core/numeric/sort.h"

#include <stdlib.h>
#include <string.h>

/* No branch on the comparison, unlike qsort: a vine ranks two fresh series for every pair that it fits. */
static void merge(const tw_keyed *left, const tw_keyed *middle, const tw_keyed *end, tw_keyed *out) {
    const tw_keyed *right = middle;
    while (left < middle && right < end) {
        const ptrdiff_t take_right = right->key < left->key;
        *out++ = left[take_right * (right - left)];
        right += take_right;
        left += 1 - take_right;
    }
    while (left < middle)
        *out++ = *left++;
    while (right < end)
        *out++ = *right++;
}

void tw_sort_keyed(tw_keyed *items, size_t count) {
    tw_keyed *from = items;
    tw_keyed *to = items + count;
    for (size_t width = 1; width < count; width *= 2) {
        for (size_t start = 0; start < count; start += 2 * width) {
            const size_t middle = start + width < count ? start + width : count;
            const size_t end = middle + width < count ? middle + width : count;
            merge(from + start, from + middle, from + end, to + start);
        }
        tw_keyed *sorted = to;
        to = from;
        from = sorted;
    }
    if (from != items)
        memcpy(items, from, count * sizeof *items);
}

static int compare(const void *a, const void *b) {
    const double x = *(const double *)a;
    const double y = *(const double *)b;
    return (x > y) - (x < y);
}

void tw_sort(double *values, size_t count) {
    if (count > 0)
        qsort(values, count, sizeof *values, compare);
}

size_t tw_sort_unique(double *values, size_t count) {
    tw_sort(values, count);
    size_t kept = 0;
    for (size_t i = 0; i < count; i++)
        if (kept == 0 || values[i] != values[kept - 1])
            values[kept++] = values[i];
    return kept;
}
