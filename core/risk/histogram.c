#include "core/risk/histogram.h"

#include <math.h>
#include <stdlib.h>

#include "core/numeric/arrays.h"

enum {
    PAGE_BUCKETS = 128,
    PAGE_MARGIN = 16,
    LONGEST_NUMBER = 19,
    LEAST_FOR_AN_ORIGIN = 32,
    NARROW = 32 /* with a mean of this many SDs, a bucket from 0 is up to 3% of an SD wide */
};

struct tw_histogram_page {
    struct {
        uint64_t weight, moment;
    } buckets[PAGE_BUCKETS];
    tw_wide squares[]; /* only in a weighted histogram */
};

typedef struct tw_histogram_page page;

static bool widen(tw_histogram *histogram, size_t number) {
    const size_t old_end = histogram->first_page + histogram->page_count;
    const size_t wanted = number > PAGE_MARGIN ? number - PAGE_MARGIN : 0;
    const size_t first = histogram->pages && histogram->first_page <= number ? histogram->first_page : wanted;
    const size_t end = old_end > number ? old_end : number + PAGE_MARGIN;
    page **pages = calloc(end - first, sizeof(page *));
    if (!pages)
        return false;
    if (histogram->pages)
        memcpy(pages + (histogram->first_page - first), histogram->pages,
               histogram->page_count * sizeof(page *));
    free(histogram->pages);
    histogram->bytes += (end - first - histogram->page_count) * sizeof(page *);
    histogram->pages = pages;
    histogram->first_page = first;
    histogram->page_count = end - first;
    return true;
}

static page *add_page(tw_histogram *histogram, size_t number) {
    if (number - histogram->first_page >= histogram->page_count && !widen(histogram, number))
        return NULL;
    const size_t size = sizeof(page) + (histogram->head.weighted ? PAGE_BUCKETS * sizeof(tw_wide) : 0);
    histogram->bytes += size;
    return histogram->pages[number - histogram->first_page] = calloc(1, size);
}

static inline page *page_of(const tw_histogram *histogram, size_t bucket) {
    const size_t at = bucket / PAGE_BUCKETS - histogram->first_page;
    return at < histogram->page_count ? histogram->pages[at] : NULL;
}

static inline bool add_sums(tw_histogram *histogram, const tw_bucket_sums *sums, bool weighted) {
    page *holder = page_of(histogram, sums->bucket);
    if (!holder)
        holder = add_page(histogram, sums->bucket / PAGE_BUCKETS);
    if (!holder)
        return false;
    holder->buckets[sums->bucket % PAGE_BUCKETS].weight += sums->weight;
    holder->buckets[sums->bucket % PAGE_BUCKETS].moment += sums->moment;
    if (weighted)
        holder->squares[sums->bucket % PAGE_BUCKETS] += sums->square;
    return true;
}

static inline void note_largest(tw_histogram_head *head, double value, uint64_t weight) {
    if (value < head->largest && head->largest_weight > 0)
        return;
    head->largest_weight = (value == head->largest ? head->largest_weight : 0) + weight;
    head->largest = value;
}

static inline bool add_value(tw_histogram *histogram, double value, uint64_t weight, bool weighted) {
    const uint64_t bits = tw_ordered_bits(value - histogram->head.origin);
    const uint64_t offset = bits & ((UINT64_C(1) << TW_OFFSET_BITS) - 1);
    const tw_bucket_sums sums = {(uint32_t)(bits >> TW_OFFSET_BITS), weight,
                                 (uint64_t)((tw_wide)weight * offset >> TW_OFFSET_BITS),
                                 (tw_wide)weight * weight};
    note_largest(&histogram->head, value, weight);
    return add_sums(histogram, &sums, weighted);
}

