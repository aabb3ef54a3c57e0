#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "server/formats/table/spellings.h"
#include "server/formats/values.h"

enum {
    ANY_CENTURY = 2000
};

/* A date cut into up to three parts. A month's name counts as a part with no digits. */
typedef struct {
    size_t count;
    int value[3];
    size_t digits[3];
    char separator;   /* the first: 3.4.2020 is day first wherever it is written */
    const char *time; /* what follows the date, or "" */
} date_parts;

typedef struct {
    tw_date_order order;
    int century;
} reading;

static bool split(const char *cell, date_parts *parts) {
    *parts = (date_parts){.separator = cell[strspn(cell, "0123456789")]};
    while (*cell && parts->count < 3) {
        const size_t digits = strspn(cell, "0123456789");
        size_t length = digits;
        while (digits == 0 && isalpha((unsigned char)cell[length]))
            length++;
        if (digits > 4 || (digits == 0 && tw_month_named(cell, length) == 0))
            return false;
        parts->value[parts->count] = digits > 0 ? (int)strtol(cell, NULL, 10) : tw_month_named(cell, length);
        parts->digits[parts->count++] = digits;
        cell += length;
        cell += strspn(cell, parts->count < 3 ? "-/., " : "T, ");
    }
    parts->time = cell;
    const size_t hour = strspn(cell, "0123456789");
    if (parts->count == 1)
        return parts->digits[0] == 4 && parts->separator == '\0';
    return parts->count >= 2 && (*cell == '\0' || (hour >= 1 && hour <= 2 && cell[hour] == ':'));
}

static bool has_short_year(const date_parts *parts) {
    return parts->digits[0] != 4 && parts->digits[parts->count - 1] != 4;
}

/* Two numbers alone, as in 03/04, are no date with a short year. */
static bool complete_year(date_parts *parts, reading how) {
    const size_t at = how.order == TW_YEAR_FIRST ? 0 : parts->count - 1;
    if (how.century == 0 || parts->digits[at] != 2 || (parts->count == 2 && parts->digits[1 - at] != 0))
        return false;
    parts->value[at] = how.century + (parts->value[at] + 100 - how.century % 100) % 100;
    parts->digits[at] = 4;
    return true;
}

/* A day of 00 is unknown, and then the month may be too. */
static bool is_possible(const date_parts *parts, tw_date date) {
    if (date.day > 0)
        return tw_date_exists(date);
    return *parts->time == '\0' && (date.month > 0 || parts->count != 2) &&
           tw_date_exists((tw_date){date.year, date.month > 0 ? date.month : 1, 1});
}

static bool interpret(date_parts parts, reading how, tw_date *date) {
    const int *value = parts.value;
    const bool dotted = parts.separator == '.';
    if ((parts.count == 2 && dotted) || (has_short_year(&parts) && !complete_year(&parts, how)))
        return false;
    if (parts.digits[0] == 4)
        *date = (tw_date){value[0], value[1], value[2]};
    else if (parts.count == 2)
        *date = (tw_date){value[1], value[0], 0};
    else if (parts.digits[0] == 0 || (parts.digits[1] != 0 && !dotted && how.order == TW_MONTH_FIRST))
        *date = (tw_date){value[2], value[0], value[1]};
    else if (how.order == TW_YEAR_FIRST)
        return false;
    else
        *date = (tw_date){value[2], value[1], value[0]};
    return is_possible(&parts, *date);
}

bool tw_lacks_century(const char *cell) {
    date_parts parts;
    tw_date date;
    if (!split(cell, &parts) || !has_short_year(&parts))
        return false;
    for (tw_date_order order = TW_DAY_FIRST; order <= TW_YEAR_FIRST; order++)
        if (interpret(parts, (reading){order, ANY_CENTURY}, &date))
            return true;
    return false;
}

static const char *standard_date(const char *cell, reading how, tw_arena *arena) {
    date_parts parts;
    tw_date date;
    if (!split(cell, &parts) || !interpret(parts, how, &date))
        return "";
    if (date.month == 0)
        return tw_arena_format(arena, "%04d", date.year);
    if (date.day == 0)
        return tw_arena_format(arena, "%04d-%02d", date.year, date.month);
    const char *after_zeros = parts.time + strspn(parts.time, "0:.+Z");
    const bool midnight = *after_zeros == '\0' || strcmp(parts.time, "12:00:00 AM") == 0;
    return tw_arena_format(arena, "%04d-%02d-%02d%s%s", date.year, date.month, date.day, midnight ? "" : " ",
                           midnight ? "" : parts.time);
}

/* What the cells of a column leave open. */
typedef struct {
    bool possible[TW_YEAR_FIRST + 1];
    bool beyond_years;                      /* 1890 alone is a number */
    size_t doubtful_row[TW_YEAR_FIRST + 1]; /* the first on which an order and the next disagree */
} survey;

