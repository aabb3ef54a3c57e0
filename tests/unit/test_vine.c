#include "core/copula/measures.h"
#include "core/dependence/vine/fit.h"
#include "server/formats/json/vine_file.h"
#include "tests/unit/support.h"

static const char *const names[] = {"a", "b", "c", "d", "e", "f", "g", "h", "i", "j", "k", "l"};
static const char *const structures[] = {"dissmann", "fit", "kurowicka", "c_vine", "d_vine", "network"};

TEST(the_six_variable_vines_match_mpmath) {
    static const char *const stems[] = {"tests/data/vine6", "tests/data/vine6_trunc2"};
    for (size_t k = 0; k < TW_COUNT(stems); k++) {
        cJSON *file = NULL;
        tw_vine vine;
        OK(tw_json_parse(read_file(tw_arena_format(&arena, "%s.json", stems[k])), &file, &error));
        OK(tw_vinecopulib_read(file, &arena, &vine, &error));
        const tw_table densities = read_table(tw_arena_format(&arena, "%s_logpdf.csv", stems[k]));
        const tw_table transforms = read_table(tw_arena_format(&arena, "%s_invrosenblatt.csv", stems[k]));
        const tw_matrix u = tw_matrix_new(&arena, 50, 6);
        double inputs[6 * TW_BLOCK];
        double uniforms[6 * TW_BLOCK];
        double log_density[50];
        for (size_t i = 0; i < 6 * TW_BLOCK; i++) {
            tw_column(&u, i / TW_BLOCK)[i % TW_BLOCK % 50] =
                tw_fold(number_at(&densities, i % TW_BLOCK % 50, i / TW_BLOCK));
            inputs[i] = tw_fold(number_at(&transforms, i % TW_BLOCK % 50, i / TW_BLOCK));
        }
        const tw_dependence *dependence = NULL;
        OK(tw_vine_log_density(&vine, &u, &arena, log_density, &error));
        OK(tw_vine_dependence(&vine, &arena, &dependence, &error));
        dependence->transform(dependence, inputs,
                              TW_NEW(&arena, double, dependence->scratch_blocks *TW_BLOCK), uniforms);
        for (size_t row = 0; row < 50; row++) {
            NEAR(log_density[row], number_at(&densities, row, 6), 1e-9);
            for (size_t j = 0; j < 6; j++)
                NEAR(tw_unfold(uniforms[j * TW_BLOCK + row]), number_at(&transforms, row, 6 + j), 1e-11);
        }
    }
}

/* Adds each variable to the vine on the later ones, choosing at random between the two partners that the
 * proximity condition offers. Every regular vine can come out of this. */
static void shuffle_structure(tw_vine *vine) {
    const size_t dimension = vine->dimension;
    for (size_t column = 0; column < dimension; column++) {
        const size_t other = tw_random_below(&generator, column + 1);
        vine->order[column] = vine->order[other];
        vine->order[other] = column;
    }
    for (size_t column = dimension - 1; column-- > 0;) {
        bool taken[TW_COUNT(names)] = {0};
        size_t first = column + 1;
        for (size_t tree = dimension - 1 - column; tree-- > 0;) {
            while (taken[first])
                first++;
            const size_t partner = tree > 0 && uniform() < 0.5 ? vine->trees[tree - 1][first].partner : first;
            vine->trees[tree][column].partner = partner;
            taken[partner] = true;
        }
    }
}

/* Dependence weakens from tree to tree, as the selection assumes. */
static tw_vine random_vine(size_t dimension, size_t depth) {
    static const char *const families[] = {"gaussian", "clayton", "gumbel", "frank", "joe"};
    static const double strengths[] = {0.62, 0.33, 0.18};
    tw_vine vine;
    OK(tw_vine_new(dimension, dimension - 1, &arena, &vine, &error));
    shuffle_structure(&vine);
    vine.depth = depth < dimension ? depth : dimension - 1;
    for (size_t tree = 0; tree < vine.depth; tree++) {
        for (size_t column = 0; column + 1 + tree < dimension; column++) {
            tw_pair *pair = &vine.trees[tree][column].fit.pair;
            pair->family = tw_family_named(families[tw_random_below(&generator, TW_COUNT(families))]);
            pair->rotation = pair->family->rotates ? 90 * (int)tw_random_below(&generator, 4) : 0;
            const bool negative = pair->family->rotates ? pair->rotation % 180 != 0 : uniform() < 0.5;
            OK(tw_pair_from_tau(pair, (negative ? -1 : 1) * strengths[tree] * (0.9 + 0.2 * uniform()),
                                &error));
        }
    }
    OK(tw_vine_check(&vine, &arena, &error));
    return vine;
}

