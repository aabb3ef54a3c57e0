#include "core/risk/aim/targets.h"

#include <math.h>

#include "core/numeric/linear.h"
#include "core/risk/probe.h"
#include "core/risk/proposal.h"
#include "core/stats/laws/law.h"

/* How much more each site costs the region in events as rare as `chance` than in ordinary ones. */
static void weigh_sites(const tw_study *s, size_t region, double chance, double *sizes) {
    const tw_loss *loss = &s->run.cells[region].loss;
    const tw_plan *plan = &s->run.plans[loss->plan];
    const tw_event_source *source = plan->source;
    for (size_t unit = 0; unit < source->unit_count; unit++) {
        const size_t site = source->units[unit].site;
        if (s->site_directions[site].count == 0 ||
            !tw_region_within(s->run.grouping.region_parent, s->run.grouping.unit_region[unit], loss->region))
            continue;
        const double size = source->type->excess(source, plan->losses, unit, 0, chance) / chance -
                            source->type->excess(source, plan->losses, unit, 0, 0.5) / 0.5;
        sizes[site] += size > 0 && isfinite(size) ? size : 0;
    }
    double largest = 0;
    for (size_t site = 0; site < s->sites; site++)
        largest = fmax(largest, sizes[site]);
    for (size_t site = 0; largest > 0 && site < s->sites; site++)
        sizes[site] /= largest;
}

void tw_settle_direction(const tw_study *s, size_t region) {
    double *dense = s->dense + region * s->inputs;
    tw_direction *direction = &s->commons[region];
    const double least = 0.1 * sqrt(tw_dot(s->inputs, dense, dense) / (double)s->inputs);
    direction->count = 0;
    for (size_t input = 0; input < s->inputs; input++) {
        direction->inputs[direction->count] = input;
        direction->weights[direction->count] = dense[input];
        direction->count += fabs(dense[input]) > least;
        dense[input] = 0;
    }
    tw_normalise(direction);
    for (size_t i = 0; i < direction->count; i++)
        dense[direction->inputs[i]] = direction->weights[i];
}

double tw_site_overlap(const tw_study *s, size_t region, size_t site) {
    const tw_direction *own = &s->site_directions[site];
    double sum = 0;
    for (size_t i = 0; i < own->count; i++)
        sum += own->weights[i] * s->dense[region * s->inputs + own->inputs[i]];
    return sum;
}

/* Scales them to sum to 1. Each costs time in every sample, so those far below the mean are dropped. */
static void keep_larger(size_t count, double *shares) {
    for (int pass = 0; pass < 2; pass++) {
        double sum = 0;
        double present = 0;
        for (size_t i = 0; i < count; i++) {
            sum += shares[i];
            present += shares[i] > 0;
        }
        for (size_t i = 0; sum > 0 && i < count; i++)
            shares[i] = pass == 0 && shares[i] * present < 0.15 * sum ? 0 : shares[i] / sum;
    }
}

void tw_add_targets(tw_study *s, size_t region, const double *chances, size_t count) {
    double *sizes = TW_NEW(s->work, double, s->sites);
    double *near = TW_NEW(s->work, double, s->sites);
    double *lone = TW_NEW(s->work, double, s->sites);
    s->commons[region] = (tw_direction){.inputs = TW_NEW(s->arena, size_t, s->inputs),
                                        .weights = TW_NEW(s->arena, double, s->inputs)};
    if (s->work->failed || s->arena->failed)
        return;
    weigh_sites(s, region, fmin(4 * chances[0], 0.1), sizes);
    size_t present = 0;
    for (size_t site = 0; site < s->sites; site++) {
        const tw_direction *own = &s->site_directions[site];
        for (size_t i = 0; i < own->count; i++)
            s->dense[region * s->inputs + own->inputs[i]] += sizes[site] * own->weights[i];
        present += sizes[site] > 0;
    }
    tw_settle_direction(s, region);
    for (size_t site = 0; site < s->sites; site++) {
        near[site] = sizes[site] * pow(fabs(tw_site_overlap(s, region, site)), 2);
        lone[site] = sizes[site] * sqrt(sizes[site]);
    }
    keep_larger(s->sites, near);
    keep_larger(s->sites, lone);
    for (size_t i = 0; i < count && s->commons[region].count > 0; i++)
        s->targets[s->target_count++] =
            (tw_target){.region = region,
                        .chance = chances[i],
                        .centre = -tw_normal_quantile(chances[i]),
                        .spread = 0.6,
                        .site_shares = {present > 1 ? near : NULL, present > 1 ? lone : NULL},
                        .sums = TW_NEW(s->work, double, s->inputs)};
}