double tw_histogram_origin(const double *values) {
    uint16_t nonzero[TW_BLOCK];
    const size_t found = tw_arrays()->find_nonzero(TW_BLOCK, values, nonzero);
    double least = INFINITY;
    double mean = 0;
    double variance = 0;
    for (size_t k = 0; k < found; k++)
        mean += values[nonzero[k]] / (double)found;
    for (size_t k = 0; k < found; k++) {
        variance += (values[nonzero[k]] - mean) * (values[nonzero[k]] - mean) / (double)found;
        least = values[nonzero[k]] < least ? values[nonzero[k]] : least;
    }
    return found >= LEAST_FOR_AN_ORIGIN && NARROW * sqrt(variance) < fabs(mean) ? least : 0;
}

tw_status tw_histogram_add(tw_histogram *histogram, size_t count, const double *values,
                           const uint64_t *weights, tw_error *error) {
    tw_histogram_head *head = &histogram->head;
    uint16_t nonzero[TW_BLOCK];
    const size_t found = tw_arrays()->find_nonzero(count, values, nonzero);
    /* Thousands of histograms outgrow the caches; asked for all at once, their buckets arrive together. */
    for (size_t k = 0; k < found; k++) {
        const size_t bucket = tw_ordered_bits(values[nonzero[k]] - head->origin) >> TW_OFFSET_BITS;
        const page *holder = page_of(histogram, bucket);
        if (holder)
            __builtin_prefetch(&holder->buckets[bucket % PAGE_BUCKETS], 1);
    }
    head->samples += count;
    bool stored = true;
    if (!weights) {
        head->zero.weight += (count - found) * TW_UNIT_WEIGHT;
        for (size_t k = 0; k < found; k++)
            stored &= add_value(histogram, values[nonzero[k]], TW_UNIT_WEIGHT, false);
        return stored ? TW_OK : TW_OUT_OF_MEMORY(error);
    }
    for (size_t i = 0; i < count; i++) {
        const uint64_t weight = values[i] == 0 ? weights[i] : 0;
        head->zero.weight += weight;
        head->zero.square += (tw_wide)weight * weight;
    }
    for (size_t k = 0; k < found; k++)
        if (weights[nonzero[k]] > 0)
            stored &= add_value(histogram, values[nonzero[k]], weights[nonzero[k]], true);
    return stored ? TW_OK : TW_OUT_OF_MEMORY(error);
}

void tw_histogram_free(tw_histogram *histogram) {
    for (size_t i = 0; i < histogram->page_count; i++)
        free(histogram->pages[i]);
    free(histogram->pages);
    *histogram = (tw_histogram){.head.weighted = histogram->head.weighted};
}

/* Numbers are written seven bits to a byte, lowest first. An unweighted histogram writes counts for weights,
 * and no squares. */
static void put_number(tw_bytes *encoded, tw_wide number) {
    for (; number >= 0x80; number >>= 7)
        encoded->data[encoded->length++] = (char)(0x80 | (unsigned)(number & 0x7f));
    encoded->data[encoded->length++] = (char)number;
}

static void put_sums(tw_bytes *encoded, const tw_bucket_sums *sums, bool weighted) {
    if (!tw_bytes_reserve(encoded, 4 * (size_t)LONGEST_NUMBER))
        return;
    put_number(encoded, sums->bucket);
    put_number(encoded, weighted ? sums->weight : sums->weight / TW_UNIT_WEIGHT);
    put_number(encoded, sums->moment);
    if (weighted)
        put_number(encoded, sums->square);
}

