#include "server/records/event_table.h"

#include <string.h>

#include "core/numeric/sort.h"
#include "server/formats/table/spellings.h"
#include "server/formats/values.h"
#include "server/records/loss_regions.h"
#include "server/records/loss_tables.h"

typedef struct {
    tw_source source;
    const cJSON *part;
    size_t event, rate, loss, exposure, sd[3]; /* the columns; `sd` alone, and then its two parts */
    uint32_t *row_unit;
    double *losses;
    tw_secondary *secondary; /* for each row; NULL without an exposure */
    tw_names names;          /* of the events */
    uint32_t *row_event;
    double *rates, *totals; /* for each event */
    size_t event_count;
    bool *skipped;
    tw_listing without_beta;
    bool uncertain;
} reader;

static tw_status find_columns(reader *r, tw_error *error) {
    static const char *const spreads[] = {"sd", "sd_independent", "sd_correlated"};
    tw_source *source = &r->source;
    if (tw_source_peek(source, "rate") == TW_ABSENT && tw_has_periods(&source->table))
        return TW_FAIL(error, TW_INVALID, "missing_column",
                       "%s has periods and no rates; read it with \"type\": \"ylt\"", source->label);
    TW_TRY(tw_source_require(source, "rate", &r->rate, error));
    TW_TRY(tw_source_require(source, "loss", &r->loss, error));
    r->event = tw_source_find(source, "event");
    if (tw_source_peek(source, "region") != TW_ABSENT)
        TW_TRY(tw_source_require(source, "event", &r->event, error));
    r->exposure = tw_source_find(source, "exposure");
    for (size_t k = 0; k < TW_COUNT(spreads); k++)
        r->sd[k] = tw_source_find(source, spreads[k]);
    const bool parted = r->sd[1] != TW_ABSENT || r->sd[2] != TW_ABSENT;
    if (parted && r->sd[0] != TW_ABSENT && tw_get(tw_get(r->part, "columns"), "sd")) {
        source->used[r->sd[1] != TW_ABSENT ? r->sd[1] : r->sd[2]] = false;
        r->sd[1] = r->sd[2] = TW_ABSENT;
    } else if (parted && r->sd[0] != TW_ABSENT) {
        source->used[r->sd[0]] = false;
        r->sd[0] = TW_ABSENT;
    }
    if (tw_get(r->part, "correlation") && r->sd[0] == TW_ABSENT)
        return TW_FAIL(error, TW_INVALID, "conflicting_fields",
                       "'events.correlation' divides a column 'sd', and %s has %s", source->label,
                       parted ? "its two parts already" : "none");
    return TW_OK;
}

/* A MELT has each loss twice: worked out, with no SD, and sampled. The sampled one is taken if it has an SD.
 */
static void choose_sample_type(reader *r) {
    const tw_table *table = &r->source.table;
    const size_t column = tw_column_spelling(table, (const char *const[]){"sampletype", NULL});
    if (column == TW_ABSENT)
        return;
    r->source.used[column] = true;
    size_t sampled = 0;
    bool spread = false;
    for (size_t row = 0; row < table->rows; row++) {
        double sd = 0;
        if (!tw_cell_is(table, row, column, 2))
            continue;
        sampled++;
        spread |= r->sd[0] != TW_ABSENT && tw_parse_number(tw_cell_text(table, row, r->sd[0]), &sd) && sd > 0;
    }
    if (sampled == 0 || sampled == table->rows)
        return;
    for (size_t row = 0; row < table->rows; row++)
        r->row_unit[row] = tw_cell_is(table, row, column, 2) == spread ? 0 : TW_LEFT_OUT;
    tw_warn(
        r->source.warnings, "sample_type_chosen",
        "%s has each loss as a mean and as sampled; the %s were taken, and \"where\": {\"SampleType\": %d} "
        "takes the others",
        r->source.label, spread ? "sampled ones" : "means", spread ? 1 : 2);
}

static const char *event_of(const reader *r, size_t row) {
    const tw_source *source = &r->source;
    return r->event == TW_ABSENT
               ? tw_arena_format(source->arena, "the event of row %zu", tw_source_row(source, row))
               : tw_arena_format(source->arena, "event '%s' (row %zu)",
                                 tw_cell_text(&source->table, row, r->event), tw_source_row(source, row));
}

static tw_status read_event(reader *r, size_t row, tw_error *error) {
    static const tw_rule rate_rule = {0, TW_LARGEST_RATE, .required = true,
                                      .words = "a rate from 0 to 100,000 a year"};
    const tw_source *source = &r->source;
    const char *name = NULL;
    double rate = 0;
    if (strcasecmp(tw_cell_text(&source->table, row, r->rate) +
                       (*tw_cell_text(&source->table, row, r->rate) == '-'),
                   "nan") == 0)
        return TW_FAIL(
            error, TW_INVALID, "no_rates",
            "%s, row %zu: the rate is 'nan', as Oasis writes it for a model that has periods and no "
            "rates; use its period table, the SPLT or MPLT, with \"type\": \"ylt\"",
            source->label, tw_source_row(source, row));
    TW_TRY(tw_source_number(source, row, r->rate, &rate_rule, &rate, error));
    TW_TRY(tw_source_name(source, row, r->event, &name, error));
    const size_t event = name ? tw_names_add(&r->names, name, source->arena) : r->event_count;
    TW_CHECK_MEMORY(source->arena, error);
    if (event == r->event_count)
        r->rates[r->event_count++] = rate;
    if (fabs(rate - r->rates[event]) > 1e-9 * rate)
        return TW_FAIL(
            error, TW_INVALID, "conflicting_rates",
            "%s: %s has the rate %g, but %g in an earlier row; if they are different events, give them "
            "different names",
            source->label, event_of(r, row), rate, r->rates[event]);
    r->row_event[row] = (uint32_t)event;
    return TW_OK;
}

