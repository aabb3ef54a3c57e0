#include "core/copula/likelihood.h"

#include <pthread.h>

#include "core/numeric/folded.h"
#include "core/numeric/quadrature.h"

/* Nodes for the mean of an h-function over a censored value's interval. */
enum {
    NODES = 24
};

/* The nodes and their weights, worked out once. */
static pthread_once_t rule_once = PTHREAD_ONCE_INIT;
static double rule[2][NODES];

static void make_rule(void) {
    tw_gauss_legendre(NODES, rule[0], rule[1]);
}

/* Rows whose likelihood is the chance of an interval of one argument given a value of the other, over the
 * interval's width. Where both are censored, a row has an entry for each node in the narrower interval. */
typedef struct {
    size_t count;
    double *given, *low, *high;
    double *weight;
    size_t *row;
    double *h_low, *h_high; /* scratch */
} interval_terms;

struct tw_likelihood {
    size_t points; /* rows with neither value censored */
    size_t *row;
    double *values[2];
    tw_prepared *prepared[2];
    tw_pair prepared_for;
    size_t *twins,
        twin_count; /* rows censored on both sides just as `first_twin` is, which stands for them */
    size_t first_twin;
    interval_terms given[2]; /* by the side that is given */
};

static double width_at(const tw_margin *margin, size_t row) {
    if (!margin->low)
        return 0;
    const double width = tw_folded_gap(margin->low[row], margin->high[row]);
    return width > 1e-6 * fabs(margin->high[row]) ? width
                                                  : 0; /* a difference of h-functions would be noise */
}

static void add_interval_row(tw_likelihood *likelihood, const tw_margin *margins[2], size_t row,
                             bool count_only) {
    const size_t side = width_at(margins[0], row) <= width_at(margins[1], row) ? 0 : 1;
    const tw_margin *given = margins[side];
    const tw_margin *other = margins[1 - side];
    interval_terms *terms = &likelihood->given[side];
    const bool spread = width_at(given, row) > 0;
    for (size_t node = 0; node < (spread ? NODES : 1); node++) {
        const size_t i = terms->count++;
        if (count_only)
            continue;
        terms->given[i] =
            spread ? tw_folded_between(given->low[row], given->high[row], rule[0][node]) : given->high[row];
        terms->low[i] = other->low[row];
        terms->high[i] = other->high[row];
        terms->weight[i] = (spread ? rule[1][node] : 1) / width_at(other, row);
        terms->row[i] = row;
    }
}

static bool same_interval(const tw_margin *margin, size_t row, size_t other) {
    return margin->high[row] == margin->high[other] && margin->low[row] == margin->low[other];
}

/* In a sparse record most rows have no loss at either site. The rows are sorted, so such a row comes first.
 */
static bool is_twin(tw_likelihood *likelihood, const tw_margin *margins[2], size_t row) {
    if (width_at(margins[0], row) == 0 || width_at(margins[1], row) == 0)
        return false;
    if (likelihood->first_twin == SIZE_MAX) {
        likelihood->first_twin = row;
        return false;
    }
    return same_interval(margins[0], row, likelihood->first_twin) &&
           same_interval(margins[1], row, likelihood->first_twin);
}

static void sort_rows(tw_likelihood *likelihood, const tw_margin *margins[2], bool count_only) {
    pthread_once(&rule_once, make_rule);
    likelihood->first_twin = SIZE_MAX;
    likelihood->twin_count = likelihood->points = likelihood->given[0].count = likelihood->given[1].count = 0;
    for (size_t row = 0; row < margins[0]->rows; row++) {
        if (isnan(margins[0]->high[row]) || isnan(margins[1]->high[row]))
            continue;
        if (is_twin(likelihood, margins, row)) {
            likelihood->twins[likelihood->twin_count++] = row;
            continue;
        }
        if (width_at(margins[0], row) > 0 || width_at(margins[1], row) > 0) {
            add_interval_row(likelihood, margins, row, count_only);
            continue;
        }
        const size_t i = likelihood->points++;
        likelihood->row[i] = row;
        likelihood->values[0][i] = margins[0]->high[row];
        likelihood->values[1][i] = margins[1]->high[row];
    }
}

