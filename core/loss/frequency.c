#include "core/loss/frequency.h"

#include <gsl/gsl_sf_gamma.h>

#include "core/numeric/folded.h"
#include "core/numeric/simd.h"

/* Counts less likely than e^-45 are beyond the reach of a 53-bit uniform. */
static const double negligible = -45;

enum {
    MOST_EVENTS = 1 << 22
};

double tw_rate_in(const tw_frequency *frequency, double year) {
    return frequency->trend == 0 ? frequency->rate
                                 : frequency->rate * exp(frequency->trend * (year - frequency->base_year));
}

/* No event is of the kind with chance G(1 - p), where G generates the counts. */
double tw_chance_in_a_year(tw_count_law counts, double of_an_event) {
    const double expected = counts.mean * of_an_event;
    if (counts.size == 0)
        return of_an_event;
    return -expm1(isinf(counts.size) ? -expected : -counts.size * log1p(expected / counts.size));
}

double tw_chance_of_an_event(tw_count_law counts, double in_a_year) {
    if (counts.size == 0 || in_a_year == 0)
        return in_a_year;
    const double hazard = -log1p(-fmin(in_a_year, 1));
    return fmin((isinf(counts.size) ? hazard : counts.size * expm1(hazard / counts.size)) / counts.mean, 1);
}

tw_count_law tw_counts_behind_curves(const tw_curve_counts *counts, double year) {
    if (!counts)
        return (tw_count_law){1, 0};
    return (tw_count_law){tw_rate_in(counts->frequency, isnan(counts->year) ? year : counts->year),
                          counts->frequency->size};
}

static double log_probability(double mean, double size, uint32_t count) {
    const double k = count;
    if (isinf(size))
        return k * log(mean) - mean - gsl_sf_lnfact(count);
    return gsl_sf_lnpoch(size, k) - gsl_sf_lnfact(count) - size * log1p(mean / size) +
           k * log(mean / (size + mean));
}

tw_status tw_count_table_of(double mean, double size, tw_arena *arena, tw_count_table *table,
                            tw_error *error) {
    *table = (tw_count_table){.mean = mean};
    if (mean == 0)
        return TW_OK;
    if (!(mean <= TW_LARGEST_RATE))
        return TW_FAIL(error, TW_INVALID, "rate_too_high",
                       "the rate comes to %g events a year; the limit is %g", mean, TW_LARGEST_RATE);
    uint32_t most = table->least = (uint32_t)mean;
    while (table->least > 0 && log_probability(mean, size, table->least - 1) > negligible)
        table->least--;
    while (most < MOST_EVENTS && log_probability(mean, size, most + 1) > negligible)
        most++;
    if (most == MOST_EVENTS)
        return TW_FAIL(error, TW_INVALID, "rate_too_high",
                       "with a rate of %g and a size of %g, a year could have more than %d events", mean,
                       size, MOST_EVENTS);
    table->length = most - table->least;
    table->beyond = TW_NEW(arena, double, table->length + 1);
    TW_CHECK_MEMORY(arena, error);
    for (uint32_t count = most; count > table->least; count--)
        table->beyond[count - 1 - table->least] =
            table->beyond[count - table->least] + exp(log_probability(mean, size, count));
    return TW_OK;
}

uint32_t tw_count_at(const tw_count_table *table, double folded) {
    const double chance = tw_unfold(-folded);
    size_t low = 0;
    size_t high = table->length;
    while (low < high) {
        const size_t middle = (low + high) / 2;
        if (table->beyond[middle] > chance)
            low = middle + 1;
        else
            high = middle;
    }
    return table->least + (uint32_t)low;
}

/* All the searches take each halving together, without a branch. */
void tw_counts_at(const tw_count_table *table, const double *folded, uint32_t *counts) {
    double chances[TW_BLOCK];
    for (size_t i = 0; i < TW_BLOCK; i++) {
        const double chance = (double)(folded[i] > 0) - folded[i];
        chances[i] = chance < 1 - DBL_EPSILON / 2 ? chance : 1 - DBL_EPSILON / 2;
        counts[i] = 0;
    }
    for (uint32_t span = (uint32_t)table->length + 1; span > 1; span -= span / 2) {
        const uint32_t half = span / 2;
        for (size_t i = 0; i < TW_BLOCK; i++)
            counts[i] += half & -(uint32_t)(table->beyond[counts[i] + half - 1] > chances[i]);
    }
    for (size_t i = 0; i < TW_BLOCK; i++)
        counts[i] += table->least;
}
