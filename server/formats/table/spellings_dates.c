#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "server/formats/table/spellings.h"
#include "server/formats/values.h"

/* A date cut into up to three parts. A month's name counts as a part with no digits. */
typedef struct {
    size_t count;
    int value[3];
    size_t digits[3];
    bool dotted;      /* 3.4.2020 is day first wherever it is written */
    const char *time; /* what follows the date, or "" */
} date_parts;

static int month_named(const char *text, size_t length) {
    static const char *const months[] = {"january",   "february", "march",    "april",
                                         "may",       "june",     "july",     "august",
                                         "september", "october",  "november", "december"};
    for (int month = 0; length >= 3 && month < 12; month++)
        if (strncasecmp(text, months[month], length) == 0)
            return month + 1;
    return 0;
}

static bool split(const char *cell, date_parts *parts) {
    *parts = (date_parts){.dotted = cell[strspn(cell, "0123456789")] == '.'};
    while (*cell && parts->count < 3) {
        const size_t digits = strspn(cell, "0123456789");
        size_t length = digits;
        while (digits == 0 && isalpha((unsigned char)cell[length]))
            length++;
        const int value = digits > 0 && digits <= 4 ? (int)strtol(cell, NULL, 10) : month_named(cell, length);
        if (value == 0)
            return false;
        parts->value[parts->count] = value;
        parts->digits[parts->count++] = digits;
        cell += length;
        cell += strspn(cell, parts->count < 3 ? "-/., " : "T, ");
    }
    parts->time = cell;
    const size_t hour = strspn(cell, "0123456789");
    return parts->count >= 2 && (*cell == '\0' || (hour >= 1 && hour <= 2 && cell[hour] == ':'));
}

/* Years have four digits: the century of 03/04/50 is anyone's guess. */
static bool interpret(const date_parts *parts, tw_date_order order, tw_date *date) {
    const int *value = parts->value;
    const size_t last = parts->count - 1;
    if (parts->count == 2 && parts->dotted) /* a decimal number */
        return false;
    if (parts->digits[0] == 4)
        *date = (tw_date){value[0], value[1], value[2]};
    else if (parts->digits[last] != 4)
        return false;
    else if (parts->count == 2)
        *date = (tw_date){value[1], value[0], 0};
    else if (parts->digits[0] == 0 || (parts->digits[1] != 0 && !parts->dotted && order == TW_MONTH_FIRST))
        *date = (tw_date){value[2], value[0], value[1]};
    else
        *date = (tw_date){value[2], value[1], value[0]};
    return tw_date_exists((tw_date){date->year, date->month, parts->count == 2 ? 1 : date->day});
}

static const char *standard_date(const char *cell, tw_date_order order, tw_arena *arena) {
    date_parts parts;
    tw_date date;
    if (!split(cell, &parts) || !interpret(&parts, order, &date))
        return "";
    if (parts.count == 2)
        return tw_arena_format(arena, "%04d-%02d", date.year, date.month);
    const char *after_zeros = parts.time + strspn(parts.time, "0:.+Z");
    const bool midnight = *after_zeros == '\0' || strcmp(parts.time, "12:00:00 AM") == 0;
    return tw_arena_format(arena, "%04d-%02d-%02d%s%s", date.year, date.month, date.day, midnight ? "" : " ",
                           midnight ? "" : parts.time);
}

static tw_status choose_order(const tw_table *table, size_t column, tw_date_order *order, tw_error *error) {
    bool day_first = *order != TW_MONTH_FIRST;
    bool month_first = *order != TW_DAY_FIRST;
    size_t doubtful = SIZE_MAX;
    for (size_t row = 0; row < table->rows && (day_first || month_first); row++) {
        date_parts parts;
        tw_date dates[2];
        if (tw_is_missing(tw_cell_text(table, row, column)))
            continue;
        const bool is_date = split(tw_cell_text(table, row, column), &parts);
        day_first = day_first && is_date && interpret(&parts, TW_DAY_FIRST, &dates[0]);
        month_first = month_first && is_date && interpret(&parts, TW_MONTH_FIRST, &dates[1]);
        if (day_first && month_first && dates[0].day != dates[1].day && doubtful == SIZE_MAX)
            doubtful = row;
    }
    if (day_first && month_first && doubtful != SIZE_MAX)
        return TW_FAIL(error, TW_INVALID, "ambiguous_date",
                       "row %zu, column '%s' is '%s', and no date in the column shows whether the day or the "
                       "month comes first; add ?dates=dmy or ?dates=mdy",
                       doubtful + 1, table->names[column], tw_cell_text(table, doubtful, column));
    *order = month_first ? TW_MONTH_FIRST : TW_ORDER_UNKNOWN;
    *order = day_first ? TW_DAY_FIRST : *order;
    return TW_OK;
}

tw_status tw_standardise_dates(tw_table *table, tw_date_order order, tw_warnings *warnings, tw_error *error) {
    for (size_t column = 0; column < table->columns; column++) {
        tw_date_order own = order;
        TW_TRY(choose_order(table, column, &own, error));
        bool told = false;
        for (size_t row = 0; own != TW_ORDER_UNKNOWN && row < table->rows; row++) {
            const char **cell = &table->cells[row * table->columns + column];
            const char *standard = tw_is_missing(*cell) ? *cell : standard_date(*cell, own, warnings->arena);
            if (!told && strncmp(standard, *cell, 7) != 0) {
                tw_warn(warnings, "dates_converted", "column '%s' was read as dates: '%s' is %s",
                        table->names[column], *cell, standard);
                told = true;
            }
            *cell = standard;
        }
    }
    TW_CHECK_MEMORY(warnings->arena, error);
    return TW_OK;
}
