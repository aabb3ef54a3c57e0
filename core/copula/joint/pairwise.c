#include "core/copula/joint/pairwise.h"

#include <math.h>

#include "core/copula/joint/structure.h"
#include "core/copula/likelihood.h"
#include "core/copula/measures.h"

enum {
    MOST_POINTS = 49
};

static const double degrees_of_freedom[] = {2, 3, 4, 6, 9, 15, 30, 50};

/* Two sites that are seldom hit may never have been hit together, and their likelihood then rises all the way
 * to -1. So each correlation's Fisher z has a normal prior, about the best common one. */
static const double prior_sd = 0.3;

/* Every pair is tried at each point of a grid: of tau, for a parameter that all share; or else of the degrees
 * of freedom, with a correlation of its own. */
typedef struct {
    const tw_copula_sample *sample;
    size_t points;
    tw_pair grid[MOST_POINTS];
    double prior; /* NaN while the correlation is shared */
    double *sums; /* [first site * points + point]: the log-likelihoods of its pairs with the later sites */
    double *correlations; /* a matrix for each point */
    double *profiles;     /* unless NULL, [(first * sites + second) * points + point]: each pair's own */
} search;

typedef struct {
    tw_likelihood *likelihood;
    tw_pair pair;
    double prior;
} one_pair;

static double misfit_of(const double *z, void *context) {
    one_pair *own = context;
    own->pair.parameters[0] = tanh(*z);
    return 0.5 * pow((*z - own->prior) / prior_sd, 2) - tw_log_likelihood(own->likelihood, &own->pair, NULL);
}

static tw_status try_pair(const search *s, size_t first, size_t second, tw_arena *arena, tw_error *error) {
    const size_t d = s->sample->count;
    one_pair own = {.prior = s->prior};
    TW_TRY(tw_likelihood_create(&s->sample->margins[first], &s->sample->margins[second], arena,
                                &own.likelihood, error));
    double z = s->prior;
    for (size_t point = 0; point < s->points; point++) {
        own.pair = s->grid[point];
        if (!isnan(s->prior)) {
            tw_minimise_line(misfit_of, &own, (tw_interval){-4, 4}, (double[]){z - 0.1, z, z + 0.1}, &z);
            own.pair.parameters[0] = tanh(z);
            double *matrix = s->correlations + point * d * d;
            matrix[first * d + second] = matrix[second * d + first] = tanh(z);
        }
        const double loglik = tw_log_likelihood(own.likelihood, &own.pair, NULL);
        s->sums[first * s->points + point] += loglik;
        if (s->profiles)
            s->profiles[(first * d + second) * s->points + point] = loglik;
    }
    return TW_OK;
}

static tw_status try_site(void *context, size_t first, tw_arena *scratch, tw_error *error) {
    const search *s = context;
    for (size_t second = first + 1; second < s->sample->count; second++) {
        TW_TRY(try_pair(s, first, second, scratch, error));
        tw_arena_free(scratch);
    }
    return TW_OK;
}

/* Stores each point's log-likelihood, and the best point. */
static tw_status try_grid(search *s, const tw_runner *runner, tw_arena *arena, double *logliks, size_t *best,
                          tw_error *error) {
    s->sums = TW_NEW(arena, double, s->sample->count * s->points);
    TW_CHECK_MEMORY(arena, error);
    TW_TRY(tw_parallel_with_arenas(runner, s->sample->count, try_site, s, error));
    *best = 0;
    for (size_t point = 0; point < s->points; point++) {
        logliks[point] = 0;
        for (size_t site = 0; site < s->sample->count; site++)
            logliks[point] += s->sums[site * s->points + point];
        *best = logliks[point] > logliks[*best] ? point : *best;
    }
    return TW_OK;
}

static double step_of(tw_interval taus) {
    return (taus.high - taus.low) / (MOST_POINTS - 1);
}

static tw_status try_taus(search *s, const char *family, tw_interval taus, const tw_runner *runner,
                          tw_arena *arena, double *logliks, tw_error *error) {
    s->points = MOST_POINTS;
    s->prior = NAN;
    for (size_t point = 0; point < s->points; point++) {
        s->grid[point] = (tw_pair){.family = tw_family_named(family)};
        TW_TRY(tw_pair_from_tau(&s->grid[point], taus.low + step_of(taus) * (double)point, error));
    }
    return try_grid(s, runner, arena, logliks, &(size_t){0}, error);
}

/* The tau at the top of the parabola through the best three points. */
static double peak_of(const double *logliks, tw_interval taus, double *loglik) {
    size_t best = 0;
    for (size_t point = 0; point < MOST_POINTS; point++)
        best = logliks[point] > logliks[best] ? point : best;
    const bool inside = best > 0 && best + 1 < MOST_POINTS;
    const double rise = inside ? (logliks[best + 1] - logliks[best - 1]) / 2 : 0;
    const double move = inside ? rise / (2 * logliks[best] - logliks[best - 1] - logliks[best + 1]) : 0;
    *loglik = logliks[best] + rise * move / 2;
    return taus.low + step_of(taus) * ((double)best + move);
}

