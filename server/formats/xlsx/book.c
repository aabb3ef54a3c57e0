#include "server/formats/xlsx/book.h"

#include <stdlib.h>
#include <string.h>

enum {
    FORMAT_IDS = 1 << 16
};

typedef struct {
    tw_workbook *book;
    tw_arena *arena;
    const char *wanted;
    tw_names sheets;
    const char *sheet_id;
    const char *folder; /* of the part whose relationships are being read, with its slash */
    const char *book_path, *strings_path, *styles_path;
    bool like_xlsxwriter;
    tw_rich_text rich;
    tw_cell_format *by_id;
    enum {
        ELSEWHERE,
        IN_FORMATS,
        IN_CELL_STYLES
    } place;
} reader;

void tw_rich_text_open(tw_rich_text *rich, const char *element) {
    rich->phonetic |= strcmp(element, "rPh") == 0;
}

void tw_rich_text_close(tw_rich_text *rich, const char *element, const char *text) {
    rich->phonetic &= strcmp(element, "rPh") != 0;
    if (strcmp(element, "t") == 0 && !rich->phonetic)
        tw_bytes_text(&rich->text, text);
}

const char *tw_rich_text_take(tw_rich_text *rich, tw_arena *arena) {
    const char *cell = rich->text.length > 0 ? tw_text_cell(rich->text.data, arena) : "";
    arena->failed |= rich->text.failed;
    rich->text.length = 0;
    return cell;
}

/* A target may hold . and .., which the archive's own paths do not. */
static const char *resolved(const char *folder, const char *target, tw_arena *arena) {
    const char *path = tw_arena_format(arena, "%.100s%s", *target == '/' ? "" : folder, target);
    char *out = TW_NEW(arena, char, strlen(path) + 2);
    size_t length = 0;
    for (; out && *path; path += *path == '/') {
        const size_t piece = strcspn(path, "/");
        if (piece == 2 && strncmp(path, "..", 2) == 0) {
            length -= length > 0;
            while (length > 0 && out[length - 1] != '/')
                length--;
        } else if (piece > 1 || (piece == 1 && *path != '.')) {
            memcpy(out + length, path, piece);
            length += piece;
            out[length++] = '/';
        }
        path += piece;
    }
    return tw_arena_format(arena, "%.*s", length > 0 ? (int)length - 1 : 0, out ? out : "");
}

static tw_status on_relationship(void *context, const char *name, const char **attributes, tw_error *error) {
    reader *r = context;
    const char *type = strrchr(tw_xml_attribute(attributes, "Type"), '/');
    const char *target = tw_xml_attribute(attributes, "Target");
    if (strcmp(name, "Relationship") != 0 || !type)
        return TW_OK;
    const char *path = resolved(r->folder, target, r->arena);
    if (strcmp(type, "/officeDocument") == 0)
        r->book_path = path;
    else if (strcmp(type, "/sharedStrings") == 0)
        r->strings_path = path;
    else if (strcmp(type, "/styles") == 0)
        r->styles_path = path;
    else if (r->sheet_id && strcmp(tw_xml_attribute(attributes, "Id"), r->sheet_id) == 0)
        r->book->sheet_path = path;
    TW_CHECK_MEMORY(r->arena, error);
    return TW_OK;
}

static bool is_set(const char **attributes, const char *name) {
    const char *value = tw_xml_attribute(attributes, name);
    return strcmp(value, "1") == 0 || strcmp(value, "true") == 0;
}

/* XlsxWriter passes for the first build of Excel 2007, which would not ask for a full calculation. */
static void note_settings(reader *r, const char *name, const char **attributes) {
    tw_workbook *book = r->book;
    if (strcmp(name, "fileVersion") == 0) {
        r->like_xlsxwriter = strcmp(tw_xml_attribute(attributes, "rupBuild"), "4505") == 0;
        book->days =
            strcmp(tw_xml_attribute(attributes, "appName"), "Calc") == 0 ? TW_DAYS_OF_CALC : book->days;
    }
    if (is_set(attributes, "date1904"))
        book->days = TW_DAYS_FROM_1904;
    book->uncalculated |= is_set(attributes, "fullCalcOnLoad");
    if (book->uncalculated && r->like_xlsxwriter && book->days == TW_DAYS_OF_EXCEL)
        book->days = TW_DAYS_OF_XLSXWRITER;
}

static tw_status on_book(void *context, const char *name, const char **attributes, tw_error *error) {
    reader *r = context;
    note_settings(r, name, attributes);
    if (strcmp(name, "sheet") != 0)
        return TW_OK;
    const char *sheet = tw_arena_format(r->arena, "%s", tw_xml_attribute(attributes, "name"));
    const bool hidden = strcasestr(tw_xml_attribute(attributes, "state"), "hidden");
    tw_names_add(&r->sheets, sheet, r->arena);
    if (!r->sheet_id && (r->wanted ? strcasecmp(sheet, r->wanted) == 0 : !hidden)) {
        r->book->sheet_name = sheet;
        r->sheet_id = tw_arena_format(r->arena, "%s", tw_xml_attribute(attributes, "id"));
    }
    TW_CHECK_MEMORY(r->arena, error);
    if (r->sheets.count > 10000)
        return TW_BAD_WORKBOOK(error, "the workbook has more than 10000 sheets");
    return TW_OK;
}

static tw_status on_string_open(void *context, const char *name, const char **attributes, tw_error *error) {
    (void)attributes;
    (void)error;
    tw_rich_text_open(&((reader *)context)->rich, name);
    return TW_OK;
}

