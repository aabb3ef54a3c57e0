#include "core/risk/bounds.h"

#include <math.h>

#include "core/numeric/random.h"
#include "core/numeric/sort.h"

/* Rows hold means, so many parts need few rows: their sum can be made nearly even at any resolution. */
enum {
    MOST_ROWS = 2048,
    FEWEST_ROWS = 64,
    USUAL_VALUES = 1 << 19,
    MOST_SWEEPS = 50,
    MOST_IDLE_SWEEPS = 3
};

/* A sweep is idle if it gains no more than this share of the bound. */
static const double least_gain = 1e-5;

static size_t rows_for(size_t parts) {
    return (size_t)tw_clamp((double)USUAL_VALUES / (double)parts, (tw_interval){FEWEST_ROWS, MOST_ROWS});
}

size_t tw_var_bound_bytes(size_t parts) {
    return parts * (rows_for(parts) * sizeof(double) + sizeof(tw_interval));
}

/* VaR is the lower quantile, so a loss must be reached in more than the range's years. If those are a whole
 * number, the rows are fitted to them, and one more holds a little of the next. */
static void choose_rows(tw_var_bound *bound) {
    const double beyond = (1 - bound->level) * (double)bound->years;
    const size_t whole = (size_t)round(beyond);
    bound->rows = bound->rows_within = rows_for(bound->parts);
    if (bound->worst && whole > 0 && whole < bound->rows &&
        fabs(beyond - (double)whole) < TW_WEIGHT_ROUNDING) {
        bound->rows_within = (bound->rows - 1) / whole * whole;
        bound->rows = bound->rows_within + 1;
    }
}

tw_status tw_var_bound_start(tw_var_bound *bound, tw_arena *arena, tw_error *error) {
    choose_rows(bound);
    bound->values = TW_NEW(arena, double, bound->parts * bound->rows);
    bound->ends = TW_NEW(arena, tw_interval, bound->parts);
    TW_CHECK_MEMORY(arena, error);
    return TW_OK;
}

/* Goes down a distribution's slices, under a shift. */
typedef struct {
    const tw_distribution *distribution;
    double shift;
    size_t passed;
    double loss;           /* of the latest slice */
    double weight, square; /* from the top to its end */
} descent;

/* To the slice that holds the weight just past this one. The lowest holds all that is left. */
static void descend(descent *d, double weight) {
    while (d->passed == 0 || d->weight <= weight) {
        const tw_slice *s = &d->distribution->slices[d->passed++];
        d->loss = s->loss.value;
        d->square += s->square;
        const double variance = d->square - s->weight_to_here * s->weight_to_here / d->distribution->samples;
        d->weight = d->passed == d->distribution->count
                        ? INFINITY
                        : s->weight_to_here + d->shift * sqrt(fmax(variance, 0));
    }
}

/* Taken from the first loss, so that an atom comes out exact. */
static double mean_between(descent *d, double from, double to) {
    descend(d, from);
    const double first = d->loss;
    double sum = 0;
    for (double at = from; at < to;) {
        descend(d, at);
        const double end = fmin(d->weight, to);
        sum += (d->loss - first) * (end - at);
        at = end;
    }
    return first + sum / (to - from);
}

/* A row holds the mean of its range. Unlike the quantile at either end, that keeps the sum's mean, and errs
 * towards wider bounds. */
void tw_var_bound_set(const tw_var_bound *bound, size_t part, const tw_distribution *distribution) {
    const double tail = (1 - bound->level) * distribution->samples;
    const double from = bound->worst ? 0 : tail;
    const double step = (bound->worst ? tail : distribution->samples - tail) / (double)bound->rows_within;
    double *column = bound->values + part * bound->rows;
    descent d = {distribution, .shift = bound->shift};
    for (size_t row = 0; row < bound->rows; row++) {
        const double mean = mean_between(&d, from + step * (double)row, from + step * (double)(row + 1));
        column[bound->worst ? row : bound->rows - 1 - row] = bound->worst ? mean : -mean;
    }
    d = (descent){distribution, .shift = bound->shift};
    descend(&d, tail + TW_WEIGHT_ROUNDING);
    bound->ends[part] =
        bound->worst ? (tw_interval){d.loss, distribution->slices[0].loss.value}
                     : (tw_interval){-d.loss, -distribution->slices[distribution->count - 1].loss.value};
}

