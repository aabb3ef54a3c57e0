#include "server/model/dependence/pairs.h"

#include <math.h>
#include <string.h>

#include "core/copula/measures.h"

static tw_status allow_family(const cJSON *entry, tw_pair_options *options, tw_error *error) {
    const tw_family *family =
        tw_family_named(cJSON_IsString(entry) ? entry->valuestring : tw_get_text(entry, "family"));
    size_t index = 0;
    while (tw_family_at(index) != family)
        index++;
    const cJSON *rotations = tw_get(entry, "rotations");
    if (!rotations)
        options->rotations[index] |= family->rotates ? 0xf : 1;
    const cJSON *rotation = NULL;
    cJSON_ArrayForEach (rotation, rotations) {
        if (rotation->valuedouble != 0 && !family->rotates)
            return TW_FAIL(
                error, TW_INVALID, "invalid_rotation",
                "'families' gives %s the rotation %.0f, but it has only 0: its parameter carries the sign",
                family->name, rotation->valuedouble);
        options->rotations[index] |= 1U << (unsigned)(rotation->valuedouble / 90);
    }
    return TW_OK;
}

tw_status tw_pair_options_from(const cJSON *part, tw_pair_options *options, tw_error *error) {
    *options = tw_pair_defaults();
    options->bic = tw_text_is(part, "criterion", "bic");
    const cJSON *test = tw_get(part, "independence_test");
    if (test && !cJSON_IsTrue(test))
        options->independence_level = cJSON_IsNumber(test) ? test->valuedouble : 1;
    if (tw_get(part, "families"))
        memset(options->rotations, 0, sizeof options->rotations);
    const cJSON *entry = NULL;
    cJSON_ArrayForEach (entry, tw_get(part, "families"))
        TW_TRY(allow_family(entry, options, error));
    return TW_OK;
}

tw_status tw_pair_from(const cJSON *part, tw_pair *pair, tw_error *error) {
    if (!tw_get_text(part, "family"))
        return TW_FAIL(error, TW_INVALID, "missing_field", "field 'family' is required");
    const tw_family *family = tw_family_named(tw_get_text(part, "family"));
    const cJSON *parameters = tw_get(part, "parameters");
    const double tau = tw_get_number(part, "tau");
    const double rotation = tw_get_number(part, "rotation");
    *pair = (tw_pair){.family = family, .rotation = tau < 0 && family->rotates ? 90 : 0};
    pair->rotation = isnan(rotation) ? pair->rotation : (int)rotation;
    if (!isnan(tau) && (parameters || family->parameter_count != 1))
        return TW_FAIL(error, TW_INVALID, "conflicting_fields",
                       "'tau' stands in for 'parameters', and only for a family with one parameter");
    if (!isnan(tau))
        TW_TRY(tw_pair_from_tau(pair, tau, error));
    size_t count = isnan(tau) ? 0 : 1;
    for (const cJSON *item = tw_first(parameters); item; item = tw_next(parameters, item), count++)
        if (count < TW_MAX_PARAMETERS)
            pair->parameters[count] = item->valuedouble;
    if (count != family->parameter_count)
        return TW_FAIL(error, TW_INVALID, "invalid_parameter", "%s takes %zu 'parameters', not %zu",
                       family->name, family->parameter_count, count);
    return tw_pair_check(pair, error);
}

void tw_put_pair(cJSON *object, const tw_pair *pair) {
    tw_put_text(object, "family", pair->family->name);
    tw_put_number(object, "rotation", pair->rotation);
    tw_put_numbers(object, "parameters", pair->parameters, pair->family->parameter_count);
    tw_put_number(object, "tau", tw_pair_tau(pair));
    cJSON *tails = tw_put_object(object, "tail_dependence");
    tw_put_number(tails, "lower", tw_pair_tails(pair).lower);
    tw_put_number(tails, "upper", tw_pair_tails(pair).upper);
}

void tw_put_cluster_scores(cJSON *object, const tw_cluster_scores *scores) {
    cJSON *indices = tw_put_array(object, "indices");
    for (size_t i = 0; i < scores->count; i++) {
        cJSON *cut = tw_put_object(indices, NULL);
        tw_put_count(cut, "clusters", scores->cuts[i].clusters);
        tw_put_number(cut, "dunn", scores->cuts[i].dunn);
        tw_put_number(cut, "calinski_harabasz", scores->cuts[i].calinski_harabasz);
    }
}

cJSON *tw_pair_fit_save(const tw_pair_fit *fit) {
    cJSON *saved = cJSON_CreateObject();
    tw_put_text(saved, "family", fit->pair.family->name);
    tw_put_number(saved, "rotation", fit->pair.rotation);
    tw_put_numbers(saved, "parameters", fit->pair.parameters, fit->pair.family->parameter_count);
    tw_put_count(saved, "rows", fit->rows);
    tw_put_number(saved, "data_tau", fit->data_tau);
    return saved;
}

tw_status tw_pair_fit_restore(const cJSON *saved, tw_pair_fit *fit, tw_error *error) {
    *fit = (tw_pair_fit){.rows = (size_t)fmax(tw_get_number(saved, "rows"), 0),
                         .data_tau = tw_get_number(saved, "data_tau")};
    return tw_pair_from(saved, &fit->pair, error);
}
