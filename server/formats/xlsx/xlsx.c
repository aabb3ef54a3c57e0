#include "server/formats/xlsx/xlsx.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "server/formats/values.h"
#include "server/formats/xlsx/book.h"

enum {
    LAST_COLUMN = 16384,
    LAST_ROW = 1048576
};

typedef struct {
    uint32_t row, column;
    const char *text;
} placed_cell;

/* A sheet lists only the cells that it has, so they are gathered before the grid's width is known. */
typedef struct {
    const tw_workbook *book;
    tw_arena *arena;
    tw_budget *texts; /* a shared string counts each time that it is used */
    tw_bytes cells;   /* an array of placed_cell, in reading order */
    size_t filled_rows, leftmost, rightmost;
    tw_listing merged, uncalculated;
    uint32_t *array_ends; /* for each column, the last row of an array formula that has begun in it */

    /* The cell being read. */
    size_t row, column;
    char type[12];
    size_t style;
    bool formula;
    const char *value; /* NULL until it has one */
    tw_rich_text rich;
} sheet_reader;

bool tw_is_workbook(tw_text body) {
    return body.length >= 4 &&
           (memcmp(body.data, "PK\3\4", 4) == 0 || memcmp(body.data, "\xd0\xcf\x11\xe0", 4) == 0);
}

typedef struct {
    char text[32];
} cell_name;

static cell_name name_of_cell(const sheet_reader *s) {
    cell_name name;
    char letters[8] = "";
    char *first = letters + sizeof letters - 1;
    for (size_t rest = s->column; rest > 0; rest = (rest - 1) / 26)
        *--first = (char)('A' + (rest - 1) % 26);
    snprintf(name.text, sizeof name.text, "%s%zu", first, s->row);
    return name;
}

static tw_status bad_cell(const sheet_reader *s, const char *code, const char *fault, tw_error *error) {
    return TW_FAIL(error, TW_UNREADABLE, code, "cell %s of sheet '%.100s' %s", name_of_cell(s).text,
                   s->book->sheet_name, fault);
}

/* Moves past the letters of a position such as AB12. */
static size_t column_in(const char **position) {
    size_t column = 0;
    for (; **position >= 'A' && **position <= 'Z' && column <= LAST_COLUMN; ++*position)
        column = 26 * column + (size_t)(**position - 'A' + 1);
    return column;
}

/* Of an array formula's cells, only the first says that it has a formula. */
static tw_status open_formula(sheet_reader *s, const char **attributes, tw_error *error) {
    const char *end = strchr(tw_xml_attribute(attributes, "ref"), ':');
    s->formula = true;
    if (!s->book->uncalculated || !end || strcmp(tw_xml_attribute(attributes, "t"), "array") != 0)
        return TW_OK;
    s->array_ends = s->array_ends ? s->array_ends : calloc(LAST_COLUMN + 1, sizeof *s->array_ends);
    if (!s->array_ends)
        return TW_OUT_OF_MEMORY(error);
    end++;
    const size_t last_column = column_in(&end);
    const uint32_t last_row = (uint32_t)strtoul(end, NULL, 10);
    size_t column = s->column;
    for (; column <= last_column && column <= LAST_COLUMN; column++)
        s->array_ends[column] = last_row;
    return tw_budget_spend(s->texts, column - s->column, error);
}

static bool has_formula(const sheet_reader *s) {
    return s->formula || (s->array_ends && s->row <= s->array_ends[s->column]);
}

/* Rows and cells may leave out their positions, and then follow the one before. */
static tw_status open_row(sheet_reader *s, const char *position, tw_error *error) {
    const size_t row = *position ? strtoul(position, NULL, 10) : s->row + 1;
    if (row <= s->row || row > LAST_ROW)
        return TW_BAD_WORKBOOK(error, "the workbook is damaged: row %zu follows row %zu", row, s->row);
    s->row = row;
    s->column = 0;
    return TW_OK;
}

