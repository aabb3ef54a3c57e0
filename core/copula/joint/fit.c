#include "core/copula/joint/fit.h"

#include <string.h>

#include "core/copula/joint/elliptical.h"
#include "core/copula/joint/structure.h"
#include "core/copula/measures.h"
#include "core/numeric/linear.h"
#include "core/stats/kendall.h"

tw_status tw_folded_ranks(const tw_matrix *values, tw_arena *arena, tw_matrix *u, tw_error *error) {
    *u = tw_matrix_new(arena, values->rows, values->columns);
    for (size_t j = 0; j < values->columns; j++) {
        tw_ranks ranks;
        TW_TRY(tw_rank(tw_column(values, j), values->rows, arena, &ranks, error));
        tw_pseudo_observations(&ranks, NULL, tw_column(u, j));
    }
    for (size_t i = 0; i < u->rows * u->columns; i++)
        u->values[i] = tw_fold(u->values[i]);
    return TW_OK;
}

/* The point holds log |theta|, after log(1 + its rise) for each inner group of a nested copula; then four
 * places for each margin; then the correlation's Cholesky factor, each row divided by its diagonal. A part
 * that is not being fitted is empty. */
typedef struct {
    tw_joint_fit *fit;
    const tw_matrix *values;
    tw_matrix u;
    size_t margins_at, factor_at, count;
    const tw_law *first_margins;
    double *rows, *slope; /* square */
    tw_interval *bounds;
    bool out_of_memory;
} search;

/* A positive parameter moves by a factor, and a location in units of the scale that follows it. A beta keeps
 * its ends. */
static double set_margin(search *s, size_t j, const double *moves) {
    tw_law *law = &s->fit->margins[j];
    const double *first = s->first_margins[j].parameters;
    for (size_t k = 0;
         moves && k < law->family->parameter_count && (k < 2 || law->family->support != TW_BETWEEN_LAST_TWO);
         k++)
        law->parameters[k] = law->family->positive[k]
                                 ? first[k] * exp(moves[k])
                                 : first[k] + moves[k] * (k == 0 && law->family->positive[1] ? first[1] : 1);
    for (size_t i = 0; i < s->u.rows; i++)
        tw_column(&s->u, j)[i] = law->family->cdf(law, tw_column(s->values, j)[i]);
    return law->family->log_density ? tw_law_loglik(law, tw_column(s->values, j), s->u.rows) : 0;
}

static void set_thetas(tw_joint *joint, const double *point) {
    tw_nesting *nesting = joint->nesting;
    const size_t last = nesting ? nesting->count - 1 : 0;
    joint->theta = tw_joint_clamp(joint, copysign(exp(point[last]), joint->theta));
    if (nesting)
        nesting->thetas[last] = joint->theta;
    for (size_t group = last; group-- > 0;)
        nesting->thetas[group] =
            tw_joint_clamp(joint, nesting->thetas[tw_outer_group(nesting, group)] + expm1(point[group]));
}

static double copula_loglik(search *s, double *slope) {
    tw_arena arena = {0};
    const double loglik = tw_joint_loglik(&s->fit->joint, &s->u, &arena, slope);
    s->out_of_memory |= arena.failed;
    tw_arena_free(&arena);
    return loglik;
}

static void set_correlation(search *s, const double *packed) {
    const size_t d = s->u.columns;
    for (size_t j = 0; j < d; packed += j++) {
        double *row = s->rows + j * d;
        double length = 1;
        for (size_t k = 0; k < j; k++)
            length += packed[k] * packed[k];
        for (size_t k = 0; k <= j; k++)
            row[k] = (k < j ? packed[k] : 1) / sqrt(length);
        for (size_t i = 0; i < j; i++) {
            double sum = 0;
            for (size_t k = 0; k <= i; k++)
                sum += row[k] * s->rows[i * d + k];
            s->fit->joint.correlation[j * d + i] = s->fit->joint.correlation[i * d + j] = sum;
        }
    }
}

static void factor_gradient(const search *s, double *gradient) {
    const size_t d = s->u.columns;
    for (size_t j = 0; j < d; gradient += j++) {
        double along = 0;
        for (size_t k = 0; k <= j; k++) {
            double sum = 0;
            for (size_t i = k; i < d; i++)
                sum += 2 * s->slope[j * d + i] * s->rows[i * d + k];
            along += sum * s->rows[j * d + k];
            if (k < j)
                gradient[k] = sum;
        }
        for (size_t k = 0; k < j; k++)
            gradient[k] = (gradient[k] - along * s->rows[j * d + k]) * s->rows[j * d + j];
    }
}

