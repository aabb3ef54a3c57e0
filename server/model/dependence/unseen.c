#include "server/model/dependence/unseen.h"

#include "core/copula/select.h"
#include "core/dependence/unseen.h"

bool tw_lacks_quiet_events(const tw_build *build) {
    const tw_record *record = build->model->record;
    const tw_series *series = build->observations;
    if (!record || record->lists_quiet || !series || series != build->assembly->series ||
        series->values.columns < 2 ||
        tw_text_is(tw_get(build->model->specification, "frequency"), "type", "annual"))
        return false;
    bool zeros = false;
    for (size_t i = 0; i < series->values.rows * series->values.columns; i++) {
        if (series->values.values[i] < 0)
            return false;
        zeros |= series->values.values[i] == 0;
    }
    return zeros && series->values.rows >= TW_LEAST_ROWS;
}

bool tw_estimates_dependence(const cJSON *part) {
    static const char *const givens[] = {"tau", "parameters", "correlation", "model"};
    const cJSON *deviation = tw_get(part, "deviation");
    bool fitted = !tw_text_is(part, "type", "independent") && !tw_text_is(part, "type", "comonotone") &&
                  !tw_text_is(part, "type", "empirical") &&
                  !(tw_get_flag(part, "nested") && tw_get(part, "taus"));
    fitted &= !tw_get(deviation, "alpha") && !tw_get(deviation, "sd") && !tw_get(deviation, "tau");
    for (size_t k = 0; k < TW_COUNT(givens); k++)
        fitted &= !tw_get(part, givens[k]);
    return fitted;
}

void tw_doubt_quiet_events(const tw_build *build) {
    const tw_record *record = build->model->record;
    const tw_series *series = build->observations;
    const bool partly = tw_get_flag(build->part, "nested") && !isnan(tw_get_number(build->fit, "loglik"));
    if (!series || series->values.columns < 2 || !(partly || tw_estimates_dependence(build->part)))
        return;
    const bool of_record = record && series == build->assembly->series;
    if (of_record && 20 * record->below_min_loss > record->count)
        tw_warn_always(
            build->inputs->warnings, "dependence_too_weak",
            "'min_loss' leaves out %zu events in which every site's loss was small, so the dependence of the "
            "other %zu comes out too weak, and large losses too rare; leave it out, or use \"events\": "
            "{\"type\": \"record\"}",
            record->below_min_loss, record->count);
    else if (!tw_lacks_quiet_events(build) && !(of_record && record->by_year) &&
             tw_lacks_rows_of_zeros(&series->values))
        tw_warn_always(build->inputs->warnings, "dependence_too_weak",
                       "the dependence's observations seem to lack the rows in which every site has 0, so it "
                       "comes out too "
                       "weak. That is allowed for if it has no table of its own, and the severity's losses "
                       "are dated events");
}

tw_status tw_observations_to_fit(const tw_build *build, const tw_series **observations, tw_error *error) {
    *observations = build->observations;
    if (!tw_lacks_quiet_events(build))
        return TW_OK;
    tw_series *all = TW_COPY(build->inputs->arena, build->observations, 1);
    TW_CHECK_MEMORY(build->inputs->arena, error);
    TW_TRY(tw_add_unseen_events(&build->observations->values, build->inputs->arena, &all->values, error));
    const double seen = (double)build->observations->values.rows / (double)all->values.rows;
    build->assembly->core.share_seen = seen;
    tw_put_number(build->state, "share_with_loss", seen);
    tw_put_number(build->fit, "share_with_loss", seen);
    *observations = all;
    return TW_OK;
}

tw_status tw_sample_to_fit(const tw_build *build, tw_copula_sample *sample, tw_error *error) {
    const tw_inputs *inputs = build->inputs;
    const tw_series *observations = NULL;
    TW_TRY(tw_observations_to_fit(build, &observations, error));
    return tw_copula_sample_of(&observations->values, observations->names, inputs->runner, inputs->arena,
                               sample, inputs->warnings, error);
}
