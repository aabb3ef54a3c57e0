/* Events `record`: the totals of past events as a spliced distribution, and their footprints. */
#include "core/sources/record.h"

#include <math.h>

#include "core/numeric/sort.h"
#include "server/model/frequency/frequency.h"
#include "server/model/severity/laws.h"
#include "server/model/severity/tails.h"
#include "server/records/losses.h"

enum {
    LEAST_EVENTS = 5
};

static tw_status read_record(const tw_build *build, tw_error *error) {
    static const char *const roles[] = {TW_LOSS_ROLES, NULL};
    tw_places *places = &build->model->places;
    tw_source source;
    tw_record *record = NULL;
    tw_series undated;
    size_t column = 0;
    TW_TRY(tw_source_open(build->inputs, build->part, "events", roles, &source, error));
    if (tw_date_column(&source) == TW_ABSENT)
        return tw_source_require(&source, "date", &column, error);
    if (tw_source_find(&source, "site") != TW_ABSENT && tw_source_find(&source, "value") == TW_ABSENT)
        TW_TRY(tw_source_require(&source, "loss", &column, error));
    TW_TRY(tw_losses_read(build->inputs, tw_rules_of(build), "events", &source, places, &record, &undated,
                          error));
    if (!record) /* a date cannot be read, and this says which */
        return tw_record_read_rows(&source, &(tw_record){0}, error) != TW_OK
                   ? error->status
                   : TW_FAIL(error, TW_INVALID, "invalid_cell", "%s needs a date in every row", source.label);
    for (const tw_entry *entry = record->entries; entry < record->entries + record->entry_count; entry++)
        if (entry->event != TW_ABSENT && !(entry->loss >= 0))
            return TW_FAIL(
                error, TW_INVALID, "invalid_cell",
                "%s, row %zu: the loss at '%s' is %s, but a footprint needs each site's, from 0 up",
                source.label, tw_record_row(record, entry->row), places->names.items[entry->site],
                isnan(entry->loss) ? "missing" : "negative");
    build->model->record = record;
    return TW_OK;
}

/* A site's losses in one event, added up. */
typedef struct {
    size_t *starts;
    tw_footprint_part *parts;
    double *totals;
} footprints;

static tw_status find_footprints(const tw_record *record, size_t sites, tw_arena *arena, footprints *found,
                                 tw_error *error) {
    tw_keyed *order = TW_NEW(arena, tw_keyed, 2 * record->entry_count);
    *found = (footprints){TW_NEW(arena, size_t, record->count + 1),
                          TW_NEW(arena, tw_footprint_part, record->entry_count),
                          TW_NEW(arena, double, record->count)};
    TW_CHECK_MEMORY(arena, error);
    size_t count = 0;
    for (size_t i = 0; i < record->entry_count; i++)
        if (record->entries[i].event != TW_ABSENT && record->entries[i].loss > 0)
            order[count++] = (tw_keyed){record->entries[i].loss, i};
    tw_sort_keyed(order, count); /* so that no sum depends on the order of the rows */
    for (tw_keyed *item = order; item < order + count; item++)
        item->key = (double)(record->entries[item->index].event * sites + record->entries[item->index].site);
    tw_sort_keyed(order, count);
    for (size_t event = 0, i = 0, parts = 0; event < record->count; found->starts[++event] = parts) {
        for (; i < count && record->entries[order[i].index].event == event; i++) {
            const tw_entry *entry = &record->entries[order[i].index];
            parts += i == 0 || order[i].key != order[i - 1].key;
            found->parts[parts - 1].unit = entry->site;
            found->parts[parts - 1].loss += entry->loss;
            found->totals[event] += entry->loss;
        }
    }
    return TW_OK;
}

