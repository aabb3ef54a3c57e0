/* Severity `parametric`: a distribution for each site, given in a table, or fitted to dated losses or
 * observations. */
#include "server/model/severity/parametric.h"

#include <string.h>

#include "server/model/severity/laws.h"
#include "server/model/severity/site_fits.h"
#include "server/records/losses.h"

typedef struct {
    const tw_build *build;
    const char *family;
    const tw_series *series; /* NULL if the distributions are given */
    tw_site_loss *sites;
    tw_site_fit *fits;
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
        return tw_error_context(error, "%s, row %zu", source->label, tw_source_row(source, row));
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

static tw_status restore_sites(const fitter *f, tw_error *error) {
    tw_site_loss *site = f->sites;
    for (const cJSON *saved = tw_first(tw_get(f->build->saved, "sites"));
         saved && site < f->sites + f->series->values.columns; saved = saved->next, site++) {
        site->p_zero = tw_get_number(saved, "p_zero");
        if (tw_get(saved, "family"))
            TW_TRY(tw_law_restore(saved, f->build->inputs->arena, &site->law, error));
    }
    return TW_OK;
}

static tw_status read_losses(fitter *f, tw_source *source, tw_error *error) {
    const tw_build *build = f->build;
    tw_places *places = &build->model->places;
    tw_series *series = TW_NEW(source->arena, tw_series, 1);
    tw_record *record = NULL;
    TW_CHECK_MEMORY(source->arena, error);
    TW_TRY(tw_losses_read(build->inputs, tw_rules_of(build), "severity", source, places, &record, series,
                          error));
    if (record) {
        TW_TRY(tw_record_ratios(record, places, series, error));
        tw_put_count(build->fit, "events", record->count);
    }
    TW_TRY(tw_resample_rows(build->inputs, &series->values, error));
    build->model->record = record;
    f->series = build->assembly->series = series;
    f->sites = TW_NEW(source->arena, tw_site_loss, series->values.columns);
    f->fits = TW_NEW(source->arena, tw_site_fit, series->values.columns);
    TW_CHECK_MEMORY(source->arena, error);
    return tw_estimates_tail(build) ? tw_fit_sites(build, series, f->sites, f->fits, error)
                                    : restore_sites(f, error);
}

static tw_status read_sites(fitter *f, tw_error *error) {
    static const char *const roles[] = {TW_LOSS_ROLES, "exposure", "p_zero", "mean",  "sd",
                                        "meanlog",     "sdlog",    "shape",  "scale", "location",
                                        "shape1",      "shape2",   "lower",  "upper", NULL};
    const tw_build *build = f->build;
    const tw_law_family *family = tw_law_family_named(f->family);
    tw_source source;
    if (family != &tw_spliced_law)
        TW_TRY(tw_refuse_tail_fields(build->part, "family", error));
    TW_TRY(tw_source_open(build->inputs, build->part, "severity", roles, &source, error));
    if (tw_source_find(&source, "loss") != TW_ABSENT || tw_source_find(&source, "site") == TW_ABSENT ||
        tw_source_find(&source, "value") != TW_ABSENT)
        return read_losses(f, &source, error);
    const char *field = tw_get(build->part, "sums_insured") ? "sums_insured" : tw_record_field(build->part);
    if (field)
        return TW_FAIL(error, TW_INVALID, "missing_column",
                       "'%s' needs losses by 'date' and 'site', but %s has no column 'loss'", field,
                       source.label);
    if (!family || family->keeps_sample)
        return TW_FAIL(error, TW_INVALID, "missing_column",
                       "family '%s' must be fitted, but %s has no column 'loss' or 'value'", f->family,
                       source.label);
    return read_given(f, &source, error);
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
            if (site->law.family == &tw_spliced_law)
                tw_put_tail(entry, &f->fits[i].tail, &site->law,
                            tw_tail_choice_of(build, (tw_tail_choice){0}));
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

static tw_status set_own_caps(const fitter *f, tw_error *error) {
    const tw_places *places = &f->build->model->places;
    bool *named = TW_NEW(f->build->inputs->arena, bool, places->names.count);
    TW_CHECK_MEMORY(f->build->inputs->arena, error);
    const cJSON *cap = NULL;
    cJSON_ArrayForEach (cap, tw_get(f->build->part, "caps")) {
        size_t site = 0;
        if (tw_places_find_site(places, cap->string, &site, error) != TW_OK)
            return tw_error_context(error, "in 'severity.caps'");
        if (named[site])
            return TW_FAIL(error, TW_INVALID, "invalid_field", "'severity.caps' names site '%s' twice",
                           places->names.items[site]);
        named[site] = true;
        f->sites[site].cap = tw_varied_cap(f->build, cap->valuedouble);
    }
    return TW_OK;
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
        site->cap = tw_cap_of(build);
        site->exposure = isnan(places->sites[i].exposure) ? 1 : places->sites[i].exposure;
    }
    build->assembly->margins = f->series ? f->sites : NULL;
    return set_own_caps(f, error);
}

static void check_sums_insured(const fitter *f) {
    const tw_places *places = &f->build->model->places;
    tw_listing beyond = {0};
    for (size_t i = 0; f->build->model->record && i < places->names.count; i++) {
        const tw_site_loss *site = &f->sites[i];
        if (isnan(places->sites[i].exposure) || !site->law.family || site->cap <= 1 ||
            site->scale * tw_law_quantile(&site->law, -1e-6) <= 1)
            continue;
        tw_listing_add(&beyond, "%s (%.2g)", places->names.items[i],
                       tw_unfold(-site->law.family->cdf(&site->law, 1 / site->scale)));
    }
    tw_warn_listing_always(
        f->build->inputs->warnings, "above_sum_insured",
        "a loss can exceed the sum insured, which \"cap\": 1 would prevent; the chances that "
        "one does are",
        &beyond);
}

/* The reply is about the record's events, and the simulation about those that cost nothing too. */
static tw_status finish_parametric(const tw_build *build, tw_error *error) {
    const fitter *f = build->self->state;
    const size_t count = build->model->places.names.count;
    const double seen = build->assembly->core.share_seen;
    for (size_t i = 0; i < count; i++)
        if (f->sites[i].p_zero < 1)
            TW_TRY(tw_law_tabulate(&f->sites[i].law, build->inputs->arena, error));
    if (!build->saved)
        report(f);
    check_sums_insured(f);
    for (size_t i = 0; seen < 1 && i < count; i++)
        f->sites[i].p_zero = 1 - seen * (1 - f->sites[i].p_zero);
    return tw_parametric_severity(f->sites, count, build->inputs->arena, &build->assembly->core.severity,
                                  error);
}

const tw_part_type tw_parametric_part = {
    .name = "parametric", .build = build_parametric, .finish = finish_parametric};

const tw_site_loss *tw_model_site_losses(const tw_built_model *model) {
    const fitter *f = tw_part_state(model, &tw_parametric_part);
    return f ? f->sites : NULL;
}
