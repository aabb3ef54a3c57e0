#include "core/risk/aim.h"

#include <math.h>

#include "core/numeric/arrays.h"
#include "core/numeric/linear.h"
#include "core/numeric/random.h"
#include "core/numeric/sort.h"
#include "core/risk/probe.h"
#include "core/risk/sampler.h"
#include "core/stats/laws/law.h"

enum {
    FEWEST_BLOCKS = 6,
    MOST_BLOCKS = 16,
    MOST_PILOTS = 3,
    MOST_CHANCES = 3,
    LEAST_ELITE = 40,
    ROUNDS = 25
};

_Static_assert(TW_MOST_AIMED_REGIONS <= TW_MOST_COMMON_DIRECTIONS, "each region has a direction");

/* The families of a target's moves. */
enum {
    NARROW,        /* all sites together, to just where the level lies */
    WIDE,          /* the same with the usual spread, which reaches what lies beyond */
    NEIGHBOURHOOD, /* all a little, and one site with those that depend on it a lot */
    BOTH,          /* those two alike */
    LONE_SITE,     /* one site so far that it reaches the level by itself */
    FAMILIES
};

/* A region at a level. */
typedef struct {
    size_t region; /* among the chosen */
    double chance;
    double centre, spread; /* of its bad events, along the region's direction */
    double
        *site_shares[2]; /* within LONE_SITE the second, and else the first; NULL for a region of one site */
    double threshold;
    double slope;                 /* of the log of VaR in the log of the return period */
    double mean_excess;           /* over the threshold */
    double weight, square, *sums; /* over the samples beyond it; the last of each input's score */
    double projected[2];          /* and of the projection, and its square */
} target;

typedef struct {
    tw_run run;
    tw_arena *work, *arena;
    size_t sites, inputs, samples;
    tw_direction *site_directions, *commons;
    double *dense; /* the commons, [region * inputs + input] */
    size_t target_count;
    target *targets;
    double *shares; /* for each family of each target */
    tw_moves drawn; /* in the pilot run */
    tw_sampler *samplers;
    double *weights;
    double *losses; /* [region * samples + sample] */
    tw_moves tried;
    double *ratios; /* [family * samples + sample] */
} study;

/* How much more each site costs the region in events as rare as `chance` than in ordinary ones. */
static void weigh_sites(const study *s, size_t region, double chance, double *sizes) {
    const tw_loss *loss = &s->run.cells[region].loss;
    const tw_plan *plan = &s->run.plans[loss->plan];
    const tw_event_source *source = plan->source;
    for (size_t unit = 0; unit < source->unit_count; unit++) {
        const size_t site = source->units[unit].site;
        if (s->site_directions[site].count == 0 ||
            !tw_region_within(s->run.grouping.region_parent, s->run.grouping.unit_region[unit], loss->region))
            continue;
        const double size = source->type->excess(source, plan->losses, unit, 0, chance) / chance -
                            source->type->excess(source, plan->losses, unit, 0, 0.5) / 0.5;
        sizes[site] += size > 0 && isfinite(size) ? size : 0;
    }
    double largest = 0;
    for (size_t site = 0; site < s->sites; site++)
        largest = fmax(largest, sizes[site]);
    for (size_t site = 0; largest > 0 && site < s->sites; site++)
        sizes[site] /= largest;
}

/* Takes the region's direction from `dense`, and leaves that without the smallest weights too. */
static void settle_direction(const study *s, size_t region) {
    double *dense = s->dense + region * s->inputs;
    tw_direction *direction = &s->commons[region];
    const double least = 0.1 * sqrt(tw_dot(s->inputs, dense, dense) / (double)s->inputs);
    direction->count = 0;
    for (size_t input = 0; input < s->inputs; input++) {
        direction->inputs[direction->count] = input;
        direction->weights[direction->count] = dense[input];
        direction->count += fabs(dense[input]) > least;
        dense[input] = 0;
    }
    tw_normalise(direction);
    for (size_t i = 0; i < direction->count; i++)
        dense[direction->inputs[i]] = direction->weights[i];
}

static double overlap(const study *s, size_t region, size_t site) {
    const tw_direction *own = &s->site_directions[site];
    double sum = 0;
    for (size_t i = 0; i < own->count; i++)
        sum += own->weights[i] * s->dense[region * s->inputs + own->inputs[i]];
    return sum;
}

