/* The best and worst VaR of each result, under any dependence between its parts: its sub-regions, and the
 * losses that lie in the region itself.
 *
 * The ends of an interval are the bounds when every part's distribution is at one end of its own 95% band.
 * That holds however the parts' errors go together, and is wide if they are independent. */
#include "core/risk/bounds.h"

#include "server/process/log.h"
#include "server/risk/answer/extras.h"
#include "server/risk/answer/figures.h"

enum {
    SEARCHES = 6,            /* for a measure: the best and the worst, each with the ends of its interval */
    BATCH_BYTES = 128 << 20, /* more measures than fit are further passes over the parts */
    TAIL_SAMPLES_FOR_A_PART = 10
};

typedef struct {
    size_t count, *regions;
} parts;

/* Measures are numbered result by result, each with every level. */
typedef struct {
    tw_evaluation *evaluation;
    const tw_query *query;
    tw_run run;
    const char *label;
    parts *parts; /* for each region of the query's grouping */
    size_t measures;
    double *values; /* SEARCHES for each measure */
} study;

typedef struct {
    const study *study;
    size_t first, end;    /* of its measures */
    tw_var_bound *bounds; /* SEARCHES for each */
    tw_cell *cells;
    struct owner {
        size_t result, part;
    } * owners; /* of each cell */
} batch;

static const parts *parts_of(const study *s, size_t result) {
    return &s->parts[s->query->run.cells[result].loss.region];
}

static void add_part(parts *p, size_t region) {
    p->regions = tw_arena_grow(tw_json_arena(), p->regions, p->count, sizeof *p->regions);
    if (p->regions)
        p->regions[p->count++] = region;
}

/* Where losses lie beside sub-regions, all units move down into a twin of their region. Otherwise the regions
 * stay the query's, and share their histograms with other requests. */
static tw_status find_parts(study *s, tw_error *error) {
    tw_arena *arena = tw_json_arena();
    const tw_grouping *grouping = &s->query->run.grouping;
    const size_t units = s->query->run.model->source->unit_count;
    const size_t regions = grouping->region_count;
    size_t *parents = TW_NEW(arena, size_t, 2 * regions);
    size_t *unit_region = TW_NEW(arena, size_t, units);
    s->parts = TW_NEW(arena, parts, regions);
    TW_CHECK_MEMORY(arena, error);
    for (size_t region = 1; region < regions; region++) {
        parents[region] = grouping->region_parent[region];
        parents[regions + region] = region;
        add_part(&s->parts[parents[region]], region);
    }
    TW_CHECK_MEMORY(arena, error);
    for (size_t unit = 0; unit < units; unit++) {
        parts *p = &s->parts[grouping->unit_region[unit]];
        unit_region[unit] = regions + grouping->unit_region[unit];
        if (p->count == 0 || p->regions[p->count - 1] >= regions)
            continue;
        add_part(p, unit_region[unit]);
        TW_CHECK_MEMORY(arena, error);
        s->run.grouping = (tw_grouping){2 * regions, parents, unit_region};
        s->label = "twins";
    }
    return TW_OK;
}

static void take_part(void *context, size_t cell, const tw_distribution *distribution) {
    const batch *b = context;
    const size_t levels = b->study->query->level_count;
    const struct owner owner = b->owners[cell];
    for (size_t measure = owner.result * levels; measure < (owner.result + 1) * levels; measure++)
        for (size_t k = 0; measure >= b->first && measure < b->end && k < SEARCHES; k++)
            tw_var_bound_set(&b->bounds[(measure - b->first) * SEARCHES + k], owner.part, distribution);
}

static tw_status search(void *context, size_t index, tw_arena *scratch, tw_error *error) {
    const batch *b = context;
    return b->bounds[index].parts == 0
               ? TW_OK
               : tw_var_bound_find(&b->bounds[index], b->study->evaluation->runner, scratch,
                                   &b->study->values[b->first * SEARCHES + index], error);
}

