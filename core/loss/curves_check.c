#include <math.h>
#include <stdint.h>
#include <stdlib.h>

#include "core/loss/curves.h"

typedef struct {
    tw_curve_table *table;
    tw_curve_repairs *repairs;
    tw_arena *arena;
    size_t area;
} checker;

static tw_curve *curve_at(const checker *c, size_t case_index) {
    return &c->table->areas[c->area].curves[case_index];
}

static const char *curve_name(const checker *c, size_t case_index) {
    return tw_arena_format(c->arena, "%s%s", c->table->areas[c->area].name,
                           tw_case_text(&c->table->horizon.cases[case_index], c->arena));
}

static int by_period(const void *a, const void *b) {
    const tw_knot *x = a;
    const tw_knot *y = b;
    return x->period == y->period ? (x->row > y->row) - (x->row < y->row)
                                  : (x->period > y->period) - (x->period < y->period);
}

/* The loss that the table itself gives at a return period, or NaN. */
static double given_loss(const tw_curve *curve, double period) {
    for (size_t i = 0; i < curve->count; i++)
        if (curve->knots[i].period == period && curve->knots[i].row > 0)
            return curve->knots[i].loss;
    return NAN;
}

static void mend(const checker *c, size_t case_index, tw_knot *knot, double loss) {
    tw_curve_repair *items = tw_arena_grow(c->arena, c->repairs->items, c->repairs->count, sizeof *items);
    if (!items)
        return;
    items[c->repairs->count++] = (tw_curve_repair){c->area, case_index, knot->period, knot->loss, loss};
    c->repairs->items = items;
    *knot = (tw_knot){knot->period, loss, 0};
}

static tw_status sort_curve(const checker *c, size_t case_index, tw_error *error) {
    const tw_curve *curve = curve_at(c, case_index);
    if (curve->count > 0)
        qsort(curve->knots, curve->count, sizeof *curve->knots, by_period);
    for (size_t i = 1; i < curve->count; i++)
        if (curve->knots[i].period == curve->knots[i - 1].period)
            return TW_FAIL(error, TW_INVALID, "duplicate_row",
                           "rows %zu and %zu both give %s at return period %g; use an 'area' column if they "
                           "are different areas",
                           curve->knots[i - 1].row, curve->knots[i].row, curve_name(c, case_index),
                           curve->knots[i].period);
    return TW_OK;
}

/* The nearest years before and after a case, on its scenario's way, that give a loss at `period`. */
static bool find_neighbours(const checker *c, size_t case_index, double period, tw_blend *blend) {
    const tw_horizon *horizon = &c->table->horizon;
    const tw_case *wanted = &horizon->cases[case_index];
    double before = -INFINITY;
    double after = INFINITY;
    for (size_t i = 0; i < horizon->count; i++) {
        const double year = horizon->cases[i].year;
        if (!tw_horizon_leads_to(horizon, i, wanted->scenario) || isnan(given_loss(curve_at(c, i), period)))
            continue;
        if (year < wanted->year && year > before) {
            before = year;
            blend->earlier = i;
        }
        if (year > wanted->year && year < after) {
            after = year;
            blend->later = i;
        }
    }
    blend->weight = (wanted->year - before) / (after - before);
    return isfinite(before) && isfinite(after);
}

static void fill_cell(const checker *c, size_t case_index, double period) {
    tw_curve *curve = curve_at(c, case_index);
    tw_blend blend = {0};
    size_t at = 0;
    while (at < curve->count && curve->knots[at].period != period)
        at++;
    if ((at < curve->count && !isnan(curve->knots[at].loss)) ||
        !find_neighbours(c, case_index, period, &blend))
        return;
    const tw_curve *earlier = curve_at(c, blend.earlier);
    const tw_curve *later = curve_at(c, blend.later);
    if (curve->count == 0)
        curve->protection = earlier->protection + blend.weight * (later->protection - earlier->protection);
    if (at == curve->count) {
        tw_knot *knots = tw_arena_grow(c->arena, curve->knots, curve->count, sizeof *knots);
        if (!knots)
            return;
        curve->knots = knots;
        knots[curve->count++] = (tw_knot){period, NAN, 0};
    }
    const double from = given_loss(earlier, period);
    mend(c, case_index, &curve->knots[at], from + blend.weight * (given_loss(later, period) - from));
}

static void fill_from_other_years(const checker *c, size_t case_index) {
    for (size_t other = 0; other < c->table->horizon.count; other++)
        for (size_t i = 0; other != case_index && i < curve_at(c, other)->count; i++)
            fill_cell(c, case_index, curve_at(c, other)->knots[i].period);
}

/* How far a knot is from what the area's other curves give there, in logs. */
static double oddness(const checker *c, size_t case_index, const tw_knot *knot) {
    double least = INFINITY;
    for (size_t other = 0; other < c->table->horizon.count; other++)
        if (other != case_index)
            least =
                fmin(least, fabs(log1p(knot->loss) - log1p(given_loss(curve_at(c, other), knot->period))));
    return isfinite(least) ? least : 0;
}

/* Marks the longest run of knots that never falls. Among equally long ones it takes the one most like the
 * area's other curves, and then the one with the higher return periods. */
