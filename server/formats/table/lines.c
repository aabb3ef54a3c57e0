#include "server/formats/table/lines.h"

#include <ctype.h>
#include <string.h>

#include "server/formats/table/amounts.h"
#include "server/formats/values.h"

enum {
    MOST_FOOTNOTES = 10,
    SAMPLED_ROWS = 20
};

static size_t width_of(const tw_grid *grid, size_t line) {
    return tw_grid_line_at(grid, line)->count;
}

static bool is_value(const char *cell) {
    if (!strpbrk(cell, "0123456789"))
        return false;
    if (cell[strspn(cell, "0123456789+-.,/:' eETZ")] == '\0')
        return !isalpha((unsigned char)*cell);
    return tw_is_amount(cell) && strncmp(cell, "1000 ", 5) != 0; /* 1000 EUR is a unit */
}

static bool is_date(const char *cell) {
    const char *first = strpbrk(cell + (*cell == '-'), "-/.");
    return (strlen(cell) > 4 && tw_parse_date(cell, &(tw_date){0})) || (first && strchr(first + 1, *first));
}

size_t tw_line_filled(const tw_grid *grid, size_t line) {
    size_t filled = 0;
    for (size_t column = 0; column < width_of(grid, line); column++)
        filled += *tw_grid_cell(grid, line, column) != '\0';
    return filled;
}

size_t tw_line_values(const tw_grid *grid, size_t line) {
    size_t values = 0;
    for (size_t column = 0; column < width_of(grid, line); column++)
        values += is_value(tw_grid_cell(grid, line, column));
    return values;
}

bool tw_line_is_marked(const tw_grid *grid, size_t line) {
    return *tw_grid_cell(grid, line, 0) == '#';
}

/* The last row that has values, and is as wide as the one above it; or else the last line. */
static size_t last_row(const tw_grid *grid) {
    size_t last = tw_grid_lines(grid) - 1;
    while (last > 0 && tw_line_is_marked(grid, last))
        last--;
    for (size_t line = last; line > 0 && last - line <= MOST_FOOTNOTES; line--)
        if (width_of(grid, line) == width_of(grid, line - 1) && tw_line_values(grid, line) > 0)
            return line;
    return last;
}

tw_status tw_find_row_shape(const tw_grid *grid, tw_row_shape *shape, tw_error *error) {
    const size_t last = last_row(grid);
    const size_t width = width_of(grid, last);
    size_t first = last;
    while (first > 0 && last - first < SAMPLED_ROWS && width_of(grid, first - 1) == width &&
           tw_line_values(grid, first - 1) > 0)
        first--;
    *shape = (tw_row_shape){.line = last, .columns = TW_NEW(grid->arena, size_t, width)};
    TW_CHECK_MEMORY(grid->arena, error);
    for (size_t column = 0; column < width; column++) {
        size_t values = 0;
        size_t texts = 0;
        size_t dates = 0;
        for (size_t line = first; line <= last; line++) {
            const char *cell = tw_grid_cell(grid, line, column);
            values += is_value(cell);
            texts += !is_value(cell) && !tw_is_missing(cell);
            dates += is_value(cell) && is_date(cell);
        }
        if (values > 0 && values >= texts)
            shape->columns[shape->count++] = column;
        shape->has_dates |= dates > 0 && dates >= texts;
    }
    return TW_OK;
}

tw_line_content tw_line_against(const tw_grid *grid, size_t line, const tw_row_shape *shape) {
    tw_line_content content = {0};
    for (size_t i = 0; i < shape->count && shape->columns[i] < width_of(grid, line); i++) {
        const char *cell = tw_grid_cell(grid, line, shape->columns[i]);
        content.values += is_value(cell);
        content.texts += !is_value(cell) && !tw_is_missing(cell);
    }
    return content;
}

bool tw_line_fits(const tw_grid *grid, size_t line, size_t header) {
    const tw_grid_line *row = tw_grid_line_at(grid, line);
    const tw_grid_line *names = tw_grid_line_at(grid, header);
    return row->flaw == 0 && row->count >= names->reach && row->reach <= names->count;
}

bool tw_line_is_comment(const tw_grid *grid, size_t line, size_t header) {
    const char *first = tw_grid_cell(grid, line, 0);
    if (*first != '#')
        return false;
    const bool spaced = first[1] == '\0' || first[1] == ' ';
    const bool has_comments = header > 0 && tw_line_is_marked(grid, 0);
    return tw_line_fits(grid, line, header) ? spaced && has_comments : spaced || has_comments;
}

bool tw_line_holds_formats(const tw_grid *grid, size_t line) {
    for (size_t column = 0; column < width_of(grid, line); column++) {
        const char *cell = tw_grid_cell(grid, line, column);
        const size_t digits = strspn(cell, "0123456789");
        if (digits == 0 || !cell[digits] || !strchr("sdn", cell[digits]) || cell[digits + 1])
            return false;
    }
    return width_of(grid, line) > 1;
}

static bool is_unit(const char *cell) {
    static const char *const words[] = {
        "unit", "units", "mm",     "cm",  "m",     "km",   "km2",  "ft",      "in",           "inches",
        "cfs",  "cms",   "cumecs", "C",   "F",     "K",    "degC", "degF",    "deg",          "degrees",
        "hPa",  "kPa",   "mbar",   "kt",  "knots", "mph",  "%",    "percent", "years",        "days",
        "UTC",  "EUR",   "USD",    "GBP", "CHF",   "kEUR", "MEUR", "$",       "\xe2\x82\xac", "\xc2\xa3"};
    static const char *const pieces[] = {"/s",       "/h",       "/d",       "/y",   "s-1",
                                         "\xc2\xb0", "\xc2\xb2", "\xc2\xb3", "yyyy", "jjjj",
                                         "hh:mm",    "EUR ",     " EUR",     "USD ", " USD"};
    if (*cell == '\0')
        return false;
    const char last = cell[strlen(cell) - 1];
    bool found = (*cell == '[' && last == ']') || (*cell == '(' && last == ')');
    for (size_t i = 0; i < TW_COUNT(words); i++)
        found |= strcasecmp(cell, words[i]) == 0;
    for (size_t i = 0; i < TW_COUNT(pieces); i++)
        found |= strcasestr(cell, pieces[i]) != NULL;
    return found && (*cell == '[' || !isdigit((unsigned char)*cell) || strchr(cell, ' '));
}

/* A row that names a site is no row of units, whatever else it holds. */
size_t tw_line_units(const tw_grid *grid, size_t line, const tw_row_shape *shape) {
    if (tw_line_against(grid, line, shape).values > 0)
        return 0;
    size_t units = 0;
    for (size_t column = 0, typed = 0; column < width_of(grid, line); column++) {
        const char *cell = tw_grid_cell(grid, line, column);
        const bool of_values = typed < shape->count && shape->columns[typed] == column;
        typed += of_values;
        if (!of_values && !tw_is_missing(cell) && !is_unit(cell))
            return 0;
        units += of_values && is_unit(cell);
    }
    return units;
}

/* Files that were joined end to end have a byte-order mark before each header. */
bool tw_lines_equal(const tw_grid *grid, size_t line, size_t other) {
    const char *first = tw_grid_cell(grid, line, 0);
    first += strncmp(first, "\xef\xbb\xbf", 3) == 0 ? 3 : 0;
    for (size_t column = 0; column < width_of(grid, line); column++)
        if (strcasecmp(column > 0 ? tw_grid_cell(grid, line, column) : first,
                       tw_grid_cell(grid, other, column)) != 0)
            return false;
    return tw_line_fits(grid, line, other);
}
