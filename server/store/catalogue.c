#include "server/store/catalogue.h"

#include "server/formats/names.h"

/* A portfolio has its members' tables under "model/dataset", and their versions in its summary. */
#define IS_STALE                                                                                             \
    "(EXISTS (SELECT 1 FROM model_tables AS used LEFT JOIN datasets ON datasets.name = substr(used.dataset," \
    " instr(used.dataset, '/') + 1) WHERE used.model = models.name AND datasets.hash IS NOT used.hash)"      \
    " OR EXISTS (SELECT 1 FROM json_each(models.summary, '$.members') AS held LEFT JOIN models AS member"    \
    " ON member.name = held.value ->> 'model' WHERE member.version IS NOT held.value ->> 'version'))"

/* 0, or 1 if If-Match fails and 2 if If-None-Match does. A weak tag never satisfies the first. */
#define UNMET(table, tag)                                                                                    \
    "SELECT CASE WHEN ?2 NOTNULL AND NOT EXISTS (SELECT 1 FROM " table " WHERE name = ?1 AND (?2 = '*' OR "  \
    "instr(replace(?2, 'W/\"', ''), '\"' || " tag "))) THEN 1 WHEN EXISTS (SELECT 1 FROM " table             \
    " WHERE name = ?1 AND (?3 = '*' OR instr(?3, '\"' || " tag "))) THEN 2 ELSE 0 END"

static const struct {
    const char *noun, *code;
    const char *names, *count, *page, *description, *removal, *unmet;
} shelves[] = {
    [TW_DATASETS] = {"dataset", "unknown_dataset", "SELECT name FROM datasets ORDER BY name LIMIT 10000",
                     "SELECT count(*) FROM datasets",
                     "SELECT json_object('name', name, 'hash', hash, 'rows', row_count) FROM datasets ORDER "
                     "BY name LIMIT ? OFFSET ?",
                     "SELECT description FROM datasets WHERE name = ?",
                     "DELETE FROM datasets WHERE name = ? RETURNING 1", UNMET("datasets", "hash")},
    [TW_MODELS] = {"model", "unknown_model", "SELECT name FROM models ORDER BY name LIMIT 10000",
                   "SELECT count(*) FROM models",
                   "SELECT json_set(json_remove(summary, '$.members'), '$.stale', json(iif(" IS_STALE
                   ", 'true', 'false'))) FROM models ORDER BY name LIMIT ? OFFSET ?",
                   "SELECT description FROM models WHERE name = ?",
                   "DELETE FROM models WHERE name = ? RETURNING 1", UNMET("models", "version")},
};

static tw_status not_found(tw_database *database, tw_shelf shelf, const char *name, tw_error *error) {
    tw_arena *arena = tw_json_arena();
    tw_rows rows;
    TW_TRY(tw_database_read(database, shelves[shelf].names, NULL, arena, &rows, error));
    const char **names = TW_NEW(arena, const char *, rows.count);
    TW_CHECK_MEMORY(arena, error);
    for (size_t i = 0; i < rows.count; i++)
        names[i] = tw_row_text(&rows, i, 0);
    return TW_FAIL(error, TW_NOT_FOUND, shelves[shelf].code, "there is no %s named '%s'; %s",
                   shelves[shelf].noun, name, tw_suggest(names, rows.count, name, arena));
}

static tw_status read_named(tw_database *database, tw_shelf shelf, const char *sql, const char *name,
                            tw_rows *rows, tw_error *error) {
    TW_TRY(tw_database_read(database, sql, TW_VALUES(TW_TEXT(name)), tw_json_arena(), rows, error));
    return rows->count > 0 ? TW_OK : not_found(database, shelf, name, error);
}

static tw_status refuse_unmet(int64_t unmet, tw_shelf shelf, const char *name, tw_error *error) {
    return unmet == 0
               ? TW_OK
               : TW_FAIL(error, TW_CONFLICT, "precondition_failed",
                         unmet == 1 ? "%s '%s' is absent, or not the one that If-Match names, so nothing was "
                                      "changed; GET gives its ETag"
                                    : "%s '%s' exists, which If-None-Match rules out, so nothing was changed",
                         shelves[shelf].noun, name);
}

