#include "core/copula/measures.h"
#include "core/copula/standard_errors.h"
#include "core/stats/kendall.h"
#include "tests/unit/support.h"

static tw_pair pair_in(const tw_table *table, size_t row) {
    tw_pair pair = {tw_family_named(tw_cell_text(table, row, 0)), (int)number_at(table, row, 1), {0}};
    for (size_t k = 0; k < pair.family->parameter_count; k++)
        pair.parameters[k] = number_at(table, row, 2 + k);
    return pair;
}

static void compare_with_mpmath(const char *path, size_t rows) {
    const tw_table table = read_table(path);
    const size_t first = table.columns - 8;
    assert_int_equal(table.rows, rows);
    for (size_t row = 0; row < table.rows; row++) {
        const tw_pair pair = pair_in(&table, row);
        const tw_pair swapped = tw_pair_swapped(&pair);
        const double u = tw_fold(number_at(&table, row, first));
        const double v = tw_fold(number_at(&table, row, first + 1));
        double got[6];
        tw_pair_log_density(&pair, 1, &u, &v, &got[0]);
        got[1] = tw_pair_cdf(&pair, tw_unfold(u), tw_unfold(v));
        tw_pair_h(&pair, 1, &u, &v, &got[2]);
        tw_pair_h(&swapped, 1, &v, &u, &got[3]);
        tw_pair_inverse_h(&pair, 1, &u, &v, &got[4], NULL);
        tw_pair_inverse_h(&swapped, 1, &v, &u, &got[5], NULL);
        for (size_t i = 0; i < 6; i++) {
            const double value = i == 0 ? exp(got[0]) : tw_unfold(got[i]);
            const double expected = number_at(&table, row, first + 2 + i);
            REQUIRE(fabs(value - expected) <= 1e-8 * expected + (i == 0 ? 0 : 2 * TW_TINY),
                    "row %zu, %s of %s: %.17g, not %.17g", row + 1, table.names[first + 2 + i],
                    pair.family->name, value, expected);
        }
    }
}

TEST(every_family_matches_mpmath) {
    compare_with_mpmath("tests/data/bicop.csv", (size_t)102 * 31);
    compare_with_mpmath("tests/data/tawn.csv", (size_t)14 * 30);
}

/* The slope of the diagonal, 1e-29 from each end. */
static tw_tails slopes_in_corners(const tw_pair *pair) {
    const tw_pair swapped = tw_pair_swapped(pair);
    const double corners[] = {1e-29, -1e-29};
    double h[2][2];
    tw_pair_h(pair, 2, corners, corners, h[0]);
    tw_pair_h(&swapped, 2, corners, corners, h[1]);
    return (tw_tails){tw_unfold(h[0][0]) + tw_unfold(h[1][0]), tw_unfold(-h[0][1]) + tw_unfold(-h[1][1])};
}

/* Unrotated, C(u, u) is u^(2 - upper), so in a strong pair the slope nears its lower limit of 0 slowly. */
TEST(tawns_measures_match_mpmath_and_the_limits_of_h) {
    const tw_table table = read_table("tests/data/tawn_tau.csv");
    assert_int_equal(table.rows, 14);
    for (size_t row = 0; row < table.rows; row++) {
        const tw_pair pair = pair_in(&table, row);
        NEAR(tw_pair_tau(&pair), number_at(&table, row, 5), 1e-10);
        NEAR(tw_pair_spearman(&pair), number_at(&table, row, 6), 1e-5);
        const tw_tails tails = tw_pair_tails(&pair);
        const tw_tails slopes = slopes_in_corners(&pair);
        const double power = 2 - tails.lower - tails.upper;
        const double left = power * pow(1e-29, power - 1);
        NEAR(slopes.lower, tails.lower + (pair.rotation == 0 ? left : 0), 1e-9);
        NEAR(slopes.upper, tails.upper + (pair.rotation == 180 ? left : 0), 1e-9);
    }
}

TEST(tau_matches_mpmath) {
    const tw_table table = read_table("tests/data/bicop_tau.csv");
    assert_int_equal(table.rows, 102);
    for (size_t row = 0; row < table.rows; row++) {
        tw_pair pair = pair_in(&table, row);
        const double expected = number_at(&table, row, 4);
        NEAR(tw_pair_tau(&pair), expected, 1e-10);
        OK(tw_pair_from_tau(&pair, expected, &error));
        NEAR(pair.parameters[0], number_at(&table, row, 2), 1e-7);
    }
}

/* On a limit a third of the time, and otherwise anywhere between, with weak dependence favoured. */
static tw_pair random_pair(const tw_family *family) {
    tw_pair pair = {family, family->rotates ? 90 * (int)tw_random_below(&generator, 4) : 0, {0}};
    for (size_t k = 0; k < family->parameter_count; k++) {
        const double share = uniform() < 0.33 ? round(uniform()) : pow(uniform(), family->rotates ? 4 : 1);
        const tw_interval range = family->limits[k].high == 1 ? family->bounds[k] : family->limits[k];
        const bool weight = family->asymmetric && k < 2 && uniform() < 0.6; /* weak near 0, strong near 1 */
        pair.parameters[k] = range.low + (weight ? 1 - share : share) * (range.high - range.low);
    }
    return pair;
}

