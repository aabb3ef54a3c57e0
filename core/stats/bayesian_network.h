/* A Gaussian Bayesian network, found by tabu search on BIC (Wittmann 2017, section 2.5). */
#ifndef TW_STATS_BAYESIAN_NETWORK_H
#define TW_STATS_BAYESIAN_NETWORK_H

#include "core/base/runner.h"

/* Searches the networks in which no node has more than `allowed` parents, given the count x count correlation
 * matrix of `rows` observations. Stores the largest number of parents in the best one that it finds. */
tw_status tw_network_most_parents(const double *correlation, size_t count, size_t rows, size_t allowed,
                                  const tw_runner *runner, size_t *most, tw_error *error);

#endif
