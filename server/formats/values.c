#include "server/formats/values.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/error.h"

static const char digits[] = "0123456789";

bool tw_is_missing(const char *cell) {
    static const char *const spellings[] = {
        "",        "NA",   "N/A", "#N/A", "#NV", "n.a.", "NaN", "null",         "none",        "nil",
        "missing", "<NA>", "\\N", "-",    "--",  ".",    "?",   "\xe2\x80\x93", "\xe2\x80\x94"};
    for (size_t i = 0; !isdigit((unsigned char)*cell) && i < TW_COUNT(spellings); i++)
        if (strcasecmp(cell, spellings[i]) == 0)
            return true;
    return false;
}

bool tw_parse_number(const char *cell, double *value) {
    if (cell[strspn(cell, "0123456789+-.eE")] != '\0')
        return false;
    char *end = NULL;
    *value = strtod(cell, &end) + 0.0; /* no negative zero */
    return end != cell && *end == '\0' && isfinite(*value);
}

static int number_in(const char *text, size_t length) {
    int number = 0;
    for (size_t i = 0; i < length; i++)
        number = 10 * number + (text[i] - '0');
    return number;
}

bool tw_parse_date(const char *cell, tw_date *date) {
    const size_t lead = strspn(cell, digits);
    if (lead == 8 && cell[8] == '\0') {
        *date = (tw_date){number_in(cell, 4), number_in(cell + 4, 2), number_in(cell + 6, 2)};
        return tw_date_exists(*date);
    }
    if (lead != 4)
        return false;
    *date = (tw_date){number_in(cell, 4), 0, 0};
    if (cell[4] != '-' || strspn(cell + 5, digits) != 2)
        return cell[4] == '\0';
    date->month = number_in(cell + 5, 2);
    if (cell[7] != '-' || strspn(cell + 8, digits) != 2)
        return cell[7] == '\0' && tw_date_exists((tw_date){date->year, date->month, 1});
    date->day = number_in(cell + 8, 2);
    if (date->day == 0)
        return cell[10] == '\0' &&
               tw_date_exists((tw_date){date->year, date->month > 0 ? date->month : 1, 1});
    const bool has_time = (cell[10] == 'T' || cell[10] == ' ') && isdigit((unsigned char)cell[11]);
    return (cell[10] == '\0' || has_time) && tw_date_exists(*date);
}

bool tw_parse_year_month(const char *cell, tw_date *date) {
    if (strspn(cell, digits) != 6 || cell[6] != '\0')
        return false;
    *date = (tw_date){number_in(cell, 4), number_in(cell + 4, 2), 0};
    return date->year >= 1500 && date->year < 2200 && date->month >= 1 && date->month <= 12;
}

bool tw_parse_any_date(const char *cell, tw_date *date) {
    return tw_parse_date(cell, date) || tw_parse_year_month(cell, date);
}

int tw_month_named(const char *text, size_t length) {
    static const char *const months[] = {"january",   "february", "march",    "april",
                                         "may",       "june",     "july",     "august",
                                         "september", "october",  "november", "december"};
    for (int month = 0; length >= 3 && month < 12; month++)
        if (strncasecmp(text, months[month], length) == 0)
            return month + 1;
    return 0;
}

tw_number_text tw_format_number(double value) {
    tw_number_text number;
    if (fabs(value) <= 0x1p53 && value == trunc(value)) {
        snprintf(number.text, sizeof number.text, "%lld", (long long)value);
        return number;
    }
    for (int precision = 15; precision <= 17; precision++) {
        snprintf(number.text, sizeof number.text, "%.*g", precision, value);
        if (precision == 17 || strtod(number.text, NULL) == value)
            break;
    }
    return number;
}
