/* In place of a histogram, for given years: the losses themselves, so that a VaR is one of them to the last
 * digit. Only below the TW_EXACT_ATOMS largest are those within 0.01% of each other taken together. */
#ifndef TW_RISK_ATOMS_H
#define TW_RISK_ATOMS_H

#include "core/base/bytes.h"
#include "core/risk/measures.h"

#define TW_EXACT_ATOMS 100000

/* Start it zeroed. */
typedef struct {
    uint64_t samples;
    tw_bucket_sums zero;
    tw_bytes others;
} tw_atoms;

/* As tw_histogram_add. */
tw_status tw_atoms_add(tw_atoms *atoms, size_t count, const double *values, const uint64_t *weights,
                       tw_error *error);

/* It is the same in whichever order the losses were added. */
tw_status tw_atoms_encode(tw_atoms *atoms, tw_bytes *encoded, tw_error *error);

void tw_atoms_free(tw_atoms *atoms);

/* Where each period has several samples, they count as one in the intervals. */
tw_status tw_distribution_of_atoms(const tw_bytes *encoded, size_t periods, tw_arena *arena,
                                   tw_distribution *distribution, tw_error *error);

#endif
