/* What the steps of aiming share: the targets, and the samples of the latest pilot run. */
#ifndef TW_RISK_AIM_STUDY_H
#define TW_RISK_AIM_STUDY_H

#include "core/risk/moves.h"
#include "core/risk/sampler.h"

/* The families of a target's moves. */
enum {
    TW_NARROW,        /* all sites together, to just where the level lies */
    TW_WIDE,          /* the same with the usual spread, which reaches what lies beyond */
    TW_SWING,         /* that, with the input that scales the others at either of its ends */
    TW_NEIGHBOURHOOD, /* all a little, and one site with those that depend on it a lot */
    TW_BOTH,          /* those two alike */
    TW_LONE_SITE,     /* one site so far that it reaches the level by itself */
    TW_MOVE_FAMILIES
};

/* A region at a level. */
typedef struct {
    size_t region; /* among the chosen */
    double chance;
    double centre, spread; /* of its bad events, along the region's direction */
    /* For TW_LONE_SITE the second, and else the first; NULL for a region of one site. */
    double *site_shares[2];
    double threshold;
    double slope;                 /* of the log of VaR in the log of the return period */
    double mean_excess;           /* over the threshold */
    double weight, square, *sums; /* over the samples beyond it; the last of each input's score */
    double projected[2];          /* and of the projection, and its square */
} tw_target;

typedef struct {
    tw_run run;
    tw_arena *work, *arena;
    size_t sites, inputs, samples;
    tw_direction *site_directions, *commons;
    double *dense; /* the commons, [region * inputs + input] */
    size_t target_count;
    tw_target *targets;
    double *shares; /* for each family of each target */
    tw_moves drawn; /* in the pilot run */
    tw_sampler *samplers;
    double *weights;
    double *losses; /* [region * samples + sample] */
    tw_moves tried;
    double *ratios; /* [family * samples + sample] */
} tw_study;

/* The weight of a sample among those beyond the target's threshold. */
static inline double tw_elite_weight(const tw_study *s, const tw_target *t, size_t sample) {
    return s->losses[t->region * s->samples + sample] >= t->threshold ? s->weights[sample] : 0;
}

/* The scores of a block of the pilot run once more, which is cheaper than keeping them. */
const double *tw_replay_pilot(const tw_study *s, size_t block, size_t worker);

#endif
