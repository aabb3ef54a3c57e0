#include "server/records/joined_dates.h"

#include <math.h>
#include <string.h>

#include "server/formats/values.h"

enum {
    MOST_PARTS = 3
};

typedef struct {
    size_t count;
    size_t columns[MOST_PARTS];
} date_columns;

/* A spreadsheet may have saved 7 as 7.0. Returns -1 for anything but a whole number up to `most`. */
static int whole_number(const char *cell, int most) {
    double value = 0;
    return tw_parse_number(cell, &value) && value >= 0 && value <= most && value == trunc(value) ? (int)value
                                                                                                 : -1;
}

static bool read_start(const char *cell, tw_date *date) {
    if (tw_parse_any_date(cell, date))
        return true;
    *date = (tw_date){whole_number(cell, 9999), 0, 0};
    return date->year >= 1000;
}

static bool read_parts(const char *const *cells, const date_columns *parts, tw_date *date) {
    if (!read_start(cells[parts->columns[0]], date))
        return false;
    for (size_t i = 1; i < parts->count; i++) {
        const char *cell = cells[parts->columns[i]];
        const int named = date->month == 0 ? tw_month_named(cell, strlen(cell)) : 0;
        const int value = named > 0 ? named : whole_number(cell, date->month == 0 ? 12 : 31);
        if (tw_is_missing(cell) || value == 0)
            return true;
        if (value < 0 || date->day > 0)
            return false;
        *(date->month == 0 ? &date->month : &date->day) = value;
    }
    return true;
}

/* Parts that make no date are shown side by side, for the refusal of whoever needs that row's date. */
static const char *joined(const char *const *cells, const date_columns *parts, tw_arena *arena) {
    const char *text = cells[parts->columns[0]];
    tw_date date;
    if (tw_is_missing(text))
        return "";
    if (!read_parts(cells, parts, &date)) {
        for (size_t i = 1; i < parts->count; i++)
            text = tw_arena_format(arena, "%.40s / %.40s", text, cells[parts->columns[i]]);
        return text;
    }
    if (date.day > 0)
        return tw_arena_format(arena, "%04d-%02d-%02d", date.year, date.month, date.day);
    return date.month > 0 ? tw_arena_format(arena, "%04d-%02d", date.year, date.month)
                          : tw_arena_format(arena, "%04d", date.year);
}

static tw_status add_column(tw_source *source, const date_columns *parts, const char *name, tw_error *error) {
    const tw_table old = source->table;
    const size_t width = old.columns + 1;
    const tw_table wider = {old.rows, width, TW_NEW(source->arena, const char *, width),
                            TW_NEW(source->arena, const char *, old.rows *width)};
    tw_names_add(&source->headers, name, source->arena);
    TW_CHECK_MEMORY(source->arena, error);
    memcpy(wider.names, old.names, old.columns * sizeof *old.names);
    wider.names[old.columns] = name;
    for (size_t row = 0; row < old.rows; row++) {
        const char *const *cells = old.cells + row * old.columns;
        memcpy(wider.cells + row * width, cells, old.columns * sizeof *cells);
        wider.cells[row * width + old.columns] = joined(cells, parts, source->arena);
    }
    source->table = wider;
    TW_CHECK_MEMORY(source->arena, error);
    return TW_OK;
}

static tw_status join(tw_source *source, const cJSON *list, const char **name, tw_error *error) {
    date_columns parts = {0};
    *name = "";
    for (const cJSON *part = list->child; part && parts.count < MOST_PARTS; part = part->next) {
        const size_t column = tw_names_find_any_case(&source->headers, part->valuestring);
        *name = tw_arena_format(source->arena, "%s%s%s", *name, parts.count > 0 ? " / " : "",
                                source->table.names[column]);
        parts.columns[parts.count++] = column;
        source->used[column] = true;
    }
    while (!source->arena->failed && tw_names_find_any_case(&source->headers, *name) != TW_ABSENT)
        *name = tw_arena_format(source->arena, "%s (joined)", *name);
    return add_column(source, &parts, *name, error);
}

tw_status tw_join_dates(tw_source *source, tw_error *error) {
    if (!cJSON_IsArray(tw_get(source->mapping, "date")) && !cJSON_IsArray(tw_get(source->mapping, "month")))
        return TW_OK;
    cJSON *mapping = cJSON_CreateObject();
    const cJSON *entry = NULL;
    cJSON_ArrayForEach (entry, source->mapping) {
        const char *name = cJSON_GetStringValue(entry);
        if (cJSON_IsArray(entry))
            TW_TRY(join(source, entry, &name, error));
        tw_put_text(mapping, entry->string, name);
    }
    source->mapping = mapping;
    TW_CHECK_MEMORY(tw_json_arena(), error);
    return TW_OK;
}