static void mark_longest_rise(const checker *c, size_t case_index, double *merit, size_t *previous,
                              bool *kept) {
    const tw_curve *curve = curve_at(c, case_index);
    size_t last = 0;
    for (size_t i = 0; i < curve->count; i++) {
        previous[i] = SIZE_MAX;
        for (size_t j = 0; j < i; j++)
            if (curve->knots[j].loss <= curve->knots[i].loss &&
                (previous[i] == SIZE_MAX || merit[j] >= merit[previous[i]]))
                previous[i] = j;
        merit[i] = (previous[i] == SIZE_MAX ? 0 : merit[previous[i]]) + 1e6 -
                   oddness(c, case_index, &curve->knots[i]);
        last = merit[i] >= merit[last] ? i : last;
    }
    for (size_t i = last; i != SIZE_MAX; i = previous[i])
        kept[i] = true;
}

/* From the two nearest kept knots, in log T. Before the first it goes by ratios, which cannot turn negative.
 */
static double estimate(const tw_curve *curve, const bool *kept, size_t at) {
    const tw_knot *before[2] = {0};
    const tw_knot *after[2] = {0};
    for (size_t i = 0; i < curve->count; i++) {
        const tw_knot *knot = &curve->knots[i];
        if (kept[i] && i < at) {
            before[1] = before[0];
            before[0] = knot;
        } else if (kept[i] && !after[1]) {
            after[after[0] ? 1 : 0] = knot;
        }
    }
    const tw_knot *near = before[0] ? before[0] : after[0];
    const tw_knot *far = before[0] ? (after[0] ? after[0] : before[1]) : after[1];
    if (!near || !far || near->loss == far->loss)
        return near ? near->loss : 0;
    const double share = log(curve->knots[at].period / near->period) / log(far->period / near->period);
    return before[0] ? near->loss + share * (far->loss - near->loss)
                     : near->loss * pow(near->loss / far->loss, -share);
}

static tw_status check_rising(const checker *c, size_t case_index, tw_error *error) {
    const tw_curve *curve = curve_at(c, case_index);
    const tw_knot *knots = curve->knots;
    size_t fall = 1;
    while (fall < curve->count && knots[fall].loss >= knots[fall - 1].loss)
        fall++;
    if (fall == curve->count)
        return TW_OK;
    if (!c->repairs)
        return TW_FAIL(error, TW_INVALID, "falling_curve",
                       "the curve of %s falls from %.10g at return period %g (row %zu) to %.10g at return "
                       "period %g (row %zu); "
                       "correct it, or set \"repair\": true",
                       curve_name(c, case_index), knots[fall - 1].loss, knots[fall - 1].period,
                       knots[fall - 1].row, knots[fall].loss, knots[fall].period, knots[fall].row);
    double *merit = TW_NEW(c->arena, double, curve->count);
    size_t *previous = TW_NEW(c->arena, size_t, curve->count);
    bool *kept = TW_NEW(c->arena, bool, curve->count);
    TW_CHECK_MEMORY(c->arena, error);
    mark_longest_rise(c, case_index, merit, previous, kept);
    for (size_t i = 0; i < curve->count; i++)
        if (!kept[i])
            mend(c, case_index, &curve->knots[i], estimate(curve, kept, i));
    return TW_OK;
}

static tw_status drop_empty_cells(const checker *c, size_t case_index, tw_listing *empty, tw_error *error) {
    tw_curve *curve = curve_at(c, case_index);
    size_t kept = 0;
    for (size_t i = 0; i < curve->count; i++) {
        if (isnan(curve->knots[i].loss))
            tw_listing_add(empty, "row %zu at return period %g", curve->knots[i].row, curve->knots[i].period);
        else
            curve->knots[kept++] = curve->knots[i];
    }
    curve->count = kept;
    if (kept == 0)
        return TW_FAIL(error, TW_INVALID, "missing_curve", "there are no losses for %s; %s",
                       curve_name(c, case_index),
                       c->repairs ? "repair needs an earlier and a later year to fill them"
                                  : "add them, or set \"repair\": true to fill a year from those beside it");
    return sort_curve(c, case_index, error);
}

tw_status tw_curves_check(tw_curve_table *table, tw_curve_repairs *repairs, tw_arena *arena,
                          tw_warnings *warnings, tw_error *error) {
    const size_t cases = table->horizon.count;
    tw_listing empty = {0};
    for (checker c = {table, repairs, arena, 0}; c.area < table->area_count; c.area++) {
        for (size_t i = 0; i < cases; i++)
            TW_TRY(sort_curve(&c, i, error));
        for (size_t i = 0; repairs && i < cases; i++)
            fill_from_other_years(&c, i);
        for (size_t i = 0; i < cases; i++)
            TW_TRY(drop_empty_cells(&c, i, &empty, error));
        for (size_t i = 0; i < cases; i++)
            TW_TRY(check_rising(&c, i, error));
    }
    tw_warn_listing(warnings, "missing_loss",
                    "these losses are missing, so their curves run between the return periods that are given",
                    &empty);
    if (repairs && repairs->count > 0)
        tw_warn(warnings, "curves_repaired",
                "repair changed or supplied %zu losses; fit.severity.repairs lists them", repairs->count);
    TW_CHECK_MEMORY(arena, error);
    return TW_OK;
}
