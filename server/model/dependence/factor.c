/* Dependence `factor`: fitted to a regression's claims, day by day, or to observations, row by row. */
#include "server/model/dependence/factor.h"

#include <string.h>

#include "core/copula/joint/fit.h"
#include "core/copula/measures.h"
#include "core/dependence/factor/fit.h"
#include "core/risk/measures.h"
#include "server/model/dependence/joint_fits.h"
#include "server/model/dependence/unseen.h"
#include "server/model/part.h"
#include "server/model/severity/regression.h"
#include "server/model/surfaces.h"

extern const tw_part_type tw_factor_part;

typedef struct {
    tw_link link;
    size_t factors;
    bool by_site;
    tw_surface surface;
    size_t terms;
    double *weights; /* `terms` for each factor */
} factor_model;

tw_link tw_link_of(const cJSON *part) {
    return (tw_link)(tw_text_is(part, "family", "gumbel") + 2 * tw_text_is(part, "family", "frank"));
}

static double predictor_of(const factor_model *f, const tw_places *places, size_t factor, size_t site) {
    const double *weights = f->weights + factor * f->terms;
    return f->by_site ? weights[site] : tw_surface_at(&f->surface, weights, places->sites[site].position);
}

double tw_loading_at(const tw_built_model *model, size_t factor, tw_position at) {
    const factor_model *f = tw_part_state(model, &tw_factor_part);
    if (!f || factor >= f->factors)
        return NAN;
    size_t nearest = 0;
    for (size_t site = 1; f->by_site && site < model->places.names.count; site++)
        if (tw_distance_km(at, model->places.sites[site].position) <
            fmin(tw_distance_km(at, model->places.sites[nearest].position), INFINITY))
            nearest = site;
    const double *weights = f->weights + factor * f->terms;
    return tw_link_pair(f->link, f->by_site ? weights[nearest] : tw_surface_at(&f->surface, weights, at))
        .parameters[0];
}

static tw_status scores_of_claims(const tw_claim_model *model, bool by_site, tw_arena *arena,
                                  tw_factor_fit *fit, tw_error *error) {
    const tw_claims *claims = &model->table.claims;
    double *scores = TW_NEW(arena, double, claims->count);
    size_t *own = TW_NEW(arena, size_t, claims->count);
    TW_CHECK_MEMORY(arena, error);
    for (size_t i = 0; i < claims->count; i++) {
        const tw_law *errors = &model->regression.errors;
        const double residual = model->least_squares.residuals[i];
        scores[i] = errors->family ? tw_normal_quantile(errors->family->cdf(errors, exp(residual)))
                                   : residual / model->regression.sigma;
        own[i] = i;
    }
    fit->days = claims->days;
    fit->day_start = claims->day_start;
    fit->scores = scores;
    fit->place = by_site ? claims->sites : own;
    fit->places = by_site ? fit->places : claims->count;
    return TW_OK;
}

static tw_status scores_of_rows(const tw_inputs *inputs, const tw_series *series, tw_factor_fit *fit,
                                tw_error *error) {
    tw_matrix sorted;
    tw_matrix u;
    TW_TRY(tw_sorted_rows(&series->values, inputs->arena, &sorted, error));
    double *scores = TW_NEW(inputs->arena, double, sorted.rows *sorted.columns);
    size_t *place = TW_NEW(inputs->arena, size_t, sorted.rows * sorted.columns);
    size_t *starts = TW_NEW(inputs->arena, size_t, sorted.rows + 1);
    TW_TRY(tw_folded_ranks(&sorted, inputs->arena, &u, error));
    TW_TRY(tw_check_ties(inputs, series->names, &sorted, error));
    for (size_t row = 0, count = 0; row < u.rows; starts[++row] = count) {
        for (size_t site = 0; site < u.columns; site++) {
            place[count] = site;
            scores[count] = tw_normal_quantile(tw_column(&u, site)[row]);
            count += !isnan(tw_column(&u, site)[row]);
        }
    }
    if (starts[u.rows] < u.rows * u.columns)
        tw_warn(inputs->warnings, "missing_values",
                "%zu values are missing; each row counts with those that it has",
                u.rows * u.columns - starts[u.rows]);
    fit->days = u.rows;
    fit->day_start = starts;
    fit->scores = scores;
    fit->place = place;
    return TW_OK;
}