tw_status tw_check_conditions(tw_database *database, tw_shelf shelf, const char *name,
                              tw_conditions conditions, tw_error *error) {
    tw_rows rows;
    if (!conditions.match && !conditions.none_match)
        return TW_OK;
    TW_TRY(
        tw_database_read(database, shelves[shelf].unmet,
                         TW_VALUES(TW_TEXT(name), TW_TEXT(conditions.match), TW_TEXT(conditions.none_match)),
                         tw_json_arena(), &rows, error));
    return refuse_unmet((int64_t)tw_row_number(&rows, 0, 0), shelf, name, error);
}

static tw_transaction begin_if(tw_database *database, tw_shelf shelf, const char *name,
                               tw_conditions conditions, tw_error *error) {
    tw_transaction transaction = tw_begin(database, error);
    const int64_t unmet =
        tw_execute(&transaction, shelves[shelf].unmet,
                   TW_VALUES(TW_TEXT(name), TW_TEXT(conditions.match), TW_TEXT(conditions.none_match)));
    if (transaction.status == TW_OK)
        transaction.status = refuse_unmet(unmet, shelf, name, error);
    return transaction;
}

tw_status tw_catalogue_describe(tw_database *database, tw_shelf shelf, const char *name, cJSON **description,
                                tw_error *error) {
    tw_rows rows;
    TW_TRY(read_named(database, shelf, shelves[shelf].description, name, &rows, error));
    return tw_json_load(tw_row_text(&rows, 0, 0), description, error);
}

void tw_sweep_tables(tw_transaction *transaction) {
    tw_execute(transaction,
               "DELETE FROM tables WHERE hash IN (SELECT hash FROM tables EXCEPT SELECT hash FROM datasets "
               "EXCEPT SELECT hash FROM model_tables)"
               " AND NOT EXISTS (SELECT 1 FROM jobs WHERE state = 'queued' AND instr(request, hash))",
               NULL);
}

tw_status tw_catalogue_delete(tw_database *database, tw_shelf shelf, const char *name,
                              tw_conditions conditions, tw_error *error) {
    tw_transaction transaction = begin_if(database, shelf, name, conditions, error);
    const bool found = tw_execute(&transaction, shelves[shelf].removal, TW_VALUES(TW_TEXT(name)));
    tw_sweep_tables(&transaction);
    TW_TRY(tw_commit(&transaction));
    return found ? TW_OK : not_found(database, shelf, name, error);
}

tw_status tw_catalogue_list(tw_database *database, tw_shelf shelf, size_t offset, size_t limit,
                            cJSON *entries, size_t *total, tw_error *error) {
    return tw_read_page(database, shelves[shelf].count, shelves[shelf].page, offset, limit, entries, total,
                        error);
}

tw_status tw_dataset_store(tw_database *database, const cJSON *description, const tw_bytes *cells,
                           const char *earlier_hash, tw_conditions conditions, bool *replaced,
                           tw_error *error) {
    const char *name = tw_get_text(description, "name");
    const char *hash = tw_get_text(description, "hash");
    const char *text = tw_json_print(description);
    TW_CHECK_MEMORY(tw_json_arena(), error);
    tw_transaction transaction = begin_if(database, TW_DATASETS, name, conditions, error);
    if (earlier_hash &&
        !tw_execute(&transaction, "SELECT 1 FROM datasets WHERE name = ? AND hash = ?",
                    TW_VALUES(TW_TEXT(name), TW_TEXT(earlier_hash))) &&
        transaction.status == TW_OK)
        transaction.status =
            TW_FAIL(error, TW_CONFLICT, "dataset_replaced",
                    "dataset '%s' was replaced or deleted meanwhile, so nothing was appended", name);
    *replaced = tw_execute(&transaction, shelves[TW_DATASETS].removal, TW_VALUES(TW_TEXT(name)));
    tw_execute(&transaction, "INSERT OR IGNORE INTO tables VALUES (?, ?)",
               TW_VALUES(TW_TEXT(hash), TW_BLOB(cells)));
    tw_execute(&transaction, "INSERT INTO datasets VALUES (?, ?, ?, ?)",
               TW_VALUES(TW_TEXT(name), TW_TEXT(hash), TW_NUMBER(tw_get_number(description, "rows")),
                         TW_TEXT(text)));
    tw_sweep_tables(&transaction);
    return tw_commit(&transaction);
}

