#include "core/risk/measures.h"

#include <math.h>

typedef tw_slice slice;

static slice slice_of(const tw_bucket_sums *sums, tw_estimate loss) {
    const double unit = (double)TW_UNIT_WEIGHT;
    return (slice){loss, (double)sums->weight / unit, (double)sums->square / (unit * unit), 0};
}

static slice bucket_slice(const tw_bucket_sums *sums, double origin) {
    const uint64_t first = (uint64_t)sums->bucket << TW_OFFSET_BITS;
    const uint64_t last_offset = (UINT64_C(1) << TW_OFFSET_BITS) - 1;
    const uint64_t offset =
        (uint64_t)(((tw_wide)sums->moment << TW_OFFSET_BITS) / sums->weight) & last_offset;
    return slice_of(sums, (tw_estimate){origin + tw_from_ordered_bits(first + offset),
                                        origin + tw_from_ordered_bits(first),
                                        origin + tw_from_ordered_bits(first + last_offset + 1)});
}

/* Moves the largest value out of its bucket. Returns how many slices there now are in place of that one. */
static size_t split_top(slice *top, const tw_histogram_head *head) {
    const double largest = head->largest;
    const double weight = (double)head->largest_weight / (double)TW_UNIT_WEIGHT;
    const slice atom = {{largest, largest, largest}, weight, top->square * weight / top->weight, 0};
    const double rest = top->weight - weight;
    if (rest <= 0) {
        *top = atom;
        return 1;
    }
    const double mean = largest - (largest - top->loss.value) * top->weight / rest;
    top[0] = (slice){{fmin(fmax(mean, top->loss.low), largest), top->loss.low, largest},
                     rest,
                     top->square - atom.square,
                     0};
    top[1] = atom;
    return 2;
}

tw_status tw_distribution_of(const tw_bytes *encoded, tw_arena *arena, tw_distribution *distribution,
                             tw_error *error) {
    const size_t room = encoded->length / 3 + 2; /* a bucket takes at least three bytes */
    slice *slices = TW_NEW(arena, slice, room);
    TW_CHECK_MEMORY(arena, error);
    tw_histogram_reader reader = tw_histogram_read(encoded);
    size_t count = 0;
    for (tw_bucket_sums sums; tw_histogram_next(&reader, &sums);)
        slices[count++] = bucket_slice(&sums, reader.head.origin);
    reader.damaged |= count == 0 && reader.head.zero.weight == 0;
    TW_TRY(tw_histogram_end(&reader, error));
    if (count > 0 && !(fabs(reader.head.largest) < 1e150 && slices[0].loss.value > -1e150))
        return TW_FAIL(error, TW_INVALID, "loss_overflow",
                       "simulated losses are too large to add up; give the severity a cap");
    if (count > 0)
        count += split_top(&slices[count - 1], &reader.head) - 1;
    if (reader.head.zero.weight > 0) {
        size_t at = count++;
        for (; at > 0 && slices[at - 1].loss.value > 0; at--)
            slices[at] = slices[at - 1];
        slices[at] = slice_of(&reader.head.zero, (tw_estimate){0});
    }
    for (size_t i = 0; i < count / 2; i++) {
        const slice moved = slices[i];
        slices[i] = slices[count - 1 - i];
        slices[count - 1 - i] = moved;
    }
    for (size_t i = 0; i < count; i++)
        slices[i].weight_to_here = slices[i].weight + (i > 0 ? slices[i - 1].weight_to_here : 0);
    *distribution = (tw_distribution){(double)reader.head.samples, 1, count, slices};
    return TW_OK;
}

void tw_keep_share(tw_distribution *distribution, double share) {
    distribution->unit_weight /= share;
    for (slice *s = distribution->slices; s < distribution->slices + distribution->count; s++) {
        s->weight /= share;
        s->square /= share * share;
        s->weight_to_here /= share;
    }
}

