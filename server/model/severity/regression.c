#include "server/model/severity/regression.h"

#include "core/numeric/sort.h"
#include "core/stats/tail.h"
#include "server/model/part.h"
#include "server/model/severity/laws.h"
#include "server/model/severity/tails.h"
#include "server/model/surfaces.h"

static const char *term_name(const tw_claim_model *model, size_t term, tw_arena *arena) {
    static const char *const fixed[] = {"intercept", "t", "sine", "cosine"};
    const tw_regression *regression = &model->regression;
    const bool present[] = {true, regression->trend, regression->season, regression->season};
    for (size_t k = 0; k < TW_COUNT(fixed); k++)
        if (present[k] && term-- == 0)
            return fixed[k];
    if (term < model->table.covariates.count)
        return model->table.covariates.items[term];
    term -= model->table.covariates.count;
    const size_t periods = regression->surface.periods;
    return periods > 1
               ? tw_arena_format(arena, "centre %zu, period %zu", term / periods + 1, term % periods + 1)
               : tw_arena_format(arena, "centre %zu", term + 1);
}

/* The number of centres whose sum of squares lies furthest below the line from the first to the last. */
static size_t elbow_of(const tw_surface_trial *trials, size_t count) {
    const tw_surface_trial *last = &trials[count - 1];
    const double slope =
        (last->within - trials->within) / fmax((double)(last->surface.count - trials->surface.count), 1);
    const tw_surface_trial *best = trials;
    for (const tw_surface_trial *trial = trials; trial <= last; trial++)
        if (trial->within - slope * (double)trial->surface.count <
            best->within - slope * (double)best->surface.count)
            best = trial;
    return best->surface.count;
}

static void put_trial(const tw_surface_trial *trial, cJSON *entry) {
    tw_put_count(entry, "centres", trial->surface.count);
    tw_put_number(entry, "shape", trial->surface.shape);
    tw_put_number(entry, "smoothness", trial->surface.smoothness);
    tw_put_number(entry, "within_sum_of_squares", trial->within);
    tw_put_number(entry, "rmse", trial->rmse);
    tw_put_number(entry, "aic", trial->aic);
}

static tw_status choose_surface(const tw_build *build, tw_claim_model *model, tw_error *error) {
    const cJSON *part = tw_get(build->part, "surface");
    size_t centres[] = {1, 2, 3, 4, 6, 8, 12, 16, 20, 30};
    size_t options = 1;
    if (cJSON_IsNumber(tw_get(part, "centres")))
        centres[0] = (size_t)tw_get_number(part, "centres");
    else
        while (options < TW_COUNT(centres) && centres[options] * model->regression.surface.periods <=
                                                  (size_t)fmin((double)model->table.claims.count / 10, 200))
            options++;
    tw_surface_trial *trials = NULL;
    size_t count = 0;
    const tw_runner runner = tw_runner_part(build->inputs->runner, 0, 0.4);
    TW_TRY(tw_try_surfaces(&model->table.claims, &model->regression, centres, options,
                           (uint64_t)tw_get_number(build->part, "seed"), &runner, build->inputs->arena,
                           &trials, &count, error));
    const size_t elbow = count > 0 ? elbow_of(trials, count) : 0;
    const tw_surface_trial *best = NULL;
    cJSON *list = tw_put_array(build->fit, "trials");
    for (const tw_surface_trial *trial = trials; trial < trials + count; trial++) {
        put_trial(trial, tw_put_object(list, NULL));
        if (trial->aic < (best ? best->aic : INFINITY) &&
            (!tw_text_is(part, "centres", "elbow") || trial->surface.count == elbow))
            best = trial;
    }
    if (options > 1)
        tw_put_count(build->fit, "elbow", elbow);
    if (!best)
        return TW_FAIL(
            error, TW_INVALID, "collinear_terms",
            "the claims cannot tell the surface's basis functions apart; use fewer 'centres' or 'periods', "
            "another shape, or \"surface\": false");
    model->regression.surface = best->surface;
    return TW_OK;
}

static tw_status fit_terms(const tw_build *build, tw_claim_model *model, tw_error *error) {
    TW_TRY(tw_fit_regression(&model->table.claims, &model->regression, build->inputs->arena,
                             &model->least_squares, error));
    if (model->least_squares.dependent != SIZE_MAX)
        return TW_FAIL(error, TW_INVALID, "collinear_terms",
                       "the term '%s' adds nothing to those before it; leave it out, by 'covariates', "
                       "'trend' or 'season'",
                       term_name(model, model->least_squares.dependent, build->inputs->arena));
    if (model->regression.sigma < 1e-9)
        return TW_FAIL(error, TW_INVALID, "constant_series",
                       "the regression fits every claim exactly, so there is no spread to simulate");
    return TW_OK;
}

