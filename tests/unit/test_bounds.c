/* The rearrangement algorithm on exact distributions, against closed forms. */
#include "core/risk/bounds.h"
#include "tests/unit/support.h"

/* Pareto margins have F(x) = 1 - (1 + x)^-2, in slices whose chances grow by 0.05%. */
static tw_distribution pareto(void) {
    const size_t count = 60000;
    const double samples = 1e15;
    tw_slice *slices = TW_NEW(&arena, tw_slice, count);
    double above = 0;
    for (size_t i = 0; i < count; i++) {
        const double to_here = exp(-0.0005 * (double)(count - 1 - i));
        const double weight = samples * (to_here - above);
        slices[i] =
            (tw_slice){{.value = 2 / (sqrt(to_here) + sqrt(above)) - 1}, weight, weight, samples * to_here};
        above = to_here;
    }
    return (tw_distribution){samples, 1, count, slices};
}

static tw_distribution evenly_from_zero_to(double top) {
    const size_t count = 20000;
    tw_slice *slices = TW_NEW(&arena, tw_slice, count);
    for (size_t i = 0; i < count; i++)
        slices[i] = (tw_slice){{.value = top * (1 - ((double)i + 0.5) / (double)count)}, 1, 1, (double)i + 1};
    return (tw_distribution){(double)count, 1, count, slices};
}

static tw_distribution all_or_nothing(double loss, double hits) {
    const tw_slice slices[] = {{{.value = loss}, hits, hits, hits},
                               {{.value = 0}, 1e4 - hits, 1e4 - hits, 1e4}};
    return (tw_distribution){1e4, 1, 2, TW_COPY(&arena, slices, 2)};
}

/* The first part has one distribution, and all the rest another. */
static double bound_of(tw_var_bound bound, const tw_distribution *first, const tw_distribution *rest) {
    double value = NAN;
    OK(tw_var_bound_start(&bound, &arena, &error));
    for (size_t part = 0; part < bound.parts; part++)
        tw_var_bound_set(&bound, part, part == 0 ? first : rest);
    OK(tw_var_bound_find(&bound, &TW_SERIAL, &arena, &value, &error));
    return value;
}

static double best(size_t parts, double level, const tw_distribution *first, const tw_distribution *rest) {
    return bound_of((tw_var_bound){parts, level, .worst = false}, first, rest);
}

static double worst(size_t parts, double level, const tw_distribution *first, const tw_distribution *rest) {
    return bound_of((tw_var_bound){parts, level, .worst = true}, first, rest);
}

TEST(pareto_margins_have_the_closed_forms) {
    const tw_distribution margin = pareto();
    const size_t counts[] = {2, 8, 56};
    const double levels[] = {0.99, 0.995, 0.999};
    for (size_t i = 0; i < 9; i++) {
        const size_t count = counts[i / 3];
        const double d = (double)count;
        const double level = levels[i % 3];
        const double root = sqrt(1 - level);
        const double lowest = fmax(1 / root - 1, d * (2 * (1 - root) / level - 1));
        const double highest = 2 * sqrt(d * (d - 1)) / root - d;
        NEAR(best(count, level, &margin, &margin), lowest, 0.003 * lowest);
        NEAR(worst(count, level, &margin, &margin), highest, 0.003 * highest);
    }
}

/* Three or more equal uniforms can have a constant sum. One that outweighs the others cannot be evened out.
 */
TEST(uniform_margins_have_the_closed_forms) {
    const tw_distribution small = evenly_from_zero_to(1);
    const tw_distribution large = evenly_from_zero_to(10);
    NEAR(best(3, 0.9, &small, &small), 3 * 0.45, 0.003);
    NEAR(worst(3, 0.9, &small, &small), 3 * 0.95, 0.003);
    NEAR(best(3, 0.9, &large, &small), 9, 0.001);
    NEAR(worst(3, 0.9, &large, &small), 9 + 2, 0.001);
}

/* With a chance of 0.4% each, so many parts can fill a tail of 0.5% so many times over. */
TEST(atoms_stay_whole) {
    const tw_distribution rare = all_or_nothing(7, 40);
    const tw_distribution rarer = all_or_nothing(7, 20);
    const tw_distribution common = all_or_nothing(7, 3000);
    NEAR(best(2, 0.995, &rare, &rare), 0, 0);
    NEAR(worst(2, 0.995, &rare, &rare), 7, 0);
    NEAR(worst(2, 0.995, &rarer, &rarer), 0, 0);
    NEAR(worst(9, 0.995, &rare, &rare), 7 * 7, 0);
    NEAR(best(3, 0.995, &common, &common), 7, 0);
    NEAR(best(4, 0.995, &common, &common), 14, 0);
}

TEST(a_cancelled_search_stops) {
    const tw_distribution margin = evenly_from_zero_to(1);
    tw_var_bound bound = {3, 0.9, .worst = true};
    tw_progress progress = {.cancelled = true};
    double value = 0;
    OK(tw_var_bound_start(&bound, &arena, &error));
    for (size_t part = 0; part < bound.parts; part++)
        tw_var_bound_set(&bound, part, &margin);
    assert_int_equal(
        tw_var_bound_find(&bound, &(tw_runner){.workers = 1, .progress = &progress}, &arena, &value, &error),
        TW_CANCELLED);
}

MAIN(CASE(pareto_margins_have_the_closed_forms), CASE(uniform_margins_have_the_closed_forms),
     CASE(atoms_stay_whole), CASE(a_cancelled_search_stops))