/* All the record's events; or those that a bootstrap refit draws, which its state then lists. */
static tw_status pick_events(const tw_build *build, double **picked, tw_error *error) {
    size_t count = build->model->record->count;
    if (tw_get(build->saved, "drawn")) {
        *picked = tw_get_numbers(build->saved, "drawn", build->inputs->arena, &count);
        TW_CHECK_MEMORY(build->inputs->arena, error);
        return TW_OK;
    }
    *picked = TW_NEW(build->inputs->arena, double, count);
    TW_CHECK_MEMORY(build->inputs->arena, error);
    for (size_t i = 0; i < count; i++)
        (*picked)[i] = (double)i;
    TW_TRY(tw_resample_rows(build->inputs, &(tw_matrix){count, 1, *picked}, error));
    if (build->inputs->resample)
        tw_put_numbers(build->state, "drawn", *picked, count);
    return TW_OK;
}

static tw_status rank_events(const tw_build *build, tw_past_events *past, tw_error *error) {
    tw_arena *arena = build->inputs->arena;
    const tw_record *record = build->model->record;
    footprints all;
    double *picked = NULL;
    tw_keyed *order = TW_NEW(arena, tw_keyed, 2 * record->count);
    TW_TRY(find_footprints(record, past->unit_count, arena, &all, error));
    TW_TRY(pick_events(build, &picked, error));
    size_t room = 0;
    for (size_t i = 0; i < record->count; i++) {
        const size_t event = (size_t)picked[i];
        if (all.totals[event] > 0)
            order[past->event_count++] = (tw_keyed){all.totals[event], event};
        room += all.starts[event + 1] - all.starts[event];
    }
    if (past->event_count < LEAST_EVENTS)
        return TW_FAIL(error, TW_INVALID, "too_few_rows",
                       "%s has %zu events with a loss, and a tail needs %d", record->label, past->event_count,
                       LEAST_EVENTS);
    tw_sort_keyed(order, past->event_count);
    const footprints ranked = {TW_NEW(arena, size_t, past->event_count + 1),
                               TW_NEW(arena, tw_footprint_part, room),
                               TW_NEW(arena, double, past->event_count)};
    TW_CHECK_MEMORY(arena, error);
    for (size_t i = 0, parts = 0; i < past->event_count; ranked.starts[++i] = parts) {
        ranked.totals[i] = order[i].key;
        for (size_t part = all.starts[order[i].index]; part < all.starts[order[i].index + 1]; part++)
            ranked.parts[parts++] = all.parts[part];
    }
    past->totals = ranked.totals;
    past->starts = ranked.starts;
    past->parts = ranked.parts;
    past->p_zero = 1 - (double)past->event_count / (double)record->count;
    return TW_OK;
}

/* The body of the distribution is the record itself, so only the tail is saved. */
static tw_status settle_tail(const tw_build *build, tw_past_events *past, tw_error *error) {
    if (!tw_estimates_tail(build)) {
        TW_TRY(tw_law_restore(build->saved, build->inputs->arena, &past->law, error));
        past->law.sample = past->totals;
        past->law.count = past->event_count -
                          (size_t)round(past->law.parameters[TW_SPLICED_SHARE] * (double)past->event_count);
        return TW_OK;
    }
    const tw_tail_choice choice = tw_tail_choice_of(build, (tw_tail_choice){0});
    tw_sample_tail tail;
    TW_TRY(tw_examine_tail(past->totals, past->event_count, choice, &tail, error));
    past->law = tw_splice(&tail, NAN, choice.by_likelihood);
    tw_put_law(build->state, &past->law, false);
    tw_put_count(build->fit, "events", build->model->record->count);
    tw_put_number(build->fit, "p_zero", past->p_zero);
    tw_put_tail(build->fit, &tail, &past->law, choice);
    if (tail.tail_count < 10)
        tw_warn(build->inputs->warnings, "short_tail",
                "the tail rests on %zu events, so rare figures are rough; 'uncertainty' shows by how much",
                tail.tail_count);
    return TW_OK;
}

