#include "core/stats/profile.h"

#include <gsl/gsl_statistics_double.h>

enum {
    SINGLES = 16, /* a run of values this many times its length from the nearer end shares two nodes */
    MOST_STEPS = 60
};

static const double critical = 1.959963984540054; /* the root of twice the fall in the log-likelihood */
static const double farthest = 25;                /* on the axis of level_at: a factor of 7e10 */

/* The free parameters, as moves from the fit: the shape; for a GEV, a quantile in the body, in units of the
 * scale; and the log-odds of the share. The level then settles the scale. With the location in place of that
 * quantile, the search would have to follow a narrow ridge. */
typedef struct {
    double moves[3];
} point;

typedef struct {
    const tw_extremes *extremes;
    const tw_law *fit;
    bool gev, has_share;
    double chance;
    double anchor; /* that quantile, as a standard Gumbel variate */
    size_t node_count;
    double *nodes, *weights;
    double level, least;
} profile;

/* The cost of a likelihood then grows only with the log of the count. Two nodes keep three moments of a
 * run, and are the values themselves for a run of two. */
static void place_nodes(profile *p) {
    const size_t count = p->extremes->count;
    for (size_t first = 0, length = 0; first < count; first += length) {
        const double *run = p->extremes->sorted + first;
        length = 1 + (first < count - first ? first : count - first - 1) / SINGLES;
        const double mean = gsl_stats_mean(run, 1, length);
        const double sd = run[0] < run[length - 1] ? gsl_stats_sd_with_fixed_mean(run, 1, length, mean) : 0;
        const double lean = sd > 0 ? gsl_stats_skew_m_sd(run, 1, length, mean, sd) / 2 : 0;
        const double reach = sqrt(1 + lean * lean);
        for (int side = -1; side <= (sd > 0 ? 1 : -1); side += 2) {
            p->nodes[p->node_count] =
                tw_clamp(mean + sd * (lean + side * reach), (tw_interval){run[0], run[length - 1]});
            p->weights[p->node_count++] = (double)length * (sd > 0 ? (1 - side * lean / reach) / 2 : 1);
        }
    }
}

/* A quantile less the location, over the scale. */
static double growth(double shape, double variate) {
    return fabs(shape) < 1e-12 ? variate : expm1(shape * variate) / shape;
}

static double variate_of(const profile *p, double share) {
    return -log(p->gev ? -log1p(-p->chance / share) : p->chance / share);
}

static double anchored(const profile *p, double move) {
    const double *fit = p->fit->parameters;
    return fit[0] + fit[1] * (growth(fit[2], p->anchor) + move);
}

static double negative_loglik(const double *moves, void *context) {
    const profile *p = context;
    const double in = (double)p->extremes->count;
    const double out = (double)p->extremes->among - in;
    const double share = p->has_share ? in / (in + out * exp(-moves[1 + p->gev])) : 1;
    tw_law law = *p->fit;
    const double shape = law.parameters[2] += moves[0];
    const double body = anchored(p, p->gev ? moves[1] : 0);
    const double scale = law.parameters[1] =
        (p->level - body) / (growth(shape, variate_of(p, share)) - growth(shape, p->anchor));
    if (!(shape > -1 && scale > 0 && isfinite(scale)))
        return INFINITY;
    law.parameters[0] = body - scale * growth(shape, p->anchor);
    double loglik = p->has_share ? in * log(share) + out * log1p(-share) : 0;
    for (size_t i = 0; i < p->node_count; i++)
        loglik += p->weights[i] * law.family->log_density(&law, p->nodes[i]);
    return -loglik;
}

/* Far from the body the axis is logarithmic, on which the profile is near a parabola. */
static double level_at(const profile *p, double place) {
    return p->fit->parameters[0] + p->fit->parameters[1] * (p->gev ? sinh(place) : exp(place));
}

/* A start that rules out a value has its shape drawn towards 0, which rules out none. */
static void make_possible(profile *p, point *start) {
    const double share = (double)p->extremes->count / (double)p->extremes->among;
    const double side = variate_of(p, share) > p->anchor ? 1 : -1;
    if (p->gev && side * (p->level - anchored(p, start->moves[1])) <= 0)
        start->moves[1] = (p->level - anchored(p, 0)) / p->fit->parameters[1] - side;
    for (int step = 0; step < MOST_STEPS && !isfinite(negative_loglik(start->moves, p)); step++)
        start->moves[0] -= (p->fit->parameters[2] + start->moves[0]) * (step < 10 ? 0.05 : 0.3);
}

