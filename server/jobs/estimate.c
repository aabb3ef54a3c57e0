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
    FOR_A_LISTED_LOSS = 64,  /* a row of a loss table, beside the pointers to its cells */
    FOR_A_SECONDARY = 200,   /* and of an event loss table, with its beta and its name */
    FOR_A_PAIR = 64,         /* of columns: matrices of association, and candidate edges */
    FOR_AN_EDGE = 1700,      /* of a vine: its fit, and that as JSON and as text */
    FOR_A_ROW_AND_THREAD = 256,
    FOR_A_BLOCK = TW_BLOCK * sizeof(double),
    FOR_A_SITE_AND_THREAD = 6 * FOR_A_BLOCK,
    FOR_A_THREAD = 2048 * FOR_A_BLOCK /* a block of losses for each result of a pass */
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

/* A truncation or a number of clusters that the fit chooses cannot be foreseen. */
static double for_vine(const cJSON *dependence, double columns) {
    if (!tw_text_is(dependence, "type", "vine") || tw_get_text(dependence, "clusters") ||
        (tw_get_text(dependence, "truncation") && !tw_text_is(dependence, "truncation", "none")))
        return 0;
    const double series = fmin(columns, TW_MOST_VINE_VARIABLES);
    const double in_a_cluster = series / fmax(tw_get_number(dependence, "clusters"), 1);
    return FOR_AN_EDGE * series * fmin(in_a_cluster / 2, tw_get_number(dependence, "truncation"));
}

static double for_loss_table(const cJSON *events, double rows, double columns) {
    return rows * (sizeof(char *) * columns + FOR_A_LISTED_LOSS +
                   (tw_text_is(events, "type", "elt") ? FOR_A_SECONDARY : 0));
}

static tw_status add_dataset(tw_database *database, const cJSON *hash, const cJSON *body, double threads,
                             double *bytes, tw_error *error) {
    tw_rows rows;
    TW_TRY(
        tw_database_read(database,
                         "SELECT row_count, json_array_length(description, '$.columns'), length(cells) FROM "
                         "datasets JOIN tables USING (hash) WHERE hash = ? LIMIT 1",
                         TW_VALUES(TW_TEXT(hash->valuestring)), tw_json_arena(), &rows, error));
    const cJSON *dependence = tw_get(body, "dependence");
    const cJSON *events = tw_get(body, "events");
    const bool listed = tw_text_is(events, "dataset", hash->string) && !tw_text_is(events, "type", "record");
    if (rows.count > 0)
        *bytes += (listed ? for_loss_table(events, tw_row_number(&rows, 0, 0), tw_row_number(&rows, 0, 1))
                          : for_table(tw_row_number(&rows, 0, 0), tw_row_number(&rows, 0, 1), threads)) +
                  FOR_A_BYTE_OF_TABLE * tw_row_number(&rows, 0, 2);
    if (rows.count > 0 && tw_text_is(dependence, "dataset", hash->string))
        *bytes += for_vine(dependence, tw_row_number(&rows, 0, 1));
    return TW_OK;
}

/* Half as much again as the histograms is for those that a tolerance keeps, and for the answer. A condition
 * rearranges the model's dependence, and a refit holds a model twice: as it is fitted, and as it is loaded.
 */
static double for_simulation(const cJSON *query, tw_model_size model) {
    const cJSON *uncertainty = tw_get(query, "uncertainty");
    const double copies =
        (tw_get(query, "given") ? 0.5 : 0) + (uncertainty && !cJSON_IsFalse(uncertainty) ? 2 : 0);
    return 1.5 * (double)TW_HISTOGRAM_MEMORY + copies * (double)model.bytes + (double)model.pairing;
}

tw_status tw_estimate_memory(tw_database *database, const cJSON *task, tw_model_size model, size_t threads,
                             tw_job_record *record, tw_error *error) {
    const cJSON *dependence = tw_get(tw_get(task, "body"), "dependence");
    double bytes = FOR_ANY_JOB + FOR_A_BYTE_OF_JSON * (double)strlen(record->request) +
                   for_inline_tables(task, (double)threads) +
                   for_vine(dependence, cJSON_GetArraySize(tw_first(tw_get(dependence, "rows"))));
    const cJSON *hash = NULL;
    cJSON_ArrayForEach (hash, tw_get(task, "datasets"))
        TW_TRY(add_dataset(database, hash, tw_get(task, "body"), (double)threads, &bytes, error));
    bytes +=
        (double)(model.bytes + threads * (FOR_A_SITE_AND_THREAD * model.sites + FOR_A_BLOCK * model.blocks));
    if (tw_get(task, "version"))
        bytes += for_simulation(tw_get(task, "query"), model) + (double)threads * FOR_A_THREAD;
    record->memory = (size_t)bytes;
    return TW_OK;
}
