#include "core/dependence/factor/fit.h"

#include <float.h>
#include <math.h>
#include <string.h>

#include "core/numeric/linear.h"

enum {
    PARTS = 16,
    POWER_ROUNDS = 50
};

typedef struct {
    tw_factor_fit *fit;
    tw_runner runner;
    size_t count;
    tw_factor_observation *observations, *slopes;
    const double *point;
    bool with_slopes;
    double sums[PARTS][2]; /* of the copula, and of the squared scores */
    double *gradients;     /* for each part */
} search;

static void set_observation(const search *s, size_t i) {
    const tw_factor_fit *fit = s->fit;
    double *out = s->observations[i];
    out[0] = fit->scores[i];
    out[TW_CENSORED] = fit->censored && fit->censored[i];
    for (size_t j = 0; fit->regressors && j + 1 < fit->links_at; j++)
        out[0] -= s->point[j] * tw_column(fit->regressors, j)[i];
    out[0] *= fit->regressors ? exp(-s->point[fit->links_at - 1]) : 1;
    for (size_t k = 0; k < fit->rule.factors; k++) {
        const double *weights = s->point + fit->links_at + k * fit->terms;
        out[1 + k] = fit->design ? 0 : weights[fit->place[i]];
        for (size_t j = 0; fit->design && j < fit->terms; j++)
            out[1 + k] += weights[j] * tw_column(fit->design, j)[fit->place[i]];
    }
}

static void add_day_gradient(const search *s, size_t day, double *gradient) {
    const tw_factor_fit *fit = s->fit;
    const double shrink = fit->regressors ? exp(-s->point[fit->links_at - 1]) : 1;
    for (size_t i = fit->day_start[day]; i < fit->day_start[day + 1]; i++) {
        const double in_score = s->slopes[i][0] - s->observations[i][0];
        for (size_t j = 0; fit->regressors && j + 1 < fit->links_at; j++)
            gradient[j] -= in_score * shrink * tw_column(fit->regressors, j)[i];
        if (fit->regressors)
            gradient[fit->links_at - 1] -= 1 + in_score * s->observations[i][0];
        for (size_t k = 0; k < fit->rule.factors; k++) {
            double *weights = gradient + fit->links_at + k * fit->terms;
            if (!fit->design)
                weights[fit->place[i]] += s->slopes[i][1 + k];
            for (size_t j = 0; fit->design && j < fit->terms; j++)
                weights[j] += s->slopes[i][1 + k] * tw_column(fit->design, j)[fit->place[i]];
        }
    }
}

static tw_status add_days(void *context, size_t part, size_t worker, tw_error *error) {
    (void)worker;
    (void)error;
    search *s = context;
    const tw_factor_fit *fit = s->fit;
    double *gradient = memset(s->gradients + part * fit->count, 0, fit->count * sizeof *gradient);
    double sums[2] = {0};
    double last = 0;
    size_t last_count = SIZE_MAX;
    for (size_t day = part * fit->days / PARTS; day < (part + 1) * fit->days / PARTS; day++) {
        const size_t first = fit->day_start[day];
        for (size_t i = first; i < fit->day_start[day + 1]; i++) {
            set_observation(s, i);
            sums[1] += s->observations[i][0] * s->observations[i][0];
        }
        const size_t count = fit->day_start[day + 1] - first;
        /* The events that cost nothing are all alike, and stand together. */
        const bool repeats =
            count == last_count && memcmp(s->observations + first, s->observations + first - count,
                                          count * sizeof *s->observations) == 0;
        if (repeats)
            memcpy(s->slopes + first, s->slopes + first - count, count * sizeof *s->slopes);
        else
            last = tw_factor_day(&fit->rule, count, (const tw_factor_observation *)s->observations + first,
                                 s->with_slopes ? s->slopes + first : NULL);
        last_count = count;
        sums[0] += last;
        if (s->with_slopes)
            add_day_gradient(s, day, gradient);
    }
    memcpy(s->sums[part], sums, sizeof sums);
    return TW_OK;
}

static double objective(const double *point, double *gradient, void *context) {
    search *s = context;
    tw_factor_fit *fit = s->fit;
    const double n = (double)s->count;
    tw_error cancelled; /* which the caller learns from the runner */
    s->point = point;
    s->with_slopes = gradient != NULL;
    fit->loglik = tw_parallel(&s->runner, PARTS, add_days, s, &cancelled) == TW_OK ? 0 : NAN;
    fit->margins_loglik = fit->regressors ? -n * (point[fit->links_at - 1] + log(2 * M_PI) / 2) : 0;
    for (size_t part = 0; part < PARTS; part++) {
        fit->loglik += s->sums[part][0];
        fit->margins_loglik -= fit->regressors ? s->sums[part][1] / 2 : 0;
        for (size_t j = 0; gradient && j < fit->count; j++)
            gradient[j] = (part > 0 ? gradient[j] : 0) - s->gradients[part * fit->count + j] / n;
    }
    return -(fit->loglik + fit->margins_loglik) / n;
}

