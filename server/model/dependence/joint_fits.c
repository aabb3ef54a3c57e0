#include "server/model/dependence/joint_fits.h"

#include <string.h>

#include "core/copula/joint/pairwise.h"
#include "core/copula/measures.h"
#include "core/numeric/sort.h"
#include "server/model/dependence/nesting.h"
#include "server/model/dependence/pairs.h"
#include "server/model/severity/laws.h"

/* With more series than this, the usual method is by tau, and the likelihood ones would take minutes. */
enum {
    MOST_FOR_LIKELIHOOD = 100,
    MOST_FOR_NESTED_LIKELIHOOD = 20
};

static const char *const method_names[] = {"ranks", "tau", "ifm", "full"};

tw_status tw_complete_rows(const tw_inputs *inputs, const tw_series *series, tw_matrix *values,
                           tw_error *error) {
    tw_matrix copy = series->values;
    copy.values = TW_COPY(inputs->arena, copy.values, copy.rows * copy.columns);
    TW_CHECK_MEMORY(inputs->arena, error);
    tw_keep_complete_rows(&copy);
    if (copy.rows < TW_LEAST_ROWS || copy.columns < 2)
        return TW_FAIL(error, TW_INVALID, copy.columns < 2 ? "too_few_series" : "too_few_rows",
                       "this copula needs two series and %d rows without gaps, but there are %zu and %zu",
                       TW_LEAST_ROWS, copy.columns, copy.rows);
    if (copy.rows < series->values.rows)
        tw_warn(inputs->warnings, "missing_values",
                "%zu of the %zu rows lack a value, and were left out of the copula",
                series->values.rows - copy.rows, series->values.rows);
    TW_TRY(tw_sorted_rows(&copy, inputs->arena, values, error));
    return tw_check_ties(inputs, series->names, values, error);
}

tw_status tw_check_ties(const tw_inputs *inputs, const char *const *names, const tw_matrix *values,
                        tw_error *error) {
    tw_listing tied = {0};
    for (size_t j = 0; j < values->columns; j++) {
        size_t count = 0;
        const double *column = tw_sorted_values(tw_column(values, j), values->rows, inputs->arena, &count);
        TW_CHECK_MEMORY(inputs->arena, error);
        if (count == 0 || column[0] == column[count - 1])
            return TW_FAIL(error, TW_INVALID, "constant_series",
                           "series '%s' never varies, so it has no copula; leave it out", names[j]);
        const size_t span = count / 10 > 3 ? count / 10 : 3;
        size_t i = span;
        while (i < count && column[i] != column[i - span])
            i++;
        if (i < count)
            tw_listing_add(&tied, "%s", names[j]);
    }
    tw_warn_listing(inputs->warnings, "many_ties",
                    "one value fills over a tenth of these series, which distorts this copula; \"vine\" and "
                    "\"hubs\" allow for that",
                    &tied);
    return TW_OK;
}

void tw_warn_of_repair(tw_warnings *warnings, double change) {
    if (change > 0)
        tw_warn(warnings, "correlation_repaired",
                "the correlation matrix was not positive definite; its eigenvalues were raised to 1e-8, "
                "which moved a correlation by up to %.2g",
                change);
}

static tw_pair outermost_pair(const tw_joint *joint) {
    return tw_joint_pair(&(tw_joint){joint->family, joint->size, .theta = joint->theta}, 0, 1);
}

void tw_put_joint(cJSON *object, const tw_joint *joint) {
    if (joint->family->generator) {
        const tw_pair pair = outermost_pair(joint);
        tw_put_pair(object, &pair);
        return;
    }
    tw_put_text(object, "family", joint->family->name);
    tw_put_numbers(object, "parameters", &joint->theta, tw_joint_has_theta(joint->family));
    tw_put_matrix(object, "correlation", joint->correlation, joint->size, joint->size);
}

typedef struct {
    const tw_inputs *inputs;
    const tw_series *series;
    tw_joint_contest contest;
    tw_matrix values;
    tw_joint_method method;
    bool nested; /* the Archimedean families are, with the following */
    tw_nesting groups;
    size_t count;
    tw_joint_fit fits[TW_JOINT_FAMILIES];
    tw_arena arenas[TW_JOINT_FAMILIES];
} contest_state;

