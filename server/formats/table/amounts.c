#include "server/formats/table/amounts.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

#include "server/formats/table/marks.h"
#include "server/formats/values.h"

typedef struct {
    const char *word;
    int meaning;
} affix;

/* Spellings of one currency have the same number. In both lists, a word comes before any that it ends with.
 */
static const affix currencies[] = {
    {"\xe2\x82\xac", 1}, {"EUR", 1},  {"US$", 2},  {"USD", 2},  {"$", 2},    {"\xc2\xa3", 3}, {"GBP", 3},
    {"\xc2\xa5", 4},     {"JPY", 4},  {"CHF", 5},  {"CAD", 6},  {"AUD", 7},  {"NZD", 8},      {"SEK", 9},
    {"NOK", 10},         {"DKK", 11}, {"PLN", 12}, {"CZK", 13}, {"CNY", 14}, {"INR", 15},     {NULL, 0}};

static const affix powers[] = {{"thousand", 3}, {"million", 6}, {"billion", 9}, {"Mio.", 6}, {"Mio", 6},
                               {"Mrd.", 9},     {"Mrd", 9},     {"mn", 6},      {"bn", 9},   {"Bn", 9},
                               {"BN", 9},       {"K", 3},       {"k", 3},       {"M", 6},    {"m", 6},
                               {"B", 9},        {NULL, 0}};

typedef struct {
    const affix *currency, *power; /* NULL for none */
    char number[TW_LONGEST_NUMBER];
} amount;

static const char *after_space(const char *text) {
    return text + (strncmp(text, "\xc2\xa0", 2) == 0 ? 2 : *text == ' ');
}

static const affix *take_prefix(const affix *affixes, const char **text) {
    for (; affixes->word; affixes++) {
        if (strncmp(*text, affixes->word, strlen(affixes->word)) == 0) {
            *text = after_space(*text + strlen(affixes->word));
            return affixes;
        }
    }
    return NULL;
}

static bool cut_end(char *text, const char *word) {
    const size_t length = strlen(text);
    const bool found = length >= strlen(word) && strcmp(text + length - strlen(word), word) == 0;
    if (found)
        text[length - strlen(word)] = '\0';
    return found;
}

static const affix *take_suffix(const affix *affixes, char *text) {
    while (affixes->word && !cut_end(text, affixes->word))
        affixes++;
    if (affixes->word && !cut_end(text, " "))
        cut_end(text, "\xc2\xa0");
    return affixes->word ? affixes : NULL;
}

/* Returns the readings of its number; 0 if it is neither an amount nor a plain number. */
static unsigned split(const char *cell, amount *parts) {
    if (strlen(cell) >= TW_LONGEST_NUMBER)
        return 0;
    const bool negative = *cell == '-';
    cell += negative;
    parts->currency = isdigit((unsigned char)*cell) ? NULL : take_prefix(currencies, &cell);
    snprintf(parts->number, sizeof parts->number, "%s%s", negative ? "-" : "", cell);
    const bool has_suffix = *cell && !isdigit((unsigned char)cell[strlen(cell) - 1]);
    if (has_suffix && !parts->currency)
        parts->currency = take_suffix(currencies, parts->number);
    parts->power = has_suffix ? take_suffix(powers, parts->number) : NULL;
    return parts->power && strpbrk(parts->number, "eE") ? 0 : tw_readings_of(parts->number, TW_BY_EITHER);
}

typedef struct {
    unsigned readings;
    const char *example;  /* the first amount */
    const char *marked;   /* the first cell with a point or comma */
    const char *unusual;  /* the first that would be odd with a decimal point: 1,250M or $1.250 */
    const char *money[2]; /* the first cells in two currencies */
    int currency;
    bool beyond_metres; /* 2.5m alone may be a water level */
    size_t numbers, others;
} survey;

static void survey_amount(const char *cell, const amount *parts, survey *found) {
    if (!found->marked && strpbrk(parts->number, ".,"))
        found->marked = cell;
    if (!found->unusual && strchr(parts->number, parts->power ? ',' : '.'))
        found->unusual = cell;
    if (!parts->currency && !parts->power)
        return;
    found->example = found->example ? found->example : cell;
    found->beyond_metres |= parts->currency || strcmp(parts->power->word, "m") != 0;

    if (parts->currency && !found->money[1] && parts->currency->meaning != found->currency) {
        found->money[found->currency != 0] = cell;
        found->currency = parts->currency->meaning;
    }
}

