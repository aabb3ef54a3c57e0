#include "server/formats/xlsx/book.h"

#include <stdlib.h>
#include <string.h>

#include "server/formats/names.h"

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

static tw_status on_relationship(void *context, const char *name, const char **attributes, tw_error *error) {
    reader *r = context;
    const char *type = strrchr(tw_xml_attribute(attributes, "Type"), '/');
    const char *target = tw_xml_attribute(attributes, "Target");
    if (strcmp(name, "Relationship") != 0 || !type)
        return TW_OK;
    const char *path =
        tw_arena_format(r->arena, "%.100s%s", *target == '/' ? "" : r->folder, target + (*target == '/'));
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

static tw_status on_book(void *context, const char *name, const char **attributes, tw_error *error) {
    reader *r = context;
    const char *from_1904 = tw_xml_attribute(attributes, "date1904");
    r->book->from_1904 |= strcmp(from_1904, "1") == 0 || strcmp(from_1904, "true") == 0;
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
    r->by_id = TW_NEW(r->arena, tw_cell_format, FORMAT_IDS);
    TW_CHECK_MEMORY(r->arena, error);
    for (long id = 0; id < 164; id++) /* the rest are a workbook's own */
        r->by_id[id] = tw_built_in_format(id);
    return tw_archive_visit(archive, r->styles_path, (tw_xml_visitor){on_style_open, on_style_close}, r,
                            error);
}

tw_status tw_workbook_read(tw_archive *archive, const char *sheet, tw_workbook *book, tw_warnings *warnings,
                           tw_error *error) {
    *book = (tw_workbook){0};
    reader r = {.book = book, .arena = warnings->arena, .wanted = sheet, .folder = ""};
    TW_TRY(find_sheet(archive, &r, error));
    tw_listing others = {0};
    for (size_t i = 0; !sheet && i < r.sheets.count; i++)
        if (strcmp(r.sheets.items[i], book->sheet_name) != 0)
            tw_listing_add(&others, "'%.100s'", r.sheets.items[i]);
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
