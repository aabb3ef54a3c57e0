#include "server/formats/table/header.h"

#include <string.h>

#define NONE SIZE_MAX

enum {
    MOST_TITLES = 30,
    LONGEST_LIST_IN_PROSE = 10
};

static size_t width_of(const tw_grid *grid, size_t line) {
    return tw_grid_line_at(grid, line)->count;
}

static bool follows_a_gap(const tw_grid *grid, size_t line) {
    return line > 0 && tw_grid_line_at(grid, line)->number > tw_grid_line_at(grid, line - 1)->number + 1;
}

/* A title is a comment, or fills at most half the table's width from the left, with more in the lines below.
 */
static size_t after_titles(const tw_grid *grid, size_t from) {
    const size_t lines = tw_grid_lines(grid);
    size_t widest = 0;
    for (size_t i = from + 1; i < lines && i < from + 2 * (size_t)MOST_TITLES; i++) {
        const size_t filled = tw_line_filled(grid, i);
        const size_t next = i + 1 < lines ? width_of(grid, i + 1) : 0;
        widest = filled > widest && next == width_of(grid, i) ? filled : widest;
    }
    size_t line = from;
    for (; line < from + MOST_TITLES && line + 2 < lines; line++) {
        const size_t filled = tw_line_filled(grid, line);
        const bool comment = tw_line_is_marked(grid, line) && filled != widest;
        if (!comment && !(*tw_grid_cell(grid, line, 0) && 2 * filled <= widest))
            break;
    }
    return line;
}

static bool rows_fit(const tw_grid *grid, size_t header) {
    for (size_t line = header + 1; line < tw_grid_lines(grid); line++)
        if (!tw_line_fits(grid, line, header) && !tw_line_is_comment(grid, line, header))
            return false;
    return tw_grid_line_at(grid, header)->flaw == 0;
}

static size_t after_comments(const tw_grid *grid) {
    size_t line = 0;
    while (line + 2 < tw_grid_lines(grid) && tw_line_is_marked(grid, line))
        line++;
    return line;
}

/* The last line of comment may itself be the header. */
static size_t usual_header(const tw_grid *grid) {
    const size_t line = after_titles(grid, 0);
    if (!tw_line_is_marked(grid, line))
        return line;
    const char *next = tw_grid_cell(grid, line + 1, 0);
    const bool more_comment = *next == '#' && (next[1] == '\0' || next[1] == ' ');
    return !more_comment && rows_fit(grid, line) ? line : after_titles(grid, after_comments(grid));
}

static size_t first_row(const tw_grid *grid, const tw_row_shape *shape) {
    for (size_t line = 0; line < shape->line; line++) {
        if (width_of(grid, line) != width_of(grid, shape->line) || tw_line_is_marked(grid, line))
            continue;
        const tw_line_content content = tw_line_against(grid, line, shape);
        if (content.texts == 0 && 2 * content.values > shape->count)
            return line;
    }
    return shape->line;
}

static bool shares_a_cell(const tw_grid *grid, size_t line, size_t other) {
    for (size_t column = 0; column < width_of(grid, line); column++) {
        const char *cell = tw_grid_cell(grid, line, column);
        if (*cell && strcmp(cell, tw_grid_cell(grid, other, column)) == 0)
            return true;
    }
    return false;
}

/* Of the lines that run up from the first row, the one with the most names over values, or the nearest such.
 * A line of units is the last resort.
 */
static size_t header_over_values(const tw_grid *grid, const tw_row_shape *shape) {
    const size_t row = first_row(grid, shape);
    size_t best = NONE;
    size_t highest = 0;
    for (size_t line = row; line-- > 0;) {
        if (tw_line_is_marked(grid, line))
            continue;
        if (!tw_line_fits(grid, line, row))
            break;
        const size_t names = shares_a_cell(grid, line, row) ? 0 : tw_line_against(grid, line, shape).texts;
        const bool units = names > 0 && 2 * tw_line_units(grid, line, shape) > shape->count;
        const size_t rank = units ? 1 : 2 * names;
        if (rank > highest || (best != NONE && tw_lines_equal(grid, best, line))) {
            best = line;
            highest = rank;
        }
    }
    const bool commented = row > 0 && tw_line_is_marked(grid, row - 1) && tw_line_fits(grid, row - 1, row) &&
                           tw_line_against(grid, row - 1, shape).texts > 0;
    return best == NONE && commented ? row - 1 : best;
}

/* Where all is text, only the width tells the table from what stands above it. */
static size_t header_over_text(const tw_grid *grid, const tw_row_shape *shape) {
    const size_t width = width_of(grid, shape->line);
    size_t top = shape->line;
    while (top > 0 && width_of(grid, top - 1) == width && !tw_line_is_marked(grid, top - 1))
        top--;
    for (size_t line = 0; line < top; line++)
        if (width_of(grid, line) == width && !tw_line_is_marked(grid, line))
            return NONE;
    const bool set_apart = top > 0 && (follows_a_gap(grid, top) || width_of(grid, top - 1) == 1);
    return width > 1 && top < shape->line && set_apart ? top : NONE;
}

