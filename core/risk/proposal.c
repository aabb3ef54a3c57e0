#include "core/risk/proposal.h"

#include <string.h>

#include "core/numeric/arrays.h"
#include "core/numeric/folded.h"
#include "core/risk/moves.h"
#include "core/risk/picks.h"

tw_status tw_proposal_finish(tw_proposal *proposal, size_t inputs, tw_arena *arena, tw_error *error) {
    proposal->input_count = inputs;
    proposal->moved = TW_NEW(arena, bool, inputs);
    TW_CHECK_MEMORY(arena, error);
    double total = 0;
    for (size_t k = 0; k < proposal->count; k++)
        total += proposal->shifts[k].share;
    double cumulative = TW_UNSHIFTED_SHARE;
    for (tw_shift *shift = proposal->shifts; shift < proposal->shifts + proposal->count; shift++) {
        shift->share *= (1 - TW_UNSHIFTED_SHARE - (proposal->picks ? proposal->picks->share : 0)) / total;
        cumulative += shift->share;
        shift->cumulative = cumulative;
        shift->log_factor = log(shift->share);
        for (size_t i = 0; i < shift->count; i++) {
            shift->log_factor -= 0.5 * shift->means[i] * shift->means[i];
            proposal->moved[shift->inputs[i]] = true;
        }
    }
    return TW_OK;
}

static const tw_shift *pick(const tw_proposal *proposal, double choice) {
    size_t low = 0;
    size_t high = proposal->count - 1;
    while (low < high) {
        const size_t middle = (low + high) / 2;
        if (choice < proposal->shifts[middle].cumulative)
            high = middle;
        else
            low = middle + 1;
    }
    return &proposal->shifts[low];
}

void tw_proposal_apply(const tw_proposal *proposal, const double *choices, double *inputs, double *scores,
                       double *density) {
    const tw_array_kernels *arrays = tw_arrays();
    const tw_picks *picks = proposal->picks;
    double picked[TW_BLOCK]; /* the way through the scores could round an input into the next event */
    if (picks) {
        tw_picks_apply(picks, choices, inputs);
        memcpy(picked, inputs, sizeof picked);
    }
    for (size_t input = 0; input < proposal->input_count; input++)
        if (proposal->moved[input])
            arrays->to_normal(TW_BLOCK, inputs + input * TW_BLOCK, scores + input * TW_BLOCK);
    if (proposal->moves)
        tw_moves_apply(proposal->moves, TW_UNSHIFTED_SHARE, choices, scores);
    for (size_t sample = 0; sample < TW_BLOCK; sample++) {
        const double choice = tw_unfold(choices[sample]);
        const tw_shift *shift =
            proposal->moves || choice < TW_UNSHIFTED_SHARE || (picks && tw_is_picked(picks, choices[sample]))
                ? NULL
                : pick(proposal, choice);
        for (size_t i = 0; shift && i < shift->count; i++)
            scores[shift->inputs[i] * TW_BLOCK + sample] += shift->means[i];
        density[sample] = 0;
    }
    for (size_t input = 0; input < proposal->input_count; input++)
        if (proposal->moved[input])
            arrays->from_normal(TW_BLOCK, scores + input * TW_BLOCK, inputs + input * TW_BLOCK);
    if (picks) {
        for (size_t sample = 0; sample < TW_BLOCK; sample++)
            inputs[sample] = tw_is_picked(picks, choices[sample]) ? picked[sample] : inputs[sample];
        tw_picks_add_density(picks, inputs, density);
    }
    if (proposal->moves) {
        tw_moves_add_density(proposal->moves, scores, 0, density);
        return;
    }
    for (const tw_shift *shift = proposal->shifts; shift < proposal->shifts + proposal->count; shift++) {
        _Alignas(64) double ratio[TW_BLOCK];
        for (size_t sample = 0; sample < TW_BLOCK; sample++)
            ratio[sample] = shift->log_factor;
        for (size_t i = 0; i < shift->count; i++)
            arrays->add_scaled(TW_BLOCK, shift->means[i], scores + shift->inputs[i] * TW_BLOCK, ratio);
        arrays->exp(TW_BLOCK, ratio, ratio);
        arrays->add_scaled(TW_BLOCK, 1, ratio, density);
    }
}