/* Takes measures from b->first on, while they fit. Returns the most cells that they need. */
static size_t fill_batch(batch *b) {
    const study *s = b->study;
    size_t cells = 0;
    size_t bytes = 0;
    for (b->end = b->first; b->end < s->measures; b->end++) {
        const size_t count = parts_of(s, b->end / s->query->level_count)->count;
        bytes += SEARCHES * (sizeof(tw_var_bound) + (count > 1 ? tw_var_bound_bytes(count) : 0));
        if (bytes > BATCH_BYTES && b->end > b->first)
            break;
        cells += count;
    }
    return cells;
}

static tw_status plan_batch(batch *b, tw_run *run, tw_arena *arena, tw_error *error) {
    static const double shifts[] = {0, -TW_Z95, TW_Z95};
    const tw_query *query = b->study->query;
    const size_t room = fill_batch(b);
    const tw_given_years *given = query->run.model->source->years;
    b->bounds = TW_NEW(arena, tw_var_bound, (b->end - b->first) * SEARCHES);
    run->cells = b->cells = TW_NEW(arena, tw_cell, room);
    b->owners = TW_NEW(arena, struct owner, room);
    TW_CHECK_MEMORY(arena, error);
    run->cell_count = 0;
    for (size_t measure = b->first; measure < b->end; measure++) {
        const size_t result = measure / query->level_count;
        const size_t level = measure % query->level_count;
        const parts *p = parts_of(b->study, result);
        if (p->count < 2)
            continue;
        for (size_t k = 0; k < SEARCHES; k++) {
            tw_var_bound *bound = &b->bounds[(measure - b->first) * SEARCHES + k];
            *bound = (tw_var_bound){p->count, query->levels[level], k >= SEARCHES / 2,
                                    .shift = shifts[k % TW_COUNT(shifts)],
                                    .years = given && !given->chance_to ? given->count : 0};
            TW_TRY(tw_var_bound_start(bound, arena, error));
        }
        for (size_t part = 0; (level == 0 || measure == b->first) && part < p->count; part++) {
            b->owners[run->cell_count] = (struct owner){result, part};
            b->cells[run->cell_count++].loss =
                (tw_loss){p->regions[part], query->run.cells[result].loss.plan, query->view};
        }
    }
    return TW_OK;
}

static tw_status run_batch(batch *b, tw_arena *arena, tw_error *error) {
    tw_evaluation *evaluation = b->study->evaluation;
    tw_run run = b->study->run;
    tw_figures *figures = NULL;
    TW_TRY(plan_batch(b, &run, arena, error));
    if (run.cell_count == 0)
        return TW_OK;
    TW_TRY(tw_inspect_further(evaluation, &run, b->study->label, take_part, b, &figures, error));
    const tw_runner quiet = tw_runner_part(evaluation->runner, 0, 0);
    return tw_parallel_with_arenas(&quiet, (b->end - b->first) * SEARCHES, search, b, error);
}

/* All that a batch allocates goes with it, and so does a pilot run's proposal if it was the first to need
 * one. */
static tw_status find_values(const study *s, tw_error *error) {
    const bool piloted = s->evaluation->piloted;
    const struct tw_proposal *proposal = s->evaluation->proposal;
    for (batch b = {.study = s}; b.first < s->measures; b.first = b.end) {
        tw_arena arena = {0};
        tw_arena *previous = tw_json_use(&arena);
        const tw_status status = run_batch(&b, &arena, error);
        s->evaluation->piloted = piloted;
        s->evaluation->proposal = proposal;
        tw_json_use(previous);
        tw_arena_free(&arena);
        TW_TRY(status);
    }
    return TW_OK;
}

