#include "server/risk/evaluate/keys.h"

#include <string.h>

#include "core/base/version.h"
#include "core/risk/pilot.h"
#include "server/risk/plan/run_file.h"

/* Importance sampling adapts to the cells and the range of levels, so they are part of its settings. */
const char *tw_settings_key(const tw_query *query, bool steered) {
    cJSON *settings = cJSON_CreateArray();
    tw_put_text(settings, NULL, query->model->fingerprint.text);
    tw_put_text(settings, NULL,
                tw_arena_format(tw_json_arena(), "%s %s %llu", TW_VERSION, tw_simd_arithmetic(),
                                (unsigned long long)query->run.seed));
    if (query->run.single)
        tw_put_text(settings, NULL, "single");
    tw_put_number(settings, NULL, query->run.basis);
    tw_put_copy(settings, NULL, tw_get(query->request, "terms"));
    tw_put_copy(settings, NULL, tw_get(query->request, "given"));
    if (query->run.grouping.region_parent != query->model->places.region_parent)
        tw_put_copy(settings, NULL, tw_get(query->request, "by"));
    if (steered && query->automatic)
        tw_put_text(settings, NULL, tw_aims_at_gross(&query->run) ? "aimed at gross" : "aimed");
    if (steered) {
        tw_put_interval(settings, NULL, tw_level_range(query).low, tw_level_range(query).high);
        for (size_t cell = 0; cell < query->run.cell_count; cell++)
            tw_put_cell(tw_put_object(settings, NULL), query, cell);
    }
    const char *text = tw_json_print(settings);
    return tw_arena_format(tw_json_arena(), "%s", tw_hash_of(text, strlen(text)).text);
}

static const char *key_of_loss(const tw_run *run, const tw_loss *loss) {
    const tw_plan *plan = &run->plans[loss->plan];
    const char *scenario = plan->when.scenario ? plan->when.scenario : "";
    return tw_arena_format(tw_json_arena(), "%zu %zu %.0f %zu:%s %s", loss->region, loss->view,
                           plan->when.year, strlen(scenario), scenario, plan->variant ? plan->variant : "");
}

tw_cache_entry tw_cell_entry(const tw_built_model *model, const tw_run *run, size_t index, const char *prefix,
                             const tw_bytes *histogram) {
    const tw_cell *cell = &run->cells[index];
    const tw_derivation *d = cell->derivation;
    const tw_places *places = &model->places;
    const char *key = tw_arena_format(tw_json_arena(), "%s/%s", prefix, key_of_loss(run, &cell->loss));
    if (d)
        key = tw_arena_format(tw_json_arena(), "%s/%s/%s", key, key_of_loss(run, &d->other),
                              tw_derivation_text(d));
    return (tw_cache_entry){
        tw_hash_of(key, strlen(key)), model->version,
        places->regions.items[run->grouping.region_parent == places->region_parent ? cell->loss.region : 0],
        &run->plans[cell->loss.plan].when, histogram};
}
