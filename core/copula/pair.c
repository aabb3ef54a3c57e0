#include "core/copula/pair.h"

static double side_sign(const tw_pair *pair, int side) {
    return pair->rotation == 180 || pair->rotation == (side == 0 ? 90 : 270) ? -1 : 1;
}

static size_t block_length(size_t start, size_t count) {
    return count - start < TW_BLOCK ? count - start : TW_BLOCK;
}

tw_pair tw_pair_mirrored(const tw_pair *pair) {
    tw_pair mirrored = *pair;
    if (pair->family->asymmetric) {
        mirrored.parameters[0] = pair->parameters[1];
        mirrored.parameters[1] = pair->parameters[0];
    }
    return mirrored;
}

tw_pair tw_pair_swapped(const tw_pair *pair) {
    tw_pair swapped = tw_pair_mirrored(pair);
    swapped.rotation = (360 - pair->rotation) % 360;
    return swapped;
}

tw_status tw_pair_check(const tw_pair *pair, tw_error *error) {
    const tw_family *family = pair->family;
    if (pair->rotation != 0 &&
        (!family->rotates || pair->rotation % 90 != 0 || pair->rotation < 0 || pair->rotation > 270))
        return TW_FAIL(error, TW_INVALID, "invalid_rotation", "the rotation of %s is %d; it must be %s",
                       family->name, pair->rotation, family->rotates ? "0, 90, 180 or 270" : "0");
    for (size_t i = 0; i < family->parameter_count; i++) {
        const tw_interval limits = family->limits[i];
        if (!(pair->parameters[i] >= limits.low && pair->parameters[i] <= limits.high))
            return TW_FAIL(error, TW_INVALID, "invalid_parameter",
                           "%s of %s is %.10g; it must be from %g to %g", family->parameter_names[i],
                           family->name, pair->parameters[i], limits.low, limits.high);
    }
    return TW_OK;
}

void tw_pair_prepare(const tw_pair *pair, int side, size_t count, const double *values, tw_prepared *out) {
    _Alignas(64) double reflected[TW_BLOCK];
    TW_SIMD_PICK(tw_copula_kernels)->reflect_in(count, side_sign(pair, side), values, reflected);
    pair->family->prepare(tw_padded(count), reflected, out);
}

void tw_pair_log_density(const tw_pair *pair, size_t count, const double *first, const double *second,
                         double *out) {
    tw_prepared prepared[2];
    _Alignas(64) double result[TW_BLOCK];
    for (size_t start = 0; start < count; start += TW_BLOCK) {
        const size_t length = block_length(start, count);
        tw_pair_prepare(pair, 0, length, first + start, &prepared[0]);
        tw_pair_prepare(pair, 1, length, second + start, &prepared[1]);
        pair->family->log_density(pair->parameters, tw_padded(length), &prepared[0], &prepared[1], result);
        TW_SIMD_PICK(tw_copula_kernels)->reflect_out(length, 1, result, out + start);
    }
}

void tw_pair_h(const tw_pair *pair, size_t count, const double *first, const double *second, double *out) {
    const tw_copula_kernels *kernels = TW_SIMD_PICK(tw_copula_kernels);
    _Alignas(64) double block[3][TW_BLOCK];
    for (size_t start = 0; start < count; start += TW_BLOCK) {
        const size_t length = block_length(start, count);
        kernels->reflect_in(length, side_sign(pair, 0), first + start, block[0]);
        kernels->reflect_in(length, side_sign(pair, 1), second + start, block[1]);
        pair->family->h(pair->parameters, tw_padded(length), block[0], block[1], block[2]);
        kernels->reflect_out(length, side_sign(pair, 1), block[2], out + start);
    }
}

void tw_pair_inverse_h(const tw_pair *pair, size_t count, const double *first, const double *q,
                       double *second, double *reverse) {
    const tw_copula_kernels *kernels = TW_SIMD_PICK(tw_copula_kernels);
    _Alignas(64) double block[4][TW_BLOCK];
    for (size_t start = 0; start < count; start += TW_BLOCK) {
        const size_t length = block_length(start, count);
        kernels->reflect_in(length, side_sign(pair, 0), first + start, block[0]);
        kernels->reflect_in(length, side_sign(pair, 1), q + start, block[1]);
        pair->family->inverse_h(pair->parameters, tw_padded(length), block[0], block[1], block[2],
                                reverse ? block[3] : NULL);
        kernels->reflect_out(length, side_sign(pair, 1), block[2], second + start);
        if (reverse)
            kernels->reflect_out(length, side_sign(pair, 0), block[3], reverse + start);
    }
}
