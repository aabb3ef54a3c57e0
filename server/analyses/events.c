/* The events route: how rare each event of a record is under a model, by region and by site
 * (Altenhuber 2011, sections 3.1.3 and 5.2). */
#include <math.h>

#include "server/analyses/other_record.h"
#include "server/model/registry.h"
#include "server/model/severity/parametric.h"
#include "server/records/losses.h"

enum {
    MOST_RESULTS = 200000,
    LEAST_BEYOND = 10
};

static const tw_interval usual_samples = {20000, 500000};

/* A place is one of the query's regions, or after those a site. */
typedef struct {
    tw_backtest_task task;
    const tw_site_loss *laws; /* NULL unless sites are asked for */
    tw_query query;
    tw_query by_year; /* the same cases; it is planned for their rates, and not simulated */
    size_t *event_case;
    double *rates; /* [case * place_count + place]: the record's kind of events, a year */
    size_t place_count;
    size_t *sites;   /* by place */
    bool *given;     /* by place: whether the record gives its losses */
    double *losses;  /* [event * place_count + place]; NaN if the record lacks some of it */
    double *chances; /* likewise */
    bool *slight;    /* likewise: nearly all of the model's losses there are larger */
    tw_listing too_rare, ruled_out;
} ranker;

/* As in the backtest, an event is set beside its own year, and scenarios act only on another record. */
static tw_status plan_events(ranker *r, const tw_inputs *inputs, tw_error *error) {
    const tw_built_model *model = r->task.model;
    const tw_record *record = r->task.record;
    const cJSON *request = r->task.request;
    tw_arena *arena = inputs->arena;
    tw_horizon cases = {0};
    size_t moved = 0;
    r->event_case = TW_NEW(arena, size_t, record->count);
    for (size_t i = 0; i < record->count && !arena->failed; i++) {
        const tw_case item = tw_case_for_year(&r->task, record->events[i].year);
        moved += fabs(item.year - record->events[i].year) > 0;
        r->event_case[i] = tw_horizon_add(&cases, &item, arena);
    }
    if (moved > 0)
        tw_warn(inputs->warnings, "years_outside_model",
                "%zu events lie outside the model's years, and were set beside the nearest that it has",
                moved);
    cJSON *by_event = cJSON_Duplicate(request, true);
    tw_put_text(by_event, "basis", "event");
    TW_CHECK_MEMORY(arena, error);
    const bool as_fitted = record == model->record;
    TW_TRY(tw_query_cases(model, request, cases, as_fitted, &r->by_year, error));
    TW_TRY(tw_query_cases(model, by_event, cases, as_fitted, &r->query, error));
    const double asked = tw_get_number(request, "samples");
    r->query.samples = isnan(asked) ? tw_affordable_years(&r->query.run, 1, usual_samples) : (uint64_t)asked;
    return TW_OK;
}

static size_t site_of(const ranker *r, const tw_entry *entry) {
    return r->task.model_site ? r->task.model_site[entry->site] : entry->site;
}

