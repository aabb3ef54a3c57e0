#include "core/dependence/neighbours.h"

#include <gsl/gsl_cdf.h>
#include <gsl/gsl_randist.h>
#include <string.h>

#include "core/numeric/arrays.h"
#include "core/numeric/disjoint_sets.h"
#include "core/numeric/folded.h"
#include "core/numeric/quadrature.h"

/* Tables over log(J / T), from -12 to 24 in steps of 1/32. */
enum {
    PER_UNIT = 32,
    LOWEST = -12,
    NODES = 36 * PER_UNIT + 1
};

typedef struct {
    double reached;          /* the chance of being a neighbour of a start zone, and not one itself */
    const double *log_above; /* then, the log of the chance of a J above each node */
} zone;

typedef struct {
    tw_dependence base;
    const tw_neighbourhoods *model;
    size_t *first_link;
    zone *zones;
} neighbours_dependence;

/* P(V > 1 - chance | U > 1 - 1/T), from the closed forms of the two families. */
static double copula_above(const tw_pair *pair, double threshold, double chance) {
    if (chance >= 1 || tw_pair_is_independent(pair))
        return fmin(chance, 1);
    const double theta = pair->parameters[0];
    const double x = -log1p(-fmax(1 / threshold, chance));
    const double y = -log1p(-fmin(1 / threshold, chance));
    /* -log C less x */
    const double rest = strcmp(pair->family->name, "gumbel") == 0
                            ? x * expm1(log1p(pow(y / x, theta)) / theta)
                            : log1p(exp(-theta * x) * expm1(theta * y)) / theta;
    return threshold * (-expm1(-y) + exp(-x) * expm1(-rest));
}

typedef struct {
    const tw_deviation *deviation;
    double y;
} sloped_tail;

/* Over t = log(J / T) of the start zone, which is exponential. */
static double sloped_integrand(double t, void *context) {
    const sloped_tail *tail = context;
    const tw_deviation *deviation = tail->deviation;
    const double z = tail->y * exp(-(1 + deviation->slope) * t);
    if (deviation->kind == TW_PARETO)
        return exp(-t - deviation->alpha * log1p(z));
    return exp(-t) * (gsl_cdf_ugaussian_Q((z - deviation->mean) / deviation->sd) +
                      gsl_cdf_ugaussian_Q((z + deviation->mean) / deviation->sd));
}

/* In pieces, since the integrand may rise in a narrow step where Z has its mass. */
static double sloped_above(const tw_deviation *deviation, double y) {
    sloped_tail tail = {deviation, y};
    double total = 0;
    double from = 0;
    for (int side = 1; side >= -1; side--) {
        const double z = deviation->kind == TW_PARETO ? pow(8, side) / deviation->alpha
                                                      : deviation->mean + 8 * side * deviation->sd;
        const double to = z > 0 ? fmin(log(y / z) / (1 + deviation->slope), 600) : 0;
        total += to > from ? tw_integrate(sloped_integrand, &tail, from, to) : 0;
        from = fmax(from, to);
    }
    return total + tw_integrate(sloped_integrand, &tail, from, from + 80);
}

/* The chance that a start zone's neighbour has a J above y T. Without a slope it is E[min(Z, y)] / y. */
static double deviation_above(const tw_deviation *deviation, double y) {
    if (deviation->slope != 0)
        return sloped_above(deviation, y);
    if (deviation->kind == TW_PARETO) {
        const double power = 1 - deviation->alpha;
        return (power == 0 ? log1p(y) : expm1(power * log1p(y)) / power) / y;
    }
    double limited = 0;
    for (int side = -1; side <= 1; side += 2) {
        const double from = -side * deviation->mean / deviation->sd;
        const double to = from + y / deviation->sd;
        limited += deviation->sd * (gsl_ran_ugaussian_pdf(from) - from * gsl_cdf_ugaussian_Q(from) -
                                    gsl_ran_ugaussian_pdf(to) + to * gsl_cdf_ugaussian_Q(to));
    }
    return limited / y;
}

static double positive_chance(double chance) {
    return fmin(fmax(chance, 1e-300), 1);
}

static double link_above(const tw_neighbourhoods *model, const tw_neighbour_link *link, double y) {
    if (model->deviation.above_threshold)
        return fmin(1 / y, 1);
    const double above = model->deviation.kind == TW_BY_COPULA
                             ? copula_above(&link->pair, model->threshold, 1 / (y * model->threshold))
                             : deviation_above(&model->deviation, y);
    return positive_chance(above);
}

/* The thesis's equation: 1/T = c + q ((1 + c)^n - 1), with q the chance that a neighbour exceeds T. */
static double start_chance(const tw_neighbourhoods *model, const double *exceeds, size_t count) {
    double q = 0;
    for (size_t i = 0; i < count; i++)
        q += exceeds[i] / (double)count;
    tw_interval range = {0, 1 / model->threshold};
    for (int halving = 0; count > 0 && halving < 60; halving++) {
        const double c = 0.5 * (range.low + range.high);
        const bool too_high = c + q * expm1((double)count * log1p(c)) > 1 / model->threshold;
        range = too_high ? (tw_interval){range.low, c} : (tw_interval){c, range.high};
    }
    return range.high;
}

