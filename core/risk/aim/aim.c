#include "core/risk/aim/aim.h"

#include <math.h>
#include <string.h>

#include "core/numeric/random.h"
#include "core/risk/aim/centres.h"
#include "core/risk/aim/hidden.h"
#include "core/risk/aim/reranking.h"
#include "core/risk/aim/shares.h"
#include "core/risk/aim/targets.h"
#include "core/risk/probe.h"

enum {
    FEWEST_BLOCKS = 6,
    MOST_BLOCKS = 16,
    MOST_PILOTS = 3,
    MOST_CHANCES = 3
};

_Static_assert(TW_MOST_AIMED_REGIONS <= TW_MOST_COMMON_DIRECTIONS, "each region has a direction");

static tw_status make_proposal(const tw_study *s, bool last, tw_arena *arena, const tw_proposal **proposal,
                               tw_error *error) {
    tw_moves *moves = TW_NEW(arena, tw_moves, 1);
    bool *moved = TW_NEW(arena, bool, s->inputs);
    *proposal = TW_COPY(arena, (&(tw_proposal){.input_count = s->inputs, .moved = moved, .moves = moves}), 1);
    TW_CHECK_MEMORY(arena, error);
    for (size_t input = 0; input < s->inputs; input++)
        moved[input] = true;
    TW_TRY(tw_make_moves(s, s->shares, arena, moves, error));
    return last ? tw_add_hidden_moves(s, arena, moves, error) : TW_OK;
}

static tw_status draw_block(void *context, size_t block, size_t worker, tw_error *error) {
    (void)error;
    const tw_study *s = context;
    tw_sampler *sampler = &s->samplers[worker];
    tw_sample_values(sampler, block);
    for (size_t i = 0; i < TW_BLOCK; i++)
        s->weights[block * TW_BLOCK + i] = (double)sampler->years.weights[i] / (double)TW_UNIT_WEIGHT;
    for (size_t region = 0; region < s->run.cell_count; region++)
        memcpy(s->losses + region * s->samples + block * TW_BLOCK, sampler->values[region],
               TW_BLOCK * sizeof(double));
    return TW_OK;
}

static tw_status allocate_pilot(tw_study *s, size_t workers, tw_error *error) {
    const size_t most = (size_t)MOST_BLOCKS * TW_BLOCK;
    s->shares = TW_NEW(s->work, double, s->target_count *TW_MOVE_FAMILIES);
    s->weights = TW_NEW(s->work, double, most);
    s->losses = TW_NEW(s->work, double, s->run.cell_count *most);
    s->ratios = TW_NEW(s->work, double, s->target_count *TW_MOVE_FAMILIES *most);
    s->samplers = TW_NEW(s->work, tw_sampler, workers);
    TW_CHECK_MEMORY(s->work, error);
    return TW_OK;
}

/* Half its draws go by the shares that an earlier one learnt. */
static tw_status run_pilot(tw_study *s, size_t blocks, const tw_runner *runner, tw_error *error) {
    const size_t families = s->target_count * TW_MOVE_FAMILIES;
    const bool first = s->samples == 0;
    s->samples = blocks * TW_BLOCK;
    s->run.stream += TW_STREAM_PILOT;
    for (size_t family = 0; family < families; family++)
        s->shares[family] += 1 / (double)families;
    TW_TRY(make_proposal(s, false, s->work, &s->run.proposal, error));
    for (size_t worker = 0; first && worker < runner->workers; worker++)
        TW_TRY(tw_sampler_create(&s->run, s->work, &s->samplers[worker], error));
    TW_TRY(tw_parallel(runner, blocks, draw_block, s, error));
    /* The regions' directions are about to change, and a replay needs them as they were. */
    tw_direction *commons = TW_COPY(s->work, s->commons, s->run.cell_count);
    for (tw_direction *d = commons; commons && d < commons + s->run.cell_count; d++)
        *d = (tw_direction){d->count, TW_COPY(s->work, d->inputs, s->inputs),
                            TW_COPY(s->work, d->weights, s->inputs)};
    TW_CHECK_MEMORY(s->work, error);
    s->drawn = *s->run.proposal->moves;
    s->drawn.commons = commons;
    TW_TRY(tw_parallel(runner, 1, tw_learn_centres, s, error));
    return tw_learn_shares(s, runner, error);
}

/* Whether a VaR to 1% would take so many samples like the pilot's that a longer pilot is cheap beside them.
 */
