#include "server/records/dated.h"

#include <limits.h>
#include <math.h>
#include <string.h>

#include "server/formats/values.h"
#include "server/records/doubts.h"
#include "server/records/prices.h"

static const char *const keys[] = {"period", "year_starts", "absent_years", "min_loss", "prices"};

const char *tw_record_field(const cJSON *part) {
    for (size_t k = 0; k < TW_COUNT(keys); k++)
        if (tw_get(part, keys[k]))
            return keys[k];
    return tw_get(part, "exclude") ? "exclude" : NULL;
}

static const cJSON *option(const tw_record_rules *rules, const char *key) {
    return tw_get(rules->part, key) ? tw_get(rules->part, key) : tw_get(rules->also, key);
}

static bool differ(const cJSON *part, const cJSON *other, const char *key) {
    return tw_get(part, key) && tw_get(other, key) &&
           !cJSON_Compare(tw_get(part, key), tw_get(other, key), true);
}

/* The other part repeats the field, or leaves it to the first. */
static bool agrees(const cJSON *part, const cJSON *other, const char *key) {
    return !tw_get(other, key) || (tw_get(part, key) && !differ(part, other, key));
}

bool tw_same_table(const cJSON *part, const cJSON *other) {
    const char *key = tw_get(part, "dataset") ? "dataset" : "rows";
    bool same = tw_get(other, key) && agrees(part, other, key) && agrees(part, other, "where") &&
                agrees(part, other, "multiply");
    const cJSON *role = NULL;
    cJSON_ArrayForEach (role, tw_get(other, "columns"))
        same &= strcmp(role->string, "value") == 0 ||
                cJSON_Compare(role, tw_get(tw_get(part, "columns"), role->string), true);
    return same;
}

size_t tw_date_column(tw_source *source) {
    const size_t date = tw_source_find(source, "date");
    return date != TW_ABSENT ? date : tw_source_find(source, "year");
}

tw_status tw_record_read_rows(tw_source *source, tw_record *record, tw_error *error) {
    const size_t rows = source->table.rows;
    const size_t loss = tw_source_find(source, "loss");
    const size_t event = tw_source_find(source, "event");
    size_t date = tw_date_column(source);
    if (date == TW_ABSENT)
        TW_TRY(tw_source_require(source, "date", &date, error));
    *record = (tw_record){.label = source->label,
                          .rows = rows,
                          .row_numbers = source->row_numbers,
                          .entry_count = rows,
                          .entries = TW_NEW(source->arena, tw_entry, rows)};
    tw_names names = {0};
    for (size_t row = 0; row < rows && !source->arena->failed; row++) {
        tw_entry *entry = &record->entries[row];
        const char *name = event == TW_ABSENT ? "" : tw_cell_text(&source->table, row, event);
        TW_TRY(tw_source_date(source, row, date, 1, &entry->date, error));
        TW_TRY(tw_source_number(source, row, loss, &tw_amount_rule, &entry->loss, error));
        entry->row = (uint32_t)row;
        entry->name = tw_is_missing(name) ? 0 : 1 + (uint32_t)tw_names_add(&names, name, source->arena);
        entry->counts = entry->loss != 0;
    }
    TW_CHECK_MEMORY(source->arena, error);
    return TW_OK;
}

tw_status tw_record_reprice(const tw_inputs *inputs, const tw_record_rules *rules, tw_source *source,
                            tw_record *record, tw_error *error) {
    tw_prices prices;
    tw_period period;
    TW_TRY(tw_prices_read(inputs, option(rules, "prices"), &prices, error));
    TW_TRY(tw_period_read(option(rules, "period"), option(rules, "year_starts"), &period, error));
    for (tw_entry *entry = record->entries; entry < record->entries + record->entry_count; entry++) {
        const double factor = tw_price_factor(&prices, entry->date.year);
        const bool outside =
            period.to.year > 0 && (entry->date.year < period.from.year || entry->date.year > period.to.year);
        if (isnan(factor) && !outside)
            return TW_BAD_CELL(source, entry->row, tw_date_column(source), "year_out_of_range",
                               "the table of prices lacks that year", error);
        entry->loss *= isnan(factor) ? 1 : factor;
    }
    return TW_OK;
}

typedef struct {
    const tw_record_rules *rules;
    tw_record *record;
    tw_warnings *warnings;
    bool *kept;   /* for each event */
    bool *listed; /* for each year: the table has a row in it */
    bool *filled; /* likewise: it has an event, or one that was excluded */
} settler;

