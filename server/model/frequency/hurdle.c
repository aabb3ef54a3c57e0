/* Frequency `hurdle`: storm days in a year, and claims at each site on a storm day. */
#include "core/loss/hurdle.h"

#include "server/model/dependence/factor.h"
#include "server/model/frequency/frequency.h"
#include "server/model/severity/regression.h"
#include "server/model/surfaces.h"

static tw_status count_claims(const tw_claims *claims, size_t sites, tw_arena *arena, tw_day_counts *counts,
                              tw_error *error) {
    size_t *latest = TW_NEW(arena, size_t, sites); /* 1 + each site's latest cell */
    *counts =
        (tw_day_counts){.days = claims->days, .cells = TW_NEW(arena, struct tw_site_count, claims->count)};
    TW_CHECK_MEMORY(arena, error);
    for (size_t day = 0; day < claims->days; day++) {
        for (size_t i = claims->day_start[day]; i < claims->day_start[day + 1]; i++) {
            size_t *cell = &latest[claims->sites[i]];
            if (*cell == 0 || counts->cells[*cell - 1].day != day) {
                counts->cells[counts->count++] = (struct tw_site_count){day, claims->sites[i], 0};
                *cell = counts->count;
            }
            counts->cells[*cell - 1].claims++;
        }
    }
    return TW_OK;
}

static tw_status fit_rates(const tw_build *build, const tw_day_counts *counts, tw_hurdle *hurdle,
                           tw_error *error) {
    tw_arena *arena = build->inputs->arena;
    const cJSON *part = tw_get(build->part, "surface");
    if (tw_text_is(build->part, "rates", "site"))
        return part ? TW_FAIL(error, TW_INVALID, "conflicting_fields",
                              "'frequency.surface' needs \"rates\": \"surface\"")
                    : tw_fit_hurdle_rates(hurdle, counts, NULL, arena, error);
    tw_position *positions = NULL;
    tw_surface surface;
    tw_basis_of_design basis;
    TW_TRY(tw_site_positions(&build->model->places, &positions, error));
    TW_TRY(tw_surface_design(part ? part : cJSON_CreateObject(), positions, hurdle->site_count,
                             (uint64_t)tw_get_number(build->part, "seed"), arena, &surface, &basis, error));
    if (surface.count > 0)
        tw_put_surface(tw_put_object(build->fit, "surface"), &surface);
    return tw_fit_hurdle_rates(hurdle, counts, &basis, arena, error);
}

static tw_status check_loading(const tw_hurdle *hurdle, tw_error *error) {
    const tw_interval allowed =
        hurdle->link == TW_GAUSSIAN_LINK ? (tw_interval){0, 0.99} : tw_count_loadings(hurdle->link);
    if (hurdle->loading < allowed.low || hurdle->loading > allowed.high)
        return TW_FAIL(error, TW_INVALID, "invalid_field",
                       "field 'frequency.loading' is %g; with %s links it must be from %g to %g",
                       hurdle->loading, tw_link_pair(hurdle->link, 0).family->name, allowed.low,
                       allowed.high);
    return TW_OK;
}

/* Frank links have no tail dependence, and may fall short however strong they are. */
static void warn_of_link(const tw_hurdle *hurdle, const tw_hurdle_fit *fit, tw_warnings *warnings) {
    if (hurdle->link != TW_GAUSSIAN_LINK && hurdle->loading > 0.999 * tw_count_loadings(hurdle->link).high)
        tw_warn_always(warnings, "parameter_at_bound",
                       "the counts' links are the strongest of their family; a day's claims have an SD of "
                       "%.3g, against the record's %.3g",
                       fit->model_sd, fit->record_sd);
}