tw_status tw_histogram_encode(const tw_histogram *histogram, tw_bytes *encoded, tw_error *error) {
    const tw_histogram_head *head = &histogram->head;
    const uint64_t numbers[] = {TW_HISTOGRAM_FORMAT,
                                head->weighted,
                                tw_ordered_bits(head->origin),
                                head->samples,
                                tw_ordered_bits(head->largest),
                                head->largest_weight};
    for (size_t i = 0; i < TW_COUNT(numbers) && tw_bytes_reserve(encoded, LONGEST_NUMBER); i++)
        put_number(encoded, numbers[i]);
    put_sums(encoded, &head->zero, head->weighted);
    size_t previous = 0;
    for (size_t p = 0; p < histogram->page_count; p++) {
        const page *holder = histogram->pages[p];
        for (size_t i = 0; holder && i < PAGE_BUCKETS; i++) {
            if (holder->buckets[i].weight == 0)
                continue;
            const size_t bucket = (histogram->first_page + p) * PAGE_BUCKETS + i;
            const tw_bucket_sums step = {(uint32_t)(bucket - previous), holder->buckets[i].weight,
                                         holder->buckets[i].moment, head->weighted ? holder->squares[i] : 0};
            put_sums(encoded, &step, head->weighted);
            previous = bucket;
        }
    }
    put_sums(encoded, &(tw_bucket_sums){0}, head->weighted); /* no weight marks the end */
    return encoded->failed ? TW_OUT_OF_MEMORY(error) : TW_OK;
}

static tw_wide take_number(tw_histogram_reader *reader) {
    tw_wide number = 0;
    for (unsigned shift = 0; reader->next < reader->end && shift < 128; shift += 7) {
        const unsigned byte = *reader->next++;
        number |= (tw_wide)(byte & 0x7f) << shift;
        if (byte < 0x80)
            return number;
    }
    reader->damaged = true;
    return 0;
}

static void take_sums(tw_histogram_reader *reader, tw_bucket_sums *sums) {
    const bool weighted = reader->head.weighted;
    reader->bucket += (uint32_t)take_number(reader);
    reader->damaged |= reader->bucket >> (64 - TW_OFFSET_BITS) != 0;
    sums->bucket = reader->bucket;
    sums->weight = (uint64_t)take_number(reader) * (weighted ? 1 : TW_UNIT_WEIGHT);
    sums->moment = (uint64_t)take_number(reader);
    sums->square = weighted ? take_number(reader) : (tw_wide)sums->weight * TW_UNIT_WEIGHT;
}

tw_histogram_reader tw_histogram_read(const tw_bytes *encoded) {
    tw_histogram_reader reader = {.next = (const unsigned char *)encoded->data};
    reader.end = reader.next + encoded->length;
    reader.damaged = take_number(&reader) != TW_HISTOGRAM_FORMAT;
    reader.head.weighted = take_number(&reader) != 0;
    reader.head.origin = tw_from_ordered_bits((uint64_t)take_number(&reader));
    reader.head.samples = (uint64_t)take_number(&reader);
    reader.head.largest = tw_from_ordered_bits((uint64_t)take_number(&reader));
    reader.head.largest_weight = (uint64_t)take_number(&reader);
    take_sums(&reader, &reader.head.zero);
    return reader;
}

bool tw_histogram_next(tw_histogram_reader *reader, tw_bucket_sums *sums) {
    take_sums(reader, sums);
    return !reader->damaged && sums->weight > 0;
}

tw_status tw_histogram_end(const tw_histogram_reader *reader, tw_error *error) {
    if (reader->damaged || reader->next != reader->end)
        return TW_FAIL(error, TW_FAILED, "damaged_histogram", "a stored histogram is damaged");
    return TW_OK;
}

tw_status tw_histogram_absorb(tw_histogram *histogram, const tw_bytes *encoded, tw_error *error) {
    tw_histogram_head *head = &histogram->head;
    tw_histogram_reader reader = tw_histogram_read(encoded);
    head->origin = head->samples > 0 ? head->origin : reader.head.origin;
    reader.damaged |= reader.head.weighted != head->weighted || reader.head.origin != head->origin;
    head->samples += reader.head.samples;
    head->zero.weight += reader.head.zero.weight;
    head->zero.square += reader.head.zero.square;
    if (reader.head.largest_weight > 0)
        note_largest(head, reader.head.largest, reader.head.largest_weight);
    for (tw_bucket_sums sums; tw_histogram_next(&reader, &sums);)
        if (!add_sums(histogram, &sums, head->weighted))
            return TW_OUT_OF_MEMORY(error);
    return tw_histogram_end(&reader, error);
}