/* Each zone's chance of a J above T, less 1 / T, summed over each set of linked zones. */
static void sum_excess(const tw_neighbourhoods *model, const double *exceeds, const size_t *sets, double *any,
                       double *excess) {
    memset(any, 0, model->sites * sizeof *any);
    memset(excess, 0, model->sites * sizeof *excess);
    for (size_t i = 0; i < model->link_count; i++) {
        const tw_neighbour_link *link = &model->links[i];
        const double first = (1 - any[link->to]) * model->start[link->from];
        any[link->to] += first;
        excess[sets[link->to]] += (1 - model->start[link->to]) * first * exceeds[i];
    }
    for (size_t site = 0; site < model->sites; site++)
        excess[sets[site]] += model->start[site] - 1 / model->threshold;
}

/* The thesis tunes its start chances by simulation. What that estimates is known here, so this bisects on it.
 * Linked zones share one factor: no chances above zero need put each of them at 1 / T, since a zone may be
 * reached more often than that by neighbours which need their starts. */
static tw_status tune_starts(tw_neighbourhoods *model, const double *exceeds, tw_arena *arena,
                             tw_error *error) {
    const size_t sites = model->sites;
    const double *untuned = TW_COPY(arena, model->start, sites);
    size_t *joined = TW_NEW(arena, size_t, sites);
    size_t *sets = TW_NEW(arena, size_t, sites);
    double *factors = TW_NEW(arena, double, sites);
    double *any = TW_NEW(arena, double, sites);
    double *excess = TW_NEW(arena, double, sites);
    TW_CHECK_MEMORY(arena, error);
    tw_sets_reset(joined, sites);
    for (const tw_neighbour_link *link = model->links; link < model->links + model->link_count; link++)
        tw_sets_join(joined, link->from, link->to);
    tw_sets_label(joined, sites, sets);
    for (int halving = 0; halving < 60; halving++) {
        for (size_t set = 0; set < sites; set++)
            factors[set] += ldexp(excess[set] > 0 ? -1 : 1, -halving) * ((double)sites + 1);
        for (size_t site = 0; site < sites; site++)
            model->start[site] = fmin(factors[sets[site]] * untuned[site], 1 / model->threshold);
        sum_excess(model, exceeds, sets, any, excess);
    }
    return TW_OK;
}

/* A zone near several start zones follows the first of them. A multiplicative deviation is the same for every
 * link, so one table then serves all zones. */
static tw_status tabulate(neighbours_dependence *made, tw_arena *arena, tw_error *error) {
    const tw_neighbourhoods *model = made->model;
    const bool shared = model->deviation.kind != TW_BY_COPULA;
    double *tables = TW_NEW(arena, double, (shared ? 1 : model->sites) * NODES);
    double *any = TW_NEW(arena, double, model->sites); /* the chance that an earlier link has started */
    TW_CHECK_MEMORY(arena, error);
    for (const tw_neighbour_link *link = model->links; link < model->links + model->link_count; link++) {
        const double first = (1 - any[link->to]) * model->start[link->from];
        any[link->to] += first;
        for (size_t node = 0; !shared && node < NODES; node++)
            tables[link->to * NODES + node] +=
                first * link_above(model, link, exp((double)node / PER_UNIT + LOWEST));
    }
    for (size_t node = 0; shared && node < NODES; node++)
        tables[node] =
            log(positive_chance(deviation_above(&model->deviation, exp((double)node / PER_UNIT + LOWEST))));
    for (size_t site = 0; site < model->sites; site++) {
        double *own = tables + (shared ? 0 : site * NODES);
        for (size_t node = 0; !shared && any[site] > 0 && node < NODES; node++)
            own[node] = log(own[node] / any[site]);
        made->zones[site] = (zone){(1 - model->start[site]) * any[site], own};
        model->exceedance[site] =
            model->start[site] + made->zones[site].reached * exp(own[(size_t)-LOWEST * PER_UNIT]);
    }
    return TW_OK;
}

/* From 1 / J to the chance of a larger J. Past the last node the tail goes on as a power. */
static void restore(const neighbours_dependence *self, size_t site, double *inverse_period) {
    const zone *z = &self->zones[site];
    const double threshold = self->model->threshold;
    const double start = self->model->start[site];
    const double calm = (1 - start - z->reached) / (threshold - 1);
    _Alignas(64) double above[TW_BLOCK];
    tw_arrays()->log(TW_BLOCK, inverse_period, above);
    const double offset = log(threshold) + LOWEST;
    for (size_t i = 0; i < TW_BLOCK; i++) {
        const double place = -above[i] > offset ? (-above[i] - offset) * PER_UNIT : 0;
        const size_t node = place < NODES - 2 ? (size_t)place : NODES - 2;
        above[i] =
            z->log_above[node] + (place - (double)node) * (z->log_above[node + 1] - z->log_above[node]);
    }
    tw_arrays()->exp(TW_BLOCK, above, above);
    for (size_t i = 0; i < TW_BLOCK; i++) {
        const double ratio = threshold * (inverse_period[i] < 1 ? inverse_period[i] : 1);
        inverse_period[i] = z->reached * above[i] + (ratio < 1 ? start * ratio : start + calm * (ratio - 1));
    }
}

