#include "core/numeric/arrays.h"

#include <Random123/philox.h>
#include <string.h>

#include "core/numeric/student.h"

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

static void uniforms_at(uint64_t seed, uint32_t stream, size_t count, const uint64_t *samples, uint32_t pair,
                        double *out) {
    for (size_t i = 0; i < count; i += TW_LANES) {
        const tw_words sample = *(const tw_words *)(samples + i);
        tw_words counter[4] = {sample, sample >> 32, (tw_words){0} + pair, (tw_words){0} + stream};
        philox(seed, counter);
        *(tw_vector *)(out + i) = uniform_from(counter[0], counter[1]);
    }
}

static void to_normal(size_t count, const double *in, double *out) {
    for (size_t start = 0; start < count; start += TW_BLOCK) {
        const size_t length = count - start < TW_BLOCK ? count - start : TW_BLOCK;
        v_to_normal(length / TW_LANES, (const tw_vector *)(in + start), (tw_vector *)(out + start));
    }
}

#define MAP(out, in, expression)                                                                             \
    do {                                                                                                     \
        for (size_t i = 0; i < count; i += TW_LANES) {                                                       \
            const tw_vector x = *(const tw_vector *)((in) + i);                                              \
            *(tw_vector *)((out) + i) = (expression);                                                        \
        }                                                                                                    \
    } while (0)

static void from_normal(size_t count, const double *in, double *out) {
    MAP(out, in, v_from_normal(x));
}

static void to_student(size_t count, double nu, const double *in, double *out) {
    const tw_student student = tw_student_with(nu);
    TW_STAGE(folded);
    for (size_t start = 0; start < count; start += TW_BLOCK) {
        const size_t length = count - start < TW_BLOCK ? count - start : TW_BLOCK;
        v_to_student(&student, length / TW_LANES, memcpy(folded, in + start, length * sizeof *in),
                     (tw_vector *)(out + start));
    }
}

static void from_student(size_t count, double nu, const double *in, double *out) {
    const tw_student student = tw_student_with(nu);
    MAP(out, in, v_from_student(&student, x));
}

static void exponentials(size_t count, const double *in, double *out) {
    MAP(out, in, v_exp(x));
}

static void exponentials_less_one(size_t count, const double *in, double *out) {
    MAP(out, in, v_expm1(x));
}

static void logarithms(size_t count, const double *in, double *out) {
    MAP(out, in, v_log(x));
}

static void to_exponential(size_t count, double side, const double *in, double *out) {
    MAP(out, in, v_to_exponential(side * x));
}

TW_INLINE tw_vector fold_chance(tw_vector chance) {
    return v_fold_tail(v_min(chance, 1 - chance), v_less(chance, v_all(0.5)));
}

static void stretch_tail(size_t count, double reach, const double *in, double *out) {
    MAP(out, in, fold_chance(v_unfold(-x) / reach));
}

static void affine(size_t count, double factor, double offset, double *values) {
    MAP(values, values, factor * x + offset);
}

static void pay(size_t count, const double terms[5], double *values) {
    const double t[] = {terms[0], terms[1], terms[2], terms[3],
                        terms[4]}; /* out of reach of the stores below */
    MAP(values, values, t[4] * v_clamp(t[1] * (x - t[0]), t[2], t[3]));
}

static void add_scaled(size_t count, double factor, const double *in, double *sum) {
    for (size_t i = 0; i < count; i += TW_LANES)
        *(tw_vector *)(sum + i) += factor * *(const tw_vector *)(in + i);
}

/* A bit for each value, then a step for each bit: a branch on each value would be mispredicted. */
TW_INLINE size_t find(size_t count, const double *values, bool by_chance, double bound, uint16_t *places) {
    size_t found = 0;
    for (size_t start = 0; start < count; start += 64) {
        double padded[64];
        const double *word = values + start;
        const size_t length = count - start < 64 ? count - start : 64;
        if (length < 64)
            word = memcpy(memset(padded, 0, sizeof padded), word, length * sizeof *word);
        uint64_t bits = 0;
#pragma GCC unroll 8
        for (size_t i = 0; i < 64; i += TW_LANES) {
            const tw_vector x = *(const tw_vector *)(word + i);
            /* NaN must count as other than zero, or an overflow could pass for a year without loss. */
            const unsigned lanes = by_chance ? v_lanes(v_less(v_unfold(-x), v_all(bound)))
                                             : ~v_lanes(v_less(v_abs(x), v_all(bound)));
            bits |= (uint64_t)(lanes & ((1U << TW_LANES) - 1)) << i;
        }
        for (bits &= UINT64_MAX >> (64 - length); bits; bits &= bits - 1)
            places[found++] = (uint16_t)(start + (size_t)__builtin_ctzll(bits));
    }
    return found;
}

