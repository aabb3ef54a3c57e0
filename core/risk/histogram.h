/* A mergeable histogram of weighted losses. Zero and the largest value, which is where a limit puts its atom,
 * are kept exactly. Its size depends on the range of the losses, and not on their number. */
#ifndef TW_RISK_HISTOGRAM_H
#define TW_RISK_HISTOGRAM_H

#include "core/base/bytes.h"
#include "core/risk/buckets.h"

/* All but the buckets. */
typedef struct {
    bool weighted;
    double origin; /* buckets are laid out from here */
    uint64_t samples;
    tw_bucket_sums zero;
    double largest; /* of the values other than zero */
    uint64_t largest_weight;
} tw_histogram_head;

/* Start it zeroed, but for head.weighted and head.origin. */
typedef struct {
    tw_histogram_head head;
    struct tw_histogram_page **pages;
    size_t first_page, page_count;
    size_t bytes; /* held on the heap */
} tw_histogram;

/* The origin for losses like these TW_BLOCK. It is 0, unless they lie so close together that buckets from
 * there would blur them. */
double tw_histogram_origin(const double *values);

/* Up to TW_BLOCK values. `weights`, in units of 1 / TW_UNIT_WEIGHT, is NULL unless the histogram is weighted.
 */
tw_status tw_histogram_add(tw_histogram *histogram, size_t count, const double *values,
                           const uint64_t *weights, tw_error *error);

/* Adds the samples of an encoded histogram with the same origin. An empty one takes that origin. */
tw_status tw_histogram_absorb(tw_histogram *histogram, const tw_bytes *encoded, tw_error *error);

/* Appends the compact form in which histograms are stored and merged. It is the same on every machine. */
tw_status tw_histogram_encode(const tw_histogram *histogram, tw_bytes *encoded, tw_error *error);

void tw_histogram_free(tw_histogram *histogram);

/* Reads an encoded histogram, bucket by rising bucket. */
typedef struct {
    tw_histogram_head head;
    const unsigned char *next, *end;
    uint32_t bucket;
    bool damaged;
} tw_histogram_reader;

tw_histogram_reader tw_histogram_read(const tw_bytes *encoded);
bool tw_histogram_next(tw_histogram_reader *reader, tw_bucket_sums *sums);

/* After the last bucket: fails if the bytes were not a whole histogram. */
tw_status tw_histogram_end(const tw_histogram_reader *reader, tw_error *error);

#endif
