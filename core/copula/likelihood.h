/* The likelihood of a pair copula for two margins, over the rows that both have.
 *
 * A censored value contributes the mean of the density over its interval, so independence scores zero
 * whatever is censored. */
#ifndef TW_COPULA_LIKELIHOOD_H
#define TW_COPULA_LIKELIHOOD_H

#include "core/copula/margin.h"
#include "core/copula/pair.h"

typedef struct tw_likelihood tw_likelihood;

tw_status tw_likelihood_create(const tw_margin *first, const tw_margin *second, tw_arena *arena,
                               tw_likelihood **likelihood, tw_error *error);

/* The log-likelihood. Unless NULL, by_row[r] gains row r's share. The transformed data are kept from call to
 * call while the family and rotation stay the same. */
double tw_log_likelihood(tw_likelihood *likelihood, const tw_pair *pair, double *by_row);

/* Sets the parameters of *pair by maximum likelihood, starting from the data's Kendall's tau. */
tw_status tw_likelihood_maximise(tw_likelihood *likelihood, double tau, tw_pair *pair, double *loglik,
                                 tw_error *error);

/* The same, for a fit that is of use only if its log-likelihood exceeds `rival`. One that clearly cannot may
 * be left unfinished. */
tw_status tw_likelihood_challenge(tw_likelihood *likelihood, double tau, double rival, tw_pair *pair,
                                  double *loglik, tw_error *error);

/* The distribution of `second` given `first`, at each row. It is missing where either is, unless the two
 * are independent. */
tw_status tw_margin_given(const tw_pair *pair, const tw_margin *first, const tw_margin *second,
                          tw_arena *arena, tw_margin *conditional, tw_error *error);

#endif
