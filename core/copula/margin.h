/* One series on the copula's scale. */
#ifndef TW_COPULA_MARGIN_H
#define TW_COPULA_MARGIN_H

#include "core/stats/kendall.h"

/* Folded probabilities; NaN where missing. A value in an atom is censored: all that is known is that it lies
 * from low to high. Elsewhere the two are equal, and `low` is NULL if they always are. */
typedef struct {
    size_t rows;
    double *high;
    double *low;
} tw_margin;

/* An atom is a value that at least a tenth of the rows share, and at least four. Smaller ties get mid-ranks.
 */
bool tw_is_atom(size_t tied, size_t present);

/* Pseudo-observations. A constant series says nothing about dependence, and comes back as all missing. */
tw_status tw_margin_from_ranks(const tw_ranks *ranks, tw_arena *arena, tw_margin *margin, tw_error *error);

/* The middle of a row's interval. */
double tw_margin_at(const tw_margin *margin, size_t row);

tw_status tw_margin_rank(const tw_margin *margin, tw_arena *arena, tw_ranks *ranks, tw_error *error);

/* Each row's normal score, or its mean over the row's interval. NULL if memory runs out. */
double *tw_mean_scores(const tw_margin *margin, tw_arena *arena);

/* Stands in for Kendall's tau between two such lists. Where both are censored and conditioned on the same
 * values, the middles of their intervals move together even if they are independent; their mean scores do
 * not. */
tw_concordance tw_score_concordance(const double *first, const double *second, size_t rows);

/* The correlation matrix of the normal scores. A missing score counts as 0, which keeps the matrix positive
 * semi-definite; a series with no scores gets a row of zeros and a 1 on the diagonal. */
tw_status tw_normal_score_correlation(const tw_margin *margins, size_t count, tw_arena *arena,
                                      double **correlation, tw_error *error);

#endif
