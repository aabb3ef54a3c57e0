#include "core/numeric/sort.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum {
    LEAST_FOR_RADIX = 64,
    DIGITS = 3, /* bytes, which hold the sign, the exponent and twelve bits more */
    RADIX = 256
};

/* No branch on the comparison, unlike qsort. */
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

static void merge_sort(tw_keyed *items, size_t count, tw_keyed *scratch) {
    tw_keyed *from = items;
    tw_keyed *to = scratch;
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

/* The leading digits of a key, as a number that never falls as the key rises. */
static uint32_t prefix_of(double key) {
    const double plain = key + 0.0; /* the two zeros are equal */
    uint64_t bits = 0;
    memcpy(&bits, &plain, sizeof bits);
    return (uint32_t)((bits ^ (-(bits >> 63) | UINT64_C(1) << 63)) >> (64 - 8 * DIGITS));
}

static void sort_by_prefix(tw_keyed *items, size_t count, tw_keyed *scratch) {
    size_t places[DIGITS][RADIX] = {0};
    for (size_t i = 0; i < count; i++) {
        const uint32_t prefix = prefix_of(items[i].key);
#pragma GCC unroll 4
        for (size_t digit = 0; digit < DIGITS; digit++)
            places[digit][(prefix >> 8 * digit) % RADIX]++;
    }
    tw_keyed *from = items;
    tw_keyed *to = scratch;
    for (size_t digit = 0; digit < DIGITS; digit++) {
        for (size_t value = 0, before = 0; value < RADIX; value++) {
            const size_t size = places[digit][value];
            places[digit][value] = before;
            before += size;
        }
        for (size_t i = 0; i < count; i++)
            to[places[digit][(prefix_of(from[i].key) >> 8 * digit) % RADIX]++] = from[i];
        tw_keyed *sorted = to;
        to = from;
        from = sorted;
    }
    if (from != items)
        memcpy(items, from, count * sizeof *items);
}

/* A vine ranks two fresh series for every pair that it fits. Their leading digits leave few keys out of
 * order, and only the runs that hold those are merged. */
void tw_sort_keyed(tw_keyed *items, size_t count) {
    if (count < LEAST_FOR_RADIX) {
        merge_sort(items, count, items + count);
        return;
    }
    sort_by_prefix(items, count, items + count);
    for (size_t i = 1; i < count; i++) {
        if (!(items[i].key < items[i - 1].key))
            continue;
        const uint32_t prefix = prefix_of(items[i].key);
        size_t start = i - 1;
        while (start > 0 && prefix_of(items[start - 1].key) == prefix)
            start--;
        while (i + 1 < count && prefix_of(items[i + 1].key) == prefix)
            i++;
        merge_sort(items + start, i + 1 - start, items + count);
    }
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
