#include "server/records/events.h"

#include <math.h>

#include "core/numeric/sort.h"

typedef enum {
    BY_NAME,
    BY_DAY,
    BY_MONTH_OR_YEAR
} rule;

static rule rule_of(const tw_entry *entry) {
    return entry->name > 0 ? BY_NAME : (entry->date.day > 0 ? BY_DAY : BY_MONTH_OR_YEAR);
}

/* Equal for the entries of one event. A name in a table by year may well come again in another year. */
static double key_of(const tw_entry *entry) {
    if (entry->name > 0)
        return 1e4 * entry->name + (entry->date.month == 0 ? entry->date.year : 0);
    return entry->date.day > 0 ? tw_day_number(entry->date) : 13 * entry->date.year + entry->date.month;
}

/* Lists the entries under a rule by their keys, and where those are equal, by site. */
static size_t list_entries(const tw_record *record, rule wanted, tw_keyed *order) {
    size_t count = 0;
    for (size_t i = 0; i < record->entry_count; i++)
        if (record->entries[i].counts && rule_of(&record->entries[i]) == wanted)
            order[count++] = (tw_keyed){record->entries[i].site, i};
    tw_sort_keyed(order, count);
    for (size_t i = 0; i < count; i++)
        order[i].key = key_of(&record->entries[order[i].index]);
    tw_sort_keyed(order, count);
    return count;
}

/* Parts the entries of one name, which are in order of date, at each long pause. */
static void part_name(tw_record *record, const tw_keyed *order, size_t count, bool wide, uint32_t *unused,
                      tw_event_findings *findings) {
    size_t spells = 0;
    int longest = 0;
    for (int first = 0, last = 0, i = 0; (size_t)i < count; i++) {
        tw_entry *entry = &record->entries[order[i].index];
        const int day = tw_middle_day(&record->period, entry->date);
        if (i == 0 || day - last > TW_LONG_EVENT_DAYS) {
            first = day;
            *unused += spells++ > 0;
        }
        entry->name = spells > 1 ? *unused - 1 : entry->name;
        longest = day - first > longest ? day - first : longest;
        last = day;
    }
    const bool kind = longest > 366 || (spells > 2 && longest > 31);
    for (size_t i = 0; kind && i < count; i++)
        record->entries[order[i].index].name = wide ? record->entries[order[i].index].row + 1 : 0;
    findings->kinds += kind;
    findings->reused += !kind && spells > 1;
    if (kind || spells > 1)
        findings->reused_row = record->entries[order[count - 1].index].row;
}

static void part_names(tw_record *record, bool wide, tw_keyed *order, tw_event_findings *findings) {
    size_t count = 0;
    uint32_t unused = (uint32_t)record->rows + 1;
    for (size_t i = 0; i < record->entry_count; i++) {
        const tw_entry *entry = &record->entries[i];
        unused = entry->name >= unused ? entry->name + 1 : unused;
        if (entry->counts && entry->name > 0 && entry->date.month > 0)
            order[count++] = (tw_keyed){tw_middle_day(&record->period, entry->date), i};
    }
    tw_sort_keyed(order, count);
    for (size_t i = 0; i < count; i++)
        order[i].key = record->entries[order[i].index].name;
    tw_sort_keyed(order, count);
    for (size_t start = 0, end = 0; start < count; start = end) {
        while (end < count && order[end].key == order[start].key)
            end++;
        part_name(record, order + start, end - start, wide, &unused, findings);
    }
}

static void split_if_repeated(const tw_record *record, tw_keyed *order, size_t count,
                              tw_event_findings *findings) {
    for (size_t i = 1; i < count; i++)
        findings->repeats += order[i].key == order[i - 1].key &&
                             record->entries[order[i].index].site == record->entries[order[i - 1].index].site;
    findings->split = 10 * findings->repeats > count;
    for (size_t i = 0; findings->split && i < count; i++)
        order[i].key = record->entries[order[i].index].row;
    tw_sort_keyed(order, count);
}

