/* Vector targets. A file named *.simd.c is compiled once for each target, and one copy is picked at run time.
 *
 * AVX-512 and AVX2 give the same bits. The portable target has no fused multiply-add, so its last bits
 * differ; tw_simd_arithmetic() tells the two kinds apart. */
#ifndef TW_NUMERIC_SIMD_H
#define TW_NUMERIC_SIMD_H

#include "core/base/error.h"

/* Kernels work on blocks of this many samples: a dozen such arrays fit in the first-level cache. */
#define TW_BLOCK ((size_t)256)

/* The widest vector. Arrays that go straight to a kernel are padded to a multiple of it. */
#define TW_MAX_LANES ((size_t)8)

typedef enum {
    TW_SIMD_PORTABLE,
    TW_SIMD_AVX2,
    TW_SIMD_AVX512
} tw_simd_target;

/* The target that TAILWATER_SIMD names, or else the best that the processor has. Fixed at the first call. */
tw_simd_target tw_simd(void);
const char *tw_simd_name(void);
const char *tw_simd_arithmetic(void);

/* Fails if TAILWATER_SIMD names a target that is unknown or that the processor lacks. */
tw_status tw_simd_check(tw_error *error);

static inline size_t tw_padded(size_t count) {
    return (count + TW_MAX_LANES - 1) / TW_MAX_LANES * TW_MAX_LANES;
}

#define TW_SIMD_DECLARE(type, name) extern const type name##_portable, name##_avx2, name##_avx512

#ifdef __x86_64__
#define TW_SIMD_PICK(name)                                                                                   \
    (tw_simd() == TW_SIMD_AVX512 ? &name##_avx512                                                            \
     : tw_simd() == TW_SIMD_AVX2 ? &name##_avx2                                                              \
                                 : &name##_portable)
#else
#define TW_SIMD_PICK(name) (&name##_portable)
#endif

#endif
