#include "core/risk/aim/reranking.h"

#include <string.h>

#include "core/numeric/folded.h"
#include "core/numeric/random.h"
#include "core/risk/events.h"
#include "core/risk/picks.h"
#include "core/risk/pilot.h"

enum {
    BINS = 2048, /* eight to a doubling of the loss */
    CELLS_AT_ONCE = 256,
    SAMPLES_FOR_A_REGION = 400
};

/* Of the draws that a proposal may steer. Its shifts keep the rest. */
static const double picked_share = 1.0 / 3;
static const double plain_share = 1.0 / 3;

/* Chances of an event or a worse one. Plain draws hold the commoner; the rarer would round a weight to 0. */
static const tw_interval picked_chances = {1e-8, 0.02};

typedef struct {
    const tw_run *run;
    const tw_runner *runner;
    tw_picks *picks;
} reranking;

static bool follows_total(const tw_run *run, const tw_loss *loss) {
    const tw_factors *factors = run->plans[loss->plan].factors;
    for (size_t unit = 0; unit < run->model->source->unit_count; unit++)
        if (!tw_region_within(run->grouping.region_parent, run->grouping.unit_region[unit], loss->region) ||
            factors[unit].severity != factors[0].severity || factors[unit].exposure != factors[0].exposure)
            return false;
    return true;
}

bool tw_needs_reranking(const tw_run *run) {
    if (run->model->source->ranking.count == 0 || run->model->source->unit_count < 2)
        return false;
    for (size_t cell = 0; cell < run->cell_count; cell++)
        if (tw_aims_at_gross(run) || !follows_total(run, &run->cells[cell].loss))
            return true;
    return false;
}

double tw_samples_for_reranking(const tw_run *run) {
    return tw_needs_reranking(run)
               ? SAMPLES_FOR_A_REGION * fmin((double)run->cell_count, (double)run->grouping.region_count)
               : 0;
}

static size_t bin_of(double loss) {
    const float rounded = (float)(loss < FLT_MAX ? loss : FLT_MAX);
    uint32_t bits = 0;
    memcpy(&bits, &rounded, sizeof bits);
    return bits >> 20;
}

static double chance_of(const tw_ranking *ranking, size_t event) {
    const tw_interval own = tw_ranked_span(ranking, event);
    return own.high - own.low;
}

/* Adds each event's chance to its bin in each cell; or, once those are `ranked`, takes its density from them.
 */
static tw_status go_through(const reranking *r, tw_events *events, bool ranked, double *bins,
                            tw_error *error) {
    const tw_ranking *ranking = &r->picks->events;
    for (size_t first = 0; first < ranking->count; first += TW_BLOCK) {
        const size_t count = ranking->count - first < TW_BLOCK ? ranking->count - first : TW_BLOCK;
        double *density = r->picks->density + first;
        TW_TRY(tw_runner_check(r->runner, error));
        for (size_t k = 0; k < count; k++)
            events->inputs[k] = -tw_fold(ranking->beyond[first + k] - chance_of(ranking, first + k) / 2);
        tw_events_add_losses(events);
        for (size_t cell = 0; cell < events->run->cell_count; cell++) {
            const double *losses =
                events->sums + tw_events_sum_of(events, &events->run->cells[cell].loss) * TW_BLOCK;
            for (size_t k = 0; k < count; k++) {
                if (!(losses[k] > 0))
                    continue;
                double *bin = &bins[cell * BINS + bin_of(losses[k])];
                if (!ranked)
                    *bin += chance_of(ranking, first + k);
                else if (*bin > density[k])
                    density[k] = *bin;
            }
        }
    }
    return TW_OK;
}

/* A cell's worst events are picked even if they are common, so that some always are. */
static void rank_bins(double *bins) {
    double beyond = 0;
    for (size_t bin = BINS; bin-- > 0;) {
        const bool worst = beyond == 0;
        beyond += bins[bin];
        bins[bin] = worst || beyond <= picked_chances.high ? 1 / fmax(beyond, picked_chances.low) : 0;
    }
}

