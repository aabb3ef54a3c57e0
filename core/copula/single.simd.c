/* The inverse h-functions, compiled for floats. Those of the BB families and Tawn are left out: their powers
 * and searches rely on the range and the digits of a double. */
#define TW_SINGLE

#include "core/copula/single.h"

#include "core/copula/inverse/clayton.h"
#include "core/copula/inverse/frank.h"
#include "core/copula/inverse/gaussian.h"
#include "core/copula/inverse/gumbel.h"
#include "core/copula/inverse/joe.h"
#include "core/copula/inverse/student.h"

/* As many doubles as a vector has floats. */
typedef double doubles __attribute__((vector_size(2 * TW_VECTOR_BYTES), aligned(8), may_alias));

static bool narrow(double sign, const double *in, float *out) {
    unsigned any = 0;
    TW_EACH (i, TW_BLOCK) {
        const tw_vector u = v_all(sign) * __builtin_convertvector(((const doubles *)in)[i], tw_vector);
        const tw_mask far = v_less(v_abs(u), v_all(TW_SINGLE_TAIL));
        TW_OUT(out)[i] = v_select(far, v_all(0.5), u);
        any |= v_lanes(far);
    }
    return any != 0;
}

/* Rounding may have carried a value just past the fold. */
static void widen(double sign, const float *in, double *out) {
    TW_EACH (i, TW_BLOCK)
        ((doubles *)out)[i] =
            __builtin_convertvector(v_clamp(v_all(sign) * TW_IN(in)[i], -0.5 + 0x1p-25, 0.5), doubles);
}

const tw_single_kernels TW_SIMD_NAME(tw_single_kernels) = {
    .families = {{"gaussian", tw_gaussian_inverse_h},
                 {"gumbel", tw_gumbel_inverse_h},
                 {"clayton", tw_clayton_inverse_h},
                 {"frank", tw_frank_inverse_h},
                 {"joe", tw_joe_inverse_h},
                 {"student", tw_student_inverse_h}},
    .narrow = narrow,
    .widen = widen,
};
