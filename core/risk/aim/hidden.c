/* A site with a rare loss adds little to the size of a bad event, so the first moves pass it over, and a
 * short pilot never sees it. Yet it may hold a good part of the chance beyond the VaR, or of ES. A run of
 * some thousand samples would lack it too, and no interval would show that. */
#include "core/risk/aim/hidden.h"

#include <math.h>
#include <string.h>

#include "core/risk/aim/targets.h"
#include "core/stats/laws/law.h"

/* Sites with less of the tail than this between them move no figure. */
static const double least_part = 5e-4;

/* A site is hidden if the share of the draws that reach it is under this much of its part of the tail. */
static const double least_reach = 0.05;

/* Of all draws, for all regions together. */
static const tw_interval added_share = {0.02, 0.15};

typedef struct {
    double chance, excess; /* that it fills the gap between an ordinary event and the threshold; and beyond */
    double score;          /* of that chance */
    double reach;          /* the share of the draws in which it does */
    double part;           /* of the tail's chance or of its ES; 0 unless it is hidden */
} jump;

/* A target in one of the run's plans. */
typedef struct {
    const tw_target *target;
    const tw_plan *plan;
    double threshold, gap;
} quarry;

static bool is_within(const tw_study *s, const tw_target *t, size_t unit) {
    return tw_region_within(s->run.grouping.region_parent, s->run.grouping.unit_region[unit],
                            s->run.cells[t->region].loss.region);
}

static double excess_of(const quarry *q, size_t unit, double over) {
    const tw_event_source *source = q->plan->source;
    const double excess = source->type->excess(source, q->plan->losses, unit, over, q->target->chance);
    return isfinite(excess) ? excess : 0;
}

static double size_of(const tw_study *s, const quarry *q) {
    double sum = 0;
    for (size_t unit = 0; unit < q->plan->source->unit_count; unit++)
        sum += is_within(s, q->target, unit) ? excess_of(q, unit, 0) : 0;
    return sum;
}

/* In the plan that the pilot drew. */
static quarry quarry_of(const tw_study *s, const tw_target *t) {
    double mean = 0;
    for (size_t i = 0; i < s->samples; i++)
        mean += s->weights[i] * s->losses[t->region * s->samples + i] / (double)s->samples;
    return (quarry){t, &s->run.plans[s->run.cells[t->region].loss.plan], t->threshold,
                    fmax(t->threshold - mean, t->threshold / 4)};
}

static void find_jumps(const tw_study *s, const quarry *q, jump *jumps) {
    memset(jumps, 0, s->sites * sizeof *jumps);
    for (size_t unit = 0; unit < q->plan->source->unit_count; unit++) {
        const size_t site = q->plan->source->units[unit].site;
        if (s->site_directions[site].count == 0 || !is_within(s, q->target, unit))
            continue;
        const double excess = excess_of(q, unit, 0.99 * q->gap);
        const double fall = excess > 0 ? excess - excess_of(q, unit, q->gap) : 0;
        jumps[site].chance = fmax(jumps[site].chance, fmin(fall / (0.01 * q->gap), q->target->chance));
        jumps[site].excess += excess;
    }
    for (jump *j = jumps; j < jumps + s->sites; j++)
        j->score = j->chance > 0 ? -tw_normal_quantile(j->chance) : 0;
}

/* Another site's move is taken to be of no use. */
static void find_reach(const tw_study *s, const tw_moves *moves, jump *jumps) {
    for (const tw_move *m = moves->items; m < moves->items + moves->count; m++) {
        const bool for_one = m->family % TW_MOVE_FAMILIES >= TW_NEIGHBOURHOOD;
        const size_t first = for_one ? (size_t)(m->own - s->site_directions) : 0;
        for (size_t site = first; site < (for_one ? first + 1 : s->sites); site++) {
            if (!(jumps[site].chance > 0))
                continue;
            const double cosine =
                m->of_common * tw_site_overlap(s, m->common, site) + (for_one ? m->of_own : 0);
            const double variance = 1 + fmin(cosine * cosine, 1) * (m->spread * m->spread - 1);
            jumps[site].reach +=
                m->share * tw_normal_cdf((m->centre * cosine - jumps[site].score) / sqrt(variance));
        }
    }
}

/* `added` has a move for each site, whose share is its greatest part so far. Each costs time in every sample,
 * so those far below the rest are left out. */