/* Inverts the information within the directions in which it is clearly positive. */
static tw_status invert_information(tw_factor_fit *fit, double *information, tw_arena *arena, double *inverse,
                                    tw_error *error) {
    const size_t p = fit->count;
    double *values = TW_NEW(arena, double, p);
    double *vectors = TW_NEW(arena, double, p *p);
    TW_CHECK_MEMORY(arena, error);
    TW_TRY(tw_eigen(information, p, values, vectors, error));
    for (size_t k = 0; k < p; k++) {
        const bool flat = values[k] < 0.1; /* a standard error of over 3, on scales on which 1 is much */
        for (size_t i = 0; i < p; i++) {
            fit->unidentified[i] |= flat && fabs(vectors[i * p + k]) > 0.05;
            for (size_t j = 0; !flat && j < p; j++)
                inverse[i * p + j] += vectors[i * p + k] * vectors[j * p + k] / values[k];
        }
    }
    return TW_OK;
}

static tw_status find_covariance(search *s, tw_arena *arena, tw_error *error) {
    tw_factor_fit *fit = s->fit;
    const size_t p = fit->count;
    double *information = TW_NEW(arena, double, p *p);
    double *inverse = TW_NEW(arena, double, p *p);
    double *point = TW_COPY(arena, fit->parameters, p);
    double *here = TW_NEW(arena, double, p);
    double *there = TW_NEW(arena, double, p);
    fit->unidentified = TW_NEW(arena, bool, p);
    fit->covariance = fit->rule.pairwise ? TW_NEW(arena, double, p *p) : inverse;
    TW_CHECK_MEMORY(arena, error);
    for (size_t i = 0; i < p; i++) {
        point[i] += 1e-4;
        objective(point, information + i * p, s);
        point[i] = fit->parameters[i];
    }
    if (!isfinite(objective(point, here, s)))
        return tw_runner_check(&s->runner, error) == TW_OK ? TW_OUT_OF_MEMORY(error) : TW_CANCELLED;
    for (size_t i = 0; i < p; i++)
        for (size_t j = 0; j <= i; j++)
            information[i * p + j] = information[j * p + i] =
                (double)s->count * (information[i * p + j] - here[j] + information[j * p + i] - here[i]) /
                2e-4;
    TW_TRY(invert_information(fit, information, arena, inverse, error));
    for (size_t day = 0; fit->rule.pairwise && day < fit->days; day++) {
        add_day_gradient(s, day, memset(here, 0, p * sizeof *here));
        for (size_t i = 0; i < p; i++)
            there[i] = tw_dot(p, inverse + i * p, here);
        for (size_t i = 0; i < p * p; i++)
            fit->covariance[i] += there[i / p] * there[i % p];
    }
    return TW_OK;
}

/* The first factor starts with a tau of about 0.3 everywhere. The second starts weaker and uneven: on even
 * links, two Gaussian factors are one. */
static void start_links(const tw_factor_fit *fit, tw_interval *bounds) {
    const bool gumbel = fit->rule.link == TW_GUMBEL_LINK;
    for (size_t j = 0; j < fit->count; j++)
        bounds[j] = (tw_interval){-8, 8};
    for (size_t k = 0; k < fit->rule.factors; k++) {
        double *weights = fit->parameters + fit->links_at + k * fit->terms;
        for (size_t j = 0; j < fit->terms; j++) {
            const double level = gumbel ? -0.8 - (double)k : 0.5 - 0.3 * (double)k;
            weights[j] = (j == 0 || !fit->design ? level : 0) + 0.15 * (double)k * sin(2.4 * (double)j);
        }
    }
}

/* The leading eigenvector of the scores' covariance between places, by the power method; of length 1. */
static void leading_direction(const tw_factor_fit *fit, double *direction, double *means, double *next) {
    const size_t count = fit->day_start[fit->days];
    for (size_t i = 0; i < count; i++)
        means[fit->place[i]] += (fit->scores[i] - means[fit->place[i]]) / ++next[fit->place[i]];
    for (size_t place = 0; place < fit->places; place++)
        direction[place] = 1 + 0.9 * sin(2.4 * (double)place);
    for (int round = 0; round < POWER_ROUNDS; round++) {
        memset(next, 0, fit->places * sizeof *next);
        for (size_t day = 0; day < fit->days; day++) {
            double sum = 0;
            for (size_t i = fit->day_start[day]; i < fit->day_start[day + 1]; i++)
                sum += (fit->scores[i] - means[fit->place[i]]) * direction[fit->place[i]];
            for (size_t i = fit->day_start[day]; i < fit->day_start[day + 1]; i++)
                next[fit->place[i]] += (fit->scores[i] - means[fit->place[i]]) * sum;
        }
        const double length = fmax(sqrt(tw_dot(fit->places, next, next)), DBL_MIN);
        for (size_t place = 0; place < fit->places; place++)
            direction[place] = next[place] / length;
    }
}

