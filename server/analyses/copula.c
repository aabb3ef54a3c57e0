/* A copula, fitted or given; and for two series, what it says about joint events. */
#include <math.h>

#include "core/copula/measures.h"
#include "core/copula/sample.h"
#include "core/copula/standard_errors.h"
#include "core/numeric/folded.h"
#include "core/numeric/sort.h"
#include "server/analyses/periods.h"
#include "server/model/dependence/joint_fits.h"
#include "server/model/dependence/pairs.h"

enum {
    MOST_CANDIDATES = 4 * TW_FAMILY_COUNT
};

typedef struct {
    const tw_copula_sample *sample;
    size_t count;
    tw_pair pairs[MOST_CANDIDATES];
    double logliks[MOST_CANDIDATES];
    double errors[MOST_CANDIDATES][TW_MAX_PARAMETERS];
} contest;

static tw_status fit_candidate(void *context, size_t index, tw_arena *arena, tw_error *error) {
    contest *c = context;
    tw_likelihood *likelihood = NULL;
    TW_TRY(tw_likelihood_create(&c->sample->margins[0], &c->sample->margins[1], arena, &likelihood, error));
    TW_TRY(
        tw_likelihood_maximise(likelihood, c->sample->tau[1], &c->pairs[index], &c->logliks[index], error));
    return tw_pair_standard_errors(&c->pairs[index], c->sample->margins, c->sample->ranks, arena,
                                   c->errors[index], error);
}

static void put_copula(cJSON *object, const tw_pair *pair) {
    tw_put_pair(object, pair);
    tw_put_number(object, "spearman", tw_pair_spearman(pair));
}

static tw_status rank_families(const tw_inputs *inputs, const cJSON *request, const tw_series *series,
                               tw_pair *best, cJSON *document, tw_error *error) {
    tw_copula_sample sample;
    tw_pair_options options;
    TW_TRY(tw_pair_options_from(request, &options, error));
    for (size_t i = 0; !tw_get(request, "families") && i < TW_FAMILY_COUNT; i++)
        if (!tw_family_at(i)->asymmetric)
            options.rotations[i] = tw_family_at(i)->rotates ? 0xf : 1;
    TW_TRY(tw_copula_sample_of(&series->values, series->names, &TW_SERIAL, inputs->arena, &sample,
                               inputs->warnings, error));
    contest c = {.sample = &sample, .count = 1, .pairs = {tw_pair_independence()}};
    if (!isnan(sample.tau[1]))
        c.count = tw_pair_candidates(&options, sample.tau[1], c.pairs);
    TW_TRY(tw_parallel_with_arenas(inputs->runner, c.count, fit_candidate, &c, error));
    tw_keyed order[2 * MOST_CANDIDATES];
    for (size_t i = 0; i < c.count; i++)
        order[i] = (tw_keyed){
            tw_criterion(options.bic, c.logliks[i], c.pairs[i].family->parameter_count, sample.rows), i};
    tw_sort_keyed(order, c.count);
    tw_put_number(document, "data_tau", sample.tau[1]);
    tw_put_copy(document, "criterion", tw_get(request, "criterion"));
    cJSON *ranking = cJSON_CreateArray();
    for (size_t place = 0; place < c.count; place++) {
        const size_t i = order[place].index;
        const size_t parameters = c.pairs[i].family->parameter_count;
        cJSON *entry = tw_put_object(ranking, NULL);
        put_copula(entry, &c.pairs[i]);
        tw_put_numbers(entry, "standard_errors", c.errors[i], parameters);
        tw_put_number(entry, "loglik", c.logliks[i]);
        tw_put_number(entry, "aic", tw_criterion(false, c.logliks[i], parameters, sample.rows));
        tw_put_number(entry, "bic", tw_criterion(true, c.logliks[i], parameters, sample.rows));
        if (place == 0) {
            *best = c.pairs[i];
            tw_put_copy(document, "copula", entry);
            tw_listing bounded = {0};
            tw_note_bound(&bounded, &(tw_pair_fit){*best, sample.rows, .data_tau = sample.tau[1]},
                          series->names[0], series->names[1]);
            tw_warn_of_bounds(&bounded, inputs->warnings);
        }
    }
    tw_put(document, "ranking", ranking);
    return TW_OK;
}

static bool asks_for_joint_fit(const cJSON *request) {
    return tw_get(request, "method") || tw_get(request, "margins") || tw_get(request, "bootstrap") ||
           tw_get(request, "nesting");
}

static void keep_shared_rows(tw_series *series, tw_arena *arena, tw_values *shared) {
    *shared = tw_complete_values(series, arena);
    shared->dates = series->values.columns == 2 ? shared->dates : NULL;
}

