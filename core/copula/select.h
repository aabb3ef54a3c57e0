/* Chooses the pair copula for two margins. */
#ifndef TW_COPULA_SELECT_H
#define TW_COPULA_SELECT_H

#include "core/base/warnings.h"
#include "core/copula/likelihood.h"
#include "core/stats/kendall.h"

/* With fewer shared rows than this, a pair is taken to be independent. */
#define TW_LEAST_ROWS 10

/* A joint exceedance has both margins above this. */
#define TW_JOINT_LEVEL 0.9

typedef struct {
    unsigned rotations[TW_FAMILY_COUNT]; /* for each family, bit r / 90 allows rotation r */
    bool bic;                            /* otherwise AIC */
    double independence_level; /* a pair whose tau has a higher p-value is independent; 1 for no test */
    bool by_tau;               /* invert Kendall's tau, unless a margin is censored; see tw_inverts_tau */
} tw_pair_options;

typedef struct {
    tw_pair pair;
    size_t rows; /* 0 for a pair that was not fitted */
    double loglik;
    double data_tau;
    double joint_exceedances; /* in the data; a censored row counts by its share above the level */
} tw_pair_fit;

/* The default families in every rotation, AIC, and a test at 0.05. */
tw_pair_options tw_pair_defaults(void);

/* Whether tau settles the family's parameters, or for Student's all but the degrees of freedom. */
bool tw_inverts_tau(const tw_family *family);

double tw_criterion(bool bic, double loglik, size_t parameters, size_t rows);

/* Lists the allowed pairs, without parameters; at most 4 * TW_FAMILY_COUNT. Of a family's rotations, those
 * against the sign of tau are left out unless there are no others. */
size_t tw_pair_candidates(const tw_pair_options *options, double tau, tw_pair *candidates);

tw_status tw_pair_select(const tw_margin *first, const tw_margin *second, const tw_concordance *concordance,
                         const tw_pair_options *options, tw_pair_fit *fit, tw_error *error);

/* Lists the pair if it has the strongest parameter of its family; or if it is all but independent because
 * the family cannot take the sign of a significant tau. */
void tw_note_bound(tw_listing *bounded, const tw_pair_fit *fit, const char *first, const char *second);
void tw_warn_of_bounds(tw_listing *bounded, tw_warnings *warnings);

#endif