static tw_status restore(const tw_build *build, tw_regression *regression, tw_error *error) {
    size_t counts[2] = {0};
    TW_TRY(tw_surface_restore(tw_get(build->saved, "surface"), build->inputs->arena, &regression->surface,
                              error));
    regression->coefficients = tw_get_numbers(build->saved, "coefficients", build->inputs->arena, &counts[0]);
    regression->covariance = tw_get_numbers(build->saved, "covariance", build->inputs->arena, &counts[1]);
    regression->sigma = tw_get_number(build->saved, "sigma");
    TW_CHECK_MEMORY(build->inputs->arena, error);
    if (counts[0] != tw_regression_terms(regression) || counts[1] != counts[0] * counts[0])
        return TW_FAIL(error, TW_FAILED, "damaged_model", "the stored regression is damaged");
    return TW_OK;
}

/* By likelihood, the excess of the log is exponential: its mean is the shape of a Pareto tail (Hill 1975). */
static tw_status splice_errors(const tw_build *build, tw_claim_model *model, tw_error *error) {
    const tw_claims *claims = &model->table.claims;
    const tw_tail_choice choice =
        tw_tail_choice_of(build, (tw_tail_choice){.share = 0.05, .by_likelihood = true});
    double *ratios = TW_NEW(build->inputs->arena, double, claims->count);
    TW_CHECK_MEMORY(build->inputs->arena, error);
    for (size_t i = 0; i < claims->count; i++)
        ratios[i] = exp(build->saved ? claims->log_losses[i] -
                                           tw_regression_at(&model->regression, claims->positions[i],
                                                            claims->months[i], claims->covariates.values + i,
                                                            claims->count, NULL)
                                     : model->least_squares.residuals[i]);
    tw_sort(ratios, claims->count);
    tw_sample_tail tail;
    TW_TRY(tw_examine_tail(ratios, claims->count, choice, &tail, error));
    tw_law *law = &model->regression.errors;
    *law = tw_splice(&tail, NAN, false);
    tail.likelihood_shape =
        tail.tail_count > 0 ? tw_tail_estimates_at(ratios, claims->count, tail.tail_count).hill : NAN;
    if (choice.by_likelihood && tail.tail_count > 0) {
        law->parameters[TW_SPLICED_SHAPE] = tail.likelihood_shape;
        law->parameters[TW_SPLICED_SCALE] = tail.likelihood_shape * tail.threshold;
    }
    tw_put_law(tw_put_object(build->state, "errors"), law, true);
    tw_put_tail(build->fit, &tail, law, choice);
    tw_put_number(tw_get(build->fit, "tail"), "log_threshold", log(tail.threshold));
    if (tw_law_finite_moments(law) <= 1 && !tw_get(build->part, "cap"))
        tw_warn(build->inputs->warnings, "infinite_mean",
                "the errors' tail has a shape of %.2f, so without a 'cap' a claim has no finite mean",
                law->parameters[TW_SPLICED_SHAPE]);
    return TW_OK;
}

static tw_status settle_errors(const tw_build *build, tw_claim_model *model, tw_error *error) {
    if (!tw_text_is(build->part, "errors", "spliced"))
        return tw_refuse_tail_fields(build->part, "errors", error);
    if (tw_estimates_tail(build))
        return splice_errors(build, model, error);
    return tw_law_restore(tw_get(build->saved, "errors"), build->inputs->arena, &model->regression.errors,
                          error);
}

