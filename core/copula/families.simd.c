#include "core/copula/kernels.h"

#define FAMILY(name) TW_SIMD_NAME(tw_family_##name)

extern const tw_family FAMILY(independence), FAMILY(gaussian), FAMILY(student), FAMILY(clayton),
    FAMILY(gumbel), FAMILY(frank), FAMILY(joe), FAMILY(bb1), FAMILY(bb6), FAMILY(bb7), FAMILY(bb8),
    FAMILY(tawn);

static void reflect_out(size_t count, double sign, const double *padded, double *out) {
    TW_EACH (i, count)
        TW_OUT(out)[i] = sign * TW_IN(padded)[i];
    for (size_t i = count - count % TW_LANES; i < count; i++)
        out[i] = sign * padded[i];
}

static void reflect_in(size_t count, double sign, const double *in, double *padded) {
    reflect_out(count, sign, in, padded);
    for (size_t i = count; i < tw_padded(count); i++)
        padded[i] = 0.5;
}

const tw_copula_kernels TW_SIMD_NAME(tw_copula_kernels) = {
    .families = {&FAMILY(independence), &FAMILY(gaussian), &FAMILY(student), &FAMILY(clayton),
                 &FAMILY(gumbel), &FAMILY(frank), &FAMILY(joe), &FAMILY(bb1), &FAMILY(bb6), &FAMILY(bb7),
                 &FAMILY(bb8), &FAMILY(tawn)},
    .reflect_in = reflect_in,
    .reflect_out = reflect_out,
};