/* Scales them to sum to 1. Each costs time in every sample, so those far below the mean are dropped. */
static void keep_larger(size_t count, double *shares) {
    for (int pass = 0; pass < 2; pass++) {
        double sum = 0;
        double present = 0;
        for (size_t i = 0; i < count; i++) {
            sum += shares[i];
            present += shares[i] > 0;
        }
        for (size_t i = 0; sum > 0 && i < count; i++)
            shares[i] = pass == 0 && shares[i] * present < 0.15 * sum ? 0 : shares[i] / sum;
    }
}

/* A region in which no loss varies gets no targets. */
static void add_targets(study *s, size_t region, const double *chances, size_t count) {
    double *sizes = TW_NEW(s->work, double, s->sites);
    double *near = TW_NEW(s->work, double, s->sites);
    double *lone = TW_NEW(s->work, double, s->sites);
    s->commons[region] = (tw_direction){.inputs = TW_NEW(s->arena, size_t, s->inputs),
                                        .weights = TW_NEW(s->arena, double, s->inputs)};
    if (s->work->failed || s->arena->failed)
        return;
    weigh_sites(s, region, fmin(4 * chances[0], 0.1), sizes);
    size_t present = 0;
    for (size_t site = 0; site < s->sites; site++) {
        const tw_direction *own = &s->site_directions[site];
        for (size_t i = 0; i < own->count; i++)
            s->dense[region * s->inputs + own->inputs[i]] += sizes[site] * own->weights[i];
        present += sizes[site] > 0;
    }
    settle_direction(s, region);
    for (size_t site = 0; site < s->sites; site++) {
        near[site] = sizes[site] * pow(fabs(overlap(s, region, site)), 2);
        lone[site] = sizes[site] * sqrt(sizes[site]);
    }
    keep_larger(s->sites, near);
    keep_larger(s->sites, lone);
    for (size_t i = 0; i < count && s->commons[region].count > 0; i++)
        s->targets[s->target_count++] =
            (target){.region = region,
                     .chance = chances[i],
                     .centre = -tw_normal_quantile(chances[i]),
                     .spread = 0.6,
                     .site_shares = {present > 1 ? near : NULL, present > 1 ? lone : NULL},
                     .sums = TW_NEW(s->work, double, s->inputs)};
}

/* A neighbourhood seldom reaches the level at the least distance at which anything could, so its moves go a
 * little further. The constants were chosen on vines of 700 sites; others cost time, but bias nothing. */
static tw_move move_of(const study *s, size_t family, size_t site) {
    const target *t = &s->targets[family / FAMILIES];
    const size_t kind = family % FAMILIES;
    tw_move move = {t->region,           .of_common = 1,
                    .centre = t->centre, .spread = kind == NARROW ? t->spread : 1,
                    .family = family,    .share = 1};
    if (kind < NEIGHBOURHOOD)
        return move;
    move.share = t->site_shares[0] ? t->site_shares[kind == LONE_SITE][site] : 0;
    if (move.share == 0)
        return move;
    const double cosine = overlap(s, t->region, site);
    const double slant = kind == LONE_SITE || cosine < -0.9 ? 0 : kind == BOTH ? 1 : 0.3;
    move.own = &s->site_directions[site];
    move.of_own = 1 / sqrt(1 + slant * slant + 2 * slant * cosine);
    move.of_common = slant * move.of_own;
    move.centre = kind == LONE_SITE ? -tw_normal_quantile(t->chance * move.share)
                                    : hypot(tw_normal_quantile(t->chance), 1.6);
    move.spread = kind == NEIGHBOURHOOD ? 0.55 : 1;
    return move;
}

/* With `shares` NULL, each family has a share of 1. With `items` NULL they are only counted. */
static size_t list_moves(const study *s, const double *shares, tw_move *items) {
    size_t count = 0;
    for (size_t place = 0; place <= s->sites; place++) {
        for (size_t family = 0; family < s->target_count * FAMILIES; family++) {
            if ((family % FAMILIES >= NEIGHBOURHOOD) != (place < s->sites) || (shares && shares[family] == 0))
                continue;
            tw_move move = move_of(s, family, place);
            move.share *= shares ? shares[family] : 1;
            if (items && move.share > 0)
                items[count] = move;
            count += move.share > 0;
        }
    }
    return count;
}

