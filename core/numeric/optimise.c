#include "core/numeric/optimise.h"

#include <math.h>
#include <nlopt.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    double place, value;
} probe;

typedef struct {
    tw_objective *objective;
    void *context;
    tw_interval bracket;
    probe best, second, third;
    double at_low, at_high; /* the values at the bracket's ends; infinite until tried */
} line_search;

static void try_place(line_search *search, double place) {
    const probe tried = {place, search->objective(&place, search->context)};
    const bool improved = tried.value < search->best.value || isnan(search->best.place);
    const probe worse = improved ? search->best : tried;
    const double better = improved ? place : search->best.place;
    if (worse.place < better && worse.place >= search->bracket.low) {
        search->bracket.low = worse.place;
        search->at_low = worse.value;
    }
    if (worse.place > better && worse.place <= search->bracket.high) {
        search->bracket.high = worse.place;
        search->at_high = worse.value;
    }
    if (improved || tried.value <= search->second.value) {
        search->third = search->second;
        search->second = improved ? search->best : tried;
    } else if (tried.value <= search->third.value) {
        search->third = tried;
    }
    if (improved)
        search->best = tried;
}

/* The step to the lowest point of the parabola through the three best probes; NaN if it has none. */
static double parabolic_step(const line_search *search) {
    const double near = search->second.place - search->best.place;
    const double far = search->third.place - search->best.place;
    const double near_slope = (search->second.value - search->best.value) / near;
    const double far_slope = (search->third.value - search->best.value) / far;
    const double curvature = (far_slope - near_slope) / (far - near);
    return curvature > 0 ? 0.5 * (near - near_slope / curvature) : NAN;
}

/* On either side of the best probe, a convex function lies above the line from the bracket's other end. Four
 * times that fall is allowed, for a function that is only nearly convex. */
static bool stays_above(const line_search *search, double below, double above, double ceiling) {
    if (below <= 0 || above <= 0)
        return false;
    const double room = (search->best.value - ceiling) / 4;
    return (search->at_low - search->best.value) * above < room * below &&
           (search->at_high - search->best.value) * below < room * above;
}

double tw_minimise_line(tw_objective *objective, void *context, tw_interval bounds, const double guesses[3],
                        double *best) {
    return tw_minimise_line_below(objective, context, bounds, guesses, INFINITY, best);
}

double tw_minimise_line_below(tw_objective *objective, void *context, tw_interval bounds,
                              const double guesses[3], double ceiling, double *best) {
    const probe none = {NAN, INFINITY};
    line_search search = {objective, context, bounds, none, none, none, INFINITY, INFINITY};
    for (int i = 0; i < 3; i++)
        try_place(&search, tw_clamp(guesses[i], bounds));
    double last_step = INFINITY;
    double step_before = INFINITY;
    for (int round = 0; round < 200; round++) { /* golden sections alone would need about 40 */
        const double tolerance = 1e-6 * (fabs(search.best.place) + 0.1);
        const double below = search.best.place - search.bracket.low;
        const double above = search.bracket.high - search.best.place;
        if (fmax(below, above) <= 2 * tolerance || stays_above(&search, below, above, ceiling))
            break;
        const double wider = above > below ? above : -below;
        double step = parabolic_step(&search);
        const bool on_bound = below == 0 || above == 0; /* then see whether the function falls away from it */
        if (!on_bound && !(fabs(step) < 0.5 * fabs(step_before) && step > -below && step < above)) {
            const bool towards_bound = step <= -below && search.bracket.low == bounds.low && round == 0;
            step = towards_bound ? -below : 0.381966 * wider;
            last_step = wider;
        } else if (on_bound || fabs(step) < tolerance) {
            step = copysign(tolerance, wider);
        }
        step_before = last_step;
        last_step = step;
        try_place(&search, tw_clamp(search.best.place + step, bounds));
    }
    *best = search.best.place;
    return search.best.value;
}

typedef struct {
    tw_objective *objective;
    void *context;
} bound_objective;

static double call_objective(unsigned dimensions, const double *point, double *gradient, void *context) {
    (void)dimensions;
    (void)gradient;
    const bound_objective *bound = context;
    const double value = bound->objective(point, bound->context);
    return isnan(value) ? INFINITY : value;
}

static tw_status conclude(nlopt_opt optimiser, nlopt_result result, tw_error *error) {
    nlopt_destroy(optimiser);
    if (result == NLOPT_OUT_OF_MEMORY)
        return TW_OUT_OF_MEMORY(error);
    if (result < 0 && result != NLOPT_ROUNDOFF_LIMITED)
        return TW_FAIL(error, TW_FAILED, "no_convergence", "the optimiser failed: %s",
                       nlopt_result_to_string(result));
    return TW_OK;
}

