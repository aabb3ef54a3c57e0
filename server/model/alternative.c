#include "server/model/alternative.h"

#include <string.h>

#include "server/model/build.h"
#include "server/model/dependence/unseen.h"
#include "server/model/severity/index.h"
#include "server/model/severity/regression.h"
#include "server/model/sources/member_copula.h"

extern const tw_part_type tw_copula_source_part, tw_joint_part;

static const char *const table_fields[] = {"dataset",      "rows",        "where",
                                           "skip_missing", "multiply",    "columns",
                                           "block_maxima", "year_starts", "deseasonalise"};

static const cJSON *own_dependence(const tw_built_model *model) {
    return tw_get(model->specification, "dependence");
}

static const tw_assembly *assembly_of(const tw_built_model *model) {
    return tw_part_state(model, &tw_copula_source_part);
}

/* Nested `taus` name the regions whose links are given, and the others' are fitted. */
static bool needs_data(const tw_built_model *model, const cJSON *dependence) {
    if (tw_get_flag(dependence, "nested") && !tw_get(dependence, "tau")) {
        for (size_t region = 0; region < model->places.regions.count; region++)
            if (!tw_get(tw_get(dependence, "taus"), model->places.regions.items[region]))
                return true;
    }
    return (tw_estimates_dependence(dependence) && !tw_text_is(dependence, "type", "independence")) ||
           tw_text_is(dependence, "type", "empirical");
}

/* Whether these taus are all that it needs shows only once its links are laid. */
static bool may_list_taus(const cJSON *dependence) {
    return tw_get(dependence, "taus") || tw_get(dependence, "neighbours");
}

static bool is_fitted_to_claims(const tw_built_model *model, const cJSON *dependence) {
    return tw_model_claims(model) && tw_text_is(dependence, "type", "factor") &&
           !tw_has_table(own_dependence(model));
}

static bool have_records(const tw_built_model *members, size_t count) {
    return count == 0 || (members->record && have_records(members + 1, count - 1));
}

static bool has_data(const tw_built_model *model, const cJSON *dependence) {
    if (tw_has_table(own_dependence(model)))
        return true;
    if (model->member_count > 0)
        return have_records(model->members, model->member_count);
    return tw_model_contracts(model) || assembly_of(model)->series || is_fitted_to_claims(model, dependence);
}

static const char *lack_of(const tw_built_model *model) {
    if (model->member_count > 0)
        return "a member without dated losses, and no table of annual losses";
    return tw_model_claims(model) ? "claims, which only a \"factor\" takes, and no observations"
                                  : "no record or observations";
}

tw_status tw_check_alternative(const tw_built_model *model, const cJSON *dependence, tw_error *error) {
    if (!assembly_of(model) && model->member_count < 2)
        return TW_FAIL(error, TW_INVALID, "no_dependence",
                       "this comparison needs a model with a 'dependence' between its sites or members");
    for (size_t k = 0; k < TW_COUNT(table_fields); k++)
        if (tw_get(dependence, table_fields[k]) && !cJSON_IsFalse(tw_get(dependence, table_fields[k])))
            return TW_FAIL(
                error, TW_INVALID, "conflicting_fields",
                "a dependence in 'compare' is fitted to the model's own record or observations, as the "
                "model reads them, so leave out '%s'",
                table_fields[k]);
    const char *list = tw_get_text(tw_get(dependence, "neighbours"), "dataset");
    if (list && !tw_get(tw_get(model->description, "datasets"), list))
        return TW_FAIL(error, TW_INVALID, "conflicting_fields",
                       "'compare' reads only the model's own datasets, and '%s' is not one; give the "
                       "'neighbours' as 'rows'",
                       list);
    if (tw_get(dependence, "bootstrap"))
        return TW_FAIL(error, TW_INVALID, "conflicting_fields",
                       "'compare' gives no tests of fit, so leave out 'bootstrap'");
    if (needs_data(model, dependence) && !may_list_taus(dependence) && !has_data(model, dependence))
        return TW_FAIL(
            error, TW_INVALID, "nothing_to_fit",
            "the model has %s that \"%s\" could be fitted to; give the dependence in 'compare' its "
            "parameters, such as a 'tau'",
            lack_of(model), tw_get_text(dependence, "type"));
    return TW_OK;
}