static tw_status open_cell(sheet_reader *s, const char **attributes, tw_error *error) {
    const char *position = tw_xml_attribute(attributes, "r");
    const size_t column = *position ? column_in(&position) : s->column + 1;
    if (column <= s->column || column > LAST_COLUMN || s->row == 0 ||
        (*position && strtoul(position, NULL, 10) != s->row))
        return TW_BAD_WORKBOOK(error, "the workbook is damaged: a cell of row %zu is out of place", s->row);
    s->column = column;
    snprintf(s->type, sizeof s->type, "%s", tw_xml_attribute(attributes, "t"));
    s->style = strtoul(tw_xml_attribute(attributes, "s"), NULL, 10);
    s->formula = false;
    s->value = NULL;
    return TW_OK;
}

static tw_status on_open(void *context, const char *name, const char **attributes, tw_error *error) {
    sheet_reader *s = context;
    tw_rich_text_open(&s->rich, name);
    if (strcmp(name, "f") == 0)
        return open_formula(s, attributes, error);
    if (strcmp(name, "mergeCell") == 0)
        tw_listing_add(&s->merged, "%.30s", tw_xml_attribute(attributes, "ref"));
    if (strcmp(name, "row") == 0)
        return open_row(s, tw_xml_attribute(attributes, "r"), error);
    return strcmp(name, "c") == 0 ? open_cell(s, attributes, error) : TW_OK;
}

/* An error such as #DIV/0! stays as its text, so that no model takes it for a number. So does the 0 that a
 * program stores for a formula which it cannot calculate. */
static tw_status read_value(sheet_reader *s, const char *text, tw_error *error) {
    const tw_workbook *book = s->book;
    double number = 0;
    if (book->uncalculated && strcmp(text, "0") == 0 && strcmp(s->type, "s") != 0 && has_formula(s)) {
        tw_listing_add(&s->uncalculated, "%s", name_of_cell(s).text);
        s->value = tw_text_cell("#UNCALCULATED", s->arena);
        return TW_OK;
    }
    if (strcmp(s->type, "b") == 0 && *text)
        text = strcmp(text, "0") == 0 || strcasecmp(text, "false") == 0 ? "FALSE" : "TRUE";
    if (*s->type && strcmp(s->type, "n") != 0 && strcmp(s->type, "s") != 0) {
        s->value = tw_text_cell(text, s->arena);
        return TW_OK;
    }
    if (*text == '\0')
        return TW_OK;
    if (!tw_parse_number(text, &number))
        return bad_cell(s, "bad_workbook", "is damaged: its value is not a number", error);
    if (*s->type == 's') {
        if (!(number >= 0 && number < (double)book->string_count && number == trunc(number)))
            return bad_cell(s, "bad_workbook", "is damaged: its text is absent", error);
        s->value = book->strings[(size_t)number];
        return TW_OK;
    }
    if (s->style > 0 && s->style >= book->format_count)
        return bad_cell(s, "bad_workbook", "is damaged: its style is absent", error);
    s->value = tw_number_cell(number, book->formats ? book->formats[s->style] : (tw_cell_format){0},
                              book->days, s->arena);
    return s->value ? TW_OK
                    : bad_cell(s, "bad_date", "is formatted as a date, but its number is no day's", error);
}

static tw_status close_cell(sheet_reader *s, tw_error *error) {
    if (s->formula && !s->value)
        return bad_cell(s, "formula_without_value",
                        "has a formula whose result was not saved; open the workbook and save it again",
                        error);
    const placed_cell cell = {(uint32_t)s->row, (uint32_t)s->column, s->value};
    s->value = NULL;
    if (!cell.text || *cell.text == '\0')
        return TW_OK;
    const placed_cell *last =
        s->cells.length > 0 ? (const placed_cell *)(const void *)(s->cells.data + s->cells.length) - 1 : NULL;
    if (cell.column == 0 || (last && last->row == cell.row && last->column == cell.column))
        return TW_BAD_WORKBOOK(error, "the workbook is damaged: a cell of row %zu is out of place", s->row);
    s->filled_rows += !last || last->row != cell.row;
    s->leftmost = cell.column < s->leftmost ? cell.column : s->leftmost;
    s->rightmost = cell.column > s->rightmost ? cell.column : s->rightmost;
    tw_bytes_append(&s->cells, &cell, sizeof cell);
    if (s->cells.failed || s->arena->failed)
        return TW_OUT_OF_MEMORY(error);
    if (s->filled_rows * (s->rightmost - s->leftmost + 1) > TW_MOST_TABLE_CELLS)
        return TW_FAIL(error, TW_TOO_LARGE, "table_too_large", "sheet '%.100s' spans more than %d cells",
                       s->book->sheet_name, TW_MOST_TABLE_CELLS);
    return tw_budget_spend(s->texts, strlen(cell.text), error);
}