static tw_status make_moves(const study *s, const double *shares, tw_arena *arena, tw_moves *moves,
                            tw_error *error) {
    const size_t count = list_moves(s, shares, NULL);
    *moves = (tw_moves){s->run.cell_count, s->commons, count, TW_NEW(arena, tw_move, count)};
    TW_CHECK_MEMORY(arena, error);
    list_moves(s, shares, moves->items);
    double total = 0;
    for (size_t i = 0; i < count; i++)
        total += moves->items[i].share;
    for (size_t i = 0; shares && i < count; i++)
        moves->items[i].share *= (1 - TW_UNSHIFTED_SHARE) / total;
    tw_moves_finish(moves, TW_UNSHIFTED_SHARE);
    return TW_OK;
}

static tw_status make_proposal(const study *s, tw_arena *arena, const tw_proposal **proposal,
                               tw_error *error) {
    tw_moves *moves = TW_NEW(arena, tw_moves, 1);
    bool *moved = TW_NEW(arena, bool, s->inputs);
    *proposal = TW_COPY(arena, (&(tw_proposal){.input_count = s->inputs, .moved = moved, .moves = moves}), 1);
    TW_CHECK_MEMORY(arena, error);
    for (size_t input = 0; input < s->inputs; input++)
        moved[input] = true;
    return make_moves(s, s->shares, arena, moves, error);
}

static tw_status draw_block(void *context, size_t block, size_t worker, tw_error *error) {
    (void)error;
    const study *s = context;
    tw_sampler *sampler = &s->samplers[worker];
    tw_sample_values(sampler, block);
    for (size_t i = 0; i < TW_BLOCK; i++)
        s->weights[block * TW_BLOCK + i] = (double)sampler->years.weights[i] / (double)TW_UNIT_WEIGHT;
    for (size_t region = 0; region < s->run.cell_count; region++)
        memcpy(s->losses + region * s->samples + block * TW_BLOCK, sampler->values[region],
               TW_BLOCK * sizeof(double));
    return TW_OK;
}

/* The scores of a block of the pilot run once more, which is cheaper than keeping them. */
static const double *replay(const study *s, size_t block, size_t worker) {
    double *scores = s->samplers[worker].years.events.inputs;
    _Alignas(64) double choices[TW_BLOCK];
    tw_random_block(tw_strand_seed(s->run.seed, 0), s->run.stream + TW_STREAM_INPUTS, block * TW_BLOCK,
                    s->inputs, scores);
    tw_random_block(s->run.seed, s->run.stream + TW_STREAM_MIXTURE, block * TW_BLOCK, 1, choices);
    tw_arrays()->to_normal(s->inputs * TW_BLOCK, scores, scores);
    tw_moves_apply(&s->drawn, TW_UNSHIFTED_SHARE, choices, scores);
    return scores;
}

/* The last of the sorted samples that lie beyond a chance. The lowest loss never does. */
static size_t last_beyond(const study *s, const tw_keyed *order, double chance, size_t least) {
    size_t last = 0;
    for (double weight = s->weights[order[0].index];
         (last + 1 < least || weight < chance * (double)s->samples) &&
         order[last + 1].key < order[s->samples - 1].key;)
        weight += s->weights[order[++last].index];
    return last;
}

static void set_threshold(const study *s, target *t, const tw_keyed *order) {
    const size_t last = last_beyond(s, order, t->chance, LEAST_ELITE);
    const double rise = order[last_beyond(s, order, 2 * t->chance, 1)].key -
                        order[last_beyond(s, order, t->chance / 2, 1)].key;
    t->weight = t->square = t->mean_excess = t->projected[0] = t->projected[1] = 0;
    memset(t->sums, 0, s->inputs * sizeof *t->sums);
    t->threshold = order[0].key < order[s->samples - 1].key ? -order[last].key : INFINITY;
    t->slope = fmin(fmax(rise / log(4) / fabs(t->threshold), 1e-3), 1);
    for (const tw_keyed *item = order; item <= order + last && isfinite(t->threshold); item++) {
        t->weight += s->weights[item->index];
        t->mean_excess += s->weights[item->index] * (-item->key - t->threshold);
    }
    t->mean_excess = t->weight > 0 ? t->mean_excess / t->weight : 0;
    t->weight = 0;
}

