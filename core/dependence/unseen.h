/* A record lacks the events that cost nothing, and so looks far less dependent than its events are: where one
 * site was spared, another must have been hit.
 *
 * One Gaussian factor with a common loading tells how many are lacking. Given the loading, just one share of
 * events with a loss gives each site its share of the record. The likelihood is that of the record, given
 * that each of its events had a loss. */
#ifndef TW_DEPENDENCE_UNSEEN_H
#define TW_DEPENDENCE_UNSEEN_H

#include "core/dependence/factor/factor.h"
#include "core/numeric/matrix.h"
#include "core/numeric/optimise.h"

/* The sites that each event hit, event by event. */
typedef struct {
    size_t event, site;
    tw_interval worse; /* given a hit there, the chances of a worse one, and of one at least as bad */
} tw_hit;

typedef struct {
    size_t events, sites, count;
    const tw_hit *hits;
    const double *shares; /* of the events that hit each site */
    double least_seen;    /* every event is simulated, so their number must have a bound */
} tw_hit_record;

typedef struct {
    tw_link link;
    double loading; /* the link's parameter */
    double seen;    /* the share of events with a loss */
    double loglik;
} tw_unseen_fit;

/* Fits the loading, unless it is a number already. */
tw_status tw_fit_unseen(const tw_hit_record *record, tw_unseen_fit *fit, tw_error *error);

/* The factor is integrated by the trapezoid rule, from -6 to 6. */
#define TW_FACTOR_NODES 97
double tw_factor_log_weight(size_t node);

/* With the factor at each node, the folded chance that a site stays below what it exceeds with chance
 * `beyond`. */
void tw_below_given_factor(tw_link link, double loading, double beyond, double below[TW_FACTOR_NODES]);

/* Whether a table with no negative value has clearly fewer rows of zeros than even independent columns would.
 */
bool tw_lacks_rows_of_zeros(const tw_matrix *values);

/* For losses by event and site, of which none is negative: a copy with the rows of zeros that it lacks. */
tw_status tw_add_unseen_events(const tw_matrix *losses, tw_arena *arena, tw_matrix *all, tw_error *error);

#endif
