#include <csv.h>
#include <string.h>

#include "server/formats/table/grid.h"

enum {
    SNIFFED_LINES = 60
};

/* How many of the first lines have the commonest number of this delimiter, outside quotes, if that is not 0.
 */
static size_t agreement(const char *text, char delimiter) {
    size_t counts[SNIFFED_LINES] = {0};
    size_t lines = 0;
    bool quoted = false;
    for (const char *at = text; *at && lines < SNIFFED_LINES; at++) {
        quoted ^= *at == '"';
        counts[lines] += !quoted && *at == delimiter;
        lines += !quoted && (*at == '\n' || *at == '\r') && at[1] != '\n';
    }
    size_t best = 0;
    for (size_t i = 0; i < SNIFFED_LINES; i++) {
        size_t same = 0;
        for (size_t j = 0; j < SNIFFED_LINES; j++)
            same += counts[i] > 0 && counts[j] == counts[i];
        best = same > best ? same : best;
    }
    return best;
}

/* The comma comes last, since it may be a decimal mark. */
static char detect_delimiter(const char *text) {
    char best = ',';
    size_t most = 0;
    for (const char *candidate = ";\t|,"; *candidate; candidate++) {
        const size_t lines = agreement(text, *candidate);
        if (lines > most) {
            most = lines;
            best = *candidate;
        }
    }
    return best;
}

typedef struct {
    tw_grid *grid;
    size_t line;
} reader;

static void on_cell(void *text, size_t length, void *context) {
    tw_grid_add_cell(((reader *)context)->grid, text, length);
}

static void on_line(int terminator, void *context) {
    (void)terminator;
    const reader *r = context;
    tw_grid_end_line(r->grid, r->line);
}

static int is_space(unsigned char c) {
    return c == ' ';
}

static tw_status parse(struct csv_parser *parser, tw_text text, reader *r, tw_error *error) {
    enum {
        MOST_AT_ONCE = 1 << 16
    };
    size_t record_line = 1;
    for (size_t at = 0; at < text.length;) {
        size_t length = 0;
        while (length < MOST_AT_ONCE && at + length < text.length && text.data[at + length] != '\r' &&
               text.data[at + length] != '\n')
            length++;
        const char *end = text.data + at + length;
        length += at + length < text.length;
        const size_t lines_before = r->grid->lines.length;
        if (csv_parse(parser, text.data + at, length, on_cell, on_line, r) != length)
            return csv_error(parser) == CSV_EPARSE
                       ? TW_FAIL(error, TW_UNREADABLE, "bad_quote",
                                 "line %zu has a stray quotation mark; inside a quoted cell, write it twice",
                                 r->line)
                       : TW_OUT_OF_MEMORY(error);
        TW_TRY(tw_grid_check(r->grid, error));
        r->line += *end == '\n' || (*end == '\r' && end[1] != '\n' && !(end[1] == '\r' && end[2] == '\n'));
        record_line = r->grid->lines.length > lines_before ? r->line : record_line;
        at += length;
    }
    if (csv_fini(parser, on_cell, on_line, r) != 0)
        return TW_FAIL(error, TW_UNREADABLE, "bad_quote",
                       "a quotation mark on or after line %zu is never closed", record_line);
    return TW_OK;
}

tw_status tw_csv_read(tw_text text, char *delimiter, tw_grid *grid, tw_error *error) {
    if (text.length > 0 &&
        text.data[text.length - 1] == '\x1a') /* the end-of-file mark of old Windows programs */
        text.length--;
    if (*delimiter == 0)
        *delimiter = detect_delimiter(text.data);
    struct csv_parser parser;
    csv_init(&parser, CSV_STRICT | CSV_STRICT_FINI);
    csv_set_delim(&parser, (unsigned char)*delimiter);
    csv_set_space_func(&parser, is_space);
    csv_set_blk_size(&parser, 1 << 16);
    reader r = {grid, 1};
    const tw_status status = parse(&parser, text, &r, error);
    csv_free(&parser);
    return status;
}