/* Fills, for each of the model's regions and sites, 1 + its place, or else 0. */
static tw_status choose_places(ranker *r, size_t *region_place, size_t *site_place, tw_arena *arena,
                               tw_error *error) {
    const tw_places *places = &r->task.model->places;
    const tw_record *record = r->task.record;
    bool *named = TW_NEW(arena, bool, places->names.count);
    r->sites = TW_NEW(arena, size_t, r->query.region_count + places->names.count);
    r->given = TW_NEW(arena, bool, r->query.region_count + places->names.count);
    TW_CHECK_MEMORY(arena, error);
    for (size_t i = 0; i < r->query.region_count; i++) {
        TW_TRY(tw_record_gives(&r->task, r->query.regions[i], &r->given[i], error));
        region_place[r->query.regions[i]] = ++r->place_count;
    }
    for (const tw_entry *entry = record->entries; entry < record->entries + record->entry_count; entry++)
        if (r->laws && site_of(r, entry) != TW_ABSENT)
            named[site_of(r, entry)] = true;
    for (size_t site = 0; site < places->names.count; site++) {
        size_t region = named[site] ? places->sites[site].region : 0;
        while (region > 0 && region_place[region] == 0)
            region = places->region_parent[region];
        if (!named[site] || region_place[region] == 0)
            continue;
        r->sites[r->place_count] = site;
        r->given[r->place_count] = true;
        site_place[site] = ++r->place_count;
    }
    if (r->laws && r->place_count == r->query.region_count)
        return TW_FAIL(error, TW_INVALID, "missing_column",
                       "'sites' needs losses by site, but %s names none in the regions asked for",
                       record->label);
    if (record->count * r->place_count > MOST_RESULTS)
        return TW_FAIL(
            error, TW_INVALID, "too_many_results",
            "%zu events in %zu regions and sites are more than %d results; choose some by 'region'",
            record->count, r->place_count, MOST_RESULTS);
    return TW_OK;
}

static tw_status add_up_events(ranker *r, tw_arena *arena, tw_error *error) {
    const tw_places *places = &r->task.model->places;
    const tw_record *record = r->task.record;
    size_t *region_place = TW_NEW(arena, size_t, places->regions.count);
    size_t *site_place = TW_NEW(arena, size_t, places->names.count);
    TW_CHECK_MEMORY(arena, error);
    TW_TRY(choose_places(r, region_place, site_place, arena, error));
    r->losses = TW_NEW(arena, double, record->count * r->place_count);
    r->chances = TW_NEW(arena, double, record->count * r->place_count);
    r->slight = TW_NEW(arena, bool, record->count * r->place_count);
    TW_CHECK_MEMORY(arena, error);
    for (const tw_entry *entry = record->entries; entry < record->entries + record->entry_count; entry++) {
        if (entry->event == TW_ABSENT)
            continue;
        double *losses = r->losses + entry->event * r->place_count;
        const size_t site = site_of(r, entry);
        if (site != TW_ABSENT && site_place[site] > 0)
            losses[site_place[site] - 1] += entry->loss;
        size_t region = r->task.site_region ? r->task.site_region[entry->site] : places->sites[site].region;
        for (bool more = true; more; more = region > 0, region = places->region_parent[region])
            if (region_place[region] > 0)
                losses[region_place[region] - 1] += entry->loss;
    }
    return TW_OK;
}

/* Where some of a region's sites have more events than others, no one distribution is that of its events. */
static tw_status find_rate(const ranker *r, const tw_plan *plan, size_t place, double *rate,
                           tw_error *error) {
    const tw_run *run = &r->by_year.run;
    const tw_event_source *source = run->model->source;
    size_t table = TW_ABSENT;
    for (size_t unit = 0; run->table_count > 0 && unit < source->unit_count; unit++) {
        if (place < r->query.region_count
                ? !tw_region_within(run->model->region_parent, source->units[unit].region,
                                    r->query.regions[place])
                : source->units[unit].site != r->sites[place])
            continue;
        if (table != TW_ABSENT && table != plan->count_table[unit])
            return TW_FAIL(
                error, TW_INVALID, "conflicting_fields",
                "the scenarios give the parts of '%s' different frequencies%s, so its events have no "
                "one rate; choose those parts by 'region', or ask the backtest",
                r->query.names.items[r->query.regions[place]], tw_case_text(&plan->when, tw_json_arena()));
        table = plan->count_table[unit];
    }
    *rate = table == TW_ABSENT ? 1 : run->tables[table].mean * source->share_seen;
    return TW_OK;
}

