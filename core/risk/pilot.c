#include "core/risk/pilot.h"

#include <math.h>

#include "core/numeric/arrays.h"
#include "core/numeric/sort.h"
#include "core/risk/sampler.h"
#include "core/stats/laws/law.h"

enum {
    BLOCKS = 48,
    SAMPLES = BLOCKS * TW_BLOCK,
    LEAST_ELITE = 250, /* a level with fewer samples beyond it is approached in stages */
    LEAST_GROUP_ELITE = 5,
    MANY_GROUPS = 20
};

/* Weighted sums over the samples beyond a threshold. */
typedef struct {
    double weight, square;
} tally;

typedef struct {
    size_t cell;
    double chance;
    double threshold;
    tally all;
    double *sums;       /* of each input's score */
    tally *led;         /* for each group, over the samples in which it caused the largest loss */
    double *group_sums; /* of each input's score, over the samples that its group led */
} target;

typedef struct {
    tw_run run;
    size_t target_count;
    target *targets;
    tw_sampler *samplers;
    double *weights; /* by sample */
    double *losses;  /* [cell * SAMPLES + sample] */
    uint32_t *leading_group;
    tw_keyed *order; /* for each worker */
} stage;

static size_t group_of(const size_t *groups, size_t index) {
    return groups ? groups[index] : 0;
}

static tw_status draw_block(void *context, size_t block, size_t worker, tw_error *error) {
    (void)error;
    const stage *s = context;
    tw_sampler *sampler = &s->samplers[worker];
    tw_sample_values(sampler, block);
    for (size_t i = 0; i < TW_BLOCK; i++)
        s->weights[block * TW_BLOCK + i] =
            sampler->years.weights ? (double)sampler->years.weights[i] / (double)TW_UNIT_WEIGHT : 1;
    for (size_t i = 0; i < s->run.cell_count * TW_BLOCK; i++) {
        const size_t at = i / TW_BLOCK * SAMPLES + block * TW_BLOCK + i % TW_BLOCK;
        s->losses[at] = sampler->years.events.sums[i];
        s->leading_group[at] =
            (uint32_t)group_of(s->run.plans[0].source->site_group, sampler->years.events.leading_site[i]);
    }
    return TW_OK;
}

/* Samples at the lowest loss are never elite: a region that is seldom hit is steered towards any loss. */
static tw_status set_threshold(void *context, size_t index, size_t worker, tw_error *error) {
    (void)error;
    const stage *s = context;
    target *t = &s->targets[index];
    tw_keyed *order = s->order + worker * 2 * SAMPLES;
    for (size_t i = 0; i < SAMPLES; i++)
        order[i] = (tw_keyed){-s->losses[t->cell * SAMPLES + i], i};
    tw_sort_keyed(order, SAMPLES);
    t->threshold = INFINITY;
    double weight = 0;
    for (size_t i = 0;
         (i < LEAST_ELITE || weight < t->chance * SAMPLES) && order[i].key < order[SAMPLES - 1].key; i++) {
        weight += s->weights[order[i].index];
        t->threshold = -order[i].key;
    }
    return TW_OK;
}

static void add_elite(const stage *s, target *t, size_t sample, const double *scores) {
    const tw_event_source *source = s->run.plans[0].source;
    const double weight = s->weights[sample];
    const size_t leader = s->leading_group[t->cell * SAMPLES + sample];
    t->all = (tally){t->all.weight + weight, t->all.square + weight * weight};
    t->led[leader] = (tally){t->led[leader].weight + weight, t->led[leader].square + weight * weight};
    for (size_t input = 0; input < source->inputs; input++) {
        t->sums[input] += weight * scores[input * TW_BLOCK];
        if (group_of(source->input_group, input) == leader)
            t->group_sums[input] += weight * scores[input * TW_BLOCK];
    }
}

/* Replays the inputs, which is cheaper than keeping them. One task takes the blocks in order, so that the
 * sums are the same for any number of threads. */
