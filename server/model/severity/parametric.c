/* Severity `parametric`: a distribution for each site, given in a table, or fitted to dated losses or
 * observations. */
#include "core/loss/parametric.h"

#include <string.h>

#include "core/stats/goodness.h"
#include "server/model/part.h"
#include "server/model/severity/laws.h"
#include "server/records/losses.h"

/* A site with fewer losses than this takes the distribution of all the sites' losses together. */
enum {
    LEAST_LOSSES = 5
};

typedef struct {
    const tw_build *build;
    const char *family;
    const tw_series *record;
    tw_site_loss *sites;
    struct site_fit {
        double *sorted;
        size_t count;
        double chi_square_p, shapiro_wilk_p;
    } * fits; /* one more than there are sites, for them all together */
} fitter;

static tw_status read_given_row(const tw_build *build, tw_source *source, size_t row, tw_site_loss *site,
                                tw_error *error) {
    static const tw_rule chance = {0, 1, .required = true, .words = "a probability from 0 to 1"};
    static const tw_rule number = {-1e100, 1e100, .required = true, .words = "a number"};
    const tw_law_family *family = tw_law_family_named(tw_get_text(build->part, "family"));
    site->law.family = family;
    for (size_t i = 0; i < family->parameter_count; i++) {
        const char *name = family->parameter_names[i];
        const bool optional = strcmp(name, "lower") == 0 || strcmp(name, "upper") == 0 ||
                              (strcmp(name, "location") == 0 && strcmp(family->name, "gpd") == 0);
        size_t column = tw_source_find(source, name);
        site->law.parameters[i] = strcmp(name, "upper") == 0;
        if (column == TW_ABSENT && optional)
            continue;
        TW_TRY(tw_source_require(source, name, &column, error));
        TW_TRY(tw_source_number(source, row, column, &number, &site->law.parameters[i], error));
    }
    if (tw_law_check(&site->law, error) != TW_OK)
        return tw_error_context(error, "%s, row %zu", source->label, row + 1);
    TW_TRY(tw_source_number(source, row, tw_source_find(source, "p_zero"), &chance, &site->p_zero, error));
    site->p_zero = fmax(site->p_zero, 0);
    return TW_OK;
}

static tw_status read_given(fitter *f, tw_source *source, tw_error *error) {
    tw_places *places = &f->build->model->places;
    size_t *row_site = TW_NEW(source->arena, size_t, source->table.rows);
    size_t site_column = 0;
    TW_CHECK_MEMORY(source->arena, error);
    TW_TRY(tw_source_require(source, "site", &site_column, error));
    TW_TRY(tw_places_from_rows(places, source, site_column, row_site, error));
    f->sites = TW_NEW(source->arena, tw_site_loss, places->names.count);
    TW_CHECK_MEMORY(source->arena, error);
    const size_t exposure = places->has_exposure ? TW_ABSENT : tw_source_find(source, "exposure");
    for (size_t row = 0; row < source->table.rows; row++) {
        if (f->sites[row_site[row]].law.family)
            return TW_BAD_CELL(source, row, site_column, "duplicate_row", "an earlier row has that site too",
                               error);
        TW_TRY(read_given_row(f->build, source, row, &f->sites[row_site[row]], error));
        if (exposure != TW_ABSENT)
            TW_TRY(tw_source_number(source, row, exposure, &tw_amount_rule,
                                    &places->sites[row_site[row]].exposure, error));
    }
    tw_source_warn_unused(source, f->build->inputs->warnings);
    return TW_OK;
}

static bool stands_alone(const struct site_fit *fit) {
    return fit->count >= LEAST_LOSSES && fit->sorted[0] < fit->sorted[fit->count - 1];
}

static tw_status fit_site(void *context, size_t site, size_t worker, tw_error *error) {
    (void)worker;
    const fitter *f = context;
    struct site_fit *fit = &f->fits[site];
    tw_law *law = &f->sites[site].law;
    fit->chi_square_p = fit->shapiro_wilk_p = NAN;
    if (!stands_alone(fit))
        return TW_OK;
    if (tw_fit_named_law(f->family, fit->sorted, fit->count, law, error) != TW_OK)
        return tw_error_context(error, "site '%s'", f->record->names[site]);
    double statistics[TW_FIT_TESTS];
    if (!law->family->keeps_sample) {
        tw_fit_statistics(law, fit->sorted, fit->count, statistics);
        fit->chi_square_p = tw_chi_square_p(law, statistics[TW_CHI_SQUARE], fit->count);
        fit->shapiro_wilk_p = tw_shapiro_wilk_p(law, fit->sorted, fit->count);
    }
    return TW_OK;
}

