/* Folded probabilities keep full precision in both tails.
 *
 * A probability u is held as u when it is at most one half, and as u - 1, a negative number, above that.
 * So 1 - u is an exact change of sign, and a 1e-20 chance of exceedance is as precise as a 1e-20 chance of
 * falling short. Every uniform that passes between parts of the core is folded. */
#ifndef TW_NUMERIC_FOLDED_H
#define TW_NUMERIC_FOLDED_H

#include <float.h>
#include <math.h>

/* No probability comes closer than this to 0 or 1, which keeps every kernel's powers within a double. */
#define TW_TINY 0x1p-100

/* The same for floats. A point that comes closer is left to the kernels for doubles. */
#define TW_SINGLE_TAIL 0x1p-24

/* NaN, which marks a missing value, stays NaN. */
static inline double tw_fold(double u) {
    if (u > 0.5)
        return u < 1 ? u - 1 : -TW_TINY;
    return u < TW_TINY ? TW_TINY : u;
}

/* Strictly inside (0, 1). The chance of exceedance is tw_unfold(-folded). */
static inline double tw_unfold(double folded) {
    if (folded < 0)
        return folded > -DBL_EPSILON / 2 ? 1 - DBL_EPSILON / 2 : 1 + folded;
    return folded;
}

/* The probability between two folded values, where low is not above high. */
static inline double tw_folded_gap(double low, double high) {
    return low > 0 && high < 0 ? 1 + high - low : high - low;
}

/* The point a share of the way from low to high. */
static inline double tw_folded_between(double low, double high, double share) {
    const double gap = tw_folded_gap(low, high);
    if (low > 0 && low + share * gap <= 0.5)
        return low + share * gap;
    return high < 0 ? high - (1 - share) * gap : high;
}

/* A number that rises with the probability, for sorting. */
static inline double tw_folded_key(double folded) {
    return -1 / folded;
}

#endif