static double anywhere(void) {
    const double tail = uniform() < 0.5 ? 0.5 * uniform() : exp2(-1 - 99 * pow(uniform(), 2));
    return uniform() < 0.5 ? tail : -tail;
}

static bool agree(double a, double b) {
    return fabs(tw_unfold(a) - tw_unfold(b)) <= 1e-14 + 1e-7 * fabs(b) &&
           (fabs(b) > 0.4 || fabs(a - b) <= 1e-7 * fabs(b));
}

TEST(inverse_h_inverts_h_for_any_parameters_far_into_the_tails) {
    for (size_t round = 0; round < 60 * TW_FAMILY_COUNT; round++) {
        const tw_pair pair = random_pair(tw_family_at(round % TW_FAMILY_COUNT));
        const tw_pair swapped = tw_pair_swapped(&pair);
        double u[TW_BLOCK];
        double q[TW_BLOCK];
        double out[5][TW_BLOCK];
        for (size_t i = 0; i < TW_BLOCK; i++) {
            u[i] = anywhere();
            q[i] = anywhere();
        }
        tw_pair_inverse_h(&pair, TW_BLOCK, u, q, out[0], out[1]);
        tw_pair_h(&pair, TW_BLOCK, u, out[0], out[2]);
        tw_pair_h(&swapped, TW_BLOCK, out[0], u, out[3]);
        tw_pair_log_density(&pair, TW_BLOCK, u, q, out[4]);
        for (size_t i = 0; i < TW_BLOCK; i++) {
            const bool inside =
                fabs(out[0][i]) >= TW_TINY && fabs(out[0][i]) <= 0.5 + 1e-12 && isfinite(out[4][i]);
            REQUIRE(inside && (fabs(out[0][i]) == TW_TINY ||
                               (agree(out[2][i], q[i]) && agree(out[1][i], out[3][i]))),
                    "%s %d (%.17g, %.17g, %.17g) at u %.17g, q %.17g: v %.17g gives q %.17g; reverse %.17g "
                    "against "
                    "%.17g; log density %g",
                    pair.family->name, pair.rotation, pair.parameters[0], pair.parameters[1],
                    pair.parameters[2], u[i], q[i], out[0][i], out[2][i], out[1][i], out[3][i], out[4][i]);
        }
    }
}

TEST(the_density_is_the_slope_of_h_far_into_the_tails) {
    for (size_t round = 0; round < 500 * TW_FAMILY_COUNT; round++) {
        const tw_pair pair = random_pair(tw_family_at(round % TW_FAMILY_COUNT));
        const double u = anywhere();
        const double q = (uniform() < 0.5 ? 1 : -1) * (0.01 + 0.4 * uniform());
        double v = 0;
        double h[2];
        double log_density = 0;
        tw_pair_inverse_h(&pair, 1, &u, &q, &v, NULL);
        if (fabs(v) < 2 * TW_TINY || fabs(v) > 0.499)
            continue;
        tw_pair_h(&pair, 2, (double[]){u, u}, (double[]){v * (1 - 1e-6), v * (1 + 1e-6)}, h);
        tw_pair_log_density(&pair, 1, &u, &v, &log_density);
        const double slope = (h[1] - h[0]) / (2e-6 * v);
        REQUIRE(fabs(log(slope) - log_density) < 1e-4, "%s %d (%g, %g, %g) at %g, %g: %.10g against %.10g",
                pair.family->name, pair.rotation, pair.parameters[0], pair.parameters[1], pair.parameters[2],
                u, v, log_density, log(slope));
    }
}

TEST(tail_coefficients_are_the_limits_of_h) {
    const tw_table table = read_table("tests/data/bicop_tau.csv");
    for (size_t row = 0; row < table.rows; row++) {
        const tw_pair pair = pair_in(&table, row);
        const bool slow = strcmp(pair.family->name, "gaussian") == 0; /* to reach its limit of 0 */
        NEAR(tw_pair_tails(&pair).lower, slopes_in_corners(&pair).lower, slow ? 0.08 : 0.005);
        NEAR(tw_pair_tails(&pair).upper, slopes_in_corners(&pair).upper, slow ? 0.08 : 0.005);
    }
}

TEST(spearman_matches_the_gaussian_closed_form) {
    for (int step = -4; step <= 4; step++) {
        const tw_pair pair = {tw_family_named("gaussian"), 0, {0.2475 * step}};
        NEAR(tw_pair_spearman(&pair), 6 / M_PI * asin(pair.parameters[0] / 2), 1e-8);
    }
}