/* By a central difference, in theta or in a margin. */
static double slope_at(search *s, const double *point, size_t i) {
    const size_t j = i < s->margins_at ? 0 : (i - s->margins_at) / TW_MAX_LAW_PARAMETERS;
    const double ends[] = {fmax(point[i] - 1e-5, s->bounds[i].low), fmin(point[i] + 1e-5, s->bounds[i].high),
                           point[i]};
    double values[3] = {0};
    for (size_t side = 0; side < 3 && ends[1] > ends[0]; side++) {
        if (i < s->margins_at) {
            double moved[TW_MOST_NESTED_SITES];
            memcpy(moved, point, s->margins_at * sizeof *moved);
            moved[i] = ends[side];
            set_thetas(&s->fit->joint, moved);
        } else {
            double moves[TW_MAX_LAW_PARAMETERS];
            memcpy(moves, point + s->margins_at + j * TW_MAX_LAW_PARAMETERS, sizeof moves);
            moves[(i - s->margins_at) % TW_MAX_LAW_PARAMETERS] = ends[side];
            values[side] = set_margin(s, j, moves);
        }
        values[side] += side < 2 ? copula_loglik(s, NULL) : 0;
    }
    return ends[1] > ends[0] ? (values[1] - values[0]) / (ends[1] - ends[0]) : 0;
}

static double objective(const double *point, double *gradient, void *context) {
    search *s = context;
    tw_joint_fit *fit = s->fit;
    const bool has_factor = s->count > s->factor_at;
    if (s->margins_at > 0)
        set_thetas(&fit->joint, point);
    if (s->factor_at > s->margins_at)
        fit->margins_loglik = 0;
    for (size_t j = 0; s->factor_at > s->margins_at && j < s->u.columns; j++)
        fit->margins_loglik += set_margin(s, j, point + s->margins_at + j * TW_MAX_LAW_PARAMETERS);
    if (has_factor)
        set_correlation(s, point + s->factor_at);
    fit->loglik = copula_loglik(s, gradient && has_factor ? s->slope : NULL);
    if (gradient && has_factor)
        factor_gradient(s, gradient + s->factor_at);
    for (size_t i = 0; gradient && i < s->count; i++)
        gradient[i] = -(i < s->factor_at ? slope_at(s, point, i) : gradient[i]) / (double)s->u.rows;
    return -(fit->loglik + fit->margins_loglik) / (double)s->u.rows;
}

static double loglik_of_rows(const void *u, const tw_joint *joint, tw_arena *scratch) {
    return tw_joint_loglik(joint, u, scratch, NULL);
}

static tw_status invert_tau(const search *s, const tw_runner *runner, tw_arena *arena, tw_error *error) {
    const tw_matrix *values = s->values;
    tw_joint *joint = &s->fit->joint;
    const size_t d = values->columns;
    tw_ranks *ranks = TW_NEW(arena, tw_ranks, d);
    double *tau = TW_NEW(arena, double, d *d);
    for (size_t j = 0; j < d; j++) {
        TW_CHECK_MEMORY(arena, error);
        TW_TRY(tw_rank(tw_column(values, j), values->rows, arena, &ranks[j], error));
    }
    TW_TRY(tw_kendall_matrix(ranks, d, &TW_SERIAL, tau, error));
    const tw_nesting_evidence evidence = {tau, s->fit->penalty, &s->u, .loglik = loglik_of_rows};
    if (s->fit->groups)
        return tw_estimate_nesting(s->fit->groups, &evidence, runner, arena, joint, error);
    double mean = 0;
    for (size_t i = 0; i < d * d; i++) {
        mean += i / d == i % d ? 0 : tau[i] / (double)(d * (d - 1));
        tau[i] = i / d == i % d ? 1 : sin(M_PI_2 * tau[i]);
    }
    if (!joint->family->generator) {
        joint->correlation = tau;
        return TW_OK;
    }
    tw_pair pair = tw_joint_pair(joint, 0, 1);
    const tw_interval reach = {tw_joint_may_be_negative(joint) ? -0.98 : 1e-6, 0.98};
    TW_TRY(tw_pair_from_tau(&pair, tw_clamp(mean, reach), error));
    joint->theta = tw_joint_clamp(joint, pair.parameters[0]);
    return TW_OK;
}

