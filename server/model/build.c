#include "server/model/build.h"

#include <string.h>

#include "core/base/version.h"
#include "server/model/cases.h"
#include "server/model/earlier.h"
#include "server/model/part.h"

/* Those of the sites table, and of a saved model. Without either, the source brings its own. */
static tw_status list_known_sites(const tw_inputs *inputs, const cJSON *saved, tw_built_model *model,
                                  tw_error *error) {
    tw_places *places = &model->places;
    TW_TRY(tw_places_start(places, inputs->arena, error));
    if (tw_get(model->specification, "sites"))
        TW_TRY(tw_places_read(places, inputs, tw_get(model->specification, "sites"), error));
    return tw_places_restore(places, tw_get(saved, "sites"), error);
}

static tw_status choose_source(tw_built_model *model, tw_error *error) {
    static const char *const others[] = {"dependence", "severity"};
    const cJSON *events = tw_get(model->specification, "events");
    for (size_t k = 0; k < TW_COUNT(others); k++) {
        if (events && tw_get(model->specification, others[k]))
            return TW_FAIL(error, TW_INVALID, "conflicting_fields",
                           "'events' gives the losses of all sites together, so leave out '%s'", others[k]);
        if (!events && !tw_get(model->specification, others[k]))
            return TW_FAIL(error, TW_INVALID, "missing_field",
                           "field '%s' is required, unless the model has 'events'", others[k]);
    }
    model->parts[TW_SOURCE].type =
        tw_part_type_named(tw_source_types, events ? tw_get_text(events, "type") : "copula");
    return model->parts[TW_SOURCE].type
               ? TW_OK
               : TW_FAIL(error, TW_FAILED, "damaged_model", "the model's events are of an unknown type");
}

/* Loading has raised many of them again. */
static void recall_warnings(const cJSON *saved, tw_warnings *warnings) {
    for (const cJSON *told = tw_first(tw_get(saved, "warnings")); told; told = told->next) {
        size_t i = 0;
        while (i < warnings->count && !tw_text_is(told, "message", warnings->items[i].message))
            i++;
        if (i == warnings->count)
            tw_warn_always(warnings, tw_get_text(told, "code"), "%s", tw_get_text(told, "message"));
    }
}

static void save_warnings(const tw_warnings *warnings, cJSON *state) {
    for (const tw_warning *warning = warnings->items; warning && warning < warnings->items + warnings->count;
         warning++)
        if (warning->follows)
            tw_put_warning(tw_get(state, "warnings") ? tw_get(state, "warnings")
                                                     : tw_put_array(state, "warnings"),
                           warning);
}

static tw_status build(const tw_inputs *inputs, const cJSON *saved, cJSON *state, cJSON *fit,
                       tw_built_model *model, tw_error *error) {
    tw_assembly assembly = {0};
    const tw_build source = {.inputs = inputs,
                             .model = model,
                             .self = &model->parts[TW_SOURCE],
                             .assembly = &assembly,
                             .part = model->specification,
                             .saved = saved,
                             .state = state,
                             .fit = fit};
    TW_TRY(choose_source(model, error));
    TW_TRY(list_known_sites(inputs, saved, model, error));
    TW_TRY(source.self->type->build(&source, error));
    model->core.region_count = model->places.regions.count;
    model->core.region_parent = model->places.region_parent;
    tw_put_texts(state, "sites", model->places.names.items, model->places.names.count);
    if (model->record && !saved)
        tw_put_record(fit, model->record);
    TW_TRY(tw_settle_cases(inputs, model, error));
    recall_warnings(saved, inputs->warnings);
    return TW_OK;
}

static tw_hash hash_of_two(const char *first, const char *second) {
    const tw_hash both[] = {tw_hash_of(first, strlen(first)), tw_hash_of(second, strlen(second))};
    return tw_hash_of(both, sizeof both);
}

