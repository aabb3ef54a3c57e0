/* One vector of doubles on the target being compiled. Only *.simd.c files include this.
 *
 * Each operation treats its lanes alike and alone, so results do not depend on the vector's width. */
#ifndef TW_NUMERIC_VECTOR_H
#define TW_NUMERIC_VECTOR_H

#include <math.h>
#include <stdbool.h>
#include <stdint.h>

#include "core/numeric/simd.h"

#if defined(TW_TARGET_avx512)
#include <immintrin.h>
#define TW_LANES ((size_t)8)
#define TW_SIMD_NAME(name) name##_avx512
#define TW_INTRINSIC(name) _mm512_##name
#elif defined(TW_TARGET_avx2)
#include <immintrin.h>
#define TW_LANES ((size_t)4)
#define TW_SIMD_NAME(name) name##_avx2
#define TW_INTRINSIC(name) _mm256_##name
#else
#define TW_LANES ((size_t)2)
#define TW_SIMD_NAME(name) name##_portable
#endif

#define TW_VECTORS (TW_BLOCK / TW_LANES)
#define TW_INLINE static inline __attribute__((always_inline))

/* Any array of doubles may be read as an array of these. */
typedef double tw_vector __attribute__((vector_size(8 * TW_LANES), aligned(8), may_alias));
typedef uint64_t tw_words __attribute__((vector_size(8 * TW_LANES), aligned(8), may_alias));

/* A block's worth of intermediate values. */
#define TW_STAGE(name) _Alignas(64) tw_vector name[TW_VECTORS]

TW_INLINE tw_vector v_all(double value) {
    return value - (tw_vector){0};
}

#if defined(TW_TARGET_avx512)
typedef __mmask8 tw_mask;

TW_INLINE tw_mask v_less(tw_vector a, tw_vector b) {
    return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ);
}

TW_INLINE tw_vector v_select(tw_mask mask, tw_vector yes, tw_vector no) {
    return _mm512_mask_blend_pd(mask, no, yes);
}

/* A bit for each lane. */
TW_INLINE unsigned v_lanes(tw_mask mask) {
    return mask;
}

/* The full products of the low halves of each word. */
TW_INLINE tw_words v_multiply_halves(tw_words a, tw_words b) {
    return (tw_words)_mm512_mul_epu32((__m512i)a, (__m512i)b);
}
#elif defined(TW_TARGET_avx2)
typedef __m256d tw_mask;

TW_INLINE tw_mask v_less(tw_vector a, tw_vector b) {
    return _mm256_cmp_pd(a, b, _CMP_LT_OQ);
}

TW_INLINE tw_vector v_select(tw_mask mask, tw_vector yes, tw_vector no) {
    return _mm256_blendv_pd(no, yes, mask);
}

TW_INLINE unsigned v_lanes(tw_mask mask) {
    return (unsigned)_mm256_movemask_pd(mask);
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
    return (unsigned)((mask[0] & 1) | (mask[1] & 2));
}

TW_INLINE tw_words v_multiply_halves(tw_words a, tw_words b) {
    return (a & UINT32_MAX) * (b & UINT32_MAX);
}
#endif

#ifdef TW_INTRINSIC
TW_INLINE tw_vector v_fma(tw_vector a, tw_vector b, tw_vector c) {
    return TW_INTRINSIC(fmadd_pd)(a, b, c);
}

TW_INLINE tw_vector v_min(tw_vector a, tw_vector b) {
    return TW_INTRINSIC(min_pd)(a, b);
}

TW_INLINE tw_vector v_max(tw_vector a, tw_vector b) {
    return TW_INTRINSIC(max_pd)(a, b);
}

TW_INLINE tw_vector v_sqrt(tw_vector a) {
    return TW_INTRINSIC(sqrt_pd)(a);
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
    return (tw_vector){sqrt(a[0]), sqrt(a[1])};
}
#endif

TW_INLINE bool v_any(tw_mask mask) {
    return v_lanes(mask) != 0;
}

TW_INLINE tw_vector v_abs(tw_vector a) {
    return (tw_vector)((tw_words)a & INT64_MAX);
}

TW_INLINE tw_mask v_negative(tw_vector a) {
    return v_less(a, v_all(0));
}

TW_INLINE tw_vector v_clamp(tw_vector a, double low, double high) {
    return v_min(v_max(a, v_all(low)), v_all(high));
}

#endif
