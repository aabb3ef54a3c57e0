#include "core/numeric/arrays.h"
#include "core/stats/laws/law.h"

static double log_density(const tw_law *law, double x) {
    const double power = law->parameters[0] * log(x / law->parameters[1]);
    return x > 0 ? log(law->parameters[0] / x) + power - exp(power) : -INFINITY;
}

static double cdf(const tw_law *law, double x) {
    const double hazard = pow(fmax(x, 0) / law->parameters[1], law->parameters[0]);
    return tw_fold_tails(-expm1(-hazard), exp(-hazard));
}

static void quantiles(const tw_law *law, size_t count, const double *u, double *x) {
    tw_arrays()->to_exponential(count, -1, u, x);
    tw_arrays()->log(count, x, x);
    tw_arrays()->affine(count, 1 / law->parameters[0], log(law->parameters[1]), x);
    tw_arrays()->exp(count, x, x);
}

/* The score of the shape rises, so bisection is safe. Values are taken over the largest, so no power
 * overflows. */
static tw_status fit(const double *sorted, size_t count, tw_law *law, tw_error *error) {
    (void)error;
    const double largest = sorted[count - 1];
    tw_interval log_shape = {-10, 30};
    for (int halving = 0; halving < 48; halving++) {
        const double middle = 0.5 * (log_shape.low + log_shape.high);
        const double shape = exp(middle);
        double powers = 0;
        double weighted_logs = 0;
        double logs = 0;
        for (size_t i = 0; i < count; i++) {
            const double own = log(sorted[i] / largest);
            powers += exp(shape * own);
            weighted_logs += exp(shape * own) * own;
            logs += own;
        }
        const bool too_large = weighted_logs / powers - 1 / shape > logs / (double)count;
        log_shape = too_large ? (tw_interval){log_shape.low, middle} : (tw_interval){middle, log_shape.high};
        law->parameters[0] = shape;
        law->parameters[1] = largest * pow(powers / (double)count, 1 / shape);
    }
    return TW_OK;
}

const tw_law_family tw_weibull_law = {"weibull",          2,
                                      {"shape", "scale"}, {true, true},
                                      TW_ABOVE_ZERO,      .log_density = log_density,
                                      .cdf = cdf,         .quantiles = quantiles,
                                      .fit = fit};
