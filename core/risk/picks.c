#include "core/risk/picks.h"

#include "core/numeric/arrays.h"
#include "core/numeric/folded.h"

/* The first of some rising values that reaches `wanted`, or else the last. */
static size_t first_reaching(const double *values, size_t count, double wanted) {
    size_t at = 0;
    for (size_t span = count; span > 1; span -= span / 2)
        at += values[at + span / 2 - 1] < wanted ? span / 2 : 0;
    return at;
}

bool tw_is_picked(const tw_picks *picks, double choice) {
    return tw_unfold(-choice) < picks->share;
}

/* The input stays uniform within its event, as the density of the shifts requires. */
void tw_picks_apply(const tw_picks *picks, const double *choices, double *inputs) {
    for (size_t i = 0; i < TW_BLOCK; i++) {
        if (!tw_is_picked(picks, choices[i]))
            continue;
        const size_t event = first_reaching(picks->cumulative, picks->events.count, tw_unfold(-choices[i]));
        const tw_interval own = tw_ranked_span(&picks->events, event);
        const double chance = own.high - tw_unfold(inputs[i]) * (own.high - own.low);
        inputs[i] = -tw_fold(chance > own.low ? chance : own.high);
    }
}

void tw_picks_add_density(const tw_picks *picks, const double *inputs, double *density) {
    for (size_t i = 0; i < TW_BLOCK; i++)
        density[i] +=
            picks->density[first_reaching(picks->events.beyond, picks->events.count, tw_unfold(-inputs[i]))];
}
