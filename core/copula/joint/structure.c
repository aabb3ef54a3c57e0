#include "core/copula/joint/structure.h"

#include <math.h>
#include <string.h>

#include "core/copula/measures.h"

static double mean_between(const double *taus, size_t size, uint64_t one, uint64_t other) {
    double sum = 0;
    for (uint64_t i = one; i > 0; i &= i - 1)
        for (uint64_t j = other; j > 0; j &= j - 1)
            sum += taus[(size_t)__builtin_ctzll(i) * size + (size_t)__builtin_ctzll(j)];
    return sum / (__builtin_popcountll(one) * __builtin_popcountll(other));
}

static void link_by_average(const double *taus, size_t size, tw_nesting *nesting) {
    uint64_t clusters[TW_MOST_NESTED_SITES] = {0};
    for (size_t site = 0; site < size; site++)
        clusters[site] = tw_site_bit(site);
    for (size_t left = size; left > 1; left--) {
        size_t closest[2] = {0, 1};
        double highest = -INFINITY;
        for (size_t i = 0; i < left; i++) {
            for (size_t j = i + 1; j < left; j++) {
                const double tau = mean_between(taus, size, clusters[i], clusters[j]);
                closest[0] = tau > highest ? i : closest[0];
                closest[1] = tau > highest ? j : closest[1];
                highest = fmax(highest, tau);
            }
        }
        clusters[closest[0]] |= clusters[closest[1]];
        nesting->members[nesting->count++] = clusters[closest[0]];
        clusters[closest[1]] = clusters[left - 1];
    }
}

static double mean_tau(const double *taus, const tw_joint *joint, size_t group) {
    double sum = 0;
    double pairs = 0;
    for (size_t i = 0; i < joint->size; i++) {
        for (size_t j = 0; j < i; j++) {
            const bool own = tw_group_of_pair(joint->nesting, i, j) == group;
            sum += own ? taus[i * joint->size + j] : 0;
            pairs += own;
        }
    }
    return sum / pairs;
}

/* From the outside in, so that no group is weaker than the one around it. Stores the one that differs least.
 */
static tw_status set_thetas(const tw_nesting_evidence *evidence, tw_joint *joint, size_t *weakest,
                            tw_error *error) {
    tw_nesting *nesting = joint->nesting;
    double taus[TW_MOST_NESTED_SITES] = {0};
    double least = INFINITY;
    for (size_t group = nesting->count; group-- > 0;) {
        const size_t outer = tw_outer_group(nesting, group);
        const double tau = evidence->group_tau ? evidence->group_tau(evidence->context, nesting, group)
                                               : mean_tau(evidence->taus, joint, group);
        tw_pair pair = {.family = tw_family_named(joint->family->name)};
        taus[group] = tw_clamp(fmax(tau, taus[outer]), (tw_interval){1e-6, 0.98});
        TW_TRY(tw_pair_from_tau(&pair, taus[group], error));
        nesting->thetas[group] = tw_joint_clamp(joint, pair.parameters[0]);
        if (outer == nesting->count)
            continue;
        nesting->thetas[group] = fmax(nesting->thetas[group], nesting->thetas[outer]);
        *weakest = taus[group] - taus[outer] < least ? group : *weakest;
        least = fmin(least, taus[group] - taus[outer]);
    }
    joint->theta = nesting->thetas[nesting->count - 1];
    return TW_OK;
}

tw_status tw_estimate_nesting(const tw_nesting *wanted, const tw_nesting_evidence *evidence,
                              const tw_runner *runner, tw_arena *arena, tw_joint *joint, tw_error *error) {
    tw_nesting *nesting = joint->nesting = TW_COPY(arena, wanted, 1);
    TW_CHECK_MEMORY(arena, error);
    size_t weakest = 0;
    if (wanted->count > 0)
        return set_thetas(evidence, joint, &weakest, error);
    link_by_average(evidence->taus, joint->size, nesting);
    tw_nesting best = *nesting;
    for (double highest = -INFINITY; nesting->count > 0; nesting->count--) {
        TW_TRY(tw_runner_check(runner, error));
        TW_TRY(set_thetas(evidence, joint, &weakest, error));
        tw_arena scratch = {0};
        const double score =
            evidence->loglik(evidence->context, joint, &scratch) - evidence->penalty * (double)nesting->count;
        const bool failed = scratch.failed;
        tw_arena_free(&scratch);
        if (failed)
            return TW_OUT_OF_MEMORY(error);
        if (!(score < highest))
            best = *nesting;
        highest = fmax(highest, score);
        memmove(nesting->members + weakest, nesting->members + weakest + 1,
                (nesting->count - 1 - weakest) * sizeof *nesting->members);
    }
    *nesting = best;
    joint->theta = best.thetas[best.count - 1];
    return TW_OK;
}