static tw_status read_secondary(reader *r, size_t row, tw_error *error) {
    static const tw_rule rule = {0, 1e100, .required = true, .words = "a number from 0 up"};
    const tw_source *source = &r->source;
    const double loss = r->losses[row];
    double parts[3];
    double exposure = 0;
    for (size_t k = 0; k < TW_COUNT(parts); k++) {
        TW_TRY(tw_source_number(source, row, r->sd[k], &rule, &parts[k], error));
        parts[k] = fmax(parts[k], 0);
    }
    const double sd = parts[0] + parts[1] + parts[2];
    if (!r->secondary)
        return sd == 0 ? TW_OK
                       : TW_FAIL(error, TW_INVALID, "missing_column",
                                 "%s has SDs, which need a column 'exposure' to bound the loss; name it in "
                                 "'columns', or map the SDs to null there",
                                 source->label);
    TW_TRY(tw_source_number(source, row, r->exposure, &rule, &exposure, error));
    const double shared = sqrt(fmin(tw_get_number(r->part, "correlation"), 1));
    tw_secondary *own = &r->secondary[row];
    *own = (tw_secondary){.exposure = fmax(exposure, loss),
                          .loading = parts[0] > 0 ? shared : (sd > 0 ? parts[2] / sd : 0)};
    const bool certain = sd <= 1e-9 * loss;
    if (loss <= exposure * (1 + 1e-6) &&
        (certain || tw_beta_of(loss / exposure, sd / exposure, &own->beta))) {
        r->uncertain |= !certain;
        return TW_OK;
    }
    if (loss > exposure * (1 + 1e-6))
        return TW_FAIL(
            error, TW_INVALID, "above_exposure",
            "%s: %s has a loss of %g on an exposure of %g; check their units, which 'multiply' can mend",
            source->label, event_of(r, row), loss, exposure);
    if (!tw_get(r->part, "without_beta"))
        return TW_FAIL(
            error, TW_INVALID, "no_beta",
            "%s: %s has no beta distribution, since a mean of %g on an exposure of %g allows an SD "
            "below %g, and it has %g; mend it, or say what to do with such events: \"without_beta\" "
            "is \"mean\" or \"skip\"",
            source->label, event_of(r, row), loss, exposure, sqrt(loss * fmax(exposure - loss, 0)), sd);
    own->beta = (tw_beta){0};
    r->skipped[r->row_event[row]] = tw_text_is(r->part, "without_beta", "skip");
    tw_listing_add(&r->without_beta, "%s", event_of(r, row));
    return TW_OK;
}

static tw_status read_rows(reader *r, tw_error *error) {
    static const tw_rule loss_rule = {0, 1e100, .required = true, .words = "a loss from 0 up"};
    tw_arena *arena = r->source.arena;
    const size_t rows = r->source.table.rows;
    r->row_unit = TW_NEW(arena, uint32_t, rows);
    r->row_event = TW_NEW(arena, uint32_t, rows);
    r->losses = TW_NEW(arena, double, rows);
    r->rates = TW_NEW(arena, double, rows);
    r->totals = TW_NEW(arena, double, rows);
    r->skipped = TW_NEW(arena, bool, rows);
    r->secondary = r->exposure != TW_ABSENT ? TW_NEW(arena, tw_secondary, rows) : NULL;
    TW_CHECK_MEMORY(arena, error);
    choose_sample_type(r);
    for (size_t row = 0; row < rows; row++) {
        if (r->row_unit[row] == TW_LEFT_OUT)
            continue;
        TW_TRY(read_event(r, row, error));
        TW_TRY(tw_source_number(&r->source, row, r->loss, &loss_rule, &r->losses[row], error));
        TW_TRY(read_secondary(r, row, error));
        r->totals[r->row_event[row]] += r->losses[row];
    }
    tw_warn_listing_always(r->source.warnings, "events_without_beta",
                           tw_text_is(r->part, "without_beta", "skip")
                               ? "these have no beta distribution, and were left out"
                               : "these have no beta distribution, and always cost their mean",
                           &r->without_beta);
    return TW_OK;
}