/* The series are ranked on the rows that both have, so that both margins are uniform there. */
static tw_status fit_to_data(const tw_inputs *inputs, const cJSON *request, tw_pair *best, tw_values *shared,
                             cJSON *document, tw_error *error) {
    tw_series series;
    TW_TRY(tw_analysis_series(inputs, request, 2, &series, document, error));
    if (series.values.columns > 2 && tw_first(tw_get(request, "points")))
        return TW_FAIL(error, TW_INVALID, "too_many_series",
                       "'points' are for two series, and there are %zu; choose two in 'sites'",
                       series.values.columns);
    if (series.values.columns > 2 || asks_for_joint_fit(request)) {
        tw_joint_fit fit = {0};
        tw_put_copy(document, "criterion", tw_get(request, "criterion"));
        TW_TRY(tw_rank_joint_fits(inputs, &series, (tw_joint_contest){.request = request, .test_all = true},
                                  document, &fit, error));
        *best = tw_joint_pair(&fit.joint, 0, 1);
        keep_shared_rows(&series, inputs->arena, shared);
        return TW_OK;
    }
    keep_shared_rows(&series, inputs->arena, shared);
    tw_put_count(document, "shared_rows", series.values.rows);
    if (shared->missing > 0)
        tw_warn(inputs->warnings, "missing_values", "%zu of the %zu rows lack a value, and were left out",
                shared->missing, shared->missing + shared->count);
    return rank_families(inputs, request, &series, best, document, error);
}

static void put_points(const tw_pair *pair, const cJSON *points, cJSON *list) {
    const cJSON *point = NULL;
    cJSON_ArrayForEach (point, points) {
        const double u = point->child->valuedouble;
        const double v = point->child->next->valuedouble;
        double log_density = NAN;
        if (u > 0 && u < 1 && v > 0 && v < 1)
            tw_pair_log_density(pair, 1, &(double){tw_fold(u)}, &(double){tw_fold(v)}, &log_density);
        cJSON *entry = tw_put_object(list, NULL);
        tw_put_number(entry, "u", u);
        tw_put_number(entry, "v", v);
        tw_put_number(entry, "cdf", tw_pair_cdf(pair, u, v));
        tw_put_number(entry, "density", exp(log_density));
        tw_put_number(entry, "frechet_lower", fmax(u + v - 1, 0));
        tw_put_number(entry, "frechet_upper", fmin(u, v));
    }
}

/* No level is exceeded more often than in every row, so a period as short as that has no figures. */
static void put_joint_periods(const tw_pair *pair, const cJSON *periods, double rows, cJSON *list) {
    const cJSON *item = NULL;
    cJSON_ArrayForEach (item, periods) {
        const double first = item->child ? item->child->valuedouble : item->valuedouble;
        const double second = item->child ? item->child->next->valuedouble : first;
        const double both =
            rows * fmin(first, second) > 1
                ? rows * tw_pair_survival(pair, 1 - 1 / (rows * first), 1 - 1 / (rows * second))
                : NAN;
        cJSON *entry = tw_put_object(list, NULL);
        tw_put_number(entry, "first", first);
        tw_put_number(entry, "second", second);
        tw_put_number(entry, "both", 1 / both);
        tw_put_number(entry, "either", 1 / (1 / first + 1 / second - both));
        tw_put_number(entry, "second_given_first", 1 / (both * first));
        tw_put_number(entry, "first_given_second", 1 / (both * second));
    }
}

tw_status tw_analyse_copula(const tw_inputs *inputs, const cJSON *request, bool csv, cJSON *document,
                            tw_error *error) {
    (void)csv;
    tw_pair pair = tw_pair_independence();
    tw_values shared = {.unit = "rows"};
    const bool given = tw_get(request, "family") || tw_get(request, "parameters") || tw_get(request, "tau") ||
                       tw_get(request, "rotation");
    if (given == tw_has_table(request) ||
        (given && (tw_get(request, "families") || tw_get(request, "sites") || asks_for_joint_fit(request))))
        return TW_FAIL(error, TW_INVALID, given ? "conflicting_fields" : "missing_field",
                       "give either data to fit ('dataset' or 'rows', with 'sites' and 'families'), or a "
                       "copula ('family', with 'parameters' or 'tau')");
    if (given) {
        TW_TRY(tw_pair_from(request, &pair, error));
        put_copula(tw_put_object(document, "copula"), &pair);
        tw_put_copy(tw_put_array(document, "ranking"), NULL, tw_get(document, "copula"));
    } else {
        TW_TRY(fit_to_data(inputs, request, &pair, &shared, document, error));
    }
    put_points(&pair, tw_get(request, "points"), tw_put_array(document, "points"));
    const double rows = tw_values_per_period(inputs, request, &shared, &(tw_cadence){0}, document);
    put_joint_periods(
        &pair, cJSON_GetArraySize(tw_get(document, "sites")) > 2 ? NULL : tw_get(request, "return_periods"),
        rows, tw_put_array(document, "joint_return_periods"));
    return TW_OK;
}