static tw_status settle_margins(contest_state *c, tw_error *error) {
    const char *family = tw_get_text(c->contest.request, "margins");
    if (c->method < TW_MARGINS_FIRST) {
        c->contest.margins = NULL;
        return family ? TW_FAIL(error, TW_INVALID, "conflicting_fields",
                                "'margins' needs the 'method' \"ifm\" or \"full\"")
                      : TW_OK;
    }
    tw_law *margins = TW_NEW(c->inputs->arena, tw_law, c->values.columns);
    tw_flaws flaws = {0};
    for (size_t j = 0; j < c->values.columns; j++) {
        size_t count = 0;
        const double *sorted =
            tw_sorted_values(tw_column(&c->values, j), c->values.rows, c->inputs->arena, &count);
        TW_CHECK_MEMORY(c->inputs->arena, error);
        if (c->contest.margins)
            margins[j] = c->contest.margins[j];
        else if (tw_fit_named_law(family ? family : "best", sorted, count, &margins[j], error) != TW_OK)
            return tw_error_context(error, "series '%s'", c->series->names[j]);
        if (margins[j].family->keeps_sample)
            return TW_FAIL(error, TW_INVALID, "conflicting_fields",
                           "%s margins have no parameters to estimate; use the 'method' \"ranks\"",
                           margins[j].family->name);
        if (!c->contest.margins) /* a severity warns of its own */
            tw_note_flaw(&flaws, c->series->names[j], &margins[j]);
    }
    tw_warn_of_flaws(&flaws, c->inputs->warnings);
    c->contest.margins = margins;
    return TW_OK;
}

static tw_status list_candidates(contest_state *c, tw_error *error) {
    const cJSON *names = tw_get(c->contest.request, "families");
    bool wanted[TW_JOINT_FAMILIES] = {0};
    for (const cJSON *name = tw_first(names); name; name = name->next) {
        const tw_joint_family *family =
            cJSON_IsString(name) ? tw_joint_family_named(name->valuestring) : NULL;
        if (!family || c->contest.family)
            return TW_FAIL(
                error, TW_INVALID, "invalid_field", "'families' has %.100s; %s", tw_json_print(name),
                c->contest.family ? "only the type \"best\" takes a list"
                                  : "with a 'method', a 'bootstrap' or more than two series, the families "
                                    "are gaussian, student, clayton, gumbel, frank and joe");
        wanted[family - tw_joint_families] = true;
    }
    for (size_t i = 0; i < TW_JOINT_FAMILIES; i++) {
        const tw_joint_family *family = &tw_joint_families[i];
        if (c->contest.family ? family != c->contest.family : names && !wanted[i])
            continue;
        if (!family->generator && c->values.columns > TW_MOST_ELLIPTICAL_SITES)
            return TW_FAIL(error, TW_INVALID, "too_many_sites", "a %s copula takes up to %d series",
                           family->name, TW_MOST_ELLIPTICAL_SITES);
        c->fits[c->count++] = (tw_joint_fit){
            .joint.family = family,
            .method = c->method,
            .groups = c->nested && family->generator ? &c->groups : NULL,
            .penalty =
                tw_criterion(!tw_text_is(c->contest.request, "criterion", "aic"), 0, 1, c->values.rows) / 2,
            .margins =
                c->contest.margins ? TW_COPY(c->inputs->arena, c->contest.margins, c->values.columns) : NULL};
    }
    TW_CHECK_MEMORY(c->inputs->arena, error);
    return c->nested && !c->fits[c->count - 1].groups ? tw_refuse_nesting(error) : TW_OK;
}

static tw_status fit_candidate(void *context, size_t index, size_t worker, tw_error *error) {
    (void)worker;
    contest_state *c = context;
    return tw_fit_joint(&c->values, c->inputs->runner, &c->arenas[index], &c->fits[index], error);
}

static tw_status fit_candidates(contest_state *c, tw_error *error) {
    const tw_runner runner = tw_runner_part(c->inputs->runner, 0.2, 0.3);
    for (size_t i = 0; c->contest.censored && i < c->count; i++)
        TW_TRY(tw_fit_joint_by_pairs(c->contest.censored, &runner, c->inputs->arena, &c->fits[i], error));
    if (c->contest.censored)
        return TW_OK;
    const tw_status status = tw_parallel(&runner, c->count, fit_candidate, c, error);
    for (size_t i = 0; i < c->count; i++) {
        tw_joint *joint = &c->fits[i].joint;
        joint->correlation = joint->correlation
                                 ? TW_COPY(c->inputs->arena, joint->correlation, joint->size * joint->size)
                                 : NULL;
        joint->nesting = joint->nesting ? TW_COPY(c->inputs->arena, joint->nesting, 1) : NULL;
        tw_arena_free(&c->arenas[i]);
    }
    TW_CHECK_MEMORY(c->inputs->arena, error);
    return status;
}