/* Gives each event that can happen its place, by falling total. The others get TW_LEFT_OUT. */
static tw_status rank_events(const reader *r, tw_arena *arena, uint32_t *place, tw_event_table *table,
                             tw_error *error) {
    tw_keyed *order = TW_NEW(r->source.arena, tw_keyed, 2 * r->event_count);
    double *rates = TW_NEW(arena, double, r->event_count);
    TW_CHECK_MEMORY(r->source.arena, error);
    TW_CHECK_MEMORY(arena, error);
    size_t count = 0;
    for (size_t event = 0; event < r->event_count; event++) {
        place[event] = TW_LEFT_OUT;
        if (r->rates[event] > 0 && !r->skipped[event])
            order[count++] = (tw_keyed){-r->totals[event], event};
    }
    if (count == 0)
        return TW_FAIL(error, TW_INVALID, "no_rows", "%s has no event with a rate above 0", r->source.label);
    tw_sort_keyed(order, count);
    for (size_t i = 0; i < count; i++) {
        place[order[i].index] = (uint32_t)i;
        rates[i] = r->rates[order[i].index];
    }
    table->events.count = count;
    table->rates = rates;
    return TW_OK;
}

static tw_status list_parts(const reader *r, tw_arena *arena, tw_event_table *table, tw_error *error) {
    const size_t rows = r->source.table.rows;
    uint32_t *place = TW_NEW(r->source.arena, uint32_t, r->event_count);
    tw_keyed *order = TW_NEW(r->source.arena, tw_keyed, 2 * rows);
    TW_CHECK_MEMORY(r->source.arena, error);
    TW_TRY(rank_events(r, arena, place, table, error));
    size_t count = 0;
    for (size_t row = 0; row < rows; row++)
        if (r->row_unit[row] != TW_LEFT_OUT && place[r->row_event[row]] != TW_LEFT_OUT)
            order[count++] =
                (tw_keyed){(double)(place[r->row_event[row]] * table->unit_count + r->row_unit[row]), row};
    tw_sort_keyed(order, count);
    size_t *starts = TW_NEW(arena, size_t, table->events.count + 1);
    tw_footprint_part *parts = TW_NEW(arena, tw_footprint_part, count);
    tw_secondary *secondary = r->secondary ? TW_NEW(arena, tw_secondary, count) : NULL;
    TW_CHECK_MEMORY(arena, error);
    for (size_t i = 0; i < count; i++) {
        const size_t row = order[i].index;
        if (i > 0 && order[i].key == order[i - 1].key)
            return TW_FAIL(error, TW_INVALID, "duplicate_row",
                           "%s: %s stands in row %zu too, for the same region; if another column tells them "
                           "apart, choose by it with 'where', or make it the region with 'columns'",
                           r->source.label, event_of(r, row), tw_source_row(&r->source, order[i - 1].index));
        parts[i] = (tw_footprint_part){r->row_unit[row], r->losses[row]};
        starts[place[r->row_event[row]] + 1] = i + 1;
        if (secondary)
            secondary[i] = r->secondary[row];
    }
    table->events.starts = starts;
    table->events.parts = parts;
    table->secondary = secondary;
    return TW_OK;
}

static void warn_of_table(const reader *r) {
    const tw_source *source = &r->source;
    tw_warnings found = {.arena = source->arena};
    tw_warn_of_total_row(&source->table, &found);
    if (found.count > 0)
        tw_warn_always(source->warnings, found.items[0].code, "in %s, %s", source->label,
                       found.items[0].message);
    bool unlike = false;
    for (size_t k = 0; k < TW_COUNT(r->sd); k++)
        unlike |= r->sd[k] != TW_ABSENT && source->about[r->sd[k]].factor != source->about[r->loss].factor;
    if (unlike)
        tw_warn(
            source->warnings, "scaled_apart",
            "'multiply' gives the losses of %s another factor than their SDs; to change the unit, give the "
            "same to them and to the exposure",
            source->label);
}

tw_status tw_event_table_read(const tw_inputs *inputs, const cJSON *part, tw_places *places,
                              tw_event_table *table, cJSON *fit, tw_error *error) {
    static const char *const roles[] = {"event", "rate",           "loss",          "region", "exposure",
                                        "sd",    "sd_independent", "sd_correlated", NULL};
    reader r = {.part = part};
    TW_TRY(tw_source_open_named(inputs, part, "events", roles, tw_name_event_columns, &r.source, error));
    TW_TRY(find_columns(&r, error));
    TW_TRY(read_rows(&r, error));
    TW_TRY(tw_read_loss_regions(&r.source, part, r.losses, places, r.row_unit, &table->units, error));
    table->unit_count = places->names.count;
    TW_TRY(list_parts(&r, places->arena, table, error));
    if (r.uncertain && r.sd[0] != TW_ABSENT && !tw_get(part, "correlation") &&
        table->events.starts[table->events.count] > table->events.count)
        tw_warn_always(
            inputs->warnings, "correlation_assumed",
            "%s does not say how much of an SD the regions of an event share, so they share all of it; "
            "say otherwise with 'correlation'",
            r.source.label);
    warn_of_table(&r);
    tw_warn_of_other_columns(&r.source);
    tw_put_count(fit, "events", table->events.count);
    tw_put_flag(fit, "secondary_uncertainty", r.uncertain);
    tw_put_copy(fit, "columns", r.source.mapping);
    return TW_OK;
}
