#include "core/risk/events.h"

#include "core/numeric/arrays.h"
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

static void add_selected(const tw_unit_losses *chosen, double *sums) {
    if (chosen->whole_block)
        tw_arrays()->add_scaled(TW_BLOCK, 1, chosen->losses, sums);
    for (size_t k = 0; !chosen->whole_block && k < chosen->count; k++)
        sums[chosen->event[k]] += chosen->losses[k];
}

static void note_leaders(tw_events *events, const tw_unit_losses *chosen, size_t sum) {
    for (size_t k = 0; k < chosen->count; k++) {
        const size_t at = sum * TW_BLOCK + chosen->event[k];
        if (chosen->losses[k] > events->leading_loss[at]) {
            events->leading_loss[at] = chosen->losses[k];
            events->leading_site[at] = (uint32_t)events->run->model->source->units[chosen->unit].site;
        }
    }
}

/* Every sum adds up its own units, always in the same order, so its bits do not depend on the other sums. */
static void take_losses(const tw_demand *demand, tw_unit_losses *chosen) {
    tw_events *events = demand->context;
    const tw_run *run = events->run;
    if (events->happens) {
        const bool *happens =
            events->happens + run->plans[demand->index].count_table[chosen->unit] * TW_BLOCK;
        for (size_t k = 0; k < chosen->count; k++)
            chosen->losses[k] = happens[chosen->event[k]] ? chosen->losses[k] : 0;
    }
    if (events->unit_losses) {
        add_selected(chosen, events->unit_losses + chosen->unit * TW_BLOCK);
        return;
    }
    for (size_t sum = sums_of_plan(events, demand->index, false)[run->grouping.unit_region[chosen->unit]];
         sum != TW_NO_SUM; sum = events->sum_above[sum]) {
        add_selected(chosen, events->sums + sum * TW_BLOCK);
        if (events->leading_loss)
            note_leaders(events, chosen, sum);
    }
}

static tw_demand demand_of(tw_events *events, size_t plan, tw_arena *arena) {
    const tw_run *run = events->run;
    bool *wanted = TW_NEW(arena, bool, run->model->source->unit_count);
    for (size_t unit = 0; wanted && unit < run->model->source->unit_count; unit++)
        wanted[unit] = has_policies(run) ||
                       sums_of_plan(events, plan, false)[run->grouping.unit_region[unit]] != TW_NO_SUM;
    return (tw_demand){.plan = run->plans[plan].losses,
                       .wanted = wanted,
                       .take = take_losses,
                       .context = events,
                       .index = plan};
}

static void list_demands(tw_events *events, tw_arena *arena) {
    const tw_run *run = events->run;
    for (size_t first = 0, count = 0; count < run->plan_count; first++) {
        const tw_event_source *source = run->plans[first].source;
        size_t earliest = 0;
        while (run->plans[earliest].source != source)
            earliest++;
        for (size_t plan = first; earliest == first && plan < run->plan_count; plan++)
            if (run->plans[plan].source == source)
                events->demands[count++] = demand_of(events, plan, arena);
    }
}

tw_status tw_events_create(const tw_run *run, tw_arena *arena, tw_events *events, tw_error *error) {
    size_t scratch_blocks = run->proposal ? run->input_count : 0;
    for (const tw_plan *plan = run->plans; plan < run->plans + run->plan_count; plan++)
        scratch_blocks =
            plan->source->scratch_blocks > scratch_blocks ? plan->source->scratch_blocks : scratch_blocks;
    *events = (tw_events){.run = run,
                          .inputs = TW_NEW(arena, double, run->input_count *TW_BLOCK),
                          .scratch = TW_NEW(arena, double, scratch_blocks *TW_BLOCK),
                          .demands = TW_NEW(arena, tw_demand, 2 * run->plan_count),
                          .unit_losses = has_policies(run)
                                             ? TW_NEW(arena, double, run->model->source->unit_count *TW_BLOCK)
                                             : NULL,
                          .sum_at = TW_NEW(arena, size_t, 2 * run->plan_count * run->grouping.region_count),
                          .sum_above = TW_NEW(arena, size_t, 2 * run->cell_count)};
    TW_CHECK_MEMORY(arena, error);
    lay_out_sums(events);
    list_demands(events, arena);
    events->sums = TW_NEW(arena, double, events->sum_count *TW_BLOCK);
    TW_CHECK_MEMORY(arena, error);
    return TW_OK;
}