static tw_status settle_period(const tw_record_rules *rules, tw_record *record, tw_arena *arena,
                               tw_error *error) {
    tw_period *period = &record->period;
    const cJSON *years = option(rules, "years");
    int ends[] = {INT_MAX, 0};
    for (const tw_entry *entry = record->entries; entry < record->entries + record->entry_count; entry++) {
        ends[0] = entry->year < ends[0] ? entry->year : ends[0];
        ends[1] = entry->year > ends[1] ? entry->year : ends[1];
    }
    if (years && years->child->valuedouble <= years->child->next->valuedouble) {
        ends[0] = (int)years->child->valuedouble;
        ends[1] = (int)years->child->next->valuedouble;
    }
    if (!option(rules, "period"))
        tw_period_span(period, ends[0], ends[1]);
    if (rules->last_year > 0) {
        const tw_date from = period->from;
        tw_period_span(period, rules->last_year, rules->last_year);
        period->from = from;
    }
    return tw_period_divide(period, arena, error);
}

/* Whether no year has two events, though events at random times would seldom fall so. */
static bool keeps_years_apart(const settler *s, size_t *events, tw_arena *arena) {
    const tw_period *period = &s->record->period;
    bool *taken = TW_NEW(arena, bool, period->years);
    double chance = 1;
    bool apart = true;
    for (size_t i = 0; taken && i < s->record->count; i++) {
        const int year = s->record->events[i].year;
        if (tw_cover_of(period, year) == 0)
            continue;
        apart &= !taken[year - period->first_year];
        taken[year - period->first_year] = true;
        chance *= 1 - (double)(*events)++ / (double)period->years;
    }
    return apart && (chance < 0.01 || (*events >= 5 && *events == period->years));
}

/* Besides a table dated by year, one is by year if its rows all stand on the same day of the year, or keep to
 * one date a year. */
static bool has_a_row_a_year(const settler *s, const tw_event_findings *findings, tw_source *source) {
    const tw_record *record = s->record;
    bool years_alone = !findings->split;
    bool same_day = s->rules->wide || record->count > 1;
    for (const tw_entry *entry = record->entries; entry < record->entries + record->entry_count; entry++) {
        years_alone &= entry->date.month == 0 && (s->rules->wide || entry->name == 0);
        same_day &= entry->date.month == record->entries[0].date.month &&
                    entry->date.day == record->entries[0].date.day;
    }
    size_t inside = 0;
    size_t years = 0;
    const bool apart = keeps_years_apart(s, &inside, source->arena);
    for (size_t t = 0; t < record->period.years; t++)
        years += s->listed[t];
    const bool regular = tw_source_find(source, "event") == TW_ABSENT &&
                         (s->rules->wide || !s->rules->counted) && (same_day || apart);
    return (years_alone || regular) && inside <= years;
}

static tw_status exclude(settler *s, tw_source *source, tw_error *error) {
    tw_record *record = s->record;
    const size_t columns[] = {tw_date_column(source), tw_source_find(source, "event"),
                              tw_source_find(source, "name")};
    tw_listing excluded = {0};
    for (const cJSON *name = tw_first(tw_get(s->rules->part, "exclude")); name; name = name->next) {
        const char *text = cJSON_IsString(name) ? name->valuestring : tw_json_print(name);
        bool found = false;
        for (size_t i = 0; i < 3 * record->entry_count; i++) {
            const tw_entry *entry = &record->entries[i / 3];
            if (columns[i % 3] == TW_ABSENT || entry->event == TW_ABSENT ||
                strcasecmp(tw_cell_text(&source->table, entry->row, columns[i % 3]), text) != 0)
                continue;
            if (s->kept[entry->event])
                tw_listing_add(&excluded, "%s",
                               tw_date_text(record->events[entry->event].date, source->arena));
            s->kept[entry->event] = false;
            found = true;
        }
        if (!found)
            return TW_FAIL(error, TW_INVALID, "unknown_event",
                           "'exclude' holds '%s', but %s has no event of that name, number or date", text,
                           source->label);
    }
    record->excluded = excluded.count;
    tw_warn_listing(s->warnings, "events_excluded",
                    "as asked, the events that began on these days were left out", &excluded);
    return TW_OK;
}

static void leave_out(const settler *s) {
    tw_record *record = s->record;
    const tw_period *period = &record->period;
    const cJSON *least = option(s->rules, "min_loss");
    const bool bounded = option(s->rules, "period") || s->rules->last_year > 0;
    for (size_t i = 0; i < record->count; i++) {
        const tw_past_event *event = &record->events[i];
        const int day = tw_middle_day(period, event->date);
        const bool outside =
            bounded && (day < tw_day_number(period->from) || day > tw_day_number(period->to));
        const bool small = !outside && least && event->total < least->valuedouble;
        record->outside_period += outside;
        record->below_min_loss += small;
        s->kept[i] = !outside && !small;
        if (s->kept[i] && tw_cover_of(period, event->year) > 0)
            s->filled[event->year - period->first_year] = true;
    }
    if (record->outside_period > 0)
        tw_warn(s->warnings, "events_outside_period", "%zu events lie outside 'period', and were left out",
                record->outside_period);
    if (least && record->below_min_loss > 0)
        tw_warn(s->warnings, "events_below_min_loss",
                "%zu events cost less than 'min_loss', %g, and were left out", record->below_min_loss,
                least->valuedouble);
}