static tw_matrix draw(const tw_vine *vine, size_t rows) {
    const tw_dependence *dependence = NULL;
    OK(tw_vine_dependence(vine, &arena, &dependence, &error));
    return draw_uniforms(dependence, rows, tw_random_below(&generator, 1000000));
}

static tw_vine fit(const tw_matrix *data, tw_vine_options options, tw_vine_report *report) {
    tw_vine vine;
    options.names = names;
    OK(tw_vine_fit(data, &options, &TW_SERIAL, &arena, &vine, report, &warnings, &error));
    OK(tw_vine_check(&vine, &arena, &error));
    return vine;
}

static double loglik_of(const tw_vine *vine, const tw_matrix *data) {
    const tw_matrix u = tw_matrix_new(&arena, data->rows, data->columns);
    for (size_t column = 0; column < data->columns; column++) {
        tw_ranks ranks;
        tw_margin margin;
        OK(tw_rank(tw_column(data, column), data->rows, &arena, &ranks, &error));
        OK(tw_margin_from_ranks(&ranks, &arena, &margin, &error));
        memcpy(tw_column(&u, column), margin.high, data->rows * sizeof(double));
    }
    double *terms = TW_NEW(&arena, double, data->rows);
    double total = 0;
    OK(tw_vine_log_density(vine, &u, &arena, terms, &error));
    for (size_t row = 0; row < data->rows; row++)
        total += terms[row];
    return total;
}

static size_t degree(const tw_vine *vine, size_t column) {
    size_t edges = 0;
    for (size_t other = 0; other + 1 < vine->dimension; other++)
        edges += other == column || vine->trees[0][other].partner == column;
    return edges;
}

static void check_shape(const tw_vine *vine, const char *structure, const size_t *downstream) {
    size_t most = 0;
    for (size_t column = 0; column < vine->dimension; column++)
        most = degree(vine, column) > most ? degree(vine, column) : most;
    if (strcmp(structure, "c_vine") == 0)
        assert_int_equal(most, vine->dimension - 1);
    if (strcmp(structure, "d_vine") == 0)
        assert_true(most <= 2);
    for (size_t column = 0; strcmp(structure, "network") == 0 && column + 1 < vine->dimension; column++) {
        const size_t a = vine->order[column];
        const size_t b = vine->order[vine->trees[0][column].partner];
        assert_true(downstream[a] == b || downstream[b] == a);
    }
}

/* The density of the assembled vine must give back the sum of the pairs' fits: that holds only if every edge
 * kept its arguments, its orientation and its conditioning set. */
TEST(every_structure_gives_a_regular_vine_with_the_likelihood_that_it_reports) {
    for (size_t round = 0; round < 120; round++) {
        const size_t dimension = 2 + tw_random_below(&generator, 9);
        const tw_vine truth = random_vine(dimension, 3);
        const tw_matrix data = draw(&truth, 150);
        size_t downstream[TW_COUNT(names)] = {SIZE_MAX};
        for (size_t i = 1; i < dimension; i++)
            downstream[i] = tw_random_below(&generator, i);
        tw_vine_options options = tw_vine_defaults();
        options.structure = tw_vine_structure_named(structures[round % 6]);
        options.most_trees = 1 + tw_random_below(&generator, dimension);
        options.clusters = round < 60 ? 1 : 1 + tw_random_below(&generator, dimension);
        options.link_clusters = uniform() < 0.5;
        options.downstream = downstream;
        tw_vine_report report;
        const tw_vine vine = fit(&data, options, &report);
        NEAR(loglik_of(&vine, &data), tw_vine_loglik(&vine), 1e-7);
        if (options.clusters == 1)
            check_shape(&vine, structures[round % 6], downstream);
        assert_int_equal(report.link_count, options.link_clusters ? options.clusters - 1 : 0);
        tw_vine copy;
        OK(tw_vinecopulib_read(tw_vinecopulib_write(&vine, names, 150), &arena, &copy, &error));
        NEAR(loglik_of(&copy, &data), loglik_of(&vine, &data), 0);
        OK(tw_vine_restore(tw_vine_save(&vine), &arena, &copy, &error));
        NEAR(loglik_of(&copy, &data), loglik_of(&vine, &data), 0);
    }
}

