/* The pipeline for one block of samples: random inputs, dependence, severity, and sums by region.
 *
 * Block b holds samples b * TW_BLOCK onwards, and can be drawn at any time, in any order. A sampler is the
 * scratch memory of one thread. Its arrays hold TW_BLOCK values for one input, site or cell, then the next.
 */
#ifndef TW_RISK_SAMPLER_H
#define TW_RISK_SAMPLER_H

#include "core/risk/model.h"

typedef struct {
    const tw_run *run;
    double *inputs;
    double *uniforms;
    double *losses;
    uint64_t *weights; /* NULL for plain sampling */
    /* Set both, for a pilot run, to learn which site caused each cell's largest single loss. */
    uint32_t *leading_site;
    double *leading_loss;

    double *scratch;
    size_t *cell_at; /* [case * regions + region]: the cell of that region or else of its nearest ancestor */
} tw_sampler;

#define TW_NO_CELL SIZE_MAX

/* The run must have its plans. */
tw_status tw_sampler_create(const tw_run *run, tw_arena *arena, tw_sampler *sampler, tw_error *error);

/* Each goes one stage further: inputs and weights; the sites' uniforms; the cells' losses. */
void tw_sample_inputs(tw_sampler *sampler, uint64_t block);
void tw_sample_uniforms(tw_sampler *sampler, uint64_t block);
void tw_sample_losses(tw_sampler *sampler, uint64_t block);

#endif
