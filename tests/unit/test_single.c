/* Single precision against double, which test_pairs.c holds to mpmath. */
#include "core/copula/pair.h"
#include "core/dependence/given.h"
#include "core/dependence/hubs.h"
#include "tests/unit/support.h"

static const char *const served[] = {"gaussian", "student", "clayton", "gumbel", "frank", "joe"};

/* On a bound a third of the time, and otherwise anywhere between, with weak dependence favoured. */
static tw_pair random_pair(const tw_family *family) {
    tw_pair pair = {family, family->rotates ? 90 * (int)tw_random_below(&generator, 4) : 0, {0}};
    for (size_t k = 0; k < family->parameter_count; k++) {
        const double share = uniform() < 0.33 ? round(uniform()) : pow(uniform(), family->rotates ? 6 : 1);
        const tw_interval range = family->bounds[k];
        pair.parameters[k] = fmin(range.low + share * (range.high - range.low), range.high);
    }
    return pair;
}

/* Out to a tail of 2^-depth. */
static void fill(double *block, double depth) {
    for (size_t i = 0; i < TW_BLOCK; i++) {
        const double tail = uniform() < 0.5 ? 0.5 * uniform() : exp2(-1 - (depth - 1) * uniform());
        block[i] = uniform() < 0.5 ? tail : -tail;
    }
}

/* As a share of the chance in the nearer tail. */
static double miss(double got, double expected) {
    return fabs(got * expected > 0 ? got - expected : tw_unfold(got) - tw_unfold(expected)) / fabs(expected);
}

/* Adds how far the exact results move with the last few bits of a float in q, and the reverse one with those
 * of v. That counts only where a result hangs on them, as when Student's huge terms cancel. */
static void add_slack(const tw_pair *pair, double in[2][TW_BLOCK], double exact[2][TW_BLOCK],
                      double slack[2][TW_BLOCK]) {
    const tw_pair swapped = tw_pair_swapped(pair);
    double moved[3][TW_BLOCK];
    for (size_t i = 0; i < TW_BLOCK; i++) {
        moved[0][i] = in[1][i] * (1 - 8e-6);
        moved[2][i] = exact[0][i] * (1 - 8e-6);
    }
    tw_pair_inverse_h(pair, TW_BLOCK, in[0], moved[0], moved[0], moved[1]);
    tw_pair_h(&swapped, TW_BLOCK, moved[2], in[0], moved[2]);
    for (size_t k = 0; k < 3; k++)
        for (size_t i = 0; i < TW_BLOCK; i++)
            slack[k > 0][i] += miss(moved[k][i], exact[k > 0][i]);
}

TEST(floats_keep_both_tails_for_any_parameters_of_a_fit) {
    for (size_t round = 0; round < 200 * TW_COUNT(served); round++) {
        const tw_pair pair = random_pair(tw_family_named(served[round % TW_COUNT(served)]));
        double in[2][TW_BLOCK];
        double got[2][TW_BLOCK];
        double expected[2][TW_BLOCK];
        fill(in[0], 26);
        fill(in[1], 26);
        assert_true(tw_pair_has_single(&pair));
        tw_pair_draw(&pair, true, in[0], in[1], got[0], got[1]);
        tw_pair_inverse_h(&pair, TW_BLOCK, in[0], in[1], expected[0], expected[1]);
        assert_memory_not_equal(got, expected, sizeof got);
        double slack[2][TW_BLOCK] = {0};
        if (pair.family == tw_family_named("student"))
            add_slack(&pair, in, expected, slack);
        for (size_t k = 0; k < 2 * TW_BLOCK; k++) {
            const size_t side = k / TW_BLOCK;
            const size_t i = k % TW_BLOCK;
            REQUIRE(got[side][i] > -0.5 && got[side][i] <= 0.5 && fabs(got[side][i]) >= TW_TINY &&
                        miss(got[side][i], expected[side][i]) < 3e-5 + slack[side][i],
                    "%s %d (%.17g, %.17g) at u %.17g, q %.17g: result %zu is %.17g, not %.17g",
                    pair.family->name, pair.rotation, pair.parameters[0], pair.parameters[1], in[0][i],
                    in[1][i], side, got[side][i], expected[side][i]);
        }
    }
}

