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