/* Every pair is lopsided, so a slip in the order of its arguments changes the density. */
static tw_vine random_tawn_vine(size_t dimension) {
    tw_vine vine = random_vine(dimension, 3);
    for (size_t column = 0; column < dimension; column++) {
        for (size_t tree = 0; tree < tw_vine_height(&vine, column); tree++) {
            tw_pair *pair = &vine.trees[tree][column].fit.pair;
            *pair = (tw_pair){tw_family_named("tawn"),
                              90 * (int)tw_random_below(&generator, 4),
                              {0.4 + 0.2 * uniform(), 0.95, 1 + 4 / (1 + (double)tree)}};
            *pair = uniform() < 0.5 ? *pair : tw_pair_mirrored(pair);
        }
    }
    return vine;
}

TEST(tawn_pairs_keep_their_sides_through_fits_links_files_and_reordering) {
    for (size_t round = 0; round < 12; round++) {
        const size_t dimension = 4 + round % 3;
        const tw_vine truth = random_tawn_vine(dimension);
        const tw_matrix data = draw(&truth, 150);
        tw_vine_options options = tw_vine_defaults();
        for (size_t i = 0; i < TW_FAMILY_COUNT; i++)
            options.pairs.rotations[i] = tw_family_at(i)->asymmetric ? 0xf : 0;
        options.structure = tw_vine_structure_named(structures[round % 5]);
        options.clusters = 1 + round % 2;
        options.link_clusters = true;
        tw_vine_report report;
        const tw_vine vine = fit(&data, options, &report);
        const double loglik = loglik_of(&vine, &data);
        assert_true(loglik > 50);
        NEAR(loglik, tw_vine_loglik(&vine), 1e-7);
        tw_vine copy;
        OK(tw_vinecopulib_read(tw_vinecopulib_write(&vine, names, 150), &arena, &copy, &error));
        NEAR(loglik_of(&copy, &data), loglik, 0);
        OK(tw_vine_restore(tw_vine_save(&vine), &arena, &copy, &error));
        NEAR(loglik_of(&copy, &data), loglik, 0);
        for (size_t last = 0; last < dimension; last++) {
            OK(tw_vine_ending_in(&vine, last, &arena, &copy, &error));
            NEAR(loglik_of(&copy, &data), loglik, 1e-7);
        }
    }
}

/* The density of a draw is one over the Jacobian of the transform, which is triangular. */
TEST(a_tawn_vine_is_drawn_from_its_own_density) {
    enum {
        SITES = 5
    };
    const double step = 1e-7;
    for (size_t round = 0; round < 40; round++) {
        const tw_vine vine = random_tawn_vine(SITES);
        const tw_dependence *dependence = NULL;
        double inputs[SITES][TW_BLOCK];
        double drawn[SITES][TW_BLOCK];
        for (size_t site = 0; site < SITES; site++) {
            const double input = 0.05 + 0.9 * uniform();
            for (size_t i = 0; i < TW_BLOCK; i++)
                inputs[site][i] = tw_fold(input + (i == site ? step : 0));
        }
        OK(tw_vine_dependence(&vine, &arena, &dependence, &error));
        dependence->transform(dependence, (double *)inputs,
                              TW_NEW(&arena, double, dependence->scratch_blocks *TW_BLOCK), (double *)drawn);
        const tw_matrix point = tw_matrix_new(&arena, 1, SITES);
        double expected = 0;
        for (size_t site = 0; site < SITES; site++) {
            *tw_column(&point, site) = drawn[site][SITES];
            expected -= log((drawn[site][site] - drawn[site][SITES]) / step);
        }
        double log_density = 0;
        OK(tw_vine_log_density(&vine, &point, &arena, &log_density, &error));
        NEAR(log_density, expected, 1e-4);
    }
}

/* In a Markov chain, every partial correlation beyond the neighbours is zero, and those must go to the top.
 */
