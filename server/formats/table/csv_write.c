#include "server/formats/table/csv_write.h"

#include <string.h>

#include "server/formats/names.h"
#include "server/formats/values.h"

void tw_csv_text(const char *text, tw_bytes *out) {
    double number = 0;
    const bool formula = *text && strchr("=+-@\t\r", *text) && !tw_parse_number(text, &number);
    const char *quote = strpbrk(text, ",;\"\r\n") ? "\"" : "";
    tw_bytes_text(out, quote);
    tw_bytes_text(out, formula ? "'" : "");
    for (const char *at = text; *at; at++)
        tw_bytes_append(out, *at == '"' ? "\"\"" : at, *at == '"' ? 2 : 1);
    tw_bytes_text(out, quote);
}

/* The records are walked twice: with `cells` NULL to find the columns, then to write the lines. */
typedef struct {
    tw_arena *arena;
    tw_names columns;
    const char **cells;
    tw_bytes *out;
} flattener;

static const char *value_text(const cJSON *value, tw_arena *arena) {
    if (!value || cJSON_IsNull(value))
        return "";
    if (!cJSON_IsArray(value))
        return cJSON_IsString(value) ? value->valuestring : tw_json_print(value);
    const char *text = "";
    for (const cJSON *item = value->child; item; item = item->next)
        text =
            tw_arena_format(arena, "%s%s%s", text, item == value->child ? "" : ";", value_text(item, arena));
    return text;
}

static void set_cell(flattener *f, const char *name, const cJSON *value, bool clear) {
    const size_t column = tw_names_add(&f->columns, name, f->arena);
    if (f->cells && column != TW_ABSENT)
        f->cells[column] = clear ? NULL : value_text(value, f->arena);
}

/* Returns the nested array of objects, if there is one. */
static const cJSON *set_cells(flattener *f, const cJSON *record, const char *prefix, bool clear) {
    const cJSON *nested = NULL;
    for (const cJSON *member = record->child; member; member = member->next) {
        const char *name =
            *prefix ? tw_arena_format(f->arena, "%s_%s", prefix, member->string) : member->string;
        const size_t length = strlen(name);
        if (cJSON_IsObject(member)) {
            set_cells(f, member, name, clear);
        } else if (cJSON_IsObject(member->child)) {
            nested = nested ? nested : member;
        } else if (strcmp(name, "prediction_interval") == 0) {
            set_cell(f, "prediction_low", member->child, clear);
            set_cell(f, "prediction_high", member->child ? member->child->next : NULL, clear);
        } else if (length > 3 && strcmp(name + length - 3, "_ci") == 0) {
            set_cell(f, tw_arena_format(f->arena, "%.*s_low", (int)length - 3, name), member->child, clear);
            set_cell(f, tw_arena_format(f->arena, "%.*s_high", (int)length - 3, name),
                     member->child ? member->child->next : NULL, clear);
        } else {
            set_cell(f, name, member, clear);
        }
    }
    return nested;
}

static void write_line(const flattener *f, const char *const *cells) {
    for (size_t column = 0; column < f->columns.count; column++) {
        tw_csv_text(cells[column] ? cells[column] : "", f->out);
        tw_bytes_text(f->out, column + 1 < f->columns.count ? "," : "\n");
    }
}

static void walk(flattener *f, const cJSON *records) {
    const cJSON *record = NULL;
    cJSON_ArrayForEach (record, records) {
        const cJSON *nested = set_cells(f, record, "", false);
        if (nested)
            walk(f, nested);
        else if (f->cells)
            write_line(f, f->cells);
        if (f->cells)
            set_cells(f, record, "", true);
    }
}

void tw_csv_records(const cJSON *records, tw_bytes *out) {
    flattener f = {.arena = tw_json_arena(), .out = out};
    walk(&f, records);
    write_line(&f, f.columns.items);
    f.cells = TW_NEW(f.arena, const char *, f.columns.count);
    if (!f.arena->failed)
        walk(&f, records);
}
