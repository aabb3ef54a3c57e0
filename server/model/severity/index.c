/* Severity `index`: a put or a call on each site's weather index. */
#include "server/model/severity/index.h"
#include "server/model/part.h"
#include "server/model/severity/laws.h"
#include "server/records/weather.h"

/* A field that is one number for all sites, or an object that names some; NaN if it says nothing of this one.
 */
static double term_for(const tw_build *build, const char *key, size_t site) {
    const cJSON *term = tw_get(build->part, key);
    return cJSON_IsObject(term) ? tw_get_number(term, build->model->places.names.items[site])
                                : tw_get_number(build->part, key);
}

static tw_status check_terms(const tw_build *build, tw_error *error) {
    static const char *const keys[] = {"strike", "strike_quantile", "tick", "limit", "weights"};
    const tw_names *names = &build->model->places.names;
    for (size_t k = 0; k < TW_COUNT(keys); k++) {
        const cJSON *term = tw_get(build->part, keys[k]);
        for (const cJSON *item = term ? term->child : NULL; item; item = item->next)
            if (tw_names_find(names, item->string) == TW_ABSENT)
                return TW_FAIL(error, TW_INVALID, "unknown_site",
                               "'%s' names '%.100s', which is not a site; %s", keys[k], item->string,
                               tw_suggest(names->items, names->count, item->string, build->inputs->arena));
    }
    for (size_t i = 0; i < names->count; i++)
        if (isnan(term_for(build, "strike", i)) == isnan(term_for(build, "strike_quantile", i)))
            return TW_FAIL(error, TW_INVALID, "missing_field",
                           "site '%s' needs either a 'strike' or a 'strike_quantile'", names->items[i]);
    if (!tw_get(build->part, "payoff") && !tw_get(build->part, "index"))
        return TW_FAIL(error, TW_INVALID, "missing_field",
                       "with no 'index', field 'severity.payoff' is required");
    if (build->model->places.has_exposure && tw_get(build->part, "weights"))
        return TW_FAIL(error, TW_INVALID, "conflicting_fields",
                       "give the weights as 'weights' or as the sites' exposure, not both");
    return TW_OK;
}

static tw_status fit_margins(const tw_build *build, tw_site_loss *sites, tw_error *error) {
    const tw_series *record = build->assembly->series;
    for (size_t i = 0; i < record->values.columns; i++) {
        size_t count = 0;
        const double *sorted = tw_sorted_values(tw_column(&record->values, i), record->values.rows,
                                                build->inputs->arena, &count);
        TW_CHECK_MEMORY(build->inputs->arena, error);
        if (tw_fit_named_law(tw_get_text(build->part, "margin"), sorted, count, &sites[i].law, error) !=
            TW_OK)
            return tw_error_context(error, "site '%s'", record->names[i]);
    }
    return TW_OK;
}

/* That release saved no doubts with a fit. A table that can no longer be read raises none. */
static void doubt_earlier_weather(const tw_build *build) {
    tw_arena scratch = {0};
    tw_warnings found = {.arena = &scratch};
    tw_inputs inputs = *build->inputs;
    tw_seasons seasons;
    tw_error ignored;
    inputs.arena = &scratch;
    inputs.warnings = &found;
    if (tw_weather_read(&inputs, build->part, "severity", &build->model->places.names, &seasons, NULL,
                        &ignored) == TW_OK)
        tw_repeat_warnings(&found, build->inputs->warnings);
    tw_arena_free(&scratch);
}

static tw_status build_index(const tw_build *build, tw_error *error) {
    tw_built_model *model = build->model;
    tw_places *places = &model->places;
    tw_arena *arena = build->inputs->arena;
    if (!build->saved) {
        tw_seasons *seasons = TW_NEW(arena, tw_seasons, 1);
        TW_CHECK_MEMORY(arena, error);
        TW_TRY(tw_weather_read(build->inputs, build->part, "severity",
                               places->closed_by ? &places->names : NULL, seasons, build->fit, error));
        TW_TRY(tw_places_add_all(places, seasons->series.names, seasons->series.values.columns, "the weather",
                                 error));
        TW_TRY(check_terms(build, error));
        build->assembly->series = &seasons->series;
    } else if (tw_text_is(model->description, "engine", "0.1.0") && !model->variant.contracts) {
        doubt_earlier_weather(build);
    }
    tw_site_loss *sites = build->self->state = build->assembly->margins =
        TW_NEW(arena, tw_site_loss, places->names.count);
    TW_CHECK_MEMORY(arena, error);
    const cJSON *saved = tw_first(tw_get(build->saved, "sites"));
    for (size_t i = 0; i < places->names.count; i++, saved = saved ? saved->next : NULL) {
        TW_TRY(tw_places_own_region(places, i, &sites[i].region, error));
        if (build->saved)
            TW_TRY(tw_law_restore(saved, arena, &sites[i].law, error));
    }
    return build->saved ? TW_OK : fit_margins(build, sites, error);
}

