#include "server/formats/one_file.h"

#include <string.h>

#include "server/formats/table/csv_read.h"
#include "server/formats/table/ghcn.h"
#include "server/formats/table/layout.h"
#include "server/formats/table/spellings.h"
#include "server/formats/values.h"
#include "server/formats/xlsx/xlsx.h"

static char mark_named(const char *name) {
    static const char *const marks[] = {",comma", ";semicolon", "\ttab", "|pipe", ".point"};
    for (size_t i = 0; name && i < TW_COUNT(marks); i++)
        if (strcmp(marks[i] + 1, name) == 0)
            return marks[i][0];
    return 0;
}

static bool looks_like_json(const char *text) {
    text += strspn(text, " \t\r\n");
    return *text == '{' || (*text == '[' && strchr("{[]\"", text[1 + strspn(text + 1, " \t\r\n")]));
}

/* -999 also matches -999.0. */
static void blank_out(tw_table *table, const char *marker) {
    double marker_value = 0;
    const bool numeric = tw_parse_number(marker, &marker_value);
    for (size_t i = 0; i < table->rows * table->columns; i++) {
        double value = 0;
        if (strcmp(table->cells[i], marker) == 0 ||
            (numeric && *table->cells[i] == *marker && tw_parse_number(table->cells[i], &value) &&
             value == marker_value))
            table->cells[i] = "";
    }
}

static void blank_out_all(tw_table *table, const cJSON *markers) {
    for (const cJSON *marker = tw_first(markers); marker; marker = tw_next(markers, marker))
        blank_out(table, marker->valuestring);
}

static tw_status standardise(tw_table *table, const cJSON *options, const tw_grid *grid, bool doubt_points,
                             tw_file_notes *notes, tw_warnings *warnings, tw_error *error) {
    tw_date_order order = tw_text_is(options, "dates", "dmy") ? TW_DAY_FIRST : TW_ORDER_UNKNOWN;
    order = tw_text_is(options, "dates", "mdy") ? TW_MONTH_FIRST : order;
    order = tw_text_is(options, "dates", "ymd") ? TW_YEAR_FIRST : order;
    blank_out_all(table, tw_get(options, "missing"));
    TW_TRY(tw_standardise_dates(table, order,
                                tw_get(options, "century") ? (int)tw_get_number(options, "century") : 0,
                                warnings, error));
    const char *decimal = tw_get_text(options, "decimal");
    return tw_standardise_numbers(table, mark_named(!decimal && grid->has_points ? "point" : decimal),
                                  doubt_points, &notes->decimals, warnings, error);
}

static tw_status refuse_option(const cJSON *options, const char *option, const char *format,
                               tw_error *error) {
    if (tw_get(options, option))
        return TW_FAIL(error, TW_INVALID, "conflicting_fields", "parameter '%s' does not apply to %s", option,
                       format);
    return TW_OK;
}

static tw_status read_text(tw_text body, const cJSON *options, tw_grid *grid, tw_table *table,
                           tw_file_notes *notes, tw_warnings *warnings, tw_error *error) {
    char delimiter = mark_named(tw_get_text(options, "delimiter"));
    const char *encoding = tw_get_text(options, "encoding");
    TW_TRY(refuse_option(options, "sheet", "a body that is not a workbook", error));
    TW_TRY(encoding ? tw_text_decode_as(encoding, body, &body, warnings, error)
                    : tw_text_decode(body, grid->arena, &body, warnings, error));
    if (looks_like_json(body.data)) {
        cJSON *rows = NULL;
        TW_TRY(refuse_option(options, "header_row", "JSON", error));
        TW_TRY(refuse_option(options, "comment", "JSON", error));
        TW_TRY(tw_json_parse(body, &rows, error));
        TW_TRY(tw_table_from_json(rows, grid->arena, table, error));
    } else if (tw_is_ghcn_months(body)) {
        return tw_ghcn_read_months(body, table, warnings, error);
    } else {
        TW_TRY(tw_csv_read(body, &delimiter, grid, table, warnings, error));
    }
    return standardise(table, options, grid, delimiter == ';', notes, warnings, error);
}

/* Only cells of text have a spelling to settle. The number 1.234 must not become 1234 because a text cell
 * shows a decimal comma. Nothing shows in which country such text was typed, so its points are in doubt. */
static tw_status read_workbook(tw_text body, const cJSON *options, tw_budget *budget, tw_grid *grid,
                               tw_table *table, tw_file_notes *notes, tw_warnings *warnings,
                               tw_error *error) {
    TW_TRY(refuse_option(options, "encoding", "a workbook", error));
    TW_TRY(refuse_option(options, "delimiter", "a workbook", error));
    TW_TRY(tw_xlsx_read(body, tw_get_text(options, "sheet"), budget, grid, &notes->other_sheets, warnings,
                        error));
    TW_TRY(tw_grid_to_table(grid, table, warnings, error));
    tw_grid_free(grid);
    tw_table texts;
    TW_TRY(tw_table_new(table->rows, table->columns, grid->arena, &texts, error));
    texts.names = table->names;
    for (size_t i = 0; i < table->rows * table->columns; i++)
        texts.cells[i] = tw_xlsx_is_typed(table->cells[i]) ? "" : table->cells[i];
    TW_TRY(standardise(&texts, options, grid, true, notes, warnings, error));
    for (size_t i = 0; i < table->rows * table->columns; i++)
        table->cells[i] = tw_xlsx_is_typed(table->cells[i]) ? table->cells[i] : texts.cells[i];
    return TW_OK;
}

tw_status tw_file_read(tw_text bytes, const cJSON *options, tw_budget *budget, tw_table *table,
                       tw_file_notes *notes, tw_warnings *warnings, tw_error *error) {
    const double header_row = tw_get_number(options, "header_row");
    tw_grid grid = {.arena = warnings->arena,
                    .header_row = header_row > 0 ? (size_t)header_row : 0,
                    .headless = header_row == 0,
                    .comment = tw_get_text(options, "comment")};
    const tw_status status = tw_is_workbook(bytes)
                                 ? read_workbook(bytes, options, budget, &grid, table, notes, warnings, error)
                                 : read_text(bytes, options, &grid, table, notes, warnings, error);
    tw_grid_free(&grid);
    TW_TRY(status);
    blank_out_all(table, tw_get(options, "missing")); /* again, for -999,0 */
    tw_warn_of_total_row(table, warnings);
    return TW_OK;
}
