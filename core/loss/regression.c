#include "core/loss/regression.h"

#include "core/numeric/linear.h"

size_t tw_regression_terms(const tw_regression *model) {
    return 1 + model->trend + 2 * (size_t)model->season + model->covariates +
           tw_surface_terms(&model->surface);
}

static void terms_at(const tw_regression *model, tw_position at, double month, const double *covariates,
                     size_t covariate_stride, double *terms, size_t stride) {
    const double angle = fmod(month, 12) * M_PI / 6;
    const double fixed[] = {1, month - model->origin + 1, sin(angle), cos(angle)};
    const bool wanted[] = {true, model->trend, model->season, model->season};
    size_t count = 0;
    for (size_t k = 0; k < TW_COUNT(fixed); k++)
        if (wanted[k])
            terms[stride * count++] = fabs(fixed[k]) < 1e-12 ? 0 : fixed[k];
    for (size_t k = 0; k < model->covariates; k++)
        terms[stride * count++] = covariates[k * covariate_stride];
    tw_surface_row(&model->surface, at, month, terms + stride * count, stride);
}

double tw_regression_at(const tw_regression *model, tw_position at, double month, const double *covariates,
                        size_t stride, double *variance) {
    const size_t p = tw_regression_terms(model);
    double terms[TW_MOST_TERMS] = {0};
    terms_at(model, at, month, covariates, stride, terms, 1);
    for (size_t i = 0; variance && i < p; i++)
        *variance = (i > 0 ? *variance : 0) + terms[i] * tw_dot(p, model->covariance + i * p, terms);
    return tw_dot(p, model->coefficients, terms);
}

double tw_claim_moved_to(const tw_claims *claims, const tw_regression *model, size_t claim, double year) {
    const double month = claims->months[claim] + 12 * (year - tw_year_of_month(claims->months[claim]));
    return tw_regression_at(model, claims->positions[claim], month, claims->covariates.values + claim,
                            claims->count, NULL);
}

tw_status tw_fit_regression(const tw_claims *claims, tw_regression *model, tw_arena *arena,
                            tw_least_squares *fit, tw_error *error) {
    const size_t p = tw_regression_terms(model);
    const double n = (double)claims->count;
    *fit = (tw_least_squares){.rmse = NAN, .loglik = NAN};
    if (p > TW_MOST_TERMS || claims->count < p + 5 || p * claims->count > 100000000)
        return TW_FAIL(error, TW_INVALID, "too_few_rows",
                       "the regression has %zu terms for %zu claims; it takes up to %d terms, five more "
                       "claims than terms, "
                       "and up to 1e8 for their product",
                       p, claims->count, TW_MOST_TERMS);
    const tw_matrix design = tw_matrix_new(arena, claims->count, p);
    double coordinates[TW_MOST_TERMS];
    fit->residuals = TW_COPY(arena, claims->log_losses, claims->count);
    model->coefficients = TW_NEW(arena, double, p);
    model->covariance = TW_NEW(arena, double, p *p);
    TW_CHECK_MEMORY(arena, error);
    for (size_t i = 0; i < claims->count; i++)
        terms_at(model, claims->positions[i], claims->months[i], claims->covariates.values + i, claims->count,
                 design.values + i, claims->count);
    TW_TRY(tw_orthonormalise(design, arena, &fit->basis, &fit->dependent, error));
    if (fit->dependent != SIZE_MAX)
        return TW_OK;
    tw_project(&fit->basis, fit->residuals, coordinates);
    tw_add_coefficients(&fit->basis, coordinates, 1, model->coefficients);
    fit->rmse = sqrt(tw_dot(claims->count, fit->residuals, fit->residuals) / n);
    fit->loglik = -n * (log(fit->rmse) + (log(2 * M_PI) + 1) / 2);
    model->sigma = fit->rmse * sqrt(n / (n - (double)p));
    tw_coefficient_covariance(&fit->basis, NULL, 0, model->sigma * model->sigma / n, model->covariance);
    return TW_OK;
}

typedef struct {
    const tw_claims *claims;
    const tw_regression *model;
    tw_surface_trial *trials;
} surface_search;

static tw_status try_surface(void *context, size_t index, tw_arena *arena, tw_error *error) {
    const surface_search *s = context;
    tw_surface_trial *trial = &s->trials[index];
    tw_regression model = *s->model;
    tw_least_squares fit;

    model.surface = trial->surface;
    const tw_status status = tw_fit_regression(s->claims, &model, arena, &fit, error);
    trial->rmse = fit.rmse;
    trial->aic = 2 * ((double)tw_regression_terms(&model) + 1 - fit.loglik);
    return status;
}

