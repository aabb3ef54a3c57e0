#include "core/risk/compound.h"

#include <math.h>

#include "core/numeric/sort.h"
#include "core/risk/lattice.h"

typedef struct {
    const tw_compound_task *task;
    const tw_slice *slices;
    size_t count;
    double total; /* of the weights */
    bool sampled;
    double hit;        /* an event's chance of a loss */
    double *influence; /* for each slice, on the figure in hand */
    tw_compounded *year;

    tw_count_table hits; /* the number of events with a loss */
    tw_keyed *order;     /* the levels' chances, rising */
    tw_lattice lattice, spare;
} solver;

/* Of the mean of the influences. */
typedef struct {
    double error; /* standard */
    double plain_ratio, top_share;
} spread;

static spread spread_of(const solver *s) {
    if (!s->sampled)
        return (spread){0};
    double mean = 0;
    for (size_t i = 0; i < s->count; i++)
        mean += s->slices[i].weight * (s->influence[i] - s->influence[0]);
    mean = s->influence[0] + mean / s->total;
    double own = 0;
    double plain = 0;
    double top = 0;
    for (size_t i = 0; i < s->count; i++) {
        const double square = (s->influence[i] - mean) * (s->influence[i] - mean);
        own += s->slices[i].square * square;
        plain += s->slices[i].weight * square;
        top = s->slices[i].weight_to_here <= 0.01 * s->total ? plain : top;
    }
    return own > 0 ? (spread){sqrt(own) / s->total, plain / own, top / plain} : (spread){0, 1, 0};
}

static tw_estimate around(double value, double margin) {
    return (tw_estimate){value, fmax(value - margin, 0), value + margin};
}

tw_estimate tw_event_mean(const tw_distribution *event) {
    const tw_slice *end = event->slices + event->count;
    double mean = 0;
    double variance = 0;
    for (const tw_slice *s = event->slices; s < end; s++)
        mean += s->weight * s->loss.value;
    mean /= end[-1].weight_to_here;
    for (const tw_slice *s = event->slices; s < end; s++)
        variance += s->square * (s->loss.value - mean) * (s->loss.value - mean);
    return around(mean, TW_Z95 * sqrt(variance) / end[-1].weight_to_here);
}

/* The chance that a year has a loss in one of the first `count` slices, and its slope in an event's. */
static double chance_of_first(const solver *s, size_t count) {
    return count > 0 ? tw_chance_in_a_year(s->task->counts, s->slices[count - 1].weight_to_here / s->total)
                     : 0;
}

static double slope_of_first(const solver *s, size_t count, double chance) {
    const tw_count_law counts = s->task->counts;
    const double of_an_event = count > 0 ? s->slices[count - 1].weight_to_here / s->total : 0;
    return counts.mean * (1 - chance) / (1 + counts.mean * of_an_event / counts.size);
}

static spread spread_of_first(const solver *s, size_t count) {
    const double slope = slope_of_first(s, count, chance_of_first(s, count));
    for (size_t i = 0; s->sampled && i < s->count; i++)
        s->influence[i] = i < count ? slope : 0;
    return spread_of(s);
}

/* Past the slices come the years without events. */
static tw_estimate loss_of(const solver *s, size_t slice) {
    return slice < s->count ? s->slices[slice].loss : (tw_estimate){0};
}