static double neighbour_of(const tw_neighbourhoods *model, const tw_neighbour_link *link, double start,
                           double own) {
    const tw_deviation *deviation = &model->deviation;
    if (deviation->kind == TW_BY_COPULA) {
        const double range = deviation->above_threshold ? 1 / model->threshold : 1;
        tw_pair_inverse_h(&link->pair, 1, &(double){-tw_fold(start / range)}, &own, &own, NULL);
        return range * tw_unfold(-own);
    }
    const double z =
        deviation->kind == TW_PARETO
            ? expm1(-(own < 0 ? log(-own) : log1p(-own)) / deviation->alpha)
            : fabs(deviation->mean + deviation->sd * copysign(gsl_cdf_ugaussian_Pinv(fabs(own)), -own));
    if (deviation->slope != 0)
        start *= pow(start * model->threshold, deviation->slope);
    return start / fmin(fmax(z, TW_TINY), 1 / TW_TINY);
}

/* The inputs are each zone's own, each zone's start, and the start zones' level. `uniforms` first holds 1 /
 * J. */
static void transform(const tw_dependence *self, const double *inputs, double *scratch, double *uniforms) {
    (void)scratch;
    const neighbours_dependence *made = (const neighbours_dependence *)self;
    const tw_neighbourhoods *model = made->model;
    const size_t sites = self->sites;
    const double *level = inputs + 2 * sites * TW_BLOCK;
    const double rare = 1 / model->threshold;
    for (size_t i = 0; i < sites * TW_BLOCK; i++)
        uniforms[i] = rare + (1 - rare) * ((double)(inputs[i] > 0) - inputs[i]);
    for (size_t round = 0; round < 2 * sites;
         round++) { /* neighbours backwards, so that the first start wins; then starts */
        const size_t site = round < sites ? sites - 1 - round : round - sites;
        uint16_t samples[TW_BLOCK];
        const size_t count =
            tw_arrays()->find_rare(TW_BLOCK, inputs + (sites + site) * TW_BLOCK, model->start[site], samples);
        for (size_t k = 0; k < count; k++) {
            const double start = rare * tw_unfold(-level[samples[k]]);
            if (round >= sites)
                uniforms[site * TW_BLOCK + samples[k]] = start;
            for (size_t i = made->first_link[site]; round < sites && i < made->first_link[site + 1]; i++) {
                const size_t at = model->links[i].to * TW_BLOCK + samples[k];
                uniforms[at] = neighbour_of(model, &model->links[i], start, inputs[at]);
            }
        }
    }
    for (size_t site = 0; site < sites && !model->thesis_form; site++)
        restore(made, site, uniforms + site * TW_BLOCK);
    const double side = model->low ? 1 : -1;
    for (size_t i = 0; i < sites * TW_BLOCK; i++)
        uniforms[i] = side * tw_fold(uniforms[i]);
}

tw_status tw_neighbours_dependence(tw_neighbourhoods *model, tw_arena *arena,
                                   const tw_dependence **dependence, tw_error *error) {
    const size_t sites = model->sites;
    neighbours_dependence *made = TW_NEW(arena, neighbours_dependence, 1);
    size_t *first_link = TW_NEW(arena, size_t, sites + 1);
    zone *zones = TW_NEW(arena, zone, sites);
    double *exceeds =
        TW_NEW(arena, double, model->link_count); /* the chance that a link passes on a J above T */
    model->start = TW_NEW(arena, double, sites);
    model->exceedance = TW_NEW(arena, double, sites);
    TW_CHECK_MEMORY(arena, error);
    for (size_t i = 0; i < model->link_count; i++)
        exceeds[i] = i > 0 && model->deviation.kind != TW_BY_COPULA ? exceeds[0]
                                                                    : link_above(model, &model->links[i], 1);
    for (size_t site = 0, end = 0; site < sites; site++) {
        while (end < model->link_count && model->links[end].from == site)
            end++;
        first_link[site + 1] = end;
        model->start[site] = start_chance(model, exceeds + first_link[site], end - first_link[site]);
    }
    if (model->tuned)
        TW_TRY(tune_starts(model, exceeds, arena, error));
    *made = (neighbours_dependence){
        {.sites = sites, .inputs = 2 * sites + 1, .distorts = model->thesis_form, .transform = transform},
        model,
        first_link,
        zones};
    *dependence = &made->base;
    return tabulate(made, arena, error);
}