/* Only a footprint of the largest events grows without bound, but any may pass a site's sum insured. */
static tw_status check_sites(const tw_build *build, const tw_past_events *past, tw_error *error) {
    const tw_places *places = &build->model->places;
    double *largest = TW_NEW(build->inputs->arena, double, past->unit_count);
    TW_CHECK_MEMORY(build->inputs->arena, error);
    const double rare = fmin(tw_law_quantile(&past->law, -1e-6), past->cap);
    for (size_t event = 0; event < past->event_count; event++) {
        const double growth =
            event >= past->law.count && event + 10 >= past->event_count ? rare / past->totals[event] : 1;
        for (const tw_footprint_part *part = past->parts + past->starts[event];
             part < past->parts + past->starts[event + 1]; part++)
            largest[part->unit] = fmax(largest[part->unit], growth * part->loss);
    }
    tw_listing spared = {0};
    tw_listing beyond = {0};
    for (size_t site = 0; site < past->unit_count; site++) {
        if (largest[site] == 0)
            tw_listing_add(&spared, "%s", places->names.items[site]);
        if (largest[site] > places->sites[site].exposure)
            tw_listing_add(&beyond, "%s", places->names.items[site]);
    }
    tw_warn_listing_always(build->inputs->warnings, "sites_without_losses",
                           "no event of the record hit these sites, so this model never does", &spared);
    tw_warn_listing_always(build->inputs->warnings, "above_sum_insured",
                           "a loss can exceed the sum insured at these sites, which a policy's 'limit' or a "
                           "lower 'cap' would prevent",
                           &beyond);
    return TW_OK;
}

static tw_status build_frequency(const tw_build *source, tw_error *error) {
    tw_year_counts counts;
    tw_build frequency;
    tw_inputs quiet = *source->inputs; /* the frequency itself says what it leaves out */
    quiet.warnings = &(tw_warnings){.arena = quiet.arena};
    TW_TRY(tw_count_events(&quiet, NULL, source->model->record, &counts, error));
    TW_TRY(tw_complete_frequency(source,
                                 tw_fit_counts(&counts).dispersion_p < 0.05
                                     ? "{\"type\": \"negative_binomial\"}"
                                     : "{\"type\": \"poisson\"}",
                                 error));
    TW_TRY(tw_start_part(source, TW_FREQUENCY, &frequency, error));
    return frequency.self->type->build(&frequency, error);
}

static tw_status build_record(const tw_build *source, tw_error *error) {
    tw_places *places = &source->model->places;
    tw_build build;
    TW_TRY(tw_start_part(source, TW_SOURCE, &build, error));
    TW_TRY(read_record(&build, error));
    tw_unit *units = TW_NEW(build.inputs->arena, tw_unit, places->names.count);
    tw_past_events *past = build.self->state = TW_NEW(build.inputs->arena, tw_past_events, 1);
    TW_CHECK_MEMORY(build.inputs->arena, error);
    *past = (tw_past_events){.unit_count = places->names.count, .units = units, .cap = tw_cap_of(&build)};
    for (size_t site = 0; site < past->unit_count; site++) {
        units[site].site = site;
        TW_TRY(tw_places_own_region(places, site, &units[site].region, error));
    }
    TW_TRY(rank_events(&build, past, error));
    TW_TRY(settle_tail(&build, past, error));
    TW_TRY(check_sites(&build, past, error));
    TW_TRY(build_frequency(source, error));
    past->frequency = source->assembly->core.frequency;
    return tw_record_source(past, build.inputs->arena, &source->model->core.source, error);
}

static tw_status describe(const tw_built_model *model, const tw_runner *runner, cJSON *document,
                          tw_error *error) {
    (void)runner;
    const tw_past_events *past = model->parts[TW_SOURCE].state;
    struct {
        double events, loss;
    } *sites = tw_arena_allocate(tw_json_arena(), past->unit_count, sizeof *sites);
    TW_CHECK_MEMORY(tw_json_arena(), error);
    double all = 0;
    for (const tw_footprint_part *part = past->parts; part < past->parts + past->starts[past->event_count];
         part++) {
        sites[part->unit].events++;
        sites[part->unit].loss += part->loss;
        all += part->loss;
    }
    cJSON *list = tw_put_array(document, "footprints");
    for (size_t site = 0; site < past->unit_count; site++) {
        cJSON *entry = tw_put_object(list, NULL);
        tw_put_text(entry, "site", model->places.names.items[site]);
        tw_put_number(entry, "events", sites[site].events);
        tw_put_number(entry, "share_of_losses", sites[site].loss / all);
    }
    return TW_OK;
}

const tw_part_type tw_record_source_part = {.name = "record", .build = build_record, .describe = describe};