/* The slice of the largest event's VaR. */
static size_t slice_for(const solver *s, double chance) {
    size_t low = 0;
    size_t high = s->count;
    while (low < high) {
        const size_t middle = (low + high) / 2;
        if (chance_of_first(s, middle + 1) > chance)
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

/* The chances whose losses bound a VaR. They are normal in the logarithm, since an error in the common events
 * shifts the whole tail. The two errors are those of the chances of reaching the VaR and of exceeding it. */
static tw_interval chances_around(double chance, double reached, double of_reaching, double of_exceeding) {
    return (tw_interval){fmax(chance * exp(-TW_Z95 * of_exceeding / chance), 0.01 * TW_LEAST_COMPOUND_CHANCE),
                         chance * exp(TW_Z95 * of_reaching / fmax(reached, chance))};
}

/* `found` is the spread of the chance `reached`. */
static void note_spread(const solver *s, size_t level, double reached, spread found) {
    tw_tail *tail = &s->year->tails[level];
    tw_var_detail *detail = &s->year->details[level];
    tail->equivalent_samples =
        found.error > 0 ? reached * (1 - reached) / (found.error * found.error) : INFINITY;
    tail->edges[0] = tail->var.low;
    tail->edges[1] = tail->var.high;
    const double half = (tail->var.high - tail->var.low) / 2;
    detail->sampling = sqrt(fmax((half - detail->grid) * (half + detail->grid), 0));
    detail->plain_ratio = found.plain_ratio;
    detail->top_share = found.top_share;
}

/* For each slice and for 0, the largest event's mean excess over it, and the slope of that. */
typedef struct {
    double excess, slope;
} integral;

static tw_estimate excess_of_largest(const solver *s, const integral *above, size_t slice) {
    for (size_t i = 0; s->sampled && i < s->count; i++)
        s->influence[i] = i < slice ? above[slice].slope - above[i].slope : 0;
    return around(above[slice].excess, TW_Z95 * spread_of(s).error);
}

static void find_largest_tail(const solver *s, const integral *above, size_t level) {
    const double chance = 1 - s->task->levels[level];
    const size_t at = slice_for(s, chance);
    const size_t with = at < s->count ? at + 1 : at;
    const spread reaching = spread_of_first(s, with);
    const tw_interval ends =
        chances_around(chance, chance_of_first(s, with), reaching.error, spread_of_first(s, at).error);
    const tw_estimate loss = loss_of(s, at);
    const tw_estimate excess = excess_of_largest(s, above, at);
    tw_tail *tail = &s->year->tails[level];
    tail->var = (tw_estimate){loss.value, loss_of(s, slice_for(s, ends.high)).low,
                              loss_of(s, slice_for(s, ends.low)).high};
    tail->es = (tw_estimate){loss.value + excess.value / chance, loss.value + excess.low / chance,
                             loss.value + excess.high / chance};
    if (at < 2) /* the tail may lie within one bucket, or at a limit that is rarer than it seems */
        tail->es =
            (tw_estimate){tail->es.value, fmin(tail->es.low, tail->var.low), fmax(tail->es.high, loss.high)};
    size_t worse = at;
    while (worse > 0 && s->slices[worse - 1].loss.value <= loss.value * (1 + s->task->tolerance))
        worse--;
    s->year->details[level] =
        (tw_var_detail){.grid = (loss.high - loss.low) / 2, .leeway = chance - chance_of_first(s, worse)};
    note_spread(s, level, chance_of_first(s, with), reaching);
}

static tw_status find_largest(const solver *s, tw_arena *scratch, tw_error *error) {
    integral *above = TW_NEW(scratch, integral, s->count + 1);
    double *chances = TW_NEW(scratch, double, s->count + 2); /* of the slices before each */
    TW_CHECK_MEMORY(scratch, error);
    for (size_t i = 1; i <= s->count; i++) {
        const double gap = s->slices[i - 1].loss.value - loss_of(s, i).value;
        chances[i] = chance_of_first(s, i);
        above[i] = (integral){above[i - 1].excess + gap * chances[i],
                              above[i - 1].slope + (s->sampled ? gap * slope_of_first(s, i, chances[i]) : 0)};
    }
    chances[s->count + 1] = 1;
    s->year->mean = excess_of_largest(s, above, s->count);
    double variance = 0;
    for (size_t i = 0; i <= s->count; i++) {
        const double apart = loss_of(s, i).value - s->year->mean.value;
        variance += (chances[i + 1] - chances[i]) * apart * apart;
    }
    s->year->sd = sqrt(fmax(variance, 0));
    for (size_t level = 0; level < s->task->level_count; level++)
        find_largest_tail(s, above, level);
    return TW_OK;
}

/* Only half that chance is left for years with more losses than this. */
static double most_hits(const solver *s, double chance) {
    return fmax(tw_count_at(&s->hits, -chance / 2), 1);
}

/* How many steps a lattice may move a quantile. Rounding a loss adds an independent error of mean 0 and an SD
 * of at most half a step. This is twice the SD of their sum, and half a step for taking a node. */
static double blur_of(const solver *s, double chance) {
    return sqrt(most_hits(s, fmin(chance, 0.5))) + 0.5;
}

/* The sum is 0 at this chance, or too near it for a lattice to tell. */
static bool is_zero(const solver *s, double chance) {
    return tw_chance_in_a_year(s->task->counts, s->hit) <= chance * (1 + 1e-5) + 1e-11;
}

/* A step that serves the node's level, and those of the next `later` levels that are not far below. */
static double fine_step(const solver *s, const tw_lattice *lattice, size_t node, double blur, size_t later) {
    double step = ((double)node - blur) / blur;
    for (const tw_keyed *next = s->order + s->task->level_count - later; later-- > 0; next++) {
        const size_t own = tw_lattice_node(lattice, next->key);
        if (3 * own > node)
            step = fmin(step, ((double)own - blur / 2) / blur_of(s, next->key));
    }
    return tw_lattice_loss(lattice, step);
}

/* Makes the lattice hold the quantile to within a share `goal`, or as nearly as its size allows. Coarse
 * lattices close in on it from a bound: so many losses, each as large as the year's largest. */
static tw_status resolve(solver *s, tw_lattice *lattice, double chance, double goal, size_t later,
                         size_t *node, tw_error *error) {
    const double blur = blur_of(s, chance);
    const double least_nodes = fmax(1600, 8 * most_hits(s, chance));
    tw_lattice_plan plan = {.event = s->task->event, .counts = s->task->counts, .with_others = s->sampled};
    bool last = false;
    for (size_t round = 0; round < 1000; round++) {
        *node = tw_lattice_node(lattice, chance);
        const bool inside = *node < lattice->count;
        if (inside && (last || lattice->exact || blur <= goal * (double)*node))
            return TW_OK;
        if (lattice->count == 0)
            plan.reach = most_hits(s, chance) * loss_of(s, slice_for(s, chance / 2)).value;
        else
            plan.reach = tw_lattice_loss(lattice, inside ? (double)*node + blur : 3 * (double)lattice->count);
        plan.reach = fmax(plan.reach * (s->sampled ? 1.2 : 1.01), 1e-290);
        plan.step = plan.reach / least_nodes;
        last = inside && ((double)*node > 16 * blur || plan.reach == 1e-290);
        if (last)
            plan.step = tw_clamp(goal * fine_step(s, lattice, *node, blur, later),
                                 (tw_interval){plan.reach / TW_MOST_NODES, plan.step});
        TW_TRY(tw_lattice_fill(lattice, &plan, error));
    }
    return TW_FAIL(error, TW_FAILED, "no_lattice", "no lattice holds the annual loss with a chance of %g",
                   chance);
}

static double margin_of(const solver *s, const tw_lattice *lattice, double chance) {
    return lattice->exact ? 0 : tw_lattice_loss(lattice, blur_of(s, chance));
}

/* The upper end of a VaR's interval, which may lie past the lattice. */
static tw_status upper_end(solver *s, double chance, double *end, tw_error *error) {
    size_t node = 0;
    *end = 0;
    if (is_zero(s, chance))
        return TW_OK;
    TW_TRY(resolve(s, &s->spare, chance, 0.005, 0, &node, error));
    *end = tw_lattice_loss(&s->spare, (double)node) + margin_of(s, &s->spare, chance);
    return TW_OK;
}

/* Between nodes, of values that are `before` below node 0. */
static double between(const double *values, double place, double before) {
    if (place <= -1)
        return before;
    const size_t above = (size_t)(place + 1);
    const double share = place + 1 - (double)above;
    const double lower = above > 0 ? values[above - 1] : before;
    return share > 0 ? lower + share * (values[above] - lower) : lower;
}

/* An event of size x adds to the chance beyond v as the year's other events exceed v - x. */
static spread spread_beyond(const solver *s, double node) {
    for (size_t i = 0; s->sampled && i < s->count; i++)
        s->influence[i] =
            s->task->counts.mean * between(s->lattice.others_beyond,
                                           node - tw_lattice_place(&s->lattice, s->slices[i].loss.value), 1);
    return spread_of(s);
}

/* The mean excess over a node is the mean less what lies below it, so it needs no node above. */
static tw_estimate excess_of_sum(const solver *s, size_t node) {
    const tw_lattice *lattice = &s->lattice;
    double below = 0;
    for (size_t k = 0; k < node; k++)
        below += lattice->beyond[k];
    for (size_t i = 0; s->sampled && i < s->count; i++) {
        const double loss = s->slices[i].loss.value;
        s->influence[i] =
            s->task->counts.mean *
            (loss + between(lattice->others_shortfall, (double)node - tw_lattice_place(lattice, loss), 0));
    }
    return around(fmax(s->year->mean.value - tw_lattice_loss(lattice, below), 0),
                  TW_Z95 * spread_of(s).error + tw_lattice_loss(lattice, (double)node) * lattice->slack);
}

static tw_status find_zero_tail(solver *s, size_t level, tw_error *error) {
    const double chance = 1 - s->task->levels[level];
    const tw_estimate mean = s->year->mean;
    const spread found = spread_of_first(s, s->count - (s->slices[s->count - 1].loss.value == 0));
    tw_tail *tail = &s->year->tails[level];
    *tail = (tw_tail){.es = {mean.value / chance, mean.low / chance, mean.high / chance}};
    TW_TRY(upper_end(s, chances_around(chance, 1, 0, found.error).low, &tail->var.high, error));
    s->year->details[level] =
        (tw_var_detail){.leeway = chance - tw_chance_in_a_year(s->task->counts, s->hit)};
    note_spread(s, level, tw_chance_in_a_year(s->task->counts, s->hit), found);
    return TW_OK;
}

/* The errors of sampling and of rounding are independent, so their squares add. */
static tw_estimate with_grid(tw_estimate sampled, double grid) {
    return (tw_estimate){sampled.value, fmax(sampled.value - hypot(sampled.value - sampled.low, grid), 0),
                         sampled.value + hypot(sampled.high - sampled.value, grid)};
}

/* A sample's buckets blur the year's largest event too, by up to half their width. */
static tw_status find_sum_tail(solver *s, size_t rank, tw_error *error) {
    const tw_lattice *lattice = &s->lattice;
    const size_t level = s->order[rank].index;
    const double chance = s->order[rank].key;
    size_t node = 0;
    TW_TRY(
        resolve(s, &s->lattice, chance, s->task->grid_error, s->task->level_count - rank - 1, &node, error));
    const tw_estimate largest = loss_of(s, slice_for(s, chance));
    const double grid = margin_of(s, lattice, chance) + (largest.high - largest.low) / 2;
    const double var = tw_lattice_loss(lattice, (double)node);
    const spread reaching = spread_beyond(s, (double)node - 1);
    const double reached = node > 0 ? lattice->beyond[node - 1] : 1;
    const tw_interval ends =
        chances_around(chance, reached, reaching.error, spread_beyond(s, (double)node).error);
    const double low = tw_lattice_loss(lattice, (double)tw_lattice_node(lattice, ends.high + lattice->slack));
    const size_t last = tw_lattice_node(lattice, ends.low - lattice->slack);
    double high = tw_lattice_loss(lattice, (double)last);
    if (last == lattice->count)
        TW_TRY(upper_end(s, fmax(ends.low - lattice->slack, ends.low / 2), &high, error));
    const tw_estimate excess = excess_of_sum(s, node);
    s->year->tails[level] =
        (tw_tail){.var = with_grid((tw_estimate){var, low, high}, grid),
                  .es = with_grid((tw_estimate){var + excess.value / chance, var + excess.low / chance,
                                                var + excess.high / chance},
                                  grid)};
    const double worse = fmin((double)node * (1 + s->task->tolerance), (double)lattice->count - 1);
    s->year->details[level] =
        (tw_var_detail){.grid = grid, .leeway = chance - lattice->beyond[(size_t)worse]};
    note_spread(s, level, reached, reaching);
    return TW_OK;
}

static tw_status find_sum(solver *s, tw_arena *scratch, tw_error *error) {
    const tw_count_law counts = s->task->counts;
    const tw_estimate mean = tw_event_mean(s->task->event);
    double square = 0;
    for (const tw_slice *slice = s->slices; slice < s->slices + s->count; slice++) {
        square += slice->weight * slice->loss.value * slice->loss.value;
        s->hit = slice->loss.value > 0 ? slice->weight_to_here : s->hit;
    }
    s->hit /= s->total;
    s->year->mean = (tw_estimate){counts.mean * mean.value, counts.mean * mean.low, counts.mean * mean.high};
    s->year->sd =
        sqrt(counts.mean * square / s->total + s->year->mean.value * s->year->mean.value / counts.size);
    s->order = TW_NEW(scratch, tw_keyed, 2 * s->task->level_count);
    TW_CHECK_MEMORY(scratch, error);
    TW_TRY(tw_count_table_of(counts.mean * s->hit, counts.size, scratch, &s->hits, error));
    for (size_t level = 0; level < s->task->level_count; level++)
        s->order[level] = (tw_keyed){1 - s->task->levels[level], level};
    tw_sort_keyed(s->order, s->task->level_count);
    for (size_t rank = 0; rank < s->task->level_count; rank++)
        TW_TRY(is_zero(s, s->order[rank].key) ? find_zero_tail(s, s->order[rank].index, error)
                                              : find_sum_tail(s, rank, error));
    return TW_OK;
}

tw_status tw_compound(const tw_compound_task *task, tw_arena *scratch, tw_compounded *year, tw_error *error) {
    const tw_distribution *event = task->event;
    solver s = {.task = task,
                .slices = event->slices,
                .count = event->count,
                .total = event->slices[event->count - 1].weight_to_here,
                .sampled = event->samples > 0,
                .influence = TW_NEW(scratch, double, event->samples > 0 ? event->count : 1),
                .year = year};
    TW_CHECK_MEMORY(scratch, error);
    const tw_status status = task->largest ? find_largest(&s, scratch, error) : find_sum(&s, scratch, error);
    tw_arena_free(&s.lattice.memory);
    tw_arena_free(&s.spare.memory);
    return status;
}