/* Some row holds a part's own VaR, and can get no more help than the far ends of all the others. That is
 * exact where one part decides the bound, which means over rows would blur. */
static double limit_of(const tw_var_bound *bound) {
    const tw_interval *ends = bound->ends;
    size_t widest = 0;
    for (size_t part = 1; part < bound->parts; part++)
        widest = ends[part].high - ends[part].low > ends[widest].high - ends[widest].low ? part : widest;
    double sum = 0;
    for (size_t part = 0; part < bound->parts; part++)
        sum += part == widest ? ends[part].low : ends[part].high;
    return sum;
}

typedef struct {
    const tw_var_bound *bound;
    uint16_t *row_of; /* where each of the values now stands */
    double *sums;
    tw_keyed *others;
} arrangement;

/* From an orderly start, equal parts get stuck far from the bound. */
static void shuffle(const arrangement *a) {
    const size_t rows = a->bound->rows;
    tw_random random = {.seed = 1, .stream = TW_STREAM_BOOTSTRAP};
    for (uint16_t *row_of = a->row_of; row_of < a->row_of + a->bound->parts * rows; row_of += rows) {
        for (size_t k = 0; k < rows; k++) {
            const size_t other = tw_random_below(&random, k + 1);
            row_of[k] = row_of[other];
            row_of[other] = (uint16_t)k;
        }
    }
}

/* Afresh, so that rounding does not pile up. Returns the least sum. */
static double add_rows(const arrangement *a) {
    const size_t rows = a->bound->rows;
    memset(a->sums, 0, rows * sizeof *a->sums);
    for (size_t i = 0; i < a->bound->parts * rows; i++)
        a->sums[a->row_of[i]] += a->bound->values[i];
    double least = INFINITY;
    for (size_t row = 0; row < rows; row++)
        least = fmin(least, a->sums[row]);
    return least;
}

/* Gives a part's largest value to the row in which the others have least, and so on. */
static void oppose(const arrangement *a, size_t part) {
    const size_t rows = a->bound->rows;
    const double *column = a->bound->values + part * rows;
    uint16_t *row_of = a->row_of + part * rows;
    if (column[0] == column[rows - 1])
        return;
    for (size_t k = 0; k < rows; k++)
        a->others[k] = (tw_keyed){a->sums[row_of[k]] - column[k], row_of[k]};
    tw_sort_keyed(a->others, rows);
    for (size_t k = 0; k < rows; k++) {
        row_of[k] = (uint16_t)a->others[k].index;
        a->sums[row_of[k]] = a->others[k].key + column[k];
    }
}

tw_status tw_var_bound_find(const tw_var_bound *bound, const tw_runner *runner, tw_arena *scratch,
                            double *value, tw_error *error) {
    const arrangement a = {bound, TW_NEW(scratch, uint16_t, bound->parts * bound->rows),
                           TW_NEW(scratch, double, bound->rows), TW_NEW(scratch, tw_keyed, 2 * bound->rows)};
    TW_CHECK_MEMORY(scratch, error);
    shuffle(&a);
    const double limit = limit_of(bound);
    double least = add_rows(&a);
    for (int sweep = 0, idle = 0; sweep < MOST_SWEEPS && idle < MOST_IDLE_SWEEPS && least < limit; sweep++) {
        TW_TRY(tw_runner_check(runner, error));
        for (size_t part = 0; part < bound->parts; part++)
            oppose(&a, part);
        const double found = add_rows(&a);
        idle = found - least > least_gain * fabs(found) ? 0 : idle + 1;
        least = fmax(least, found);
    }
    *value = bound->worst ? fmin(least, limit) : 0 - fmin(least, limit); /* never -0 */
    return TW_OK;
}
