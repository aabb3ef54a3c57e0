/* Observations made ready for fitting a copula, with warnings about whatever is odd in them. */
#ifndef TW_COPULA_SAMPLE_H
#define TW_COPULA_SAMPLE_H

#include "core/base/runner.h"
#include "core/base/warnings.h"
#include "core/copula/margin.h"
#include "core/numeric/matrix.h"

/* The rows are sorted by their values, so that not even rounding depends on the order in which they came. */
typedef struct {
    size_t count, rows;
    tw_matrix values;
    tw_ranks *ranks; /* a constant series has every row missing */
    tw_margin *margins;
    double *tau; /* count x count; NaN for a pair with no variation or too few shared rows */
    bool has_gaps;
} tw_copula_sample;

tw_status tw_copula_sample_of(const tw_matrix *observations, const char *const *names,
                              const tw_runner *runner, tw_arena *arena, tw_copula_sample *sample,
                              tw_warnings *warnings, tw_error *error);

/* How many rows two series share. */
size_t tw_shared_rows(const tw_ranks *a, const tw_ranks *b);

#endif
