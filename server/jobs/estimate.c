#include "server/jobs/estimate.h"

#include <math.h>
#include <string.h>

#include "core/numeric/simd.h"
#include "core/risk/simulate.h"
#include "server/formats/json/vine_file.h"

/* In bytes. */
enum {
    FOR_ANY_JOB = 16 << 20,
    FOR_A_BYTE_OF_JSON = 24, /* a node takes 80 bytes, and a specification is copied into the reply */
    FOR_A_BYTE_OF_TABLE = 3, /* SQLite's copy and ours */
    FOR_A_CELL = 64,         /* its pointer, value, rank and conditional values */
    FOR_A_PAIR = 64,         /* of columns: matrices of association, and candidate edges */
    FOR_A_ROW_AND_THREAD = 256,
    FOR_A_SITE_AND_THREAD = 8 * TW_BLOCK * sizeof(double),
    FOR_A_THREAD = 2048 * TW_BLOCK * sizeof(double) /* a block of losses for each result of a pass */
};

static double for_table(double rows, double columns, double threads) {
    const double series = fmin(columns, TW_MOST_VINE_VARIABLES);
    return FOR_A_CELL * rows * columns + FOR_A_PAIR * series * series + FOR_A_ROW_AND_THREAD * rows * threads;
}

static double for_inline_tables(const cJSON *part, double threads) {
    const cJSON *rows = tw_get(part, "rows");
    double bytes = rows ? for_table(cJSON_GetArraySize(rows), cJSON_GetArraySize(rows->child), threads) : 0;
    for (const cJSON *child = part->child; child; child = child->next)
        bytes += child != rows ? for_inline_tables(child, threads) : 0;
    return bytes;
}

static tw_status add_dataset(tw_database *database, const char *hash, double threads, double *bytes,
                             tw_error *error) {
    tw_rows rows;
    TW_TRY(
        tw_database_read(database,
                         "SELECT row_count, json_array_length(description, '$.columns'), length(cells) FROM "
                         "datasets JOIN tables USING (hash) WHERE hash = ? LIMIT 1",
                         TW_VALUES(TW_TEXT(hash)), tw_json_arena(), &rows, error));
    if (rows.count > 0)
        *bytes += for_table(tw_row_number(&rows, 0, 0), tw_row_number(&rows, 0, 1), threads) +
                  FOR_A_BYTE_OF_TABLE * tw_row_number(&rows, 0, 2);
    return TW_OK;
}

/* The model itself is not counted: it was loaded to look in the cache, and is shared. Half as much again as
 * the histograms is for those that a tolerance keeps, and for the answer. */
static tw_status add_simulation(tw_database *database, const char *model, double threads, double *bytes,
                                tw_error *error) {
    tw_rows rows;
    TW_TRY(tw_database_read(database,
                            "SELECT total(json_array_length(state, '$.sites')) FROM models WHERE name = ?",
                            TW_VALUES(TW_TEXT(model)), tw_json_arena(), &rows, error));
    *bytes += 1.5 * (double)TW_HISTOGRAM_MEMORY +
              threads * (FOR_A_THREAD + FOR_A_SITE_AND_THREAD * tw_row_number(&rows, 0, 0));
    return TW_OK;
}

tw_status tw_estimate_memory(tw_database *database, const cJSON *task, size_t threads, tw_job_record *record,
                             tw_error *error) {
    double bytes = FOR_ANY_JOB + FOR_A_BYTE_OF_JSON * (double)strlen(record->request) +
                   for_inline_tables(task, (double)threads);
    const cJSON *hash = NULL;
    cJSON_ArrayForEach (hash, tw_get(task, "datasets"))
        TW_TRY(add_dataset(database, hash->valuestring, (double)threads, &bytes, error));
    if (tw_get(task, "version"))
        TW_TRY(add_simulation(database, record->subject, (double)threads, &bytes, error));
    record->memory = (size_t)bytes;
    return TW_OK;
}
