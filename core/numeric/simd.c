#include "core/numeric/simd.h"

#include <pthread.h>
#include <stdlib.h>
#include <string.h>

static const char *const names[] = {"portable", "avx2", "avx512"};

/* A fact about the machine, worked out once. */
static pthread_once_t chosen_once = PTHREAD_ONCE_INIT;
static tw_simd_target chosen;

static tw_simd_target best_target(void) {
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq"))
        return TW_SIMD_AVX512;
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        return TW_SIMD_AVX2;
#endif
    return TW_SIMD_PORTABLE;
}

static void choose(void) {
    const char *wanted = getenv("TAILWATER_SIMD");
    chosen = best_target();
    for (tw_simd_target target = TW_SIMD_PORTABLE; wanted && target < chosen; target++)
        if (strcmp(wanted, names[target]) == 0)
            chosen = target;
}

tw_simd_target tw_simd(void) {
    pthread_once(&chosen_once, choose);
    return chosen;
}

const char *tw_simd_name(void) {
    return names[tw_simd()];
}

const char *tw_simd_arithmetic(void) {
    return tw_simd() == TW_SIMD_PORTABLE ? "unfused" : "fused";
}

tw_status tw_simd_check(tw_error *error) {
    const char *wanted = getenv("TAILWATER_SIMD");
    if (wanted && *wanted && strcmp(wanted, tw_simd_name()) != 0)
        return TW_FAIL(error, TW_INVALID, "unknown_target",
                       "TAILWATER_SIMD is '%s'; the targets are portable, avx2 and avx512, and this "
                       "processor goes up to %s",
                       wanted, names[best_target()]);
    return TW_OK;
}
