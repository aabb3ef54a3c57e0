#include "server/formats/table/layout.h"

#include <string.h>

#include "server/formats/table/ghcn.h"
#include "server/formats/table/header.h"
#include "server/formats/table/join.h"
#include "server/formats/values.h"

/* A file of the USGS has a section for each site, with a header of its own. */
typedef struct {
    const tw_grid *grid;
    tw_warnings *warnings;
    tw_row_shape shape;
    size_t header;            /* of the section; without a header, its first row */
    const char *const *names; /* in place of a header's, or NULL */
    bool headless;
    bool below_header; /* no row has come since the header */
    size_t *rows;      /* the section's lines */
    size_t row_count;
    tw_piece *sections;
    size_t section_count;
    tw_listing comments, units, repeats;
} layout;

static unsigned number_of(const tw_grid *grid, size_t line) {
    return tw_grid_line_at(grid, line)->number;
}

static void drop_comments(tw_grid *grid, tw_listing *dropped) {
    tw_grid_line *lines = (tw_grid_line *)(void *)grid->lines.data;
    size_t kept = 0;
    for (size_t line = 0; line < tw_grid_lines(grid); line++) {
        if (lines[line].number != grid->header_row &&
            strncmp(tw_grid_cell(grid, line, 0), grid->comment, strlen(grid->comment)) == 0)
            tw_listing_add(dropped, "%u", lines[line].number);
        else
            lines[kept++] = lines[line];
    }
    grid->lines.length = kept * sizeof *lines;
}

static tw_status check_quotes(const tw_grid *grid, size_t line, tw_error *error) {
    const uint32_t flaw = tw_grid_line_at(grid, line)->flaw;
    if (flaw == TW_NEVER_CLOSED)
        return TW_FAIL(error, TW_UNREADABLE, "bad_quote",
                       "a quotation mark on or after line %u is never closed", number_of(grid, line));
    if (flaw > 0)
        return TW_FAIL(error, TW_UNREADABLE, "bad_quote",
                       "line %u has a stray quotation mark; inside a quoted cell, write it twice", flaw);
    return TW_OK;
}

static bool looks_like_data(const tw_grid *grid, size_t line) {
    for (size_t column = 0; column < tw_grid_line_at(grid, line)->count; column++)
        if (!tw_parse_number(tw_grid_cell(grid, line, column), &(double){0}) &&
            !tw_parse_date(tw_grid_cell(grid, line, column), &(tw_date){0}))
            return false;
    return true;
}

static tw_status find_header(layout *l, tw_error *error) {
    const tw_grid *grid = l->grid;
    TW_TRY(tw_find_header(grid, &l->shape, &l->header, error));
    if (!looks_like_data(grid, l->header))
        return TW_OK;
    const tw_grid_line *header = tw_grid_line_at(grid, l->header);
    if (l->header > 0)
        return TW_FAIL(
            error, TW_UNREADABLE, l->header == 1 && header->count == 2 ? "ragged_row" : "header_not_found",
            "line %u holds only numbers or dates in its %u cells, and the line before has %u; if the "
            "file is one column with decimal commas, add ?delimiter=semicolon; otherwise give the "
            "header's line with ?header_row= (0 for none)",
            header->number, header->count, header[-1].count);
    tw_warn(
        l->warnings, "numeric_header",
        "line %u was taken as the header, although it holds only numbers or dates; if there is no header, "
        "add ?header_row=0",
        header->number);
    return TW_OK;
}

static tw_status settle_header(layout *l, tw_error *error) {
    const tw_grid *grid = l->grid;
    l->names = grid->header_row == 0 ? tw_ghcn_names(grid, l->warnings) : NULL;
    l->headless = grid->headless || l->names;
    if (l->headless)
        return TW_OK;
    if (tw_grid_lines(grid) == 1)
        return TW_FAIL(error, TW_INVALID, "empty_table",
                       "the table has a header but no rows; curl -d removes line breaks, so send the file "
                       "with --data-binary");
    if (grid->header_row == 0)
        TW_TRY(find_header(l, error));
    while (l->header + 1 < tw_grid_lines(grid) && number_of(grid, l->header) < grid->header_row)
        l->header++;
    if (grid->header_row > 0 && number_of(grid, l->header) != grid->header_row)
        return TW_FAIL(
            error, TW_INVALID, "invalid_parameter",
            "parameter 'header_row' is %zu, but that line is empty or absent; the nearest with content "
            "is line %u, counting empty ones too",
            grid->header_row, number_of(grid, l->header));
    if (l->header > 0)
        tw_warn(l->warnings, "title_skipped",
                "the header is on line %u; the %u line%s above it %s skipped, beginning with '%.80s'",
                number_of(grid, l->header), number_of(grid, l->header) - 1,
                number_of(grid, l->header) > 2 ? "s" : "", number_of(grid, l->header) > 2 ? "were" : "was",
                tw_grid_cell(grid, 0, 0));
    return check_quotes(grid, l->header, error);
}

static const char *name_of(const layout *l, size_t column) {
    if (l->headless)
        return l->names ? l->names[column] : "";
    return tw_grid_cell(l->grid, l->header, column);
}

/* Spreadsheets save empty columns too. Returns how many others there are. */
static size_t list_filled_columns(const layout *l, size_t width, size_t *kept) {
    for (size_t row = 0; row < l->row_count; row++)
        for (size_t column = 0; column < tw_grid_line_at(l->grid, l->rows[row])->reach; column++)
            kept[column] |= *tw_grid_cell(l->grid, l->rows[row], column) != '\0';
    size_t count = 0;
    for (size_t column = 0; column < width; column++)
        if (kept[column] || *name_of(l, column))
            kept[count++] = column;
    return count;
}