/* A site that an event spared is known only to lie below its smallest loss. */
static tw_status scores_of_events(const tw_build *build, tw_factor_fit *fit, tw_error *error) {
    tw_arena *arena = build->inputs->arena;
    tw_copula_sample sample;
    TW_TRY(tw_sample_to_fit(build, &sample, error));
    double *scores = TW_NEW(arena, double, sample.rows *sample.count);
    bool *censored = TW_NEW(arena, bool, sample.rows *sample.count);
    size_t *place = TW_NEW(arena, size_t, sample.rows * sample.count);
    size_t *starts = TW_NEW(arena, size_t, sample.rows + 1);
    TW_CHECK_MEMORY(arena, error);
    for (size_t row = 0, count = 0; row < sample.rows; starts[++row] = count) {
        for (size_t site = 0; site < sample.count; site++) {
            const tw_margin *margin = &sample.margins[site];
            place[count] = site;
            censored[count] = margin->low && margin->low[row] == TW_TINY;
            scores[count] =
                tw_normal_quantile(censored[count] ? margin->high[row] : tw_margin_at(margin, row));
            count += !isnan(margin->high[row]);
        }
    }
    fit->days = sample.rows;
    fit->day_start = starts;
    fit->scores = scores;
    fit->censored = censored;
    fit->place = place;
    return TW_OK;
}

/* The scores were residuals over sigma, so their shifts are in units of it. */
static void refine_regression(const tw_factor_fit *fit, tw_claim_model *model, cJSON *reply) {
    tw_regression *regression = &model->regression;
    const double sigma = regression->sigma;
    const size_t last = fit->links_at - 1;
    bool known = fit->covariance != NULL;
    for (size_t j = 0; known && j <= last; j++)
        known = !fit->unidentified[j];
    tw_add_coefficients(&model->least_squares.basis, fit->parameters, sigma, regression->coefficients);
    tw_coefficient_covariance(&model->least_squares.basis, fit->covariance, fit->count,
                              known ? sigma * sigma : NAN, regression->covariance);
    regression->sigma *= exp(fit->parameters[last]);
    tw_put_coefficient(tw_put_object(reply, "sigma"), regression->sigma,
                       known ? regression->sigma * sqrt(fit->covariance[last * fit->count + last]) : NAN);
}

static void put_weight(const factor_model *f, const tw_places *places, size_t index, double standard_error,
                       cJSON *entry) {
    const size_t term = index % f->terms;
    const double weight = f->weights[index];
    tw_put_count(entry, "factor", index / f->terms + 1);
    tw_put_text(entry, "term",
                f->by_site ? places->names.items[term]
                           : (term > 0 ? tw_arena_format(places->arena, "centre %zu", term) : "constant"));
    tw_put_coefficient(entry, weight, standard_error);
    if (!f->by_site && f->terms > 1)
        return;
    tw_put_number(entry, "loading", tw_link_pair(f->link, weight).parameters[0]);
    tw_put_interval(
        entry, "loading_ci",
        isnan(standard_error) ? NAN : tw_link_pair(f->link, weight - TW_Z95 * standard_error).parameters[0],
        tw_link_pair(f->link, weight + TW_Z95 * standard_error).parameters[0]);
}

static tw_status take_weights(const tw_build *build, const tw_factor_fit *fit,
                              const tw_basis_of_design *basis, factor_model *f, tw_error *error) {
    f->terms = fit->terms;
    f->weights = TW_NEW(build->inputs->arena, double, f->factors * f->terms);
    double *covariance = TW_NEW(build->inputs->arena, double, f->by_site ? 0 : f->terms * f->terms);
    TW_CHECK_MEMORY(build->inputs->arena, error);
    cJSON *list = tw_put_array(build->fit, "coefficients");
    size_t unknown = 0;
    for (size_t k = 0, at = fit->links_at; k < f->factors; k++, at += f->terms) {
        bool flat = !fit->covariance;
        if (f->by_site)
            memcpy(f->weights + k * f->terms, fit->parameters + at, f->terms * sizeof *f->weights);
        else
            tw_add_coefficients(basis, fit->parameters + at, 1, f->weights + k * f->terms);
        for (size_t j = 0; !flat && !f->by_site && j < f->terms; j++)
            flat = fit->unidentified[at + j];
        if (!flat && !f->by_site)
            tw_coefficient_covariance(basis, fit->covariance + at * (fit->count + 1), fit->count, 1,
                                      covariance);
        for (size_t j = 0; j < f->terms; j++) {
            const bool known = !flat && !fit->unidentified[at + j];
            unknown += !known;
            put_weight(f, &build->model->places, k * f->terms + j,
                       known ? sqrt(f->by_site ? fit->covariance[(at + j) * (fit->count + 1)]
                                               : covariance[j * (f->terms + 1)])
                             : NAN,
                       tw_put_object(list, NULL));
        }
    }
    if (unknown > 0)
        tw_warn(build->inputs->warnings, "no_standard_errors",
                "%zu coefficients of the links have no standard error: %s", unknown,
                fit->covariance
                    ? "the data do not settle them, as with two Gaussian factors, which can be rotated"
                    : "there are over 150 parameters");
    return TW_OK;
}