TEST(kurowicka_leaves_the_neighbours_of_a_chain_for_the_lowest_trees) {
    const tw_matrix data = tw_matrix_new(&arena, 4000, 4);
    for (size_t i = 0; i < data.rows * data.columns; i++)
        data.values[i] = normal() + (i < data.rows ? 0 : data.values[i - data.rows]);
    tw_vine_options options = tw_vine_defaults();
    options.structure = tw_vine_structure_named("kurowicka");
    tw_vine_report report;
    const tw_vine vine = fit(&data, options, &report);
    NEAR(tw_pair_tau(&vine.trees[2][0].fit.pair), 0, 0.03);
    assert_true(labs((long)vine.order[0] - (long)vine.order[vine.trees[2][0].partner]) > 1);
}

/* The truth is a D-vine, which its first tree fixes, so that only the level is left to find. On a wrong
 * structure, more trees really are needed. */
TEST(truncation_methods_find_about_the_right_level) {
    static const char *const methods[] = {"vuong_forward", "vuong_backward", "mbic", "dag"};
    enum {
        VINES = 8,
        DIMENSION = 8
    };
    for (size_t depth = 1; depth <= 3; depth++) {
        double found[TW_COUNT(methods)] = {0};
        for (int round = 0; round < VINES; round++) {
            const tw_vine truth = random_vine(DIMENSION, depth);
            size_t downstream[DIMENSION];
            for (size_t column = 0; column < DIMENSION; column++) {
                downstream[truth.order[column]] = column + 1 < DIMENSION ? truth.order[column + 1] : SIZE_MAX;
                for (size_t tree = 0; tree < tw_vine_height(&truth, column); tree++)
                    truth.trees[tree][column].partner = column + 1 + tree;
            }
            const tw_matrix data = draw(&truth, 600);
            for (size_t m = 0; m < TW_COUNT(methods); m++) {
                tw_vine_options options = tw_vine_defaults();
                options.structure = tw_vine_structure_named("network");
                options.downstream = downstream;
                options.truncation = tw_vine_truncation_named(methods[m]);
                tw_vine_report report;
                const size_t level = fit(&data, options, &report).depth;
                assert_true(level >= depth);
                found[m] += (double)level / VINES;
            }
        }
        NEAR(found[0], (double)depth, 0.25);
        NEAR(found[1], (double)depth, 0.25);
        NEAR(found[2], (double)depth, 0.75);
        NEAR(found[3], (double)depth,
             1.5); /* a Gaussian network spends parents on pairs that are not Gaussian */
    }
}

TEST(the_order_of_the_rows_changes_no_bit_of_a_fit) {
    const tw_vine truth = random_vine(6, 2);
    const tw_matrix data = draw(&truth, 200);
    const tw_matrix reversed = tw_matrix_new(&arena, 200, 6);
    for (size_t i = 0; i < data.rows * data.columns; i++) {
        data.values[i] = uniform() < 0.05 ? NAN : round(30 * data.values[i]);
        reversed.values[i / 200 * 200 + 199 - i % 200] = data.values[i];
    }
    tw_vine_report report;
    const tw_vine one = fit(&data, tw_vine_defaults(), &report);
    const tw_vine other = fit(&reversed, tw_vine_defaults(), &report);
    assert_string_equal(tw_json_print(tw_vine_save(&one)), tw_json_print(tw_vine_save(&other)));
}

TEST(a_broken_proximity_condition_is_refused) {
    tw_vine vine;
    OK(tw_vine_new(4, 2, &arena, &vine, &error));
    for (size_t column = 0; column < 4; column++) {
        vine.order[column] = column;
        for (size_t tree = 0; tree < tw_vine_height(&vine, column); tree++)
            vine.trees[tree][column].partner = column + 1 + tree;
    }
    OK(tw_vine_check(&vine, &arena, &error));
    vine.trees[1][0].partner = 3; /* 1 and 3 are no edge of the path 0-1-2-3 */
    assert_int_equal(tw_vine_check(&vine, &arena, &error), TW_INVALID);
}

MAIN(CASE(the_six_variable_vines_match_mpmath),
     CASE(tawn_pairs_keep_their_sides_through_fits_links_files_and_reordering),
     CASE(a_tawn_vine_is_drawn_from_its_own_density),
     CASE(every_structure_gives_a_regular_vine_with_the_likelihood_that_it_reports),
     CASE(kurowicka_leaves_the_neighbours_of_a_chain_for_the_lowest_trees),
     CASE(truncation_methods_find_about_the_right_level), CASE(the_order_of_the_rows_changes_no_bit_of_a_fit),
     CASE(a_broken_proximity_condition_is_refused))
