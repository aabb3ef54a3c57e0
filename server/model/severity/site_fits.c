#include "server/model/severity/site_fits.h"

#include <gsl/gsl_statistics_double.h>
#include <math.h>

#include "core/numeric/sort.h"
#include "core/stats/goodness.h"
#include "server/model/severity/laws.h"

enum {
    LEAST_LOSSES = 5, /* for a shape of a site's own */
    MOST_KEPT = 200   /* of the others' values, by a family that keeps its sample */
};

typedef struct {
    const char *family;
    const tw_series *series;
    tw_site_loss *sites;
    tw_site_fit *fits;
    tw_arena *arena;
} fitter;

static bool stands_alone(const tw_site_fit *fit) {
    return fit->count >= LEAST_LOSSES && fit->sorted[0] < fit->sorted[fit->count - 1];
}

static tw_status fit_site(void *context, size_t site, size_t worker, tw_error *error) {
    (void)worker;
    const fitter *f = context;
    tw_site_fit *fit = &f->fits[site];
    tw_law *law = &f->sites[site].law;
    if (!stands_alone(fit))
        return TW_OK;
    if (tw_fit_named_law(f->family, fit->sorted, fit->count, law, error) != TW_OK)
        return tw_error_context(error, "site '%s'", f->series->names[site]);
    double statistics[TW_FIT_TESTS];
    if (!law->family->keeps_sample) {
        tw_fit_statistics(law, fit->sorted, fit->count, statistics);
        fit->chi_square_p = tw_chi_square_p(law, statistics[TW_CHI_SQUARE], fit->count);
        fit->shapiro_wilk_p = tw_shapiro_wilk_p(law, fit->sorted, fit->count);
    }
    return TW_OK;
}

/* Zeros are set apart, unless there are values below zero too. */
static void gather(const double *values, size_t rows, tw_arena *arena, tw_site_fit *fit, double *p_zero) {
    size_t zeros = 0;
    fit->sorted = tw_sorted_values(values, rows, arena, &fit->count);
    while (zeros < fit->count && fit->sorted[zeros] == 0)
        zeros++;
    *p_zero = fit->count > 0 ? (double)zeros / (double)fit->count : 1;
    fit->sorted += zeros;
    fit->count -= zeros;
}

static double mean_of(const tw_site_fit *fit) {
    return gsl_stats_mean(fit->sorted, 1, fit->count);
}

/* The losses of the sites that have at least `least`, each over its site's mean; with `least` 1, as they are.
 */
static size_t pool_losses(const fitter *f, size_t least, double *pooled) {
    size_t count = 0;
    for (const tw_site_fit *fit = f->fits; fit < f->fits + f->series->values.columns; fit++) {
        if (fit->count < least || fit->sorted[0] <= 0 ||
            (least > 1 && fit->sorted[0] == fit->sorted[fit->count - 1]))
            continue;
        const double mean = least > 1 ? mean_of(fit) : 1;
        for (size_t i = 0; i < fit->count; i++)
            pooled[count++] = fit->sorted[i] / mean;
    }
    tw_sort(pooled, count);
    return count;
}

/* Replaces sorted values by the means of MOST_KEPT runs of them. */
static size_t thin_out(double *values, size_t count) {
    for (size_t k = 0; count > MOST_KEPT && k < MOST_KEPT; k++)
        values[k] = gsl_stats_mean(values + k * count / MOST_KEPT, 1,
                                   (k + 1) * count / MOST_KEPT - k * count / MOST_KEPT);
    return count > MOST_KEPT ? MOST_KEPT : count;
}

/* From the best-known sites that give one. Leaves the family NULL if none do. */
static tw_status fit_common_shape(const fitter *f, tw_law *law, double *mean, tw_error *error) {
    static const size_t least[] = {LEAST_LOSSES, 2, 1};
    size_t count = 0;
    for (size_t site = 0; site < f->series->values.columns; site++)
        count += f->fits[site].count;
    double *pooled = TW_NEW(f->arena, double, count);
    TW_CHECK_MEMORY(f->arena, error);
    for (size_t k = 0; k < TW_COUNT(least); k++) {
        count = pool_losses(f, least[k], pooled);
        if (count < 3 || pooled[0] == pooled[count - 1])
            continue;
        const tw_law_family *family = tw_law_family_named(f->family);
        count = family && family->keeps_sample ? thin_out(pooled, count) : count;
        TW_TRY(tw_fit_named_law(f->family, pooled, count, law, error));
        TW_TRY(tw_law_tabulate(law, f->arena, error));
        *mean = tw_expected_loss(
            &(tw_site_loss){.law = *law, .scale = 1, .floor = -INFINITY, .cap = INFINITY, .exposure = 1});
        *mean = *mean > 0 ? *mean : gsl_stats_mean(pooled, 1, count);
        break;
    }
    return TW_OK;
}

