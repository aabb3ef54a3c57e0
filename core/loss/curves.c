#include "core/loss/curves.h"

#include <math.h>

#include "core/loss/segments.h"
#include "core/numeric/sort.h"

typedef struct {
    tw_severity base;
    tw_curve_table table;
    size_t *areas;      /* in the order of the units */
    size_t *first_area; /* of each unit in that list, and the end of the last */
} curves_severity;

typedef struct {
    tw_segments table;
    tw_support support;
} unit_plan;

/* One curve's part in a unit's loss. */
typedef struct {
    const tw_curve *curve;
    double weight;
    double protection;
} term;

static double axis(const tw_curve_table *table, double period) {
    return table->by_probability ? -1 / period : log(period);
}

typedef struct {
    double width, slope;
} chord;

static chord chord_after(const tw_curve_table *table, const tw_curve *curve, size_t knot) {
    const tw_knot *from = &curve->knots[knot];
    const double width = axis(table, from[1].period) - axis(table, from->period);
    return (chord){width, (from[1].loss - from->loss) / width};
}

/* The slopes of Fritsch and Butland (1984), as in SciPy's PCHIP, for a curve that never falls. */
static double knot_slope(const tw_curve_table *table, const tw_curve *curve, size_t knot) {
    const size_t last = curve->count - 1;
    if (last == 1)
        return chord_after(table, curve, 0).slope;
    if (knot == 0 || knot == last) {
        const chord near = chord_after(table, curve, knot == 0 ? 0 : last - 1);
        const chord far = chord_after(table, curve, knot == 0 ? 1 : last - 2);
        return fmax(((2 * near.width + far.width) * near.slope - near.width * far.slope) /
                        (near.width + far.width),
                    0);
    }
    const chord left = chord_after(table, curve, knot - 1);
    const chord right = chord_after(table, curve, knot);
    if (left.slope == 0 || right.slope == 0)
        return 0;
    const double left_weight = 2 * right.width + left.width;
    const double right_weight = right.width + 2 * left.width;
    return (left_weight + right_weight) / (left_weight / left.slope + right_weight / right.slope);
}

/* The piece of a curve that begins at or before `period` and goes on past it. */
static tw_segment piece_at(const tw_curve_table *table, const tw_curve *curve, double period) {
    const tw_knot *knots = curve->knots;
    const size_t last = curve->count - 1;
    tw_segment piece = {.origin = axis(table, 1)};
    if (period < knots[0].period) {
        piece.cubic[1] =
            table->interpolate_below ? knots[0].loss / (axis(table, knots[0].period) - piece.origin) : 0;
        return piece;
    }
    if (period >= knots[last].period) {
        if (table->log_linear_above && last > 0)
            piece.log_slope =
                (knots[last].loss - knots[last - 1].loss) / log(knots[last].period / knots[last - 1].period);
        piece.cubic[0] = knots[last].loss - piece.log_slope * log(knots[last].period);
        return piece;
    }
    size_t knot = 0;
    while (knots[knot + 1].period <= period)
        knot++;
    const chord across = chord_after(table, curve, knot);
    const double start = knot_slope(table, curve, knot);
    const double end = knot_slope(table, curve, knot + 1);
    return (tw_segment){.origin = axis(table, knots[knot].period),
                        .cubic = {knots[knot].loss, start,
                                  (3 * across.slope - 2 * start - end) / across.width,
                                  (start + end - 2 * across.slope) / (across.width * across.width)}};
}

static void add_piece(tw_segment *sum, const tw_segment *piece, double weight) {
    const double *c = piece->cubic;
    const double shift = sum->origin - piece->origin;
    sum->cubic[0] += weight * (c[0] + shift * (c[1] + shift * (c[2] + shift * c[3])));
    sum->cubic[1] += weight * (c[1] + shift * (2 * c[2] + 3 * shift * c[3]));
    sum->cubic[2] += weight * (c[2] + 3 * shift * c[3]);
    sum->cubic[3] += weight * c[3];
    sum->log_slope += weight * piece->log_slope;
}

/* The return period up to which a curve gives no loss, before protection. */
static double onset(const tw_curve_table *table, const tw_curve *curve) {
    size_t zeros = 0;
    while (zeros < curve->count && curve->knots[zeros].loss == 0)
        zeros++;
    if (zeros == 0)
        return table->interpolate_below ? 1 : curve->knots[0].period;
    return zeros == curve->count ? INFINITY : curve->knots[zeros - 1].period;
}

double tw_curve_cut_off(const tw_curve_table *table, const tw_curve *curve, bool protect,
                        tw_count_law counts) {
    const double shortest = 1 / tw_chance_in_a_year(counts, 1);
    const double start = fmax(onset(table, curve), protect ? curve->protection : 0);
    bool notable = shortest > 1.1;
    for (const tw_knot *knot = curve->knots; knot < curve->knots + curve->count; knot++)
        notable |= knot->loss > 0 && knot->period > 1 && knot->period < shortest;
    return notable && start < shortest ? shortest : 0;
}

static void narrow_support(const term *part, tw_support *support) {
    const tw_knot *first = &part->curve->knots[0];
    const tw_knot *last = first + part->curve->count - 1;
    if (first->loss > 0 && part->protection < first->period)
        support->first_period = fmax(support->first_period, first->period);
    if (last->loss > 0)
        support->last_period = fmin(support->last_period, last->period);
}

