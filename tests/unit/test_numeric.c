#include <Random123/philox.h>
#include <gsl/gsl_cdf.h>

#include "core/numeric/quadrature.h"
#include "core/numeric/sort.h"
#include "server/formats/values.h"
#include "tests/unit/support.h"

TEST(exp_and_log_match_libm) {
    for (int round = 0; round < 200; round++) {
        double x[TW_BLOCK];
        double y[TW_BLOCK];
        double back[TW_BLOCK];
        for (size_t i = 0; i < TW_BLOCK; i++)
            x[i] = (2 * uniform() - 1) * (round % 2 ? 700 : 1);
        tw_arrays()->exp(TW_BLOCK, x, y);
        tw_arrays()->log(TW_BLOCK, y, back);
        for (size_t i = 0; i < TW_BLOCK; i++) {
            NEAR(y[i], exp(x[i]), 5e-16 * y[i]);
            NEAR(back[i], log(y[i]), 1e-15 * fabs(back[i]));
        }
    }
}

TEST(normal_scores_match_gsl_in_both_tails) {
    for (int round = 0; round < 200; round++) {
        double folded[TW_BLOCK];
        double z[TW_BLOCK];
        double back[TW_BLOCK];
        for (size_t i = 0; i < TW_BLOCK; i++)
            folded[i] = (i % 2 ? 0.5 : -0.5) * (round % 2 ? uniform() : exp2(-99 * uniform()));
        tw_arrays()->to_normal(TW_BLOCK, folded, z);
        tw_arrays()->from_normal(TW_BLOCK, z, back);
        for (size_t i = 0; i < TW_BLOCK; i++) {
            NEAR(z[i], copysign(gsl_cdf_ugaussian_Pinv(fabs(folded[i])), -folded[i]),
                 2e-14 * fabs(z[i]) + 1e-15);
            NEAR(back[i], copysign(0.5 * erfc(fabs(z[i]) * M_SQRT1_2), -z[i]), 1e-13 * fabs(back[i]));
        }
    }
}

TEST(uniforms_are_philox_by_seed_stream_sample_and_input) {
    const uint64_t seed = UINT64_C(0xfedcba9876543210);
    const uint64_t first = (UINT64_C(1) << 32) - 100;
    const philox4x32_key_t key = {{(uint32_t)seed, (uint32_t)(seed >> 32)}};
    double drawn[3 * TW_BLOCK];
    tw_random_block(seed, 7, first, 3, drawn);
    for (uint32_t input = 0; input < 3; input++) {
        for (uint64_t i = 0; i < TW_BLOCK; i++) {
            const philox4x32_ctr_t counter = {
                {(uint32_t)(first + i), (uint32_t)((first + i) >> 32), input / 2, 7}};
            const philox4x32_ctr_t words = philox4x32(counter, key);
            const uint64_t bits = (uint64_t)words.v[input % 2 ? 2 : 0] << 32 | words.v[input % 2 ? 3 : 1];
            const double tail = ((double)(bits << 1 >> 12) + 0.5) * 0x1p-53;
            NEAR(drawn[input * TW_BLOCK + i], bits >> 63 ? -tail : tail, 0);
        }
    }
}

static double bowl(const double *x, void *centre) {
    return cosh(*x - *(double *)centre);
}

TEST(the_line_search_finds_minima_inside_and_on_the_bounds) {
    for (int round = 0; round < 500; round++) {
        double centre = 14 * uniform() - 2;
        double best = 0;
        const double start = 10 * uniform();
        tw_minimise_line(bowl, &centre, (tw_interval){0, 10}, (double[]){start - 0.1, start, start + 0.1},
                         &best);
        NEAR(best, fmin(fmax(centre, 0), 10), 3e-5);
    }
}

typedef struct {
    double centre;
    int calls;
} counted_bowl;

static double lopsided_bowl(const double *x, void *context) {
    counted_bowl *own = context;
    own->calls++;
    return exp(*x - own->centre) - (*x - own->centre);
}

