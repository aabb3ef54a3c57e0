#include "server/formats/files.h"

#include <fnmatch.h>
#include <string.h>
#include <zip.h>

#include "server/formats/xlsx/zipped_xml.h"

enum {
    READ_AT_ONCE = 1 << 16,
    DEEPEST = 2
};

typedef struct {
    const tw_file_visitor *visitor;
    size_t taken;
    tw_listing skipped;
} walk;

static tw_status visit(walk *w, tw_file file, int depth, tw_error *error);

const char *tw_base_name(const char *path) {
    const char *base = path;
    for (; *path; path++)
        base = *path == '/' || *path == '\\' ? path + 1 : base;
    return base;
}

static bool is_wanted(const walk *w, const char *name) {
    const char *pattern = w->visitor->pattern;
    return !pattern || fnmatch(pattern, name, FNM_CASEFOLD) == 0 ||
           fnmatch(pattern, tw_base_name(name), FNM_CASEFOLD) == 0;
}

/* Folders, and what a desktop leaves in them. */
static bool is_clutter(const char *path) {
    const char *base = tw_base_name(path);
    return *base == '\0' || *base == '.' || strncmp(path, "__MACOSX/", 9) == 0 ||
           strcmp(base, "Thumbs.db") == 0;
}

static bool is_named_zip(const char *name) {
    return strlen(name) > 4 && strcasecmp(name + strlen(name) - 4, ".zip") == 0;
}

static tw_status damaged(const char *name, const char *cause, tw_error *error) {
    return TW_FAIL(error, TW_UNREADABLE, "bad_zip", "file '%.200s' of the zip archive cannot be read: %s",
                   name, cause);
}

/* What an archive says of a file's size is not believed. */
static tw_status inflate_member(zip_file_t *member, const char *name, tw_budget *budget, tw_bytes *bytes,
                                tw_error *error) {
    for (zip_int64_t length = 1; length > 0;) {
        if (!tw_bytes_reserve(bytes, READ_AT_ONCE))
            return TW_OUT_OF_MEMORY(error);
        length = zip_fread(member, bytes->data + bytes->length, READ_AT_ONCE);
        if (length < 0)
            return damaged(name, zip_file_strerror(member), error);
        bytes->length += (size_t)length;
        bytes->data[bytes->length] = '\0';
        TW_TRY(tw_budget_spend(budget, (size_t)length, error));
    }
    return tw_gunzip_if_needed(bytes, budget, error);
}

static tw_status visit_member(walk *w, zip_t *zip, zip_uint64_t index, int depth, tw_error *error) {
    const char *path = zip_get_name(zip, index, 0);
    if (!path)
        return damaged("", zip_strerror(zip), error);
    if (is_clutter(path))
        return TW_OK;
    const char *name = tw_arena_format(w->visitor->warnings->arena, "%s", path);
    if (!is_named_zip(name) && !is_wanted(w, name))
        return visit(w, (tw_file){name, {"", 0}}, depth, error);
    zip_file_t *member = zip_fopen_index(zip, index, 0);
    if (!member)
        return damaged(name, zip_strerror(zip), error);
    tw_bytes bytes = {0};
    tw_status status = inflate_member(member, name, w->visitor->budget, &bytes, error);
    zip_fclose(member);
    if (status == TW_OK)
        status = visit(w, (tw_file){name, {bytes.data, bytes.length}}, depth, error);
    tw_bytes_free(&bytes);
    return status;
}

static tw_status visit_members(walk *w, const tw_archive *archive, int depth, tw_error *error) {
    if (depth > DEEPEST)
        return TW_FAIL(error, TW_UNREADABLE, "bad_zip", "zip archives are nested more than %d deep", DEEPEST);
    for (zip_int64_t index = 0; index < zip_get_num_entries(archive->zip, 0); index++)
        TW_TRY(visit_member(w, archive->zip, (zip_uint64_t)index, depth, error));
    return TW_OK;
}

static tw_status take(walk *w, tw_file file, int depth, tw_error *error) {
    if (file.name && !is_wanted(w, file.name)) {
        tw_listing_add(&w->skipped, "'%.100s'", file.name);
        return TW_OK;
    }
    if (!file.name && w->visitor->pattern)
        return TW_FAIL(error, TW_INVALID, "conflicting_fields",
                       "parameter 'files' chooses by name from a form or a zip, and this file has no name");
    if (++w->taken > TW_MOST_FILES)
        return TW_FAIL(error, TW_TOO_LARGE, "too_many_files", "the body holds more than %d files",
                       TW_MOST_FILES);
    const tw_status status = w->visitor->take(w->visitor->context, file, error);
    if (depth > 0 && (status == TW_UNREADABLE || status == TW_INVALID))
        tw_error_context(error,
                         "in the zip archive, from which ?files= can choose by a pattern such as TG_*");
    return status;
}

/* A workbook is a zip archive too, and so are the documents of other office programs. */
static tw_status visit(walk *w, tw_file file, int depth, tw_error *error) {
    if (file.bytes.length < 4 || memcmp(file.bytes.data, "PK\3\4", 4) != 0)
        return take(w, file, depth, error);
    tw_archive archive;
    TW_TRY(tw_archive_open(file.bytes, w->visitor->budget, &archive, error));
    const bool document = tw_archive_has(&archive, "_rels/.rels") || tw_archive_has(&archive, "mimetype");
    const tw_status status = document ? TW_OK : visit_members(w, &archive, depth + 1, error);
    tw_archive_close(&archive);
    return document ? take(w, file, depth, error) : status;
}

tw_status tw_visit_files(tw_text body, const tw_file_visitor *visitor, tw_error *error) {
    walk w = {.visitor = visitor};
    tw_file file;
    for (size_t at = 0; tw_next_file(body, &at, &file);)
        TW_TRY(visit(&w, file, 0, error));
    if (w.taken == 0 && w.skipped.count > 0)
        return TW_FAIL(error, TW_INVALID, "no_files",
                       "parameter 'files' is '%.100s', which matches none of %s", visitor->pattern,
                       tw_listing_text(&w.skipped));
    if (w.taken == 0)
        return TW_FAIL(error, TW_INVALID, "no_files", "the body holds no file");
    tw_warn_listing(visitor->warnings, "files_skipped", "these files do not match 'files', and were skipped",
                    &w.skipped);
    return TW_OK;
}
