#include "server/model/sources/tables.h"

#include "core/sources/footprints.h"

/* Each unit's mean loss in an event, and then their sum. */
static tw_status find_means(const tw_event_source *source, double **means, tw_error *error) {
    tw_factors *plan = TW_NEW(tw_json_arena(), tw_factors, source->unit_count);
    *means = TW_NEW(tw_json_arena(), double, source->unit_count + 1);
    TW_CHECK_MEMORY(tw_json_arena(), error);
    for (size_t unit = 0; unit < source->unit_count; unit++) {
        plan[unit] = TW_NO_FACTORS;
        (*means)[unit] = source->type->mean(source, plan, unit);
        (*means)[source->unit_count] += (*means)[unit];
    }
    return TW_OK;
}

tw_status tw_finish_loss_table(const tw_build *build, double rate, tw_error *error) {
    const tw_event_source *source = build->model->core.source;
    double *means = NULL;
    TW_TRY(find_means(source, &means, error));
    tw_put_number(build->fit, "annual_mean", rate * means[source->unit_count]);
    return TW_OK;
}

tw_status tw_describe_loss_table(const tw_built_model *model, const tw_runner *runner, cJSON *document,
                                 tw_error *error) {
    (void)runner;
    const tw_event_source *source = model->core.source;
    double *means = NULL;
    TW_TRY(find_means(source, &means, error));
    const tw_footprints *events = model->parts[TW_SOURCE].state;
    size_t *hits = TW_NEW(tw_json_arena(), size_t, source->unit_count);
    TW_CHECK_MEMORY(tw_json_arena(), error);
    for (const tw_footprint_part *part = events->parts; part < events->parts + events->starts[events->count];
         part++)
        hits[part->unit]++;
    cJSON *list = tw_put_array(document, "footprints");
    for (size_t unit = 0; unit < source->unit_count; unit++) {
        cJSON *entry = tw_put_object(list, NULL);
        tw_put_text(entry, "site", model->places.names.items[unit]);
        tw_put_count(entry, "events", hits[unit]);
        tw_put_number(entry, "share_of_losses",
                      means[unit] != 0 ? means[unit] / means[source->unit_count] : 0);
    }
    return TW_OK;
}