/* As when two exports are joined, and the later has gained a column. */
static bool is_an_earlier_header(const tw_grid *grid, size_t line, size_t header) {
    const size_t width =
        width_of(grid, header) < width_of(grid, line) ? width_of(grid, header) : width_of(grid, line);
    size_t same = 0;
    for (size_t column = 0; column < width; column++)
        same += *tw_grid_cell(grid, line, column) &&
                strcmp(tw_grid_cell(grid, line, column), tw_grid_cell(grid, header, column)) == 0;
    return same > 1 && 2 * same >= width && line + 1 < header && tw_line_values(grid, line + 1) > 0;
}

static bool has_a_table_above(const tw_grid *grid, const tw_row_shape *shape, size_t header) {
    size_t like_rows = 0;
    size_t with_values = 0;
    size_t mostly_values = 0;
    for (size_t line = 0; line < header; line++) {
        const size_t values = tw_line_is_marked(grid, line) ? 0 : tw_line_values(grid, line);
        if (line == 0 || width_of(grid, line) != width_of(grid, line - 1))
            with_values = mostly_values = 0;
        with_values = values > 0 && width_of(grid, line) > 1 ? with_values + 1 : 0;
        mostly_values = 2 * values > tw_line_filled(grid, line) ? mostly_values + 1 : 0;
        like_rows =
            values > 1 && shape->has_dates && tw_line_against(grid, line, shape).values == shape->count
                ? like_rows + 1
                : 0;
        if (mostly_values > 1 || like_rows > 1 || with_values > LONGEST_LIST_IN_PROSE ||
            (!tw_line_is_marked(grid, line) && is_an_earlier_header(grid, line, header)))
            return true;
    }
    return false;
}

/* Prose may happen to have as many commas as the table, and a spreadsheet gives every line the same width.
 * But the line below a header may also be a row with words for its numbers, so it takes more than a better
 * look. */
static bool outranks(const tw_grid *grid, const tw_row_shape *shape, size_t found, size_t usual) {
    const tw_line_content content = tw_line_against(grid, found, shape);
    const bool numbers_the_rows =
        strcmp(tw_grid_cell(grid, usual, 0), "#") == 0 && tw_line_filled(grid, usual) > 1;
    const bool is_comment = tw_line_is_marked(grid, usual) && !numbers_the_rows;
    const bool is_title = tw_line_against(grid, usual, shape).texts == 0 &&
                          tw_line_values(grid, usual) == 0 &&
                          2 * tw_line_filled(grid, usual) <= tw_line_filled(grid, found);
    if (is_title || (is_comment && content.values == 0))
        return true;
    if (content.texts < shape->count || shares_a_cell(grid, found, found - 1))
        return false;
    const tw_line_content above = tw_line_against(grid, usual, shape);
    const bool heads_groups = shape->count > 1 && above.texts + above.values < shape->count;
    if (heads_groups || (follows_a_gap(grid, found) && found > usual + 1))
        return true;
    return (shape->count > 1 || shape->has_dates) && (follows_a_gap(grid, found) || found > usual + 2);
}

static tw_status not_settled(const tw_grid *grid, size_t usual, tw_error *error) {
    return TW_FAIL(
        error, TW_UNREADABLE, "header_not_found",
        "it is unclear where the table begins: the lines below line %u, which begins with '%.60s', "
        "do not fit it as a header; give the header's line with ?header_row= (0 for none), or what "
        "lines of comment begin with in ?comment=",
        tw_grid_line_at(grid, usual)->number, tw_grid_cell(grid, usual, 0));
}

tw_status tw_find_header(const tw_grid *grid, const tw_row_shape *shape, size_t *header, tw_error *error) {
    *header = after_comments(grid);
    if (tw_line_holds_formats(grid, *header + 1))
        return TW_OK;
    const size_t usual = *header = usual_header(grid);
    size_t found = shape->count > 0 ? header_over_values(grid, shape) : header_over_text(grid, shape);
    if (found != NONE && has_a_table_above(grid, shape, found))
        found = NONE;
    if (rows_fit(grid, usual)) {
        *header = found != NONE && found > usual && outranks(grid, shape, found, usual) ? found : usual;
        return TW_OK;
    }
    const bool heads_the_end = tw_line_fits(grid, shape->line, usual) && width_of(grid, usual) > 1;
    const bool heads_values = tw_line_values(grid, usual + 1) > 0;
    const bool heads_a_row = heads_values && tw_line_against(grid, usual + 1, shape).texts == 0;
    if (found != NONE && !(heads_the_end && heads_a_row))
        *header = found;
    else if (!heads_the_end && !(heads_values && tw_line_fits(grid, usual + 1, usual)) &&
             tw_grid_lines(grid) > usual + 2 && tw_grid_line_at(grid, usual + 1)->flaw == 0 &&
             tw_grid_line_at(grid, usual)->flaw == 0)
        return not_settled(grid, usual, error);
    return TW_OK;
}
