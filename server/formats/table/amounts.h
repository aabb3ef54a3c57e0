/* Sums of money as people write them: 10.00K, 2.5M, 1.2bn, EUR 300. */
#ifndef TW_FORMATS_TABLE_AMOUNTS_H
#define TW_FORMATS_TABLE_AMOUNTS_H

#include "server/formats/table/table.h"

/* What is known of a table's decimal mark. */
typedef struct {
    char decimal;   /* as the sender named it, or 0 */
    unsigned shown; /* the reading of marks.h that other columns show, or 0 */
    bool doubtful;  /* nothing may be assumed of 1,250 or 1.250 */
} tw_marks;

/* Both are NULL if the column holds no amounts. */
typedef struct {
    const char *example;  /* such as "'2.5M' is 2500000", if the column was changed */
    const char *obstacle; /* otherwise, why not */
} tw_amounts;

/* Makes numbers of the amounts, and of numbers in other spellings, in a column that must hold numbers. Other
 * cells stay as they are. */
tw_amounts tw_read_amounts(tw_table *table, size_t column, tw_marks marks, tw_arena *arena);

/* For an upload, which knows the decimal mark but not the column's role: EUR1 may be a zone. So the column
 * stays text, and only a cell such as 1.250 or 1,250M is spelt so that it has one reading. */
void tw_settle_marks(tw_table *table, size_t column, tw_marks marks, tw_arena *arena);

/* Whether it has a currency or a power, other than the m that may be metres. */
bool tw_is_amount(const char *cell);

#endif
