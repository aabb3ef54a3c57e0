#include "core/risk/events.h"

#include "core/loss/hurdle.h"
#include "core/numeric/arrays.h"
#include "core/numeric/folded.h"
#include "core/risk/proposal.h"

static bool has_policies(const tw_run *run) {
    return run->terms && run->terms->policy_count > 0;
}

static size_t *sums_of_plan(const tw_events *events, size_t plan, bool ground_up) {
    return events->sum_at + (2 * plan + ground_up) * events->run->grouping.region_count;
}

static size_t *sum_place(const tw_events *events, const tw_loss *loss) {
    return sums_of_plan(events, loss->plan, loss->view == TW_GROUND_UP && has_policies(events->run)) +
           loss->region;
}

size_t tw_events_sum_of(const tw_events *events, const tw_loss *loss) {
    return *sum_place(events, loss);
}

static void lay_out_sums(tw_events *events) {
    const tw_run *run = events->run;
    const size_t regions = run->grouping.region_count;
    for (size_t i = 0; i < 2 * run->plan_count * regions; i++)
        events->sum_at[i] = TW_NO_SUM;
    for (size_t i = 0; i < 2 * run->cell_count; i++) {
        const tw_cell *cell = &run->cells[i / 2];
        size_t *place = sum_place(events, i % 2 && cell->derivation ? &cell->derivation->other : &cell->loss);
        if (*place == TW_NO_SUM)
            *place = events->sum_count++;
    }
    for (size_t *row = events->sum_at; row < events->sum_at + 2 * run->plan_count * regions; row += regions) {
        for (size_t region = 0; region < regions; region++) {
            const size_t above = region > 0 ? row[run->grouping.region_parent[region]] : TW_NO_SUM;
            if (row[region] == TW_NO_SUM)
                row[region] = above;
            else
                events->sum_above[row[region]] = above;
        }
    }
}

tw_status tw_events_create(const tw_run *run, tw_arena *arena, tw_events *events, tw_error *error) {
    size_t scratch_blocks = run->proposal ? run->input_count : 0;
    for (const tw_plan *plan = run->plans; plan < run->plans + run->plan_count; plan++)
        scratch_blocks = plan->dependence->scratch_blocks > scratch_blocks ? plan->dependence->scratch_blocks
                                                                           : scratch_blocks;
    *events = (tw_events){
        .run = run,
        .inputs = TW_NEW(arena, double, run->input_count *TW_BLOCK),
        .uniforms = TW_NEW(arena, double, run->model->dependence->sites *TW_BLOCK),
        .scratch = TW_NEW(arena, double, scratch_blocks *TW_BLOCK),
        .unit_losses =
            has_policies(run) ? TW_NEW(arena, double, run->model->severity->unit_count *TW_BLOCK) : NULL,
        .sum_at = TW_NEW(arena, size_t, 2 * run->plan_count * run->grouping.region_count),
        .sum_above = TW_NEW(arena, size_t, 2 * run->cell_count)};
    TW_CHECK_MEMORY(arena, error);
    lay_out_sums(events);
    events->sums = TW_NEW(arena, double, events->sum_count *TW_BLOCK);
    TW_CHECK_MEMORY(arena, error);
    return TW_OK;
}

void tw_events_draw_inputs(tw_events *events) {
    const tw_run *run = events->run;
    tw_arrays()->uniforms(run->seed, run->stream + TW_STREAM_INPUTS, events->numbers, run->input_count,
                          events->inputs);
    if (run->proposal)
        tw_proposal_apply(run->proposal, events->choices, events->inputs, events->scratch, events->density);
}

void tw_events_draw_uniforms(tw_events *events, const tw_dependence *dependence) {
    dependence->transform(dependence, events->inputs, events->scratch, events->uniforms);
}

/* The events in which a unit can have a loss: behind a 50-year dyke, one in fifty. An event stands once for
 * each claim. */
typedef struct {
    size_t unit;
    size_t first_plan, end_plan; /* of these, the ones with this dependence */
    const tw_dependence *dependence;
    bool whole_block; /* every event, once and in order */
    size_t count;
    uint16_t event[TW_BLOCK];
    _Alignas(64) double uniforms[TW_BLOCK];
    double losses[TW_BLOCK];
} selection;