static tw_status on_close(void *context, const char *name, const char *text, tw_error *error) {
    sheet_reader *s = context;
    tw_rich_text_close(&s->rich, name, text);
    if (strcmp(name, "is") == 0)
        s->value = tw_rich_text_take(&s->rich, s->arena);
    if (strcmp(name, "v") == 0)
        return read_value(s, text, error);
    return strcmp(name, "c") == 0 ? close_cell(s, error) : TW_OK;
}

static tw_status fill_grid(const sheet_reader *s, tw_grid *grid, tw_error *error) {
    if (s->filled_rows < 2)
        return TW_FAIL(error, TW_INVALID, "empty_table",
                       "sheet '%.100s' has no header with rows below it; ?sheet= chooses another",
                       s->book->sheet_name);
    const placed_cell *cell = (const placed_cell *)(const void *)s->cells.data;
    for (const placed_cell *end = cell + s->cells.length / sizeof *cell; cell < end;) {
        const size_t row = cell->row;
        for (size_t column = s->leftmost; column <= s->rightmost; column++) {
            const bool present = cell < end && cell->row == row && cell->column == column;
            tw_grid_keep_cell(grid, present ? cell++->text : "");
        }
        TW_TRY(tw_grid_check(grid, error));
        tw_grid_end_line(grid, row);
    }
    return TW_OK;
}

static tw_status read_sheet(tw_archive *archive, tw_budget *texts, const char *sheet, tw_grid *grid,
                            tw_names *other_sheets, tw_warnings *warnings, tw_error *error) {
    tw_workbook book;
    TW_TRY(tw_workbook_read(archive, sheet, &book, warnings, error));
    *other_sheets = book.other_sheets;
    sheet_reader s = {.book = &book, .arena = grid->arena, .texts = texts, .leftmost = LAST_COLUMN};
    tw_status status =
        tw_archive_visit(archive, book.sheet_path, (tw_xml_visitor){on_open, on_close}, &s, error);
    if (status == TW_OK)
        status = fill_grid(&s, grid, error);
    tw_warn_listing(warnings, "merged_cells",
                    "merged cells have their value in the first cell alone, and the rest are empty",
                    &s.merged);
    tw_warn_listing(
        warnings, "formula_without_value",
        "the formulas of these cells were never calculated, so no model takes the 0 that stands for "
        "them; open the workbook, recalculate it and save it again",
        &s.uncalculated);
    free(s.array_ends);
    tw_bytes_free(&s.cells);
    tw_bytes_free(&s.rich.text);
    return status;
}

tw_status tw_xlsx_read(tw_text body, const char *sheet, tw_budget *budget, tw_grid *grid,
                       tw_names *other_sheets, tw_warnings *warnings, tw_error *error) {
    if (*body.data != 'P')
        return TW_FAIL(
            error, TW_UNREADABLE, "unsupported_format",
            "the body is an old xls workbook, or one with a password; save the table as xlsx or CSV");
    tw_archive archive;
    TW_TRY(tw_archive_open(body, budget, &archive, error));
    tw_budget texts = *budget;
    const tw_status status = read_sheet(&archive, &texts, sheet, grid, other_sheets, warnings, error);
    budget->spent = texts.spent > budget->spent ? texts.spent : budget->spent;
    tw_archive_close(&archive);
    return status;
}