tw_status tw_minimise(tw_objective *objective, void *context, size_t dimensions, const tw_interval *bounds,
                      double *point, double *least, tw_error *error) {
    double low[TW_MAX_DIMENSIONS];
    double high[TW_MAX_DIMENSIONS];
    double steps[TW_MAX_DIMENSIONS];
    for (size_t i = 0; i < dimensions; i++) {
        low[i] = bounds[i].low;
        high[i] = bounds[i].high;
        point[i] = tw_clamp(point[i], bounds[i]);
        steps[i] = fmin(0.15 * fabs(point[i]) + 0.05, 0.05 * (high[i] - low[i]));
    }
    bound_objective bound = {objective, context};
    nlopt_opt optimiser = nlopt_create(NLOPT_LN_BOBYQA, (unsigned)dimensions);
    nlopt_result result = NLOPT_OUT_OF_MEMORY;
    if (optimiser && nlopt_set_initial_step(optimiser, steps) > 0 &&
        nlopt_set_xtol_abs1(optimiser, 1e-6) > 0) { /* both allocate */
        nlopt_set_lower_bounds(optimiser, low);
        nlopt_set_upper_bounds(optimiser, high);
        nlopt_set_min_objective(optimiser, call_objective, &bound);
        nlopt_set_maxeval(optimiser, 1000); /* reached only on a flat ridge, where any point serves */
        result = nlopt_optimize(optimiser, point, least);
    }
    return conclude(optimiser, result, error);
}

tw_status tw_minimise_rough(tw_objective *objective, void *context, size_t dimensions, double *point,
                            tw_error *error) {
    bound_objective bound = {objective, context};
    nlopt_opt optimiser = nlopt_create(NLOPT_LN_NELDERMEAD, (unsigned)dimensions);
    nlopt_result result = NLOPT_OUT_OF_MEMORY;
    if (optimiser && nlopt_set_initial_step1(optimiser, 0.1) > 0) {
        double least = 0;
        nlopt_set_min_objective(optimiser, call_objective, &bound);
        nlopt_set_xtol_abs1(optimiser, 1e-7);
        nlopt_set_maxeval(optimiser, 1000 * (int)dimensions);
        result = nlopt_optimize(optimiser, point, &least);
    }
    return conclude(optimiser, result, error);
}

typedef struct {
    tw_smooth_objective *objective;
    void *context;
    const tw_runner *runner;
    nlopt_opt optimiser;
    double least, *best;
} smooth_search;

/* The line search cannot take an infinity, and on failure returns its last point, not its best. */
static double call_smooth(unsigned dimensions, const double *point, double *gradient, void *context) {
    smooth_search *search = context;
    tw_error ignored;
    if (tw_runner_check(search->runner, &ignored) != TW_OK)
        nlopt_force_stop(search->optimiser);
    const double value = search->objective(point, gradient, search->context);
    bool finite = isfinite(value);
    for (size_t i = 0; gradient && i < dimensions; i++)
        finite &= isfinite(gradient[i]) != 0;
    if (finite && value < search->least) {
        search->least = value;
        memcpy(search->best, point, dimensions * sizeof *point);
    }
    if (!finite && gradient)
        memset(gradient, 0, dimensions * sizeof *gradient);
    return finite ? value : fmin(search->least + 100, 1e10);
}

tw_status tw_minimise_smooth(tw_smooth_objective *objective, void *context, size_t dimensions,
                             const tw_interval *bounds, const tw_runner *runner, double *point,
                             bool *converged, tw_error *error) {
    smooth_search search = {objective, context, runner, nlopt_create(NLOPT_LD_LBFGS, (unsigned)dimensions),
                            INFINITY,  point};
    double *trial = malloc(dimensions * sizeof *trial);
    nlopt_result result = search.optimiser && trial ? NLOPT_FAILURE : NLOPT_OUT_OF_MEMORY;
    for (size_t i = 0; result == NLOPT_FAILURE && i < dimensions; i++) {
        nlopt_set_lower_bound(search.optimiser, (int)i, bounds[i].low);
        nlopt_set_upper_bound(search.optimiser, (int)i, bounds[i].high);
        point[i] = tw_clamp(point[i], bounds[i]);
    }
    *converged = false;
    for (int round = 0; round < 5 && !*converged &&
                        (result > 0 || result == NLOPT_FAILURE || result == NLOPT_ROUNDOFF_LIMITED);
         round++) {
        const double before = search.least;
        nlopt_set_min_objective(search.optimiser, call_smooth, &search);
        nlopt_set_ftol_abs(search.optimiser, 1e-11);
        nlopt_set_vector_storage(search.optimiser, 30);
        nlopt_set_maxeval(search.optimiser, 500);
        result =
            nlopt_optimize(search.optimiser, memcpy(trial, point, dimensions * sizeof *point), &(double){0});
        *converged = result == NLOPT_SUCCESS ||
                     before - search.least < 1e-8; /* otherwise it starts afresh from the best */
    }
    free(trial);
    TW_TRY(conclude(search.optimiser,
                    result == NLOPT_FAILURE || result == NLOPT_FORCED_STOP ? NLOPT_SUCCESS : result, error));
    return tw_runner_check(runner, error);
}