tw_status tw_likelihood_create(const tw_margin *first, const tw_margin *second, tw_arena *arena,
                               tw_likelihood **likelihood, tw_error *error) {
    const tw_margin *margins[2] = {first, second};
    tw_likelihood made = {.row = TW_NEW(arena, size_t, first->rows),
                          .twins = TW_NEW(arena, size_t, first->low && second->low ? first->rows : 0)};
    for (size_t side = 0; side < 2; side++) {
        made.values[side] = TW_NEW(arena, double, first->rows);
        made.prepared[side] = TW_NEW(arena, tw_prepared, first->rows / TW_BLOCK + 1);
    }
    TW_CHECK_MEMORY(arena, error);
    sort_rows(&made, margins, true);
    for (size_t side = 0; side < 2; side++) {
        interval_terms *terms = &made.given[side];
        double **arrays[] = {&terms->given,  &terms->low,   &terms->high,
                             &terms->weight, &terms->h_low, &terms->h_high};
        for (size_t i = 0; i < TW_COUNT(arrays); i++)
            *arrays[i] = TW_NEW(arena, double, terms->count);
        terms->row = TW_NEW(arena, size_t, terms->count);
    }
    *likelihood = TW_COPY(arena, &made, 1);
    TW_CHECK_MEMORY(arena, error);
    if (made.points < first->rows)
        sort_rows(*likelihood, margins, false);
    return TW_OK;
}

static double sum_points(tw_likelihood *likelihood, const tw_pair *pair, double *by_row) {
    const bool fresh = pair->family != likelihood->prepared_for.family ||
                       pair->rotation != likelihood->prepared_for.rotation;
    likelihood->prepared_for = *pair;
    double sums[TW_MAX_LANES] = {0};
    for (size_t start = 0; start < likelihood->points; start += TW_BLOCK) {
        const size_t length = likelihood->points - start < TW_BLOCK ? likelihood->points - start : TW_BLOCK;
        const size_t block = start / TW_BLOCK;
        for (int side = 0; fresh && side < 2; side++)
            tw_pair_prepare(pair, side, length, likelihood->values[side] + start,
                            &likelihood->prepared[side][block]);
        _Alignas(64) double terms[TW_BLOCK];
        pair->family->log_density(pair->parameters, tw_padded(length), &likelihood->prepared[0][block],
                                  &likelihood->prepared[1][block], terms);
        for (size_t i = length; i < tw_padded(length); i++)
            terms[i] = 0;
        for (size_t i = 0; i < length; i += TW_MAX_LANES)
#pragma GCC unroll 8
            for (size_t lane = 0; lane < TW_MAX_LANES; lane++)
                sums[lane] += terms[i + lane];
        for (size_t i = 0; by_row && i < length; i++)
            by_row[likelihood->row[start + i]] += terms[i];
    }
    double total = 0;
    for (size_t lane = 0; lane < TW_MAX_LANES; lane++)
        total += sums[lane];
    return total;
}

/* Rounding can put two nearly equal h-values on the wrong sides of one half. */
static double chance_between(double low, double high) {
    return low < 0 && high > 0 ? 0 : tw_folded_gap(low, high);
}

static double sum_intervals(const tw_likelihood *likelihood, size_t side, const tw_pair *pair,
                            double *by_row) {
    const interval_terms *terms = &likelihood->given[side];
    tw_pair_h(pair, terms->count, terms->given, terms->low, terms->h_low);
    tw_pair_h(pair, terms->count, terms->given, terms->high, terms->h_high);
    double total = 0;
    for (size_t i = 0; i < terms->count;) {
        const size_t row = terms->row[i];
        double density = 0;
        for (; i < terms->count && terms->row[i] == row; i++)
            density += terms->weight[i] * chance_between(terms->h_low[i], terms->h_high[i]);
        const double term = log(fmax(density, TW_TINY));
        const size_t twins = row == likelihood->first_twin ? likelihood->twin_count : 0;
        total += term * (double)(1 + twins);
        for (size_t k = 0; by_row && k <= twins; k++)
            by_row[k < twins ? likelihood->twins[k] : row] += term;
    }
    return total;
}

double tw_log_likelihood(tw_likelihood *likelihood, const tw_pair *pair, double *by_row) {
    if (tw_pair_is_independent(pair))
        return 0;
    const tw_pair swapped = tw_pair_swapped(pair);
    const double points = sum_points(likelihood, pair, by_row);
    const double given_first = sum_intervals(likelihood, 0, pair, by_row);
    return points + given_first + sum_intervals(likelihood, 1, &swapped, by_row);
}

typedef struct {
    tw_likelihood *likelihood;
    tw_pair pair;
} search;

static double negative_loglik(const double *parameters, void *context) {
    search *s = context;
    for (size_t i = 0; i < s->pair.family->parameter_count; i++)
        s->pair.parameters[i] = parameters[i];
    return -tw_log_likelihood(s->likelihood, &s->pair, NULL);
}

