#include "server/formats/upload.h"

#include <ctype.h>
#include <string.h>
#include <unistr.h>

#include "server/formats/files.h"
#include "server/formats/one_file.h"
#include "server/formats/table/codes.h"
#include "server/formats/table/join.h"
#include "server/formats/table/spellings.h"

typedef struct {
    const tw_upload *upload;
    tw_budget budget;
    tw_warnings *warnings;
    tw_piece *pieces; /* any earlier table, and then the files */
    const char **names;
    size_t count, rows, cells;
    tw_names other_sheets;
    const char *with_comma, *with_assumed_point; /* the label of a piece whose numbers were read so */

    tw_names codes;     /* of the files' warnings */
    size_t *files_with; /* each code */
} gathering;

static tw_status add_piece(gathering *g, tw_table table, const char *name, const char *label,
                           tw_error *error) {
    tw_arena *arena = g->warnings->arena;
    g->pieces = tw_arena_grow(arena, g->pieces, g->count, sizeof *g->pieces);
    g->names = tw_arena_grow(arena, g->names, g->count, sizeof *g->names);
    TW_CHECK_MEMORY(arena, error);
    g->names[g->count] = name;
    g->pieces[g->count++] = (tw_piece){.table = table, .label = label};
    g->rows += table.rows;
    g->cells += table.rows * table.columns;
    if (g->rows > TW_MOST_ROWS || g->cells > TW_MOST_TABLE_CELLS)
        return TW_FAIL(error, TW_TOO_LARGE, "table_too_large",
                       "with %s, the table has more than %d rows or %d cells", label, TW_MOST_ROWS,
                       TW_MOST_TABLE_CELLS);
    return TW_OK;
}

/* A thousand files of one layout raise the same warnings, so only the first file's are given, for each code.
 */
static void adopt_warnings(gathering *g, const tw_warnings *own, const char *name) {
    tw_arena *arena = g->warnings->arena;
    const size_t known = g->codes.count;
    for (size_t i = 0; i < own->count && !arena->failed; i++) {
        const tw_warning *warning = &own->items[i];
        if (tw_names_find(&g->codes, warning->code) == TW_ABSENT) {
            g->files_with = tw_arena_grow(arena, g->files_with, g->codes.count, sizeof *g->files_with);
            tw_names_add(&g->codes, warning->code, arena);
        }
        if (tw_names_find(&g->codes, warning->code) >= known)
            tw_warn(g->warnings, warning->code, "%s%s",
                    name ? tw_arena_format(arena, "file '%.200s': ", name) : "", warning->message);
    }
    for (size_t code = 0; code < g->codes.count && !arena->failed; code++)
        g->files_with[code] += tw_has_warning(own, g->codes.items[code]);
}

static void count_repeats(const gathering *g) {
    for (tw_warning *warning = g->warnings->items;
         warning && warning < g->warnings->items + g->warnings->count; warning++) {
        const size_t code = tw_names_find(&g->codes, warning->code);
        if (code != TW_ABSENT && g->files_with[code] > 1)
            warning->message =
                tw_arena_format(g->warnings->arena, "%s (%zu files have a warning of this kind)",
                                warning->message, g->files_with[code]);
    }
}

static tw_status take_file(void *context, tw_file file, tw_error *error) {
    gathering *g = context;
    tw_warnings own = {.arena = g->warnings->arena};
    tw_table table;
    tw_file_notes notes = {0};

    if (tw_file_read(file.bytes, g->upload->options, &g->budget, &table, &notes, &own, error) != TW_OK)
        return file.name ? tw_error_context(error, "file '%.200s'", file.name) : error->status;
    adopt_warnings(g, &own, file.name);
    const char *label = file.name ? tw_arena_format(own.arena, "file '%.200s'", file.name) : "the file";
    g->other_sheets = notes.other_sheets;
    g->with_comma = notes.decimals.comma ? label : g->with_comma;
    g->with_assumed_point = notes.decimals.assumed ? label : g->with_assumed_point;
    if (g->with_comma && g->with_assumed_point)
        return TW_FAIL(error, TW_INVALID, "ambiguous_number",
                       "%s has decimal commas, so in %s the point in a number such as 1.234 may be for "
                       "thousands; send that with ?decimal=comma, or by itself with ?decimal=point",
                       g->with_comma, g->with_assumed_point);
    return add_piece(g, table, file.name, label, error);
}

static bool has_sites(const tw_table *table) {
    for (size_t column = 0; column < table->columns; column++)
        if (strcasecmp(table->names[column], "site") == 0)
            return true;
    return false;
}

/* Without any .gz, and the extension before that. */
static const char *stem_of(const char *path, tw_arena *arena) {
    size_t length = strlen(path);
    length -= length > 3 && strcasecmp(path + length - 3, ".gz") == 0 ? 3 : 0;
    const char *point = memrchr(path, '.', length);
    if (point && point > tw_base_name(path) && isalpha((unsigned char)point[1]) && path + length - point <= 5)
        length = (size_t)(point - path);
    return tw_trimmed(path, length, arena);
}

/* Files of one name in several folders are told apart by their folders. */
static bool names_repeat(const gathering *g) {
    tw_names seen = {0};
    for (size_t i = 0; i < g->count; i++) {
        const size_t before = seen.count;
        if (g->names[i] && tw_names_add(&seen, stem_of(tw_base_name(g->names[i]), g->warnings->arena),
                                        g->warnings->arena) < before)
            return true;
    }
    return false;
}

/* Rows need a site as soon as there is anything to tell them apart by. A file alone is left as it is. */
static bool needs_sites(const gathering *g) {
    bool needed = tw_get(g->upload->options, "site") != NULL;
    for (size_t i = 0; i < g->count && g->count > 1; i++)
        needed |= has_sites(&g->pieces[i].table) || (g->names[i] && (i > 0 || !g->upload->earlier));
    return needed;
}

