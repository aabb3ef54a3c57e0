/* The beta quantile against GSL's distribution function. */
#include <gsl/gsl_cdf.h>

#include "core/stats/beta_quantile.h"
#include "tests/unit/support.h"

/* GSL's chance beyond x, on the side of the tail. */
static double tail_at(const tw_beta *beta, double x, bool upper) {
    return upper ? gsl_cdf_beta_P(1 - x, beta->b, beta->a) : gsl_cdf_beta_P(x, beta->a, beta->b);
}

TEST(quantiles_are_right_to_seven_digits) {
    for (int i = 0; i < 20000; i++) {
        const double a = exp(-5 + 13 * uniform());
        const double b = exp(-5 + 13 * uniform());
        const double chance = 0.5 * exp(-20 * uniform() * uniform());
        const bool upper = i % 2;
        tw_beta beta;
        assert_true(tw_beta_of(a / (a + b), sqrt(a * b / (a + b + 1)) / (a + b), &beta));
        NEAR(beta.a / a, 1, 1e-8);
        const double score = (upper ? -1 : 1) * gsl_cdf_ugaussian_Pinv(chance);
        const double x = tw_beta_quantile(&beta, upper ? -chance : chance, score);
        const double reach = (upper ? -1 : 1) * fmax(1e-7 * x, upper ? 1e-15 : 1e-300);
        const double outer = tail_at(&beta, fmin(fmax(x - reach, 0), 1), upper);
        const double inner = tail_at(&beta, fmin(fmax(x + reach, 0), 1), upper);
        REQUIRE(outer <= chance && chance <= inner, "beta(%g, %g) at %g: %g has %g to %g", a, b, chance, x,
                outer, inner);
    }
}

TEST(some_moments_have_no_beta) {
    tw_beta beta;
    assert_false(tw_beta_of(0.5, 0.5, &beta));
    assert_false(tw_beta_of(0, 0.1, &beta));
    assert_false(tw_beta_of(1, 0.1, &beta));
    assert_false(tw_beta_of(0.5, 0, &beta));
}

MAIN(CASE(quantiles_are_right_to_seven_digits), CASE(some_moments_have_no_beta))
