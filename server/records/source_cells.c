/* The cells of a source, as numbers, names and dates. */
#include <math.h>
#include <string.h>

#include "server/formats/table/amounts.h"
#include "server/formats/table/spellings.h"
#include "server/formats/values.h"
#include "server/records/source.h"

const tw_rule tw_any_number = {-1e100, 1e100, .words = "a number"};
const tw_rule tw_year_rule = {1, 9999, .required = true, .whole = true, .words = "a year"};

const tw_rule tw_amount_rule = {0, 1e30, .required = true, .words = "a number from 0 to 1e30"};
const tw_rule tw_latitude_rule = {-90, 90, .words = "a latitude from -90 to 90"};
const tw_rule tw_longitude_rule = {-180, 360, .words = "a longitude from -180 to 360"};

void tw_source_blame(const tw_source *source, size_t row, size_t column, const char *code, const char *reason,
                     tw_error *error) {
    const char *cell = tw_cell_text(&source->table, row, column);
    const bool may_skip =
        source->about[column].needed && strcmp(code, "invalid_cell") == 0 && tw_is_missing(cell);
    tw_error_set(error, TW_INVALID, code, "%s, row %zu, column '%s' is %s; %s%s", source->label,
                 tw_source_row(source, row), source->table.names[column],
                 *cell ? tw_arena_format(source->arena, "'%.100s'", cell) : "empty", reason,
                 may_skip ? "; \"skip_missing\": true leaves out such rows" : "");
}

/* Columns are met one by one, but 700 gauges must give one warning. */
static void note(const tw_source *source, size_t *index, const char *code, const char *message,
                 bool follows) {
    tw_warnings *warnings = source->warnings;
    if (*index > 0 && *index <= warnings->count) {
        warnings->items[*index - 1].message = message;
        return;
    }
    const size_t before = warnings->count;
    (follows ? tw_warn_always : tw_warn)(warnings, code, "%s", message);
    *index = warnings->count > before ? warnings->count : 0;
}

bool tw_has_only_digits(const tw_table *table, size_t column) {
    for (size_t row = 0; row < table->rows; row++) {
        const char *cell = tw_cell_text(table, row, column);
        if (cell[strspn(cell, "0123456789+-.eE")] != '\0' && !tw_is_missing(cell))
            return false;
    }
    return true;
}

/* An upload that knew the decimal mark has left no cell in doubt. */
void tw_source_read_amounts(const tw_source *source, size_t column) {
    struct tw_source_column *about = &source->about[column];
    if (about->amounts_read)
        return;
    about->amounts_read = true;
    if (!about->had_text && tw_has_only_digits(&source->table, column))
        return;
    tw_table table = source->table;
    const tw_amounts read =
        tw_read_amounts(&table, column, (tw_marks){.doubtful = source->stored}, source->arena);
    about->obstacle = read.obstacle;
    about->marks_in_doubt = read.obstacle && tw_has_only_digits(&table, column);
    if (!read.example)
        return;
    tw_listing_add(&source->notes->amounts, "'%.100s' (%s)", table.names[column], read.example);
    tw_listing columns = source->notes->amounts;
    note(source, &source->notes->amount_warning, "amounts_converted",
         tw_arena_format(source->warnings->arena, "these columns of %s were read as amounts: %s",
                         source->label, tw_listing_text(&columns)),
         false);
}

bool tw_source_holds_numbers(const tw_source *source, size_t column) {
    size_t numbers = 0;
    size_t others = 0;
    for (size_t row = 0; row < source->table.rows && 2 * numbers < source->table.rows; row++) {
        const char *cell = tw_cell_text(&source->table, row, column);
        const bool is_number = tw_parse_number(cell, &(double){0});
        numbers += is_number;
        others += !is_number && !tw_is_missing(cell);
    }
    return numbers >= others;
}

static void warn_of_codes(const tw_source *source, size_t column) {
    source->about[column].codes_sought = true;
    const tw_missing_codes codes = tw_find_missing_codes(&source->table, column);
    if (codes.count == 0)
        return;
    tw_report_codes(&source->notes->codes, &codes, source->table.names[column]);
    note(source, &source->notes->code_warning, "missing_code",
         tw_code_message(&source->notes->codes, source->label, source->warnings->arena), true);
}