/* The lowest `censored` share of each series becomes zero. */
static double fit_to_draws(tw_pair *pair, size_t rows, const double censored[2],
                           double errors[TW_MAX_PARAMETERS]) {
    double *values[2] = {TW_NEW(&arena, double, rows), TW_NEW(&arena, double, rows)};
    for (size_t i = 0; i < 2 * rows; i++)
        values[i % 2][i / 2] = tw_random_folded(&generator);
    tw_pair_inverse_h(pair, rows, values[0], values[1], values[1], NULL);
    tw_ranks ranks[2];
    tw_margin margins[2];
    for (size_t side = 0; side < 2; side++) {
        for (size_t i = 0; i < rows; i++)
            values[side][i] = fmax(tw_unfold(values[side][i]) - censored[side], 0);
        OK(tw_rank(values[side], rows, &arena, &ranks[side], &error));
        OK(tw_margin_from_ranks(&ranks[side], &arena, &margins[side], &error));
    }
    tw_likelihood *likelihood = NULL;
    double loglik = 0;
    OK(tw_likelihood_create(&margins[0], &margins[1], &arena, &likelihood, &error));
    const double truth = tw_log_likelihood(likelihood, pair, NULL);
    const double tau =
        tw_kendall(&ranks[0], &ranks[1], TW_NEW(&arena, uint32_t, tw_kendall_scratch(rows))).tau;
    OK(tw_likelihood_maximise(likelihood, tau, pair, &loglik, &error));
    if (errors)
        OK(tw_pair_standard_errors(pair, margins, ranks, &arena, errors, &error));
    return loglik - truth;
}

TEST(maximum_likelihood_beats_the_truth_and_recovers_tau) {
    const tw_table table = read_table("tests/data/bicop_tau.csv");
    for (size_t row = 0; row < table.rows; row++) {
        tw_pair pair = pair_in(&table, row);
        const double gain = fit_to_draws(&pair, 2000, (double[]){0, 0}, NULL);
        REQUIRE(gain > -1e-6, "row %zu: the fit of %s is worse than the truth by %g", row + 1,
                pair.family->name, -gain);
        NEAR(tw_pair_tau(&pair), number_at(&table, row, 4), 0.05);
    }
}

TEST(the_censored_likelihood_recovers_the_parameter_behind_atoms) {
    static const double shares[][2] = {{0.7, 0}, {0, 0.7}, {0.7, 0.5}};
    for (size_t i = 0; i < TW_COUNT(shares); i++) {
        tw_pair pair = {tw_family_named("gumbel"), 0, {2.5}};
        fit_to_draws(&pair, 4000, shares[i], NULL);
        NEAR(pair.parameters[0], 2.5, 0.15);
    }
}

TEST(standard_errors_match_the_spread_of_repeated_fits) {
    enum {
        FITS = 200
    };
    static const double shares[][2] = {{0, 0}, {0.4, 0}};
    for (size_t i = 0; i < TW_COUNT(shares); i++) {
        double sum = 0;
        double squares = 0;
        double claimed = 0;
        for (int fit = 0; fit < FITS; fit++) {
            tw_pair pair = {tw_family_named("clayton"), 180, {2}};
            double errors[TW_MAX_PARAMETERS];
            fit_to_draws(&pair, 500, shares[i], errors);
            sum += pair.parameters[0] / FITS;
            squares += pair.parameters[0] * pair.parameters[0] / FITS;
            claimed += errors[0] / FITS;
        }
        NEAR(claimed / sqrt(squares - sum * sum), 1, 0.13);
    }
}

/* Were the weights exchanged anywhere, the truth would be far from the estimate. */
TEST(tawns_parameters_are_recovered_in_every_rotation_and_behind_atoms) {
    static const double shares[][2] = {{0, 0}, {0.3, 0}, {0, 0.3}};
    for (size_t i = 0; i < 4 * TW_COUNT(shares); i++) {
        const tw_pair truth = {tw_family_named("tawn"), 90 * (int)(i % 4), {0.5, 0.85, 4}};
        tw_pair pair = truth;
        double errors[TW_MAX_PARAMETERS];
        assert_true(fit_to_draws(&pair, 2000, shares[i / 4], errors) > 0);
        for (size_t k = 0; k < 3; k++) {
            assert_true(errors[k] < 0.1 * truth.parameters[k]);
            NEAR(pair.parameters[k], truth.parameters[k], 3.5 * errors[k]);
        }
    }
}

MAIN(CASE(tawns_measures_match_mpmath_and_the_limits_of_h),
     CASE(tawns_parameters_are_recovered_in_every_rotation_and_behind_atoms),
     CASE(every_family_matches_mpmath), CASE(tau_matches_mpmath),
     CASE(inverse_h_inverts_h_for_any_parameters_far_into_the_tails),
     CASE(the_density_is_the_slope_of_h_far_into_the_tails), CASE(tail_coefficients_are_the_limits_of_h),
     CASE(spearman_matches_the_gaussian_closed_form),
     CASE(maximum_likelihood_beats_the_truth_and_recovers_tau),
     CASE(the_censored_likelihood_recovers_the_parameter_behind_atoms),
     CASE(standard_errors_match_the_spread_of_repeated_fits))
