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
    static const char *const members_own[] = {"events", "severity", "frequency", "sites"};
    const cJSON *events = tw_get(model->specification, "events");
    const bool portfolio = tw_get(model->specification, "members") != NULL;
    for (size_t k = 0; portfolio && k < TW_COUNT(members_own); k++)
        if (tw_get(model->specification, members_own[k]))
            return TW_FAIL(error, TW_INVALID, "conflicting_fields",
                           "a portfolio's 'members' have their own '%s', so leave that out", members_own[k]);
    for (size_t k = 0; !portfolio && k < TW_COUNT(others); k++) {
        if (events && tw_get(model->specification, others[k]))
            return TW_FAIL(error, TW_INVALID, "conflicting_fields",
                           "'events' gives the losses of all sites together, so leave out '%s'", others[k]);
        if (!events && !tw_get(model->specification, others[k]))
            return TW_FAIL(error, TW_INVALID, "missing_field",
                           "field '%s' is required, unless the model has 'events' or 'members'", others[k]);
    }
    model->parts[TW_SOURCE].type = tw_part_type_named(
        tw_source_types, events ? tw_get_text(events, "type") : (portfolio ? "portfolio" : "copula"));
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

/* A member's tables stand as "model/dataset", since two members may have had different ones of one name. */
static void add_member_tables(const tw_built_model *model, cJSON *hashes) {
    for (const tw_built_model *member = model->members;
         member && member < model->members + model->member_count; member++) {
        const cJSON *hash = NULL;
        cJSON_ArrayForEach (hash, tw_get(member->description, "datasets")) {
            const char *key = tw_arena_format(tw_json_arena(), "%s%c%s", member->name,
                                              strchr(hash->string, '/') ? ':' : '/', hash->string);
            if (!tw_get(hashes, key))
                tw_put_copy(hashes, key, hash);
        }
    }
}

/* Those of its members' members too. */
static void add_member_versions(const tw_built_model *model, cJSON *list) {
    for (const tw_built_model *member = model->members;
         member && member < model->members + model->member_count; member++) {
        cJSON *entry = tw_put_object(list, NULL);
        tw_put_text(entry, "model", member->name);
        tw_put_text(entry, "version", member->version);
        add_member_versions(member, list);
    }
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
    cJSON *hashes = cJSON_Duplicate(inputs->hashes, true);
    cJSON *members = model.members ? cJSON_CreateArray() : NULL;
    add_member_tables(&model, hashes);
    add_member_versions(&model, members);
    const char *held =
        tw_arena_format(inputs->arena, "%s%s", tw_json_print(hashes), members ? tw_json_print(members) : "");
    tw_put_text(*description, "version", hash_of_two(tw_json_print(specification), held).text);
    tw_put_flag(*description, "stale", false);
    tw_put_warnings(*description, inputs->warnings);
    tw_put_copy(*description, "unit", tw_get(specification, "unit"));
    tw_describe_cases(&model.horizon, *description);
    tw_places_describe(&model.places, *description);
    tw_put_copy(*description, "specification", specification);
    tw_put(*description, "datasets", hashes);
    if (members)
        tw_put(*description, "members", members);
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
    model->variant.members = model->variant.members ? model->variant.members : model->members;
    tw_built_model fitted = {
        .name = model->name, .specification = model->specification, .variant = model->variant};
    cJSON *saving = cJSON_CreateObject();
    TW_TRY(build(&inputs, NULL, saving, cJSON_CreateObject(), &fitted, error));
    model->state = tw_json_print(saving);
    TW_CHECK_MEMORY(inputs.arena, error);
    return tw_model_rebuild(model, error);
}

/* Only the first fit saves its warnings. */
tw_status tw_same_state(const char *refitted, const char *original, bool *same, tw_error *error) {
    cJSON *saved = NULL;
    TW_TRY(tw_json_load(original, &saved, error));
    cJSON_DeleteItemFromObjectCaseSensitive(saved, "warnings");
    *same = strcmp(refitted, tw_json_print(saved)) == 0;
    return TW_OK;
}