static void set_thresholds(const study *s, tw_keyed *order) {
    for (target *t = s->targets; t < s->targets + s->target_count; t++) {
        if (t == s->targets || t->region != t[-1].region) {
            for (size_t i = 0; i < s->samples; i++)
                order[i] = (tw_keyed){-s->losses[t->region * s->samples + i], i};
            tw_sort_keyed(order, s->samples);
        }
        set_threshold(s, t, order);
    }
}

/* The weight of a sample among those beyond the target's threshold. */
static double elite_weight(const study *s, const target *t, size_t sample) {
    return s->losses[t->region * s->samples + sample] >= t->threshold ? s->weights[sample] : 0;
}

static void sum_elites(const study *s, target *t, size_t block, const double *scores) {
    const double *dense = s->dense + t->region * s->inputs;
    uint16_t places[TW_BLOCK];
    double weights[TW_BLOCK];
    double along[TW_BLOCK] = {0};
    size_t count = 0;
    for (size_t k = 0; k < TW_BLOCK; k++) {
        places[count] = (uint16_t)k;
        weights[count] = elite_weight(s, t, block * TW_BLOCK + k);
        count += weights[count] > 0;
    }
    for (size_t input = 0; input < s->inputs; input++) {
        for (size_t k = 0; k < count; k++) {
            t->sums[input] += weights[k] * scores[input * TW_BLOCK + places[k]];
            along[k] += dense[input] * scores[input * TW_BLOCK + places[k]];
        }
    }
    for (size_t k = 0; k < count; k++) {
        t->weight += weights[k];
        t->square += weights[k] * weights[k];
        t->projected[0] += weights[k] * along[k];
        t->projected[1] += weights[k] * along[k] * along[k];
    }
}

/* The probes miss what acts only in the tail, such as the scale of a Student copula. So the direction turns
 * towards the mean scores of the bad events: fully where they differ clearly from it, and otherwise as far as
 * the differences together exceed their noise (James and Stein). */
static void correct_direction(const study *s, const target *t) {
    double *dense = s->dense + t->region * s->inputs;
    const double noise = t->square / (t->weight * t->weight);
    const double clear = 2 * log(20 * (double)s->inputs) * noise;
    double expected = 0;
    double found = 0;
    for (size_t input = 0; input < s->inputs; input++) {
        dense[input] *= t->projected[0] / t->weight;
        const double gap = t->sums[input] / t->weight - dense[input];
        expected += gap * gap > clear ? 0 : noise;
        found += gap * gap > clear ? 0 : gap * gap;
    }
    const double trust = found > 1.2 * expected ? 1 - expected / found : 0;
    for (size_t input = 0; input < s->inputs; input++) {
        const double gap = t->sums[input] / t->weight - dense[input];
        dense[input] += gap * gap > clear ? gap : trust * gap;
    }
}

/* The draws at the level itself matter most, and they lie a little short of the mean of those beyond it. */
static void fit_centre(const study *s, target *t) {
    const double mean = t->projected[0] / t->weight;
    t->centre = tw_dot(s->inputs, t->sums, s->dense + t->region * s->inputs) / t->weight - 0.15;
    t->spread = fmin(fmax(1.1 * sqrt(fmax(t->projected[1] / t->weight - mean * mean, 0)), 0.38), 1);
}

/* One task takes the blocks in order, so that the sums are the same for any number of threads. */
static tw_status learn_centres(void *context, size_t index, size_t worker, tw_error *error) {
    (void)index;
    const study *s = context;
    tw_keyed *order = TW_NEW(s->work, tw_keyed, 2 * s->samples);
    TW_CHECK_MEMORY(s->work, error);
    set_thresholds(s, order);
    for (size_t block = 0; block < s->samples / TW_BLOCK; block++) {
        const double *scores = replay(s, block, worker);
        for (target *t = s->targets; t < s->targets + s->target_count; t++)
            sum_elites(s, t, block, scores);
    }
    for (target *t = s->targets; t < s->targets + s->target_count; t++) {
        if (t->weight == 0 || t->projected[0] == 0)
            continue;
        if (t == s->targets || t->region != t[-1].region) {
            correct_direction(s, t);
            settle_direction(s, t->region);
        }
        fit_centre(s, t);
    }
    return TW_OK;
}