tw_status tw_try_surfaces(const tw_claims *claims, const tw_regression *model, const size_t *centres,
                          size_t options, uint64_t seed, const tw_runner *runner, tw_arena *arena,
                          tw_surface_trial **trials, size_t *count, tw_error *error) {
    const tw_surface *given = &model->surface;
    const size_t shapes = isnan(given->shape) && given->basis != TW_THIN_PLATE ? 11 : 1;
    const size_t smoothnesses = isnan(given->smoothness) && given->basis == TW_MATERN ? 3 : 1;
    surface_search search = {claims, model, TW_NEW(arena, tw_surface_trial, options * shapes * smoothnesses)};
    tw_cells cells;
    TW_TRY(tw_k_means(claims->positions, claims->count, 1, seed, arena, &cells, error));
    const double radius = fmax(sqrt(cells.within / (double)claims->count), 1e-6);
    *count = 0;
    for (size_t option = 0; option < options; option++) {
        TW_TRY(tw_runner_check(runner, error));
        TW_TRY(tw_k_means(claims->positions, claims->count, centres[option], seed, arena, &cells, error));
        for (size_t i = 0; i < shapes * smoothnesses && cells.count == centres[option]; i++) {
            tw_surface_trial *trial = &search.trials[(*count)++];
            const size_t grade = i / shapes;
            *trial = (tw_surface_trial){*given, .within = cells.within};
            trial->surface.count = cells.count;
            trial->surface.centres = cells.centres;
            trial->surface.shape =
                shapes > 1 ? tw_shape_for(given->basis, radius * exp2((double)(i % shapes) / 2 - 4))
                           : given->shape;
            trial->surface.smoothness = smoothnesses > 1 ? 0.5 + (double)grade : given->smoothness;
        }
    }
    *trials = search.trials;
    return tw_parallel_with_arenas(runner, *count, try_surface, &search, error);
}

typedef struct {
    double count, mean, squares, losses;
} site_sums;

static void sum_sites(const tw_claims *claims, const tw_regression *model, double year, site_sums *sums) {
    for (size_t i = 0; i < claims->count; i++) {
        const double mean = tw_claim_moved_to(claims, model, i, year);
        site_sums *sum = &sums[claims->sites[i]];
        const double step = mean - sum->mean;
        sum->mean += step / ++sum->count;
        sum->squares += step * (mean - sum->mean);
        sum->losses += exp(mean);
    }
}

tw_status tw_regression_sites(const tw_claims *claims, const tw_regression *model, tw_arena *arena,
                              tw_site_loss *sites, size_t site_count, double *mixed, tw_error *error) {
    const double last = tw_year_of_month(model->surface.last);
    const size_t years =
        model->surface.periods > 1 ? (size_t)(last - tw_year_of_month(model->surface.first)) + 3 : 1;
    const double first = years > 1 ? last + 2 - (double)years : last;
    site_sums *sums = TW_NEW(arena, site_sums, (years + 1) * site_count);
    double *shifts = TW_NEW(arena, double, years *site_count);
    TW_CHECK_MEMORY(arena, error);
    for (size_t year = 0; year <= years; year++)
        sum_sites(claims, model, year < years ? first + (double)year : last, sums + year * site_count);
    *mixed = 0;
    for (size_t s = 0; s < site_count; s++, shifts += years) {
        const site_sums *now = &sums[years * site_count + s];
        sites[s] = (tw_site_loss){
            .p_zero = now->count == 0, .scale = 1, .floor = -INFINITY, .cap = INFINITY, .exposure = 1};
        if (now->count == 0)
            continue;
        const double spread = now->squares / now->count;
        const double sdlog = sqrt(model->sigma * model->sigma + spread);
        for (size_t year = 0; year < years; year++)
            shifts[year] = log(sums[year * site_count + s].losses / now->losses);
        sites[s].law = (tw_law){tw_law_family_named("lognormal"),
                                .parameters = {log(now->losses / now->count) - spread / 2, sdlog}};
        if (model->errors.family) {
            sites[s].law = model->errors;
            sites[s].scale = now->losses / now->count;
        }
        sites[s].drift = (tw_drift){first, years, shifts, model->trend ? 12 * model->coefficients[1] : 0};
        *mixed = fmax(*mixed, spread / (sdlog * sdlog));
    }
    return TW_OK;
}
