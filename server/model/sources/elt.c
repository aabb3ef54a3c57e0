/* Events `elt`: an event loss table. Nothing is fitted, so the table is all its state. */
#include "server/model/frequency/frequency.h"
#include "server/model/sources/tables.h"
#include "server/records/event_table.h"

static tw_status build_frequency(const tw_build *source, const tw_event_table *table, tw_error *error) {
    double rate = 0;
    for (size_t event = 0; event < table->events.count; event++)
        rate += table->rates[event];
    if (rate > TW_LARGEST_RATE)
        return TW_FAIL(error, TW_INVALID, "rate_too_high",
                       "the table's rates add up to %g events a year; the limit is %g", rate,
                       TW_LARGEST_RATE);
    source->assembly->rate = rate;
    TW_TRY(tw_give_frequency(source, "{\"type\": \"poisson\"}", error));
    const cJSON *part = tw_get(source->part, "frequency");
    if (!tw_text_is(part, "type", "poisson") && !tw_text_is(part, "type", "negative_binomial"))
        return TW_FAIL(error, TW_INVALID, "conflicting_fields",
                       "an event loss table's frequency is \"poisson\" or \"negative_binomial\"");
    tw_build frequency;
    TW_TRY(tw_start_part(source, TW_FREQUENCY, &frequency, error));
    return frequency.self->type->build(&frequency, error);
}

static tw_status build_elt(const tw_build *source, tw_error *error) {
    tw_build build;
    tw_event_table table = {0};
    TW_TRY(tw_start_part(source, TW_SOURCE, &build, error));
    tw_arena scratch = {0}; /* a loaded model does not keep the table's text */
    tw_inputs inputs = *build.inputs;
    inputs.arena = &scratch;
    const tw_status status =
        tw_event_table_read(&inputs, build.part, &source->model->places, &table, build.fit, error);
    tw_arena_free(&scratch);
    TW_TRY(status);
    TW_TRY(build_frequency(source, &table, error));
    build.self->state = TW_COPY(build.inputs->arena, &table.events, 1);
    table.frequency = source->assembly->core.frequency;
    TW_TRY(tw_elt_source(&table, build.inputs->arena, &source->model->core.source, error));
    return tw_finish_loss_table(&build, table.frequency->rate, error);
}

const tw_part_type tw_elt_source_part = {
    .name = "elt", .build = build_elt, .describe = tw_describe_loss_table};