static tw_date_order next_order(tw_date_order order) {
    return order == TW_YEAR_FIRST ? TW_DAY_FIRST : order + 1;
}

/* Unasked, a short year comes first only in the likeness of ISO 8601: 19-03-09. */
static void survey_cell(const char *cell, size_t row, reading asked, survey *found) {
    date_parts parts;
    tw_date dates[TW_YEAR_FIRST + 1] = {0};
    const bool is_date = split(cell, &parts);
    found->beyond_years |= parts.count > 1;
    if (asked.order == TW_ORDER_UNKNOWN && (parts.separator != '-' || parts.digits[1] == 0) &&
        parts.count > 1)
        found->possible[TW_YEAR_FIRST] = false;
    for (tw_date_order order = TW_DAY_FIRST; order <= TW_YEAR_FIRST; order++)
        found->possible[order] = found->possible[order] && is_date &&
                                 interpret(parts, (reading){order, asked.century}, &dates[order]);
    for (tw_date_order order = TW_DAY_FIRST; order <= TW_YEAR_FIRST; order++)
        if (found->doubtful_row[order] == SIZE_MAX &&
            memcmp(&dates[order], &dates[next_order(order)], sizeof *dates) != 0)
            found->doubtful_row[order] = row;
}

static tw_date_order first_possible(const survey *found) {
    for (tw_date_order order = TW_DAY_FIRST; order <= TW_YEAR_FIRST; order++)
        if (found->possible[order])
            return order;
    return TW_ORDER_UNKNOWN;
}

/* Returns TW_ORDER_UNKNOWN if the column does not hold dates. */
static tw_date_order survey_column(const tw_table *table, size_t column, reading asked, survey *found) {
    *found = (survey){0};
    for (tw_date_order order = TW_DAY_FIRST; order <= TW_YEAR_FIRST; order++) {
        found->possible[order] = asked.order == TW_ORDER_UNKNOWN || asked.order == order;
        found->doubtful_row[order] = SIZE_MAX;
    }
    for (size_t row = 0; row < table->rows && first_possible(found) != TW_ORDER_UNKNOWN; row++)
        if (!tw_is_missing(tw_cell_text(table, row, column)))
            survey_cell(tw_cell_text(table, row, column), row, asked, found);
    return found->beyond_years ? first_possible(found) : TW_ORDER_UNKNOWN;
}

/* The first row on which two orders that remain disagree; SIZE_MAX if there is none. */
static size_t doubtful_row(const survey *found) {
    size_t row = SIZE_MAX;
    for (tw_date_order order = TW_DAY_FIRST; order <= TW_YEAR_FIRST; order++)
        if (found->possible[order] && found->possible[next_order(order)] && found->doubtful_row[order] < row)
            row = found->doubtful_row[order];
    return row;
}

static void rewrite(tw_table *table, size_t column, reading how, tw_warnings *warnings) {
    bool told = false;
    for (size_t row = 0; row < table->rows; row++) {
        const char **cell = &table->cells[row * table->columns + column];
        const char *standard = tw_is_missing(*cell) ? *cell : standard_date(*cell, how, warnings->arena);
        if (!told && (strncmp(standard, *cell, 7) != 0 || (strlen(standard) == 7 && strlen(*cell) > 7))) {
            tw_warn(warnings, "dates_converted", "column '%s' was read as dates: '%s' is %s",
                    table->names[column], *cell, standard);
            told = true;
        }
        *cell = standard;
    }
}

tw_status tw_standardise_dates(tw_table *table, tw_date_order order, int century, tw_warnings *warnings,
                               tw_error *error) {
    tw_listing unread = {0};
    for (size_t column = 0; column < table->columns; column++) {
        survey found;
        const tw_date_order own = survey_column(table, column, (reading){order, century}, &found);
        const size_t row = doubtful_row(&found);
        if (own != TW_ORDER_UNKNOWN && row != SIZE_MAX)
            return TW_FAIL(error, TW_INVALID, "ambiguous_date",
                           "row %zu, column '%s' is '%s', and no date in the column shows which of its parts "
                           "comes first; add ?dates=dmy or ?dates=mdy%s",
                           row + 1, table->names[column], tw_cell_text(table, row, column),
                           found.possible[TW_YEAR_FIRST] ? " or ?dates=ymd" : "");
        if (own != TW_ORDER_UNKNOWN)
            rewrite(table, column, (reading){own, century}, warnings);
        else if (century == 0 &&
                 survey_column(table, column, (reading){order, ANY_CENTURY}, &found) != TW_ORDER_UNKNOWN)
            tw_listing_add(&unread, "'%s'", table->names[column]);
    }
    tw_warn_listing(warnings, "century_unknown",
                    "these columns stay text, as their years have two digits; ?century=1950 reads such years "
                    "as 1950 to 2049",
                    &unread);
    TW_CHECK_MEMORY(warnings->arena, error);
    return TW_OK;
}