static tw_status on_string_close(void *context, const char *name, const char *text, tw_error *error) {
    reader *r = context;
    tw_workbook *book = r->book;
    tw_rich_text_close(&r->rich, name, text);
    if (strcmp(name, "si") != 0)
        return TW_OK;
    book->strings = tw_arena_grow(r->arena, book->strings, book->string_count, sizeof *book->strings);
    TW_CHECK_MEMORY(r->arena, error);
    book->strings[book->string_count++] = tw_rich_text_take(&r->rich, r->arena);
    TW_CHECK_MEMORY(r->arena, error);
    return TW_OK;
}

/* The same elements stand in other lists too, such as that of conditional formats. */
static tw_status on_style_open(void *context, const char *name, const char **attributes, tw_error *error) {
    reader *r = context;
    tw_workbook *book = r->book;
    const unsigned long id = strtoul(tw_xml_attribute(attributes, "numFmtId"), NULL, 10);
    if (strcmp(name, "numFmts") == 0 || strcmp(name, "cellXfs") == 0)
        r->place = *name == 'n' ? IN_FORMATS : IN_CELL_STYLES;
    if (r->place != ELSEWHERE && id >= FORMAT_IDS)
        return TW_BAD_WORKBOOK(error, "the workbook is damaged: it has a number format %lu", id);
    if (r->place == IN_FORMATS && strcmp(name, "numFmt") == 0)
        r->by_id[id] = tw_custom_format(tw_xml_attribute(attributes, "formatCode"));
    if (r->place == IN_CELL_STYLES && strcmp(name, "xf") == 0) {
        book->formats = tw_arena_grow(r->arena, book->formats, book->format_count, sizeof *book->formats);
        TW_CHECK_MEMORY(r->arena, error);
        book->formats[book->format_count++] = r->by_id[id];
    }
    return TW_OK;
}

static tw_status on_style_close(void *context, const char *name, const char *text, tw_error *error) {
    (void)text;
    (void)error;
    if (strcmp(name, "numFmts") == 0 || strcmp(name, "cellXfs") == 0)
        ((reader *)context)->place = ELSEWHERE;
    return TW_OK;
}

static tw_status find_sheet(tw_archive *archive, reader *r, tw_error *error) {
    const tw_xml_visitor relationships = {.open = on_relationship};
    if (tw_archive_has(archive, "_rels/.rels"))
        TW_TRY(tw_archive_visit(archive, "_rels/.rels", relationships, r, error));
    if (r->book_path && !strstr(r->book_path, ".bin"))
        TW_TRY(tw_archive_visit(archive, r->book_path, (tw_xml_visitor){.open = on_book}, r, error));
    if (!r->book_path || r->sheets.count == 0)
        return TW_FAIL(error, TW_UNREADABLE, "unsupported_format",
                       "the body is a zip archive, but not an xlsx workbook; save the table as xlsx or CSV");
    if (!r->sheet_id)
        return TW_FAIL(error, TW_INVALID, "unknown_sheet", "the workbook has no %s; %s",
                       r->wanted ? tw_arena_format(r->arena, "sheet named '%.100s'", r->wanted)
                                 : "visible sheet, so name one with ?sheet=",
                       tw_suggest(r->sheets.items, r->sheets.count, r->wanted ? r->wanted : "", r->arena));
    const char *file = strrchr(r->book_path, '/') ? strrchr(r->book_path, '/') + 1 : r->book_path;
    r->folder = tw_arena_format(r->arena, "%.*s", (int)(file - r->book_path), r->book_path);
    TW_TRY(tw_archive_visit(archive, tw_arena_format(r->arena, "%s_rels/%s.rels", r->folder, file),
                            relationships, r, error));
    if (!r->book->sheet_path)
        return TW_BAD_WORKBOOK(error, "the workbook is damaged: sheet '%.100s' has no content",
                               r->book->sheet_name);
    return TW_OK;
}

static tw_status read_styles(tw_archive *archive, reader *r, tw_error *error) {
    r->by_id = calloc(FORMAT_IDS, sizeof *r->by_id); /* too large to keep for each of many workbooks */
    if (!r->by_id)
        return TW_OUT_OF_MEMORY(error);
    for (long id = 0; id < 164; id++) /* the rest are a workbook's own */
        r->by_id[id] = tw_built_in_format(id);
    const tw_status status =
        tw_archive_visit(archive, r->styles_path, (tw_xml_visitor){on_style_open, on_style_close}, r, error);
    free(r->by_id);
    return status;
}

tw_status tw_workbook_read(tw_archive *archive, const char *sheet, tw_workbook *book, tw_warnings *warnings,
                           tw_error *error) {
    *book = (tw_workbook){0};
    reader r = {.book = book, .arena = warnings->arena, .wanted = sheet, .folder = ""};
    TW_TRY(find_sheet(archive, &r, error));
    tw_listing others = {0};
    for (size_t i = 0; i < r.sheets.count; i++) {
        if (strcmp(r.sheets.items[i], book->sheet_name) == 0)
            continue;
        tw_names_add(&book->other_sheets, r.sheets.items[i], r.arena);
        if (!sheet)
            tw_listing_add(&others, "'%.100s'", r.sheets.items[i]);
    }
    tw_warn_listing(warnings, "other_sheets",
                    tw_arena_format(r.arena, "only sheet '%.100s' was read; ?sheet= chooses among the others",
                                    book->sheet_name),
                    &others);
    if (r.styles_path)
        TW_TRY(read_styles(archive, &r, error));
    if (!r.strings_path || !tw_archive_has(archive, r.strings_path))
        return TW_OK;
    const tw_status status = tw_archive_visit(archive, r.strings_path,
                                              (tw_xml_visitor){on_string_open, on_string_close}, &r, error);
    tw_bytes_free(&r.rich.text);
    return status;
}
