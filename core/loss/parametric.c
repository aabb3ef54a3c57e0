#include "core/loss/parametric.h"

#include "core/numeric/arrays.h"
#include "core/numeric/quadrature.h"
#include "core/stats/laws/spliced.h"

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

static double mean_loss(const void *plan, size_t unit) {
    return tw_expected_loss((const tw_site_loss *)plan + unit);
}

static const tw_severity_type parametric_type = {
    .plan = plan_case, .reach = reach, .losses = losses, .support = support, .mean = mean_loss};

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

/* The mean payment on a generalised Pareto with a shape of 0 or more, and no floor: the integral of its tail
 * up to the cap. */
static double mean_of_pareto(const tw_site_loss *site) {
    const double *p = site->law.parameters;
    const double room = (site->cap / site->scale + site->strike - p[0]) / p[1];
    if (room <= 0)
        return site->cap;
    const double reduced = p[2] > 0 ? log1p(p[2] * room) / p[2] : room;
    return site->scale *
           (p[0] - site->strike + p[1] * (p[2] == 1 ? reduced : -expm1((p[2] - 1) * reduced) / (1 - p[2])));
}

static double mean_of_sample(const tw_site_loss *site) {
    double mean = 0;
    for (size_t i = 0; i < site->law.count; i++)
        mean += paid(site, site->law.sample[i]) / (double)site->law.count;
    if (site->law.family != &tw_spliced_law)
        return mean;
    const double share = site->law.parameters[TW_SPLICED_SHARE];
    tw_site_loss tail = *site;
    tail.law = tw_spliced_tail(&site->law);
    tail.p_zero = 0;
    tail.exposure = 1;
    return (1 - share) * mean +
           share * (site->scale > 0 && isinf(site->floor) ? mean_of_pareto(&tail) : tw_expected_loss(&tail));
}

double tw_chance_of_loss(const tw_site_loss *site, double loss) {
    if (site->p_zero == 1 || site->exposure == 0 || site->scale == 0)
        return loss <= 0;
    /* Just below it, so that an atom counts however the loss was rounded. */
    const double ratio = (loss - 1e-12 * fabs(loss)) / site->exposure;
    const double above = tw_unfold(-site->law.family->cdf(&site->law, site->strike + ratio / site->scale));
    return (loss <= 0 ? site->p_zero : 0) +
           (ratio > site->cap || above <= TW_TINY ? 0 : (1 - site->p_zero) * above);
}

double tw_expected_loss(const tw_site_loss *site) {
    if (reach(site, 0) == 0)
        return 0;
    const double moments = support(site, 0).finite_moments;
    if (moments <= 1)
        return NAN;
    if (!site->law.family->log_density)
        return (1 - site->p_zero) * site->exposure * mean_of_sample(site);
    const double end = 11.4; /* just short of the normal score of TW_TINY */
    const double kink = tw_clamp(tw_normal_quantile(site->law.family->cdf(&site->law, site->strike)),
                                 (tw_interval){-end, end});
    tw_site_loss copy = *site;
    double mean =
        tw_integrate(weighted_payment, &copy, -end, kink) + tw_integrate(weighted_payment, &copy, kink, end);
    if (isfinite(moments)) /* a Pareto tail can hold much of the mean beyond any probability that a double
                              reaches */
        mean += paid(site, tw_law_quantile(&site->law, tw_normal_cdf(end))) * -tw_normal_cdf(end) * moments /
                (moments - 1);
    return (1 - site->p_zero) * site->exposure * mean;
}