static tw_status merge_terms(const tw_curve_table *table, const term *terms, size_t count, tw_arena *arena,
                             unit_plan *plan, tw_error *error) {
    size_t room = 0;
    for (size_t i = 0; i < count; i++)
        room += terms[i].curve->count + 1;
    double *periods = TW_NEW(arena, double, room);
    TW_CHECK_MEMORY(arena, error);
    *plan = (unit_plan){.table.by_probability = table->by_probability, .support = TW_FULL_SUPPORT};
    size_t breaks = 0;
    for (const term *part = terms; part < terms + count; part++) {
        const double start = fmax(onset(table, part->curve), part->protection);
        if (isfinite(start))
            periods[breaks++] = start;
        for (size_t k = 0; k < part->curve->count; k++)
            if (part->curve->knots[k].period > start)
                periods[breaks++] = part->curve->knots[k].period;
        narrow_support(part, &plan->support);
    }
    plan->table.count = tw_sort_unique(periods, breaks);
    plan->table.segments = TW_NEW(arena, tw_segment, plan->table.count);
    TW_CHECK_MEMORY(arena, error);
    for (size_t s = 0; s < plan->table.count; s++) {
        tw_segment *segment = &plan->table.segments[s];
        *segment = (tw_segment){.reach = 1 / periods[s], .origin = axis(table, periods[s])};
        for (const term *part = terms; part < terms + count; part++) {
            const tw_segment piece = piece_at(table, part->curve, periods[s]);
            if (periods[s] >= part->protection)
                add_piece(segment, &piece, part->weight);
        }
    }
    return TW_OK;
}

/* Between two years, the loss at each return period moves linearly, and so does the protection standard. */
static tw_status plan_case(const tw_severity *self, const tw_case *wanted, const tw_factors *factors,
                           tw_arena *arena, const void **plan, tw_error *error) {
    const curves_severity *severity = (const curves_severity *)self;
    const tw_curve_table *table = &severity->table;
    tw_blend blend;
    TW_TRY(tw_horizon_blend(&table->horizon, wanted, &blend, error));
    unit_plan *plans = TW_NEW(arena, unit_plan, self->unit_count);
    term *terms = TW_NEW(arena, term, 2 * table->area_count);
    TW_CHECK_MEMORY(arena, error);
    for (size_t unit = 0; unit < self->unit_count; unit++) {
        size_t count = 0;
        for (size_t i = severity->first_area[unit]; i < severity->first_area[unit + 1]; i++) {
            const tw_curve *earlier = &table->areas[severity->areas[i]].curves[blend.earlier];
            const tw_curve *later = &table->areas[severity->areas[i]].curves[blend.later];
            const double standard =
                earlier->protection + blend.weight * (later->protection - earlier->protection);
            const double protection = fmax(table->protect && !factors[unit].unprotected ? standard : 0,
                                           factors[unit].least_protection);
            const double factor = factors[unit].severity * factors[unit].exposure;
            terms[count++] = (term){earlier, factor * (1 - blend.weight), protection};
            if (blend.weight > 0)
                terms[count++] = (term){later, factor * blend.weight, protection};
        }
        TW_TRY(merge_terms(table, terms, count, arena, &plans[unit], error));
        plans[unit].table.counts = tw_counts_behind_curves(table->counts, wanted->year);
    }
    *plan = plans;
    return TW_OK;
}

static void losses(const void *plan, size_t unit, size_t count, const double *uniforms, double *out) {
    TW_SIMD_PICK(tw_segment_kernels)->losses(&((const unit_plan *)plan)[unit].table, count, uniforms, out);
}

static tw_support support(const void *plan, size_t unit) {
    return ((const unit_plan *)plan)[unit].support;
}

static double reach(const void *plan, size_t unit) {
    const tw_segments *table = &((const unit_plan *)plan)[unit].table;
    return table->count > 0 ? tw_chance_of_an_event(table->counts, table->segments[0].reach) : 0;
}

static const tw_severity_type curves_type = {
    .plan = plan_case, .reach = reach, .losses = losses, .support = support};

tw_status tw_curves_severity(const tw_curve_table *table, tw_arena *arena, const tw_severity **severity,
                             tw_error *error) {
    const size_t count = table->area_count;
    curves_severity *made = TW_NEW(arena, curves_severity, 1);
    tw_keyed *order = TW_NEW(arena, tw_keyed, 2 * count);
    tw_unit *units = TW_NEW(arena, tw_unit, count);
    size_t *areas = TW_NEW(arena, size_t, count);
    size_t *first_area = TW_NEW(arena, size_t, count + 1);
    TW_CHECK_MEMORY(arena, error);
    for (size_t i = 0; i < count; i++)
        order[i] = (tw_keyed){0x1p26 * (double)table->areas[i].site + (double)table->areas[i].region, i};
    tw_sort_keyed(order, count);
    size_t unit_count = 0;
    for (size_t i = 0; i < count; i++) {
        const tw_loss_area *area = &table->areas[order[i].index];
        if (i == 0 || order[i].key != order[i - 1].key)
            units[unit_count++] = (tw_unit){area->site, area->region};

        areas[i] = order[i].index;
        first_area[unit_count] = i + 1;
    }
    *made = (curves_severity){{&curves_type, unit_count, units, table->horizon, .has_protection = true,
                               .curve_counts = table->counts},
                              *table,
                              areas,
                              first_area};
    *severity = &made->base;
    return TW_OK;
}