static tw_status end_section(layout *l, tw_error *error) {
    tw_arena *arena = l->grid->arena;
    const size_t width = tw_grid_line_at(l->grid, l->header)->count;
    if (l->row_count == 0)
        return TW_OK;
    size_t *kept = TW_NEW(arena, size_t, width);
    l->sections = tw_arena_grow(arena, l->sections, l->section_count, sizeof *l->sections);
    TW_CHECK_MEMORY(arena, error);
    const size_t columns = list_filled_columns(l, width, kept);
    tw_piece *section = &l->sections[l->section_count++];
    section->label = tw_arena_format(arena, "the section from line %u", number_of(l->grid, l->header));
    tw_table *table = &section->table;
    TW_TRY(tw_table_new(l->row_count, columns, arena, table, error));
    for (size_t column = 0; column < columns; column++) {
        const char *name = name_of(l, kept[column]);
        table->names[column] = *name ? name : tw_arena_format(arena, "column %zu", kept[column] + 1);
    }
    for (size_t row = 0; row < l->row_count; row++)
        for (size_t column = 0; column < columns; column++)
            table->cells[row * columns + column] = tw_grid_cell(l->grid, l->rows[row], kept[column]);
    l->row_count = 0;
    return tw_table_check_names(table, arena, error);
}

/* The row 1,2 below the header 1,2 is data, and so is a site that is called 'site'. */
static bool repeats_header(const layout *l, size_t line) {
    return !l->headless && tw_lines_equal(l->grid, line, l->header) &&
           tw_line_values(l->grid, line) < tw_line_filled(l->grid, line) &&
           (tw_line_filled(l->grid, line) > 1 || l->shape.count > 0);
}

static tw_status ragged(const layout *l, size_t line, tw_error *error) {
    const tw_grid *grid = l->grid;
    return TW_FAIL(
        error, TW_UNREADABLE, "ragged_row",
        "line %u (row %zu), which begins with '%.60s', has %u cells, but the %s has %u%s",
        number_of(grid, line), l->row_count + 1, tw_grid_cell(grid, line, 0),
        tw_grid_line_at(grid, line)->count, l->headless ? "first row" : "header",
        tw_grid_line_at(grid, l->header)->count,
        tw_line_values(grid, line) > 0
            ? ""
            : "; if it is no row, ?comment= names what such lines begin with, and ?header_row= the "
              "header's line");
}

static tw_status take_line(layout *l, size_t line, tw_error *error) {
    const tw_grid *grid = l->grid;
    const bool heads_formats = !l->headless && line + 1 < tw_grid_lines(grid) &&
                               tw_line_holds_formats(grid, line + 1) && tw_line_values(grid, line) == 0 &&
                               !tw_line_holds_formats(grid, line);
    if (tw_line_is_comment(grid, line, l->header)) {
        tw_listing_add(&l->comments, "%u", number_of(grid, line));
        return TW_OK;
    }
    TW_TRY(check_quotes(grid, line, error));
    if (repeats_header(l, line) || (heads_formats && l->units.count > 0)) {
        if (!tw_lines_equal(grid, line, l->header)) {
            TW_TRY(end_section(l, error));
            l->header = line;
        }
        tw_listing_add(&l->repeats, "%u", number_of(grid, line));
        l->below_header = true;
    } else if (l->below_header &&
               (tw_line_holds_formats(grid, line) || tw_line_units(grid, line, &l->shape) > 0)) {
        const size_t last = tw_grid_line_at(grid, line)->count - 1;
        tw_listing_add(&l->units, "%u ('%.20s' ... '%.20s')", number_of(grid, line),
                       tw_grid_cell(grid, line, 0), tw_grid_cell(grid, line, last));
    } else if (tw_line_fits(grid, line, l->header)) {
        l->rows[l->row_count++] = line;
        l->below_header = false;
    } else {
        return ragged(l, line, error);
    }
    return TW_OK;
}

tw_status tw_grid_to_table(tw_grid *grid, tw_table *table, tw_warnings *warnings, tw_error *error) {
    layout l = {.grid = grid, .warnings = warnings};
    TW_TRY(tw_grid_check(grid, error));
    if (grid->comment)
        drop_comments(grid, &l.comments);
    if (tw_grid_lines(grid) == 0)
        return TW_FAIL(error, TW_UNREADABLE, "empty_body",
                       "the body holds no table; with curl, send a file as --data-binary @file.csv");
    l.rows = TW_NEW(grid->arena, size_t, tw_grid_lines(grid));
    TW_TRY(tw_find_row_shape(grid, &l.shape, error));
    TW_TRY(settle_header(&l, error));
    l.below_header = !l.headless;
    grid->has_points = strstr(tw_grid_cell(grid, 0, 0), "GRDC STATION DATA FILE") ||
                       (l.header + 1 < tw_grid_lines(grid) && tw_line_holds_formats(grid, l.header + 1));
    for (size_t line = l.header + !l.headless; line < tw_grid_lines(grid); line++)
        TW_TRY(take_line(&l, line, error));
    TW_TRY(end_section(&l, error));
    if (l.section_count == 0)
        return TW_FAIL(error, TW_INVALID, "empty_table", "the table has a header on line %u, but no rows",
                       number_of(grid, l.header));
    tw_warn_listing(warnings, "comments_skipped", "these lines are comments, and were skipped", &l.comments);
    tw_warn_listing(warnings, "units_skipped", "these lines hold formats or units, and were skipped",
                    &l.units);
    tw_warn_listing(
        warnings, "header_repeated",
        "these lines repeat the header and were skipped, so the rows above and below them are one table",
        &l.repeats);
    return tw_table_join(l.sections, l.section_count, table, warnings, error);
}