static tw_status fit_shared(const tw_copula_sample *sample, const char *family, tw_interval taus,
                            const tw_runner *runner, tw_arena *arena, tw_pair *pair, double *loglik,
                            tw_error *error) {
    double logliks[MOST_POINTS] = {0};
    TW_TRY(try_taus(&(search){.sample = sample}, family, taus, runner, arena, logliks, error));
    *pair = (tw_pair){.family = tw_family_named(family)};
    return tw_pair_from_tau(pair, peak_of(logliks, taus, loglik), error);
}

static const tw_interval positive_taus = {1e-4, TW_STRONGEST_BY_PAIRS};

static void add_profiles(const search *s, const tw_nesting *nesting, size_t group, double *logliks) {
    const size_t d = s->sample->count;
    for (size_t pair = 0; pair < d * d; pair++)
        if (pair / d < pair % d && tw_group_of_pair(nesting, pair / d, pair % d) == group)
            for (size_t point = 0; point < MOST_POINTS; point++)
                logliks[point] += s->profiles[pair * MOST_POINTS + point];
}

static double group_tau(const void *context, const tw_nesting *nesting, size_t group) {
    double logliks[MOST_POINTS] = {0};
    add_profiles(context, nesting, group, logliks);
    return peak_of(logliks, positive_taus, &(double){0});
}

/* By the parabola through the three points nearest to each group's tau. */
static double nested_loglik(const void *context, const tw_joint *joint, tw_arena *scratch) {
    (void)scratch;
    double sum = 0;
    for (size_t group = 0; group < joint->nesting->count; group++) {
        double logliks[MOST_POINTS] = {0};
        add_profiles(context, joint->nesting, group, logliks);
        const tw_pair pair = {tw_family_named(joint->family->name), 0, {joint->nesting->thetas[group]}};
        const double at = (tw_pair_tau(&pair) - positive_taus.low) / step_of(positive_taus);
        const double middle = tw_clamp(round(at), (tw_interval){1, MOST_POINTS - 2});
        const double *near = logliks + (size_t)middle;
        const double move = at - middle;
        sum += *near + move * (near[1] - near[-1] + move * (near[1] - 2 * *near + near[-1])) / 2;
    }
    return sum;
}

/* Each site counts once for every other in the pairs' likelihood, so a group must add that much more to it.
 */
static tw_status fit_nested(const tw_copula_sample *sample, const tw_runner *runner, tw_arena *arena,
                            tw_joint_fit *fit, tw_error *error) {
    const size_t d = sample->count;
    search s = {.sample = sample, .profiles = TW_NEW(arena, double, d *d *MOST_POINTS)};
    double *taus = TW_NEW(arena, double, d *d);
    double logliks[MOST_POINTS] = {0};
    TW_CHECK_MEMORY(arena, error);
    TW_TRY(try_taus(&s, fit->joint.family->name, positive_taus, runner, arena, logliks, error));
    for (size_t i = 0; i < d; i++)
        for (size_t j = i + 1; j < d; j++)
            taus[i * d + j] = taus[j * d + i] =
                peak_of(s.profiles + (i * d + j) * MOST_POINTS, positive_taus, &(double){0});
    const tw_nesting_evidence evidence = {taus, fit->penalty * (double)(d - 1), &s, group_tau, nested_loglik};
    TW_TRY(tw_estimate_nesting(fit->groups, &evidence, runner, arena, &fit->joint, error));
    fit->loglik = nested_loglik(&s, &fit->joint, arena);
    return TW_OK;
}

tw_status tw_fit_joint_by_pairs(const tw_copula_sample *sample, const tw_runner *runner, tw_arena *arena,
                                tw_joint_fit *fit, tw_error *error) {
    const tw_joint_family *family = fit->joint.family;
    const size_t d = fit->joint.size = sample->count;
    const tw_interval taus = {
        family->generator && !tw_joint_may_be_negative(&fit->joint) ? 1e-4 : -TW_STRONGEST_BY_PAIRS,
        TW_STRONGEST_BY_PAIRS};
    tw_pair shared;
    fit->converged = true;
    if (fit->groups)
        return fit_nested(sample, runner, arena, fit, error);
    TW_TRY(fit_shared(sample, family->generator ? family->name : "gaussian", taus, runner, arena, &shared,
                      &fit->loglik, error));
    fit->joint.theta = tw_joint_clamp(&fit->joint, shared.parameters[0]);
    if (family->generator)
        return TW_OK;
    fit->common_loglik = fit->loglik;
    search s = {.sample = sample,
                .points = tw_joint_has_theta(family) ? TW_COUNT(degrees_of_freedom) : 1,
                .prior = atanh(shared.parameters[0])};
    s.correlations = TW_NEW(arena, double, s.points *d *d);
    TW_CHECK_MEMORY(arena, error);
    for (size_t point = 0; point < s.points; point++)
        s.grid[point] = (tw_pair){tw_family_named(family->name), 0, {0, degrees_of_freedom[point]}};
    double logliks[MOST_POINTS] = {0};
    size_t best = 0;
    TW_TRY(try_grid(&s, runner, arena, logliks, &best, error));
    fit->loglik = logliks[best];
    fit->joint.theta = tw_joint_has_theta(family) ? degrees_of_freedom[best] : 0;
    fit->joint.correlation = s.correlations + best * d * d;
    for (size_t site = 0; site < d; site++)
        fit->joint.correlation[site * (d + 1)] = 1;
    return tw_repair_correlation(fit->joint.correlation, d, arena, &fit->repair, error);
}