static tw_status estimate(const tw_build *build, tw_hurdle *hurdle, tw_frequency *frequency,
                          tw_error *error) {
    tw_arena *arena = build->inputs->arena;
    tw_day_counts counts;
    tw_year_counts years;
    tw_hurdle_fit fit;
    TW_TRY(tw_count_events(build->inputs, build->part, build->model->record, &years, error));
    frequency->size = tw_text_is(build->part, "days", "poisson") ? INFINITY : 1;
    TW_TRY(tw_fit_frequency(build, &years, frequency, error));
    TW_TRY(count_claims(&tw_model_claims(build->model)->table.claims, hurdle->site_count, arena, &counts,
                        error));
    TW_TRY(fit_rates(build, &counts, hurdle, error));
    hurdle->loading = tw_get_number(build->part, "loading");
    TW_TRY(check_loading(hurdle, error));
    TW_TRY(tw_fit_hurdle_counts(hurdle, &counts, arena, &fit, error));
    if (!tw_get(build->part, "loading"))
        warn_of_link(hurdle, &fit, build->inputs->warnings);
    frequency->rate /= fit.seen;
    cJSON *sites = tw_put_array(build->state, "sites");
    for (size_t i = 0; i < hurdle->site_count; i++) {
        cJSON *entry = tw_put_object(sites, NULL);
        tw_put_text(entry, "site", build->model->places.names.items[i]);
        tw_put_number(entry, "probability", hurdle->sites[i].hit);
        tw_put_number(entry, "further_claims", hurdle->sites[i].rate);
    }
    tw_put_number(build->state, "loading", hurdle->loading);
    tw_put_number(build->fit, "loading", hurdle->loading);
    tw_put_number(build->fit, "loglik", fit.loglik);
    tw_put_number(build->fit, "share_with_claims", fit.seen);
    tw_put_number(build->state, "further_size", hurdle->size);
    tw_put_number(build->fit, "further_size", hurdle->size);
    cJSON *spread = tw_put_object(build->fit, "daily_claims_sd");
    tw_put_number(spread, "record", fit.record_sd);
    tw_put_number(spread, "model", fit.model_sd);
    tw_put_flag(spread, "matched", fit.matched);
    tw_put_copy(build->fit, "sites", sites);
    return TW_OK;
}

static tw_status build_hurdle(const tw_build *build, tw_error *error) {
    tw_arena *arena = build->inputs->arena;
    if (!tw_model_claims(build->model))
        return TW_FAIL(error, TW_INVALID, "conflicting_fields",
                       "the frequency \"hurdle\" counts the claims of a severity \"regression\"");
    tw_frequency *frequency = TW_NEW(arena, tw_frequency, 1);
    tw_hurdle *hurdle = TW_NEW(arena, tw_hurdle, 1);
    tw_hurdle_site *sites = TW_NEW(arena, tw_hurdle_site, build->model->places.names.count);
    TW_CHECK_MEMORY(arena, error);
    *hurdle =
        (tw_hurdle){build->model->places.names.count, sites, tw_get_number(build->saved, "loading"),
                    fmin(tw_get_number(build->saved, "further_size"), INFINITY), tw_link_of(build->part)};
    for (const cJSON *saved = tw_first(tw_get(build->saved, "sites"));
         saved && sites < hurdle->sites + hurdle->site_count; saved = saved->next)
        *sites++ = (tw_hurdle_site){.hit = tw_get_number(saved, "probability"),
                                    .rate = tw_get_number(saved, "further_claims")};
    if (!build->saved)
        TW_TRY(estimate(build, hurdle, frequency, error));
    tw_copula_parts *core = &build->assembly->core;
    core->hurdle = hurdle;
    /* Only a dependence that was fitted to the claims themselves says how those of one site go together. */
    const bool of_sites =
        core->dependence->claim_inputs > 0 && tw_has_table(tw_get(build->model->specification, "dependence"));
    core->within = core->dependence->claims && !of_sites ? core->dependence : NULL;
    TW_TRY(tw_hurdle_prepare(hurdle, arena, error));
    return tw_settle_frequency(build, frequency, error);
}

const tw_part_type tw_hurdle_part = {.name = "hurdle", .build = build_hurdle};