static tw_status find_rates(ranker *r, tw_arena *arena, tw_error *error) {
    const size_t count = r->by_year.case_count * r->place_count;
    r->rates = TW_NEW(arena, double, count);
    TW_CHECK_MEMORY(arena, error);
    for (size_t at = 0; at < count; at++)
        if (r->given[at % r->place_count])
            TW_TRY(find_rate(r, &r->by_year.run.plans[at / r->place_count], at % r->place_count,
                             &r->rates[at], error));
    return TW_OK;
}

static void place_events(void *context, size_t cell, const tw_distribution *distribution) {
    const ranker *r = context;
    const double any = tw_chance_beyond(distribution, 0).low;
    for (size_t event = 0; event < r->task.record->count; event++) {
        const size_t at = event * r->place_count + cell / r->query.case_count;
        if (r->event_case[event] != cell % r->query.case_count)
            continue;
        const tw_interval chance = tw_chance_beyond(distribution, r->losses[at]);
        r->chances[at] = chance.high;
        r->slight[at] = chance.low > 0.99 * any;
    }
}

/* Losses that are too large show as `beyond_samples`; those that are too small would pass unnoticed. */
static void doubt_unit(const ranker *r, tw_warnings *warnings) {
    size_t losses = 0;
    size_t slight = 0;
    for (size_t at = 0; at < r->task.record->count * r->place_count; at++) {
        const size_t place = at % r->place_count;
        const bool counts = place < r->query.region_count && r->given[place] && r->losses[at] > 0;
        losses += counts;
        slight += counts && r->slight[at];
    }
    if (losses > 0 && slight == losses)
        tw_warn(warnings, "units_doubtful",
                "every loss in %s is smaller than 99%% of the model's; if its unit is not the model's, give "
                "'multiply'",
                r->task.record->label);
}

static void put_result(ranker *r, size_t event, size_t place, cJSON *result) {
    const tw_places *places = &r->task.model->places;
    const double seen = r->task.model->core.source->share_seen;
    const bool simulated = place < r->query.region_count;
    const size_t site = r->sites[place];
    const char *region =
        places->regions.items[simulated ? r->query.regions[place] : places->sites[site].region];
    const char *date = tw_date_text(r->task.record->events[event].date, tw_json_arena());
    const double loss = r->losses[event * r->place_count + place];
    double chance = r->chances[event * r->place_count + place];
    if (!simulated && !isnan(loss)) {
        const tw_factors *factors = &r->query.run.plans[r->event_case[event]].factors[site];
        tw_site_loss law = r->laws[site];
        law.scale *= factors->severity;
        law.exposure *= factors->exposure;
        chance = fmin(tw_chance_of_loss(&law, loss) / seen, 1);
    }
    const double rate = r->rates[r->event_case[event] * r->place_count + place];
    const double beyond = chance * seen * (double)r->query.samples;
    const bool known = !isnan(loss) && rate > 0 && (simulated ? beyond >= LEAST_BEYOND : chance > 0);
    if (!known && !isnan(loss))
        tw_listing_add(simulated ? &r->too_rare : &r->ruled_out, "%s in '%s'", date,
                       simulated ? region : places->names.items[site]);
    const double period = known ? 1 / chance : NAN;
    const double years = period / rate;
    const double spread = simulated ? exp(TW_Z95 * sqrt((1 - chance) / beyond)) : 1;
    tw_put_count(result, "event", event + 1);
    tw_put_text(result, "date", date);
    tw_put_text(result, "region", region);
    tw_put_text(result, "site", simulated ? NULL : places->names.items[site]);
    tw_put_number(result, "loss", loss);
    tw_put_number(result, "return_period_events", period);
    tw_put_number(result, "return_period_years", years);
    tw_put_interval(result, "return_period_years_ci", years / spread, years * spread);
}