tw_status tw_model_fit(const tw_inputs *inputs, const char *name, cJSON *specification, cJSON **description,
                       const char **state, tw_error *error) {
    tw_built_model model = {.name = name, .specification = specification};
    cJSON *saving = cJSON_CreateObject();
    cJSON *fit = cJSON_CreateObject();
    TW_TRY(build(inputs, NULL, saving, fit, &model, error));
    save_warnings(inputs->warnings, saving);
    *description = cJSON_CreateObject();
    tw_put_text(*description, "name", name);
    tw_put_text(*description, "version",
                hash_of_two(tw_json_print(specification), tw_json_print(inputs->hashes)).text);
    tw_put_flag(*description, "stale", false);
    tw_put_warnings(*description, inputs->warnings);
    tw_put_copy(*description, "unit", tw_get(specification, "unit"));
    tw_describe_cases(&model.horizon, *description);
    tw_places_describe(&model.places, *description);
    tw_put_copy(*description, "specification", specification);
    tw_put_copy(*description, "datasets", inputs->hashes);
    tw_put_text(*description, "engine", TW_VERSION);
    tw_put(*description, "fit", fit);
    *state = tw_json_print(saving);
    TW_CHECK_MEMORY(inputs->arena, error);
    return TW_OK;
}

tw_status tw_model_add_warnings(const tw_warnings *warnings, cJSON *description, const char **state,
                                tw_error *error) {
    cJSON *saved = NULL;
    TW_TRY(tw_json_load(*state, &saved, error));
    for (size_t i = 0; i < warnings->count; i++)
        tw_put_warning(tw_get(description, "warnings"), &warnings->items[i]);
    save_warnings(warnings, saved);
    *state = tw_json_print(saved);
    TW_CHECK_MEMORY(tw_json_arena(), error);
    return TW_OK;
}

tw_status tw_model_rebuild(tw_built_model *model, tw_error *error) {
    tw_arena *arena = tw_json_arena();
    const cJSON *description = model->description;
    cJSON *saved = NULL;
    TW_TRY(tw_json_load(model->state, &saved, error));
    *model = (tw_built_model){.name = tw_get_text(description, "name"),
                              .version = tw_get_text(description, "version"),
                              .description = description,
                              .specification = tw_get(description, "specification"),
                              .state = model->state,
                              .variant = model->variant,
                              .database = model->database,
                              .tables = model->tables};
    model->fingerprint = hash_of_two(model->version, model->state);
    model->warnings.arena = arena;
    const tw_inputs inputs = {model->database, tw_get(description, "datasets"), &TW_SERIAL,
                              arena,           .warnings = &model->warnings,    .tables = model->tables};
    TW_TRY(build(&inputs, saved, NULL, NULL, model, error));
    tw_advise_on_earlier_fit(model);
    TW_CHECK_MEMORY(arena, error);
    return TW_OK;
}

tw_status tw_model_open(tw_database *database, const char *name, tw_built_model *model, tw_error *error) {
    cJSON *description = NULL;
    *model = (tw_built_model){.database = database};
    TW_TRY(tw_model_load(database, name, &description, &model->state, error));
    model->description = description;
    return tw_model_rebuild(model, error);
}

tw_status tw_model_refit(tw_built_model *model, const tw_random *random, const tw_runner *runner,
                         tw_error *error) {
    tw_warnings unheard = {.arena = tw_json_arena()};
    const tw_inputs inputs = {model->database,
                              tw_get(model->description, "datasets"),
                              runner,
                              unheard.arena,
                              &unheard,
                              .resample = random,
                              .tables = model->tables};
    tw_built_model fitted = {
        .name = model->name, .specification = model->specification, .variant = model->variant};
    cJSON *saving = cJSON_CreateObject();
    TW_TRY(build(&inputs, NULL, saving, cJSON_CreateObject(), &fitted, error));
    model->state = tw_json_print(saving);
    TW_CHECK_MEMORY(inputs.arena, error);
    return tw_model_rebuild(model, error);
}
