/* Single figures that describe a pair copula. Probabilities here are plain, not folded. */
#ifndef TW_COPULA_MEASURES_H
#define TW_COPULA_MEASURES_H

#include "core/copula/pair.h"

double tw_pair_tau(const tw_pair *pair);
double tw_pair_spearman(const tw_pair *pair);

/* The chance that both are extreme on the same side, given that one is. */
tw_tails tw_pair_tails(const tw_pair *pair);

/* P(U <= u, V <= v) and P(U > u, V > v), each to about ten digits however small it is. */
double tw_pair_cdf(const tw_pair *pair, double u, double v);
double tw_pair_survival(const tw_pair *pair, double u, double v);

/* Sets the first parameter of *pair so that its tau is `tau`, keeping any second. For a family that rotates,
 * the rotation must have the sign of tau. It is not for an asymmetric family. */
tw_status tw_pair_from_tau(tw_pair *pair, double tau, tw_error *error);

#endif
