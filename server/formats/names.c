#include "server/formats/names.h"

#include <ctype.h>
#include <string.h>

#include "core/base/warnings.h"

/* FNV-1a, blind to letter case so that both kinds of look-up follow the same chain. */
static size_t first_slot(const tw_names *names, const char *name) {
    uint64_t hash = UINT64_C(0xcbf29ce484222325);
    for (; *name; name++)
        hash = (hash ^ (uint64_t)tolower((unsigned char)*name)) * UINT64_C(0x100000001b3);
    return (size_t)(hash ^ hash >> 32) % names->slot_count;
}

static size_t find(const tw_names *names, const char *name, int (*compare)(const char *, const char *)) {
    if (names->count == 0)
        return TW_ABSENT;
    for (size_t slot = first_slot(names, name); names->slots[slot] > 0; slot = (slot + 1) % names->slot_count)
        if (compare(names->items[names->slots[slot] - 1], name) == 0)
            return names->slots[slot] - 1;
    return TW_ABSENT;
}

size_t tw_names_find(const tw_names *names, const char *name) {
    return find(names, name, strcmp);
}

size_t tw_names_find_any_case(const tw_names *names, const char *name) {
    const size_t exact = find(names, name, strcmp);
    return exact != TW_ABSENT ? exact : find(names, name, strcasecmp);
}

static void place(tw_names *names, size_t index) {
    size_t slot = first_slot(names, names->items[index]);
    while (names->slots[slot] > 0)
        slot = (slot + 1) % names->slot_count;
    names->slots[slot] = index + 1;
}

size_t tw_names_add(tw_names *names, const char *name, tw_arena *arena) {
    const size_t known = tw_names_find(names, name);
    if (known != TW_ABSENT)
        return known;
    const char **items = tw_arena_grow(arena, names->items, names->count, sizeof *items);
    if (!items)
        return TW_ABSENT;
    names->items = items;
    if (2 * names->count >= names->slot_count) {
        size_t *slots = TW_NEW(arena, size_t, 4 * names->count + 8);
        if (!slots)
            return TW_ABSENT;
        names->slots = slots;
        names->slot_count = 4 * names->count + 8;
        for (size_t i = 0; i < names->count; i++)
            place(names, i);
    }
    items[names->count] = name;
    place(names, names->count);
    return names->count++;
}

/* Levenshtein's, without regard to case, over the first 63 bytes. */
static size_t distance(const char *a, const char *b) {
    size_t row[64];
    const size_t length = strnlen(b, TW_COUNT(row) - 1);
    for (size_t j = 0; j <= length; j++)
        row[j] = j;
    for (size_t i = 0; a[i] && i + 1 < TW_COUNT(row); i++) {
        size_t diagonal = row[0]++;
        for (size_t j = 1; j <= length; j++) {
            const size_t changed =
                diagonal + (tolower((unsigned char)a[i]) != tolower((unsigned char)b[j - 1]));
            const size_t moved = 1 + (row[j] < row[j - 1] ? row[j] : row[j - 1]);
            diagonal = row[j];
            row[j] = changed < moved ? changed : moved;
        }
    }
    return row[length];
}

const char *tw_suggest(const char *const *items, size_t count, const char *wanted, tw_arena *arena) {
    const size_t length = strlen(wanted);
    const char *close = "";
    size_t found = 0;
    for (size_t edits = 0; found == 0 && edits <= 3 && 3 * edits <= length + 2; edits++)
        for (size_t i = 0; i < count && found < 5; i++)
            if (distance(items[i], wanted) == edits ||
                (edits == 1 && length > 2 && strcasestr(items[i], wanted)))
                close = tw_arena_format(arena, "%s%s'%s'", close, found++ > 0 ? " or " : "", items[i]);
    if (found > 0)
        return tw_arena_format(arena, "did you mean %s?", close);
    tw_listing all = {0};
    for (size_t i = 0; i < count; i++)
        tw_listing_add(&all, "'%s'", items[i]);
    return count > 0 ? tw_arena_format(arena, "the choices are %s", tw_listing_text(&all)) : "there are none";
}