static tw_status try_families(void *context, size_t block, size_t worker, tw_error *error) {
    (void)error;
    const study *s = context;
    tw_moves_add_density(&s->tried, replay(s, block, worker), s->samples, s->ratios + block * TW_BLOCK);
    return TW_OK;
}

/* A sample's term in the square of the relative error of a target's VaR, but for its weight under the shares
 * to come. Large excesses count a little more, for the sake of ES. */
static double error_term(const study *s, const target *t, size_t sample) {
    const double weight = elite_weight(s, t, sample);
    if (weight == 0)
        return 0;
    const double excess = s->losses[t->region * s->samples + sample] - t->threshold;
    const double relative = t->mean_excess > 0 ? fmin(excess / t->mean_excess, 100) : 0;
    return weight * t->slope * t->slope / (t->weight * t->weight) * (1 + 0.1 * relative * relative);
}

/* Lowers the sum of the cubes of the targets' variances, which is convex in the shares, and is ruled by the
 * largest. Each share grows as far as its family would lower that sum. */
static void improve_shares(const study *s, const double *terms, double *inverse, double *pull) {
    const tw_array_kernels *arrays = tw_arrays();
    const size_t families = s->target_count * FAMILIES;
    memset(inverse, 0, s->samples * sizeof *inverse);
    memset(pull, 0, s->samples * sizeof *pull);
    for (size_t family = 0; family < families; family++)
        arrays->add_scaled(s->samples, s->shares[family], s->ratios + family * s->samples, inverse);
    for (size_t i = 0; i < s->samples; i++)
        inverse[i] = 1 / (TW_UNSHIFTED_SHARE + (1 - TW_UNSHIFTED_SHARE) * inverse[i]);
    for (size_t t = 0; t < s->target_count; t++) {
        const double variance = tw_dot(s->samples, terms + t * s->samples, inverse);
        arrays->add_scaled(s->samples, variance * variance, terms + t * s->samples, pull);
    }
    for (size_t i = 0; i < s->samples; i++)
        pull[i] *= inverse[i] * inverse[i];
    double total = 0;
    for (size_t family = 0; family < families; family++) {
        s->shares[family] *= pow(tw_dot(s->samples, pull, s->ratios + family * s->samples), 0.3);
        total += s->shares[family];
    }
    for (size_t family = 0; family < families; family++)
        s->shares[family] = total > 0 && isfinite(total) ? s->shares[family] / total : 0;
}

/* The pilot run is short, so every target keeps some wide moves. A family of sites must be worth its time. */
static tw_status learn_shares(void *context, size_t index, size_t worker, tw_error *error) {
    (void)index;
    (void)worker;
    const study *s = context;
    double *terms = TW_NEW(s->work, double, (s->target_count + 2) * s->samples);
    TW_CHECK_MEMORY(s->work, error);
    double *scratch = terms + s->target_count * s->samples;
    for (size_t i = 0; i < s->target_count * s->samples; i++)
        terms[i] = error_term(s, &s->targets[i / s->samples], i % s->samples);
    for (size_t family = 0; family < s->target_count * FAMILIES; family++)
        s->shares[family] = 1 / (double)(s->target_count * FAMILIES);
    for (int round = 0; round < ROUNDS; round++)
        improve_shares(s, terms, scratch, scratch + s->samples);
    const double even = 1 / (double)s->target_count;
    for (size_t family = 0; family < s->target_count * FAMILIES; family++) {
        if (family % FAMILIES == WIDE)
            s->shares[family] += (s->target_count > 1 ? 0.15 : 0.08) * even;
        else if (s->shares[family] < 0.08 * even)
            s->shares[family] = 0;
    }
    return TW_OK;
}

static tw_status allocate_pilot(study *s, size_t workers, tw_error *error) {
    const size_t most = (size_t)MOST_BLOCKS * TW_BLOCK;
    s->shares = TW_NEW(s->work, double, s->target_count *FAMILIES);
    s->weights = TW_NEW(s->work, double, most);
    s->losses = TW_NEW(s->work, double, s->run.cell_count *most);
    s->ratios = TW_NEW(s->work, double, s->target_count *FAMILIES *most);
    s->samplers = TW_NEW(s->work, tw_sampler, workers);
    TW_CHECK_MEMORY(s->work, error);
    return TW_OK;
}

