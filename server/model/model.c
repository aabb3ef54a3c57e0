#include "server/model/model.h"

#include <math.h>
#include <string.h>

#include "core/base/version.h"
#include "core/copula/select.h"
#include "server/model/cases.h"

extern const tw_part_type tw_independent_part, tw_comonotone_part, tw_vine_part_type, tw_neighbours_part,
    tw_hubs_part, tw_joint_part, tw_empirical_part, tw_factor_part;
extern const tw_part_type tw_curves_part, tw_parametric_part, tw_index_part, tw_regression_part;
extern const tw_part_type tw_poisson_part, tw_negative_binomial_part, tw_hurdle_part;

static const tw_part_type annual_part = {.name = "annual"};

static const tw_part_type *const dependence_types[] = {
    &tw_independent_part, &tw_comonotone_part, &tw_vine_part_type,
    &tw_neighbours_part,  &tw_hubs_part,       &tw_joint_part,
    &tw_empirical_part,   &tw_factor_part,     NULL};
static const tw_part_type *const severity_types[] = {&tw_curves_part, &tw_parametric_part, &tw_index_part,
                                                     &tw_regression_part, NULL};
static const tw_part_type *const frequency_types[] = {&annual_part, &tw_poisson_part,
                                                      &tw_negative_binomial_part, &tw_hurdle_part, NULL};

/* In the order of building: severity settles the regions, which dependence may need. */
enum {
    SEVERITY,
    DEPENDENCE,
    FREQUENCY,
    PARTS
};
static const char *const part_names[] = {"severity", "dependence", "frequency"};
static const tw_part_type *const *const part_types[] = {severity_types, dependence_types, frequency_types};

void tw_put_likelihood(cJSON *fit, double loglik, size_t parameters, size_t rows) {
    tw_put_number(fit, "loglik", loglik);
    tw_put_number(fit, "aic", tw_criterion(false, loglik, parameters, rows));
    tw_put_number(fit, "bic", tw_criterion(true, loglik, parameters, rows));
    tw_put_count(fit, "parameters", parameters);
}

void tw_put_case(cJSON *object, const tw_case *item) {
    tw_put_number(object, "year", item->year);
    tw_put_text(object, "scenario", item->scenario);
}

/* The sites are those of the sites table, or else of the dependence, or else of the severity. */
static tw_status settle_sites(tw_build *dependence, const cJSON *saved, tw_series *observations,
                              tw_error *error) {
    tw_built_model *model = dependence->model;
    tw_places *places = &model->places;
    const tw_part_type *type = model->dependence_type;
    TW_TRY(tw_places_start(places, dependence->inputs->arena, error));
    if (tw_get(model->specification, "sites"))
        TW_TRY(tw_places_read(places, dependence->inputs, tw_get(model->specification, "sites"), error));
    const cJSON *name = NULL;
    cJSON_ArrayForEach (name, tw_get(saved, "sites"))
        TW_TRY(tw_places_add_all(places, (const char *const *)&name->valuestring, 1,
                                 name->next ? NULL : "the model", error));
    if (saved)
        return TW_OK;
    if (type->observes && tw_has_table(dependence->part)) {
        const tw_series_wanted wanted = {.sites = places->closed_by ? &places->names : NULL,
                                         .warn_of_others = true};
        TW_TRY(tw_observations_read(dependence->inputs, dependence->part, "dependence", wanted, observations,
                                    error));
        dependence->observations = observations;
        TW_TRY(tw_resample_rows(dependence->inputs, &observations->values, error));
        TW_TRY(tw_places_add_all(places, observations->names, observations->values.columns,
                                 "the observations", error));
    }
    return type->list_sites && !places->closed_by ? type->list_sites(dependence, error) : TW_OK;
}

static bool answers_to(const tw_part_type *type, const char *name) {
    for (const char *word = type->name; name && *word; word += strspn(word, " ")) {
        const size_t length = strcspn(word, " ");
        if (strlen(name) == length && strncmp(word, name, length) == 0)
            return true;
        word += length;
    }
    return false;
}

static tw_status build(const tw_inputs *inputs, const cJSON *saved, cJSON *state, cJSON *fit,
                       tw_built_model *model, tw_error *error) {
    tw_build builds[PARTS];
    const tw_part_type *types[PARTS];
    for (size_t i = 0; i < PARTS; i++) {
        const cJSON *part = tw_get(model->specification, part_names[i]);
        const tw_part_type *const *type = part_types[i];
        while (*type && !answers_to(*type, tw_get_text(part, "type")))
            type++;
        if (!*type)
            return TW_FAIL(error, TW_FAILED, "damaged_model", "the model's %s is of an unknown type",
                           part_names[i]);
        types[i] = *type;
        builds[i] = (tw_build){inputs,
                               model,
                               part,
                               NULL,
                               tw_get(saved, part_names[i]),
                               tw_put_object(state, part_names[i]),
                               tw_put_object(fit, part_names[i])};
        tw_put_copy(builds[i].fit, "type", tw_get(part, "type"));
    }
    model->dependence_type = types[DEPENDENCE];
    tw_series observations;
    TW_TRY(settle_sites(&builds[DEPENDENCE], saved, &observations, error));
    for (size_t i = 0; i < PARTS; i++) {
        if (types[i]->build)
            TW_TRY(types[i]->build(&builds[i], error));
        TW_CHECK_MEMORY(inputs->arena, error);
        model->places.closed_by = model->places.closed_by ? model->places.closed_by : "the severity's table";
        if (!saved && !builds[DEPENDENCE].observations)
            builds[DEPENDENCE].observations = model->record;
    }
    for (size_t i = 0; i < PARTS; i++)
        if (types[i]->finish)
            TW_TRY(types[i]->finish(&builds[i], error));
    model->core.region_count = model->places.regions.count;
    model->core.region_parent = model->places.region_parent;
    tw_put_texts(state, "sites", model->places.names.items, model->places.names.count);
    return tw_settle_cases(inputs, model, error);
}

static tw_hash hash_of_two(const char *first, const char *second) {
    const tw_hash both[] = {tw_hash_of(first, strlen(first)), tw_hash_of(second, strlen(second))};
    return tw_hash_of(both, sizeof both);
}

tw_status tw_model_fit(const tw_inputs *inputs, const char *name, const cJSON *specification,
                       cJSON **description, const char **state, tw_error *error) {
    tw_built_model model = {.name = name, .specification = specification};
    cJSON *saving = cJSON_CreateObject();
    cJSON *fit = cJSON_CreateObject();
    TW_TRY(build(inputs, NULL, saving, fit, &model, error));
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
                              .database = model->database,
                              .tables = model->tables};
    model->fingerprint = hash_of_two(model->version, model->state);
    tw_warnings told_at_the_fit = {.arena = arena};
    const tw_inputs inputs = {model->database, tw_get(description, "datasets"), &TW_SERIAL,
                              arena,           .warnings = &told_at_the_fit,    .tables = model->tables};
    return build(&inputs, saved, NULL, NULL, model, error);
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
    cJSON *description = NULL;
    TW_TRY(tw_model_fit(&inputs, model->name, model->specification, &description, &model->state, error));
    return tw_model_rebuild(model, error);
}