static tw_status start_search(search *s, tw_arena *arena, double **start, tw_error *error) {
    const tw_joint *joint = &s->fit->joint;
    const size_t d = joint->size;
    s->margins_at =
        tw_joint_has_theta(joint->family) && !(s->fit->method == TW_BY_TAU && joint->family->generator);
    s->margins_at *= joint->nesting ? joint->nesting->count : 1;
    s->factor_at = s->margins_at + (s->fit->method == TW_FULL_LIKELIHOOD ? d * TW_MAX_LAW_PARAMETERS : 0);
    s->count = s->factor_at + (joint->correlation && s->fit->method != TW_BY_TAU ? d * (d - 1) / 2 : 0);
    double *point = *start = TW_NEW(arena, double, s->count);
    s->bounds = TW_NEW(arena, tw_interval, s->count);
    s->slope = joint->correlation ? TW_COPY(arena, joint->correlation, d * d) : NULL;
    s->rows = TW_NEW(arena, double, joint->correlation ? d *d : 0);
    TW_CHECK_MEMORY(arena, error);
    if (s->margins_at > 0) {
        point[s->margins_at - 1] = log(fabs(joint->theta));
        s->bounds[s->margins_at - 1] =
            (tw_interval){log(joint->family->bounds.low), log(joint->family->bounds.high)};
    }
    for (size_t group = 0; joint->nesting && group + 1 < s->margins_at; group++) {
        const double *thetas = joint->nesting->thetas;
        point[group] = log1p(thetas[group] - thetas[tw_outer_group(joint->nesting, group)]);
        s->bounds[group] = (tw_interval){0, log1p(joint->family->bounds.high)};
    }
    for (size_t i = 0; i < s->factor_at - s->margins_at; i++) {
        const tw_law *margin = &s->fit->margins[i / TW_MAX_LAW_PARAMETERS];
        if (i % TW_MAX_LAW_PARAMETERS < margin->family->parameter_count && margin->flaw != TW_UNBOUNDED)
            s->bounds[s->margins_at + i] = (tw_interval){-3, 3};
    }
    if (s->count == s->factor_at || !s->slope || !tw_cholesky(s->slope, d))
        return TW_OK;
    for (size_t j = 0, i = s->factor_at; j < d; j++) {
        for (size_t k = 0; k < j; k++, i++) {
            s->bounds[i] = (tw_interval){-2e4, 2e4};
            point[i] = tw_clamp(s->slope[j * d + k] / s->slope[j * d + j], s->bounds[i]);
        }
    }
    return TW_OK;
}

tw_status tw_fit_joint(const tw_matrix *values, const tw_runner *runner, tw_arena *arena, tw_joint_fit *fit,
                       tw_error *error) {
    tw_joint *joint = &fit->joint;
    *joint = (tw_joint){joint->family, values->columns, .theta = tw_joint_has_theta(joint->family) ? 8 : 0};
    search s = {fit, values,
                .first_margins = fit->margins ? TW_COPY(arena, fit->margins, values->columns) : NULL};
    TW_TRY(tw_folded_ranks(values, arena, &s.u, error));
    fit->margins_loglik = fit->repair = 0;
    for (size_t j = 0; fit->margins && j < values->columns; j++)
        fit->margins_loglik += set_margin(&s, j, NULL);
    if (joint->family->generator || fit->method == TW_BY_TAU)
        TW_TRY(invert_tau(&s, runner, arena, error));
    else
        joint->correlation = tw_score_correlation(&s.u, arena);
    TW_CHECK_MEMORY(arena, error);
    if (joint->correlation)
        TW_TRY(tw_repair_correlation(joint->correlation, joint->size, arena, &fit->repair, error));
    double *point = NULL;
    TW_TRY(start_search(&s, arena, &point, error));
    fit->converged = true;
    if (fit->repair >
        0) /* the likelihood of a singular sample has no maximum, so the repaired matrix stands */
        s.count = s.factor_at;
    if (s.count > 0)
        TW_TRY(tw_minimise_smooth(objective, &s, s.count, s.bounds, runner, point, &fit->converged, error));
    objective(point, NULL, &s);
    return s.out_of_memory ? TW_OUT_OF_MEMORY(error) : TW_OK;
}
