#include "server/analyses/other_record.h"

#include "server/records/losses.h"

/* A name is that of a site of the model, or else of a region; in a column `region`, only that. */
static tw_status find_region(const tw_places *model, const char *name, bool may_be_site, size_t site,
                             size_t *region, tw_error *error) {
    if (site == TW_ABSENT && may_be_site && tw_names_find_any_case(&model->regions, name) == TW_ABSENT)
        return tw_places_find_site(model, name, region, error);
    if (site == TW_ABSENT)
        return tw_places_find_region(model, name, region, error);
    if (model->sites[site].straddles || model->sites[site].region == TW_ABSENT)
        return TW_FAIL(error, TW_INVALID, "ambiguous_region",
                       "site '%s' has no one region in the model; give the record's losses by 'region'",
                       name);
    *region = model->sites[site].region;
    return TW_OK;
}

tw_status tw_read_other_record(const tw_inputs *inputs, const cJSON *request, tw_backtest_task *task,
                               tw_error *error) {
    static const char *const roles[] = {TW_LOSS_ROLES, NULL};
    const tw_places *model = &task->model->places;
    tw_source source;
    tw_places places;
    tw_record *record = NULL;
    TW_TRY(tw_source_open(inputs, request, "", roles, &source, error));
    TW_TRY(tw_places_start(&places, inputs->arena, error));
    TW_TRY(tw_losses_read(inputs, (tw_record_rules){.part = request}, "", &source, &places, &record,
                          &(tw_series){0}, error));
    if (!record)
        return TW_FAIL(error, TW_INVALID, "missing_column", "%s needs a 'date' or 'year' in every row",
                       source.label);
    const bool wide = tw_source_find(&source, "loss") == TW_ABSENT;
    const bool by_site = wide || tw_source_find(&source, "site") != TW_ABSENT;
    const bool by_region = !by_site && tw_source_find(&source, "region") != TW_ABSENT;
    size_t *site_region = TW_NEW(inputs->arena, size_t, places.names.count);
    size_t *model_site = TW_NEW(inputs->arena, size_t, places.names.count);
    bool *known = TW_NEW(inputs->arena, bool, model->regions.count);
    TW_CHECK_MEMORY(inputs->arena, error);
    bool sites_alone = by_site && !wide;
    for (size_t i = 0; i < places.names.count; i++) {
        model_site[i] = by_site ? tw_names_find_any_case(&model->names, places.names.items[i]) : TW_ABSENT;
        if (by_site || by_region)
            TW_TRY(find_region(model, places.names.items[i], by_site, model_site[i], &site_region[i], error));
        known[site_region[i]] = true;
        sites_alone &= model_site[i] != TW_ABSENT;
    }
    /* It speaks for the regions that it names, and those above them; in a long table of sites, for all. */
    for (size_t region = model->regions.count; region-- > 1;) {
        known[region] |= sites_alone;
        known[model->region_parent[region]] |= known[region];
    }
    known[0] = true;
    task->record = record;
    task->period = &record->period;
    task->site_region = site_region;
    task->model_site = model_site;
    task->known = known;
    return TW_OK;
}