TEST(a_ceiling_shortens_only_the_searches_that_cannot_get_below_it) {
    const tw_interval bounds = {0, 10};
    counted_bowl plain = {0};
    counted_bowl hopeless = {0};
    for (int round = 0; round < 500; round++) {
        counted_bowl close = {.centre = plain.centre = hopeless.centre = 12 * uniform() - 1};
        const double start = close.centre + (round % 2 ? 0.1 : 3) * normal();
        const double guesses[] = {start - 0.1, start, start + 0.1};
        double places[2];
        const double least = tw_minimise_line(lopsided_bowl, &plain, bounds, guesses, &places[0]);
        NEAR(tw_minimise_line_below(lopsided_bowl, &close, bounds, guesses, least + 1e-12, &places[1]), least,
             0);
        NEAR(places[1], places[0], 0);
        assert_true(tw_minimise_line_below(lopsided_bowl, &hopeless, bounds, guesses, least - 1,
                                           &places[1]) >= least);
    }
    assert_true(hopeless.calls < 0.7 * plain.calls);
}

static int by_key_and_index(const void *a, const void *b) {
    const tw_keyed *x = a;
    const tw_keyed *y = b;
    return x->key != y->key ? (x->key > y->key) - (x->key < y->key)
                            : (x->index > y->index) - (x->index < y->index);
}

static double key_of_kind(size_t kind) {
    static const double odd[] = {0.0, -0.0, INFINITY, -INFINITY, DBL_MAX, DBL_TRUE_MIN, -DBL_TRUE_MIN, 1, -1};
    const double keys[] = {normal(), copysign(exp(200 * normal()), normal()),
                           -1e6 + round(20 * normal()), /* alike in their leading digits */
                           uniform() < 0.95 ? 0 : exp(normal()), odd[(size_t)(uniform() * 9)]};
    return keys[kind];
}

TEST(the_keyed_sort_is_stable_and_matches_qsort) {
    static const size_t lengths[] = {1, 63, 64, 65, 612, 5000};
    for (size_t k = 0; k < 5 * TW_COUNT(lengths); k++) {
        const size_t count = lengths[k / 5];
        tw_keyed *items = TW_NEW(&arena, tw_keyed, 2 * count);
        for (size_t i = 0; i < count; i++)
            items[i] = (tw_keyed){key_of_kind(k % 5), i};
        tw_keyed *expected = TW_COPY(&arena, items, count);
        qsort(expected, count, sizeof *expected, by_key_and_index);
        tw_sort_keyed(items, count);
        assert_memory_equal(items, expected, count * sizeof *items);
    }
}

static double inverse_root(double x, void *context) {
    (void)context;
    return 1 / sqrt(x);
}

TEST(quadrature_matches_closed_forms) {
    NEAR(tw_integrate(inverse_root, NULL, 0, 1), 2, 1e-10);
    double nodes[35];
    double weights[35];
    tw_gauss_legendre(35, nodes, weights);
    for (int power = 0; power < 70; power++) {
        double sum = 0;
        for (size_t i = 0; i < 35; i++)
            sum += weights[i] * pow(nodes[i], power);
        NEAR(sum, 1.0 / (power + 1), 1e-14);
    }
}

TEST(printed_numbers_read_back_exactly) {
    for (int round = 0; round < 20000; round++) {
        const double value = normal() * exp2(600 * uniform() - 300);
        NEAR(strtod(tw_format_number(value).text, NULL), value, 0);
    }
    assert_string_equal(tw_format_number(0.995).text, "0.995");
    assert_string_equal(tw_format_number(0.9999999999999999).text, "0.9999999999999999");
    assert_string_equal(tw_format_number(9007199254740991.0).text, "9007199254740991");
}

MAIN(CASE(a_ceiling_shortens_only_the_searches_that_cannot_get_below_it),
     CASE(the_keyed_sort_is_stable_and_matches_qsort), CASE(exp_and_log_match_libm),
     CASE(normal_scores_match_gsl_in_both_tails), CASE(uniforms_are_philox_by_seed_stream_sample_and_input),
     CASE(the_line_search_finds_minima_inside_and_on_the_bounds), CASE(quadrature_matches_closed_forms),
     CASE(printed_numbers_read_back_exactly))
