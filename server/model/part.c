#include "server/model/part.h"

#include <string.h>

#include "core/copula/select.h"
#include "core/risk/measures.h"

enum {
    USUAL_YEARS_AHEAD = 10
};

static bool answers_to(const tw_part_type *type, const char *name) {
    for (const char *word = type->name; name && *word; word += strspn(word, " ")) {
        const size_t length = strcspn(word, " ");
        if (strlen(name) == length && strncmp(word, name, length) == 0)
            return true;
        word += length;
    }
    return false;
}

const tw_part_type *tw_part_type_named(const tw_part_type *const *types, const char *name) {
    while (*types && !answers_to(*types, name))
        types++;
    return *types;
}

tw_status tw_start_part(const tw_build *source, tw_part_kind kind, tw_build *build, tw_error *error) {
    static const struct {
        const char *key;
        const tw_part_type *const *types;
    } kinds[] = {[TW_SOURCE] = {"events", tw_source_types},
                 [TW_SEVERITY] = {"severity", tw_severity_types},
                 [TW_DEPENDENCE] = {"dependence", tw_dependence_types},
                 [TW_FREQUENCY] = {"frequency", tw_frequency_types}};
    const char *key = kinds[kind].key;
    *build = (tw_build){.inputs = source->inputs,
                        .model = source->model,
                        .self = &source->model->parts[kind],
                        .assembly = source->assembly,
                        .part = tw_get(source->part, key),
                        .saved = tw_get(source->saved, key),
                        .state = tw_put_object(source->state, key),
                        .fit = tw_put_object(source->fit, key)};
    build->self->type = tw_part_type_named(kinds[kind].types, tw_get_text(build->part, "type"));
    if (!build->self->type)
        return TW_FAIL(error, TW_FAILED, "damaged_model", "the model's %s is of an unknown type", key);
    tw_put_copy(build->fit, "type", tw_get(build->part, "type"));
    return TW_OK;
}

tw_record_rules tw_rules_of(const tw_build *build) {
    const cJSON *frequency = tw_get(build->model->specification, "frequency");
    const bool shares =
        !tw_get(frequency, "exclude") && (!tw_has_table(frequency) || tw_same_table(build->part, frequency));
    return (tw_record_rules){.part = build->part,
                             .also = shares ? frequency : NULL,
                             .counted = frequency && !tw_text_is(frequency, "type", "annual"),
                             .last_year = build->model->variant.last_year};
}

tw_status tw_add_trend_years(const tw_build *build, double first, double last, tw_error *error) {
    const double until =
        tw_get(build->part, "until") ? tw_get_number(build->part, "until") : last + USUAL_YEARS_AHEAD;
    if (until < last)
        return TW_FAIL(error, TW_INVALID, "invalid_field", "'until' is %.0f; it must be %.0f or later", until,
                       last);
    tw_built_model *model = build->model;
    const bool only = model->trend_years.count == 0;
    model->trend.first = only ? first : fmax(first, model->trend.first);
    model->trend.last = only ? last : fmax(last, model->trend.last);
    model->trend.until = only ? until : fmin(until, model->trend.until);
    const double years[] = {first, last, until};
    for (size_t i = 0; i < TW_COUNT(years); i++)
        tw_horizon_add(&build->model->trend_years, &(tw_case){years[i], NULL}, build->inputs->arena);
    TW_CHECK_MEMORY(build->inputs->arena, error);
    return TW_OK;
}

void tw_put_likelihood(cJSON *fit, double loglik, size_t parameters, size_t rows) {
    tw_put_number(fit, "loglik", loglik);
    tw_put_number(fit, "aic", tw_criterion(false, loglik, parameters, rows));
    tw_put_number(fit, "bic", tw_criterion(true, loglik, parameters, rows));
    tw_put_count(fit, "parameters", parameters);
}

void tw_put_coefficient(cJSON *entry, double estimate, double standard_error) {
    tw_put_number(entry, "estimate", estimate);
    tw_put_interval(entry, "estimate_ci", estimate - TW_Z95 * standard_error,
                    estimate + TW_Z95 * standard_error);
    tw_put_number(entry, "standard_error", standard_error);
}

tw_status tw_describe_groups(const tw_built_model *model, const tw_runner *runner, cJSON *document,
                             tw_error *error) {
    (void)runner;
    (void)error;
    cJSON *groups = tw_put_array(document, "groups");
    for (size_t i = 0; i < model->places.names.count; i++) {
        cJSON *entry = tw_put_object(groups, NULL);
        tw_put_text(entry, "site", model->places.names.items[i]);
        tw_put_count(entry, "group",
                     model->core.source->site_group ? model->core.source->site_group[i] + 1 : 1);
    }
    return TW_OK;
}
