#include "core/stats/laws/spliced.h"

#include <math.h>

#include "core/numeric/arrays.h"
#include "core/stats/laws/extreme.h"

enum {
    LEAST_FOR_A_SHAPE = 3,
    USUAL_LEAST = 10,
    COMMON_WEIGHT = 25 /* the common shape counts for as much as this many values of a tail's own */
};

static size_t tail_count_of(const double *sorted, size_t count, tw_tail_choice choice) {
    const double n = (double)count;
    double wanted = choice.share > 0 ? fmax(choice.share * n, LEAST_FOR_A_SHAPE)
                                     : fmax(n / 10, fmin(USUAL_LEAST, floor(n / 2)));
    wanted = fmax(ceil(wanted * (choice.stretch > 0 ? choice.stretch : 1) - 1e-9),
                  fmin(LEAST_FOR_A_SHAPE, floor(n / 2)));
    const size_t aim = count - (size_t)fmin(wanted, n - 1);
    /* Equal values stay on one side: the nearer, unless that leaves the tail or the body empty. */
    size_t low = aim;
    size_t high = aim;
    while (low > 0 && low < count && sorted[low] == sorted[low - 1])
        low--;
    while (high < count && sorted[high] == sorted[high - 1])
        high++;
    return count - (low > 0 && (aim - low < high - aim || high == count) ? low : high);
}

tw_status tw_examine_tail(const double *sorted, size_t count, tw_tail_choice choice, tw_sample_tail *tail,
                          tw_error *error) {
    const size_t k = count == 1 ? sorted[0] > 0 : tail_count_of(sorted, count, choice);
    const double *values = sorted + count - k;
    *tail = (tw_sample_tail){.sorted = sorted,
                             .count = count,
                             .tail_count = k,
                             .threshold = k < count ? values[-1] : 0,
                             .moments_shape = NAN,
                             .likelihood_shape = NAN};
    for (size_t i = 0; i < k; i++)
        tail->mean_excess += (values[i] - tail->threshold) / (double)k;
    if (k < LEAST_FOR_A_SHAPE || values[0] == values[k - 1])
        return TW_OK;
    tw_law law = {.family = &tw_gpd_law, .parameters = {tail->threshold}};
    TW_TRY(tw_extreme_fit(values, k, TW_BY_WEIGHTED_MOMENTS, &law, error));
    tail->moments_shape = law.parameters[2];
    TW_TRY(tw_extreme_fit(values, k, TW_BY_LIKELIHOOD, &law, error));
    tail->likelihood_shape = law.parameters[2];
    return TW_OK;
}

/* An estimate from a few values can be far below 0, where it says no more than that the tail is light. */
static double shape_of(const tw_sample_tail *tail, bool by_likelihood) {
    return tw_clamp(by_likelihood ? tail->likelihood_shape : tail->moments_shape,
                    (tw_interval){-0.5, by_likelihood ? 3 : 0.99});
}

double tw_common_shape(const tw_sample_tail *tails, size_t count, bool by_likelihood) {
    double sum = 0;
    double weight = 0;
    for (const tw_sample_tail *tail = tails; tail < tails + count; tail++) {
        if (tail->tail_count == 0 || isnan(shape_of(tail, by_likelihood)))
            continue;
        sum += (double)(tail->tail_count - 2) * shape_of(tail, by_likelihood);
        weight += (double)(tail->tail_count - 2);
    }
    return weight > 0 ? sum / weight : 0;
}

/* The root of the likelihood's equation, sum of (1 + shape) y / (scale + shape y) = k. */
static double likeliest_scale(const tw_sample_tail *tail, double shape) {
    const double *values = tail->sorted + tail->count - tail->tail_count;
    tw_interval logs = {log(values[0] - tail->threshold),
                        log(values[tail->tail_count - 1] - tail->threshold)};
    for (int halving = 0; halving < 60; halving++) {
        const double middle = (logs.low + logs.high) / 2;
        double sum = 0;
        for (size_t i = 0; i < tail->tail_count; i++)
            sum += (1 + shape) / (exp(middle) / (values[i] - tail->threshold) + shape);
        *(sum > (double)tail->tail_count ? &logs.low : &logs.high) = middle;
    }
    return exp(logs.low);
}