static void replace(cJSON *object, const char *key, cJSON *value) {
    cJSON_DeleteItemFromObjectCaseSensitive(object, key);
    tw_put(object, key, value);
}

static cJSON *specification_with(const tw_built_model *model, const cJSON *dependence) {
    cJSON *specification = cJSON_Duplicate(model->specification, true);
    cJSON *part = cJSON_Duplicate(dependence, true);
    const bool fitted = needs_data(model, dependence);
    for (size_t k = 0; fitted && k < TW_COUNT(table_fields); k++)
        if (tw_get(own_dependence(model), table_fields[k]))
            replace(part, table_fields[k],
                    cJSON_Duplicate(tw_get(own_dependence(model), table_fields[k]), true));
    if (fitted && tw_part_type_named(tw_dependence_types, tw_get_text(dependence, "type")) == &tw_joint_part)
        tw_put_count(part, "bootstrap", 0);
    replace(specification, "dependence", part);
    return specification;
}

/* Without a sites table, it may have been the model's dependence that put them in order. */
static void list_sites(const tw_built_model *model, cJSON *specification) {
    if (tw_get(specification, "sites") || tw_has_table(tw_get(specification, "dependence")) ||
        (!tw_has_table(own_dependence(model)) && !tw_get(own_dependence(model), "model") &&
         !tw_get(tw_get(specification, "dependence"), "model")))
        return;
    cJSON *rows = tw_put_array(tw_put_object(specification, "sites"), "rows");
    for (size_t site = 0; site < model->places.names.count; site++)
        tw_put_text(tw_put_object(rows, NULL), "site", model->places.names.items[site]);
}

static bool has_same_sites(const tw_built_model *model, const cJSON *state) {
    size_t site = 0;
    for (const cJSON *name = tw_first(tw_get(state, "sites")); name; name = name->next, site++)
        if (tw_names_find(&model->places.names, name->valuestring) != site)
            return false;
    return site == model->places.names.count;
}

static void put_summary(const cJSON *fit, cJSON *summary) {
    static const char *const keys[] = {"loglik", "aic", "bic", "parameters"};
    tw_put_copy(summary, "type", tw_get(fit, "type"));
    tw_put_copy(summary, "family", tw_get(tw_get(fit, "copula"), "family"));
    for (size_t k = 0; k < TW_COUNT(keys); k++)
        tw_put_copy(summary, keys[k], tw_get(fit, keys[k]));
}

/* The other parts have raised again what they raised in the model's own fit. */
static void put_new_warnings(const tw_built_model *model, const tw_warnings *warnings, cJSON *list) {
    for (size_t i = 0; i < warnings->count; i++) {
        const cJSON *told = tw_first(tw_get(model->description, "warnings"));
        while (told && !tw_text_is(told, "message", warnings->items[i].message))
            told = told->next;
        if (!told && strcmp(warnings->items[i].code, "no_bootstrap") != 0)
            tw_put_warning(list, &warnings->items[i]);
    }
}

static tw_inputs inputs_of(const tw_built_model *model, const tw_runner *runner, tw_warnings *warnings) {
    return (tw_inputs){.database = model->database,
                       .hashes = tw_get(model->description, "datasets"),
                       .runner = runner,
                       .arena = warnings->arena,
                       .warnings = warnings,
                       .tables = model->tables};
}

/* A portfolio's members stay as they were at its fit, so only their copula is built. `build` has its inputs,
 * and what is saved or else where to save it. */
static tw_status join_members(const tw_built_model *model, const cJSON *dependence, tw_build build,
                              const tw_dependence **joining, tw_error *error) {
    tw_arena *arena = build.inputs->arena;
    tw_built_model *joined = TW_NEW(arena, tw_built_model, 1);
    build.model = TW_COPY(arena, model, 1);
    build.assembly = TW_NEW(arena, tw_assembly, 1);
    build.part = specification_with(model, dependence);
    TW_CHECK_MEMORY(arena, error);
    build.model->specification = build.part;
    return tw_join_members(&build, joined, joining, error);
}

