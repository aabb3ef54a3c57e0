#include "server/records/doubts.h"

#include <math.h>
#include <string.h>

#include "core/numeric/sort.h"

/* FNV-1a, cut to what a double holds. */
static double hash_of_row(const tw_table *table, size_t row) {
    uint64_t hash = UINT64_C(14695981039346656037);
    for (size_t column = 0; column < table->columns; column++) {
        const char *text = tw_cell_text(table, row, column);
        for (size_t i = 0; i == 0 || text[i - 1]; i++)
            hash = (hash ^ (unsigned char)text[i]) * UINT64_C(1099511628211);
    }
    return (double)(hash >> 11);
}

static bool same_row(const tw_table *table, size_t row, size_t other) {
    for (size_t column = 0; column < table->columns; column++)
        if (strcmp(tw_cell_text(table, row, column), tw_cell_text(table, other, column)) != 0)
            return false;
    return true;
}

void tw_doubt_duplicates(const tw_source *source, const tw_record *record, tw_warnings *warnings) {
    tw_keyed *order = TW_NEW(source->arena, tw_keyed, 2 * record->rows);
    size_t count = 0;
    for (const tw_entry *entry = record->entries; order && entry < record->entries + record->entry_count;
         entry++)
        if (entry->event != TW_ABSENT && fabs(entry->loss) > 0 &&
            (count == 0 || order[count - 1].index != entry->row))
            order[count++] = (tw_keyed){hash_of_row(&source->table, entry->row), entry->row};
    tw_sort_keyed(order, count);
    size_t repeats = 0;
    size_t first[2] = {0, SIZE_MAX};
    for (size_t i = 1; i < count; i++) {
        if (order[i].key != order[i - 1].key || !same_row(&source->table, order[i].index, order[i - 1].index))
            continue;
        repeats++;
        first[0] = order[i].index < first[1] ? order[i - 1].index : first[0];
        first[1] = order[i].index < first[1] ? order[i].index : first[1];
    }
    if (repeats > 0)
        tw_warn(warnings, "duplicate_rows",
                "%zu of the %zu rows of %s repeat an earlier row in every column, as row %zu does row %zu; "
                "each counts as a loss of its own",
                repeats, count, record->label, tw_source_row(source, first[1]),
                tw_source_row(source, first[0]));
}

/* From 0 to 1. */
static double place_in_year(const tw_period *period, tw_date date) {
    return (date.month - period->starts + (date.month < period->starts ? 12 : 0) +
            (date.day > 0 ? date.day - 1 : 15) / 31.0) /
           12;
}

/* The other years say how many events the time before the first, or after the last, would usually have; under
 * 2% of all is of no account. A short record is also in doubt if it would fit into a year fewer, as winters
 * do. */
void tw_doubt_ends(const tw_record *record, tw_warnings *warnings) {
    const tw_period *period = &record->period;
    if (record->count < 2 || record->events[0].date.month == 0 ||
        record->events[record->count - 1].date.month == 0)
        return;
    const tw_past_event *ends[] = {&record->events[0], &record->events[record->count - 1]};
    const double years = (double)period->years;
    const double places[] = {place_in_year(period, ends[0]->date), place_in_year(period, ends[1]->date)};
    const bool open[] = {ends[0]->year == period->first_year,
                         ends[1]->year == tw_year_of(period, period->to)};
    double elsewhere[2] = {0};
    for (const tw_past_event *event = ends[0]; event <= ends[1]; event++) {
        elsewhere[0] += event->date.month > 0 && place_in_year(period, event->date) < places[0];
        elsewhere[1] += event->date.month > 0 && place_in_year(period, event->date) > places[1];
    }
    const double unlikely =
        log(100) / log1p(1 / fmax(years - 1, 1e-9)); /* a chance of 1% that one year has none */
    const double gaps[] = {open[0] * places[0], open[1] * (1 - places[1])};
    bool doubtful = years <= 10 && (double)record->count >= years && gaps[0] + gaps[1] > 1;
    doubtful |= years == 1 && gaps[0] + gaps[1] > 0.25;
    for (size_t end = 0; end < 2; end++)
        doubtful |= gaps[end] > 1.0 / 12 &&
                    elsewhere[end] > fmax(unlikely, 0.02 * (double)record->count * (years - 1));
    if (doubtful)
        tw_warn_always(warnings, "part_year",
                       "the events of %s run from %s to %s, and were spread over %zu whole years; if it "
                       "covers less, the figures are too low: give its 'period', or 'year_starts' for "
                       "seasons that cross the new year",
                       record->label, tw_date_text(ends[0]->date, warnings->arena),
                       tw_date_text(ends[1]->date, warnings->arena), period->years);
}

/* Where many days have a loss, they follow each other by chance. */
static void doubt_merging(const tw_record *record, const tw_event_findings *findings, tw_warnings *warnings) {
    const double share =
        (double)findings->days / (1 + tw_day_number(record->period.to) - tw_day_number(record->period.from));
    if (share > 0.1 && findings->day_events < findings->days)
        (share > 1.0 / 3 ? tw_warn_always : tw_warn)(
            warnings, "days_merged",
            "%s has a loss on %.0f%% of all days, so some follow each other by chance, and its %zu days were "
            "merged into %zu events; if those are unrelated, give a column 'event' or \"merge_days\": false",
            record->label, 100 * share, findings->days, findings->day_events);
}

void tw_doubt_events(const tw_record *record, const tw_event_findings *findings, tw_warnings *warnings) {
    doubt_merging(record, findings, warnings);
    if (findings->reused + findings->kinds > 0)
        tw_warn_always(
            warnings, "repeated_names",
            "the column 'event' of %s repeats names over the years, as in row %zu. %zu were taken as another "
            "event's after each pause of %d days; %zu as kinds of event, whose rows went by their dates",
            record->label, tw_record_row(record, findings->reused_row), findings->reused, TW_LONG_EVENT_DAYS,
            findings->kinds);
    if (findings->repeats > 0)
        tw_warn(warnings, "repeated_years",
                "%zu losses of %s have the site and the year, or month, of another; %s. A column 'event' "
                "would settle which belong together",
                findings->repeats, record->label,
                findings->split ? "so each row was taken as an event of its own" : "they were added up");
    if (findings->long_events > 0)
        tw_warn_always(warnings, "long_events",
                       "%zu events of %s last over %d days, such as that of row %zu; if they are several, "
                       "give each its own name in a column 'event'; or leave it to the dates, with "
                       "\"columns\": {\"event\": null} and \"merge_days\": false",
                       findings->long_events, record->label, TW_LONG_EVENT_DAYS,
                       tw_record_row(record, findings->longest_row));
}
