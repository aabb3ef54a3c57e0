/* Elementary functions on vectors, good to a few units in the last place for finite arguments.
 *
 * These stand in for SLEEF. In trial kernels, inlined polynomials made every inverse h-function faster, and
 * they let one evaluation serve both log and log1p, or both exp and expm1, which folded probabilities need.
 */
#ifndef TW_NUMERIC_ELEMENTARY_H
#define TW_NUMERIC_ELEMENTARY_H

#include "core/numeric/coefficients.h"
#include "core/numeric/folded.h"
#include "core/numeric/vector.h"

/* The high part is short enough for an exact product with any exponent. */
#define TW_LN2_HIGH TW_BY_PRECISION(0x1.62e42fefp-1, 0x1.62e4p-1)
#define TW_LN2_LOW TW_BY_PRECISION(0x1.473de6af278edp-34, 0x1.7f7d1cp-20)

#define TW_FRACTION_BITS TW_BY_PRECISION(52, 23)
#define TW_BIAS ((tw_word)TW_BY_PRECISION(1023, 127))
#define TW_ONE_BITS (TW_BIAS << TW_FRACTION_BITS)
#define TW_WHOLE TW_BY_PRECISION(0x1p52, 0x1p23) /* from here to twice this, the last bit counts ones */

/* Even and odd terms apart, which halves the chain of dependent operations. */
TW_INLINE tw_vector v_polynomial(tw_vector x, const double *terms, size_t count) {
    const tw_vector square = x * x;
    tw_vector halves[2];
    halves[(count - 1) % 2] = v_all(terms[count - 1]);
    halves[count % 2] = v_all(terms[count - 2]);
#pragma GCC unroll 32
    for (size_t i = count - 2; i > 0; i--)
        halves[(i - 1) % 2] = v_fma(halves[(i - 1) % 2], square, v_all(terms[i - 1]));
    return v_fma(halves[1], x, halves[0]);
}

/* exp(x) - offset, where the offset is 0 or 1 in each lane. Saturates outside the normal numbers. */
TW_INLINE tw_vector v_exp_minus(tw_vector x, tw_vector offset) {
    /* Adding this leaves the biased exponent in the low bits. */
    const tw_vector rounder = v_all(1.5 * TW_WHOLE + TW_BIAS);
    const double largest = TW_BY_PRECISION(700, 80);
    x = v_clamp(x, -largest, largest);
    const tw_vector rounded = v_fma(x, v_all(M_LOG2E), rounder);
    const tw_vector exponent = rounded - rounder;
    const tw_vector r = v_fma(exponent, v_all(-TW_LN2_LOW), v_fma(exponent, v_all(-TW_LN2_HIGH), x));
    const tw_vector scale = (tw_vector)((tw_words)rounded << TW_FRACTION_BITS);
    const tw_vector rest = v_fma(r * r, v_polynomial(r, tw_exp_terms, TW_COUNT(tw_exp_terms)), r);
    return v_fma(scale, rest, scale - offset);
}

TW_INLINE tw_vector v_exp(tw_vector x) {
    return v_exp_minus(x, v_all(0));
}

TW_INLINE tw_vector v_expm1(tw_vector x) {
    return v_exp_minus(x, v_all(1));
}

/* log(x + offset), where the offset is 0 or 1 in each lane and the sum is a positive normal number. */
TW_INLINE tw_vector v_log_plus(tw_vector x, tw_vector offset) {
    const tw_word root_half_bits = TW_BY_PRECISION(UINT64_C(0x3fe6a09e667f3bcd), 0x3f3504f3);
    const tw_words biased = ((tw_words)(x + offset) + (TW_ONE_BITS - root_half_bits)) >> TW_FRACTION_BITS;
    const tw_vector exponent = (tw_vector)(biased | (tw_words)v_all(TW_WHOLE)) - v_all(TW_WHOLE + TW_BIAS);
    const tw_vector scale = (tw_vector)((2 * TW_BIAS - biased) << TW_FRACTION_BITS);
    const tw_vector f = v_fma(x, scale, v_fma(offset, scale, v_all(-1)));
    const tw_vector s = f / (f + 2);
    const tw_vector square = s * s;
    const tw_vector series =
        v_fma(square, v_polynomial(square, tw_log_terms, TW_COUNT(tw_log_terms)), v_all(2));
    return v_fma(exponent, v_all(M_LN2), s * series);
}