/* The root of the deviance at a place, less its critical value. */
static tw_status excess_at(profile *p, double place, point *best, double *excess, tw_error *error) {
    p->level = level_at(p, place);
    make_possible(p, best);
    TW_TRY(tw_minimise_rough(negative_loglik, p, 1 + (size_t)p->gev + p->has_share, best->moves, error));
    *excess = fmin(sqrt(2 * fmax(negative_loglik(best->moves, p) - p->least, 0)), 3 * critical) - critical;
    return TW_OK;
}

/* Steps outwards until the test rejects, and then closes in by the Illinois form of false position. Each
 * search starts from the last point inside. */
static tw_status find_end(profile *p, double centre, double side, double *end, tw_error *error) {
    point inner = {0};
    double places[2] = {0, NAN}; /* inside and outside, from the centre */
    double excesses[2] = {-critical, NAN};
    double place = 1 / sqrt((double)p->extremes->count);
    for (int step = 0, last = -1; step < MOST_STEPS; step++) {
        point tried = inner;
        double excess = 0;
        TW_TRY(excess_at(p, centre + side * place, &tried, &excess, error));
        *end = p->level;
        if (fabs(excess) < 1e-5 || places[1] - places[0] < 1e-7)
            break;
        const int outside = excess > 0;
        excesses[!outside] /= outside == last ? 2 : 1;
        last = outside;
        places[outside] = place;
        excesses[outside] = excess;
        inner = outside ? inner : tried;
        if (isnan(places[1]) && place > farthest) {
            *end = p->gev || side > 0 ? side * INFINITY : p->extremes->threshold;
            break;
        }
        place = isnan(places[1])
                    ? fmin(place * fmin(1.1 * critical / (excess + critical), 3), place + 1)
                    : places[0] + (places[1] - places[0]) * excesses[0] / (excesses[0] - excesses[1]);
    }
    return TW_OK;
}

/* The level is 0, and could be more only if more of the blocks had a loss. */
static tw_interval within_the_atom(const tw_extremes *extremes, const tw_law *law, double chance) {
    const double count = (double)extremes->count;
    const double most = count + 2 + critical * sqrt(count * (1 - count / (double)extremes->among) + 1);
    return (tw_interval){
        0, tw_return_level(extremes, law, chance * count / fmin(most, (double)extremes->among))};
}

tw_status tw_profile_interval(const tw_extremes *extremes, const tw_law *law, double chance,
                              tw_arena *scratch, tw_interval *interval, tw_error *error) {
    const size_t room = 2 * (size_t)SINGLES * (4 + 2 * (size_t)log((double)extremes->count));
    const double share = (double)extremes->count / (double)extremes->among;
    profile p = {extremes,
                 law,
                 extremes->family == &tw_gev_law,
                 share < 1,
                 chance,
                 .nodes = TW_NEW(scratch, double, room),
                 .weights = TW_NEW(scratch, double, room)};
    TW_CHECK_MEMORY(scratch, error);
    if (!(chance < share)) {
        *interval = p.gev && chance < 1 ? within_the_atom(extremes, law, chance) : (tw_interval){NAN, NAN};
        return TW_OK;
    }
    place_nodes(&p);
    const double variate = variate_of(&p, share);
    p.anchor = p.gev && variate < 0.75 ? 1.5 : 0;
    const double centre = (p.gev ? asinh : log)(growth(law->parameters[2], variate));
    point best = {0};
    TW_TRY(excess_at(&p, centre, &best, &(double){0}, error));
    p.least = negative_loglik(best.moves, &p);
    TW_TRY(find_end(&p, centre, -1, &interval->low, error));
    TW_TRY(find_end(&p, centre, 1, &interval->high, error));
    if (p.gev && p.has_share)
        *interval = (tw_interval){fmax(interval->low, 0), fmax(interval->high, 0)};
    return TW_OK;
}
