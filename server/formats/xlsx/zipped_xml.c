#include "server/formats/xlsx/zipped_xml.h"

#include <expat.h>
#include <string.h>
#include <zip.h>

enum {
    /* Expat scans an unfinished tag again with each piece, so small pieces would make a long tag quadratic.
     */
    READ_AT_ONCE = 1 << 20,
    DEEPEST = 64
};

typedef struct {
    XML_Parser parser;
    tw_xml_visitor visitor;
    void *context;
    tw_bytes text;
    size_t depth;
    tw_status status;
    tw_error *error;
} visit;

static const char *local_name(const char *name) {
    const char *colon = strrchr(name, ':');
    return colon ? colon + 1 : name;
}

const char *tw_xml_attribute(const char **attributes, const char *name) {
    for (; *attributes; attributes += 2)
        if (strcmp(local_name(attributes[0]), name) == 0)
            return attributes[1];
    return "";
}

static void after_tag(visit *v) {
    v->text.length = 0;
    if (v->status != TW_OK)
        XML_StopParser(v->parser, XML_FALSE);
}

static void on_open(void *context, const char *name, const char **attributes) {
    visit *v = context;
    if (++v->depth > DEEPEST)
        v->status = TW_BAD_WORKBOOK(v->error, "the workbook's XML is nested more than %d deep", DEEPEST);
    if (v->status == TW_OK && v->visitor.open)
        v->status = v->visitor.open(v->context, local_name(name), attributes, v->error);
    after_tag(v);
}

static void on_close(void *context, const char *name) {
    visit *v = context;
    v->depth--;
    if (v->text.failed)
        v->status = TW_OUT_OF_MEMORY(v->error);
    if (v->status == TW_OK && v->visitor.close)
        v->status =
            v->visitor.close(v->context, local_name(name), v->text.length > 0 ? v->text.data : "", v->error);
    after_tag(v);
}

static void on_text(void *context, const char *text, int length) {
    tw_bytes_append(&((visit *)context)->text, text, (size_t)length);
}

/* No workbook has one, and without one there are no entities to expand or fetch. */
static void on_document_type(void *context, const char *name, const char *system, const char *public,
                             int has_subset) {
    (void)name;
    (void)system;
    (void)public;
    (void)has_subset;
    visit *v = context;
    v->status = TW_BAD_WORKBOOK(v->error, "the workbook's XML declares a document type, which xlsx forbids");
    after_tag(v);
}

static tw_status parse(tw_archive *archive, zip_file_t *file, const char *path, visit *v, tw_error *error) {
    XML_SetUserData(v->parser, v);
    XML_SetElementHandler(v->parser, on_open, on_close);
    XML_SetCharacterDataHandler(v->parser, on_text);
    XML_SetStartDoctypeDeclHandler(v->parser, on_document_type);
    for (zip_int64_t length = 1; length > 0;) {
        const int room = archive->budget->most < READ_AT_ONCE ? (int)archive->budget->most : READ_AT_ONCE;
        void *buffer = XML_GetBuffer(v->parser, room);
        if (!buffer)
            return TW_OUT_OF_MEMORY(error);
        length = zip_fread(file, buffer, (zip_uint64_t)room);
        if (length < 0)
            return TW_BAD_WORKBOOK(error, "the workbook is damaged: %.100s: %s", path,
                                   zip_file_strerror(file));
        TW_TRY(tw_budget_spend(archive->budget, (size_t)length, error));
        if (XML_ParseBuffer(v->parser, (int)length, length == 0) == XML_STATUS_OK)
            continue;
        TW_TRY(v->status);
        if (XML_GetErrorCode(v->parser) == XML_ERROR_NO_MEMORY)
            return TW_OUT_OF_MEMORY(error);
        return TW_BAD_WORKBOOK(error, "the workbook is damaged: %.100s: %s", path,
                               XML_ErrorString(XML_GetErrorCode(v->parser)));
    }
    return v->status;
}

tw_status tw_archive_visit(tw_archive *archive, const char *path, tw_xml_visitor visitor, void *context,
                           tw_error *error) {
    zip_file_t *file = zip_fopen(archive->zip, path, ZIP_FL_NOCASE);
    if (!file)
        return TW_BAD_WORKBOOK(error, "the workbook is damaged: %.100s: %s", path,
                               zip_strerror(archive->zip));
    visit v = {.parser = XML_ParserCreate(NULL), .visitor = visitor, .context = context, .error = error};
    const tw_status status = v.parser ? parse(archive, file, path, &v, error) : TW_OUT_OF_MEMORY(error);
    XML_ParserFree(v.parser);
    tw_bytes_free(&v.text);
    zip_fclose(file);
    return status;
}

bool tw_archive_has(const tw_archive *archive, const char *path) {
    return zip_name_locate(archive->zip, path, ZIP_FL_NOCASE) >= 0;
}

tw_status tw_archive_open(tw_text bytes, tw_budget *budget, tw_archive *archive, tw_error *error) {
    zip_error_t cause;
    zip_error_init(&cause);
    zip_source_t *source = zip_source_buffer_create(bytes.data, bytes.length, 0, &cause);
    *archive = (tw_archive){source ? zip_open_from_source(source, ZIP_RDONLY, &cause) : NULL, budget};
    tw_status status = TW_OK;
    if (!archive->zip) {
        zip_source_free(source);
        status = TW_BAD_WORKBOOK(error,
                                 "the workbook or zip archive cannot be opened (%s); with curl, send a file "
                                 "with -T or --data-binary",
                                 zip_error_strerror(&cause));
    }
    zip_error_fini(&cause);
    return status;
}

void tw_archive_close(tw_archive *archive) {
    zip_discard(archive->zip);
}
