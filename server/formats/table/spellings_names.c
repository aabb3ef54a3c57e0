#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <unicase.h>

#include "server/formats/names.h"
#include "server/formats/table/spellings.h"

/* A column with more distinct values holds notes or event numbers: no model has that many sites. */
enum {
    MOST_NAMES = 200000,
    LONGEST_NAME = 200
};

typedef struct {
    const char *spelling; /* the first that was met */
    size_t row;
    bool told;
} name;

/* One spelling for all that differ only in letter case, normal form, width or kind of space. NULL when memory
 * runs out. */
static char *folded(const char *text, char *buffer, size_t room) {
    size_t length = 0;
    for (; text[length] && isascii(text[length]); length++)
        buffer[length] = (char)tolower((unsigned char)text[length]);
    if (text[length]) {
        length = room - 1;
        uint8_t *result =
            u8_casefold((const uint8_t *)text, strlen(text), NULL, UNINORM_NFKC, (uint8_t *)buffer, &length);
        if (result != (uint8_t *)buffer) {
            free(result);
            return NULL;
        }
    }
    buffer[length] = '\0';
    return buffer;
}

static const char marks[] = " !\"#$%&'()*+,-./:;<=>?@[\\]^_`{|}~";

/* Marks stay where they have a meaning: in 1.5, 1-11 and -3, and in a list of flags such as "T,,Z". */
static void drop_marks(char *key) {
    if (*key == ',' || strchr(key, ',') != strrchr(key, ','))
        return;
    const size_t length = strlen(key);
    size_t kept = 0;
    for (size_t at = 0; at < length;) {
        const size_t run = strspn(key + at, marks);
        const bool before_digit = strspn(key + at + run, "0123456789") > 0;
        const bool in_number = before_digit && (at == 0 || strspn(key + kept - 1, "0123456789") > 0);
        const size_t step = run > 0 ? run : strcspn(key + at, marks);
        if (run == 0 || in_number || run == length) {
            memmove(key + kept, key + at, step);
            kept += step;
        }
        at += step;
    }
    key[kept] = '\0';
}

static tw_status list_twins(const tw_table *table, size_t column, const size_t *row_numbers,
                            tw_arena *scratch, tw_listing *twins, tw_error *error) {
    tw_names keys = {0};
    name *names = TW_NEW(scratch, name, table->rows < MOST_NAMES ? table->rows : MOST_NAMES);
    TW_CHECK_MEMORY(scratch, error);
    for (size_t row = 0; row < table->rows && keys.count < MOST_NAMES; row++) {
        const char *cell = tw_cell_text(table, row, column);
        char buffer[36 * LONGEST_NAME]; /* folding lengthens a text up to 3 times, and normalising 11 */
        if (strlen(cell) > LONGEST_NAME ||
            (row > 0 && strcmp(cell, tw_cell_text(table, row - 1, column)) == 0))
            continue;
        const size_t number = row_numbers ? row_numbers[row] : row + 1;
        char *key = folded(cell, buffer, sizeof buffer);
        if (!key)
            return TW_OUT_OF_MEMORY(error);
        drop_marks(key);
        const size_t known = tw_names_find(&keys, key);
        if (known == TW_ABSENT) {
            names[keys.count] = (name){cell, number, false};
            tw_names_add(&keys, tw_arena_format(scratch, "%s", key), scratch);
            TW_CHECK_MEMORY(scratch, error);
        } else if (!names[known].told && strcmp(names[known].spelling, cell) != 0) {
            names[known].told = true;
            tw_listing_add(twins, "'%s' (row %zu) and '%s' (row %zu)", names[known].spelling,
                           names[known].row, cell, number);
        }
    }
    return TW_OK;
}

tw_status tw_warn_of_similar_names_in(const tw_table *table, size_t column, const size_t *row_numbers,
                                      tw_warnings *warnings, tw_error *error) {
    tw_arena scratch = {0};
    tw_listing twins = {0};
    const tw_status status = list_twins(table, column, row_numbers, &scratch, &twins, error);
    tw_arena_free(&scratch);
    TW_TRY(status);
    if (twins.count > 0)
        tw_warn(warnings, "similar_names",
                "column '%s' has names that count as different, but differ only in letter case, in "
                "punctuation or in how an accent is stored: %s",
                table->names[column], tw_listing_text(&twins));
    TW_CHECK_MEMORY(warnings->arena, error);
    return TW_OK;
}

tw_status tw_warn_of_similar_names(const tw_table *table, tw_warnings *warnings, tw_error *error) {
    for (size_t column = 0; column < table->columns; column++)
        if (strcmp(tw_column_type(table, column, &(size_t){0}), "text") == 0)
            TW_TRY(tw_warn_of_similar_names_in(table, column, NULL, warnings, error));
    return TW_OK;
}

void tw_warn_of_total_row(const tw_table *table, tw_warnings *warnings) {
    static const char *const labels[] = {"total",  "totals", "grand total", "sum",    "summe",
                                         "gesamt", "totale", "mean",        "average"};
    const char *label = tw_cell_text(table, table->rows - 1, 0);
    const size_t length = strcspn(label, ":");
    for (size_t i = 0; table->rows > 1 && i < TW_COUNT(labels); i++)
        if (length == strlen(labels[i]) && strncasecmp(label, labels[i], length) == 0)
            tw_warn(
                warnings, "total_row",
                "the last row begins with '%.60s', and was kept as data; if it sums up the others, remove it",
                label);
}
