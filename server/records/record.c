#include "server/records/record.h"

#include <limits.h>
#include <math.h>
#include <string.h>

#include "core/numeric/sort.h"
#include "server/records/prices.h"

tw_status tw_record_read_rows(const tw_inputs *inputs, const cJSON *part, tw_source *source,
                              tw_record *record, tw_error *error) {
    const size_t rows = source->table.rows;
    const size_t loss = tw_source_find(source, "loss");
    size_t date = 0;
    tw_prices prices;
    TW_TRY(tw_source_require(source, "date", &date, error));
    TW_TRY(tw_prices_read(inputs, tw_get(part, "prices"), &prices, error));
    *record = (tw_record){.rows = rows,
                          .row_date = TW_NEW(source->arena, tw_date, rows),
                          .row_loss = TW_NEW(source->arena, double, rows),
                          .first_year = INT_MAX};
    TW_CHECK_MEMORY(source->arena, error);
    for (size_t row = 0; row < rows; row++) {
        TW_TRY(tw_source_date(source, row, date, 2, &record->row_date[row], error));
        TW_TRY(tw_source_number(source, row, loss, &tw_amount_rule, &record->row_loss[row], error));
        const int year = record->row_date[row].year;
        if (isnan(tw_price_factor(&prices, year)))
            return TW_BAD_CELL(source, row, date, "year_out_of_range", "the table of prices lacks that year",
                               error);
        record->row_loss[row] *= tw_price_factor(&prices, year);
        record->first_year = year < record->first_year ? year : record->first_year;
        record->last_year = year > record->last_year ? year : record->last_year;
    }
    return TW_OK;
}

tw_status tw_record_group(tw_record *record, bool merge_days, tw_arena *arena, tw_error *error) {
    tw_keyed *order = TW_NEW(arena, tw_keyed, 2 * record->rows);
    record->row_event = TW_NEW(arena, size_t, record->rows);
    record->dates = TW_NEW(arena, tw_date, record->rows);
    TW_CHECK_MEMORY(arena, error);
    size_t count = 0;
    for (size_t row = 0; row < record->rows; row++) {
        record->row_event[row] = TW_ABSENT;
        if (record->row_loss[row] != 0)
            order[count++] = (tw_keyed){tw_day_number(record->row_date[row]), row};
    }
    tw_sort_keyed(order, count);
    for (size_t i = 0; i < count; i++) {
        if (i == 0 || order[i].key - order[i - 1].key > (merge_days ? 1 : 0))
            record->dates[record->count++] = record->row_date[order[i].index];
        record->row_event[order[i].index] = record->count - 1;
    }
    return TW_OK;
}

static tw_status exclude(const tw_inputs *inputs, const cJSON *names, const tw_source *source,
                         const size_t columns[3], tw_record *record, tw_error *error) {
    size_t *renumbered = TW_NEW(source->arena, size_t, record->count);
    TW_CHECK_MEMORY(source->arena, error);
    const cJSON *name = NULL;
    cJSON_ArrayForEach (name, names) {
        const char *text = cJSON_IsString(name) ? name->valuestring : tw_json_print(name);
        bool found = false;
        for (size_t i = 0; i < 3 * source->table.rows; i++) {
            if (columns[i % 3] == TW_ABSENT || record->row_event[i / 3] == TW_ABSENT ||
                strcasecmp(tw_cell_text(&source->table, i / 3, columns[i % 3]), text) != 0)
                continue;
            renumbered[record->row_event[i / 3]] = TW_ABSENT;
            found = true;
        }
        if (!found)
            return TW_FAIL(error, TW_INVALID, "unknown_event",
                           "'exclude' holds '%s', but %s has no event of that name, number or date", text,
                           source->label);
    }
    tw_listing excluded = {0};
    size_t kept = 0;
    for (size_t i = 0; i < record->count; i++) {
        const tw_date date = record->dates[i];
        if (renumbered[i] == TW_ABSENT) {
            tw_listing_add(&excluded, "%04d-%02d-%02d", date.year, date.month, date.day);
            continue;
        }
        renumbered[i] = kept;
        record->dates[kept++] = date;
    }
    record->count = kept;
    for (size_t row = 0; row < source->table.rows; row++)
        record->row_event[row] =
            record->row_event[row] == TW_ABSENT ? TW_ABSENT : renumbered[record->row_event[row]];
    tw_warn_listing(inputs->warnings, "events_excluded",
                    "as asked, the events that began on these days were left out", &excluded);
    return TW_OK;
}

tw_status tw_record_read(const tw_inputs *inputs, const cJSON *part, tw_source *source, tw_record *record,
                         tw_error *error) {
    const size_t columns[] = {tw_source_find(source, "date"), tw_source_find(source, "event"),
                              tw_source_find(source, "name")};
    TW_TRY(tw_record_read_rows(inputs, part, source, record, error));
    TW_TRY(tw_record_group(record, !cJSON_IsFalse(tw_get(part, "merge_days")), source->arena, error));
    return exclude(inputs, tw_get(part, "exclude"), source, columns, record, error);
}