static size_t find_nonzero(size_t count, const double *values, uint16_t *places) {
    return find(count, values, false, DBL_TRUE_MIN, places);
}

static size_t find_rare(size_t count, const double *uniforms, double reach, uint16_t *places) {
    return find(count, uniforms, true, reach, places);
}

#ifdef TW_TARGET_avx512
/* Not every processor with AVX-512 has this extension, so it is asked for apart. */
__attribute__((target("avx512vpopcntdq"))) static void
count_bits_wide(size_t words, const uint64_t *a, const uint64_t *b, const uint64_t *mask_a,
                const uint64_t *mask_b, uint64_t counts[2]) {
    __m512i differing = {0};
    __m512i shared = {0};
    for (size_t i = 0; i < words; i += TW_LANES) {
        const __m512i mask = _mm512_loadu_si512(mask_a + i) & _mm512_loadu_si512(mask_b + i);
        differing += _mm512_popcnt_epi64((_mm512_loadu_si512(a + i) ^ _mm512_loadu_si512(b + i)) & mask);
        shared += _mm512_popcnt_epi64(mask);
    }
    counts[0] = (uint64_t)_mm512_reduce_add_epi64(differing);
    counts[1] = (uint64_t)_mm512_reduce_add_epi64(shared);
}
#endif

/* Bits are summed in twos, fours and bytes. A byte can take 31 such sums before it overflows. */
TW_INLINE tw_words bits_in_each_byte(tw_words x) {
    x -= (x >> 1) & UINT64_C(0x5555555555555555);
    x = (x & UINT64_C(0x3333333333333333)) + ((x >> 2) & UINT64_C(0x3333333333333333));
    return (x + (x >> 4)) & UINT64_C(0x0f0f0f0f0f0f0f0f);
}

static void count_bits(size_t words, const uint64_t *a, const uint64_t *b, const uint64_t *mask_a,
                       const uint64_t *mask_b, uint64_t counts[2]) {
#ifdef TW_TARGET_avx512
    if (__builtin_cpu_supports("avx512vpopcntdq")) {
        count_bits_wide(words, a, b, mask_a, mask_b, counts);
        return;
    }
#endif
    tw_words totals[2] = {0};
    for (size_t i = 0; i < words;) {
        tw_words bytes[2] = {0};
        for (const size_t end = i + 31 * TW_LANES; i < end && i < words; i += TW_LANES) {
            const tw_words mask = *(const tw_words *)(mask_a + i) & *(const tw_words *)(mask_b + i);
            bytes[0] += bits_in_each_byte((*(const tw_words *)(a + i) ^ *(const tw_words *)(b + i)) & mask);
            bytes[1] += bits_in_each_byte(mask);
        }
        for (size_t k = 0; k < 2; k++) {
            tw_words sum =
                (bytes[k] & UINT64_C(0x00ff00ff00ff00ff)) + ((bytes[k] >> 8) & UINT64_C(0x00ff00ff00ff00ff));
            sum += sum >> 16;
            totals[k] += (sum + (sum >> 32)) & 0xffff;
        }
    }
    counts[0] = counts[1] = 0;
    for (size_t lane = 0; lane < TW_LANES; lane++) {
        counts[0] += totals[0][lane];
        counts[1] += totals[1][lane];
    }
}

const tw_array_kernels TW_SIMD_NAME(tw_array_kernels) = {
    .uniforms = uniforms,
    .uniforms_at = uniforms_at,
    .to_normal = to_normal,
    .from_normal = from_normal,
    .to_student = to_student,
    .from_student = from_student,
    .exp = exponentials,
    .expm1 = exponentials_less_one,
    .log = logarithms,
    .to_exponential = to_exponential,
    .stretch_tail = stretch_tail,
    .affine = affine,
    .pay = pay,
    .add_scaled = add_scaled,
    .find_nonzero = find_nonzero,
    .find_rare = find_rare,
    .count_bits = count_bits,
};