static bool is_worth_refining(const tw_study *s) {
    for (const tw_target *t = s->targets; t < s->targets + s->target_count; t++) {
        const double ratio = 2 * t->slope / 0.01;
        if (t->weight > 0 && (double)s->samples * ratio * ratio * t->square / (t->weight * t->weight) >
                                 25.0 * MOST_BLOCKS * TW_BLOCK)
            return true;
    }
    return false;
}

static tw_status probe(void *context, size_t index, size_t worker, tw_error *error) {
    (void)index;
    (void)worker;
    const tw_study *s = context;
    tw_arena scratch = {0};
    tw_events events;
    tw_status status = tw_events_create(&s->run, &scratch, &events, error);
    if (status == TW_OK)
        status = tw_probe_sites(&events, s->arena, s->site_directions, error);
    tw_arena_free(&scratch);
    return status;
}

/* The rarest comes first. One target serves the levels close to it. */
static size_t choose_chances(const tw_run *run, double lowest_level, double highest_level, double *chances) {
    const double events = tw_events_in_a_sample(run);
    const double rarest = fmin((1 - highest_level) / events, 0.1);
    const double commonest = fmin((1 - lowest_level) / events, 0.1);
    size_t count = 0;
    chances[count++] = rarest;
    if (commonest > 12 * rarest)
        chances[count++] = sqrt(rarest * commonest);
    if (commonest > 1.5 * rarest)
        chances[count++] = commonest;
    return count;
}

/* Leaves *proposal NULL if the severity tells nothing. */
static tw_status aim(tw_study *s, const double *chances, size_t count, const tw_runner *runner,
                     const tw_proposal **proposal, tw_error *error) {
    s->site_directions = TW_NEW(s->arena, tw_direction, s->sites);
    s->commons = TW_NEW(s->arena, tw_direction, s->run.cell_count);
    s->dense = TW_NEW(s->work, double, s->run.cell_count * s->inputs);
    s->targets = TW_NEW(s->work, tw_target, s->run.cell_count * count);
    TW_CHECK_MEMORY(s->arena, error);
    TW_CHECK_MEMORY(s->work, error);
    TW_TRY(tw_parallel(runner, 1, probe, s, error));
    for (size_t region = 0; region < s->run.cell_count; region++)
        tw_add_targets(s, region, chances, count);
    TW_CHECK_MEMORY(s->arena, error);
    TW_CHECK_MEMORY(s->work, error);
    if (s->target_count == 0)
        return TW_OK;
    TW_TRY(allocate_pilot(s, runner->workers, error));
    TW_TRY(
        run_pilot(s, (size_t)fmin(FEWEST_BLOCKS - 1 + (double)s->target_count, MOST_BLOCKS), runner, error));
    for (int pilots = 1; pilots < MOST_PILOTS && is_worth_refining(s); pilots++)
        TW_TRY(run_pilot(s, MOST_BLOCKS, runner, error));
    return make_proposal(s, true, s->arena, proposal, error);
}

tw_status tw_aim(const tw_run *run, double lowest_level, double highest_level, const tw_runner *runner,
                 tw_arena *arena, const tw_proposal **proposal, tw_error *error) {
    const tw_event_source *source = run->plans[0].source;
    double chances[MOST_CHANCES];
    const size_t count = choose_chances(run, lowest_level, highest_level, chances);
    *proposal = NULL;
    if (tw_can_probe(source)) {
        const tw_runner quiet = tw_runner_part(runner, 0, 0);
        tw_cell cells[TW_MOST_AIMED_REGIONS];
        tw_arena work = {0};
        tw_study s = {tw_pilot_run(run, cells), &work, arena, .sites = tw_site_count(source),
                      .inputs = source->inputs};
        s.run.terms = tw_aims_at_gross(run) ? run->terms : NULL;
        const tw_status status = aim(&s, chances, count, &quiet, proposal, error);
        tw_arena_free(&work);
        TW_TRY(status);
    }
    if (!*proposal)
        TW_TRY(tw_pilot(run, lowest_level, highest_level, runner, arena, proposal, error));
    if (source->ranking.count > 0)
        TW_TRY(tw_add_far_shifts(source->inputs, chances[0], arena, proposal, error));
    return tw_needs_reranking(run) ? tw_add_picks(run, runner, arena, proposal, error) : TW_OK;
}