tw_law tw_splice(const tw_sample_tail *tail, double common, bool by_likelihood) {
    const double k = (double)tail->tail_count;
    double shape = shape_of(tail, by_likelihood);
    if (!isnan(common))
        shape = isnan(shape) ? common : (k * shape + COMMON_WEIGHT * common) / (k + COMMON_WEIGHT);
    shape = k > 0 ? fmax(shape, 0) : 0;
    double scale = 1; /* of no use if there is no tail */
    if (k > 0)
        scale = by_likelihood ? likeliest_scale(tail, shape) : tail->mean_excess * (1 - shape);
    return (tw_law){.family = &tw_spliced_law,
                    .parameters = {tail->threshold, scale, shape, k / (double)tail->count},
                    .sample = tail->sorted,
                    .count = tail->count - tail->tail_count};
}

tw_law tw_spliced_tail(const tw_law *law) {
    const double *p = law->parameters;
    return (tw_law){.family = &tw_gpd_law,
                    .parameters = {p[TW_SPLICED_THRESHOLD], p[TW_SPLICED_SCALE], p[TW_SPLICED_SHAPE]}};
}

static size_t count_below(const tw_law *law, double x, bool or_equal) {
    size_t low = 0;
    size_t high = law->count;
    while (low < high) {
        const size_t middle = (low + high) / 2;
        if (law->sample[middle] < x || (or_equal && law->sample[middle] == x))
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* At a value of the sample, the middle of its step. */
static double cdf(const tw_law *law, double x) {
    const double share = law->parameters[TW_SPLICED_SHARE];
    const tw_law tail = tw_spliced_tail(law);
    if (x > law->parameters[TW_SPLICED_THRESHOLD])
        return -tw_fold(share * tw_unfold(-tail.family->cdf(&tail, x)));
    const double rank = 0.5 * (double)(count_below(law, x, false) + count_below(law, x, true));
    return tw_fold((1 - share) * rank / fmax((double)law->count, 1));
}

static void quantiles(const tw_law *law, size_t count, const double *u, double *x) {
    const double share = law->parameters[TW_SPLICED_SHARE];
    const tw_law tail = tw_spliced_tail(law);
    _Alignas(64) double large[TW_BLOCK];
    uint16_t at[TW_BLOCK];
    const size_t found = tw_arrays()->find_rare(count, u, share < 1 ? share : INFINITY, at);
    for (size_t k = 0; k < tw_padded(found); k++)
        large[k] = k < found ? u[at[k]] : -TW_TINY;
    const double per_chance = law->count > 0 ? (double)law->count / (1 - share) : 0;
    for (size_t i = 0; law->count > 0 && i < count; i++) {
        const size_t place = (size_t)(tw_unfold(u[i]) * per_chance);
        x[i] = law->sample[place < law->count ? place : law->count - 1];
    }
    if (found == 0)
        return;
    tw_arrays()->stretch_tail(tw_padded(found), share, large, large);
    tw_law_quantiles(&tail, tw_padded(found), large, large);
    for (size_t k = 0; k < found; k++)
        x[at[k]] = large[k];
}

static tw_status fit(const double *sorted, size_t count, tw_law *law, tw_error *error) {
    tw_sample_tail tail;
    TW_TRY(tw_examine_tail(sorted, count, (tw_tail_choice){0}, &tail, error));
    *law = tw_splice(&tail, NAN, false);
    return TW_OK;
}

static double finite_moments(const tw_law *law) {
    return law->parameters[TW_SPLICED_SHAPE] > 0 ? 1 / law->parameters[TW_SPLICED_SHAPE] : INFINITY;
}

const tw_law_family tw_spliced_law = {.name = "spliced",
                                      .parameter_count = 4,
                                      .parameter_names = {"threshold", "scale", "shape", "tail_share"},
                                      .positive = {false, true},
                                      .keeps_sample = true,
                                      .cdf = cdf,
                                      .quantiles = quantiles,
                                      .fit = fit,
                                      .finite_moments = finite_moments};
