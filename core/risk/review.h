/* The intervals of measures.h are normal approximations. This mends them where few samples or none have a
 * loss, and finds where the tail is too heavy for them. */
#ifndef TW_RISK_REVIEW_H
#define TW_RISK_REVIEW_H

#include "core/risk/measures.h"
#include "core/risk/model.h"

/* With fewer samples than this, the normal interval of a count covers less than nine times in ten. */
#define TW_FEW_HITS 12

typedef struct {
    const tw_run *run;
    const tw_cell *cell;
    const tw_distribution *distribution;
    tw_estimate *mean;
    size_t level_count;
    const double *levels;
    tw_tail *tails;
} tw_reviewed;

typedef struct {
    bool rare;   /* an amount rests on under TW_FEW_HITS samples. A chance's interval says so itself */
    double hits; /* on how many */
    bool heavy;  /* the mean or an ES owes much to losses that a run of this length seldom holds */
    double
        unseen; /* about how much of the mean the run lacks, if that is more than an ES's interval allows */
} tw_doubts;

/* An upper end becomes NaN if no sample had a loss and nothing bounds its size. */
tw_doubts tw_review(const tw_reviewed *figures);

/* No terms lie between the sites and this loss. */
bool tw_is_ground_up(const tw_run *run, const tw_loss *loss);

/* The mean of a cell's loss, worked out and not simulated; NaN if that cannot be done. */
double tw_known_mean(const tw_run *run, const tw_loss *loss);

#endif