/* Under a Student copula many bad events have input 0 far out on its good side, where no
 * single shift goes. */
static tw_move swing_of(const tw_study *s, const tw_target *t, tw_move move, bool high) {
    static size_t input = 0;
    static double weight = 1;
    static const tw_direction first = {1, &input, &weight};
    if (!s->run.plans[0].source->first_scales)
        return move;
    const double cosine = s->dense[t->region * s->inputs];
    const double step = (high ? -0.9 : 0.9) * tw_normal_quantile(t->chance) - t->centre * cosine;
    move.share = 0.5;
    move.own = &first;
    move.centre = sqrt(t->centre * t->centre + step * step + 2 * t->centre * step * cosine);
    move.of_common = t->centre / move.centre;
    move.of_own = step / move.centre;
    return move;
}

/* A neighbourhood seldom reaches the level at the least distance at which anything could, so its moves go a
 * little further. The constants were chosen on vines of 700 sites; others cost time, but bias nothing. */
static tw_move move_of(const tw_study *s, size_t family, size_t site) {
    const tw_target *t = &s->targets[family / TW_MOVE_FAMILIES];
    const size_t kind = family % TW_MOVE_FAMILIES;
    tw_move move = {t->region, .of_common = 1, .centre = t->centre,
                    .spread = kind == TW_NARROW ? t->spread : 1, .family = family};
    if (kind == TW_SWING)
        return swing_of(s, t, move, site > s->sites);
    move.share = site <= s->sites;
    if (kind < TW_NEIGHBOURHOOD)
        return move;
    move.share = t->site_shares[0] ? t->site_shares[kind == TW_LONE_SITE][site] : 0;
    if (move.share == 0)
        return move;
    const double cosine = tw_site_overlap(s, t->region, site);
    const double slant = kind == TW_LONE_SITE || cosine < -0.9 ? 0 : kind == TW_BOTH ? 1 : 0.3;
    move.own = &s->site_directions[site];
    move.of_own = 1 / sqrt(1 + slant * slant + 2 * slant * cosine);
    move.of_common = slant * move.of_own;
    move.centre = kind == TW_LONE_SITE ? -tw_normal_quantile(t->chance * move.share)
                                       : hypot(tw_normal_quantile(t->chance), 1.6);
    move.spread = kind == TW_NEIGHBOURHOOD ? 0.55 : 1;
    return move;
}

/* With `shares` NULL, each family has a share of 1. With `items` NULL they are only counted. Past the sites
 * come two places for the other moves, of which only a swing takes both. */
static size_t list_moves(const tw_study *s, const double *shares, tw_move *items) {
    size_t count = 0;
    for (size_t place = 0; place < s->sites + 2; place++) {
        for (size_t family = 0; family < s->target_count * TW_MOVE_FAMILIES; family++) {
            if ((family % TW_MOVE_FAMILIES >= TW_NEIGHBOURHOOD) != (place < s->sites) ||
                (shares && shares[family] == 0))
                continue;
            tw_move move = move_of(s, family, place);
            move.share *= shares ? shares[family] : 1;
            if (items && move.share > 0)
                items[count] = move;
            count += move.share > 0;
        }
    }
    return count;
}

tw_status tw_make_moves(const tw_study *s, const double *shares, tw_arena *arena, tw_moves *moves,
                        tw_error *error) {
    const size_t count = list_moves(s, shares, NULL);
    *moves = (tw_moves){s->run.cell_count, s->commons, count, TW_NEW(arena, tw_move, count)};
    TW_CHECK_MEMORY(arena, error);
    list_moves(s, shares, moves->items);
    double total = 0;
    for (size_t i = 0; i < count; i++)
        total += moves->items[i].share;
    for (size_t i = 0; shares && i < count; i++)
        moves->items[i].share *= (1 - TW_UNSHIFTED_SHARE) / total;
    tw_moves_finish(moves, TW_UNSHIFTED_SHARE);
    return TW_OK;
}
