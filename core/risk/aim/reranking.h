/* A table's events are ranked by their totals, and no shift finds one that is large only for a region, in a
 * scenario or after policies. So the whole table goes through the pipeline, and each cell ranks it anew.
 *
 * An event is then picked in proportion to its chance over that of it or a worse one, in the cell where that
 * is greatest. Every tenfold step in rarity gets about as many draws, whatever the level or the treaty. */
#ifndef TW_RISK_AIM_RERANKING_H
#define TW_RISK_AIM_RERANKING_H

#include "core/base/runner.h"
#include "core/risk/proposal.h"

/* Whether the run's source is such a table, and some cell may rank its events otherwise. */
bool tw_needs_reranking(const tw_run *run);

/* The steered samples that hold each region's worst events about ten times; 0 without reranking. */
double tw_samples_for_reranking(const tw_run *run);

/* Adds the picks to a proposal of shifts, and more plain draws, since such a run has to stay steered. */
tw_status tw_add_picks(const tw_run *run, const tw_runner *runner, tw_arena *arena,
                       const tw_proposal **proposal, tw_error *error);

#endif
