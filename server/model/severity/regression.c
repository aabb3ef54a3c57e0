#include "server/model/severity/regression.h"

#include "server/model/part.h"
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

static tw_status build_regression(const tw_build *build, tw_error *error) {
    tw_claim_model *model = build->self->state = TW_NEW(build->inputs->arena, tw_claim_model, 1);
    TW_CHECK_MEMORY(build->inputs->arena, error);
    TW_TRY(
        tw_claims_read(build->inputs, build->part, &build->model->places, &model->table, build->fit, error));
    if (build->model->places.has_exposure)
        return TW_FAIL(error, TW_INVALID, "conflicting_fields",
                       "claims are amounts, so the sites' 'exposure' has no use; ignore it with \"columns\": "
                       "{\"exposure\": null}");
    const tw_record *days = build->assembly->record = &model->table.record;
    tw_regression *regression = &model->regression;
    *regression = (tw_regression){12.0 * days->first_year + 1, tw_get_flag(build->part, "trend"),
                                  tw_get_flag(build->part, "season"), model->table.covariates.count,
                                  .surface.periods = 1};
    for (size_t site = 0, region = 0; site < build->model->places.names.count; site++)
        TW_TRY(tw_places_own_region(&build->model->places, site, &region, error));
    const bool with_surface = !build->saved && !cJSON_IsFalse(tw_get(build->part, "surface"));
    TW_TRY(build->saved ? restore(build, regression, error) : fit_terms(build, model, error));
    if (with_surface)
        TW_TRY(tw_surface_from(tw_get(build->part, "surface"), &regression->surface, error));
    regression->surface.first = 12.0 * days->first_year + days->dates[0].month;
    regression->surface.last = 12.0 * days->last_year + days->dates[days->count - 1].month;
    if (with_surface) {
        TW_TRY(choose_surface(build, model, error));
        TW_TRY(fit_terms(build, model, error));
    }
    if (!regression->trend && regression->surface.periods == 1)
        return TW_OK;
    return tw_add_trend_years(build, days->first_year, days->last_year, error);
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
                tw_arena_format(build->inputs->arena, "%04d-01", model->table.record.first_year));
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

static void check_mean(const tw_claim_model *model, tw_warnings *warnings) {
    const tw_claims *claims = &model->table.claims;
    double observed = 0;
    double fitted = 0;
    for (size_t i = 0; i < claims->count; i++) {
        observed += exp(claims->log_losses[i]);
        fitted += exp(tw_regression_at(&model->regression, claims->positions[i], claims->months[i],
                                       claims->covariates.values + i, claims->count, NULL) +
                      model->regression.sigma * model->regression.sigma / 2);
    }
    if (fabs(log(fitted / observed)) > log(1.25))
        tw_warn_always(
            warnings, "mean_mismatch",
            "the lognormal expects claims of %.3g in all, but the record has %.3g: it misses the tail, "
            "so means and risk "
            "figures are %s; medians are less affected",
            fitted, observed, fitted < observed ? "too low" : "too high");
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
        sites[i].cap = fmin(tw_get_number(build->part, "cap"), INFINITY);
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
                "part as lognormal noise, so use more 'cells' or smaller regions",
                100 * mixed);
    if (!build->assembly->core.hurdle)
        tw_warn(warnings, "one_claim_a_site",
                "in risk figures, each event brings one claim at every site; the frequency \"hurdle\" "
                "follows the record's counts");
    check_mean(model, warnings);
    if (!build->saved)
        report(build, model);
    return tw_parametric_severity(sites, count, build->inputs->arena, &build->assembly->core.severity, error);
}

const tw_part_type tw_regression_part = {
    .name = "regression", .build = build_regression, .finish = finish_regression};

tw_claim_model *tw_model_claims(const tw_built_model *model) {
    return tw_part_state(model, &tw_regression_part);
}
