/* The first half of the pipeline, for a block of events: random inputs, the source's losses, policies, and
 * sums by region. Arrays hold TW_BLOCK values for one input, site or sum, then for the next. */
#ifndef TW_RISK_EVENTS_H
#define TW_RISK_EVENTS_H

#include "core/risk/model.h"

#define TW_NO_SUM SIZE_MAX

/* The scratch memory of one thread. */
typedef struct {
    /* Set by the caller for each block: */
    _Alignas(64) double choices[TW_BLOCK]; /* under importance sampling, what picks each event's shift */
    uint64_t numbers[TW_BLOCK];
    const bool *happens; /* NULL, or [table * TW_BLOCK + event] */

    size_t strand;            /* of a portfolio, to which the events belong */
    const bool *chosen_plans; /* NULL for all; the sums of the others stay 0 */
    bool nominal;             /* see tw_event_block */

    const tw_run *run;
    double density[TW_BLOCK]; /* see tw_proposal_apply */
    double *inputs;
    size_t sum_count;
    double *sums;
    /* Set both, for a pilot run, to learn which site caused each sum's largest single loss. */
    uint32_t *leading_site;
    double *leading_loss;

    double *scratch;
    tw_demand *demands; /* for each plan; those of one source stand together. Then room for the chosen ones */
    double *unit_losses; /* only under policies */
    size_t *sum_at; /* [(2 * plan + ground-up) * regions + region]: its sum, or else its nearest ancestor's */
    size_t *sum_above; /* for each sum, the next on the way to the total */
} tw_events;

/* With a sum for each loss that the run's cells need. The run must have been planned, and *events must stay
 * where it is. */
tw_status tw_events_create(const tw_run *run, tw_arena *arena, tw_events *events, tw_error *error);

/* The gross sum behind a loss, or its ground-up one. */
size_t tw_events_sum_of(const tw_events *events, const tw_loss *loss);

/* Marks the sums to which a strand's losses count, in any plan. */
void tw_events_mark_sums(const tw_events *events, size_t strand, bool *marked);

/* Whether any sum takes the strand's losses in that plan. */
bool tw_events_need(const tw_events *events, size_t plan, size_t strand);

void tw_events_draw_inputs(tw_events *events);

/* From the inputs to each site's uniform in the first plan, whose source must have such. */
const double *tw_events_draw_uniforms(const tw_events *events);

/* From the inputs to the sums. */
void tw_events_add_losses(tw_events *events);

#endif
