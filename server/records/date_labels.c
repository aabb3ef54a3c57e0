#include "server/records/date_labels.h"

#include <string.h>

#include "server/formats/values.h"

/* Four digits in a column of another name may as well number the rows. */
static bool may_hold_years(const tw_source *source, size_t column) {
    static const char *const roles[] = {"date", "year", "season", "period"};
    for (size_t i = 0; i < TW_COUNT(roles); i++)
        if (tw_source_peek(source, roles[i]) == column)
            return true;
    return strcasestr(source->table.names[column], "year") != NULL;
}

static bool holds_dates(const tw_source *source, size_t column) {
    const bool years = may_hold_years(source, column);
    size_t undated = 0;
    size_t first = 0;
    for (size_t row = 0; row < source->table.rows; row++) {
        const char *cell = tw_cell_text(&source->table, row, column);
        tw_date date;
        if (!tw_parse_any_date(cell, &date) || (date.month == 0 && !years))
            first = undated++ == 0 ? row : first;
    }
    if (undated > 0 && (2 * undated < source->table.rows || column == tw_source_peek(source, "date")))
        tw_warn(
            source->warnings, "dates_unread",
            "%zu rows of %s have no date in column '%s', such as row %zu with '%.40s', so it was not used",
            undated, source->label, source->table.names[column], tw_source_row(source, first),
            tw_cell_text(&source->table, first, column));
    return undated == 0;
}

/* With its dashes, which no amount or gauge's number has. */
static bool begins_with_date(const tw_source *source, size_t column) {
    const char *cell = source->table.rows > 0 ? tw_cell_text(&source->table, 0, column) : "";
    return strchr(cell, '-') && tw_parse_date(cell, &(tw_date){0});
}

/* Such as 'yearofloss'. It may as well be the year in which a house was built, so this warns. */
static bool find_named_years(const tw_source *source, size_t *label_column) {
    for (size_t column = 0; column < source->table.columns; column++) {
        if (source->used[column] || !strcasestr(source->table.names[column], "year") ||
            !holds_dates(source, column))
            continue;
        tw_warn(source->warnings, "label_assumed",
                "column '%s' of %s was taken as the date of each value; if it is not, add \"columns\": "
                "{\"date\": null}",
                source->table.names[column], source->label);
        *label_column = column;
        return true;
    }
    return false;
}

bool tw_find_date_labels(const tw_source *source, size_t *label_column) {
    if (*label_column != TW_ABSENT && holds_dates(source, *label_column))
        return true;
    if (cJSON_IsNull(tw_get(source->mapping, "date")))
        return false;
    size_t other = 0;
    while (other < source->table.columns && (other == *label_column || !begins_with_date(source, other)))
        other++;
    other = other < source->table.columns ? other : tw_source_peek(source, "year");
    if (other == TW_ABSENT || other == *label_column || !holds_dates(source, other))
        return find_named_years(source, label_column);
    *label_column = other;
    return true;
}

static bool tells_the_time(const char *name) {
    static const char *const words[] = {"month", "day", "week", "quarter", "season", "hour", "time", "event"};
    for (size_t i = 0; i < TW_COUNT(words); i++)
        if (strcasestr(name, words[i]))
            return true;
    return false;
}

/* How many series a column names, if they are few and none has a date twice; otherwise 0. */
static size_t series_in(const tw_table *table, size_t label_column, size_t column) {
    tw_arena arena = {0};
    tw_names names = {0};
    tw_names pairs = {0};
    size_t row = 0;
    for (; row < table->rows && 5 * names.count <= table->rows && !arena.failed; row++) {
        const size_t name = tw_names_add(&names, tw_cell_text(table, row, column), &arena);
        if (tw_names_add(&pairs,
                         tw_arena_format(&arena, "%zu %s", name, tw_cell_text(table, row, label_column)),
                         &arena) != row)
            break;
    }
    tw_arena_free(&arena);
    return row == table->rows ? names.count : 0;
}

static bool most_dates_repeat(const tw_table *table, size_t label_column) {
    tw_arena arena = {0};
    tw_names dates = {0};
    for (size_t row = 0; row < table->rows && !arena.failed; row++)
        tw_names_add(&dates, tw_cell_text(table, row, label_column), &arena);
    tw_arena_free(&arena);
    return 3 * dates.count <= 2 * table->rows;
}

void tw_warn_of_stacking(const tw_source *source, size_t label_column) {
    const tw_table *table = &source->table;
    if (!most_dates_repeat(table, label_column))
        return;
    for (size_t column = 0; column < table->columns; column++) {
        const size_t count =
            tells_the_time(table->names[column]) ? 0 : series_in(table, label_column, column);
        if (count > 1) {
            tw_warn(source->warnings, "series_pooled",
                    "column '%s' of %s names %zu series with the same dates, so a return period is that of a "
                    "value in any of them; 'where' picks one",
                    table->names[column], source->label, count);
            return;
        }
    }
}