static tw_status label_pieces(const gathering *g, tw_error *error) {
    tw_arena *arena = g->warnings->arena;
    const char *given = tw_get_text(g->upload->options, "site");
    const bool whole_paths = names_repeat(g);
    tw_listing named = {0};
    tw_listing kept = {0};
    for (size_t i = 0; i < g->count; i++) {
        tw_piece *piece = &g->pieces[i];
        const bool earlier = i == 0 && g->upload->earlier;
        const char *name = g->names[i];
        if (has_sites(&piece->table)) {
            if (given && !earlier)
                tw_listing_add(&kept, "%s", piece->label);
            continue;
        }
        if (given && !earlier)
            piece->site = tw_trimmed(given, strlen(given), arena);
        else if (name)
            piece->site = stem_of(whole_paths ? name : tw_base_name(name), arena);
        else if (earlier)
            piece->site = tw_get_text(g->upload->earlier_description, "name");
        TW_CHECK_MEMORY(arena, error);
        if (!piece->site || !*piece->site || u8_check((const uint8_t *)piece->site, strlen(piece->site)))
            return TW_FAIL(
                error, TW_INVALID, "missing_site",
                "%s has no column 'site', nor a name in UTF-8; say whose rows it holds with ?site=",
                piece->label);
        if (!given || earlier)
            tw_listing_add(&named, "'%.100s'%s", piece->site, earlier ? " for the earlier rows" : "");
    }
    tw_warn_listing(
        g->warnings, "site_from_name",
        "rows without a site got a column 'site', from the name of their file or dataset; if those are "
        "no sites, a model ignores it with \"columns\": {\"site\": null}",
        &named);
    tw_warn_listing(g->warnings, "site_ignored", "'site' was not used, as these have a column 'site'", &kept);
    return TW_OK;
}

static tw_status check_size(const tw_table *table, size_t most, tw_error *error) {
    size_t bytes = 0;
    for (size_t i = 0; i < table->rows * table->columns && bytes <= most; i++)
        bytes += strlen(table->cells[i]) + 1;
    if (bytes > most)
        return TW_FAIL(error, TW_TOO_LARGE, "table_too_large",
                       "as one file, the whole table would be larger than the limit of %zu MB", most >> 20);
    return TW_OK;
}

static void describe(const gathering *g, cJSON *description) {
    const size_t first = g->upload->earlier != NULL;
    cJSON *files = first > 0 || g->names[0] ? tw_put_array(description, "files") : NULL;
    for (size_t i = first; files && i < g->count; i++) {
        cJSON *file = tw_put_object(files, NULL);
        tw_put_text(file, "name", g->names[i]);
        tw_put_count(file, "rows", g->pieces[i].table.rows);
    }
    if (g->with_comma || g->with_assumed_point)
        tw_put_text(description, "decimal", g->with_comma ? "comma" : "assumed_point");
    if (g->count == first + 1 && g->other_sheets.count > 0)
        tw_put_texts(description, "other_sheets", g->other_sheets.items, g->other_sheets.count);
}

/* The name of the one file that a stored table came from, or NULL. */
static const char *only_file_of(const cJSON *description) {
    const cJSON *file = tw_first(tw_get(description, "files"));
    return tw_get_number(file, "rows") == tw_get_number(description, "rows") ? tw_get_text(file, "name")
                                                                             : NULL;
}

/* What was said of the earlier rows still holds. */
static void keep_earlier_warnings(const cJSON *description, tw_warnings *warnings) {
    const size_t fresh = warnings->count;
    for (const cJSON *old = tw_first(tw_get(description, "warnings")); old; old = old->next) {
        size_t same = 0;
        while (same < fresh && !tw_text_is(old, "code", warnings->items[same].code))
            same++;
        if (same == fresh)
            tw_warn(warnings, tw_get_text(old, "code"), "%s", tw_get_text(old, "message"));
    }
}

tw_status tw_upload_take(const tw_upload *upload, tw_text body, tw_table *table, cJSON *description,
                         tw_warnings *warnings, tw_error *error) {
    gathering g = {.upload = upload, .budget = {upload->most, 0}, .warnings = warnings};
    const tw_file_visitor visitor = {tw_get_text(upload->options, "files"), &g.budget, warnings, take_file,
                                     &g};
    g.with_comma = tw_text_is(upload->earlier_description, "decimal", "comma") ? "the dataset" : NULL;
    g.with_assumed_point =
        tw_text_is(upload->earlier_description, "decimal", "assumed_point") ? "the dataset" : NULL;
    if (upload->earlier)
        TW_TRY(
            add_piece(&g, *upload->earlier, only_file_of(upload->earlier_description), "the dataset", error));
    TW_TRY(tw_visit_files(body, &visitor, error));
    count_repeats(&g);
    if (needs_sites(&g))
        TW_TRY(label_pieces(&g, error));
    TW_TRY(tw_table_join(g.pieces, g.count, table, warnings, error));
    if (g.count > 1 || g.pieces[0].site)
        TW_TRY(check_size(table, upload->most, error));
    describe(&g, description);
    tw_warn_of_missing_codes(table, warnings);
    TW_TRY(tw_warn_of_similar_names(table, warnings, error));
    keep_earlier_warnings(upload->earlier_description, warnings);
    TW_CHECK_MEMORY(warnings->arena, error);
    return TW_OK;
}

tw_status tw_upload_read(tw_text body, const cJSON *options, tw_table *table, tw_warnings *warnings,
                         tw_error *error) {
    return tw_upload_take(&(tw_upload){.options = options, .most = SIZE_MAX}, body, table, NULL, warnings,
                          error);
}