static void report(const tw_build *build, const tw_site_loss *sites) {
    const tw_series *record = build->assembly->series;
    cJSON *kept = tw_put_array(build->state, "sites");
    cJSON *entries = tw_put_array(build->fit, "sites");
    double total = 0;
    for (size_t i = 0; i < record->values.columns; i++) {
        cJSON *entry = tw_put_object(entries, NULL);
        const double expected = tw_expected_loss(&sites[i]);
        size_t seasons = 0;
        for (size_t row = 0; row < record->values.rows; row++)
            seasons += !isnan(tw_column(&record->values, i)[row]);
        total += expected;
        tw_put_law(tw_put_object(kept, NULL), &sites[i].law, true);
        tw_put_text(entry, "site", record->names[i]);
        tw_put_count(entry, "seasons", seasons);
        tw_put_law(entry, &sites[i].law, false);
        tw_put_number(entry, "strike", sites[i].strike);
        tw_put_number(entry, "exposure", sites[i].exposure);
        tw_put_number(entry, "expected_loss", expected);
    }
    tw_put_number(build->fit, "expected_loss", total);
}

/* These are taken as they are named, where `hubs` and `neighbours` are turned round. */
static bool ties_only_high_values(const cJSON *dependence) {
    if (tw_text_is(dependence, "type", "factor"))
        return tw_text_is(dependence, "family", "gumbel");
    return (tw_text_is(dependence, "type", "gumbel") || tw_text_is(dependence, "type", "joe")) &&
           !(tw_get_number(dependence, "rotation") > 0);
}

static tw_status finish_index(const tw_build *build, tw_error *error) {
    tw_built_model *model = build->model;
    tw_site_loss *sites = build->self->state;
    const bool call = !tw_model_is_put(model);
    for (size_t i = 0; i < model->places.names.count; i++) {
        const double level = term_for(build, "strike_quantile", i);
        const double tick = term_for(build, "tick", i);
        const double weight =
            model->places.has_exposure ? model->places.sites[i].exposure : term_for(build, "weights", i);
        sites[i].strike =
            isnan(level) ? term_for(build, "strike", i) : tw_law_quantile(&sites[i].law, tw_fold(level));
        if (model->variant.contracts)
            sites[i].strike = model->variant.contracts[i].strike;
        sites[i].scale = (call ? 1 : -1) * (isnan(tick) ? 1 : tick);
        sites[i].cap = fmin(term_for(build, "limit", i), INFINITY);
        sites[i].exposure = isnan(weight) ? 1 : weight;
    }
    TW_TRY(tw_parametric_severity(sites, model->places.names.count, build->inputs->arena,
                                  &build->assembly->core.severity, error));
    tw_put_text(build->fit, "payoff", call ? "call" : "put");
    if (!build->saved)
        report(build, sites);
    if (!call && ties_only_high_values(tw_get(model->specification, "dependence")))
        tw_warn_always(
            build->inputs->warnings, "wrong_tail",
            "this dependence ties the high values of the index, on which a put pays nothing, and so "
            "may understate bad years; \"clayton\" and \"hubs\" tie the low ones, and \"best\" "
            "lets the record choose");
    if (build->assembly->core.frequency)
        tw_warn_always(build->inputs->warnings, "seasons_as_events",
                       "an index has one season a year, but under this 'frequency' each event pays a whole "
                       "season's contracts; leave it out");
    return TW_OK;
}

const tw_part_type tw_index_part = {.name = "index", .build = build_index, .finish = finish_index};

const tw_site_loss *tw_model_contracts(const tw_built_model *model) {
    return tw_part_state(model, &tw_index_part);
}

bool tw_model_is_put(const tw_built_model *model) {
    const cJSON *part = tw_get(model->specification, "severity");
    return tw_text_is(part, "type", "index") &&
           (tw_get(part, "payoff") ? tw_text_is(part, "payoff", "put") : !tw_text_is(part, "index", "pfi"));
}
