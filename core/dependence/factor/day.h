/* The log density of one day's observations under a factor copula, and its derivatives.
 *
 * The pairwise form gives each pair the weight 1 / (n - 1), so that each observation counts once, as in its
 * margin. */
#ifndef TW_DEPENDENCE_FACTOR_DAY_H
#define TW_DEPENDENCE_FACTOR_DAY_H

#include "core/dependence/factor/factor.h"

#define TW_MOST_NODES 200

typedef struct {
    tw_link link;
    size_t factors;
    bool pairwise;
    size_t nodes; /* of the Gauss-Legendre rule; 0 for the Gaussian's closed form */
    double points[TW_MOST_NODES], weights[TW_MOST_NODES];
} tw_factor_rule;

/* Fills in the points and weights. */
void tw_factor_rule_prepare(tw_factor_rule *rule);

/* A normal score, a predictor for each factor, and last 1 if the score is only an upper bound. That needs
 * nodes. */
#define TW_CENSORED (1 + TW_MOST_FACTORS)
typedef double tw_factor_observation[TW_CENSORED + 1];

/* Unless NULL, `slopes` gets the derivatives in the same layout. NaN if memory runs out. */
double tw_factor_day(const tw_factor_rule *rule, size_t count, const tw_factor_observation *observations,
                     tw_factor_observation *slopes);

#endif