static tw_status sum_elites(void *context, size_t index, size_t worker, tw_error *error) {
    (void)index;
    (void)error;
    const stage *s = context;
    tw_sampler *sampler = &s->samplers[worker];
    for (size_t block = 0; block < BLOCKS; block++) {
        tw_years_draw_inputs(&sampler->years, block);
        tw_arrays()->to_normal(s->run.plans[0].source->inputs * TW_BLOCK, sampler->years.events.inputs,
                               sampler->years.events.inputs);
        for (target *t = s->targets; t < s->targets + s->target_count; t++)
            for (size_t i = 0; i < TW_BLOCK; i++)
                if (s->losses[t->cell * SAMPLES + block * TW_BLOCK + i] >= t->threshold)
                    add_elite(s, t, block * TW_BLOCK + i, sampler->years.events.inputs + i);
    }
    return TW_OK;
}

/* Noise in a mean multiplies the variance by exp(noise^2) for every input, so means that do not stand out
 * from it are shrunk together, as by James and Stein. `group` is SIZE_MAX for all inputs. */
static void add_shift(const tw_event_source *source, const double *sums, tally elite, size_t group,
                      double share, tw_arena *arena, tw_proposal *proposal) {
    const double noise = elite.square / (elite.weight * elite.weight);
    const double clear = 3.5 * sqrt(noise);
    double faint_count = 0;
    double faint_square = 0;
    size_t room = 0;
    for (size_t input = 0; input < source->inputs; input++) {
        const double mean = sums[input] / elite.weight;
        const bool included = group == SIZE_MAX || group_of(source->input_group, input) == group;
        room += included;
        faint_count += included && fabs(mean) < clear;
        faint_square += included && fabs(mean) < clear ? mean * mean : 0;
    }
    const double shrink =
        faint_square > 1.5 * faint_count * noise ? 1 - faint_count * noise / faint_square : 0;
    tw_shift shift = {
        .inputs = TW_NEW(arena, size_t, room), .means = TW_NEW(arena, double, room), .share = share};
    tw_shift *shifts = tw_arena_grow(arena, proposal->shifts, proposal->count, sizeof *shifts);
    if (arena->failed)
        return;
    for (size_t input = 0; input < source->inputs; input++) {
        const double mean = sums[input] / elite.weight;
        if ((group == SIZE_MAX || group_of(source->input_group, input) == group) &&
            (fabs(mean) >= clear || shrink > 0)) {
            shift.inputs[shift.count] = input;
            shift.means[shift.count++] = fabs(mean) >= clear ? mean : shrink * mean;
        }
    }
    proposal->shifts = shifts;
    if (shift.count > 0)
        shifts[proposal->count++] = shift;
}

static bool leads_often(const target *t, size_t group) {
    const tally led = t->led[group];
    return led.weight > 0 && led.weight * led.weight >= LEAST_GROUP_ELITE * led.square;
}

/* For each group that can cost the target's region something, its input if it has just one; else SIZE_MAX. */
static size_t *lone_inputs(const stage *s, const target *t, size_t groups, tw_arena *work) {
    const tw_event_source *source = s->run.plans[0].source;
    size_t *lone = TW_NEW(work, size_t, groups);
    size_t *inputs = TW_NEW(work, size_t, groups);
    bool *within = TW_NEW(work, bool, groups);
    if (work->failed)
        return NULL;
    for (size_t unit = 0; unit < source->unit_count; unit++)
        within[group_of(source->site_group, source->units[unit].site)] |=
            tw_region_within(s->run.grouping.region_parent, s->run.grouping.unit_region[unit],
                             s->run.cells[t->cell].loss.region);
    for (size_t input = 0; input < source->inputs; input++) {
        lone[group_of(source->input_group, input)] = input;
        inputs[group_of(source->input_group, input)]++;
    }
    for (size_t group = 0; group < groups; group++)
        lone[group] = within[group] && inputs[group] == 1 ? lone[group] : SIZE_MAX;
    return lone;
}

