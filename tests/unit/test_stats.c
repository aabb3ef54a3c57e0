#include "core/stats/bayesian_network.h"
#include "core/stats/calendar.h"
#include "core/stats/kendall.h"
#include "tests/unit/support.h"

static double tau_by_definition(const double *x, const double *y, size_t rows) {
    double score = 0;
    double untied[2] = {0};
    for (size_t i = 0; i < rows; i++) {
        for (size_t j = 0; j < i; j++) {
            if (isnan(x[i] + x[j] + y[i] + y[j]))
                continue;
            score += ((x[i] > x[j]) - (x[i] < x[j])) * ((y[i] > y[j]) - (y[i] < y[j]));
            untied[0] += x[i] != x[j];
            untied[1] += y[i] != y[j];
        }
    }
    return score / sqrt(untied[0] * untied[1]);
}

TEST(the_kendall_matrix_matches_the_definition_with_ties_and_gaps) {
    enum {
        SERIES = 18
    };
    static const size_t lengths[] = {2, 3, 63, 64, 65, 129, 768, 769};
    for (size_t k = 0; k < TW_COUNT(lengths); k++) {
        const tw_matrix data = tw_matrix_new(&arena, lengths[k], SERIES);
        tw_ranks ranks[SERIES];
        for (size_t s = 0; s < SERIES; s++) {
            for (size_t row = 0; row < data.rows; row++) {
                const double value = normal() + 0.01 * (double)row;
                tw_column(&data, s)[row] =
                    s % 5 == 4 && uniform() < 0.2 ? NAN : round(value * (double)(s * s));
            }
            OK(tw_rank(tw_column(&data, s), data.rows, &arena, &ranks[s], &error));
        }
        double tau[SERIES * SERIES];
        OK(tw_kendall_matrix(ranks, SERIES, &TW_SERIAL, tau, &error));
        for (size_t i = 0; i<TW_COUNT(tau); i += data.rows> 200 ? 7 : 1) {
            const double expected =
                tau_by_definition(tw_column(&data, i / SERIES), tw_column(&data, i % SERIES), data.rows);
            REQUIRE(isnan(expected) ? isnan(tau[i]) : fabs(tau[i] - expected) < 1e-14, "%zu rows: %g, not %g",
                    data.rows, tau[i], expected);
        }
    }
}

/* A last row that lacks x changes nothing, but makes the count visit every row. */
TEST(kendalls_tau_of_sparse_series_is_that_of_the_plain_count) {
    enum {
        ROWS = 150
    };
    static const double zeros[] = {0, 0.5, 0.9, 0.99, 1};
    uint32_t *scratch = TW_NEW(&arena, uint32_t, tw_kendall_scratch(ROWS + 1));
    for (size_t k = 0; k < 200; k++) {
        double values[2][ROWS + 1] = {{[ROWS] = NAN}};
        for (size_t row = 0; row < ROWS; row++) {
            const double common = uniform();
            for (size_t side = 0; side < 2; side++)
                if ((uniform() < 0.5 ? common : uniform()) > zeros[side ? k % 5 : k / 5 % 5])
                    values[side][row] =
                        ceil(k % 2 ? 5 * uniform() : 1e6 * uniform()) * (side && k % 3 == 0 ? -1 : 1);
        }
        tw_concordance found[2];
        for (size_t extra = 0; extra < 2; extra++) {
            tw_ranks ranks[2];
            for (size_t side = 0; side < 2; side++)
                OK(tw_rank(values[side], ROWS + extra, &arena, &ranks[side], &error));
            found[extra] = tw_kendall(&ranks[0], &ranks[1], scratch);
        }
        assert_memory_equal(&found[0], &found[1], sizeof *found);
        const double expected = tau_by_definition(values[0], values[1], ROWS);
        assert_true(isnan(expected) ? isnan(found[0].tau) : fabs(found[0].tau - expected) < 1e-14);
    }
}

TEST(pseudo_observations_are_mid_ranks_over_n_plus_one) {
    const double values[] = {5, NAN, 1, 5, 9};
    const double expected[] = {0.5, NAN, 0.2, 0.5, 0.8};
    double got[5];
    tw_ranks ranks;
    OK(tw_rank(values, 5, &arena, &ranks, &error));
    assert_int_equal(tw_pseudo_observations(&ranks, NULL, got), 4);
    for (size_t i = 0; i < 5; i++)
        assert_true(isnan(expected[i]) ? isnan(got[i]) : got[i] == expected[i]);
}

/* Each variable depends on the `order` before it, so the correlations are known exactly. */
TEST(the_network_search_finds_the_order_of_an_autoregression) {
    enum {
        COUNT = 12
    };
    for (size_t order = 0; order <= 3; order++) {
        double loadings[COUNT][COUNT] = {0};
        double covariance[COUNT][COUNT] = {0};
        for (size_t i = 0; i < COUNT; i++) {
            loadings[i][i] = 1;
            for (size_t k = 0; k < i; k++)
                for (size_t lag = 1; lag <= order && lag <= i; lag++)
                    loadings[i][k] += 0.3 * loadings[i - lag][k];
        }
        for (size_t i = 0; i < (size_t)COUNT * COUNT; i++)
            for (size_t k = 0; k < COUNT; k++)
                covariance[i / COUNT][i % COUNT] += loadings[i / COUNT][k] * loadings[i % COUNT][k];
        double correlation[COUNT * COUNT];
        for (size_t i = 0; i < TW_COUNT(correlation); i++)
            correlation[i] = covariance[i / COUNT][i % COUNT] /
                             sqrt(covariance[i / COUNT][i / COUNT] * covariance[i % COUNT][i % COUNT]);
        size_t most = 0;
        OK(tw_network_most_parents(correlation, COUNT, 1000, COUNT, &TW_SERIAL, &most, &error));
        assert_in_range(most, order, order < 2 ? order : order + 2);
    }
}

TEST(day_numbers_are_consecutive) {
    int expected = tw_day_number((tw_date){1899, 1, 1});
    for (int year = 1899; year <= 2101; year++)
        for (int month = 1; month <= 12; month++)
            for (int day = 1; day <= tw_days_in_month(year, month); day++)
                assert_int_equal(tw_day_number((tw_date){year, month, day}), expected++);
    assert_int_equal(tw_day_number((tw_date){2000, 1, 1}) - tw_day_number((tw_date){1970, 1, 1}), 10957);
}

MAIN(CASE(kendalls_tau_of_sparse_series_is_that_of_the_plain_count),
     CASE(the_kendall_matrix_matches_the_definition_with_ties_and_gaps),
     CASE(pseudo_observations_are_mid_ranks_over_n_plus_one),
     CASE(the_network_search_finds_the_order_of_an_autoregression), CASE(day_numbers_are_consecutive))
