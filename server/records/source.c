#include "server/records/source.h"

#include <math.h>
#include <string.h>

#include "server/formats/values.h"

tw_status tw_resample_rows(const tw_inputs *inputs, const tw_matrix *values, tw_error *error) {
    double *copy = inputs->resample ? TW_NEW(inputs->arena, double, values->rows) : NULL;
    TW_CHECK_MEMORY(inputs->arena, error);
    for (size_t column = 0; copy && column < values->columns; column++) {
        tw_random random = *inputs->resample;
        memcpy(copy, tw_column(values, column), values->rows * sizeof *copy);
        for (size_t row = 0; row < values->rows; row++)
            tw_column(values, column)[row] = copy[tw_random_below(&random, values->rows)];
    }
    return TW_OK;
}

static bool is_among(const char *name, const char *const *names) {
    while (*names && strcmp(*names, name) != 0)
        names++;
    return *names != NULL;
}

static tw_status refuse_idle_options(const cJSON *part, tw_error *error) {
    const bool idle[] = {cJSON_IsObject(tw_get(part, "where")), tw_get_flag(part, "skip_missing"),
                         cJSON_IsObject(tw_get(part, "multiply"))};
    static const char *const names[] = {"where", "skip_missing", "multiply"};
    for (size_t i = 0; i < TW_COUNT(idle) && !tw_has_table(part); i++)
        if (idle[i])
            return TW_FAIL(error, TW_INVALID, "missing_field",
                           "'%s' applies to the 'dataset' or 'rows' beside it, and %s has neither", names[i],
                           part->string ? tw_arena_format(tw_json_arena(), "'%s'", part->string)
                                        : "the request");
    return TW_OK;
}

tw_status tw_pin_datasets(tw_database *database, const cJSON *request, cJSON *hashes, tw_error *error) {
    static const char *const not_parts[] = {"columns", "where", "multiply", "model", "taus", NULL};
    TW_TRY(refuse_idle_options(request, error));
    const char *name = tw_get_text(request, "dataset");
    if (name && !tw_get(hashes, name)) {
        const char *hash = NULL;
        if (tw_dataset_hash(database, name, &hash, error) != TW_OK) {
            error->status =
                error->status == TW_NOT_FOUND ? TW_INVALID : error->status; /* the route itself exists */
            return error->status;
        }
        tw_put_text(hashes, name, hash);
    }
    for (const cJSON *part = request->child; part; part = part->next)
        if (cJSON_IsObject(part) && !is_among(part->string, not_parts))
            TW_TRY(tw_pin_datasets(database, part, hashes, error));
    return TW_OK;
}

bool tw_has_table(const cJSON *part) {
    return tw_get(part, "dataset") || tw_get(part, "rows");
}

size_t tw_source_row(const tw_source *source, size_t row) {
    return source->row_numbers ? source->row_numbers[row] : row + 1;
}

double tw_period_named(const char *name) {
    double period = 0;
    const bool named =
        strncasecmp(name, "rp", 2) == 0 && tw_parse_number(name + 2 + strspn(name + 2, "_- "), &period);
    return named ? period : NAN;
}

/* A role that is mapped to null still has its column, which is then ignored on purpose. */
static size_t column_for(const tw_source *source, const char *role) {
    const char *mapped = tw_get_text(source->mapping, role);
    return tw_names_find_any_case(&source->headers, mapped ? mapped : role);
}

size_t tw_source_peek(const tw_source *source, const char *role) {
    return cJSON_IsNull(tw_get(source->mapping, role)) ? TW_ABSENT : column_for(source, role);
}

size_t tw_source_find(tw_source *source, const char *role) {
    const size_t column = column_for(source, role);
    if (column != TW_ABSENT)
        source->used[column] = true;
    return tw_source_peek(source, role);
}

void tw_source_use_as_series(tw_source *source, size_t column) {
    source->used[column] = true;
    if (source->about[column].factor == 0)
        source->about[column].factor = source->series_factor;
}

tw_status tw_source_require(tw_source *source, const char *role, size_t *column, tw_error *error) {
    *column = tw_source_find(source, role);
    if (*column == TW_ABSENT)
        return TW_FAIL(error, TW_INVALID, "missing_column",
                       "%s has no column '%s'; name the one to use with \"columns\": {\"%s\": ...}; %s",
                       source->label, role, role,
                       tw_suggest(source->table.names, source->table.columns, role, source->arena));
    return TW_OK;
}

void tw_source_warn_unused(const tw_source *source, tw_warnings *warnings) {
    tw_listing unused = {0};
    for (size_t column = 0; column < source->table.columns; column++)
        if (!source->used[column] && !source->about[column].selects)
            tw_listing_add(&unused, "'%s'", source->table.names[column]);
    tw_warn_listing(warnings, "unused_columns",
                    tw_arena_format(source->arena, "these columns of %s are not used", source->label),
                    &unused);
}
