#include "server/model/sources/ylt.h"

#include "server/model/sources/tables.h"

typedef struct {
    tw_footprints events;
    tw_year_tables read;
    const tw_event_source *sources[2];
} ylt_state;

static tw_status build_ylt(const tw_build *source, tw_error *error) {
    tw_build build;
    if (tw_get(source->part, "frequency"))
        return TW_FAIL(error, TW_INVALID, "conflicting_fields",
                       "a year loss table gives each year's events, so leave out 'frequency'");
    TW_TRY(tw_start_part(source, TW_SOURCE, &build, error));
    ylt_state *state = build.self->state = TW_NEW(build.inputs->arena, ylt_state, 1);
    TW_CHECK_MEMORY(build.inputs->arena, error);
    tw_arena scratch = {0}; /* a loaded model does not keep the table's text */
    tw_inputs inputs = *build.inputs;
    inputs.arena = &scratch;
    const tw_status status =
        tw_year_table_read(&inputs, build.part, &source->model->places, &state->read, build.fit, error);
    tw_arena_free(&scratch);
    TW_TRY(status);
    for (size_t i = 0; i < 2 && state->read.kinds[i] != TW_NO_LOSSES; i++)
        TW_TRY(tw_ylt_source(&state->read.tables[i], build.inputs->arena, &state->sources[i], error));
    source->model->core.source = state->sources[0];
    const tw_year_table *table = &state->read.tables[0];
    state->events = table->events;
    const double rate = (double)table->events.count / (double)table->years.count;
    cJSON *frequency = tw_put_object(source->fit, "frequency");
    tw_put_text(frequency, "type", "given");
    tw_put_number(frequency, "rate", rate);
    return tw_finish_loss_table(&build, rate, error);
}

const tw_part_type tw_ylt_source_part = {
    .name = "ylt", .build = build_ylt, .describe = tw_describe_loss_table};

tw_loss_kind tw_model_of_kind(const tw_built_model *model, size_t which, tw_built_model *view) {
    const ylt_state *state = tw_part_state(model, &tw_ylt_source_part);
    *view = *model;
    if (!state)
        return which == 0 ? TW_SAMPLED_LOSSES : TW_NO_LOSSES;
    view->core.source = state->sources[which];
    if (which > 0)
        view->fingerprint = tw_hash_of(&model->fingerprint, sizeof model->fingerprint);
    return state->read.kinds[which];
}
