/* A table in the role that a request gives it. Errors name the table, the row and the column; rows are
 * counted from the first below the header.
 *
 * Every role gets `where`, `skip_missing`, `multiply`, dates from several columns, amounts and the warning of
 * codes for missing data, by opening its table and reading its cells here. */
#ifndef TW_RECORDS_SOURCE_H
#define TW_RECORDS_SOURCE_H

#include "core/base/runner.h"
#include "core/numeric/matrix.h"
#include "core/numeric/random.h"
#include "core/stats/calendar.h"
#include "server/formats/names.h"
#include "server/formats/table/codes.h"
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
    tw_table table; /* the rows that `where` and `skip_missing` leave */
    const char *label;
    const cJSON *mapping;
    tw_names headers;
    bool *used;
    tw_arena *arena;
    tw_warnings *warnings;
    bool stored;         /* a dataset, and not `rows` */
    size_t *row_numbers; /* for tw_source_row; NULL while no row is left out */
    struct tw_coverage {
        tw_date first, last; /* of the whole table; of year 0 while no row is left out */
        tw_date from, to;    /* what `where` allows; of year 0 for no bound */
        const cJSON *years;  /* the only ones that it allows, or NULL */
        tw_date *skipped;    /* of the rows that `skip_missing` left out */
        size_t skipped_count;
        double last_sample; /* the highest number in the whole table's column `sample`, or 0 */
    } coverage;
    struct tw_source_column {
        double factor; /* from `multiply`; 0 for none */
        bool needed;   /* `skip_missing` leaves out the rows that lack it */
        bool selects;  /* `where` names it */
        bool had_text; /* before any row was left out, so that the upload did not read it as numbers */
        bool amounts_read, codes_sought;
        bool marks_in_doubt;  /* every cell passes for a number, but 1.250 may be thousands */
        const char *obstacle; /* to reading its amounts */
    } * about;
    double series_factor; /* that of `value` or `loss`, for the columns of a wide table */
    struct tw_source_notes {
        tw_code_report codes;
        tw_listing amounts;
        size_t code_warning, amount_warning; /* 1 + the index of each in `warnings`, once there is one */
    } * notes;
} tw_source;

/* Adds to `hashes` the current hash of each dataset that a request names. Refuses `where` and the like in a
 * part that has no table. */
tw_status tw_pin_datasets(tw_database *database, const cJSON *request, cJSON *hashes, tw_error *error);

bool tw_has_table(const cJSON *part);

/* Opens the `dataset` or `rows` of the part at `path`. `roles` lists the names that `columns` may map, and
 * ends with NULL. TW_PERIOD_ROLES among them stands for rp2, rp100 and so on. What `skip_missing` takes each
 * role to need is in selection.c. */
#define TW_PERIOD_ROLES "rpN"
tw_status tw_source_open(const tw_inputs *inputs, const cJSON *part, const char *path,
                         const char *const *roles, tw_source *source, tw_error *error);

/* The same, for a role whose columns go by several names. `name_columns` adds to a copy of `columns` the ones
 * that it recognises. */
typedef void tw_column_namer(const tw_table *table, cJSON *mapping);
tw_status tw_source_open_named(const tw_inputs *inputs, const cJSON *part, const char *path,
                               const char *const *roles, tw_column_namer *name_columns, tw_source *source,
                               tw_error *error);

/* The number of a row in the table as the user gave it, from 1: for messages. */
size_t tw_source_row(const tw_source *source, size_t row);

/* The return period in a name such as rp100, RP_100 or "rp 2.5"; NaN for any other name. */
double tw_period_named(const char *name);

/* The column in a role; TW_ABSENT if there is none. */
size_t tw_source_peek(const tw_source *source, const char *role);

/* Gives a column of a wide table the factor that `multiply` has for `value` or `loss`. */
void tw_source_use_as_series(tw_source *source, size_t column);

/* As tw_source_peek, but the column then counts as used. */
size_t tw_source_find(tw_source *source, const char *role);
tw_status tw_source_require(tw_source *source, const char *role, size_t *column, tw_error *error);

/* A misspelt optional column would otherwise change a result in silence. */
void tw_source_warn_unused(const tw_source *source, tw_warnings *warnings);

typedef struct {
    double low, high;
    bool required, whole;
    const char *words; /* completes "it must be ..." */
} tw_rule;

/* Whether most of a column's values are numbers. */
bool tw_source_holds_numbers(const tw_source *source, size_t column);

/* A glance, which spares a plain column from being parsed twice. */
bool tw_has_only_digits(const tw_table *table, size_t column);

/* Turns a column's amounts into numbers, once. tw_source_number does that by itself. */
void tw_source_read_amounts(const tw_source *source, size_t column);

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
