#include "core/risk/model.h"

tw_status tw_run_plan(tw_run *run, tw_arena *arena, tw_error *error) {
    const tw_severity *severity = run->model->severity;
    run->plans = TW_NEW(arena, const void *, run->case_count);
    TW_CHECK_MEMORY(arena, error);
    for (size_t i = 0; i < run->case_count; i++)
        TW_TRY(severity->type->plan(severity, &run->cases[i], arena, &run->plans[i], error));
    return TW_OK;
}

static bool is_within(const tw_model *model, size_t region, size_t outer) {
    while (region > outer)
        region = model->region_parent[region];
    return region == outer;
}

tw_support tw_cell_support(const tw_run *run, const tw_cell *cell) {
    const tw_severity *severity = run->model->severity;
    tw_support all = TW_FULL_SUPPORT;
    for (size_t unit = 0; unit < severity->unit_count; unit++)
        if (is_within(run->model, severity->units[unit].region, cell->region))
            all = tw_narrower_support(all, severity->type->support(run->plans[cell->case_index], unit));
    return all;
}