double tw_fitted_predictor(const tw_factor_fit *fit, size_t factor, size_t place) {
    const double *weights = fit->parameters + fit->links_at + factor * fit->terms;
    double sum = fit->design ? 0 : weights[place];
    for (size_t j = 0; fit->design && j < fit->terms; j++)
        sum += weights[j] * tw_column(fit->design, j)[place];
    return sum;
}

/* Whether the direction has both signs, and the first factor's links do not lie along it. */
static bool misses_direction(const tw_factor_fit *fit, const double *direction) {
    double sides[2] = {0};
    double along = 0;
    double length = 1e-4;
    for (size_t place = 0; place < fit->places; place++) {
        const double loading = tanh(tw_fitted_predictor(fit, 0, place));
        sides[direction[place] < 0] += direction[place] * direction[place];
        along += loading * direction[place];
        length += loading * loading;
    }
    return fmin(sides[0], sides[1]) > 0.1 && along * along < 0.8 * length;
}

/* From links of one sign, the search can stop at independence, which is a saddle where two sites, or two
 * like groups, move against each other. It then starts again with the signs that the data show. */
static tw_status try_other_signs(search *s, tw_interval *bounds, const tw_runner *runner, tw_arena *arena,
                                 tw_error *error) {
    tw_factor_fit *fit = s->fit;
    if (fit->rule.link == TW_GUMBEL_LINK || fit->terms == 1 || 2 * fit->places > s->count)
        return TW_OK;
    double *direction = TW_NEW(arena, double, 3 * fit->places);
    double *first = TW_COPY(arena, fit->parameters, fit->count);
    TW_CHECK_MEMORY(arena, error);
    leading_direction(fit, direction, direction + fit->places, direction + 2 * fit->places);
    if (!misses_direction(fit, direction))
        return TW_OK;
    const double before = objective(first, NULL, s);
    start_links(fit, bounds);
    for (size_t j = 0; j < fit->terms; j++) {
        const double *column = fit->design ? tw_column(fit->design, j) : NULL;
        fit->parameters[fit->links_at + j] =
            0.5 * sqrt((double)fit->places) *
            (column ? tw_dot(fit->places, column, direction) / tw_dot(fit->places, column, column)
                    : direction[j]);
    }
    bool converged = false;
    TW_TRY(tw_minimise_smooth(objective, s, fit->count, bounds, runner, fit->parameters, &converged, error));
    if ((before - objective(fit->parameters, NULL, s)) * (double)s->count > 0.01)
        fit->converged = converged;
    else
        memcpy(fit->parameters, first, fit->count * sizeof *first);
    return TW_OK;
}

/* A Gaussian or Frank factor fits as well with its sign changed, so its links are made to be mostly positive.
 */
static void settle_signs(const tw_factor_fit *fit) {
    for (size_t k = 0; k < fit->rule.factors && fit->rule.link != TW_GUMBEL_LINK; k++) {
        double *weights = fit->parameters + fit->links_at + k * fit->terms;
        double sum = 0;
        for (size_t j = 0; j < (fit->design ? 1 : fit->terms); j++)
            sum += weights[j];
        for (size_t j = 0; sum < 0 && j < fit->terms; j++)
            weights[j] = -weights[j];
    }
}

tw_status tw_fit_factors(tw_factor_fit *fit, bool with_covariance, const tw_runner *runner, tw_arena *arena,
                         tw_error *error) {
    fit->links_at = fit->regressors ? fit->regressors->columns + 1 : 0;
    fit->terms = fit->design ? fit->design->columns : fit->places;
    fit->count = fit->links_at + fit->rule.factors * fit->terms;
    fit->parameters = TW_NEW(arena, double, fit->count);
    const size_t count = fit->day_start[fit->days];
    search s = {fit,
                tw_runner_part(runner, 0, 0),
                count,
                TW_NEW(arena, tw_factor_observation, count),
                TW_NEW(arena, tw_factor_observation, count),
                .gradients = TW_NEW(arena, double, PARTS * fit->count)};
    tw_interval *bounds = TW_NEW(arena, tw_interval, fit->count);
    TW_CHECK_MEMORY(arena, error);
    tw_factor_rule_prepare(&fit->rule);
    start_links(fit, bounds);
    TW_TRY(tw_minimise_smooth(objective, &s, fit->count, bounds, runner, fit->parameters, &fit->converged,
                              error));
    TW_TRY(try_other_signs(&s, bounds, runner, arena, error));
    settle_signs(fit);
    if (with_covariance && fit->count <= TW_MOST_FOR_COVARIANCE)
        TW_TRY(find_covariance(&s, arena, error));
    const tw_factor_rule rule = fit->rule;
    fit->rule.nodes *= 2;
    tw_factor_rule_prepare(&fit->rule);
    objective(fit->parameters, NULL, &s);
    fit->finer_loglik = fit->loglik;
    fit->rule = rule;
    const double value = objective(fit->parameters, NULL, &s);
    TW_TRY(tw_runner_check(runner, error));
    return isfinite(value)
               ? TW_OK
               : TW_FAIL(error, TW_FAILED, "no_convergence", "the factor copula's likelihood is not finite");
}