static void add_selected(const selection *chosen, double *sums) {
    if (chosen->whole_block)
        tw_arrays()->add_scaled(TW_BLOCK, 1, chosen->losses, sums);
    for (size_t k = 0; !chosen->whole_block && k < chosen->count; k++)
        sums[chosen->event[k]] += chosen->losses[k];
}

static void note_leaders(tw_events *events, const selection *chosen, size_t sum) {
    for (size_t k = 0; k < chosen->count; k++) {
        const size_t at = sum * TW_BLOCK + chosen->event[k];
        if (chosen->losses[k] > events->leading_loss[at]) {
            events->leading_loss[at] = chosen->losses[k];
            events->leading_site[at] = (uint32_t)events->run->model->severity->units[chosen->unit].site;
        }
    }
}

static bool is_wanted(const tw_events *events, const selection *chosen, size_t plan) {
    const tw_run *run = events->run;
    return run->plans[plan].dependence == chosen->dependence &&
           (events->unit_losses ||
            sums_of_plan(events, plan, false)[run->grouping.unit_region[chosen->unit]] != TW_NO_SUM);
}

/* Every sum adds up its own units, always in the same order, so its bits do not depend on the other sums. */
static void add_selection(tw_events *events, selection *chosen) {
    const tw_run *run = events->run;
    const tw_severity *severity = run->model->severity;
    for (size_t k = chosen->count; k < tw_padded(chosen->count); k++)
        chosen->uniforms[k] = 0.5;
    for (size_t i = chosen->first_plan; i < chosen->end_plan && chosen->count > 0; i++) {
        if (!is_wanted(events, chosen, i))
            continue;
        severity->type->losses(run->plans[i].severity, chosen->unit, tw_padded(chosen->count),
                               chosen->uniforms, chosen->losses);
        for (size_t k = 0; events->happens && k < chosen->count; k++)
            chosen->losses[k] =
                events->happens[run->plans[i].count_table[chosen->unit] * TW_BLOCK + chosen->event[k]]
                    ? chosen->losses[k]
                    : 0;
        if (events->unit_losses) {
            add_selected(chosen, events->unit_losses + chosen->unit * TW_BLOCK);
            continue;
        }
        for (size_t sum = sums_of_plan(events, i, false)[run->grouping.unit_region[chosen->unit]];
             sum != TW_NO_SUM; sum = events->sum_above[sum]) {
            add_selected(chosen, events->sums + sum * TW_BLOCK);
            if (events->leading_loss)
                note_leaders(events, chosen, sum);
        }
    }
}

/* Keeps, of `count` uniforms, those within the unit's reach. `at` gives their events, or is NULL for a whole
 * block. */
static void add_uniforms(tw_events *events, selection *chosen, size_t count, const double *uniforms,
                         const uint16_t *at) {
    const double reach = events->run->reach[chosen->unit];
    chosen->count = tw_arrays()->find_rare(count, uniforms, reach < 1 ? reach : INFINITY, chosen->event);
    chosen->whole_block = !at && chosen->count == TW_BLOCK;
    for (size_t k = 0; k < chosen->count; k++)
        chosen->uniforms[k] = uniforms[chosen->event[k]];
    for (size_t k = 0; at && k < chosen->count; k++)
        chosen->event[k] = at[chosen->event[k]];
    add_selection(events, chosen);
}

/* Round r takes the r-th claim of each event that has one. Where the dependence cannot tell a site's claims
 * apart, they share its uniform. */