static tw_status build_regression(const tw_build *build, tw_error *error) {
    tw_claim_model *model = build->self->state = TW_NEW(build->inputs->arena, tw_claim_model, 1);
    TW_CHECK_MEMORY(build->inputs->arena, error);
    tw_record_rules rules = tw_rules_of(build);
    rules.claims = true;
    TW_TRY(tw_claims_read(build->inputs, &rules, &build->model->places, &model->table, build->fit, error));
    if (build->model->places.has_exposure)
        return TW_FAIL(error, TW_INVALID, "conflicting_fields",
                       "claims are amounts, so the sites' 'exposure' has no use; ignore it with \"columns\": "
                       "{\"exposure\": null}");
    build->model->record = &model->table.record;
    const tw_interval months = model->table.months;
    tw_regression *regression = &model->regression;
    *regression = (tw_regression){12 * tw_year_of_month(months.low) + 1, tw_get_flag(build->part, "trend"),
                                  tw_get_flag(build->part, "season"), model->table.covariates.count,
                                  .surface.periods = 1};
    for (size_t site = 0, region = 0; site < build->model->places.names.count; site++)
        TW_TRY(tw_places_own_region(&build->model->places, site, &region, error));
    const bool with_surface = !build->saved && !cJSON_IsFalse(tw_get(build->part, "surface"));
    TW_TRY(build->saved ? restore(build, regression, error) : fit_terms(build, model, error));
    if (with_surface)
        TW_TRY(tw_surface_from(tw_get(build->part, "surface"), &regression->surface, error));
    regression->surface.first = months.low;
    regression->surface.last = months.high;
    if (with_surface) {
        TW_TRY(choose_surface(build, model, error));
        TW_TRY(fit_terms(build, model, error));
    }
    TW_TRY(settle_errors(build, model, error));
    if (!regression->trend && regression->surface.periods == 1)
        return TW_OK;
    return tw_add_trend_years(build, tw_year_of_month(months.low), tw_year_of_month(months.high), error);
}

static void report(const tw_build *build, const tw_claim_model *model) {
    const tw_regression *regression = &model->regression;
    const size_t p = tw_regression_terms(regression);
    tw_put_surface(tw_put_object(build->state, "surface"), &regression->surface);
    tw_put_numbers(build->state, "coefficients", regression->coefficients, p);
    tw_put_numbers(build->state, "covariance", regression->covariance, p * p);
    tw_put_number(build->state, "sigma", regression->sigma);
    tw_put_count(build->fit, "claims", model->table.claims.count);
    tw_put_count(build->fit, "events", model->table.claims.days);
    tw_put_text(build->fit, "origin",
                tw_arena_format(build->inputs->arena, "%04.0f-01", tw_year_of_month(regression->origin)));
    tw_put_number(build->fit, "sigma", regression->sigma);
    tw_put_number(build->fit, "rmse", model->least_squares.rmse);
    tw_put_number(build->fit, "aic", 2 * ((double)p + 1 - model->least_squares.loglik));
    cJSON *terms = tw_put_array(build->fit, "coefficients");
    for (size_t i = 0; i < p; i++) {
        cJSON *entry = tw_put_object(terms, NULL);
        tw_put_text(entry, "term", term_name(model, i, build->inputs->arena));
        tw_put_coefficient(entry, regression->coefficients[i], sqrt(regression->covariance[i * p + i]));
    }
    if (regression->surface.count > 0)
        tw_put_surface(tw_put_object(build->fit, "surface"), &regression->surface);
}

static tw_status finish_regression(const tw_build *build, tw_error *error) {
    tw_built_model *built = build->model;
    const tw_claim_model *model = build->self->state;
    const size_t count = built->places.names.count;
    tw_site_loss *sites = TW_NEW(build->inputs->arena, tw_site_loss, count);
    double mixed = 0;
    tw_listing idle = {0};
    TW_TRY(tw_regression_sites(&model->table.claims, &model->regression, build->inputs->arena, sites, count,
                               &mixed, error));
    for (size_t i = 0; i < count; i++) {
        TW_TRY(tw_places_own_region(&built->places, i, &sites[i].region, error));
        sites[i].cap = tw_cap_of(build);
        if (!sites[i].law.family)
            tw_listing_add(&idle, "%s", built->places.names.items[i]);
    }
    tw_warnings *warnings = build->inputs->warnings;
    tw_warn_listing(warnings, "sites_without_losses",
                    "the table has no losses for these sites, so they cause none", &idle);
    if (mixed > 0.25)
        tw_warn(warnings, "coarse_sites",
                "place, month and covariates make up %.0f%% of the variance of one site's log claims; risk "
                "figures treat that "
                "part as noise, so use more 'cells' or smaller regions",
                100 * mixed);
    if (!build->assembly->core.hurdle)
        tw_warn(warnings, "one_claim_a_site",
                "in risk figures, each event brings one claim at every site; the frequency \"hurdle\" "
                "follows the record's counts");

    if (!build->saved)
        report(build, model);
    return tw_parametric_severity(sites, count, build->inputs->arena, &build->assembly->core.severity, error);
}

const tw_part_type tw_regression_part = {
    .name = "regression", .build = build_regression, .finish = finish_regression};

tw_claim_model *tw_model_claims(const tw_built_model *model) {
    return tw_part_state(model, &tw_regression_part);
}