static tw_status fit_the_rest(const fitter *f, tw_warnings *warnings, tw_error *error) {
    tw_listing pooled = {0};
    tw_listing kept = {0};
    tw_law common = {0};
    double mean = NAN;
    for (size_t site = 0; site < f->series->values.columns; site++) {
        const tw_site_fit *fit = &f->fits[site];
        if (fit->count == 0 || stands_alone(fit))
            continue;
        const bool borrows = fit->count < LEAST_LOSSES && fit->sorted[0] > 0;
        if (borrows && pooled.count == 0)
            TW_TRY(fit_common_shape(f, &common, &mean, error));
        tw_listing_add(borrows && common.family ? &pooled : &kept, "%s", f->series->names[site]);
        f->sites[site].law =
            (tw_law){.family = tw_law_family_named("empirical"), .sample = fit->sorted, .count = fit->count};
        if (borrows && common.family) {
            f->sites[site].law = common;
            TW_TRY(tw_law_multiply(&f->sites[site].law, mean_of(fit) / mean, f->arena, error));
            tw_law_check_ends(&f->sites[site].law, fit->sorted, fit->count);
        }
    }
    tw_warn_listing(warnings, "pooled_fit",
                    "these sites have under five losses, so they keep their own mean but take the shape of "
                    "the others' losses",
                    &pooled);
    tw_warn_listing(
        warnings, "losses_kept",
        "these sites' losses are all equal, or too few to fit, so only those very losses are simulated",
        &kept);
    return TW_OK;
}

static tw_status splice_sites(const fitter *f, tw_tail_choice choice, tw_warnings *warnings,
                              tw_error *error) {
    const size_t count = f->series->values.columns;
    tw_sample_tail *tails = TW_NEW(f->arena, tw_sample_tail, count);
    TW_CHECK_MEMORY(f->arena, error);
    for (size_t site = 0; site < count; site++)
        if (f->fits[site].count > 0)
            TW_TRY(tw_examine_tail(f->fits[site].sorted, f->fits[site].count, choice, &tails[site], error));
    const double common = tw_common_shape(tails, count, choice.by_likelihood);
    tw_listing pooled = {0};
    for (size_t site = 0; site < count; site++) {
        f->fits[site].tail = tails[site];
        if (f->fits[site].count > 0)
            f->sites[site].law = tw_splice(&tails[site], common, choice.by_likelihood);
        if (f->fits[site].count > 0 && tails[site].tail_count < 10)
            tw_listing_add(&pooled, "%s", f->series->names[site]);
    }
    tw_warn_listing(warnings, "short_tail",
                    "these sites have under ten losses in their tails, so they keep their own mean but take "
                    "the tail's shape mostly from any others",
                    &pooled);
    return TW_OK;
}

void tw_warn_of_site_fits(const tw_build *build) {
    const tw_site_loss *sites = build->assembly->margins;
    const tw_names *names = &build->model->places.names;
    tw_flaws flaws = {0};
    for (size_t site = 0; sites && site < names->count; site++)
        tw_note_flaw(&flaws, names->items[site], &sites[site].law);
    tw_warn_of_flaws(&flaws, build->inputs->warnings);
}

tw_status tw_fit_sites(const tw_build *build, const tw_series *series, tw_site_loss *sites, tw_site_fit *fits,
                       tw_error *error) {
    const tw_inputs *inputs = build->inputs;
    const tw_matrix *values = &series->values;
    fitter f = {tw_get_text(build->part, "family"), series, sites, fits, inputs->arena};
    for (size_t site = 0; site < values->columns; site++) {
        gather(tw_column(values, site), values->rows, inputs->arena, &fits[site], &sites[site].p_zero);
        TW_CHECK_MEMORY(inputs->arena, error);
        fits[site].chi_square_p = fits[site].shapiro_wilk_p = NAN;
    }
    if (tw_law_family_named(f.family) == &tw_spliced_law)
        return splice_sites(&f, tw_tail_choice_of(build, (tw_tail_choice){0}), inputs->warnings, error);
    const tw_runner runner = tw_runner_part(inputs->runner, 0, 0.2);
    TW_TRY(tw_parallel(&runner, values->columns, fit_site, &f, error));
    TW_TRY(fit_the_rest(&f, inputs->warnings, error));
    tw_listing rejected = {0};
    for (size_t site = 0; site < values->columns; site++)
        if (fits[site].shapiro_wilk_p < 0.01)
            tw_listing_add(&rejected, "%s", series->names[site]);
    tw_warn_listing(inputs->warnings, "poor_fit",
                    "Shapiro and Wilk's test rejects the distribution at 1% for", &rejected);
    return TW_OK;
}