static size_t replicates_for(const contest_state *c) {
    if (c->contest.censored)
        tw_warn(
            c->inputs->warnings, "no_bootstrap",
            "events have no loss at some sites, so the copula was fitted by the likelihoods of its pairs, "
            "and has no standard errors or tests; the backtest and 'uncertainty' stand in for them");
    if (c->inputs->resample || c->contest.censored)
        return 0;
    if (tw_get(c->contest.request, "bootstrap"))
        return (size_t)tw_get_number(c->contest.request, "bootstrap");
    const double rows = (double)c->values.rows;
    const double series = (double)c->values.columns;
    const double work = rows * series * (series + rows / 10) *
                        (c->method == TW_FULL_LIKELIHOOD ? series : 1) * (c->nested ? series : 1);
    if (work <= 3e6)
        return work <= 2e5 ? 200 : 50;
    tw_warn(c->inputs->warnings, "no_bootstrap",
            "with so large a table, there are standard errors and tests only if 'bootstrap' asks for them");
    return 0;
}

static tw_status put_test(const contest_state *c, const tw_joint_fit *fit, size_t replicates,
                          const tw_runner *runner, cJSON *entry, tw_error *error) {
    static const char *const names[] = {"cramer_von_mises", "kolmogorov_smirnov"};
    tw_joint_test test;
    TW_TRY(tw_test_joint(&c->values, fit, replicates, (uint64_t)tw_get_number(c->contest.request, "seed"),
                         runner, c->inputs->arena, &test, error));
    tw_put_numbers(entry, "standard_errors", &test.theta_error, tw_joint_has_theta(fit->joint.family));
    if (fit->joint.correlation)
        tw_put_matrix(entry, "correlation_standard_errors", test.correlation_errors, fit->joint.size,
                      fit->joint.size);
    size_t group = 0;
    for (cJSON *inner = fit->groups ? cJSON_GetArrayItem(tw_get(entry, "nesting"), 0) : NULL; inner;
         inner = inner->next)
        tw_put_numbers(inner, "standard_errors", &test.group_errors[group++], 1);
    cJSON *tests = tw_put_object(entry, "goodness_of_fit");
    tw_put_count(tests, "bootstrap", replicates);
    for (size_t k = 0; k < TW_COPULA_TESTS; k++) {
        cJSON *one = tw_put_object(tests, names[k]);
        tw_put_number(one, "statistic", test.statistics[k]);
        tw_put_number(one, "p_value", test.p_values[k]);
    }
    return TW_OK;
}

static cJSON *describe(const contest_state *c, const tw_joint_fit *fit) {
    cJSON *entry = cJSON_CreateObject();
    size_t parameters = tw_joint_parameter_count(&fit->joint);
    tw_put_joint(entry, &fit->joint);
    tw_put_nesting(entry, &fit->joint, c->series->names, true);
    cJSON *margins = fit->margins ? tw_put_array(entry, "margins") : NULL;
    for (size_t j = 0; fit->margins && j < c->values.columns; j++) {
        cJSON *margin = tw_put_object(margins, NULL);
        tw_put_text(margin, "site", c->series->names[j]);
        tw_put_law(margin, &fit->margins[j], false);
        parameters += fit->margins[j].family->parameter_count;
    }
    const double loglik = fit->loglik + fit->margins_loglik;
    tw_put_number(entry, "copula_loglik", fit->loglik);
    tw_put_number(entry, "loglik", loglik);
    for (int bic = 0; bic < 2; bic++) {
        double value = tw_criterion(bic, loglik, parameters, c->values.rows);
        /* Few losses coincide, so a Gaussian would lose by its many correlations alone; and they are drawn
         * towards a common one. */
        if (c->contest.censored && !tw_joint_has_theta(fit->joint.family))
            value = fmin(value, tw_criterion(bic, fit->common_loglik, 1, c->values.rows));
        tw_put_number(entry, bic ? "bic" : "aic", value);
    }
    return entry;
}