/* Zeros are set apart, unless there are values below zero too. */
static void gather(const double *values, size_t rows, tw_arena *arena, struct site_fit *fit, double *p_zero) {
    size_t zeros = 0;
    fit->sorted = tw_sorted_values(values, rows, arena, &fit->count);
    while (zeros < fit->count && fit->sorted[zeros] == 0)
        zeros++;
    *p_zero = fit->count > 0 ? (double)zeros / (double)fit->count : 1;
    fit->sorted += zeros;
    fit->count -= zeros;
}

static tw_status fit_sites(fitter *f, tw_error *error) {
    const tw_inputs *inputs = f->build->inputs;
    const tw_matrix *values = &f->record->values;
    f->fits = TW_NEW(inputs->arena, struct site_fit, values->columns + 1);
    f->sites = TW_NEW(inputs->arena, tw_site_loss, values->columns);
    for (size_t site = 0; !inputs->arena->failed && site < values->columns; site++)
        gather(tw_column(values, site), values->rows, inputs->arena, &f->fits[site], &f->sites[site].p_zero);
    TW_CHECK_MEMORY(inputs->arena, error);
    const tw_runner runner = tw_runner_part(inputs->runner, 0, 0.2);
    TW_TRY(tw_parallel(&runner, values->columns, fit_site, f, error));
    tw_listing pooled = {0};
    tw_listing rejected = {0};
    tw_law together = {0};
    for (size_t site = 0; site < values->columns; site++) {
        if (f->fits[site].shapiro_wilk_p < 0.01)
            tw_listing_add(&rejected, "%s", f->record->names[site]);
        if (f->fits[site].count == 0 || stands_alone(&f->fits[site]))
            continue;
        if (!together.family) {
            struct site_fit *all = &f->fits[values->columns];
            gather(values->values, values->rows * values->columns, inputs->arena, all, &(double){0});
            TW_CHECK_MEMORY(inputs->arena, error);
            TW_TRY(tw_fit_named_law(f->family, all->sorted, all->count, &together, error));
        }
        f->sites[site].law = together;
        tw_listing_add(&pooled, "%s", f->record->names[site]);
    }
    tw_warn_listing(inputs->warnings, "pooled_fit",
                    "these sites have under five losses, or only equal ones, so the size of a loss follows "
                    "that of all sites together",
                    &pooled);
    tw_warn_listing(inputs->warnings, "poor_fit",
                    "Shapiro and Wilk's test rejects the distribution at 1% for", &rejected);
    return TW_OK;
}

static tw_status read_observations(const tw_build *build, tw_series *record, tw_error *error) {
    tw_places *places = &build->model->places;
    const tw_series_wanted wanted = {.sites = places->closed_by ? &places->names : NULL,
                                     .warn_of_others = true};
    TW_TRY(tw_observations_read(build->inputs, build->part, "severity", wanted, record, error));
    return tw_places_add_all(places, record->names, record->values.columns, "the observations", error);
}

static tw_status read_losses(const tw_build *build, tw_source *source, tw_series *ratios, tw_error *error) {
    tw_record *record = TW_NEW(source->arena, tw_record, 1);
    TW_CHECK_MEMORY(source->arena, error);
    TW_TRY(tw_losses_read(build->inputs, build->part, &build->model->places, source, record, ratios, error));
    build->assembly->record = record;
    tw_put_count(build->fit, "events", record->count);
    return TW_OK;
}

static tw_status read_sites(fitter *f, tw_error *error) {
    static const char *const roles[] = {"site",   "region",  "exposure", "p_zero", "date",  "loss",
                                        "value",  "event",   "name",     "lat",    "lon",   "mean",
                                        "sd",     "meanlog", "sdlog",    "shape",  "scale", "location",
                                        "shape1", "shape2",  "lower",    "upper",  NULL};
    const tw_build *build = f->build;
    const tw_law_family *family = tw_law_family_named(f->family);
    tw_source source;
    TW_TRY(tw_source_open(build->inputs, build->part, "severity", roles, &source, error));
    const bool dated = tw_source_find(&source, "loss") != TW_ABSENT;
    if (!dated && (tw_get(build->part, "sums_insured") || tw_get(build->part, "exclude")))
        return TW_FAIL(
            error, TW_INVALID, "missing_column",
            "'sums_insured' and 'exclude' need losses by 'date' and 'site', but %s has no column 'loss'",
            source.label);
    if (!dated && tw_source_find(&source, "site") != TW_ABSENT &&
        tw_source_find(&source, "value") == TW_ABSENT) {
        if (!family || family->keeps_sample)
            return TW_FAIL(error, TW_INVALID, "missing_column",
                           "family '%s' must be fitted, but %s has no column 'loss' or 'value'", f->family,
                           source.label);
        return read_given(f, &source, error);
    }
    tw_series *record = TW_NEW(source.arena, tw_series, 1);
    TW_CHECK_MEMORY(source.arena, error);
    TW_TRY(dated ? read_losses(build, &source, record, error) : read_observations(build, record, error));
    TW_TRY(tw_resample_rows(build->inputs, &record->values, error));
    f->record = build->assembly->series = record;
    if (!build->saved)
        return fit_sites(f, error);
    f->sites = TW_NEW(source.arena, tw_site_loss, record->values.columns);
    TW_CHECK_MEMORY(source.arena, error);
    tw_site_loss *site = f->sites;
    for (const cJSON *saved = tw_first(tw_get(build->saved, "sites"));
         saved && site < f->sites + record->values.columns; saved = saved->next, site++) {
        site->p_zero = tw_get_number(saved, "p_zero");
        if (tw_get(saved, "family"))
            TW_TRY(tw_law_restore(saved, source.arena, &site->law, error));
    }
    return TW_OK;
}