/* Among many independent sites with heavy tails, any one can make a bad year, but most lead too few of the
 * pilot's samples for a shift of their own. Left unshifted they would be the rarest samples, with the
 * largest weights. So all of them get the mean score of a leader, if that is well beyond the largest that so
 * many sites have by chance. Returns the share that they take. */
static double add_common_shifts(const target *t, const size_t *lone, size_t groups, tw_arena *arena,
                                tw_proposal *proposal) {
    double all = 0;
    double weight = 0;
    double sum = 0;
    for (size_t group = 0; group < groups; group++) {
        all += lone[group] != SIZE_MAX;
        weight += lone[group] != SIZE_MAX ? t->led[group].weight : 0;
        sum += lone[group] != SIZE_MAX ? t->group_sums[lone[group]] : 0;
    }
    const double mean = sum / weight;
    if (all < MANY_GROUPS || weight == 0 || all * tw_normal_cdf(-fabs(mean)) > 0.1)
        return 0;
    double taken = 0;
    for (size_t group = 0; group < groups; group++) {
        if (lone[group] == SIZE_MAX || leads_often(t, group))
            continue;
        const tw_shift shift = {.count = 1,
                                .inputs = TW_COPY(arena, &lone[group], 1),
                                .means = TW_COPY(arena, &mean, 1),
                                .share = 0.3 * (t->led[group].weight + weight / all) / t->all.weight};
        tw_shift *shifts = tw_arena_grow(arena, proposal->shifts, proposal->count, sizeof *shifts);
        if (arena->failed)
            break;
        proposal->shifts = shifts;
        shifts[proposal->count++] = shift;
        taken += shift.share;
    }
    return taken;
}

static void add_shifts(const tw_event_source *source, const target *t, const size_t *lone, size_t groups,
                       tw_arena *arena, tw_proposal *proposal) {
    if (t->all.weight == 0)
        return;
    double share_left = 1 - add_common_shifts(t, lone, groups, arena, proposal);
    for (size_t group = 0; group < groups; group++) {
        const tally led = t->led[group];
        if (led.weight < t->all.weight && leads_often(t, group)) {
            const double share = 0.6 * led.weight / t->all.weight;
            add_shift(source, t->group_sums, led, group, share, arena, proposal);
            share_left -= share;
        }
    }
    add_shift(source, t->sums, t->all, SIZE_MAX, share_left, arena, proposal);
}

static tw_status allocate_stage(stage *s, size_t groups, size_t workers, tw_arena *work, tw_error *error) {
    const size_t cells = s->run.cell_count;
    const size_t inputs = s->run.plans[0].source->inputs;
    s->samplers = TW_NEW(work, tw_sampler, workers);
    s->weights = TW_NEW(work, double, SAMPLES);
    s->losses = TW_NEW(work, double, cells *SAMPLES);
    s->leading_group = TW_NEW(work, uint32_t, cells * SAMPLES);
    s->order = TW_NEW(work, tw_keyed, workers * 2 * SAMPLES);
    for (target *t = s->targets; t < s->targets + s->target_count; t++)
        *t = (target){.cell = t->cell,
                      .chance = t->chance,
                      .sums = TW_NEW(work, double, inputs),
                      .led = TW_NEW(work, tally, groups),
                      .group_sums = TW_NEW(work, double, inputs)};
    TW_CHECK_MEMORY(work, error);
    for (tw_sampler *sampler = s->samplers; sampler < s->samplers + workers; sampler++) {
        TW_TRY(tw_sampler_create(&s->run, work, sampler, error));
        sampler->years.events.leading_site = TW_NEW(work, uint32_t, cells * TW_BLOCK);
        sampler->years.events.leading_loss = TW_NEW(work, double, cells *TW_BLOCK);
    }
    TW_CHECK_MEMORY(work, error);
    return TW_OK;
}

