#include "server/records/year_events.h"

#include <stdlib.h>
#include <string.h>

#include "server/formats/values.h"
#include "server/records/loss_regions.h"
#include "server/records/loss_tables.h"

enum {
    DATE_PARTS = 6
};

typedef struct {
    double time;
    const char *name;
    uint32_t unit, row;
    uint32_t turn;  /* how often its event and unit have stood before, where each time is an occurrence */
    uint32_t first; /* its event's first row */
} entry;

typedef struct {
    const tw_year_rows *rows;
    size_t event_column, date_columns[DATE_PARTS];
    bool recurs;      /* a repeated row is another occurrence, and not more of the same */
    bool rows_alone;  /* each row is an event */
    uint32_t *starts; /* of each year's rows in `order` */
    uint32_t *order;
    entry *entries;
    size_t repeats;
    size_t joined, split; /* events whose rows have several dates */
} lister;

static int compare(double a, double b) {
    return (a > b) - (a < b);
}

static int by_event(const entry *a, const entry *b) {
    const int order = a->time != b->time ? compare(a->time, b->time) : strcmp(a->name, b->name);
    return order != 0 ? order : compare(a->turn, b->turn);
}

static int by_event_and_unit(const void *first, const void *second) {
    const entry *a = first;
    const entry *b = second;
    const int order = by_event(a, b);
    return order != 0 ? order : (a->unit != b->unit ? compare(a->unit, b->unit) : compare(a->row, b->row));
}

static int by_time(const void *first, const void *second) {
    const entry *a = first;
    const entry *b = second;
    if (a->time != b->time)
        return compare(a->time, b->time);
    return a->first != b->first ? compare(a->first, b->first) : by_event_and_unit(a, b);
}

static void find_columns(lister *l) {
    static const char *const parts[DATE_PARTS] = {"year", "date", "month", "day", "hour", "minute"};
    tw_source *source = l->rows->source;
    l->event_column = tw_source_find(source, "event");
    l->recurs = tw_has_periods(&source->table);
    for (size_t k = 0; k < DATE_PARTS; k++) {
        l->date_columns[k] = k > 0 ? tw_source_peek(source, parts[k]) : TW_ABSENT;
        if (k == 0 && l->recurs)
            l->date_columns[k] = tw_column_spelling(&source->table, (const char *const[]){parts[k], NULL});
        if (l->date_columns[k] != TW_ABSENT)
            source->used[l->date_columns[k]] = true;
    }
}

static bool is_wanted(const tw_year_rows *rows, size_t row) {
    return rows->kind[row] == rows->wanted && rows->unit[row] != TW_LEFT_OUT;
}

/* By counting, which takes a time in proportion to the rows. */
static tw_status sort_by_year(lister *l, size_t years, tw_error *error) {
    const tw_year_rows *rows = l->rows;
    tw_arena *arena = rows->source->arena;
    l->starts = TW_NEW(arena, uint32_t, years + 2);
    l->order = TW_NEW(arena, uint32_t, rows->source->table.rows);
    TW_CHECK_MEMORY(arena, error);
    uint32_t most = 0;
    for (size_t row = 0; row < rows->source->table.rows; row++)
        if (is_wanted(rows, row) && ++l->starts[rows->year[row] + 2] > most)
            most++;
    for (size_t year = 0; year < years; year++)
        l->starts[year + 2] += l->starts[year + 1];
    for (size_t row = 0; row < rows->source->table.rows; row++)
        if (is_wanted(rows, row))
            l->order[l->starts[rows->year[row] + 1]++] = (uint32_t)row;
    l->entries = TW_NEW(arena, entry, most);
    TW_CHECK_MEMORY(arena, error);
    return TW_OK;
}

static tw_status has_region_twice(const lister *l, const tw_year_table *table, bool *twice, tw_error *error) {
    size_t *latest = TW_NEW(l->rows->source->arena, size_t, table->unit_count); /* 1 + a year */
    TW_CHECK_MEMORY(l->rows->source->arena, error);
    for (size_t year = 0; year < table->years.count; year++) {
        for (size_t i = l->starts[year]; i < l->starts[year + 1]; i++) {
            *twice |= latest[l->rows->unit[l->order[i]]] == year + 1;
            latest[l->rows->unit[l->order[i]]] = year + 1;
        }
    }
    return TW_OK;
}

static bool read_time(const char *cell, double *time) {
    tw_date date;
    if (tw_is_missing(cell) || tw_parse_number(cell, time))
        return true;
    *time = tw_parse_any_date(cell, &date) ? 400 * date.year + 32 * date.month + date.day
                                           : tw_month_named(cell, strlen(cell));
    return *time > 0;
}

static tw_status read_entry(const lister *l, uint32_t row, entry *own, tw_error *error) {
    const tw_source *source = l->rows->source;
    *own = (entry){.unit = l->rows->unit[row], .row = row, .turn = l->rows_alone ? row : 0};
    TW_TRY(tw_source_name(source, row, l->event_column, &own->name, error));
    own->name = own->name ? own->name : "";
    for (size_t k = 0; k < DATE_PARTS; k++) {
        double part = 0;
        if (l->date_columns[k] == TW_ABSENT)
            continue;
        if (!read_time(tw_cell_text(&source->table, row, l->date_columns[k]), &part))
            return TW_BAD_CELL(source, row, l->date_columns[k], "invalid_cell",
                               "it must be a number, a date or a month's name", error);
        own->time = 400 * own->time + part; /* a day may be that of the year */
    }
    return TW_OK;
}

