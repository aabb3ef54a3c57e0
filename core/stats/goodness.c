#include "core/stats/goodness.h"

#include <gsl/gsl_cdf.h>
#include <gsl/gsl_poly.h>

#include "core/numeric/random.h"
#include "core/numeric/sort.h"

static double class_count(size_t count) {
    return fmax(fmin(round(2 * pow((double)count, 0.4)), floor((double)count / 5)), 2);
}

void tw_fit_statistics(const tw_law *law, const double *sorted, size_t count,
                       double statistics[TW_FIT_TESTS]) {
    const double n = (double)count;
    const double classes = class_count(count);
    double widest = 0;
    double anderson = -n;
    double squares = 0; /* of the classes' counts */
    double in_class = 0;
    double last_class = -1;
    for (size_t i = 0; i < count; i++) {
        const double folded = law->family->cdf(law, sorted[i]);
        const double u = tw_unfold(folded);
        const double rank = (double)i + 0.5;
        widest = fmax(widest, fabs(u - rank / n) + 0.5 / n);
        anderson -= 2 * (rank * log(u) + (n - rank) * log(tw_unfold(-folded))) / n;
        in_class = floor(u * classes) == last_class ? in_class + 1 : 1;
        last_class = floor(u * classes);
        squares += 2 * in_class - 1;
    }
    statistics[TW_KOLMOGOROV_SMIRNOV] = widest;
    statistics[TW_CHI_SQUARE] = squares * classes / n - n;
    statistics[TW_ANDERSON_DARLING] = anderson;
}

double tw_chi_square_p(const tw_law *law, double statistic, size_t count) {
    const double degrees = class_count(count) - 1 - (double)law->family->parameter_count;
    return degrees >= 1 ? gsl_cdf_chisq_Q(statistic, degrees) : NAN;
}

typedef struct {
    tw_law law;
    size_t count;
    const double *observed;
    uint64_t seed;
    double *scratch;
    atomic_size_t fitted, as_large[TW_FIT_TESTS];
} bootstrap;

static tw_status run_replicate(void *context, size_t replicate, size_t worker, tw_error *error) {
    bootstrap *b = context;
    const size_t padded = tw_padded(b->count);
    double *values = b->scratch + worker * padded;
    tw_random random = {.seed = b->seed, .stream = TW_STREAM_BOOTSTRAP, .replicate = (uint32_t)replicate};
    for (size_t i = 0; i < padded; i++)
        values[i] = tw_random_folded(&random);
    for (size_t start = 0; start < padded; start += TW_BLOCK)
        tw_law_quantiles(&b->law, padded - start < TW_BLOCK ? padded - start : TW_BLOCK, values + start,
                         values + start);
    tw_sort(values, b->count);
    tw_law refitted;
    const tw_status status = tw_law_fit(b->law.family, values, b->count, &refitted, error);
    if (status != TW_OK)
        return status == TW_INVALID ? TW_OK : status; /* a draw that the data could not have been */
    double statistics[TW_FIT_TESTS];
    tw_fit_statistics(&refitted, values, b->count, statistics);
    b->fitted++;
    for (size_t test = 0; test < TW_FIT_TESTS; test++)
        b->as_large[test] += statistics[test] >= b->observed[test] - 1e-12;
    return TW_OK;
}

tw_status tw_fit_p_values(const tw_law *law, size_t count, const double statistics[TW_FIT_TESTS],
                          size_t replicates, uint64_t seed, const tw_runner *runner,
                          double p_values[TW_FIT_TESTS], tw_error *error) {
    tw_arena arena = {0};
    bootstrap b = {*law, count, statistics, seed,
                   .scratch = TW_NEW(&arena, double, runner->workers *tw_padded(count))};
    tw_status status = arena.failed ? TW_OUT_OF_MEMORY(error) : tw_law_tabulate(&b.law, &arena, error);
    if (status == TW_OK)
        status = tw_parallel(runner, replicates, run_replicate, &b, error);
    for (size_t test = 0; test < TW_FIT_TESTS; test++)
        p_values[test] = b.fitted > 0 ? ((double)b.as_large[test] + 1) / ((double)b.fitted + 1) : NAN;
    tw_arena_free(&arena);
    return status;
}

static double expected_score(size_t index, size_t count) {
    return gsl_cdf_ugaussian_Pinv(((double)index + 0.625) / ((double)count + 0.25));
}

static double shapiro_wilk(const tw_law *law, const double *sorted, size_t count) {
    static const double corrections[2][6] = {{0, 0.221157, -0.147981, -2.071190, 4.434685, -2.706056},
                                             {0, 0.042981, -0.293762, -1.752461, 5.682633, -3.582633}};
    double length = 0;
    for (size_t i = 0; i < count; i++)
        length += pow(expected_score(i, count), 2);
    const size_t corrected = count > 5 ? 2 : count > 3;
    double ends[2] = {0};
    double inner_scores = length;
    double inner_weights = 1;
    for (size_t k = 0; k < corrected; k++) {
        const double score = expected_score(count - 1 - k, count);
        ends[k] = score / sqrt(length) + gsl_poly_eval(corrections[k], 6, 1 / sqrt((double)count));
        inner_scores -= 2 * score * score;
        inner_weights -= 2 * ends[k] * ends[k];
    }
    double weighted = 0;
    double sum = 0;
    double squares = 0;
    for (size_t i = 0; i < count; i++) {
        const size_t from_end = i < count - 1 - i ? i : count - 1 - i;
        const double score = expected_score(i, count);
        const double z = tw_normal_quantile(law->family->cdf(law, sorted[i]));
        weighted += z * (from_end < corrected ? copysign(ends[from_end], score)
                                              : score * sqrt(inner_weights / inner_scores));
        sum += z;
        squares += z * z;
    }
    return fmin(weighted * weighted / (squares - sum * sum / (double)count), 1);
}

double tw_shapiro_wilk_p(const tw_law *law, const double *sorted, size_t count) {
    static const double few[2][4] = {{0.5440, -0.39978, 0.025054, -0.0006714},
                                     {1.3822, -0.77857, 0.062767, -0.0020322}};
    static const double many[2][4] = {{-1.5861, -0.31082, -0.083751, 0.0038915},
                                      {-0.4803, -0.082676, 0.0030302}};
    if (count < 3 || count > 5000)
        return NAN;
    const double n = (double)count;
    const double w = shapiro_wilk(law, sorted, count);
    if (count == 3)
        return fmax(6 / M_PI * asin(sqrt(w)) - 2, 0);
    const bool is_few = count < 12;
    const double normalised = is_few ? -log(fmax(0.459 * n - 2.273 - log1p(-w), 0)) : log1p(-w);
    const double at = is_few ? n : log(n);
    return gsl_cdf_ugaussian_Q((normalised - gsl_poly_eval(is_few ? few[0] : many[0], 4, at)) /
                               exp(gsl_poly_eval(is_few ? few[1] : many[1], 4, at)));
}