/* Draws from s->run.proposal, and replaces it with a better one. */
static tw_status run_stage(stage *s, const tw_runner *runner, tw_arena *work, tw_arena *arena,
                           tw_error *error) {
    const tw_event_source *source = s->run.plans[0].source;
    const size_t groups = source->site_group ? source->groups : 1;
    TW_TRY(allocate_stage(s, groups, runner->workers, work, error));
    TW_TRY(tw_parallel(runner, BLOCKS, draw_block, s, error));
    TW_TRY(tw_parallel(runner, s->target_count, set_threshold, s, error));
    TW_TRY(tw_parallel(runner, 1, sum_elites, s, error));
    tw_proposal *proposal = TW_NEW(arena, tw_proposal, 1);
    TW_CHECK_MEMORY(arena, error);
    for (size_t i = 0; i < s->target_count; i++) {
        const size_t *lone = lone_inputs(s, &s->targets[i], groups, work);
        TW_CHECK_MEMORY(work, error);
        add_shifts(source, &s->targets[i], lone, groups, arena, proposal);
    }
    TW_TRY(tw_proposal_finish(proposal, source->inputs, arena, error));
    s->run.proposal = proposal->count > 0 ? proposal : NULL;
    return TW_OK;
}

/* The regions nearest the total come first. */
static size_t choose_cells(const tw_run *run, tw_cell *chosen) {
    size_t count = 0;
    for (size_t depth = 0, seen = 0; seen < run->cell_count; depth++) {
        for (size_t i = run->cell_count; i-- > 0;) {
            size_t own_depth = 0;
            for (size_t region = run->cells[i].loss.region; region > 0;
                 region = run->grouping.region_parent[region])
                own_depth++;
            seen += own_depth == depth;
            bool wanted = own_depth == depth && count < TW_MOST_AIMED_REGIONS;
            for (size_t k = 0; wanted && k < count; k++)
                wanted = chosen[k].loss.region != run->cells[i].loss.region;
            if (wanted)
                chosen[count++] =
                    (tw_cell){.loss = {run->cells[i].loss.region, run->cells[i].loss.plan, TW_GROSS}};
        }
    }
    return count;
}

bool tw_aims_at_gross(const tw_run *run) {
    return run->terms && run->terms->policy_count > 0 && run->cells[0].loss.view != TW_GROUND_UP;
}

tw_run tw_pilot_run(const tw_run *run, tw_cell *cells) {
    tw_run own = *run;
    own.cells = cells;
    own.cell_count = choose_cells(run, cells);
    own.proposal = NULL;
    own.terms = NULL;
    own.table_count = 0;
    return own;
}

tw_status tw_pilot(const tw_run *run, double lowest_level, double highest_level, const tw_runner *runner,
                   tw_arena *arena, const tw_proposal **proposal, tw_error *error) {
    tw_cell cells[TW_MOST_AIMED_REGIONS];
    target targets[2 * TW_MOST_AIMED_REGIONS];
    stage s = {.run = tw_pilot_run(run, cells), .targets = targets};
    const double events = tw_events_in_a_sample(run);
    const double rarest = fmin((1 - highest_level) / events, 0.05);
    const double commonest = fmin((1 - lowest_level) / events, 0.05);
    for (size_t cell = 0; cell < s.run.cell_count; cell++) {
        targets[s.target_count++] = (target){.cell = cell, .chance = rarest};
        if (commonest > 8 * rarest) /* one shift serves levels that are closer than this */
            targets[s.target_count++] = (target){.cell = cell, .chance = commonest};
    }
    const uint32_t stages = rarest < 2e-4 ? 3 : 2;
    for (uint32_t i = 0; i < stages; i++) {
        const tw_runner part = tw_runner_part(runner, (double)i / stages, (double)(i + 1) / stages);
        tw_arena work = {0};
        s.run.stream = TW_STREAM_PILOT * (i + 1);
        const tw_status status = run_stage(&s, &part, &work, arena, error);
        tw_arena_free(&work);
        TW_TRY(status);
    }
    *proposal = s.run.proposal;
    return TW_OK;
}
