#include "server/formats/table/marks.h"

#include <string.h>

#include "core/base/error.h"
#include "server/formats/values.h"

/* Points, commas, apostrophes, and plain, no-break and thin spaces. */
static size_t separator_length(const char *text, char decimal) {
    static const char *const separators[] = {
        ",", ".", "'", " ", "\xc2\xa0", "\xe2\x80\xaf", "\xe2\x80\x89", "\xe2\x80\x99"};
    for (size_t i = 0; i < TW_COUNT(separators); i++)
        if (*text == *separators[i] && *text != decimal &&
            strncmp(text, separators[i], strlen(separators[i])) == 0)
            return strlen(separators[i]);
    return 0;
}

bool tw_respell(const char *text, char decimal, char out[TW_LONGEST_NUMBER]) {
    if (strlen(text) >= TW_LONGEST_NUMBER)
        return false;
    size_t length = 0;
    const bool long_minus = strncmp(text, "\xe2\x88\x92", 3) == 0;
    if (long_minus || *text == '-' || *text == '+') {
        out[length++] = *text == '+' ? '+' : '-';
        text += long_minus ? 3 : 1;
    }
    const size_t lead = strspn(text, "0123456789");
    const bool may_group = lead >= 1 && lead <= 3 && *text != '0';
    for (size_t group = lead; group > 0;) {
        memcpy(out + length, text, group);
        length += group;
        text += group;
        const size_t gap = may_group ? separator_length(text, decimal) : 0;
        group = gap > 0 && strspn(text + gap, "0123456789") == 3 ? 3 : 0;
        text += group > 0 ? gap : 0;
    }
    if (*text == decimal) {
        out[length++] = '.';
        text++;
    }
    double number = 0;
    memcpy(out + length, text, strlen(text) + 1);
    return !strchr(text, '.') && tw_parse_number(out, &number);
}

unsigned tw_readings_of(const char *text, unsigned readings) {
    char out[TW_LONGEST_NUMBER];
    if ((readings & TW_BY_POINT) && !tw_respell(text, '.', out))
        readings &= ~(unsigned)TW_BY_POINT;
    if ((readings & TW_BY_COMMA) && !tw_respell(text, ',', out))
        readings &= ~(unsigned)TW_BY_COMMA;
    return readings;
}
