#include "server/formats/xlsx/cells.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistr.h>

#include "server/formats/text.h"
#include "server/formats/values.h"

/* Days are serial numbers. Excel counts a 29 February 1900, which never was. */
enum {
    DAY = 86400,
    FALSE_LEAP_DAY = 60,
    START_OF_1000 = -328716,
    START_OF_1904 = 1462,
    START_OF_1970 = 25569,
    START_OF_10000 = 2958466,
    MOST_DIGITS = 20
};

/* ECMA-376 part 1, 18.8.30. Those from 27 to 58 are East Asian. */
tw_cell_format tw_built_in_format(long id) {
    if ((id >= 18 && id <= 21) || id == 32 || id == 33 || (id >= 45 && id <= 47))
        return (tw_cell_format){.kind = TW_SHOWN_AS_TIME};
    const bool date = (id >= 14 && id <= 22) || (id >= 27 && id <= 36) || (id >= 50 && id <= 58);
    return (tw_cell_format){.kind = date ? TW_SHOWN_AS_DATE : TW_SHOWN_AS_NUMBER};
}

/* Letters count only outside quotes, brackets and escapes. Beside a digit's place they are a unit. */
tw_cell_format tw_custom_format(const char *code) {
    const size_t zeros = strspn(code, "0");
    if (code[zeros] == '\0' && zeros <= MOST_DIGITS)
        return (tw_cell_format){.digits = (int)zeros};
    bool seen[256] = {false};
    for (const char *at = code; *at && *at != ';'; at += *at != '\0') {
        if (*at == '"' || *at == '[')
            at = strchrnul(at + 1, *at == '"' ? '"' : ']');
        else if (strchr("\\_*", *at))
            at++;
        else if (*at == '.' && seen['s']) /* fractions of a second */
            at += strspn(at + 1, "0");
        else
            seen[tolower((unsigned char)*at)] = true;
    }
    const bool time = seen['h'] || seen['s'];
    if (seen['0'] || seen['#'] || seen['?'])
        return (tw_cell_format){.kind = TW_SHOWN_AS_NUMBER};
    if (seen['y'] || seen['d'] || (seen['m'] && !time && !strcasestr(code, "[h")))
        return (tw_cell_format){.kind = TW_SHOWN_AS_DATE};
    return (tw_cell_format){.kind = time || seen['m'] ? TW_SHOWN_AS_TIME : TW_SHOWN_AS_NUMBER};
}

static char *marked(const char *text, bool typed, tw_arena *arena) {
    const size_t size = strlen(text) + 1;
    char *cell = TW_NEW(arena, char, size + 1);
    if (!cell)
        return "";
    cell[size] = (char)typed;
    return memcpy(cell, text, size);
}

/* Under the counts that start in 1900, a serial from 0 to 1 is a time with no day. */
static bool write_date(double serial, tw_day_count days, char *text, size_t room) {
    const bool false_leap_day = days == TW_DAYS_OF_EXCEL || days == TW_DAYS_OF_XLSXWRITER;
    if (!(serial >= START_OF_1000 && serial < START_OF_10000 - START_OF_1904) ||
        (days != TW_DAYS_FROM_1904 && floor(serial) == 0) ||
        (false_leap_day && floor(serial) == FALSE_LEAP_DAY))
        return false;
    if (days == TW_DAYS_FROM_1904)
        serial += START_OF_1904;
    else if (false_leap_day && serial < FALSE_LEAP_DAY && (serial > 0 || days == TW_DAYS_OF_XLSXWRITER))
        serial++;
    const time_t seconds = llround((serial - START_OF_1970) * DAY);
    struct tm parts;
    return strftime(text, room, seconds % DAY == 0 ? "%Y-%m-%d" : "%Y-%m-%d %H:%M:%S",
                    gmtime_r(&seconds, &parts)) > 0;
}

const char *tw_number_cell(double value, tw_cell_format format, tw_day_count days, tw_arena *arena) {
    char text[48];
    const bool modest = value >= 0 && value < 1e13;
    if (format.kind == TW_SHOWN_AS_DATE)
        return write_date(value, days, text, sizeof text) ? marked(text, true, arena) : NULL;
    if (format.kind == TW_SHOWN_AS_TIME && modest) {
        const long long seconds = llround(value * DAY);
        snprintf(text, sizeof text, "%02lld:%02lld:%02lld", seconds / 3600, seconds / 60 % 60, seconds % 60);
    } else if (format.digits > 1 && modest && value == trunc(value)) {
        snprintf(text, sizeof text, "%0*lld", format.digits, (long long)value);
    } else {
        snprintf(text, sizeof text, "%s", tw_format_number(value).text);
    }
    return marked(text, true, arena);
}

/* What XML cannot hold is written as _x000D_. */
static size_t unescape(char *text) {
    char *out = text;
    for (const char *at = text; *at;) {
        const bool escape =
            strncmp(at, "_x", 2) == 0 && strspn(at + 2, "0123456789abcdefABCDEF") == 4 && at[6] == '_';
        const ucs4_t code = escape ? (ucs4_t)strtoul(at + 2, NULL, 16) : 0;
        const int length = code > 0 ? u8_uctomb((uint8_t *)out, code, 3) : 0;
        if (length > 0) {
            out += length;
            at += strlen("_x000D_");
        } else {
            *out++ = *at++;
        }
    }
    return (size_t)(out - text);
}

const char *tw_text_cell(const char *text, tw_arena *arena) {
    tw_arena scratch = {0};
    char *copy = TW_COPY(&scratch, text, strlen(text) + 1);
    const char *cell = copy ? marked(tw_trimmed(copy, unescape(copy), &scratch), false, arena) : "";
    arena->failed |= scratch.failed;
    tw_arena_free(&scratch);
    return cell;
}