static bool is_code(const tw_source *source, size_t column, double value) {
    const tw_missing_codes codes = tw_find_missing_codes(&source->table, column);
    for (size_t i = 0; i < codes.count; i++)
        if (codes.items[i].value == value)
            return true;
    return false;
}

/* What would get a request past a cell that is not the number it should be. */
static const char *way_past(const tw_source *source, size_t column, const char *cell) {
    double value = 0;
    const bool is_number = tw_parse_number(cell, &value);
    const bool has_digits = strpbrk(cell, "0123456789");
    if (tw_is_missing(cell))
        return source->about[column].needed ? "" : "; 'where' can leave out such rows";
    if (*cell == '#')
        return "; if that is the result of a formula, mend the workbook and save it again";
    if (!is_number && has_digits && source->about[column].obstacle)
        return tw_arena_format(source->arena, "; %s", source->about[column].obstacle);
    if (is_number ? is_code(source, column, value) : !has_digits)
        return tw_arena_format(source->arena,
                               "; if it stands for a missing value, upload the table with ?missing=%.40s%s",
                               cell, source->about[column].needed ? ", and add \"skip_missing\": true" : "");
    return "; 'where' can leave out such rows";
}

tw_status tw_source_number(const tw_source *source, size_t row, size_t column, const tw_rule *rule,
                           double *value, tw_error *error) {
    *value = NAN;
    if (column == TW_ABSENT)
        return TW_OK;
    const struct tw_source_column *about = &source->about[column];
    if (!about->codes_sought) {
        tw_source_read_amounts(source, column);
        warn_of_codes(source, column);
    }
    const char *cell = tw_cell_text(&source->table, row, column);
    if (!rule->required && tw_is_missing(cell))
        return TW_OK;
    const bool is_number = tw_parse_number(cell, value);
    *value = about->factor != 0 ? *value * about->factor + 0.0 : *value; /* no negative zero */
    if (about->marks_in_doubt)
        return TW_FAIL(error, TW_INVALID, "invalid_cell", "%s, column '%s': %s", source->label,
                       source->table.names[column], about->obstacle);
    if (is_number && *value >= rule->low && *value <= rule->high && (!rule->whole || *value == trunc(*value)))
        return TW_OK;
    return TW_BAD_CELL(source, row, column, "invalid_cell",
                       tw_arena_format(source->arena, "%sit must be %s%s",
                                       is_number && about->factor != 0 ? "after 'multiply', " : "",
                                       rule->words, way_past(source, column, cell)),
                       error);
}

tw_status tw_source_name(const tw_source *source, size_t row, size_t column, const char **name,
                         tw_error *error) {
    *name = column == TW_ABSENT ? NULL : tw_cell_text(&source->table, row, column);
    if (*name && (**name == '\0' || strlen(*name) > 200))
        return TW_BAD_CELL(source, row, column, "invalid_cell",
                           source->about[column].needed
                               ? "it must be a name of 1 to 200 bytes"
                               : "it must be a name of 1 to 200 bytes; null in 'columns' ignores the column",
                           error);
    return TW_OK;
}

tw_status tw_source_date(const tw_source *source, size_t row, size_t column, int parts, tw_date *date,
                         tw_error *error) {
    const char *cell = tw_cell_text(&source->table, row, column);
    const bool is_date = tw_parse_any_date(cell, date);
    if (is_date && (parts < 2 || date->month > 0) && (parts < 3 || date->day > 0))
        return TW_OK;
    const char *reason = "it must be a date, such as 2020-04-30, with all four digits of its year";
    if (is_date)
        reason = tw_arena_format(source->arena,
                                 "it must be a date with its %s; a list in 'columns' joins the parts of a "
                                 "date, as in \"date\": [\"Year\", \"Month\", \"Day\"]",
                                 parts < 3 ? "month" : "day");
    else if (tw_lacks_century(cell))
        reason = tw_arena_format(
            source->arena, "%s; upload the table with ?century=1950 for years from 1950 to 2049", reason);
    return TW_BAD_CELL(source, row, column, "invalid_cell", reason, error);
}