/* As with a site that has no row, a long table's absent years had no loss. A wide table says that with zeros.
 */
static void settle_absent_years(const settler *s) {
    tw_period *period = &s->record->period;
    const cJSON *told = option(s->rules, "absent_years");
    const bool doubtful = !told && s->record->by_year && !option(s->rules, "period");
    const bool unknown = told ? strcmp(told->valuestring, "unknown") == 0 : doubtful && s->rules->wide;
    size_t absent = 0;
    for (size_t t = 0; t < period->years; t++) {
        absent += !s->listed[t];
        period->cover[t] = unknown && !s->listed[t] ? 0 : period->cover[t];
    }
    if (absent > 0 && doubtful)
        tw_warn_always(s->warnings, "absent_years",
                       "%s has no row for %zu of its %zu years. They were taken %s; say which is right with "
                       "\"absent_years\": \"zero\" or \"unknown\"",
                       s->record->label, absent, period->years,
                       unknown ? "as unknown, and if they had no loss the figures are too high"
                               : "to have had no loss, and if they are unknown the figures are too low");
}

static tw_status keep_events(const settler *s, tw_arena *arena, tw_error *error) {
    const tw_period *period = &s->record->period;
    tw_past_event *quiet = TW_NEW(arena, tw_past_event, period->years);
    TW_CHECK_MEMORY(arena, error);
    size_t count = 0;
    for (size_t t = 0; s->record->by_year && t < period->years; t++)
        if (period->cover[t] == 1 && !s->filled[t])
            quiet[count++] = (tw_past_event){.date.year = period->first_year + (int)t,
                                             .year = period->first_year + (int)t};
    return tw_keep_events(s->record, s->kept, quiet, count, arena, error);
}

static tw_status check_rules(const tw_record_rules *rules, tw_error *error) {
    for (size_t k = 0; k < TW_COUNT(keys); k++)
        if (differ(rules->part, rules->also, keys[k]))
            return TW_FAIL(error, TW_INVALID, "conflicting_fields",
                           "the frequency counts the same events as the rest of the model, but has another "
                           "'%s'; give it once",
                           keys[k]);
    return TW_OK;
}

tw_status tw_record_settle(const tw_inputs *inputs, const tw_record_rules *rules, tw_source *source,
                           tw_record *record, tw_error *error) {
    tw_arena *arena = source->arena;
    const bool merge = !rules->claims && !cJSON_IsFalse(tw_get(rules->part, "merge_days")) &&
                       !cJSON_IsFalse(tw_get(rules->also, "merge_days"));
    tw_event_findings findings;
    TW_TRY(check_rules(rules, error));
    TW_TRY(tw_period_read(option(rules, "period"), option(rules, "year_starts"), &record->period, error));
    TW_TRY(tw_find_events(record, merge, rules->wide, arena, &findings, error));
    TW_TRY(settle_period(rules, record, arena, error));
    settler s = {.rules = rules,
                 .record = record,
                 .warnings = inputs->warnings,
                 .kept = TW_NEW(arena, bool, record->count),
                 .listed = TW_NEW(arena, bool, record->period.years),
                 .filled = TW_NEW(arena, bool, record->period.years)};
    TW_CHECK_MEMORY(arena, error);
    for (const tw_entry *entry = record->entries; entry < record->entries + record->entry_count; entry++)
        if (tw_cover_of(&record->period, entry->year) > 0)
            s.listed[entry->year - record->period.first_year] = true;
    const bool yearly = !rules->claims && has_a_row_a_year(&s, &findings, source);
    record->lists_quiet = yearly;
    record->by_year = yearly && !rules->counted;
    leave_out(&s);
    if (!rules->claims)
        TW_TRY(exclude(&s, source, error));
    settle_absent_years(&s);
    if (record->count > 0 && record->outside_period + record->below_min_loss == record->count)
        return TW_FAIL(error, TW_INVALID, "too_few_rows", "'period' and 'min_loss' leave no event of %s",
                       record->label);
    TW_TRY(keep_events(&s, arena, error));
    tw_doubt_events(record, &findings, inputs->warnings);
    tw_doubt_duplicates(source, record, inputs->warnings);
    if (!yearly && !option(rules, "period") && !option(rules, "years"))
        tw_doubt_ends(record, inputs->warnings);
    else if (fmod(record->period.cover[0], 1) > 0 ||
             fmod(record->period.cover[record->period.years - 1], 1) > 0)
        tw_warn(inputs->warnings, "part_year",
                "'period' begins or ends within a year. That year counts by its share of days, which "
                "misleads if the losses have a season, and the backtest leaves it out");
    return TW_OK;
}
