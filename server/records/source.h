/* A table in the role that a request gives it. Errors name the table, the row and the column; rows are
 * counted from the first below the header. */
#ifndef TW_RECORDS_SOURCE_H
#define TW_RECORDS_SOURCE_H

#include "core/base/runner.h"
#include "core/numeric/matrix.h"
#include "core/numeric/random.h"
#include "core/stats/calendar.h"
#include "server/formats/names.h"
#include "server/store/cache.h"
#include "server/store/catalogue.h"

/* Where a request's tables come from, and where what is made of them goes. */
typedef struct {
    tw_database *database;
    const cJSON *hashes; /* by dataset name, as they were when the request arrived */
    const tw_runner *runner;
    tw_arena *arena;
    tw_warnings *warnings;
    struct tw_registry *models; /* for an analysis, as is the next */
    tw_cache *cache;
    const tw_random *resample; /* for a bootstrap refit: what picks the rows of each record */
    const cJSON *tables;       /* where there is no database: each table in base 64, by its hash */
} tw_inputs;

/* In a bootstrap refit, draws the rows anew, with replacement. Records of equal length get the same rows. */
tw_status tw_resample_rows(const tw_inputs *inputs, const tw_matrix *values, tw_error *error);

typedef struct {
    tw_table table;
    const char *label;
    const cJSON *mapping;
    tw_names headers;
    bool *used;
    tw_arena *arena;
} tw_source;

/* Adds to `hashes` the current hash of each dataset that a request names. */
tw_status tw_pin_datasets(tw_database *database, const cJSON *request, cJSON *hashes, tw_error *error);

bool tw_has_table(const cJSON *part);

/* Opens the `dataset` or `rows` of the part at `path`. `roles` lists the names that `columns` may map, and
 * ends with NULL. */
tw_status tw_source_open(const tw_inputs *inputs, const cJSON *part, const char *path,
                         const char *const *roles, tw_source *source, tw_error *error);

/* The column in a role, which then counts as used; TW_ABSENT if there is none. */
size_t tw_source_find(tw_source *source, const char *role);
tw_status tw_source_require(tw_source *source, const char *role, size_t *column, tw_error *error);

/* A misspelt optional column would otherwise change a result in silence. */
void tw_source_warn_unused(const tw_source *source, tw_warnings *warnings);

typedef struct {
    double low, high;
    bool required, whole;
    const char *words; /* completes "it must be ..." */
} tw_rule;

/* NaN for a missing value or an absent column, if the rule allows that. */
tw_status tw_source_number(const tw_source *source, size_t row, size_t column, const tw_rule *rule,
                           double *value, tw_error *error);

/* Never empty. NULL for an absent column. */
tw_status tw_source_name(const tw_source *source, size_t row, size_t column, const char **name,
                         tw_error *error);

/* `parts` is 1 if a year will do, 2 if the month is needed, and 3 for the day. */
tw_status tw_source_date(const tw_source *source, size_t row, size_t column, int parts, tw_date *date,
                         tw_error *error);

/* Refuses a cell: "dataset 'x', row 3, column 'loss' is '-5'; " and then the reason. */
void tw_source_blame(const tw_source *source, size_t row, size_t column, const char *code, const char *reason,
                     tw_error *error);
#define TW_BAD_CELL(...) (tw_source_blame(__VA_ARGS__), TW_INVALID)

extern const tw_rule tw_any_number, tw_year_rule, tw_amount_rule, tw_latitude_rule, tw_longitude_rule;

#endif