TW_INLINE tw_vector v_log(tw_vector x) {
    return v_log_plus(x, v_all(0));
}

TW_INLINE tw_vector v_log1p(tw_vector x) {
    return v_log_plus(x, v_all(1));
}

/* log(1 + exp(x)) */
TW_INLINE tw_vector v_softplus(tw_vector x) {
    return v_max(x, v_all(0)) + v_log1p(v_exp(-v_abs(x)));
}

/* log(1 - exp(-x)) for x > 0 */
TW_INLINE tw_vector v_log1mexp(tw_vector x) {
    const tw_vector near = v_select(v_less(x, v_all(M_LN2)), v_all(1), v_all(0));
    return v_log_plus(-v_exp_minus(-v_max(x, v_all(TW_BY_PRECISION(1e-300, 1e-35))), near), 1 - near);
}

TW_INLINE tw_vector v_fold_offset(tw_vector folded) {
    return v_select(v_negative(folded), v_all(1), v_all(0));
}

TW_INLINE tw_vector v_unfold(tw_vector folded) {
    return folded + v_fold_offset(folded);
}

/* The folded probability that lies `tail` from 1 where `upper` holds, and `tail` from 0 elsewhere. */
TW_INLINE tw_vector v_fold_tail(tw_vector tail, tw_mask upper) {
    tail = v_max(tail, v_all(TW_TINY));
    return v_select(upper, -tail, tail);
}

/* -log(u): the standard exponential scale, on which the Archimedean families are simplest. */
TW_INLINE tw_vector v_to_exponential(tw_vector folded) {
    return -v_log_plus(folded, v_fold_offset(folded));
}

TW_INLINE tw_vector v_from_exponential(tw_vector e) {
    const tw_mask upper = v_less(e, v_all(M_LN2));
    return v_fold_tail(v_abs(v_exp_minus(-e, v_select(upper, v_all(1), v_all(0)))), upper);
}

TW_INLINE tw_vector v_from_normal(tw_vector z) {
    const tw_vector x = v_min(v_abs(z), v_all(12));
    const tw_vector r = 4 / (x + 4);
    const tw_vector ratio = v_polynomial(r - 0.625, tw_normal_tail_terms, TW_COUNT(tw_normal_tail_terms));
    return v_fold_tail(v_exp(v_all(-0.5) * x * x) * (r * ratio), v_negative(-z));
}

/* The change of variable is that of Giles (2011), "Approximating the erfinv function". Floats serve tails
 * down to TW_SINGLE_TAIL. */
TW_INLINE void v_to_normal(size_t count, const tw_vector *folded, tw_vector *z) {
    TW_STAGE(w);
    for (size_t i = 0; i < count; i++) {
        const tw_vector tail = v_abs(folded[i]);
        w[i] = -v_log(4 * tail * (1 - tail));
    }
    for (size_t i = 0; i < count; i++) {
        tw_vector ratio =
            v_polynomial(w[i] - 3.125, tw_normal_centre_terms, TW_COUNT(tw_normal_centre_terms));
        const tw_mask edge = v_less(v_all(6.25), w[i]);
        if (__builtin_expect(v_any(edge), 0)) {
            const tw_vector t = v_log(v_max(w[i], v_all(6.25))) - 3;
            ratio =
                v_select(edge, v_polynomial(t, tw_normal_edge_terms, TW_COUNT(tw_normal_edge_terms)), ratio);
        }
        z[i] = ratio * (2 * folded[i] + v_select(v_negative(folded[i]), v_all(1), v_all(-1)));
    }
}

#endif
