#include "core/loss/parametric.h"

#include "core/numeric/arrays.h"
#include "core/numeric/quadrature.h"

typedef struct {
    tw_severity base;
    const tw_site_loss *sites;
} parametric_severity;

static double drift_in(const tw_drift *drift, double year) {
    if (drift->years == 0 || isnan(year))
        return 1;
    const double at = tw_clamp(year - drift->first_year, (tw_interval){0, (double)drift->years - 1});
    return exp(drift->logs[(size_t)at] + drift->slope * (year - drift->first_year - at));
}

static tw_status plan_case(const tw_severity *self, const tw_case *wanted, const tw_factors *factors,
                           tw_arena *arena, const void **plan, tw_error *error) {
    tw_site_loss *sites = TW_COPY(arena, ((const parametric_severity *)self)->sites, self->unit_count);
    TW_CHECK_MEMORY(arena, error);
    for (size_t unit = 0; unit < self->unit_count; unit++) {
        sites[unit].scale *= factors[unit].severity * drift_in(&sites[unit].drift, wanted->year);
        sites[unit].exposure *= factors[unit].exposure;
    }
    *plan = sites;
    return TW_OK;
}

static double reach(const void *plan, size_t unit) {
    const tw_site_loss *site = (const tw_site_loss *)plan + unit;
    if (site->exposure == 0 || site->scale == 0 || site->p_zero == 1)
        return 0;
    const bool call = site->floor == 0 && site->scale > 0 && !site->law.family->keeps_sample;
    return (1 - site->p_zero) *
           (call ? fmin(1.000001 * tw_unfold(-site->law.family->cdf(&site->law, site->strike)), 1) : 1);
}

static void losses(const void *plan, size_t unit, size_t count, const double *uniforms, double *out) {
    const tw_site_loss *site = (const tw_site_loss *)plan + unit;
    const tw_array_kernels *arrays = tw_arrays();
    if (site->p_zero > 0)
        arrays->stretch_tail(count, 1 - site->p_zero, uniforms, out);
    tw_law_quantiles(&site->law, count, site->p_zero > 0 ? out : uniforms, out);
    arrays->pay(count, (double[]){site->strike, site->scale, site->floor, site->cap, site->exposure}, out);
}

static tw_support support(const void *plan, size_t unit) {
    const tw_site_loss *site = (const tw_site_loss *)plan + unit;
    tw_support result = TW_FULL_SUPPORT;
    if (reach(plan, unit) > 0 && (site->scale > 0 ? isinf(site->cap) : isinf(site->floor)))
        result.finite_moments = tw_law_finite_moments(&site->law);
    return result;
}

static const tw_severity_type parametric_type = {plan_case, reach, losses, support};

tw_status tw_parametric_severity(tw_site_loss *sites, size_t count, tw_arena *arena,
                                 const tw_severity **severity, tw_error *error) {
    parametric_severity *made = TW_NEW(arena, parametric_severity, 1);
    tw_unit *units = TW_NEW(arena, tw_unit, count);
    bool *falls = TW_NEW(arena, bool, count);
    TW_CHECK_MEMORY(arena, error);
    for (size_t i = 0; i < count; i++) {
        units[i] = (tw_unit){i, sites[i].region};
        falls[i] = sites[i].scale < 0;
        if (sites[i].p_zero < 1)
            TW_TRY(tw_law_tabulate(&sites[i].law, arena, error));
    }
    *made = (parametric_severity){
        {.type = &parametric_type, .unit_count = count, .units = units, .falls = falls}, sites};
    *severity = &made->base;
    return TW_OK;
}

static double paid(const tw_site_loss *site, double x) {
    return fmin(fmax(site->scale * (x - site->strike), site->floor), site->cap);
}

static double weighted_payment(double z, void *context) {
    const tw_site_loss *site = context;
    double x[TW_MAX_LANES];
    for (size_t i = 0; i < TW_MAX_LANES; i++)
        x[i] = tw_normal_cdf(z);
    tw_law_quantiles(&site->law, TW_MAX_LANES, x, x);
    return paid(site, x[0]) * exp(-0.5 * z * z) / sqrt(2 * M_PI);
}

double tw_expected_loss(const tw_site_loss *site) {
    if (reach(site, 0) == 0)
        return 0;
    const double moments = support(site, 0).finite_moments;
    if (moments <= 1)
        return NAN;
    double mean = 0;
    if (!site->law.family->log_density) {
        for (size_t i = 0; i < site->law.count; i++)
            mean += paid(site, site->law.sample[i]) / (double)site->law.count;
        return (1 - site->p_zero) * site->exposure * mean;
    }
    const double end = 11.4; /* just short of the normal score of TW_TINY */
    const double kink = tw_clamp(tw_normal_quantile(site->law.family->cdf(&site->law, site->strike)),
                                 (tw_interval){-end, end});
    tw_site_loss copy = *site;
    mean =
        tw_integrate(weighted_payment, &copy, -end, kink) + tw_integrate(weighted_payment, &copy, kink, end);
    if (isfinite(moments)) /* a Pareto tail can hold much of the mean beyond any probability that a double
                              reaches */
        mean += paid(site, tw_law_quantile(&site->law, tw_normal_cdf(end))) * -tw_normal_cdf(end) * moments /
                (moments - 1);
    return (1 - site->p_zero) * site->exposure * mean;
}