static tw_status rank_cells(const reranking *r, size_t first, tw_arena *scratch, tw_error *error) {
    tw_run run = *r->run;
    run.cell_count = run.cell_count - first < CELLS_AT_ONCE ? run.cell_count - first : CELLS_AT_ONCE;
    tw_cell *cells = TW_NEW(scratch, tw_cell, run.cell_count);
    double *bins = TW_NEW(scratch, double, BINS *run.cell_count);
    TW_CHECK_MEMORY(scratch, error);
    for (size_t i = 0; i < run.cell_count; i++)
        cells[i].loss = (tw_loss){run.cells[first + i].loss.region, run.cells[first + i].loss.plan, TW_GROSS};
    run.cells = cells;
    run.terms = tw_aims_at_gross(r->run) ? run.terms : NULL;
    run.proposal = NULL;
    run.stream = TW_STREAM_PILOT; /* which makes its blocks steered ones */
    tw_events events;
    TW_TRY(tw_events_create(&run, scratch, &events, error));
    events.nominal = true;
    for (size_t i = 0; i < run.input_count * TW_BLOCK; i++)
        events.inputs[i] = 0.5;
    TW_TRY(go_through(r, &events, false, bins, error));
    for (size_t i = 0; i < run.cell_count; i++)
        rank_bins(bins + i * BINS);
    return go_through(r, &events, true, bins, error);
}

/* One task, so that the sums are the same for any number of threads. */
static tw_status rank_all(void *context, size_t index, size_t worker, tw_error *error) {
    (void)index;
    (void)worker;
    const reranking *r = context;
    for (size_t first = 0; first < r->run->cell_count; first += CELLS_AT_ONCE) {
        tw_arena scratch = {0};
        const tw_status status = rank_cells(r, first, &scratch, error);
        tw_arena_free(&scratch);
        TW_TRY(status);
    }
    return TW_OK;
}

/* Leaves the share 0 if no event has a loss. */
static void share_out(tw_picks *picks) {
    double sum = 0;
    for (size_t event = 0; event < picks->events.count; event++)
        picks->cumulative[event] = sum += picks->density[event] * chance_of(&picks->events, event);
    const double scale = sum > 0 ? picked_share * (1 - TW_UNSHIFTED_SHARE) / sum : 0;
    for (size_t event = 0; event < picks->events.count; event++) {
        picks->density[event] *= scale;
        picks->cumulative[event] *= scale;
    }
    picks->share = sum * scale;
}

tw_status tw_add_picks(const tw_run *run, const tw_runner *runner, tw_arena *arena,
                       const tw_proposal **proposal, tw_error *error) {
    const tw_ranking ranking = run->model->source->ranking;
    const size_t earlier = (*proposal)->count;
    tw_picks *picks = TW_COPY(arena,
                              (&(tw_picks){.events = ranking,
                                           .density = TW_NEW(arena, double, ranking.count),
                                           .cumulative = TW_NEW(arena, double, ranking.count)}),
                              1);
    tw_proposal *wider = TW_NEW(arena, tw_proposal, 1);
    tw_shift *shifts = TW_NEW(arena, tw_shift, earlier + 1);
    TW_CHECK_MEMORY(arena, error);
    const tw_runner quiet = tw_runner_part(runner, 1, 1);
    TW_TRY(tw_parallel(&quiet, 1, rank_all, &(reranking){run, &quiet, picks}, error));
    share_out(picks);
    memcpy(shifts, (*proposal)->shifts, earlier * sizeof *shifts);
    shifts[earlier].share = (1 - TW_UNSHIFTED_SHARE) * plain_share / (1 - plain_share - picked_share);
    *wider = (tw_proposal){.count = earlier + 1, .shifts = shifts, .picks = picks};
    *proposal = wider;
    return tw_proposal_finish(wider, run->plans[0].source->inputs, arena, error);
}
