/* The distribution of a year's sum of independent losses, at equal steps from 0, by Fourier transform.
 *
 * A loss is shared between its two nearest nodes so that its mean is kept. Losses past the last node are left
 * out, since a year that has one lies beyond every node: so a heavy tail needs no longer lattice. Sums that
 * would wrap around are damped by exponential tilting (Grübel and Hermesmeier 1999). */
#ifndef TW_RISK_LATTICE_H
#define TW_RISK_LATTICE_H

#include "core/loss/frequency.h"
#include "core/risk/measures.h"

#define TW_MOST_NODES 400000

/* Start it zeroed. */
typedef struct {
    size_t count;
    double unit, parts; /* a step is unit / parts, so that a node can be an atom to the bit */
    bool exact;         /* every loss lies on a node */
    double *beyond;     /* for each node, the chance of a larger sum */
    double slack;       /* how far wrapping and rounding may have moved those chances */
    /* If asked for, the same of the other events in the year of a given one; and their sum's mean shortfall
     * from each node. */
    double *others_beyond, *others_shortfall;
    tw_arena memory;
} tw_lattice;

typedef struct {
    const tw_distribution *event; /* with no loss below 0 */
    tw_count_law counts;
    double reach,
        step; /* no more than TW_MOST_NODES steps; losses with a common divisor may get longer ones */
    bool with_others;
} tw_lattice_plan;

/* Replaces what the lattice held. */
tw_status tw_lattice_fill(tw_lattice *lattice, const tw_lattice_plan *plan, tw_error *error);

static inline double tw_lattice_loss(const tw_lattice *lattice, double node) {
    return node / lattice->parts * lattice->unit;
}

static inline double tw_lattice_place(const tw_lattice *lattice, double loss) {
    return loss / lattice->unit * lattice->parts;
}

/* The first node with no more than that chance beyond it, or else `count`. */
size_t tw_lattice_node(const tw_lattice *lattice, double chance);

#endif