static void add_claims(tw_events *events, selection *chosen, const double *count_factor) {
    const tw_run *run = events->run;
    const size_t site = run->model->severity->units[chosen->unit].site;
    _Alignas(64) double own[TW_BLOCK];
    uint16_t at[TW_BLOCK];
    uint32_t counts[TW_BLOCK];
    tw_arrays()->uniforms_at(run->seed, run->stream + TW_STREAM_CLAIM_COUNTS, TW_BLOCK, events->numbers,
                             (uint32_t)site + 1, own);
    size_t count = tw_hurdle_counts(run->model->frequency->hurdle, site, count_factor, own, at, counts);
    for (uint32_t round = 0; count > 0; round++) {
        uint64_t numbers[TW_BLOCK];
        for (size_t k = 0; k < tw_padded(count); k++) {
            numbers[k] = k < count ? events->numbers[at[k]] : 0;
            own[k] = k < count ? events->uniforms[site * TW_BLOCK + at[k]] : 0.5;
        }
        if (chosen->dependence->claims) {
            tw_arrays()->uniforms_at(run->seed, run->stream + TW_STREAM_CLAIMS + (round << 8),
                                     tw_padded(count), numbers, (uint32_t)site, own);
            chosen->dependence->claims(chosen->dependence, site, events->inputs, count, at, own);
        }
        add_uniforms(events, chosen, count, own, at);
        size_t kept = 0;
        for (size_t k = 0; k < count; k++) {
            at[kept] = at[k];
            counts[kept] = counts[k];
            kept += counts[k] > round + 1;
        }
        count = kept;
    }
}

static void add_units(tw_events *events, selection *chosen, const double *count_factor) {
    const tw_severity *severity = events->run->model->severity;
    for (chosen->unit = 0; chosen->unit < severity->unit_count; chosen->unit++) {
        size_t plan = chosen->first_plan;
        while (plan < chosen->end_plan && !is_wanted(events, chosen, plan))
            plan++;
        if (plan == chosen->end_plan)
            continue;
        if (count_factor)
            add_claims(events, chosen, count_factor);
        else
            add_uniforms(events, chosen, TW_BLOCK,
                         events->uniforms + severity->units[chosen->unit].site * TW_BLOCK, NULL);
    }
}

static void add_unit_losses(tw_events *events, size_t plan, bool ground_up) {
    const tw_severity *severity = events->run->model->severity;
    for (size_t unit = 0; unit < severity->unit_count; unit++)
        for (size_t sum = sums_of_plan(events, plan, ground_up)[events->run->grouping.unit_region[unit]];
             sum != TW_NO_SUM; sum = events->sum_above[sum])
            tw_arrays()->add_scaled(TW_BLOCK, 1, events->unit_losses + unit * TW_BLOCK,
                                    events->sums + sum * TW_BLOCK);
}

/* A policy needs all its units' losses at once, so under policies the plans go one at a time. */
static void add_plans(tw_events *events, const tw_dependence *dependence, const double *count_factor) {
    const tw_run *run = events->run;
    selection chosen;
    chosen.dependence = dependence;
    if (!count_factor || !dependence->claims)
        tw_events_draw_uniforms(events, dependence);
    const size_t stride = events->unit_losses ? 1 : run->plan_count;
    for (chosen.first_plan = 0; chosen.first_plan < run->plan_count; chosen.first_plan += stride) {
        chosen.end_plan = chosen.first_plan + stride;
        if (!events->unit_losses) {
            add_units(events, &chosen, count_factor);
        } else if (run->plans[chosen.first_plan].dependence == dependence) {
            memset(events->unit_losses, 0, run->model->severity->unit_count * TW_BLOCK * sizeof(double));
            add_units(events, &chosen, count_factor);
            add_unit_losses(events, chosen.first_plan, true);
            tw_apply_policies(run->terms, events->unit_losses);
            add_unit_losses(events, chosen.first_plan, false);
        }
    }
}

void tw_events_add_losses(tw_events *events) {
    const tw_run *run = events->run;
    memset(events->sums, 0, events->sum_count * TW_BLOCK * sizeof(double));
    if (events->leading_loss)
        memset(events->leading_loss, 0, events->sum_count * TW_BLOCK * sizeof(double));
    _Alignas(64) double count_factor[TW_BLOCK];
    const bool has_claims = run->model->frequency && run->model->frequency->hurdle;
    if (has_claims) {
        tw_arrays()->uniforms_at(run->seed, run->stream + TW_STREAM_CLAIM_COUNTS, TW_BLOCK, events->numbers,
                                 0, count_factor);
        tw_arrays()->to_normal(TW_BLOCK, count_factor, count_factor);
    }
    for (size_t i = 0; i < run->plan_count; i++) {
        size_t first = 0;
        while (run->plans[first].dependence != run->plans[i].dependence)
            first++;
        if (first == i)
            add_plans(events, run->plans[i].dependence, has_claims ? count_factor : NULL);
    }
}
