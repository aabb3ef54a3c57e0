/* One vector on the target being compiled. Only *.simd.c files include this. It holds doubles, or twice as
 * many floats in a file that first defines TW_SINGLE.
 *
 * Each operation treats its lanes alike and alone, so results do not depend on the vector's width. */
#ifndef TW_NUMERIC_VECTOR_H
#define TW_NUMERIC_VECTOR_H

#include <math.h>
#include <stdbool.h>
#include <stdint.h>

#include "core/numeric/simd.h"

#ifdef TW_SINGLE
#define TW_BY_PRECISION(for_doubles, for_floats) for_floats
#else
#define TW_BY_PRECISION(for_doubles, for_floats) for_doubles
#endif

typedef TW_BY_PRECISION(double, float) tw_real;
typedef TW_BY_PRECISION(uint64_t, uint32_t) tw_word;

#if defined(TW_TARGET_avx512)
#include <immintrin.h>
#define TW_VECTOR_BYTES 64
#define TW_SIMD_NAME(name) name##_avx512
#define TW_INTRINSIC(name) _mm512_##name
#elif defined(TW_TARGET_avx2)
#include <immintrin.h>
#define TW_VECTOR_BYTES 32
#define TW_SIMD_NAME(name) name##_avx2
#define TW_INTRINSIC(name) _mm256_##name
#else
#define TW_VECTOR_BYTES 16
#define TW_SIMD_NAME(name) name##_portable
#endif

#define TW_LANES (TW_VECTOR_BYTES / sizeof(tw_real))
#define TW_VECTORS (TW_BLOCK / TW_LANES)
#define TW_INLINE static inline __attribute__((always_inline))

/* Any array of reals may be read as an array of these. */
typedef tw_real tw_vector __attribute__((vector_size(TW_VECTOR_BYTES), aligned(sizeof(tw_real)), may_alias));
typedef tw_word tw_words __attribute__((vector_size(TW_VECTOR_BYTES), aligned(sizeof(tw_real)), may_alias));

/* A block's worth of intermediate values. */
#define TW_STAGE(name) _Alignas(64) tw_vector name[TW_VECTORS]

/* Code for both precisions works out its scalars in double, and rounds them once, here. */
TW_INLINE tw_vector v_all(double value) {
    return (tw_real)value - (tw_vector){0};
}

#if defined(TW_TARGET_avx512)
typedef TW_BY_PRECISION(__mmask8, __mmask16) tw_mask;

TW_INLINE tw_mask v_less(tw_vector a, tw_vector b) {
    return TW_BY_PRECISION(_mm512_cmp_pd_mask, _mm512_cmp_ps_mask)(a, b, _CMP_LT_OQ);
}

TW_INLINE tw_vector v_select(tw_mask mask, tw_vector yes, tw_vector no) {
    return TW_BY_PRECISION(_mm512_mask_blend_pd, _mm512_mask_blend_ps)(mask, no, yes);
}

/* A bit for each lane. */
TW_INLINE unsigned v_lanes(tw_mask mask) {
    return mask;
}

/* The full products of the low halves of each 64-bit word. */
TW_INLINE tw_words v_multiply_halves(tw_words a, tw_words b) {
    return (tw_words)_mm512_mul_epu32((__m512i)a, (__m512i)b);
}
#elif defined(TW_TARGET_avx2)
typedef TW_BY_PRECISION(__m256d, __m256) tw_mask;

TW_INLINE tw_mask v_less(tw_vector a, tw_vector b) {
    return TW_BY_PRECISION(_mm256_cmp_pd, _mm256_cmp_ps)(a, b, _CMP_LT_OQ);
}

TW_INLINE tw_vector v_select(tw_mask mask, tw_vector yes, tw_vector no) {
    return TW_BY_PRECISION(_mm256_blendv_pd, _mm256_blendv_ps)(no, yes, mask);
}

TW_INLINE unsigned v_lanes(tw_mask mask) {
    return (unsigned)TW_BY_PRECISION(_mm256_movemask_pd, _mm256_movemask_ps)(mask);
}

TW_INLINE tw_words v_multiply_halves(tw_words a, tw_words b) {
    return (tw_words)_mm256_mul_epu32((__m256i)a, (__m256i)b);
}
#else
typedef tw_words tw_mask;

TW_INLINE tw_mask v_less(tw_vector a, tw_vector b) {
    return (tw_mask)(a < b);
}

TW_INLINE tw_vector v_select(tw_mask mask, tw_vector yes, tw_vector no) {
    return (tw_vector)((mask & (tw_words)yes) | (~mask & (tw_words)no));
}

TW_INLINE unsigned v_lanes(tw_mask mask) {
    unsigned lanes = 0;
#pragma GCC unroll 4
    for (size_t i = 0; i < TW_LANES; i++)
        lanes |= (unsigned)mask[i] & (1U << i);
    return lanes;
}

TW_INLINE tw_words v_multiply_halves(tw_words a, tw_words b) {
    return (a & UINT32_MAX) * (b & UINT32_MAX);
}
#endif

#ifdef TW_INTRINSIC
#define TW_REAL_INTRINSIC(name) TW_BY_PRECISION(TW_INTRINSIC(name##_pd), TW_INTRINSIC(name##_ps))

TW_INLINE tw_vector v_fma(tw_vector a, tw_vector b, tw_vector c) {
    return TW_REAL_INTRINSIC(fmadd)(a, b, c);
}

TW_INLINE tw_vector v_min(tw_vector a, tw_vector b) {
    return TW_REAL_INTRINSIC(min)(a, b);
}

TW_INLINE tw_vector v_max(tw_vector a, tw_vector b) {
    return TW_REAL_INTRINSIC(max)(a, b);
}

TW_INLINE tw_vector v_sqrt(tw_vector a) {
    return TW_REAL_INTRINSIC(sqrt)(a);
}
#else
TW_INLINE tw_vector v_fma(tw_vector a, tw_vector b, tw_vector c) {
    return a * b + c;
}

TW_INLINE tw_vector v_min(tw_vector a, tw_vector b) {
    return v_select(v_less(a, b), a, b);
}

TW_INLINE tw_vector v_max(tw_vector a, tw_vector b) {
    return v_select(v_less(b, a), a, b);
}

TW_INLINE tw_vector v_sqrt(tw_vector a) {
#pragma GCC unroll 4
    for (size_t i = 0; i < TW_LANES; i++)
        a[i] = TW_BY_PRECISION(sqrt, sqrtf)(a[i]);
    return a;
}
#endif

TW_INLINE bool v_any(tw_mask mask) {
    return v_lanes(mask) != 0;
}

TW_INLINE tw_vector v_abs(tw_vector a) {
    return (tw_vector)((tw_words)a & TW_BY_PRECISION(INT64_MAX, INT32_MAX));
}

TW_INLINE tw_mask v_negative(tw_vector a) {
    return v_less(a, v_all(0));
}

TW_INLINE tw_vector v_clamp(tw_vector a, double low, double high) {
    return v_min(v_max(a, v_all(low)), v_all(high));
}

#endif