/* The likelihood may have a peak on each side of symmetry, so the search starts on both sides and between. */
static tw_status search_both_sides(search *s, double tau, tw_pair *pair, double *least, tw_error *error) {
    const tw_family *family = pair->family;
    family->guess(tau, pair->parameters);
    tw_pair starts[] = {*pair, tw_pair_mirrored(pair), *pair};
    starts[2].parameters[0] = starts[2].parameters[1] = 0.5 * (pair->parameters[0] + pair->parameters[1]);
    *least = INFINITY;
    for (size_t i = 0; i < TW_COUNT(starts); i++) {
        double found = 0;
        TW_TRY(tw_minimise(negative_loglik, s, family->parameter_count, family->bounds, starts[i].parameters,
                           &found, error));
        if (found < *least) {
            *least = found;
            *pair = starts[i];
        }
    }
    return TW_OK;
}

tw_status tw_likelihood_maximise(tw_likelihood *likelihood, double tau, tw_pair *pair, double *loglik,
                                 tw_error *error) {
    return tw_likelihood_challenge(likelihood, tau, -INFINITY, pair, loglik, error);
}

tw_status tw_likelihood_challenge(tw_likelihood *likelihood, double tau, double rival, tw_pair *pair,
                                  double *loglik, tw_error *error) {
    const tw_family *family = pair->family;
    search s = {likelihood, *pair};
    double least = 0;
    const double unrotated = pair->rotation % 180 == 0 ? tau : -tau;
    const double start = tw_clamp(unrotated, (tw_interval){family->rotates ? 0.02 : -0.88, 0.88});
    if (family->parameter_count == 1) {
        double guesses[3];
        for (int i = 0; i < 3; i++)
            family->guess(start + 0.015 * (i - 1), &guesses[i]);
        least =
            tw_minimise_line_below(negative_loglik, &s, family->bounds[0], guesses, -rival, pair->parameters);
    } else if (family->asymmetric) {
        TW_TRY(search_both_sides(&s, start, pair, &least, error));
    } else if (family->parameter_count > 1) {
        family->guess(start, pair->parameters);
        TW_TRY(tw_minimise(negative_loglik, &s, family->parameter_count, family->bounds, pair->parameters,
                           &least, error));
    }
    *loglik = 0 - least;
    return TW_OK;
}

/* The mean of h over an interval of its first argument. */
static double mean_h(const tw_pair *pair, double low, double high, double second) {
    double firsts[NODES];
    double h[NODES];
    for (size_t node = 0; node < NODES; node++) {
        firsts[node] = tw_folded_between(low, high, rule[0][node]);
        h[node] = second;
    }
    tw_pair_h(pair, NODES, firsts, h, h);
    double below = 0;
    double above = 0;
    for (size_t node = 0; node < NODES; node++) {
        below += rule[1][node] * tw_unfold(h[node]);
        above += rule[1][node] * tw_unfold(-h[node]);
    }
    return below <= above ? tw_fold(below) : -tw_fold(above);
}

static void condition(const tw_pair *pair, const tw_margin *first, const double *second, double *out) {
    tw_pair_h(pair, first->rows, first->high, second, out);
    pthread_once(&rule_once, make_rule);
    size_t known = SIZE_MAX; /* the first censored row, which many are like */
    for (size_t row = 0; row < first->rows; row++) {
        if (isnan(first->high[row]) || isnan(second[row]))
            out[row] = NAN;
        else if (fabs(second[row]) == TW_TINY) /* stands for 0 or 1 */
            out[row] = second[row];
        else if (known != SIZE_MAX && second[row] == second[known] && same_interval(first, row, known))
            out[row] = out[known];
        else if (first->low && width_at(first, row) > 0) {
            out[row] = mean_h(pair, first->low[row], first->high[row], second[row]);
            known = known == SIZE_MAX ? row : known;
        }
    }
}

tw_status tw_margin_given(const tw_pair *pair, const tw_margin *first, const tw_margin *second,
                          tw_arena *arena, tw_margin *conditional, tw_error *error) {
    const double *low = second->low;
    *conditional = (tw_margin){second->rows, TW_COPY(arena, second->high, second->rows),
                               low ? TW_COPY(arena, low, second->rows) : NULL};
    TW_CHECK_MEMORY(arena, error);
    if (tw_pair_is_independent(pair))
        return TW_OK;
    condition(pair, first, second->high, conditional->high);
    if (!low)
        return TW_OK;
    condition(pair, first, low, conditional->low);
    for (size_t row = 0; row < second->rows; row++)
        if (tw_folded_key(conditional->low[row]) > tw_folded_key(conditional->high[row]))
            conditional->low[row] = conditional->high[row];
    return TW_OK;
}