static void report(const fitter *f) {
    const tw_build *build = f->build;
    const tw_names *names = &build->model->places.names;
    cJSON *saved = f->fits ? tw_put_array(build->state, "sites") : NULL;
    cJSON *entries = cJSON_CreateArray();
    tw_listing lists[3] = {0};
    double total = 0;
    for (size_t i = 0; i < names->count; i++) {
        const tw_site_loss *site = &f->sites[i];
        cJSON *entry = tw_put_object(entries, NULL);
        cJSON *kept = tw_put_object(saved, NULL);
        const double expected = tw_expected_loss(site);
        total += expected;
        tw_put_text(entry, "site", names->items[i]);
        tw_put_number(entry, "p_zero", site->p_zero);
        tw_put_number(kept, "p_zero", site->p_zero);
        tw_put_number(entry, "exposure", site->exposure);
        tw_put_number(entry, "expected_loss", expected);
        if (!site->law.family) {
            tw_listing_add(&lists[0], "%s", names->items[i]);
            continue;
        }
        tw_put_law(entry, &site->law, false);
        tw_put_law(kept, &site->law, true);
        if (isnan(expected))
            tw_listing_add(&lists[1], "%s", names->items[i]);
        if (tw_law_quantile(&site->law, 1e-4) < 0)
            tw_listing_add(&lists[2], "%s", names->items[i]);
        if (f->fits) {
            tw_put_count(entry, "losses", f->fits[i].count);
            tw_put_number(entry, "shapiro_wilk_p", f->fits[i].shapiro_wilk_p);
            tw_put_number(entry, "chi_square_p", f->fits[i].chi_square_p);
        }
    }
    tw_put_number(build->fit, "expected_loss", total);
    tw_put(build->fit, "sites", entries);
    tw_warn_listing(build->inputs->warnings, "sites_without_losses",
                    "the table has no losses for these sites, so they cause none", &lists[0]);
    tw_warn_listing(build->inputs->warnings, "infinite_mean",
                    "without a 'cap', these sites have no finite mean loss", &lists[1]);
    tw_warn_listing(build->inputs->warnings, "negative_losses",
                    "these sites' distributions reach below zero, and such draws count as gains", &lists[2]);
}

static tw_status build_parametric(const tw_build *build, tw_error *error) {
    tw_places *places = &build->model->places;
    fitter *f = build->self->state = TW_NEW(build->inputs->arena, fitter, 1);
    TW_CHECK_MEMORY(build->inputs->arena, error);
    *f = (fitter){.build = build, .family = tw_get_text(build->part, "family")};
    TW_TRY(read_sites(f, error));
    for (size_t i = 0; i < places->names.count; i++) {
        tw_site_loss *site = &f->sites[i];
        TW_TRY(tw_places_own_region(places, i, &site->region, error));
        site->p_zero = site->law.family ? site->p_zero : 1;
        site->scale = tw_get_number(build->part, "scale");
        site->floor = -INFINITY;
        site->cap = fmin(tw_get_number(build->part, "cap"), INFINITY);
        site->exposure = isnan(places->sites[i].exposure) ? 1 : places->sites[i].exposure;
    }
    build->assembly->margins = f->record ? f->sites : NULL;
    return TW_OK;
}

static tw_status finish_parametric(const tw_build *build, tw_error *error) {
    const fitter *f = build->self->state;
    TW_TRY(tw_parametric_severity(f->sites, build->model->places.names.count, build->inputs->arena,
                                  &build->assembly->core.severity, error));
    if (!build->saved)
        report(f);
    return TW_OK;
}

const tw_part_type tw_parametric_part = {
    .name = "parametric", .build = build_parametric, .finish = finish_parametric};
