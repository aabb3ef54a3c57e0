/* What was repaired, left out or assumed on the way to a result. */
#ifndef TW_BASE_WARNINGS_H
#define TW_BASE_WARNINGS_H

#include "core/base/arena.h"

typedef struct {
    const char *code; /* programs may rely on it */
    const char *message;
    bool follows; /* it bears on a model's figures, so every answer repeats it */
} tw_warning;

typedef struct {
    tw_arena *arena; /* holds the messages, and records a failure to store one */
    tw_warning *items;
    size_t count;
} tw_warnings;

void tw_warn(tw_warnings *warnings, const char *code, const char *format, ...) TW_PRINTF(3);

/* The same, for a warning that follows its model: one that a fit raises is saved with it. */
void tw_warn_always(tw_warnings *warnings, const char *code, const char *format, ...) TW_PRINTF(3);

bool tw_has_warning(const tw_warnings *warnings, const char *code);

/* Adds those of a model's warnings that follow it. */
void tw_repeat_warnings(const tw_warnings *model, tw_warnings *answer);

/* Collects the subjects of one message, so that 700 gauges give one warning and not 700. Start it zeroed. */
typedef struct {
    size_t count;
    size_t shown;
    char text[480];
} tw_listing;

void tw_listing_add(tw_listing *listing, const char *format, ...) TW_PRINTF(2);

/* "a, b, c" or "a, b, c and 12 more". Add nothing after this. */
const char *tw_listing_text(tw_listing *listing);

/* Warns "message: a, b, c", unless the listing is empty. */
void tw_warn_listing(tw_warnings *warnings, const char *code, const char *message, tw_listing *listing);
void tw_warn_listing_always(tw_warnings *warnings, const char *code, const char *message,
                            tw_listing *listing);

#endif
