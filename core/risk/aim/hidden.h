/* Moves for the sites that can make a bad event by themselves, but that the others seldom reach. */
#ifndef TW_RISK_AIM_HIDDEN_H
#define TW_RISK_AIM_HIDDEN_H

#include "core/risk/aim/study.h"
#include "core/risk/proposal.h"

/* Adds them to the moves that the pilot runs chose, from the sites' own distributions. */
tw_status tw_add_hidden_moves(const tw_study *s, tw_arena *arena, tw_moves *moves, tw_error *error);

/* The same for a source with a `ranking`: adds shifts to events far rarer than `chance`. *proposal is that
 * of the cross-entropy pilot, and may be NULL. */
tw_status tw_add_far_shifts(size_t inputs, double chance, tw_arena *arena, const tw_proposal **proposal,
                            tw_error *error);

#endif
