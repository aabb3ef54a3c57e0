/* A cell's figures from its encoded histogram, which is the same whether cached or just simulated. */
#ifndef TW_RISK_EVALUATE_MEASURE_H
#define TW_RISK_EVALUATE_MEASURE_H

#include "server/risk/evaluate/evaluation.h"

typedef struct {
    const tw_run *run;
    tw_figures *figures;   /* for each of its cells */
    tw_inspector *inspect; /* may be NULL */
    void *context;
} tw_measured;

/* Fills the figures of one cell, by the evaluation's method. Several threads may each do their own. */
tw_status tw_measure(const tw_evaluation *evaluation, const tw_measured *measured, size_t cell,
                     const tw_bytes *encoded, tw_arena *scratch, tw_error *error);

#endif
