#include "server/store/cache.h"

/* The length of a blob is in its row's header, so this reads no histogram. The rest of a row is about 150
 * bytes. */
#define ROW_BYTES "length(buckets) + 150"

static tw_status evict_and_commit(tw_cache *cache, tw_transaction *transaction, int64_t added) {
    for (int64_t freed = 1; freed > 0 && cache->bytes + added > cache->limit; added -= freed)
        freed = tw_execute(
            transaction,
            "DELETE FROM histograms WHERE rowid = (SELECT min(rowid) FROM histograms) RETURNING " ROW_BYTES,
            NULL);
    cache->bytes += added; /* while the transaction's lock is still held */
    const tw_status status = tw_commit(transaction);
    if (status != TW_OK)
        cache->bytes -= added;
    return status;
}

tw_status tw_cache_open(tw_cache *cache, tw_database *database, int64_t limit, tw_error *error) {
    *cache = (tw_cache){.database = database, .limit = limit};
    tw_transaction transaction = tw_begin(database, error);
    cache->bytes = tw_execute(&transaction, "SELECT total(" ROW_BYTES ") FROM histograms", NULL);
    return evict_and_commit(cache, &transaction, 0);
}

tw_status tw_cache_find(tw_cache *cache, const tw_hash *key, tw_arena *arena, tw_bytes *histogram,
                        tw_error *error) {
    tw_rows rows;
    TW_TRY(tw_database_read(cache->database, "SELECT buckets FROM histograms WHERE key = ?",
                            TW_VALUES(TW_TEXT(key->text)), arena, &rows, error));
    *histogram = rows.count > 0
                     ? (tw_bytes){.data = (char *)rows.values[0].data, .length = rows.values[0].length}
                     : (tw_bytes){0};
    return TW_OK;
}

tw_status tw_cache_store(tw_cache *cache, const tw_cache_entry *entries, size_t count, tw_error *error) {
    tw_transaction transaction = tw_begin(cache->database, error);
    int64_t added = 0;
    for (const tw_cache_entry *entry = entries; entry < entries + count; entry++)
        added += tw_execute(&transaction,
                            "INSERT OR IGNORE INTO histograms VALUES (?, ?, ?, ?, ?, ?) RETURNING " ROW_BYTES,
                            TW_VALUES(TW_TEXT(entry->key.text), TW_TEXT(entry->model_version),
                                      TW_TEXT(entry->region), TW_NUMBER(entry->when->year),
                                      TW_TEXT(entry->when->scenario), TW_BLOB(entry->histogram)));
    return evict_and_commit(cache, &transaction, added);
}
