#include "core/numeric/arrays.h"

#include <Random123/philox.h>

#include "core/numeric/elementary.h"

/* The top bit picks the tail, and the next 52 bits the middle of one of its equal cells. */
TW_INLINE tw_vector uniform_from(tw_words high, tw_words low) {
    const tw_words bits = (high << 32) | (low & UINT32_MAX);
    const tw_vector from_one = (tw_vector)(((bits << 1) >> 12) | TW_ONE_BITS);
    const tw_vector tail = 0.5 * (from_one - (1 - 0x1p-53));
    return (tw_vector)((tw_words)tail | (bits & ~(uint64_t)INT64_MAX));
}

/* Philox4x32-10, a counter in each lane. Random123 runs one counter at a time, which would be most of the
 * cost of an independent model; the tests hold this to its output. The high half of each word is ignored. */
TW_INLINE void philox(uint64_t seed, tw_words counter[4]) {
    uint32_t key[2] = {(uint32_t)seed, (uint32_t)(seed >> 32)};
#pragma GCC unroll 10
    for (int round = 0; round < 10; round++) {
        const tw_words first = v_multiply_halves(counter[0], (tw_words){0} + PHILOX_M4x32_0);
        const tw_words second = v_multiply_halves(counter[2], (tw_words){0} + PHILOX_M4x32_1);
        counter[0] = (second >> 32) ^ counter[1] ^ (uint64_t)key[0];
        counter[2] = (first >> 32) ^ counter[3] ^ (uint64_t)key[1];
        counter[1] = second;
        counter[3] = first;
        key[0] += PHILOX_W32_0;
        key[1] += PHILOX_W32_1;
    }
}

static void uniforms(uint64_t seed, uint32_t stream, const uint64_t *samples, size_t inputs, double *out) {
    for (size_t input = 0; input < inputs; input += 2) {
        tw_vector *column = (tw_vector *)(out + input * TW_BLOCK);
        for (size_t i = 0; i < TW_VECTORS; i++) {
            const tw_words sample = ((const tw_words *)samples)[i];
            tw_words counter[4] = {sample, sample >> 32, (tw_words){0} + input / 2, (tw_words){0} + stream};
            philox(seed, counter);
            column[i] = uniform_from(counter[0], counter[1]);
            if (input + 1 < inputs)
                column[TW_VECTORS + i] = uniform_from(counter[2], counter[3]);
        }
    }
}

static void to_normal(size_t count, const double *in, double *out) {
    for (size_t start = 0; start < count; start += TW_BLOCK) {
        const size_t length = count - start < TW_BLOCK ? count - start : TW_BLOCK;
        v_to_normal(length / TW_LANES, (const tw_vector *)(in + start), (tw_vector *)(out + start));
    }
}

static void from_normal(size_t count, const double *in, double *out) {
    for (size_t i = 0; i < count; i += TW_LANES)
        *(tw_vector *)(out + i) = v_from_normal(*(const tw_vector *)(in + i));
}

static void exponentials(size_t count, const double *in, double *out) {
    for (size_t i = 0; i < count; i += TW_LANES)
        *(tw_vector *)(out + i) = v_exp(*(const tw_vector *)(in + i));
}

static void logarithms(size_t count, const double *in, double *out) {
    for (size_t i = 0; i < count; i += TW_LANES)
        *(tw_vector *)(out + i) = v_log(*(const tw_vector *)(in + i));
}

static void add_scaled(size_t count, double factor, const double *in, double *sum) {
    for (size_t i = 0; i < count; i += TW_LANES)
        *(tw_vector *)(sum + i) += factor * *(const tw_vector *)(in + i);
}

static void count_bits(size_t words, const uint64_t *a, const uint64_t *b, const uint64_t *mask_a,
                       const uint64_t *mask_b, uint64_t counts[2]) {
    uint64_t differing = 0;
    uint64_t shared = 0;
#pragma GCC unroll 4
    for (size_t i = 0; i < words; i++) {
        const uint64_t mask = mask_a[i] & mask_b[i];
        differing += (uint64_t)__builtin_popcountll((a[i] ^ b[i]) & mask);
        shared += (uint64_t)__builtin_popcountll(mask);
    }
    counts[0] = differing;
    counts[1] = shared;
}

const tw_array_kernels TW_SIMD_NAME(tw_array_kernels) = {
    .uniforms = uniforms,
    .to_normal = to_normal,
    .from_normal = from_normal,
    .exp = exponentials,
    .log = logarithms,
    .add_scaled = add_scaled,
    .count_bits = count_bits,
};
