#include "core/risk/picks.h"

#include "core/numeric/arrays.h"
#include "core/numeric/folded.h"
#include "core/numeric/sort.h"

bool tw_is_picked(const tw_picks *picks, double choice) {
    return tw_unfold(-choice) < picks->share;
}

/* The input stays uniform within its event, as the density of the shifts requires. */
void tw_picks_apply(const tw_picks *picks, const double *choices, double *inputs) {
    for (size_t i = 0; i < TW_BLOCK; i++) {
        if (!tw_is_picked(picks, choices[i]))
            continue;
        const size_t event =
            tw_first_reaching(picks->cumulative, picks->events.count, tw_unfold(-choices[i]));
        const tw_interval own = tw_ranked_span(&picks->events, event);
        const double chance = own.high - tw_unfold(inputs[i]) * (own.high - own.low);
        inputs[i] = -tw_fold(chance > own.low ? chance : own.high);
    }
}

void tw_picks_add_density(const tw_picks *picks, const double *inputs, double *density) {
    for (size_t i = 0; i < TW_BLOCK; i++)
        density[i] += picks->density[tw_first_reaching(picks->events.beyond, picks->events.count,
                                                       tw_unfold(-inputs[i]))];
}
