/* The stored datasets and models. JSON comes back in the thread's arena. */
#ifndef TW_STORE_CATALOGUE_H
#define TW_STORE_CATALOGUE_H

#include "server/formats/table/table.h"
#include "server/store/database.h"

typedef enum {
    TW_DATASETS,
    TW_MODELS
} tw_shelf;

/* The entity tags in a request's If-Match and If-None-Match (RFC 9110, section 13.1); NULL for none. A tag
 * begins with the dataset's hash or the model's version. Every write checks them in its own transaction, and
 * fails with the code `precondition_failed`. */
typedef struct {
    const char *match, *none_match;
} tw_conditions;

/* The same check, so that long work need not be done in vain. */
tw_status tw_check_conditions(tw_database *database, tw_shelf shelf, const char *name,
                              tw_conditions conditions, tw_error *error);

/* Each of these fails with TW_NOT_FOUND, and near matches, for a name that is not there. */

/* The reply that stored it. */
tw_status tw_catalogue_describe(tw_database *database, tw_shelf shelf, const char *name, cJSON **description,
                                tw_error *error);
tw_status tw_catalogue_delete(tw_database *database, tw_shelf shelf, const char *name,
                              tw_conditions conditions, tw_error *error);

/* Appends to `entries` a page of summaries, by name, and stores how many there are in all. */
tw_status tw_catalogue_list(tw_database *database, tw_shelf shelf, size_t offset, size_t limit,
                            cJSON *entries, size_t *total, tw_error *error);

/* The description holds `name`, `hash` and `rows`. With `earlier_hash` not NULL, fails with TW_CONFLICT
 * unless the dataset still has that. */
tw_status tw_dataset_store(tw_database *database, const cJSON *description, const tw_bytes *cells,
                           const char *earlier_hash, tw_conditions conditions, bool *replaced,
                           tw_error *error);
tw_status tw_dataset_hash(tw_database *database, const char *name, const char **hash, tw_error *error);
tw_status tw_table_bytes(tw_database *database, const char *hash, tw_arena *arena, tw_text *cells,
                         tw_error *error);
tw_status tw_table_load(tw_database *database, const char *hash, tw_arena *arena, tw_table *table,
                        tw_error *error);

/* The description holds `name`, `version` and `datasets`. Refused if a later job has stored that name. */
tw_status tw_model_store(tw_database *database, int64_t job, const cJSON *description, const char *state,
                         tw_conditions conditions, bool *replaced, tw_error *error);
tw_status tw_model_load(tw_database *database, const char *name, cJSON **description, const char **state,
                        tw_error *error);

/* Whether any of its datasets has been replaced or deleted since the fit. */
tw_status tw_model_is_stale(tw_database *database, const char *name, bool *stale, tw_error *error);

/* Deletes the tables to which no dataset, model or unfinished job refers. */
void tw_sweep_tables(tw_transaction *transaction);

#endif