/* A Student copula with the most degrees of freedom is a Gaussian, and no worse for it. */
static bool is_at_bound(const contest_state *c, const tw_joint *joint, bool chosen) {
    const tw_interval bounds = joint->family->bounds;
    if (!joint->family->generator)
        return joint->theta < 1.001 * bounds.low && chosen;
    const tw_pair pair = outermost_pair(joint);
    const double tau = fabs(tw_pair_tau(&pair));
    return (tau < 1e-3 && !tw_joint_may_be_negative(joint)) || fabs(joint->theta) > 0.999 * bounds.high ||
           (c->contest.censored && tau > 0.999 * TW_STRONGEST_BY_PAIRS);
}

static void warn_of_fits(const contest_state *c, const tw_joint_fit *best) {
    tw_listing weak = {0};
    tw_listing unfinished = {0};
    double repair = 0;
    for (const tw_joint_fit *fit = c->fits; fit < c->fits + c->count; fit++) {
        const tw_joint_family *family = fit->joint.family;
        repair = fmax(repair, fit->repair);
        if (is_at_bound(c, &fit->joint, fit == best))
            tw_listing_add(&weak, "%s (%g)", family->name, fit->joint.theta);
        if (!fit->converged)
            tw_listing_add(&unfinished, "%s", family->name);
    }
    tw_warn_of_repair(c->inputs->warnings, repair);
    tw_warn_of_nesting(&best->joint, c->series->names, c->inputs->warnings);
    if (weak.count > 0)
        (is_at_bound(c, &best->joint, true) ? tw_warn_always : tw_warn)(
            c->inputs->warnings, "parameter_at_bound",
            "these fits lie at a bound of their family, which cannot take dependence that is so "
            "strong, or is negative: %s",
            tw_listing_text(&weak));
    tw_warn_listing(c->inputs->warnings, "no_convergence",
                    "the likelihood was still rising when the search ended, for", &unfinished);
}

tw_status tw_rank_joint_fits(const tw_inputs *inputs, const tw_series *series, tw_joint_contest contest,
                             cJSON *document, tw_joint_fit *best, tw_error *error) {
    contest_state c = {inputs, series, contest, .nested = tw_get(contest.request, "nesting") != NULL};
    const size_t sites = series->values.columns;
    c.method =
        sites > (c.nested ? MOST_FOR_NESTED_LIKELIHOOD : MOST_FOR_LIKELIHOOD) ? TW_BY_TAU : TW_BY_RANKS;
    if (c.nested)
        TW_TRY(tw_nesting_to_fit(contest.request, series->names, sites, contest.places, &c.groups, error));
    for (size_t i = 0; i < TW_COUNT(method_names); i++)
        c.method = tw_text_is(contest.request, "method", method_names[i]) ? (tw_joint_method)i : c.method;
    if (contest.censored)
        c.values = contest.censored->values;
    else
        TW_TRY(tw_complete_rows(inputs, series, &c.values, error));
    TW_TRY(settle_margins(&c, error));
    TW_TRY(list_candidates(&c, error));
    TW_TRY(fit_candidates(&c, error));
    cJSON *entries[TW_JOINT_FAMILIES];
    tw_keyed order[2 * TW_JOINT_FAMILIES];
    for (size_t i = 0; i < c.count; i++) {
        entries[i] = describe(&c, &c.fits[i]);
        order[i] = (tw_keyed){
            fmin(tw_get_number(entries[i], tw_get_text(contest.request, "criterion")), INFINITY), i};
    }
    tw_sort_keyed(order, c.count);
    warn_of_fits(&c, &c.fits[order[0].index]);
    const size_t replicates = replicates_for(&c);
    const size_t tested = contest.test_all ? c.count : 1;
    cJSON *ranking = cJSON_CreateArray();
    for (size_t place = 0; place < c.count; place++) {
        const size_t i = order[place].index;
        const tw_runner part = tw_runner_part(inputs->runner, 0.3 + 0.7 * (double)place / (double)tested,
                                              0.3 + 0.7 * (double)(place + 1) / (double)tested);
        if (replicates > 0 && place < tested)
            TW_TRY(put_test(&c, &c.fits[i], replicates, &part, entries[i], error));
        tw_put(ranking, NULL, entries[i]);
        *best = place == 0 ? c.fits[i] : *best;
    }
    tw_put_text(document, "method", contest.censored ? "pairwise" : method_names[c.method]);
    tw_put_count(document, "shared_rows", c.values.rows);
    tw_put_copy(document, "copula", tw_first(ranking));
    tw_put(document, "ranking", ranking);
    return TW_OK;
}
