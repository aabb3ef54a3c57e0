#include "core/risk/aim/shares.h"

#include <math.h>
#include <string.h>

#include "core/numeric/arrays.h"
#include "core/numeric/linear.h"
#include "core/risk/aim/targets.h"
#include "core/risk/proposal.h"

enum {
    ROUNDS = 25
};

static tw_status try_families(void *context, size_t block, size_t worker, tw_error *error) {
    (void)error;
    const tw_study *s = context;
    tw_moves_add_density(&s->tried, tw_replay_pilot(s, block, worker), s->samples,
                         s->ratios + block * TW_BLOCK);
    return TW_OK;
}

/* A sample's term in the square of the relative error of a target's VaR, but for its weight under the shares
 * to come. Large excesses count a little more, for the sake of ES. */
static double error_term(const tw_study *s, const tw_target *t, size_t sample) {
    const double weight = tw_elite_weight(s, t, sample);
    if (weight == 0)
        return 0;
    const double excess = s->losses[t->region * s->samples + sample] - t->threshold;
    const double relative = t->mean_excess > 0 ? fmin(excess / t->mean_excess, 100) : 0;
    return weight * t->slope * t->slope / (t->weight * t->weight) * (1 + 0.1 * relative * relative);
}

/* Lowers the sum of the cubes of the targets' variances, which is convex in the shares, and is ruled by the
 * largest. Each share grows as far as its family would lower that sum. */
static void improve_shares(const tw_study *s, const double *terms, double *inverse, double *pull) {
    const tw_array_kernels *arrays = tw_arrays();
    const size_t families = s->target_count * TW_MOVE_FAMILIES;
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
static tw_status settle_shares(void *context, size_t index, size_t worker, tw_error *error) {
    (void)index;
    (void)worker;
    const tw_study *s = context;
    double *terms = TW_NEW(s->work, double, (s->target_count + 2) * s->samples);
    TW_CHECK_MEMORY(s->work, error);
    double *scratch = terms + s->target_count * s->samples;
    for (size_t i = 0; i < s->target_count * s->samples; i++)
        terms[i] = error_term(s, &s->targets[i / s->samples], i % s->samples);
    for (size_t family = 0; family < s->target_count * TW_MOVE_FAMILIES; family++)
        s->shares[family] = 1 / (double)(s->target_count * TW_MOVE_FAMILIES);
    for (int round = 0; round < ROUNDS; round++)
        improve_shares(s, terms, scratch, scratch + s->samples);
    const double even = 1 / (double)s->target_count;
    for (size_t family = 0; family < s->target_count * TW_MOVE_FAMILIES; family++) {
        if (family % TW_MOVE_FAMILIES == TW_WIDE)
            s->shares[family] += (s->target_count > 1 ? 0.15 : 0.08) * even;
        else if (s->shares[family] < 0.08 * even)
            s->shares[family] = 0;
    }
    return TW_OK;
}

tw_status tw_learn_shares(tw_study *s, const tw_runner *runner, tw_error *error) {
    memset(s->ratios, 0, s->target_count * TW_MOVE_FAMILIES * s->samples * sizeof *s->ratios);
    TW_TRY(tw_make_moves(s, NULL, s->work, &s->tried, error));
    TW_TRY(tw_parallel(runner, s->samples / TW_BLOCK, try_families, s, error));
    return tw_parallel(runner, 1, settle_shares, s, error);
}
