#include "core/loss/covariates.h"

static const double largest_factor = 1e6;

typedef struct {
    const tw_claims *claims;
    const double *coefficients; /* of the covariates */
    const size_t *moved;
    double *weights; /* each claim's fitted level in the record's last year */
} covariate_effect;

static tw_status scale_sites(const tw_scenarios *scenarios, const tw_case *wanted, const tw_unit *units,
                             size_t count, tw_factors *factors, tw_arena *scratch, tw_error *error) {
    const covariate_effect *effect = scenarios->context;
    const tw_claims *claims = effect->claims;
    tw_factors *own = TW_NEW(scratch, tw_factors, count);
    double *shifts = TW_NEW(scratch, double, claims->count);
    double *before = TW_NEW(scratch, double, count);
    double *after = TW_NEW(scratch, double, count);
    TW_CHECK_MEMORY(scratch, error);
    for (size_t k = 0; k < scenarios->further_count; k++) {
        const double *values = tw_column(&claims->covariates, effect->moved[k]);
        TW_TRY(tw_unit_factors(&scenarios->further[k], wanted, units, count, own, error));
        for (size_t i = 0; i < claims->count; i++)
            shifts[i] +=
                effect->coefficients[effect->moved[k]] * values[i] * (own[claims->sites[i]].severity - 1);
    }
    for (size_t i = 0; i < claims->count; i++) {
        before[claims->sites[i]] += effect->weights[i];
        after[claims->sites[i]] += effect->weights[i] * exp(shifts[i]);
    }
    for (size_t site = 0; site < count; site++) {
        const double factor = before[site] > 0 ? after[site] / before[site] : 1;
        if (!(factor <= largest_factor))
            return TW_FAIL(
                error, TW_INVALID, "invalid_field",
                "the scenarios' covariates multiply a site's claims by %.3g%s, and the limit is %g; their "
                "columns hold factors on the covariates, not new values",
                factor, tw_case_text(wanted, scratch), largest_factor);
        factors[site].severity *= factor;
    }
    return TW_OK;
}

tw_status tw_move_covariates(const tw_claims *claims, const tw_regression *model, const size_t *moved,
                             tw_arena *arena, tw_scenarios *scenarios, tw_error *error) {
    const size_t first = tw_regression_terms(model) - tw_surface_terms(&model->surface) - model->covariates;
    const covariate_effect effect = {claims, model->coefficients + first, moved,
                                     TW_NEW(arena, double, claims->count)};
    scenarios->context = TW_COPY(arena, &effect, 1);
    scenarios->apply_further = scale_sites;
    TW_CHECK_MEMORY(arena, error);
    for (size_t i = 0; i < claims->count; i++)
        effect.weights[i] = exp(tw_claim_moved_to(claims, model, i, tw_year_of_month(model->surface.last)));
    return TW_OK;
}
