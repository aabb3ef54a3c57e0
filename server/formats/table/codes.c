#include "server/formats/table/codes.h"

#include <math.h>
#include <string.h>

#include "server/formats/values.h"

enum {
    MOST_CANDIDATES = 32,
    ENOUGH_TO_JUDGE = 20
};

/* Nines, and the fill values of 16-bit integers, netCDF and climate models. */
static bool is_spelt_like_a_code(const char *cell, double value) {
    static const double others[] = {-9998, -8888, -7777, -32767, -32768, 1e20, -1e20, 1e30, -1e30};
    for (size_t i = 0; i < TW_COUNT(others); i++)
        if (value == others[i])
            return true;
    if (fabs(value / 9.96921e36 - 1) < 1e-6)
        return true;
    cell += *cell == '-' || *cell == '+';
    const size_t whole = strspn(cell, "9");
    cell += whole;
    if (*cell == '.') {
        cell += 1 + strspn(cell + 1, "9");
        cell += strspn(cell, "0");
    }
    return *cell == '\0' && whole >= 2 && value != 99;
}

typedef struct {
    double value;
    size_t rows;
} candidate;

typedef struct {
    size_t count;
    double low, high;
} spread;

static bool stands_apart(candidate code, spread others) {
    const double range = others.high - others.low;
    if (code.value > 0) /* a lone 999 may well be the largest value */
        return others.count >= 3 && range > 0 && code.value - others.high > 2 * range &&
               code.value > 2 * others.high && (code.rows > 1 || code.value > 999);
    if (code.value == -99)
        return others.count >= ENOUGH_TO_JUDGE && (others.low >= 0 || others.low - code.value > range);
    if (others.count == 0)
        return code.value <= -999;
    return others.low >= 0 || others.low - code.value > range / 2;
}

static void count_candidate(candidate *candidates, size_t *count, double value) {
    size_t at = 0;
    while (at < *count && candidates[at].value != value)
        at++;
    if (at == MOST_CANDIDATES)
        return;
    *count += at == *count;
    candidates[at] = (candidate){value, candidates[at].rows + 1};
}

/* Most columns are cleared by their first letters, without reading a number. */
static bool may_hold_codes(const tw_table *table, size_t column) {
    for (size_t row = 0; row < table->rows; row++) {
        const char *cell = tw_cell_text(table, row, column);
        const char *digits = cell + (*cell == '-' || *cell == '+');
        double value = 0;
        if ((*cell == '-' || *digits == '9' || strpbrk(digits, "eE")) && tw_parse_number(cell, &value) &&
            is_spelt_like_a_code(cell, value))
            return true;
    }
    return false;
}

tw_missing_codes tw_find_missing_codes(const tw_table *table, size_t column) {
    if (!may_hold_codes(table, column))
        return (tw_missing_codes){0};
    candidate candidates[MOST_CANDIDATES] = {0};
    size_t count = 0;
    spread others = {0, INFINITY, -INFINITY};
    for (size_t row = 0; row < table->rows; row++) {
        const char *cell = tw_cell_text(table, row, column);
        double value = 0;
        if (!tw_parse_number(cell, &value))
            continue;
        if (is_spelt_like_a_code(cell, value))
            count_candidate(candidates, &count, value);
        else
            others = (spread){others.count + 1, fmin(others.low, value), fmax(others.high, value)};
    }
    tw_missing_codes codes = {0};
    for (size_t i = 0; i < count && codes.count < TW_MOST_CODES; i++) {
        if (stands_apart(candidates[i], others)) {
            codes.items[codes.count].value = candidates[i].value;
            codes.items[codes.count++].rows = candidates[i].rows;
        }
    }
    return codes;
}

void tw_report_codes(tw_code_report *report, const tw_missing_codes *codes, const char *column) {
    tw_missing_codes *all = &report->codes;
    for (size_t i = 0; i < codes->count; i++) {
        const double value = codes->items[i].value;
        tw_listing_add(&report->columns, "%s in %zu row%s of '%.100s'", tw_format_number(value).text,
                       codes->items[i].rows, codes->items[i].rows > 1 ? "s" : "", column);
        size_t at = 0;
        while (at < all->count && all->items[at].value != value)
            at++;
        if (at == all->count && at < TW_MOST_CODES)
            all->items[all->count++].value = value;
    }
}

const char *tw_code_message(const tw_code_report *report, const char *label, tw_arena *arena) {
    tw_listing columns = report->columns;
    const char *options = "";
    for (size_t i = 0; i < report->codes.count; i++) {
        tw_number_text code = tw_format_number(report->codes.items[i].value);
        char *plus = strchr(code.text, '+'); /* which is a space in a URL */
        if (plus)
            memmove(plus, plus + 1, strlen(plus));
        options = tw_arena_format(arena, "%s%cmissing=%s", options, i > 0 ? '&' : '?', code.text);
    }
    return tw_arena_format(
        arena,
        "%s has numbers that look like codes for missing data, but count as values: %s; if "
        "they are codes, upload the table with %s",
        label, tw_listing_text(&columns), options);
}

void tw_warn_of_missing_codes(const tw_table *table, tw_warnings *warnings) {
    tw_code_report report = {0};
    for (size_t column = 0; column < table->columns; column++) {
        const tw_missing_codes codes = tw_find_missing_codes(table, column);
        tw_report_codes(&report, &codes, table->names[column]);
    }
    if (report.codes.count > 0)
        tw_warn(warnings, "missing_code", "%s", tw_code_message(&report, "the table", warnings->arena));
}
