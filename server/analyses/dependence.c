#include <math.h>

#include "core/stats/association.h"
#include "server/analyses/distances.h"

enum {
    MOST_SERIES = 2000,
    MOST_SERIES_AS_CSV = 1000
};

static const char *const measure_names[TW_ASSOCIATIONS] = {"kendall", "spearman", "lower_tail", "upper_tail",
                                                           "shared_rows"};
static const char *const interval_names[TW_SHARED_ROWS] = {"kendall_ci", "spearman_ci", "lower_tail_ci",
                                                           "upper_tail_ci"};

static tw_status put_ranks(const tw_ranks ranks[2], tw_arena *arena, cJSON *list, tw_error *error) {
    const tw_matrix uniforms = tw_matrix_new(arena, ranks->rows, 2);
    TW_CHECK_MEMORY(arena, error);
    for (size_t i = 0; i < 2; i++)
        tw_pseudo_observations(&ranks[i], &ranks[1 - i], tw_column(&uniforms, i));
    for (size_t row = 0; row < uniforms.rows; row++) {
        const double point[2] = {tw_column(&uniforms, 0)[row], tw_column(&uniforms, 1)[row]};
        if (!isnan(point[0]) && !isnan(point[1]))
            tw_put_numbers(list, NULL, point, 2);
    }
    return TW_OK;
}

static tw_status describe_two(const tw_inputs *inputs, const cJSON *request, const tw_ranks ranks[2],
                              double *const matrices[], cJSON *pair, tw_error *error) {
    uint32_t *scratch = TW_NEW(inputs->arena, uint32_t, tw_kendall_scratch(ranks->rows));
    TW_CHECK_MEMORY(inputs->arena, error);
    const tw_concordance concordance = tw_kendall(&ranks[0], &ranks[1], scratch);
    const double rows = (double)concordance.rows;
    if (rows < 3)
        return TW_FAIL(error, TW_INVALID, "too_few_rows",
                       "the two series share %.0f rows; at least 3 are needed; annual peaks pair with "
                       "\"block_maxima\": \"year\"",
                       rows);
    tw_pair_bootstrap bootstrap;
    const tw_runner runner = tw_runner_part(inputs->runner, 0.1, 1);
    TW_TRY(tw_bootstrap_pair(
        ranks, tw_get_number(request, "tail_level"), (size_t)tw_get_number(request, "bootstrap"),
        (uint64_t)tw_get_number(request, "seed"), &runner, inputs->arena, &bootstrap, error));
    tw_put_number(pair, "concordant", concordance.concordant);
    tw_put_number(pair, "discordant", concordance.discordant);
    tw_put_number(pair, "tied", rows * (rows - 1) / 2 - concordance.concordant - concordance.discordant);
    for (size_t m = 0; m < TW_SHARED_ROWS; m++) {
        tw_put_number(pair, measure_names[m], matrices[m][1]);
        tw_put_interval(pair, interval_names[m], bootstrap.intervals[m].low, bootstrap.intervals[m].high);
    }
    const double z = isnan(concordance.tau) ? NAN : concordance.z;
    cJSON *independence = tw_put_object(pair, "independence_test");
    tw_put_number(independence, "statistic", z);
    tw_put_number(independence, "p_value", tw_two_sided_p(z));
    tw_put_number(independence, "p_value_positive", 0.5 * erfc(z * M_SQRT1_2));
    cJSON *quadrant = tw_put_object(pair, "quadrant_dependence_test");
    tw_put_number(quadrant, "statistic", bootstrap.quadrant_statistic);
    tw_put_number(quadrant, "p_value", bootstrap.quadrant_p);
    return tw_get_flag(request, "ranks") ? put_ranks(ranks, inputs->arena, tw_put_array(pair, "ranks"), error)
                                         : TW_OK;
}

