/* Nested Archimedean copulas of one family (Joe 1997; McNeil 2008): a group's copula is an argument of the
 * copula of the group that holds it.
 *
 * Each group has a frailty V, and a site's t is exponential at the rate V of its own group. A group's frailty
 * is a sum of jumps, whose number goes with the frailty around it: for Frank and Joe, one for each of its
 * units. Around the last group stands one more level, of independence, whose frailty is a constant. All is in
 * logs.
 *
 * The density is a polynomial in each frailty, whose expectation is taken from the inside out (Hofert and
 * Pham 2013). For Frank and Joe it is in falling factorials, so that nothing is ever subtracted.
 *
 * The sampler takes the sites in turn, and never draws a whole frailty, which would need rejection or sums
 * without bound. A site's t is the least of one from the jumps that earlier sites have revealed, and one from
 * the others; and the latter is the same race one level out. A jump that wins is revealed. So a draw is
 * exact, takes a fixed number of inputs, and may start at any site. */
#ifndef TW_COPULA_JOINT_NESTED_H
#define TW_COPULA_JOINT_NESTED_H

#include "core/copula/joint/archimedean.h"

/* Stands for the log of zero. */
#define TW_LOG_NOTHING (-1e30)

static inline bool tw_has_whole_frailty(tw_psi which) {
    return which == TW_PSI_FRANK || which == TW_PSI_JOE;
}

/* One level on the way from independence to a site. Each array is a block. */
typedef struct {
    double theta;
    double *sum;        /* of the t so far */
    double *outer;      /* that sum as a t of the level around it */
    double *revealed;   /* of the frailty */
    double *taken;      /* not a log: the units of the frailty around it whose jumps are revealed */
    const double *race; /* an exponential */
    const double
        *size; /* a gamma of shape 1 - a, with a the ratio of the thetas; if whole, a beta(1 - a, a) */
    const double *wait; /* if whole, another exponential */
} tw_nested_level;

/* The groups, and then the level of independence. */
typedef struct {
    tw_psi which;
    size_t sites, count;
    double log_frailty; /* of that level */
    double thetas[TW_MOST_NESTED_SITES];
    size_t site_group[TW_MOST_NESTED_SITES], outer[TW_MOST_NESTED_SITES];
    const double *bell[TW_MOST_NESTED_SITES]; /* for the density, as from tw_archimedean_coefficients */
} tw_nested_tree;

typedef struct {
    /* Stores the next site's t. levels[0] is that of independence, and levels[depth] the site's group. */
    void (*draw)(tw_psi which, const tw_nested_level *levels, size_t depth, double *out);
    /* For TW_MAX_LANES rows, whose folded uniforms come site by site. `scratch` has that many values for each
     * of (count + 2) * (sites + 1) terms. With `scratch` NULL it gives the log of the cdf instead. */
    void (*log_density)(const tw_nested_tree *tree, const double *u, double *scratch, double *out);
    /* The log of a / (a + b), from a block of the log of b / a. */
    void (*log_share)(const double *log_odds, double *out);
} tw_nested_kernels;

TW_SIMD_DECLARE(tw_nested_kernels, tw_nested_kernels);

/* These are as for the exchangeable copulas. */
double tw_nested_loglik(const tw_joint *joint, const tw_matrix *u, tw_arena *arena);
void tw_nested_cdf(const tw_joint *joint, const tw_matrix *u, double *out);
tw_status tw_nested_dependence(const tw_joint *joint, tw_arena *arena, const tw_dependence **dependence,
                               tw_error *error);

#endif
