#include "server/risk/plan/run_file.h"

#include <stdlib.h>

#include "core/risk/single_events.h"
#include "server/risk/plan/plan.h"

static void put_sizes(cJSON *parent, const char *key, const size_t *values, size_t count) {
    cJSON *list = tw_put_array(parent, key);
    for (size_t i = 0; i < count; i++)
        tw_put_count(list, NULL, values[i]);
}

static void put_loss(cJSON *parent, const char *key, const tw_loss *loss) {
    put_sizes(parent, key, (size_t[]){loss->region, loss->plan, loss->view}, 3);
}

const char *tw_derivation_text(const tw_derivation *derivation) {
    const tw_derivation *d = derivation;
    return tw_arena_format(tw_json_arena(), "%d %d %a %a %a %a %a %a", (int)d->kind, d->pro_rata, d->bound[0],
                           d->bound[1], d->scale[0], d->scale[1], d->shift, d->share);
}

/* A derivation's numbers are in hexadecimal, since JSON has no infinity. */
cJSON *tw_run_write(const tw_query *query, const tw_run *run) {
    cJSON *json = cJSON_CreateObject();
    tw_put_flag(json, "compared", run->plan_count > query->case_count);
    tw_put_flag(json, "steered", run->proposal != NULL);
    tw_put_flag(json, "events", run->table_count < query->run.table_count);
    put_sizes(json, "parents", run->grouping.region_parent + 1, run->grouping.region_count - 1);
    put_sizes(json, "units", run->grouping.unit_region, run->model->source->unit_count);
    cJSON *cells = tw_put_array(json, "cells");
    for (const tw_cell *cell = run->cells; cell < run->cells + run->cell_count; cell++) {
        const tw_derivation *d = cell->derivation;
        cJSON *entry = tw_put_object(cells, NULL);
        put_loss(entry, "loss", &cell->loss);
        if (!d)
            continue;
        put_loss(entry, "other", &d->other);
        tw_put_text(entry, "derivation", tw_derivation_text(d));
    }
    return json;
}

/* False unless there are `count` whole numbers, each below `limit`. */
static bool read_sizes(const cJSON *list, size_t count, size_t limit, size_t *values) {
    size_t found = 0;
    for (const cJSON *item = tw_first(list); item; item = item->next) {
        if (found == count || !(item->valuedouble >= 0 && item->valuedouble < (double)limit))
            return false;
        values[found++] = (size_t)item->valuedouble;
    }
    return found == count;
}

static bool read_loss(const cJSON *list, const tw_run *run, tw_loss *loss) {
    size_t values[3] = {0};
    const bool whole = read_sizes(list, 3, UINT32_MAX, values);
    *loss = (tw_loss){values[0], values[1], values[2]};
    return whole && loss->region < run->grouping.region_count && loss->plan < run->plan_count &&
           loss->view < (run->terms ? tw_layer_view(run->terms->layer_count, 0) : 1);
}

static bool read_cell(const cJSON *entry, const tw_run *run, tw_derivation *d, tw_cell *cell) {
    const char *text = tw_get_text(entry, "derivation");
    if (text) {
        char *rest = NULL;
        double *numbers[] = {&d->bound[0], &d->bound[1], &d->scale[0], &d->scale[1], &d->shift, &d->share};
        d->kind = strtol(text, &rest, 10);
        d->pro_rata = strtol(rest, &rest, 10);
        for (size_t k = 0; k < TW_COUNT(numbers); k++)
            *numbers[k] = strtod(rest, &rest);
        cell->derivation = d;
    }
    return read_loss(tw_get(entry, "loss"), run, &cell->loss) &&
           (!text || read_loss(tw_get(entry, "other"), run, &d->other));
}

tw_status tw_run_read(const tw_query *query, const cJSON *json, tw_run *run, tw_error *error) {
    tw_arena *arena = tw_json_arena();
    if (tw_get_flag(json, "compared"))
        TW_TRY(tw_plan_comparisons(query, run, error));
    if (tw_get_flag(json, "events"))
        *run = tw_run_of_events(run);
    const size_t regions = 1 + (size_t)cJSON_GetArraySize(tw_get(json, "parents"));
    const size_t count = (size_t)cJSON_GetArraySize(tw_get(json, "cells"));
    size_t *parents = TW_NEW(arena, size_t, regions);
    size_t *units = TW_NEW(arena, size_t, run->model->source->unit_count);
    tw_cell *cells = TW_NEW(arena, tw_cell, count);
    tw_derivation *derivations = TW_NEW(arena, tw_derivation, count);
    TW_CHECK_MEMORY(arena, error);
    bool whole = read_sizes(tw_get(json, "parents"), regions - 1, regions, parents + 1) &&
                 read_sizes(tw_get(json, "units"), run->model->source->unit_count, regions, units);
    for (size_t region = 1; region < regions; region++)
        whole &= parents[region] < region;
    run->grouping = (tw_grouping){regions, parents, units};
    run->cells = cells;
    run->cell_count = count;
    for (const cJSON *entry = tw_first(tw_get(json, "cells")); entry; entry = entry->next)
        whole &= read_cell(entry, run, derivations++, cells++);
    return whole ? TW_OK : TW_FAIL(error, TW_FAILED, "damaged_plan", "the plan arrived damaged");
}