static void report_likelihood(const tw_build *build, const tw_factor_fit *fit, double margins) {
    tw_put_likelihood(build->fit, fit->rule.pairwise ? NAN : fit->loglik + margins, fit->count,
                      fit->day_start[fit->days]);
    tw_put_number(build->fit, fit->rule.pairwise ? "pairwise_loglik" : "copula_loglik", fit->loglik);
    tw_put_count(build->fit, "rows", fit->days);
    tw_put_count(build->fit, "nodes", fit->rule.nodes);
    if (fabs(fit->finer_loglik - fit->loglik) > fmax(1, 0.01 * fabs(fit->loglik)))
        tw_warn(build->inputs->warnings, "coarse_quadrature",
                "twice the 'nodes' move the log-likelihood from %.1f to %.1f; use more", fit->loglik,
                fit->finer_loglik);
    if (!fit->converged)
        tw_warn(build->inputs->warnings, "no_convergence",
                "the likelihood was still rising when the search ended");
}

/* Gumbel links, and one link for all, take only positive dependence. A second factor may well be idle. */
static void warn_of_bounds(const tw_build *build, const tw_factor_fit *fit, bool by_site) {
    const bool one_sign = fit->rule.link == TW_GUMBEL_LINK || fit->terms == 1;
    tw_listing bounded = {0};
    for (size_t i = 0; (by_site || fit->terms == 1) && i < fit->rule.factors * fit->terms; i++) {
        const tw_pair link =
            tw_link_pair(fit->rule.link, tw_fitted_predictor(fit, i / fit->terms, i % fit->terms));
        const double tau = tw_pair_tau(&link);
        if (fabs(link.parameters[0]) >= 0.99999 * link.family->bounds[0].high ||
            (one_sign && i < fit->terms && fabs(tau) < 0.005))
            tw_listing_add(&bounded, "%s (tau %.2f)",
                           by_site ? build->model->places.names.items[i % fit->terms] : "all sites", tau);
    }
    tw_warn_listing_always(
        build->inputs->warnings, "parameter_at_bound",
        "these links lie at a bound: the strongest of their family, or independence, where Gumbel "
        "links and constant 'loadings' stop short of negative dependence",
        &bounded);
}

static tw_status estimate(const tw_build *build, factor_model *f, tw_error *error) {
    const tw_inputs *inputs = build->inputs;
    const cJSON *part = build->part;
    tw_claim_model *claims = build->observations ? NULL : tw_model_claims(build->model);
    const bool censored = tw_lacks_quiet_events(build);
    const size_t usual_nodes = f->link == TW_GAUSSIAN_LINK && !censored ? 0 : 35;
    tw_factor_fit fit = {
        .rule = {f->link, f->factors, tw_text_is(part, "likelihood", "pairwise"),
                 .nodes = tw_get(part, "nodes") ? (size_t)tw_get_number(part, "nodes") : usual_nodes},
        .places = build->model->places.names.count};
    if (!claims && !build->observations)
        return TW_FAIL(error, TW_INVALID, "missing_field",
                       "the dependence needs observations ('dataset' or 'rows'), or a severity that is "
                       "fitted to claims or observations");
    if (claims)
        TW_TRY(scores_of_claims(claims, f->by_site, inputs->arena, &fit, error));
    else
        TW_TRY(censored ? scores_of_events(build, &fit, error)
                        : scores_of_rows(inputs, build->observations, &fit, error));
    size_t shared = 0;
    for (size_t day = 0; day < fit.days; day++)
        shared += fit.day_start[day + 1] - fit.day_start[day] > 1;
    if (shared < 10)
        return TW_FAIL(error, TW_INVALID, "too_few_rows",
                       "%zu days or rows have more than one value, and a factor copula needs ten", shared);
    tw_basis_of_design basis = {0};
    if (!f->by_site) {
        const cJSON *surface = tw_get(part, "surface") ? tw_get(part, "surface") : cJSON_CreateObject();
        tw_position *positions = claims ? claims->table.claims.positions : NULL;
        surface = tw_text_is(part, "loadings", "constant") ? NULL : surface;
        if (!claims && surface)
            TW_TRY(tw_site_positions(&build->model->places, &positions, error));
        TW_TRY(tw_surface_design(surface, positions, fit.places, (uint64_t)tw_get_number(part, "seed"),
                                 inputs->arena, &f->surface, &basis, error));
        fit.design = &basis.columns;
    }
    fit.regressors = claims && !claims->regression.errors.family && tw_get_flag(part, "joint")
                         ? &claims->least_squares.basis.columns
                         : NULL;
    const tw_runner runner = tw_runner_part(inputs->runner, 0.4, 0.9);
    TW_TRY(tw_fit_factors(&fit, !inputs->resample, &runner, inputs->arena, error));
    report_likelihood(build, &fit,
                      fit.regressors ? fit.margins_loglik -
                                           (double)claims->table.claims.count * log(claims->regression.sigma)
                                     : 0);
    warn_of_bounds(build, &fit, f->by_site);
    if (fit.regressors)
        refine_regression(&fit, claims, build->fit);
    TW_TRY(take_weights(build, &fit, &basis, f, error));
    tw_put_numbers(build->state, "weights", f->weights, f->factors * f->terms);
    tw_put_surface(tw_put_object(build->state, "surface"), &f->surface);
    if (f->surface.count > 0)
        tw_put_surface(tw_put_object(build->fit, "surface"), &f->surface);
    return TW_OK;
}

