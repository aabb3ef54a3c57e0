/* What an insurer of weather indices asks of a pool of sites (Odening, Okhrin and Xu): premiums, the buffer
 * fund, and what pooling saves. The total is a pool, and so is each region of several sites. */
#include "server/model/severity/index.h"
#include "server/risk/answer/extras.h"
#include "server/risk/answer/figures.h"

/* A pool grows by one site up to this size, and by a quarter from there. */
enum {
    ONE_BY_ONE = 50
};

/* The sites are regrouped. Region 0 takes those outside the pool. Then come the pools, each within the one
 * before, from the whole to the first site; and then the sites. */
typedef struct {
    size_t count, *sites;
    size_t steps, *sizes; /* rising */
    tw_figures *figures;  /* for each case: the pools, and the sites */
} pool;

static tw_status evaluate_pool(tw_evaluation *evaluation, size_t region, pool *p, tw_error *error) {
    tw_arena *arena = tw_json_arena();
    const tw_query *query = evaluation->query;
    for (size_t size = 0; size < p->count; p->sizes[p->steps++] = size = size < p->count ? size : p->count)
        size += size < ONE_BY_ONE ? 1 : size / 4;
    const size_t parts = p->steps + p->count;
    size_t *parents = TW_NEW(arena, size_t, 1 + parts);
    size_t *unit_region = TW_NEW(arena, size_t, query->model->places.names.count);
    tw_cell *cells = TW_NEW(arena, tw_cell, parts * query->case_count);
    TW_CHECK_MEMORY(arena, error);
    for (size_t step = 0; step < p->steps; step++)
        parents[1 + step] = step;
    for (size_t i = 0, step = 0; i < p->count; i++) {
        step += i >= p->sizes[step];
        parents[1 + p->steps + i] = p->steps - step;
        unit_region[p->sites[i]] = 1 + p->steps + i;
    }
    tw_run run = query->run;
    run.grouping = (tw_grouping){1 + parts, parents, unit_region};
    run.cells = cells;
    for (run.cell_count = 0; run.cell_count < parts * query->case_count; run.cell_count++)
        cells[run.cell_count].loss = (tw_loss){1 + run.cell_count % parts, run.cell_count / parts, TW_GROSS};
    return tw_evaluate_further(evaluation, &run, tw_arena_format(arena, "pool %zu", region), &p->figures,
                               error);
}

static double buffer_fund(const tw_figures *figures, size_t level) {
    return figures->has_mean ? figures->tails[level].var.value - figures->mean.value : NAN;
}

static void put_level(const tw_built_model *model, const pool *p, const tw_figures *figures, size_t level,
                      cJSON *entry) {
    cJSON *by_size = cJSON_CreateArray();
    double weight = 0;
    double alone = 0;
    for (size_t step = 0, i = 0; step < p->steps; step++) {
        for (; i < p->sizes[step]; i++) {
            weight += tw_model_contracts(model)[p->sites[i]].exposure;
            alone += buffer_fund(&figures[p->steps + i], level);
        }
        cJSON *point = tw_put_object(by_size, NULL);
        const double fund = buffer_fund(&figures[p->steps - 1 - step], level);
        tw_put_count(point, "sites", p->sizes[step]);
        tw_put_text(point, "added", model->places.names.items[p->sites[i - 1]]);
        tw_put_number(point, "buffer_fund", fund);
        tw_put_number(point, "buffer_load", fund / weight);
    }
    tw_put_number(entry, "buffer_fund", buffer_fund(figures, level));
    tw_put_number(entry, "buffer_load", buffer_fund(figures, level) / weight);
    tw_put_number(entry, "diversification_effect", alone > 0 ? buffer_fund(figures, level) / alone : NAN);
    tw_put(entry, "by_size", by_size);
}

static void put_pool(const tw_query *query, const pool *p, const tw_figures *figures, cJSON *object) {
    tw_put_number(object, "fair_premium", figures->has_mean ? figures->mean.value : NAN);
    cJSON *sites = tw_put_array(object, "sites");
    for (size_t i = 0; i < p->count; i++) {
        const tw_figures *own = &figures[p->steps + i];
        const double weight = tw_model_contracts(query->model)[p->sites[i]].exposure;
        cJSON *entry = tw_put_object(sites, NULL);
        tw_put_text(entry, "site", query->model->places.names.items[p->sites[i]]);
        tw_put_number(entry, "weight", weight);
        tw_put_estimate(
            entry, "fair_premium", "fair_premium_ci",
            (tw_estimate){own->mean.value / weight, own->mean.low / weight, own->mean.high / weight},
            own->has_mean);
    }
    cJSON *levels = tw_put_array(object, "levels");
    for (size_t level = 0; level < query->level_count; level++) {
        cJSON *entry = tw_put_object(levels, NULL);
        tw_put_number(entry, "level", query->levels[level]);
        put_level(query->model, p, figures, level, entry);
    }
}

tw_status tw_add_pools(tw_evaluation *evaluation, cJSON **results, tw_error *error) {
    const tw_query *query = evaluation->query;
    const tw_places *places = &query->model->places;
    size_t *room = TW_NEW(tw_json_arena(), size_t, 2 * places->names.count);
    TW_CHECK_MEMORY(tw_json_arena(), error);
    for (size_t r = 0; tw_model_contracts(query->model) && r < query->region_count; r++) {
        pool p = {.sites = room, .sizes = room + places->names.count};
        for (size_t site = 0; site < places->names.count; site++)
            if (tw_region_within(query->run.grouping.region_parent, query->run.grouping.unit_region[site],
                                 query->regions[r]))
                p.sites[p.count++] = site;
        if (p.count < 2 && query->regions[r] > 0)
            continue;
        TW_TRY(evaluate_pool(evaluation, query->regions[r], &p, error));
        for (size_t i = 0; evaluation->complete && i < query->case_count; i++)
            put_pool(query, &p, p.figures + i * (p.steps + p.count),
                     tw_put_object(results[r * query->case_count + i], "pool"));
    }
    return TW_OK;
}