void tw_events_mark_sums(const tw_events *events, size_t strand, bool *marked) {
    const tw_run *run = events->run;
    const tw_member own = tw_strand(run->model->source, strand);
    for (size_t row = 0; row < 2 * run->plan_count; row++)
        for (size_t unit = own.first_unit; unit < own.first_unit + own.source->unit_count; unit++)
            for (size_t sum = sums_of_plan(events, row / 2, row % 2)[run->grouping.unit_region[unit]];
                 sum != TW_NO_SUM && !marked[sum]; sum = events->sum_above[sum])
                marked[sum] = true;
}

bool tw_events_need(const tw_events *events, size_t plan, size_t strand) {
    const tw_member own = tw_strand(events->run->model->source, strand);
    for (size_t unit = own.first_unit; unit < own.first_unit + own.source->unit_count; unit++) {
        const size_t region = events->run->grouping.unit_region[unit];
        if (sums_of_plan(events, plan, false)[region] != TW_NO_SUM ||
            sums_of_plan(events, plan, true)[region] != TW_NO_SUM)
            return true;
    }
    return false;
}

void tw_events_draw_inputs(tw_events *events) {
    const tw_run *run = events->run;
    const tw_event_source *source = run->model->source;
    tw_arrays()->uniforms(
        tw_strand_seed(run->seed, events->strand), run->stream + TW_STREAM_INPUTS, events->numbers,
        source->portfolio ? tw_strand(source, events->strand).source->inputs : run->input_count,
        events->inputs);
    if (run->proposal)
        tw_proposal_apply(run->proposal, events->choices, events->inputs, events->scratch, events->density);
}

static tw_event_block block_of(const tw_events *events) {
    return (tw_event_block){.seed = tw_strand_seed(events->run->seed, events->strand),
                            .stream = events->run->stream,
                            .strand = events->strand,
                            .steered = events->run->proposal || events->run->stream > 0,
                            .single = events->run->single && events->run->stream == 0,
                            .nominal = events->nominal,
                            .numbers = events->numbers,
                            .inputs = events->inputs,
                            .scratch = events->scratch};
}

const double *tw_events_draw_uniforms(const tw_events *events) {
    const tw_event_source *source = events->run->plans[0].source;
    const tw_event_block block = block_of(events);
    return source->type->uniforms(source, &block);
}

static void add_unit_losses(tw_events *events, size_t plan, bool ground_up) {
    const tw_member own = tw_strand(events->run->model->source, events->strand);
    for (size_t unit = own.first_unit; unit < own.first_unit + own.source->unit_count; unit++)
        for (size_t sum = sums_of_plan(events, plan, ground_up)[events->run->grouping.unit_region[unit]];
             sum != TW_NO_SUM; sum = events->sum_above[sum])
            tw_arrays()->add_scaled(TW_BLOCK, 1, events->unit_losses + unit * TW_BLOCK,
                                    events->sums + sum * TW_BLOCK);
}

/* A policy needs all its units' losses at once, so under policies the plans go one at a time. */
static void add_plans(tw_events *events, const tw_event_source *source, const tw_demand *demands,
                      size_t count) {
    const tw_event_block block = block_of(events);
    source->type->draw(source, &block);
    if (!events->unit_losses) {
        source->type->losses(source, &block, demands, count);
        return;
    }
    const tw_member own = tw_strand(source, events->strand);
    for (const tw_demand *demand = demands; demand < demands + count; demand++) {
        source->type->losses(source, &block, demand, 1);
        add_unit_losses(events, demand->index, true);
        tw_apply_policies(events->run->terms, events->run->plans[demand->index].exposures,
                          events->unit_losses);
        add_unit_losses(events, demand->index, false);
        memset(events->unit_losses + own.first_unit * TW_BLOCK, 0,
               own.source->unit_count * TW_BLOCK * sizeof(double));
    }
}

void tw_events_add_losses(tw_events *events) {
    const tw_run *run = events->run;
    memset(events->sums, 0, events->sum_count * TW_BLOCK * sizeof(double));
    if (events->leading_loss)
        memset(events->leading_loss, 0, events->sum_count * TW_BLOCK * sizeof(double));
    for (size_t first = 0, end = 0; first < run->plan_count; first = end) {
        const tw_event_source *source = run->plans[events->demands[first].index].source;
        tw_demand *chosen = events->demands + run->plan_count;
        size_t count = 0;
        for (; end < run->plan_count && run->plans[events->demands[end].index].source == source; end++)
            if (!events->chosen_plans || events->chosen_plans[events->demands[end].index])
                chosen[count++] = events->demands[end];
        if (count > 0)
            add_plans(events, source, chosen, count);
    }
}
