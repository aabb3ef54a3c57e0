#include "server/formats/table/csv_read.h"

#include <csv.h>
#include <string.h>

#include "server/formats/table/layout.h"

enum {
    SNIFFED_LINES = 60,
    MOST_AT_ONCE = 1 << 16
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

/* With its line break. */
static tw_text line_from(tw_text text, size_t at) {
    size_t length = strcspn(text.data + at, "\r\n");
    const char *end = text.data + at + length;
    if (strncmp(end, "\r\r\n", 3) == 0)
        length += 3;
    else
        length += strncmp(end, "\r\n", 2) == 0 ? 2 : *end != '\0';
    return (tw_text){text.data + at, length < text.length - at ? length : text.length - at};
}

/* Whether the sender has said that the line is not part of the table. */
static bool is_set_aside(const tw_grid *grid, tw_text line, size_t number) {
    return number < grid->header_row ||
           (grid->comment && number != grid->header_row &&
            strncmp(line.data + strspn(line.data, " "), grid->comment, strlen(grid->comment)) == 0);
}

/* Comments say nothing of the delimiter, but a header may begin with # too. */
static const char *past_comments(tw_text text, const tw_grid *grid) {
    const char *marked = NULL;
    for (size_t at = 0, number = 1; at < text.length; number++) {
        const tw_text line = line_from(text, at);
        const bool set_aside = is_set_aside(grid, line, number);
        if (number == grid->header_row || !(set_aside || strchr("#\r\n", *line.data)))
            return marked ? marked : line.data;
        marked = *line.data == '#' && !set_aside ? line.data : marked;
        at += line.length;
    }
    return text.data;
}

typedef struct {
    struct csv_parser parser;
    char delimiter;
    tw_grid *grid;
    size_t record_start, record_line; /* where the record that is being read began */
    bool between_records;
} reader;

static void on_cell(void *text, size_t length, void *context) {
    tw_grid_add_cell(((reader *)context)->grid, text, length);
}

static void on_line(int terminator, void *context) {
    (void)terminator;
    reader *r = context;
    tw_grid_end_line(r->grid, r->record_line);
    r->between_records = true;
}

static int is_space(unsigned char c) {
    return c == ' ';
}

static void start_parser(reader *r) {
    csv_init(&r->parser, CSV_STRICT | CSV_STRICT_FINI | CSV_REPALL_NL);
    csv_set_delim(&r->parser, (unsigned char)r->delimiter);
    csv_set_space_func(&r->parser, is_space);
    csv_set_blk_size(&r->parser, MOST_AT_ONCE);
    r->between_records = true;
}

/* In pieces, so that the limits hold within one long line. */
static tw_status feed(reader *r, tw_text line, bool *flawed, tw_error *error) {
    r->between_records = false;
    for (size_t at = 0; at < line.length && !*flawed; at += MOST_AT_ONCE) {
        const size_t length = line.length - at < MOST_AT_ONCE ? line.length - at : MOST_AT_ONCE;
        *flawed = csv_parse(&r->parser, line.data + at, length, on_cell, on_line, r) != length;
        if (*flawed && csv_error(&r->parser) != CSV_EPARSE)
            return TW_OUT_OF_MEMORY(error);
        TW_TRY(tw_grid_check(r->grid, error));
    }
    return TW_OK;
}

/* After a stray quotation mark, reading starts again below the first line of its record. */
static tw_status parse(reader *r, tw_text text, tw_error *error) {
    for (size_t at = 0, number = 1; at < text.length; number++) {
        tw_text line = line_from(text, at);
        bool flawed = false;
        if (r->between_records) {
            r->record_start = at;
            r->record_line = number;
        }
        if (r->between_records && is_set_aside(r->grid, line, number))
            tw_grid_whole_line(r->grid, line, number, 0);
        else
            TW_TRY(feed(r, line, &flawed, error));
        const bool unclosed =
            !flawed && at + line.length == text.length && csv_fini(&r->parser, on_cell, on_line, r) != 0;
        if (flawed || unclosed) {
            at = r->record_start;
            line = line_from(text, at);
            tw_grid_whole_line(r->grid, line, r->record_line, unclosed ? TW_NEVER_CLOSED : number);
            number = r->record_line;
            csv_free(&r->parser);
            start_parser(r);
        }
        TW_TRY(tw_grid_check(r->grid, error));
        at += line.length;
    }
    return TW_OK;
}

static tw_status read_with(char delimiter, tw_text text, tw_grid *grid, tw_table *table,
                           tw_warnings *warnings, tw_error *error) {
    reader r = {.delimiter = delimiter, .grid = grid};
    start_parser(&r);
    tw_status status = parse(&r, text, error);
    csv_free(&r.parser);
    if (status == TW_OK)
        status = tw_grid_to_table(grid, table, warnings, error);
    tw_grid_free(grid);
    return status;
}

static bool last_line_has(tw_text text, char delimiter) {
    size_t at = text.length;
    while (at > 0 && strchr("\r\n", text.data[at - 1]))
        at--;
    for (; at > 0 && !strchr("\r\n", text.data[at - 1]); at--)
        if (text.data[at - 1] == delimiter)
            return true;
    return false;
}

/* Long prose hides the table from detect_delimiter. Returns another delimiter with which the text has a
 * header and several columns, or 0. */
static char other_delimiter(tw_text text, char tried, const tw_grid *model, bool *out_of_memory) {
    for (const char *candidate = ";\t|,"; *candidate; candidate++) {
        if (*candidate == tried || !last_line_has(text, *candidate))
            continue;
        tw_arena scratch = {0};
        tw_grid grid = *model;
        tw_table table = {0};
        tw_error error;
        grid.arena = &scratch;
        const tw_status status =
            read_with(*candidate, text, &grid, &table, &(tw_warnings){.arena = &scratch}, &error);
        const bool found = status == TW_OK && table.columns > 1 && table.rows > 1;
        *out_of_memory |= status == TW_NO_MEMORY;
        tw_arena_free(&scratch);
        if (found)
            return *candidate;
    }
    return 0;
}

tw_status tw_csv_read(tw_text text, char *delimiter, tw_grid *grid, tw_table *table, tw_warnings *warnings,
                      tw_error *error) {
    if (text.length > 0 &&
        text.data[text.length - 1] == '\x1a') /* the end-of-file mark of old Windows programs */
        text.length--;
    const bool given = *delimiter != 0;
    const size_t earlier_warnings = warnings->count;
    if (!given)
        *delimiter = detect_delimiter(past_comments(text, grid));
    const tw_status status = read_with(*delimiter, text, grid, table, warnings, error);
    const bool one_column = status == TW_OK && table->columns == 1 && !last_line_has(text, *delimiter);
    if (given || !(one_column || status == TW_UNREADABLE))
        return status;
    bool out_of_memory = false;
    const char other = other_delimiter(text, *delimiter, grid, &out_of_memory);
    if (!other)
        return out_of_memory ? TW_OUT_OF_MEMORY(error) : status;
    *delimiter = other;
    warnings->count = earlier_warnings;
    return read_with(other, text, grid, table, warnings, error);
}