static tw_status choose_record(const tw_inputs *inputs, tw_backtest_task *task, tw_error *error) {
    const tw_built_model *model = task->model;
    const tw_event_source *source = model->core.source;
    if (tw_has_many_events(source) && !source->frequency)
        return TW_FAIL(error, TW_INVALID, "invalid_field",
                       "'%s' is a year loss table or a portfolio of several members, and has no distribution "
                       "of one event; the "
                       "backtest gives each year's return period",
                       model->name);
    task->record = model->record;
    if (tw_has_table(task->request))
        TW_TRY(tw_read_other_record(inputs, task->request, task, error));
    else if (tw_record_field(task->request) || tw_get(task->request, "columns"))
        return TW_FAIL(error, TW_INVALID, "conflicting_fields",
                       "the fields that say how to read a record need one, as 'dataset' or 'rows'");
    if (!task->record)
        return TW_FAIL(error, TW_INVALID, "no_record",
                       "'%s' was not fitted to dated losses; POST past events, as 'dataset' or 'rows'",
                       model->name);
    if (task->record->count == 0)
        return TW_FAIL(error, TW_INVALID, "too_few_rows", "%s has no events", task->record->label);
    if (task->record != model->record && task->record->by_year && source->frequency)
        return TW_FAIL(error, TW_INVALID, "conflicting_fields",
                       "%s has one loss a year, which is read as the whole year's, and '%s' has several "
                       "events in one; name each "
                       "event in a column 'event', or ask the backtest",
                       task->record->label, model->name);
    return TW_OK;
}

static tw_status rank_events(const tw_inputs *inputs, const tw_built_model *model, const cJSON *request,
                             cJSON *document, tw_error *error) {
    ranker r = {.task = {.model = model, .request = request},
                .laws = tw_get_flag(request, "sites") ? tw_model_site_losses(model) : NULL};
    TW_TRY(choose_record(inputs, &r.task, error));
    if (tw_get_flag(request, "sites") && !r.laws)
        return TW_FAIL(error, TW_INVALID, "conflicting_fields",
                       "'sites' needs the severity `parametric`, which gives each a distribution; in '%s', "
                       "give each site a region of its own",
                       model->name);
    TW_TRY(plan_events(&r, inputs, error));
    TW_TRY(add_up_events(&r, inputs->arena, error));
    TW_TRY(find_rates(&r, inputs->arena, error));
    tw_evaluation evaluation = {.cache = inputs->cache,
                                .query = &r.query,
                                .runner = inputs->runner,
                                .share = 1,
                                .inspect = place_events,
                                .context = &r};
    TW_TRY(tw_evaluate(&evaluation, error));
    tw_put_text(document, "model", model->name);
    tw_put_text(document, "version", model->version);
    tw_put_copy(document, "unit", tw_get(model->specification, "unit"));
    tw_put_copy(document, "seed", tw_get(request, "seed"));
    tw_put_record(document, r.task.record);
    tw_put_number(document, "samples", (double)r.query.samples);
    cJSON *results = tw_put_array(document, "results");
    for (size_t event = 0; event < r.task.record->count; event++)
        for (size_t place = 0; place < r.place_count; place++)
            if (r.given[place])
                put_result(&r, event, place, tw_put_object(results, NULL));
    tw_warn_listing(inputs->warnings, "beyond_samples",
                    "under ten samples reach these losses, so they have no return period; more 'samples' "
                    "give one, unless the model rules them out",
                    &r.too_rare);
    tw_warn_listing(inputs->warnings, "beyond_model",
                    "these losses lie above their site's cap or distribution, and have no return period",
                    &r.ruled_out);
    doubt_unit(&r, inputs->warnings);
    tw_repeat_warnings(&model->warnings, inputs->warnings);
    return TW_OK;
}

tw_status tw_analyse_events(const tw_inputs *inputs, const cJSON *request, bool csv, cJSON *document,
                            tw_error *error) {
    (void)csv;
    const tw_built_model *model = NULL;
    TW_TRY(tw_registry_acquire(inputs->models, tw_get_text(request, "model"), &model, error));
    const tw_status status = rank_events(inputs, model, request, document, error);
    tw_registry_release(model);
    return status;
}
