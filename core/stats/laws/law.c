#include "core/stats/laws/law.h"

#include <gsl/gsl_cdf.h>
#include <string.h>

extern const tw_law_family tw_normal_law, tw_lognormal_law, tw_gamma_law, tw_weibull_law, tw_logistic_law,
    tw_beta_law, tw_gpd_law, tw_gev_law, tw_empirical_law, tw_kernel_law, tw_spliced_law;

const tw_law_family *tw_law_family_named(const char *name) {
    static const tw_law_family *const families[] = {
        &tw_normal_law, &tw_lognormal_law, &tw_gamma_law,     &tw_weibull_law, &tw_logistic_law, &tw_beta_law,
        &tw_gpd_law,    &tw_gev_law,       &tw_empirical_law, &tw_kernel_law,  &tw_spliced_law};
    for (size_t i = 0; i < TW_COUNT(families); i++)
        if (strcmp(families[i]->name, name) == 0)
            return families[i];
    return NULL;
}

tw_status tw_law_check(const tw_law *law, tw_error *error) {
    const tw_law_family *family = law->family;
    for (size_t i = 0; i < family->parameter_count; i++)
        if (!isfinite(law->parameters[i]) || (family->positive[i] && !(law->parameters[i] > 0)))
            return TW_FAIL(error, TW_INVALID, "invalid_parameter",
                           "%s of the %s distribution is %g; it must be %s", family->parameter_names[i],
                           family->name, law->parameters[i], family->positive[i] ? "above 0" : "finite");
    if (family->support == TW_BETWEEN_LAST_TWO && !(law->parameters[2] < law->parameters[3]))
        return TW_FAIL(error, TW_INVALID, "invalid_parameter",
                       "lower is %g and upper %g; lower must be the smaller", law->parameters[2],
                       law->parameters[3]);
    return TW_OK;
}

tw_status tw_law_fit(const tw_law_family *family, const double *sorted, size_t count, tw_law *law,
                     tw_error *error) {
    if (count < 3 || sorted[0] == sorted[count - 1])
        return TW_FAIL(error, TW_INVALID, "too_few_values",
                       "a %s distribution needs three values that are not all equal; there are %zu",
                       family->name, count);
    if (family->support == TW_ABOVE_ZERO && sorted[0] <= 0)
        return TW_FAIL(error, TW_INVALID, "outside_support",
                       "a %s distribution needs values above 0, but one is %g", family->name, sorted[0]);
    *law = (tw_law){.family = family,
                    .sample = family->keeps_sample ? sorted : NULL,
                    .count = family->keeps_sample ? count : 0};
    if (family->fit)
        TW_TRY(family->fit(sorted, count, law, error));
    return tw_law_check(law, error);
}

void tw_law_check_ends(tw_law *law, const double *sorted, size_t count) {
    const double ends[] = {sorted[0], sorted[count - 1]};
    for (size_t i = 0; i < 2 && law->family->log_density && !law->family->keeps_sample; i++) {
        if (law->family->log_density(law, ends[i]) == -INFINITY) {
            law->flaw = TW_EXCLUDES;
            law->flawed_at = ends[i];
        }
    }
}

tw_status tw_law_multiply(tw_law *law, double factor, tw_arena *arena, tw_error *error) {
    static const char *const in_units[] = {"mean",  "sd",    "location",  "scale",
                                           "lower", "upper", "bandwidth", "threshold"};
    for (size_t i = 0; i < law->family->parameter_count; i++) {
        const char *name = law->family->parameter_names[i];
        law->parameters[i] += strcmp(name, "meanlog") == 0 ? log(factor) : 0;
        for (size_t k = 0; k < TW_COUNT(in_units); k++)
            law->parameters[i] *= strcmp(name, in_units[k]) == 0 ? factor : 1;
    }
    double *sample = law->sample ? TW_COPY(arena, law->sample, law->count) : NULL;
    TW_CHECK_MEMORY(arena, error);
    for (size_t i = 0; sample && i < law->count; i++)
        sample[i] *= factor;
    law->sample = sample;
    law->table = NULL;
    law->flawed_at *= factor;
    return TW_OK;
}

double tw_law_loglik(const tw_law *law, const double *values, size_t count) {
    double total = 0;
    for (size_t i = 0; i < count; i++)
        total += law->family->log_density ? law->family->log_density(law, values[i]) : NAN;
    return total;
}

double tw_law_finite_moments(const tw_law *law) {
    return law->family->finite_moments ? law->family->finite_moments(law) : INFINITY;
}

double tw_normal_cdf(double z) {
    return copysign(fmax(0.5 * erfc(fabs(z) * M_SQRT1_2), TW_TINY), z > 0 ? -1 : 1);
}

double tw_normal_quantile(double u) {
    return copysign(gsl_cdf_ugaussian_Pinv(fabs(u)), -u);
}