static void list_pairs(const tw_series *series, double *const matrices[], const double *km, cJSON *pairs) {
    const size_t count = series->values.columns;
    for (size_t a = 0; a < count; a++) {
        for (size_t b = a + 1; b < count; b++) {
            cJSON *pair = tw_put_object(pairs, NULL);
            tw_put_text(pair, "first", series->names[a]);
            tw_put_text(pair, "second", series->names[b]);
            for (size_t m = 0; m < TW_ASSOCIATIONS; m++)
                tw_put_number(pair, measure_names[m], matrices[m][a * count + b]);
            tw_put_number(pair, "information_distance", 1 - fabs(matrices[TW_KENDALL][a * count + b]));
            if (km)
                tw_put_number(pair, "km", km[a * count + b]);
        }
    }
}

tw_status tw_analyse_dependence(const tw_inputs *inputs, const cJSON *request, bool csv, cJSON *document,
                                tw_error *error) {
    tw_series series;
    TW_TRY(tw_analysis_series(inputs, request, 2, &series, document, error));
    const size_t count = series.values.columns;
    if (count > (csv ? MOST_SERIES_AS_CSV : MOST_SERIES))
        return TW_FAIL(error, TW_INVALID, "too_many_sites",
                       "there are %zu series; choose at most %d with 'sites', or %d for CSV", count,
                       MOST_SERIES, MOST_SERIES_AS_CSV);
    if (tw_get_flag(request, "ranks") && (count != 2 || csv))
        return TW_FAIL(error, TW_INVALID, "conflicting_fields",
                       "'ranks' needs exactly two series in 'sites', and an answer in JSON");
    if (tw_get(request, "bins") && (!tw_get(request, "positions") || csv))
        return TW_FAIL(error, TW_INVALID, "conflicting_fields",
                       "'bins' needs 'positions', and an answer in JSON");
    double *km = NULL;
    TW_TRY(tw_series_distances(inputs, request, &series, &km, error));
    tw_ranks *ranks = TW_NEW(inputs->arena, tw_ranks, count);
    double *distance = TW_NEW(inputs->arena, double, count *count);
    TW_CHECK_MEMORY(inputs->arena, error);
    tw_listing constant = {0};
    tw_listing gaps = {0};
    for (size_t i = 0; i < count; i++) {
        TW_TRY(tw_rank(tw_column(&series.values, i), series.values.rows, inputs->arena, &ranks[i], error));
        if (ranks[i].levels < 2)
            tw_listing_add(&constant, "%s", series.names[i]);
        if (ranks[i].present < ranks[i].rows)
            tw_listing_add(&gaps, "%s (%zu)", series.names[i], ranks[i].rows - ranks[i].present);
    }
    tw_warn_listing(inputs->warnings, "constant_column",
                    "these series are constant or empty, so their measures are null", &constant);
    tw_warn_listing(inputs->warnings, "missing_values",
                    "these series have missing values, so each pair uses the rows that both have", &gaps);
    double *matrices[TW_ASSOCIATIONS];
    const tw_runner runner = tw_runner_part(inputs->runner, 0, count == 2 ? 0.1 : 1);
    TW_TRY(tw_association_matrices(ranks, count, tw_get_number(request, "tail_level"), &runner, inputs->arena,
                                   matrices, error));
    if (csv) {
        list_pairs(&series, matrices, km, tw_put_array(document, "pairs"));
        return TW_OK;
    }
    tw_put_copy(document, "tail_level", tw_get(request, "tail_level"));
    for (size_t m = 0; m < TW_ASSOCIATIONS; m++)
        tw_put_matrix(document, measure_names[m], matrices[m], count, count);
    for (size_t i = 0; i < count * count; i++)
        distance[i] = 1 - fabs(matrices[TW_KENDALL][i]);
    tw_put_matrix(document, "information_distance", distance, count, count);
    if (km) {
        tw_put_matrix(document, "km", km, count, count);
        TW_TRY(
            tw_put_by_distance(request, km, count, matrices, measure_names, TW_SHARED_ROWS, document, error));
    }
    return count == 2 ? describe_two(inputs, request, ranks, matrices, tw_put_object(document, "pair"), error)
                      : TW_OK;
}