static void find_hidden(const tw_study *s, const quarry *q, const tw_moves *moves, jump *jumps,
                        tw_move *added) {
    if (!(q->threshold > 0 && isfinite(q->threshold)))
        return;
    find_jumps(s, q, jumps);
    find_reach(s, moves, jumps);
    double sum = 0;
    for (jump *j = jumps; j < jumps + s->sites; j++) {
        const double part =
            j->chance > 0 ? fmin(fmax(j->chance, j->excess / q->threshold) / q->target->chance, 1) : 0;
        j->part = j->reach + TW_UNSHIFTED_SHARE * j->chance < least_reach * part ? part : 0;
        sum += j->part;
    }
    const double least = fmin(least_part, 0.05 * sum / (double)s->sites);
    for (size_t site = 0; sum > least_part && site < s->sites; site++)
        if (jumps[site].part > fmax(least, added[site].share))
            added[site] = (tw_move){q->target->region, &s->site_directions[site],
                                    .of_own = 1,       .centre = jumps[site].score,
                                    .spread = 1,       .share = jumps[site].part};
}

/* Another year or scenario may have other hidden sites. Its threshold is taken to grow as its sites' tails
 * do. */
static void search_plans(const tw_study *s, const tw_target *t, const tw_moves *moves, jump *jumps,
                         tw_move *added) {
    const quarry drawn = quarry_of(s, t);
    const double size = s->run.plan_count > 1 ? size_of(s, &drawn) : 0;
    for (const tw_plan *plan = s->run.plans; plan < s->run.plans + s->run.plan_count; plan++) {
        quarry q = {.target = t, .plan = plan};
        const double scale = plan == drawn.plan ? 1 : size_of(s, &q) / size;
        q.threshold = scale * drawn.threshold;
        q.gap = scale * drawn.gap;
        find_hidden(s, &q, moves, jumps, added);
    }
}

static void share_out(tw_moves *moves, size_t earlier) {
    double parts = 0;
    for (size_t i = earlier; i < moves->count; i++)
        parts += moves->items[i].share;
    const double added = tw_clamp(parts / 2, added_share);
    for (size_t i = 0; i < moves->count; i++)
        moves->items[i].share *= i < earlier ? 1 - added / (1 - TW_UNSHIFTED_SHARE) : added / parts;
    tw_moves_finish(moves, TW_UNSHIFTED_SHARE);
}

tw_status tw_add_hidden_moves(const tw_study *s, tw_arena *arena, tw_moves *moves, tw_error *error) {
    jump *jumps = TW_NEW(s->work, jump, s->sites);
    tw_move *added = TW_NEW(s->work, tw_move, s->sites);
    TW_CHECK_MEMORY(s->work, error);
    for (const tw_target *t = s->targets; t < s->targets + s->target_count; t++)
        search_plans(s, t, moves, jumps, added);
    size_t count = 0;
    for (size_t site = 0; site < s->sites; site++)
        count += added[site].share > 0;
    if (count == 0)
        return TW_OK;
    const size_t earlier = moves->count;
    tw_move *items = TW_NEW(arena, tw_move, earlier + count);
    TW_CHECK_MEMORY(arena, error);
    moves->items = memcpy(items, moves->items, earlier * sizeof *items);
    for (size_t site = 0; site < s->sites; site++)
        if (added[site].share > 0)
            items[moves->count++] = added[site];
    share_out(moves, earlier);
    return TW_OK;
}

tw_status tw_add_far_shifts(size_t inputs, double chance, tw_arena *arena, const tw_proposal **proposal,
                            tw_error *error) {
    static size_t first_input = 0;
    static const double rarer[] = {1e-1, 1e-4};
    const size_t earlier = *proposal ? (*proposal)->count : 0;
    tw_proposal *wider = TW_NEW(arena, tw_proposal, 1);
    tw_shift *shifts = TW_NEW(arena, tw_shift, earlier + TW_COUNT(rarer));
    double *means = TW_NEW(arena, double, TW_COUNT(rarer));
    TW_CHECK_MEMORY(arena, error);
    for (size_t i = 0; i < earlier; i++)
        shifts[i] = (*proposal)->shifts[i];
    for (size_t i = 0; i < TW_COUNT(rarer); i++) {
        means[i] = -tw_normal_quantile(chance * rarer[i]);
        shifts[earlier + i] = (tw_shift){1, &first_input, &means[i], .share = 2 * added_share.low};
    }
    *wider = (tw_proposal){.count = earlier + TW_COUNT(rarer), .shifts = shifts};
    *proposal = wider;
    return tw_proposal_finish(wider, inputs, arena, error);
}
