/* Numbers as they are written in different countries. */
#ifndef TW_FORMATS_TABLE_MARKS_H
#define TW_FORMATS_TABLE_MARKS_H

#include <stdbool.h>

/* The decimal marks with which a text is a number. */
enum {
    TW_BY_POINT = 1,
    TW_BY_COMMA = 2,
    TW_BY_EITHER = 3
};

enum {
    TW_LONGEST_NUMBER = 64
};

/* Writes the standard spelling, if the text is a number with this decimal mark and digits grouped in threes.
 */
bool tw_respell(const char *text, char decimal, char out[TW_LONGEST_NUMBER]);

/* Those of the given readings that the text allows. */
unsigned tw_readings_of(const char *text, unsigned readings);

#endif