static tw_status build_factor(const tw_build *build, tw_error *error) {
    const cJSON *part = build->part;
    tw_built_model *model = build->model;
    const size_t sites = model->places.names.count;
    factor_model *f = TW_NEW(build->inputs->arena, factor_model, 1);
    double *predictors = TW_NEW(build->inputs->arena, double, TW_MOST_FACTORS *sites);
    TW_CHECK_MEMORY(build->inputs->arena, error);
    f->link = tw_link_of(part);
    f->factors = (size_t)tw_get_number(part, "factors");
    f->by_site = tw_get(part, "loadings")
                     ? tw_text_is(part, "loadings", "site")
                     : !tw_get(part, "surface") && (!tw_model_claims(model) || tw_has_table(part));
    if (tw_get(part, "surface") && tw_get(part, "loadings") && !tw_text_is(part, "loadings", "surface"))
        return TW_FAIL(error, TW_INVALID, "conflicting_fields",
                       "'dependence.surface' needs \"loadings\": \"surface\"");
    if (build->saved) {
        size_t count = 0;
        TW_TRY(tw_surface_restore(tw_get(build->saved, "surface"), build->inputs->arena, &f->surface, error));
        f->weights = tw_get_numbers(build->saved, "weights", build->inputs->arena, &count);
        f->terms = f->by_site ? sites : 1 + f->surface.count;
        if (count != f->factors * f->terms)
            return TW_FAIL(error, TW_FAILED, "damaged_model", "the stored factor copula is damaged");
    } else {
        TW_TRY(estimate(build, f, error));
    }
    for (size_t i = 0; i < f->factors * sites; i++)
        predictors[i] = predictor_of(f, &model->places, i / sites, i % sites);
    for (size_t i = 0; i < sites; i++)
        if (isnan(predictors[i]))
            return TW_FAIL(error, TW_INVALID, "missing_position",
                           "site '%s' has no claims, and no 'lat' and 'lon' for the surface",
                           model->places.names.items[i]);
    build->self->state = f;
    return tw_factor_dependence(f->link, f->factors, sites, predictors, build->inputs->arena,
                                &build->assembly->core.dependence, error);
}

static tw_status describe(const tw_built_model *model, const tw_runner *runner, cJSON *document,
                          tw_error *error) {
    (void)runner;
    (void)error;
    const factor_model *f = model->parts[TW_DEPENDENCE].state;
    cJSON *links = tw_put_array(document, "loadings");
    for (size_t i = 0; i < f->factors * model->places.names.count; i++) {
        const tw_pair pair =
            tw_link_pair(f->link, predictor_of(f, &model->places, i % f->factors, i / f->factors));
        cJSON *entry = tw_put_object(links, NULL);
        tw_put_text(entry, "site", model->places.names.items[i / f->factors]);
        tw_put_count(entry, "factor", i % f->factors + 1);
        tw_put_number(entry, "loading", pair.parameters[0]);
        tw_put_number(entry, "tau", tw_pair_tau(&pair));
    }
    return TW_OK;
}

const tw_part_type tw_factor_part = {
    .name = "factor", .observes = true, .build = build_factor, .describe = describe};