/* The search is work for a job, even where the cache has all the parts; so its outcome is cached too. */
static tw_status cached_values(const study *s, tw_error *error) {
    tw_evaluation *evaluation = s->evaluation;
    cJSON *name = tw_query_repeat(s->query);
    tw_put_text(name, "bounds of", evaluation->settings);
    const char *key = tw_json_print(name);
    const size_t length = s->measures * SEARCHES * sizeof *s->values;
    tw_bytes stored;
    const tw_cache_entry entry = {tw_hash_of(key, strlen(key)), s->query->model->version, "total",
                                  &s->query->run.plans[0].when, &stored};
    TW_CHECK_MEMORY(tw_json_arena(), error);
    TW_TRY(tw_cache_find(evaluation->cache, &entry.key, tw_json_arena(), &stored, error));
    if (stored.data && stored.length == length) {
        memcpy(s->values, stored.data, length);
        return TW_OK;
    }
    evaluation->complete = evaluation->runner != NULL;
    if (!evaluation->complete)
        return TW_OK;
    evaluation->simulated = true;
    TW_TRY(find_values(s, error));
    stored = (tw_bytes){.data = (void *)s->values, .length = length};
    tw_error trouble;
    if (tw_cache_store(evaluation->cache, &entry, 1, &trouble) != TW_OK)
        tw_log("warning", "cache", "results were not cached: %s", trouble.message);
    return TW_OK;
}

/* The model's own dependence is one of those in question, so a search that falls short of it yields to it. */
static tw_estimate estimate_of(const double *found, tw_estimate var, double (*outer)(double, double)) {
    const double value = outer(found[0], var.value);
    return (tw_estimate){value, fmin(outer(found[1], var.low), value),
                         fmax(outer(found[2], var.high), value)};
}

static void put_bounds(const study *s, size_t result, const cJSON *measures) {
    const bool alone = parts_of(s, result)->count < 2;
    size_t level = 0;
    for (cJSON *measure = measures ? measures->child : NULL; measure; measure = measure->next, level++) {
        const tw_estimate var = s->evaluation->cells[result].tails[level].var;
        const double *found = s->values + (result * s->query->level_count + level) * SEARCHES;
        tw_put_estimate(measure, "var_best", "var_best_ci", alone ? var : estimate_of(found, var, fmin),
                        true);
        tw_put_estimate(measure, "var_worst", "var_worst_ci",
                        alone ? var : estimate_of(found + SEARCHES / 2, var, fmax), true);
    }
}

/* In the worst case the parts take turns to be large, so each is followed far beyond the level. */
static void warn_of_thin_tails(const study *s) {
    const tw_query *query = s->query;
    const bool with_loss = query->run.basis == TW_EVENT && !tw_get(query->request, "given");
    const double share = with_loss ? query->run.model->source->share_seen : 1;
    tw_listing thin = {0};
    for (size_t i = 0; i < query->region_count; i++) {
        const size_t count = s->parts[query->regions[i]].count;
        const double needed =
            tw_samples_for(tw_level_range(query).high, TAIL_SAMPLES_FOR_A_PART * (double)count / share);
        if (count > 1 && needed > (double)s->evaluation->samples)
            tw_listing_add(&thin, "%s (%.0f)", query->names.items[query->regions[i]], needed);
    }
    tw_warn_listing(&s->evaluation->warnings, "rough_bounds",
                    "the worst VaR rests on losses rarer than the samples show, so under a heavy tail it and "
                    "its interval tend to be too low. The highest level needs this many samples for",
                    &thin);
}

tw_status tw_add_bounds(tw_evaluation *evaluation, cJSON **results, tw_error *error) {
    const tw_query *query = evaluation->query;
    if (!tw_get_flag(query->request, "bounds"))
        return TW_OK;
    study s = {evaluation, query, query->run, .measures = query->run.cell_count * query->level_count};
    s.values = TW_NEW(tw_json_arena(), double, s.measures *SEARCHES);
    TW_TRY(find_parts(&s, error));
    TW_TRY(cached_values(&s, error));
    for (size_t i = 0; evaluation->complete && i < query->run.cell_count; i++)
        put_bounds(&s, i, tw_get(results[i], "measures"));
    warn_of_thin_tails(&s);
    return TW_OK;
}
