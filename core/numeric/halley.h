/* Solves a block of equations f(x) = 0, where each f rises and is convex for x >= 0. */
#ifndef TW_NUMERIC_HALLEY_H
#define TW_NUMERIC_HALLEY_H

#include "core/numeric/elementary.h"

typedef struct {
    tw_vector value, slope, curvature;
} tw_taylor;

typedef tw_taylor tw_equation(const void *context, size_t index, tw_vector x);

/* Halley's step, held to twice Newton's so that it cannot run away far from the root. */
TW_INLINE tw_vector v_halley_step(tw_taylor f) {
    const tw_vector square = f.slope * f.slope;
    return f.value * f.slope / v_max(v_fma(v_all(-0.5) * f.value, f.curvature, square), 0.5 * square);
}

/* `root` holds starting points at or above the roots. The first `passes` steps go over the whole block
 * without a branch. A lane that still moves then goes on alone, so its neighbours never change its bits. */
TW_INLINE void v_solve(tw_equation *equation, const void *context, int passes, size_t count,
                       tw_vector *root) {
    const tw_vector settled =
        v_all(TW_BY_PRECISION(2e-5, 4e-3)); /* a step leaves an error of about its cube */
    const int most_steps = 80;              /* each gains at least one unit, and no start is further off */
    TW_STAGE(step);
    for (int pass = 0; pass < passes; pass++) {
        for (size_t i = 0; i < count; i++) {
            step[i] = v_halley_step(equation(context, i, root[i]));
            root[i] = v_max(root[i] - step[i], v_all(0));
        }
    }
    for (size_t i = 0; i < count; i++) {
        tw_mask moving = v_less(settled, v_abs(step[i]));
        for (int taken = 0; v_any(moving) && taken < most_steps; taken++) {
            const tw_vector next = v_select(moving, v_halley_step(equation(context, i, root[i])), v_all(0));
            root[i] = v_max(root[i] - next, v_all(0));
            moving = v_less(settled, v_abs(next));
        }
    }
}

#endif