/* Half its draws go by the shares that an earlier one learnt. */
static tw_status run_pilot(study *s, size_t blocks, const tw_runner *runner, tw_error *error) {
    const size_t families = s->target_count * FAMILIES;
    const bool first = s->samples == 0;
    s->samples = blocks * TW_BLOCK;
    s->run.stream += TW_STREAM_PILOT;
    memset(s->ratios, 0, families * s->samples * sizeof *s->ratios);
    for (size_t family = 0; family < families; family++)
        s->shares[family] += 1 / (double)families;
    TW_TRY(make_proposal(s, s->work, &s->run.proposal, error));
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
    TW_TRY(tw_parallel(runner, 1, learn_centres, s, error));
    TW_TRY(make_moves(s, NULL, s->work, &s->tried, error));
    TW_TRY(tw_parallel(runner, blocks, try_families, s, error));
    return tw_parallel(runner, 1, learn_shares, s, error);
}

/* Whether a VaR to 1% would take so many samples like the pilot's that a longer pilot is cheap beside them.
 */
static bool is_worth_refining(const study *s) {
    for (const target *t = s->targets; t < s->targets + s->target_count; t++) {
        const double ratio = 2 * t->slope / 0.01;
        if (t->weight > 0 && (double)s->samples * ratio * ratio * t->square / (t->weight * t->weight) >
                                 25 * MOST_BLOCKS * TW_BLOCK)
            return true;
    }
    return false;
}

static tw_status probe(void *context, size_t index, size_t worker, tw_error *error) {
    (void)index;
    (void)worker;
    const study *s = context;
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
static tw_status aim(study *s, const double *chances, size_t count, const tw_runner *runner,
                     const tw_proposal **proposal, tw_error *error) {
    s->site_directions = TW_NEW(s->arena, tw_direction, s->sites);
    s->commons = TW_NEW(s->arena, tw_direction, s->run.cell_count);
    s->dense = TW_NEW(s->work, double, s->run.cell_count * s->inputs);
    s->targets = TW_NEW(s->work, target, s->run.cell_count * count);
    TW_CHECK_MEMORY(s->arena, error);
    TW_CHECK_MEMORY(s->work, error);
    TW_TRY(tw_parallel(runner, 1, probe, s, error));
    for (size_t region = 0; region < s->run.cell_count; region++)
        add_targets(s, region, chances, count);
    TW_CHECK_MEMORY(s->arena, error);
    TW_CHECK_MEMORY(s->work, error);
    if (s->target_count == 0)
        return TW_OK;
    TW_TRY(allocate_pilot(s, runner->workers, error));
    TW_TRY(
        run_pilot(s, (size_t)fmin(FEWEST_BLOCKS - 1 + (double)s->target_count, MOST_BLOCKS), runner, error));
    for (int pilots = 1; pilots < MOST_PILOTS && is_worth_refining(s); pilots++)
        TW_TRY(run_pilot(s, MOST_BLOCKS, runner, error));
    return make_proposal(s, s->arena, proposal, error);
}

tw_status tw_aim(const tw_run *run, double lowest_level, double highest_level, const tw_runner *runner,
                 tw_arena *arena, const tw_proposal **proposal, tw_error *error) {
    const tw_event_source *source = run->plans[0].source;
    *proposal = NULL;
    if (tw_can_probe(source)) {
        const tw_runner quiet = tw_runner_part(runner, 0, 0);
        tw_cell cells[TW_MOST_AIMED_REGIONS];
        double chances[MOST_CHANCES];
        const size_t count = choose_chances(run, lowest_level, highest_level, chances);
        tw_arena work = {0};
        study s = {tw_pilot_run(run, cells), &work, arena, .sites = tw_site_count(source),
                   .inputs = source->inputs};
        const tw_status status = aim(&s, chances, count, &quiet, proposal, error);
        tw_arena_free(&work);
        TW_TRY(status);
    }
    return *proposal ? TW_OK : tw_pilot(run, lowest_level, highest_level, runner, arena, proposal, error);
}