static int by_name_and_unit(const void *first, const void *second) {
    const entry *a = first;
    const entry *b = second;
    const int order = strcmp(a->name, b->name);
    return order != 0 ? order : compare(a->unit, b->unit);
}

/* An event that reaches its regions one after another takes its first date. */
static void join_dates(lister *l, size_t count) {
    entry *entries = l->entries;
    qsort(entries, count, sizeof *entries, by_name_and_unit);
    for (size_t start = 0, end = 1; start < count; start = end++) {
        double first = entries[start].time;
        bool differ = false;
        bool again = false;
        for (; end < count && strcmp(entries[end].name, entries[start].name) == 0; end++) {
            const bool other = entries[end].time != entries[end - 1].time;
            differ |= other;
            again |= other && entries[end].unit == entries[end - 1].unit;
            first = entries[end].time < first ? entries[end].time : first;
        }
        l->joined += differ && !again;
        l->split += again;
        for (size_t i = start; i < end && !again; i++)
            entries[i].time = first;
    }
}

static tw_status order_year(lister *l, const uint32_t *rows, size_t count, tw_error *error) {
    entry *entries = l->entries;
    for (size_t i = 0; i < count; i++)
        TW_TRY(read_entry(l, rows[i], &entries[i], error));
    size_t same = 0;
    while (same < count && entries[same].time == entries[0].time)
        same++;
    if (same < count && !l->recurs && l->event_column != TW_ABSENT)
        join_dates(l, count);
    qsort(entries, count, sizeof *entries, by_event_and_unit);
    const size_t before = l->repeats;
    for (size_t i = 1; i < count && l->event_column != TW_ABSENT; i++) {
        entry earlier = entries[i - 1];
        earlier.turn = 0;
        if (by_event(&earlier, &entries[i]) != 0 || earlier.unit != entries[i].unit)
            continue;
        l->repeats++;
        entries[i].turn = l->recurs ? entries[i - 1].turn + 1 : 0;
    }
    if (l->recurs && l->repeats > before)
        qsort(entries, count, sizeof *entries, by_event_and_unit);
    for (size_t start = 0, end = 0; start < count; start = end) {
        uint32_t first = UINT32_MAX;
        for (; end < count && by_event(&entries[start], &entries[end]) == 0; end++)
            first = entries[end].row < first ? entries[end].row : first;
        for (size_t i = start; i < end; i++)
            entries[i].first = first;
    }
    qsort(entries, count, sizeof *entries, by_time);
    return TW_OK;
}

static void warn_of_rows(const lister *l, const tw_year_table *table) {
    const tw_source *source = l->rows->source;
    if (l->repeats > 0)
        tw_warn_always(
            source->warnings, "rows_repeat",
            "%zu rows of %s have the year, event and region of an earlier one, and %s; if another column "
            "tells them apart, see whether to choose by it with 'where'",
            l->repeats, source->label, l->recurs ? "count as further occurrences" : "were added to it");
    if (l->joined + l->split > 0)
        tw_warn(source->warnings, "dates_differ",
                "some events of %s have several dates in a year: %zu reach each region once, and are one "
                "event; %zu "
                "reach a region again, and are one on each date",
                source->label, l->joined, l->split);
    if (l->rows_alone && table->unit_count > 1)
        tw_warn_always(source->warnings, "events_assumed",
                       "%s has no column 'event', so each row is an event of one region; figures for single "
                       "events are too low if an event can hit several",
                       source->label);
}

tw_status tw_list_year_events(const tw_year_rows *rows, tw_arena *arena, tw_year_table *table,
                              tw_error *error) {
    lister l = {.rows = rows};
    const size_t years = table->years.count;
    find_columns(&l);
    TW_TRY(sort_by_year(&l, years, error));
    if (l.event_column == TW_ABSENT)
        TW_TRY(has_region_twice(&l, table, &l.rows_alone, error));
    uint32_t *first_event = TW_NEW(arena, uint32_t, years + 1);
    size_t *starts = TW_NEW(arena, size_t, l.starts[years] + 1);
    tw_footprint_part *parts = TW_NEW(arena, tw_footprint_part, l.starts[years]);
    TW_CHECK_MEMORY(arena, error);
    uint32_t events = 0;
    size_t part_count = 0;
    for (size_t year = 0; year < years; first_event[++year] = events) {
        const size_t count = l.starts[year + 1] - l.starts[year];
        TW_TRY(order_year(&l, l.order + l.starts[year], count, error));
        for (const entry *own = l.entries; own < l.entries + count; own++) {
            const bool new_event = own == l.entries || own->first != own[-1].first;
            events += new_event;
            part_count += new_event || own->unit != own[-1].unit;
            parts[part_count - 1].unit = own->unit;
            parts[part_count - 1].loss += rows->loss[own->row];
            starts[events] = part_count;
        }
        if (events - first_event[year] > table->years.most_events)
            table->years.most_events = events - first_event[year];
    }
    table->years.first_event = first_event;
    table->events = (tw_footprints){events, starts, parts};
    if (rows->warns)
        warn_of_rows(&l, table);
    return TW_OK;
}