tw_status tw_dataset_hash(tw_database *database, const char *name, const char **hash, tw_error *error) {
    tw_rows rows;
    TW_TRY(read_named(database, TW_DATASETS, "SELECT hash FROM datasets WHERE name = ?", name, &rows, error));
    *hash = tw_row_text(&rows, 0, 0);
    return TW_OK;
}

tw_status tw_table_bytes(tw_database *database, const char *hash, tw_arena *arena, tw_text *cells,
                         tw_error *error) {
    tw_rows rows;
    TW_TRY(tw_database_read(database, "SELECT cells FROM tables WHERE hash = ?", TW_VALUES(TW_TEXT(hash)),
                            arena, &rows, error));
    if (rows.count == 0)
        return TW_FAIL(error, TW_CONFLICT, "dataset_replaced",
                       "a dataset was replaced just as this request arrived; send it again");
    *cells = rows.values[0];
    return TW_OK;
}

tw_status tw_table_load(tw_database *database, const char *hash, tw_arena *arena, tw_table *table,
                        tw_error *error) {
    tw_text cells;
    TW_TRY(tw_table_bytes(database, hash, arena, &cells, error));
    return tw_table_decode(cells, arena, table, error);
}

static const char *model_summary(const cJSON *description) {
    cJSON *summary = cJSON_CreateObject();
    tw_put_copy(summary, "name", tw_get(description, "name"));
    tw_put_copy(summary, "version", tw_get(description, "version"));
    const cJSON *specification = tw_get(description, "specification");
    tw_put_copy(summary, "description", tw_get(specification, "description"));
    tw_put_copy(summary, "unit", tw_get(specification, "unit"));
    static const char *const parts[] = {"dependence", "severity", "frequency", "events"};
    for (size_t i = 0; i < TW_COUNT(parts); i++)
        tw_put_copy(summary, parts[i], tw_get(tw_get(tw_get(description, "fit"), parts[i]), "type"));
    if (tw_get(description, "members"))
        tw_put_copy(summary, "members", tw_get(description, "members"));
    return tw_json_print(summary);
}

tw_status tw_model_store(tw_database *database, int64_t job, const cJSON *description, const char *state,
                         tw_conditions conditions, bool *replaced, tw_error *error) {
    const char *name = tw_get_text(description, "name");
    const char *summary = model_summary(description);
    const char *text = tw_json_print(description);
    TW_CHECK_MEMORY(tw_json_arena(), error);
    tw_transaction transaction = begin_if(database, TW_MODELS, name, conditions, error);
    if (tw_execute(&transaction, "SELECT job FROM models WHERE name = ?", TW_VALUES(TW_TEXT(name))) > job)
        transaction.status =
            TW_FAIL(error, TW_CONFLICT, "superseded",
                    "a later request replaced model '%s' while this one was being fitted", name);
    *replaced = tw_execute(&transaction, shelves[TW_MODELS].removal, TW_VALUES(TW_TEXT(name)));
    tw_execute(&transaction, "INSERT INTO models VALUES (?, ?, ?, ?, ?, ?)",
               TW_VALUES(TW_TEXT(name), TW_TEXT(tw_get_text(description, "version")), TW_NUMBER(job),
                         TW_TEXT(summary), TW_TEXT(text), TW_TEXT(state)));
    const cJSON *dataset = NULL;
    cJSON_ArrayForEach (dataset, tw_get(description, "datasets"))
        tw_execute(&transaction, "INSERT INTO model_tables VALUES (?, ?, ?)",
                   TW_VALUES(TW_TEXT(name), TW_TEXT(dataset->string), TW_TEXT(dataset->valuestring)));
    tw_sweep_tables(&transaction);
    return tw_commit(&transaction);
}

tw_status tw_model_load(tw_database *database, const char *name, cJSON **description, const char **state,
                        tw_error *error) {
    tw_rows rows;
    TW_TRY(read_named(database, TW_MODELS, "SELECT description, state FROM models WHERE name = ?", name,
                      &rows, error));
    *state = tw_row_text(&rows, 0, 1);
    return tw_json_load(tw_row_text(&rows, 0, 0), description, error);
}

tw_status tw_model_is_stale(tw_database *database, const char *name, bool *stale, tw_error *error) {
    tw_rows rows;
    TW_TRY(read_named(database, TW_MODELS, "SELECT " IS_STALE " FROM models WHERE name = ?", name, &rows,
                      error));
    *stale = tw_row_number(&rows, 0, 0) != 0;
    return TW_OK;
}