/* The severity reads the record, so the whole model is fitted. */
static tw_status fit_model(const tw_built_model *model, const cJSON *dependence, const tw_inputs *inputs,
                           cJSON **state, const cJSON **fit, tw_error *error) {
    cJSON *specification = specification_with(model, dependence);
    list_sites(model, specification);
    TW_CHECK_MEMORY(inputs->arena, error);
    cJSON *description = NULL;
    const char *text = NULL;
    TW_TRY(tw_model_fit(inputs, model->name, specification, &description, &text, error));
    TW_TRY(tw_json_load(text, state, error));
    *fit = tw_get(description, "fit");
    if (!has_same_sites(model, *state))
        return TW_FAIL(
            error, TW_INVALID, "conflicting_fields",
            "it would have other sites than the model, or another order of them; give the model a sites "
            "table");
    return TW_OK;
}

tw_status tw_fit_alternative(const tw_built_model *model, const cJSON *dependence, const tw_runner *runner,
                             const char **fitted, tw_error *error) {
    tw_warnings warnings = {.arena = tw_json_arena()};
    const tw_inputs inputs = inputs_of(model, runner, &warnings);
    const tw_build build = {.inputs = &inputs, .state = cJSON_CreateObject(), .fit = cJSON_CreateObject()};
    cJSON *state = build.state;
    const cJSON *fit = build.fit;
    TW_TRY(model->member_count > 0
               ? join_members(model, dependence, build, &(const tw_dependence *){NULL}, error)
               : fit_model(model, dependence, &inputs, &state, &fit, error));
    cJSON *result = cJSON_CreateObject();
    tw_put_copy(result, "state", tw_get(state, "dependence"));
    put_summary(tw_get(fit, "dependence"), tw_put_object(result, "summary"));
    put_new_warnings(model, &warnings, tw_put_array(result, "warnings"));
    *fitted = tw_json_print(result);
    TW_CHECK_MEMORY(inputs.arena, error);
    return TW_OK;
}

static tw_status load_portfolio(const tw_built_model *model, const cJSON *dependence, const cJSON *fitted,
                                const tw_event_source **source, tw_error *error) {
    tw_warnings unheard = {.arena = tw_json_arena()};
    const tw_inputs inputs = inputs_of(model, &TW_SERIAL, &unheard);
    cJSON *saved = cJSON_CreateObject();
    tw_put_copy(saved, "dependence", tw_get(fitted, "state"));
    const tw_dependence *joining = NULL;
    TW_TRY(join_members(model, dependence, (tw_build){.inputs = &inputs, .saved = saved}, &joining, error));
    return model->core.source->type->joined(model->core.source, joining, inputs.arena, source, error);
}

tw_status tw_load_alternative(const tw_built_model *model, const cJSON *dependence, const cJSON *fitted,
                              const tw_event_source **source, tw_error *error) {
    if (model->member_count > 0)
        return load_portfolio(model, dependence, fitted, source, error);
    tw_arena *arena = tw_json_arena();
    tw_built_model *other = TW_COPY(arena, model, 1);
    cJSON *description = cJSON_Duplicate(model->description, true);
    cJSON *state = NULL;
    TW_TRY(tw_json_load(model->state, &state, error));
    replace(state, "dependence", cJSON_Duplicate(tw_get(fitted, "state"), true));
    replace(description, "specification", specification_with(model, dependence));
    const char *text = tw_json_print(state);
    TW_CHECK_MEMORY(arena, error);
    other->description = description;
    other->state = text;
    TW_TRY(tw_model_rebuild(other, error));
    *source = other->core.source;
    if (!tw_model_claims(model) || is_fitted_to_claims(model, dependence))
        return TW_OK;
    /* A copula between sites must leave the tie between the claims of one site as it is. */
    const tw_event_source *own = model->core.source;
    return own->type->joined(own, assembly_of(other)->core.dependence, arena, source, error);
}