static void add_to_event(tw_record *record, tw_entry *entry, bool first) {
    tw_past_event *event = &record->events[record->count - 1];
    if (first || tw_middle_day(&record->period, entry->date) < tw_middle_day(&record->period, event->date)) {
        event->date = entry->date;
        event->year = tw_year_of(&record->period, entry->date);
    }
    event->total += isnan(entry->loss) ? 0 : entry->loss;
    entry->event = record->count - 1;
}

static tw_status find_long_events(const tw_record *record, tw_arena *arena, tw_event_findings *findings,
                                  tw_error *error) {
    bool *counted = TW_NEW(arena, bool, record->count);
    TW_CHECK_MEMORY(arena, error);
    int longest = TW_LONG_EVENT_DAYS;
    for (const tw_entry *entry = record->entries; entry < record->entries + record->entry_count; entry++) {
        if (entry->event == TW_ABSENT)
            continue;
        const int days = tw_middle_day(&record->period, entry->date) -
                         tw_middle_day(&record->period, record->events[entry->event].date);
        findings->long_events += days > TW_LONG_EVENT_DAYS && !counted[entry->event];
        counted[entry->event] |= days > TW_LONG_EVENT_DAYS;
        findings->longest_row = days > longest ? entry->row : findings->longest_row;
        longest = days > longest ? days : longest;
    }
    return TW_OK;
}

tw_status tw_find_events(tw_record *record, bool merge_days, bool wide, tw_arena *arena,
                         tw_event_findings *findings, tw_error *error) {
    tw_keyed *order = TW_NEW(arena, tw_keyed, 2 * record->entry_count);
    record->events = TW_NEW(arena, tw_past_event, record->rows);
    TW_CHECK_MEMORY(arena, error);
    *findings = (tw_event_findings){0};
    for (size_t i = 0; i < record->entry_count; i++)
        record->entries[i].event = TW_ABSENT;
    part_names(record, wide, order, findings);
    for (rule each = BY_NAME; each <= BY_MONTH_OR_YEAR; each++) {
        const size_t count = list_entries(record, each, order);
        if (each == BY_MONTH_OR_YEAR)
            split_if_repeated(record, order, count, findings);
        for (size_t i = 0; i < count; i++) {
            const bool first =
                i == 0 || order[i].key - order[i - 1].key > (each == BY_DAY && merge_days ? 1 : 0);
            record->count += first;
            findings->days += each == BY_DAY && (i == 0 || order[i].key > order[i - 1].key);
            findings->day_events += each == BY_DAY && first;
            add_to_event(record, &record->entries[order[i].index], first);
        }
    }
    for (tw_entry *entry = record->entries; entry < record->entries + record->entry_count; entry++)
        entry->year = entry->event != TW_ABSENT ? record->events[entry->event].year
                                                : tw_year_of(&record->period, entry->date);
    return find_long_events(record, arena, findings, error);
}

tw_status tw_keep_events(tw_record *record, const bool *kept, const tw_past_event *more, size_t more_count,
                         tw_arena *arena, tw_error *error) {
    const size_t room = record->count + more_count;
    tw_keyed *order = TW_NEW(arena, tw_keyed, 2 * room);
    size_t *place = TW_NEW(arena, size_t, room);
    tw_past_event *events = TW_NEW(arena, tw_past_event, room);
    TW_CHECK_MEMORY(arena, error);
    size_t count = 0;
    for (size_t i = 0; i < room; i++) {
        place[i] = TW_ABSENT;
        if (i >= record->count || kept[i])
            order[count++] = (tw_keyed){i < record->count ? record->events[i].total : 0, i};
    }
    tw_sort_keyed(order, count); /* so that the order of the rows does not settle that of one day's events */
    for (tw_keyed *item = order; item < order + count; item++)
        item->key = tw_middle_day(&record->period, item->index < record->count
                                                       ? record->events[item->index].date
                                                       : more[item->index - record->count].date);
    tw_sort_keyed(order, count);
    for (size_t i = 0; i < count; i++) {
        const size_t old = order[i].index;
        events[i] = old < record->count ? record->events[old] : more[old - record->count];
        place[old] = i;
    }
    for (tw_entry *entry = record->entries; entry < record->entries + record->entry_count; entry++)
        entry->event = entry->event == TW_ABSENT ? TW_ABSENT : place[entry->event];
    record->events = events;
    record->count = count;
    return TW_OK;
}
