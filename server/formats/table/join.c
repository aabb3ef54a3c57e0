#include "server/formats/table/join.h"

#include <string.h>

#include "server/formats/names.h"

enum {
    ENOUGH_IN_COMMON = 3
};

typedef struct {
    tw_arena *arena;
    tw_names names;
    size_t *pieces_with; /* for each name */
    size_t **targets;    /* for each piece, the joined column of each of its own */
    tw_listing renamed;
} plan;

/* The USGS calls daily discharge 51588_00060_00003 at one site and 51605_00060_00003 at the next: a number
 * for the series, and then the codes of the parameter and the statistic. */
static const char *without_series_number(const char *name) {
    const char *codes = name + strspn(name, "0123456789");
    if (codes == name || *codes++ != '_' || strspn(codes, "0123456789") != 5 || codes[5] != '_' ||
        strspn(codes + 6, "0123456789") != 5)
        return name;
    return codes[11] == '\0' || strcmp(codes + 11, "_cd") == 0 ? codes : name;
}

/* A site with two series of one kind keeps the numbers that tell them apart. */
static const char **common_names(const tw_table *table, plan *p) {
    tw_names kinds = {0};
    const char **names = TW_NEW(p->arena, const char *, table->columns);
    size_t *kind = TW_NEW(p->arena, size_t, table->columns);
    size_t *of_kind = TW_NEW(p->arena, size_t, table->columns);
    for (size_t column = 0; column < table->columns && !p->arena->failed; column++) {
        const char *name = without_series_number(table->names[column]);
        kind[column] = tw_names_find_any_case(&kinds, name);
        if (kind[column] == TW_ABSENT)
            kind[column] = tw_names_add(&kinds, name, p->arena);
        if (kind[column] != TW_ABSENT)
            of_kind[kind[column]]++;
    }
    for (size_t column = 0; column < table->columns && !p->arena->failed; column++) {
        names[column] =
            of_kind[kind[column]] == 1 ? without_series_number(table->names[column]) : table->names[column];
        if (names[column] != table->names[column])
            tw_listing_add(&p->renamed, "'%s' as '%s'", table->names[column], names[column]);
    }
    return names;
}

static size_t add_name(plan *p, const char *name) {
    size_t column = tw_names_find_any_case(&p->names, name);
    if (column == TW_ABSENT) {
        p->pieces_with = tw_arena_grow(p->arena, p->pieces_with, p->names.count, sizeof *p->pieces_with);
        column = tw_names_add(&p->names, name, p->arena);
    }
    if (p->pieces_with && column != TW_ABSENT)
        p->pieces_with[column]++;
    return column;
}

static tw_status place_columns(plan *p, const tw_piece *pieces, size_t index, bool several, tw_error *error) {
    const tw_table *table = &pieces[index].table;
    const size_t first_width = pieces[0].table.columns;
    const char **names = several ? common_names(table, p) : table->names;
    size_t *targets = p->targets[index] = TW_NEW(p->arena, size_t, table->columns);
    size_t shared = 0;
    for (size_t column = 0; column < table->columns && !p->arena->failed; column++) {
        targets[column] = add_name(p, names[column]);
        shared += targets[column] < first_width;
    }
    TW_CHECK_MEMORY(p->arena, error);
    if (shared < ENOUGH_IN_COMMON &&
        2 * shared < (table->columns < first_width ? table->columns : first_width))
        return TW_FAIL(
            error, TW_INVALID, "columns_differ",
            "%s, whose first column is '%.60s', shares only %zu of its %zu columns with %s, so they do "
            "not make one table; from a form or a zip, ?files= chooses by a pattern such as TG_*",
            pieces[index].label, table->names[0], shared, table->columns, pieces[0].label);
    return TW_OK;
}

static void copy_rows(const tw_piece *piece, const size_t *targets, size_t site_column, const char **cells,
                      size_t width) {
    for (size_t row = 0; row < piece->table.rows; row++, cells += width) {
        for (size_t column = 0; column < piece->table.columns; column++)
            cells[targets[column]] = tw_cell_text(&piece->table, row, column);
        if (piece->site)
            cells[site_column] = piece->site;
    }
}

tw_status tw_table_join(const tw_piece *pieces, size_t count, tw_table *joined, tw_warnings *warnings,
                        tw_error *error) {
    *joined = pieces[0].table;
    if (count == 1 && !pieces[0].site)
        return TW_OK;
    plan p = {.arena = warnings->arena, .targets = TW_NEW(warnings->arena, size_t *, count)};
    TW_CHECK_MEMORY(p.arena, error);
    size_t rows = 0;
    size_t site_column = 0;
    for (size_t i = 0; i < count; i++) {
        TW_TRY(place_columns(&p, pieces, i, count > 1, error));
        rows += pieces[i].table.rows;
    }
    for (size_t i = 0; i < count && !p.arena->failed; i++)
        site_column = pieces[i].site ? add_name(&p, "site") : site_column;
    TW_CHECK_MEMORY(p.arena, error);
    TW_TRY(tw_table_new(rows, p.names.count, p.arena, joined, error));
    tw_listing partial = {0};
    for (size_t column = 0; column < p.names.count; column++) {
        joined->names[column] = p.names.items[column];
        if (p.pieces_with[column] < count)
            tw_listing_add(&partial, "'%s' (in %zu of %zu)", joined->names[column], p.pieces_with[column],
                           count);
    }
    for (size_t i = 0, row = 0; i < count; row += pieces[i++].table.rows)
        copy_rows(&pieces[i], p.targets[i], site_column, joined->cells + row * joined->columns,
                  joined->columns);
    tw_warn_listing(warnings, "columns_renamed",
                    "these columns lost the number that the USGS gives each site's series", &p.renamed);
    tw_warn_listing(warnings, "columns_differ",
                    "not every part has these columns, and they are empty in the rows of the others",
                    &partial);
    return TW_OK;
}
