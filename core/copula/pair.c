#include "core/copula/pair.h"

#include <string.h>

#include "core/copula/single.h"
#include "core/numeric/folded.h"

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

static const tw_single_family *single_family(const tw_pair *pair) {
    const tw_family *family = pair->family;
    for (size_t i = 0; i < family->parameter_count; i++)
        if (pair->parameters[i] < family->bounds[i].low || pair->parameters[i] > family->bounds[i].high)
            return NULL;
    const tw_single_family *all = TW_SIMD_PICK(tw_single_kernels)->families;
    for (size_t i = 0; i < TW_SINGLE_FAMILY_COUNT; i++)
        if (all[i].name[0] == family->name[0] && strcmp(all[i].name, family->name) == 0)
            return &all[i];
    return NULL;
}

bool tw_pair_has_single(const tw_pair *pair) {
    return single_family(pair) != NULL;
}

/* The points of a block that lie too far out for floats, drawn in double. */
typedef struct {
    size_t count;
    uint16_t at[TW_BLOCK];
    double first[TW_BLOCK], second[TW_BLOCK];
} far_points;

static void draw_far_points(const tw_pair *pair, const double *first, const double *q, far_points *far) {
    for (size_t i = 0; i < TW_BLOCK; i++) {
        if (fabsf((float)first[i]) >= TW_SINGLE_TAIL && fabsf((float)q[i]) >= TW_SINGLE_TAIL)
            continue;
        far->at[far->count] = (uint16_t)i;
        far->first[far->count] = first[i];
        far->second[far->count++] = q[i];
    }
    tw_pair_inverse_h(pair, far->count, far->first, far->second, far->second, far->first);
}

void tw_pair_draw(const tw_pair *pair, bool single, const double *first, const double *q, double *second,
                  double *reverse) {
    const tw_single_family *family = single ? single_family(pair) : NULL;
    if (!family) {
        tw_pair_inverse_h(pair, TW_BLOCK, first, q, second, reverse);
        return;
    }
    const tw_single_kernels *kernels = TW_SIMD_PICK(tw_single_kernels);
    _Alignas(64) float block[4][TW_BLOCK];
    far_points far; /* too large to clear for each block */
    far.count = 0;
    const bool first_is_far = kernels->narrow(side_sign(pair, 0), first, block[0]);
    if (kernels->narrow(side_sign(pair, 1), q, block[1]) || first_is_far)
        draw_far_points(pair, first, q, &far);
    family->inverse_h(pair->parameters, TW_BLOCK, block[0], block[1], block[2], reverse ? block[3] : NULL);
    kernels->widen(side_sign(pair, 1), block[2], second);
    if (reverse)
        kernels->widen(side_sign(pair, 0), block[3], reverse);
    for (size_t k = 0; k < far.count; k++) {
        second[far.at[k]] = far.second[k];
        if (reverse)
            reverse[far.at[k]] = far.first[k];
    }
}
