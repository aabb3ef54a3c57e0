#include "core/stats/backtest.h"

#include <gsl/gsl_cdf.h>
#include <gsl/gsl_sf_gamma.h>
#include <math.h>

#include "core/numeric/sort.h"
#include "core/stats/kendall.h"

const double tw_backtest_levels[] = {0.9, 0.99, 0.995};

/* The sizes of the tests, which add up to 4%. */
static const double distance_size = 0.01;
static const double shift_size = 0.015;
static const double exceedance_size = 0.005;

/* Twice Birnbaum and Tingey's (1951) exact chance for one side. That counts twice the samples that stray on
 * both, which is under 1e-5 of a chance of 5%; above 10% the limit of Stephens (1970) does better. */
double tw_kolmogorov_p(size_t count, double distance) {
    const double n = (double)count;
    double one_side = 0;
    for (unsigned j = 0; j <= count && distance > 0 && distance + j / n < 1; j++)
        one_side += distance * exp(gsl_sf_lnchoose((unsigned)count, j) + (n - j) * log1p(-distance - j / n) +
                                   (j - 1.0) * log(distance + j / n));
    if (distance > 0 && (2 * one_side < 0.1 || distance >= 0.5))
        return fmin(2 * one_side, 1);
    const double scaled = fmax(distance * (sqrt(n) + 0.12 + 0.11 / sqrt(n)), 0.1);
    double p = 0;
    for (int k = 100; k > 0; k--)
        p = 2 * exp(-2 * k * k * scaled * scaled) - p;
    return fmin(p, 1);
}

/* Years with the same loss, such as none, are spread evenly over the model's step there. */
static void rank_years(const tw_tested_year *years, size_t count, tw_keyed *order, double *ranks) {
    for (size_t i = 0; i < count; i++)
        order[i] = (tw_keyed){years[i].loss, i};
    tw_sort_keyed(order, count);
    for (size_t start = 0, end = 0; start < count; start = end) {
        while (end < count && order[end].key == order[start].key)
            end++;
        for (size_t i = start; i < end; i++) {
            const tw_interval beyond = years[order[i].index].beyond;
            ranks[i] = 1 - beyond.high +
                       (beyond.high - beyond.low) * ((double)(i - start) + 0.5) / (double)(end - start);
        }
    }
    tw_sort(ranks, count);
}

tw_status tw_test_years(const tw_tested_year *years, size_t count, double samples, tw_arena *arena,
                        tw_backtest *test, tw_error *error) {
    const double n = (double)count;
    tw_keyed *order = TW_NEW(arena, tw_keyed, 2 * count);
    double *ranks = TW_NEW(arena, double, count);
    TW_CHECK_MEMORY(arena, error);
    rank_years(years, count, order, ranks);
    *test = (tw_backtest){0};
    for (size_t i = 0; i < count; i++) {
        test->distance = fmax(test->distance, fmax(ranks[i] - (double)i / n, (double)(i + 1) / n - ranks[i]));
        test->shift +=
            gsl_cdf_ugaussian_Pinv(tw_clamp(ranks[i], (tw_interval){0.5 / samples, 1 - 0.5 / samples})) / n;
        for (size_t k = 0; k < TW_BACKTEST_LEVELS; k++)
            test->exceedances[k] += years[i].beyond.high <= (1 - tw_backtest_levels[k]) * (1 + 1e-9);
    }
    test->distance_p = tw_kolmogorov_p(count, test->distance);
    test->shift_p = tw_two_sided_p(test->shift / sqrt(1 / n + 1 / samples));
    test->consistent = test->distance_p >= distance_size && test->shift_p >= shift_size;
    for (size_t k = 0; k < TW_BACKTEST_LEVELS; k++) {
        const unsigned found = (unsigned)test->exceedances[k];
        test->exceedance_p[k] =
            found > 0 ? gsl_cdf_binomial_Q(found - 1, 1 - tw_backtest_levels[k], (unsigned)count) : 1;
        test->consistent &= test->exceedance_p[k] >= exceedance_size;
    }
    return TW_OK;
}