/* The lowest slice with no more than `weight` above it. */
static size_t slice_at(const tw_distribution *distribution, double weight) {
    size_t low = 0;
    size_t high = distribution->count - 1;
    while (low < high) {
        const size_t middle = (low + high) / 2;
        if (distribution->slices[middle].weight_to_here > weight + TW_WEIGHT_ROUNDING)
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

/* The loss of slice `at`, plus the mean excess over it divided by `chance`. The estimate of that excess is a
 * mean of independent terms, and the error in the threshold has no first-order effect. */
static tw_estimate mean_beyond(const tw_distribution *distribution, size_t at, double chance) {
    const slice *slices = distribution->slices;
    const double samples = distribution->samples;
    double excess = 0;
    double square = 0;
    for (size_t i = 0; i < at; i++) {
        const double over = slices[i].loss.value - slices[at].loss.value;
        excess += slices[i].weight * over / samples;
        square += slices[i].square * over * over / samples;
    }
    const double value = slices[at].loss.value + excess / chance;
    const double margin = TW_Z95 * sqrt(fmax(square - excess * excess, 0) / samples) / chance;
    return (tw_estimate){value, fmax(value - margin, slices[distribution->count - 1].loss.value),
                         value + margin};
}

tw_estimate tw_mean(const tw_distribution *distribution) {
    return mean_beyond(distribution, distribution->count - 1, 1);
}

tw_estimate tw_plain_mean(const tw_distribution *distribution) {
    double mean = 0;
    double square = 0;
    for (const slice *s = distribution->slices; s < distribution->slices + distribution->count; s++) {
        mean += s->weight * s->loss.value / distribution->samples;
        square += s->square * s->loss.value * s->loss.value / distribution->samples;
    }
    const double margin = TW_Z95 * sqrt(fmax(square - mean * mean, 0) / distribution->samples);
    return (tw_estimate){mean, mean - margin, mean + margin};
}

tw_estimate tw_mean_of(const tw_distribution *distribution, tw_loss_function *function, const void *context) {
    const slice *lowest = &distribution->slices[distribution->count - 1];
    const double base = function(lowest->loss.value, context);
    double excess = 0;
    double square = 0;
    for (const slice *s = distribution->slices; s < lowest; s++) {
        const double over = function(s->loss.value, context) - base;
        excess += s->weight * over / distribution->samples;
        square += s->square * over * over / distribution->samples;
    }
    const double margin = TW_Z95 * sqrt(fmax(square - excess * excess, 0) / distribution->samples);
    return (tw_estimate){base + excess, base + excess - margin, base + excess + margin};
}

double tw_standard_deviation(const tw_distribution *distribution) {
    const double mean = tw_mean(distribution).value;
    double variance = 0;
    for (size_t i = 0; i < distribution->count; i++) {
        const slice *s = &distribution->slices[i];
        const double weight =
            s->weight + (i + 1 == distribution->count ? distribution->samples - s->weight_to_here : 0);
        variance += weight * (s->loss.value - mean) * (s->loss.value - mean);
    }
    return sqrt(fmax(variance, 0) / distribution->samples);
}

double tw_effective_samples(const tw_distribution *distribution) {
    const double total = distribution->slices[distribution->count - 1].weight_to_here;
    double square = 0;
    for (size_t i = 0; i < distribution->count; i++)
        square += distribution->slices[i].square;
    return total * total / square;
}

/* The VaR interval spans the losses at which the weight above is within sampling error of its target. */
tw_tail tw_tail_at(const tw_distribution *distribution, double level) {
    const slice *slices = distribution->slices;
    const double chance = 1 - level;
    const double target = chance * distribution->samples;
    const size_t at = slice_at(distribution, target);
    const double share = 1 - (slices[at].weight_to_here - target) / slices[at].weight;
    double square = fmax(share, 0) * slices[at].square;
    for (size_t i = 0; i < at; i++)
        square += slices[i].square;
    const double variance = fmax(square - chance * target, 1e-6 * square);
    const double margin = TW_Z95 * sqrt(variance);
    return (tw_tail){
        .var = {slices[at].loss.value, slices[slice_at(distribution, target + margin)].loss.low,
                slices[slice_at(distribution, target - margin)].loss.high},
        .es = mean_beyond(distribution, at, chance),
        .equivalent_samples = distribution->samples * level * target / variance,
        .edges = {slices[at].loss.low, fmax(slices[at].loss.high, nextafter(slices[at].loss.low, INFINITY))},
        .share = share};
}

bool tw_is_at_atom(const tw_tail *tail) {
    return !(tail->edges[1] - tail->edges[0] > 1e-14 * fabs(tail->var.value) && tail->var.value != 0);
}

double tw_relative_width(tw_estimate estimate) {
    return estimate.high > estimate.low ? 0.5 * (estimate.high - estimate.low) / fabs(estimate.value) : 0;
}

tw_interval tw_chance_beyond(const tw_distribution *distribution, double loss) {
    const double rounded = 1e-9 * fabs(loss); /* the record's own sum may be added up in another order */
    tw_interval chance = {0, 0};
    for (const slice *s = distribution->slices;
         s < distribution->slices + distribution->count && s->loss.high >= loss - rounded; s++) {
        chance.high = fmin(s->weight_to_here / distribution->samples, 1);
        chance.low = s->loss.low > loss + rounded ? chance.high : chance.low;
    }
    return chance;
}

double tw_samples_for(double level, double beyond) {
    return ceil((beyond - TW_WEIGHT_ROUNDING) / (1 - level));
}
