/* The neighbourhood model of storms (Altenhuber 2011, section 5.4).
 *
 * A zone's return period in an event is J = 1 / (1 - u). Each zone starts a storm with a small chance. All
 * start zones of an event share one J above the threshold T. Their neighbours get that J times a deviation,
 * or a J tied to it by a copula. Every other zone gets an independent J below T.
 *
 * That leaves a zone's u only roughly uniform. Unless the thesis's form is asked for, each J then goes
 * through its own distribution function, which is known, so that every zone keeps its own losses. */
#ifndef TW_DEPENDENCE_NEIGHBOURS_H
#define TW_DEPENDENCE_NEIGHBOURS_H

#include "core/copula/pair.h"
#include "core/dependence/dependence.h"
#include "core/numeric/matrix.h"

/* A storm that starts in `from` reaches `to`. This need not be mutual. */
typedef struct {
    size_t from, to;
    tw_pair pair; /* for a copula deviation: independence, Gumbel or Clayton */
} tw_neighbour_link;

typedef struct {
    enum {
        TW_PARETO,
        TW_FOLDED_NORMAL,
        TW_BY_COPULA
    } kind;
    double alpha;         /* 1 + Z is Pareto with this index */
    double mean, sd;      /* Z is the size of a normal */
    double slope;         /* the deviation is Z (J / T)^slope, for the start zone's J */
    bool above_threshold; /* the copula ties the two J given that both exceed T, so every neighbour's does */
} tw_deviation;

typedef struct {
    size_t sites;
    size_t link_count;
    tw_neighbour_link *links; /* by rising `from` */
    double threshold;
    tw_deviation deviation;
    bool thesis_form;
    bool tuned; /* the start chances are scaled until, on average, a zone's J exceeds T with chance 1 / T */
    bool low;   /* it is low uniforms that are bad, and J is 1 / u */
    /* Filled by tw_neighbours_dependence, for each zone: */
    double *start;      /* its chance of starting a storm */
    double *exceedance; /* its chance of a J above T, in the thesis's form */
} tw_neighbourhoods;

/* The neighbourhoods must outlive the dependence. */
tw_status tw_neighbours_dependence(tw_neighbourhoods *model, tw_arena *arena,
                                   const tw_dependence **dependence, tw_error *error);

/* Fits a Pareto or folded normal deviation to the ratios of neighbours' return periods, in the events where
 * either is above the threshold. `u` holds plain pseudo-observations. Stores how many ratios there were. */
tw_status tw_fit_deviation(tw_neighbourhoods *model, const tw_matrix *u, size_t *ratios, tw_error *error);

#endif