TEST(a_point_too_far_out_is_drawn_in_double_and_leaves_its_neighbours_alone) {
    for (size_t round = 0; round < 10 * TW_COUNT(served); round++) {
        const tw_pair pair = random_pair(tw_family_named(served[round % TW_COUNT(served)]));
        double in[2][TW_BLOCK];
        double before[2][TW_BLOCK];
        double exact[2][TW_BLOCK];
        fill(in[0], 20);
        fill(in[1], 20);
        tw_pair_draw(&pair, true, in[0], in[1], before[0], before[1]);
        for (size_t i = 0; i < TW_BLOCK; i += 5)
            in[i % 2][i] = copysign(exp2(-24.1 - 75 * uniform()), in[i % 2][i]);
        tw_pair_inverse_h(&pair, TW_BLOCK, in[0], in[1], exact[0], exact[1]);
        tw_pair_draw(&pair, true, in[0], in[1], in[0], in[1]); /* in place, as a vine may */
        for (size_t side = 0; side < 2; side++)
            for (size_t i = 0; i < TW_BLOCK; i++)
                NEAR(in[side][i], (i % 5 == 0 ? exact : before)[side][i], 0);
    }
}

TEST(other_families_and_stronger_pairs_stay_in_double) {
    const tw_pair pairs[] = {tw_pair_independence(),
                             random_pair(tw_family_named("bb1")),
                             random_pair(tw_family_named("bb6")),
                             random_pair(tw_family_named("bb7")),
                             random_pair(tw_family_named("bb8")),
                             random_pair(tw_family_named("tawn")),
                             {tw_family_named("gaussian"), 0, {1}},
                             {tw_family_named("frank"), 0, {-36}},
                             {tw_family_named("joe"), 90, {200}}};
    for (const tw_pair *pair = pairs; pair < pairs + TW_COUNT(pairs); pair++) {
        double in[2][TW_BLOCK];
        double got[2][TW_BLOCK];
        fill(in[0], 20);
        fill(in[1], 20);
        tw_pair_draw(pair, true, in[0], in[1], got[0], got[1]);
        tw_pair_inverse_h(pair, TW_BLOCK, in[0], in[1], in[0], in[1]);
        assert_memory_equal(got, in, sizeof got);
        const tw_tree_node nodes[] = {{SIZE_MAX, {.pair = pairs[0]}}, {0, {.pair = *pair}}};
        const tw_dependence *hub = NULL;
        OK(tw_tree_dependence(nodes, 2, 2, &arena, &hub, &error));
        assert_null(hub->transform_single);
    }
}

/* Rounding must not lift the given event over a protection standard of just its return period. */
TEST(a_given_site_keeps_its_exact_chance) {
    const tw_tree_node nodes[] = {{SIZE_MAX, {.pair = tw_pair_independence()}},
                                  {0, {.pair = {tw_family_named("gumbel"), 0, {2}}}}};
    const tw_dependence *hub = NULL;
    const tw_dependence *given = NULL;
    OK(tw_tree_dependence(nodes, 2, 2, &arena, &hub, &error));
    OK(tw_given_dependence(hub, (tw_condition){.site = 1, .chance = 0.01}, &arena, &given, &error));
    double inputs[2 * TW_BLOCK];
    double uniforms[2][2 * TW_BLOCK];
    tw_random_block(1, 0, 0, 2, inputs);
    for (size_t single = 0; single < 2; single++)
        tw_transform(given, single, inputs, TW_NEW(&arena, double, given->scratch_blocks *TW_BLOCK),
                     uniforms[single]);
    assert_memory_not_equal(uniforms[0], uniforms[1], sizeof inputs);
    for (size_t i = 0; i < TW_BLOCK; i++) {
        NEAR(miss(uniforms[1][i], uniforms[0][i]), 0, 1e-5);
        NEAR(uniforms[1][TW_BLOCK + i], -0.01, 0);
    }
}

MAIN(CASE(floats_keep_both_tails_for_any_parameters_of_a_fit),
     CASE(a_point_too_far_out_is_drawn_in_double_and_leaves_its_neighbours_alone),
     CASE(other_families_and_stronger_pairs_stay_in_double), CASE(a_given_site_keeps_its_exact_chance))
