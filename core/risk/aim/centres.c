#include "core/risk/aim/centres.h"

#include <math.h>
#include <string.h>

#include "core/numeric/linear.h"
#include "core/numeric/sort.h"
#include "core/risk/aim/targets.h"

enum {
    LEAST_ELITE = 40
};

/* The last of the sorted samples that lie beyond a chance. The lowest loss never does. */
static size_t last_beyond(const tw_study *s, const tw_keyed *order, double chance, size_t least) {
    size_t last = 0;
    for (double weight = s->weights[order[0].index];
         (last + 1 < least || weight < chance * (double)s->samples) &&
         order[last + 1].key < order[s->samples - 1].key;)
        weight += s->weights[order[++last].index];
    return last;
}

static void set_threshold(const tw_study *s, tw_target *t, const tw_keyed *order) {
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

static void set_thresholds(const tw_study *s, tw_keyed *order) {
    for (tw_target *t = s->targets; t < s->targets + s->target_count; t++) {
        if (t == s->targets || t->region != t[-1].region) {
            for (size_t i = 0; i < s->samples; i++)
                order[i] = (tw_keyed){-s->losses[t->region * s->samples + i], i};
            tw_sort_keyed(order, s->samples);
        }
        set_threshold(s, t, order);
    }
}

static void sum_elites(const tw_study *s, tw_target *t, size_t block, const double *scores) {
    const double *dense = s->dense + t->region * s->inputs;
    uint16_t places[TW_BLOCK];
    double weights[TW_BLOCK];
    double along[TW_BLOCK] = {0};
    size_t count = 0;
    for (size_t k = 0; k < TW_BLOCK; k++) {
        places[count] = (uint16_t)k;
        weights[count] = tw_elite_weight(s, t, block * TW_BLOCK + k);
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
static void correct_direction(const tw_study *s, const tw_target *t) {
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
static void fit_centre(const tw_study *s, tw_target *t) {
    const double mean = t->projected[0] / t->weight;
    t->centre = tw_dot(s->inputs, t->sums, s->dense + t->region * s->inputs) / t->weight - 0.15;
    t->spread = fmin(fmax(1.1 * sqrt(fmax(t->projected[1] / t->weight - mean * mean, 0)), 0.38), 1);
}

tw_status tw_learn_centres(void *context, size_t index, size_t worker, tw_error *error) {
    (void)index;
    const tw_study *s = context;
    tw_keyed *order = TW_NEW(s->work, tw_keyed, 2 * s->samples);
    TW_CHECK_MEMORY(s->work, error);
    set_thresholds(s, order);
    for (size_t block = 0; block < s->samples / TW_BLOCK; block++) {
        const double *scores = tw_replay_pilot(s, block, worker);
        for (tw_target *t = s->targets; t < s->targets + s->target_count; t++)
            sum_elites(s, t, block, scores);
    }
    for (tw_target *t = s->targets; t < s->targets + s->target_count; t++) {
        if (t->weight == 0 || t->projected[0] == 0)
            continue;
        if (t == s->targets || t->region != t[-1].region) {
            correct_direction(s, t);
            tw_settle_direction(s, t->region);
        }
        fit_centre(s, t);
    }
    return TW_OK;
}
