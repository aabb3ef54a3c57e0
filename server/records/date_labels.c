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
        if (!(tw_parse_date(cell, &date) || tw_parse_year_month(cell, &date)) || (date.month == 0 && !years))
            first = undated++ == 0 ? row : first;
    }
    if (undated > 0 && 2 * undated < source->table.rows)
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

bool tw_find_date_labels(const tw_source *source, size_t *label_column) {
    if (*label_column != TW_ABSENT && holds_dates(source, *label_column))
        return true;
    size_t other = 0;
    while (other < source->table.columns && (other == *label_column || !begins_with_date(source, other)))
        other++;
    other = other < source->table.columns ? other : tw_source_peek(source, "year");
    if (other == TW_ABSENT || other == *label_column || !holds_dates(source, other))
        return false;
    *label_column = other;
    return true;
}