static survey survey_column(const tw_table *table, size_t column) {
    survey found = {.readings = TW_BY_EITHER};
    for (size_t row = 0; row < table->rows; row++) {
        const char *cell = tw_cell_text(table, row, column);
        amount parts;
        if (tw_is_missing(cell))
            continue;
        const unsigned readings = split(cell, &parts);
        *(readings == 0 ? &found.others : &found.numbers) += 1;
        if (readings == 0)
            continue;
        found.readings &= readings;
        survey_amount(cell, &parts, &found);
    }
    return found;
}

/* '.' or ','; 0 if both or neither will do. */
static char decimal_mark(const survey *found, tw_marks marks) {
    unsigned readings = found->readings;
    if (marks.decimal)
        readings &= marks.decimal == '.' ? TW_BY_POINT : TW_BY_COMMA;
    if (readings == TW_BY_EITHER && marks.shown)
        readings = marks.shown;
    if (readings == TW_BY_EITHER && (!found->marked || (!marks.doubtful && !found->unusual)))
        readings = TW_BY_POINT;
    return "\0.,"[readings];
}

static const char *number_for(const char *cell, char decimal, tw_arena *arena) {
    amount parts;
    char plain[TW_LONGEST_NUMBER];
    char scaled[TW_LONGEST_NUMBER + 16];
    double value = 0;
    if (split(cell, &parts) == 0 || !tw_respell(parts.number, decimal, plain))
        return cell;
    if (!parts.power)
        return strcmp(plain, cell) == 0 ? cell : tw_arena_format(arena, "%s", plain);
    snprintf(scaled, sizeof scaled, "%se%d", plain, parts.power->meaning); /* a product would round twice */
    return tw_parse_number(scaled, &value) ? tw_arena_format(arena, "%s", tw_format_number(value).text)
                                           : cell;
}

tw_amounts tw_read_amounts(tw_table *table, size_t column, tw_marks marks, tw_arena *arena) {
    const survey found = survey_column(table, column);
    const char decimal = decimal_mark(&found, marks);
    if (!found.example && !found.marked)
        return (tw_amounts){0};
    if (found.example && !found.beyond_metres)
        return (tw_amounts){.obstacle = "'m' may stand for metres or for millions; write M for millions"};
    if (found.money[1])
        return (tw_amounts){.obstacle = tw_arena_format(
                                arena, "'%s' and '%s' are in different currencies; choose one with 'where'",
                                found.money[0], found.money[1])};
    if (!decimal)
        return (tw_amounts){
            .obstacle = tw_arena_format(arena,
                                        "the column leaves open whether the mark in '%s' is for decimals or "
                                        "for thousands; upload it with ?decimal=point or ?decimal=comma",
                                        found.unusual ? found.unusual : found.marked)};
    const char *example = NULL;
    for (size_t row = 0; row < table->rows; row++) {
        const char **cell = &table->cells[row * table->columns + column];
        const char *number = number_for(*cell, decimal, arena);
        if (!example && number != *cell)
            example = tw_arena_format(arena, "'%s' is %s", *cell, number);
        *cell = number;
    }
    return (tw_amounts){.example = example};
}

static bool heads_names(const char *header) {
    static const char *const roles[] = {"site",  "region", "area",      "scenario",   "name",
                                        "event", "id",     "neighbour", "downstream", "label"};
    for (size_t i = 0; i < TW_COUNT(roles); i++)
        if (strcasecmp(header, roles[i]) == 0)
            return true;
    return false;
}

/* A fourth decimal shows that three are no thousands. */
static const char *with_one_reading(const char *cell, char decimal, tw_arena *arena) {
    amount parts;
    if (split(cell, &parts) != TW_BY_EITHER || !strpbrk(parts.number, ".,"))
        return cell;
    const char *mark = strpbrk(strpbrk(cell, "0123456789"), ".,");
    const int before = (int)(mark - cell);
    return *mark == decimal ? tw_arena_format(arena, "%.*s.%.3s0%s", before, cell, mark + 1, mark + 4)
                            : tw_arena_format(arena, "%.*s%s", before, cell, mark + 1);
}

void tw_settle_marks(tw_table *table, size_t column, tw_marks marks, tw_arena *arena) {
    if (heads_names(table->names[column]))
        return;
    const survey found = survey_column(table, column);
    const char decimal = decimal_mark(&found, marks);
    if (!found.marked || found.numbers < found.others || !decimal ||
        (decimal == '.' && !marks.decimal && !found.example))
        return;
    for (size_t row = 0; row < table->rows; row++) {
        const char **cell = &table->cells[row * table->columns + column];
        *cell = with_one_reading(*cell, decimal, arena);
    }
}

bool tw_is_amount(const char *cell) {
    amount parts;
    return strpbrk(cell, "0123456789") && split(cell, &parts) != 0 &&
           (parts.currency || (parts.power && strcmp(parts.power->word, "m") != 0));
}
