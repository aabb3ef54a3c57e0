#include "server/formats/upload.h"

#include <string.h>

#include "server/formats/grid.h"
#include "server/formats/spellings.h"
#include "server/formats/values.h"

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

tw_status tw_upload_read(tw_text body, const cJSON *options, tw_table *table, tw_warnings *warnings,
                         tw_error *error) {
    tw_arena *arena = warnings->arena;
    char delimiter = mark_named(tw_get_text(options, "delimiter"));
    TW_TRY(tw_text_decode(body, arena, &body, warnings, error));
    if (looks_like_json(body.data)) {
        cJSON *rows = NULL;
        TW_TRY(tw_json_parse(body, &rows, error));
        TW_TRY(tw_table_from_json(rows, arena, table, error));
    } else {
        tw_grid grid = {.arena = arena};
        tw_status status = tw_csv_read(body, &delimiter, &grid, error);
        if (status == TW_OK)
            status = tw_grid_to_table(&grid, table, warnings, error);
        tw_grid_free(&grid);
        TW_TRY(status);
    }
    tw_date_order order = tw_text_is(options, "dates", "dmy") ? TW_DAY_FIRST : TW_ORDER_UNKNOWN;
    order = tw_text_is(options, "dates", "mdy") ? TW_MONTH_FIRST : order;
    blank_out_all(table, tw_get(options, "missing"));
    TW_TRY(tw_standardise_dates(table, order, warnings, error));
    TW_TRY(tw_standardise_numbers(table, mark_named(tw_get_text(options, "decimal")), delimiter == ';',
                                  warnings, error));
    blank_out_all(table, tw_get(options, "missing")); /* again, for -999,0 */
    return TW_OK;
}
