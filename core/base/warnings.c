#include "core/base/warnings.h"

#include <stdio.h>
#include <string.h>

enum {
    MOST_SHOWN = 16,
    ROOM_FOR_THE_REST = 40
};

static void add(tw_warnings *warnings, const char *code, bool follows, const char *format,
                va_list arguments) {
    tw_warning *items = tw_arena_grow(warnings->arena, warnings->items, warnings->count, sizeof *items);
    if (!items)
        return;
    items[warnings->count++] = (tw_warning){tw_arena_format(warnings->arena, "%s", code),
                                            tw_arena_vformat(warnings->arena, format, arguments), follows};
    warnings->items = items;
}

void tw_warn(tw_warnings *warnings, const char *code, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    add(warnings, code, false, format, arguments);
    va_end(arguments);
}

void tw_warn_always(tw_warnings *warnings, const char *code, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    add(warnings, code, true, format, arguments);
    va_end(arguments);
}

bool tw_has_warning(const tw_warnings *warnings, const char *code) {
    for (size_t i = 0; i < warnings->count; i++)
        if (strcmp(warnings->items[i].code, code) == 0)
            return true;
    return false;
}

void tw_repeat_warnings(const tw_warnings *model, tw_warnings *answer) {
    for (size_t i = 0; i < model->count; i++)
        if (model->items[i].follows)
            tw_warn_always(answer, model->items[i].code, "%s", model->items[i].message);
}

void tw_listing_add(tw_listing *listing, const char *format, ...) {
    const bool complete = listing->shown == listing->count++;
    if (!complete || listing->shown == MOST_SHOWN)
        return;
    char item[200];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(item, sizeof item, format, arguments);
    va_end(arguments);
    const size_t used = strlen(listing->text);
    if (used + strlen(item) + ROOM_FOR_THE_REST > sizeof listing->text)
        return;
    snprintf(listing->text + used, sizeof listing->text - used, "%s%s", listing->shown ? ", " : "", item);
    listing->shown++;
}

const char *tw_listing_text(tw_listing *listing) {
    const size_t used = strlen(listing->text);
    if (listing->shown < listing->count)
        snprintf(listing->text + used, sizeof listing->text - used, " and %zu more",
                 listing->count - listing->shown);
    listing->shown = listing->count;
    return listing->count > 0 ? listing->text : "none";
}

void tw_warn_listing(tw_warnings *warnings, const char *code, const char *message, tw_listing *listing) {
    if (listing->count > 0)
        tw_warn(warnings, code, "%s: %s", message, tw_listing_text(listing));
}

void tw_warn_listing_always(tw_warnings *warnings, const char *code, const char *message,
                            tw_listing *listing) {
    if (listing->count > 0)
        tw_warn_always(warnings, code, "%s: %s", message, tw_listing_text(listing));
}
