/* Each region's direction and targets, from the probes and the severity; and the moves that serve them. */
#ifndef TW_RISK_AIM_TARGETS_H
#define TW_RISK_AIM_TARGETS_H

#include "core/risk/aim/study.h"

/* A region in which no loss varies gets no targets. */
void tw_add_targets(tw_study *s, size_t region, const double *chances, size_t count);

/* Takes the region's direction from `dense`, and leaves that without the smallest weights too. */
void tw_settle_direction(const tw_study *s, size_t region);

/* The cosine between the directions of a region and a site. */
double tw_site_overlap(const tw_study *s, size_t region, size_t site);

/* `shares` has one for each family of each target. If it is NULL, each family's moves share 1. */
tw_status tw_make_moves(const tw_study *s, const double *shares, tw_arena *arena, tw_moves *moves,
                        tw_error *error);

#endif
