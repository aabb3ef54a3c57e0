#include "core/risk/pairing.h"

#include <string.h>

#include "core/numeric/arrays.h"
#include "core/numeric/folded.h"
#include "core/numeric/random.h"
#include "core/numeric/sort.h"
#include "core/risk/sampler.h"

enum {
    BLOCKS_IN_A_TASK = 8
};

bool tw_run_is_joined(const tw_run *run) {
    for (size_t plan = 0; plan < run->plan_count; plan++)
        if (tw_is_joined(run->plans[plan].source))
            return true;
    return false;
}

size_t tw_cohort_count(const tw_run *run) {
    return run->samples < TW_COHORT ? 1 : run->samples / TW_COHORT;
}

tw_status tw_check_pairing(const tw_run *run, tw_error *error) {
    size_t plans = 0;
    for (size_t plan = 0; plan < run->plan_count; plan++)
        plans += tw_is_joined(run->plans[plan].source);
    const size_t each = sizeof(uint32_t) * plans * tw_strand_count(run->model->source);
    if (each * (run->samples - (tw_cohort_count(run) - 1) * TW_COHORT) <= TW_MOST_PAIRING)
        return TW_OK;
    return TW_FAIL(
        error, TW_INVALID, "too_many_results",
        "a copula between %zu members, in %zu years and scenarios, allows %zu samples; ask for fewer "
        "of either",
        tw_strand_count(run->model->source), plans, TW_MOST_PAIRING / each);
}

/* Ranks one member of one join, in one plan. */
typedef struct {
    tw_run run; /* with one cell: the plan's total */
    const tw_runner *runner;
    tw_pairing *pairing;
    size_t length;
    tw_sampler *samplers;
    const tw_join *join;
    size_t member;
    double *scratch;     /* for each worker: the copula's inputs, its uniforms, and its own */
    tw_keyed *ranked[2]; /* by the member's loss, and by the copula's draw */
} ranking;

static size_t scratch_size(const tw_dependence *dependence) {
    return (dependence->inputs + dependence->sites + dependence->scratch_blocks) * TW_BLOCK;
}

static tw_status draw_blocks(void *context, size_t task, size_t worker, tw_error *error) {
    const ranking *r = context;
    const tw_dependence *dependence = r->join->dependence;
    const size_t join = (size_t)(r->join - r->run.plans[r->run.cells->loss.plan].source->portfolio->joins);
    double *inputs = r->scratch + worker * scratch_size(dependence);
    double *uniforms = inputs + dependence->inputs * TW_BLOCK;
    for (size_t block = task * BLOCKS_IN_A_TASK;
         block < (task + 1) * BLOCKS_IN_A_TASK && block * TW_BLOCK < r->length; block++) {
        const uint64_t first = r->pairing->from + block * TW_BLOCK;
        TW_TRY(tw_sample_unless_stopped(&r->samplers[worker], first / TW_BLOCK, r->runner, error));
        tw_random_block(tw_strand_seed(r->run.seed, join), TW_STREAM_JOINS, first, dependence->inputs,
                        inputs);
        dependence->transform(dependence, inputs, uniforms + dependence->sites * TW_BLOCK, uniforms);
        for (size_t i = 0, at = block * TW_BLOCK; i < TW_BLOCK && at < r->length; i++, at++) {
            r->ranked[0][at] = (tw_keyed){r->samplers[worker].values[0][i], at};
            r->ranked[1][at] = (tw_keyed){tw_folded_key(uniforms[r->member * TW_BLOCK + i]), at};
        }
    }
    return TW_OK;
}

static tw_status sort_side(void *context, size_t side, size_t worker, tw_error *error) {
    (void)worker;
    (void)error;
    const ranking *r = context;
    tw_sort_keyed(r->ranked[side], r->length);
    return TW_OK;
}

/* A member that is joined within has its order already, and all its strands move together. */
static tw_status reorder(const ranking *r, uint32_t **order, tw_arena *arena, tw_error *error) {
    const uint32_t *earlier =
        *order ? memcpy(r->ranked[0] + r->length, *order, r->length * sizeof **order) : NULL;
    *order = *order ? *order : TW_NEW(arena, uint32_t, r->length);
    TW_CHECK_MEMORY(arena, error);
    for (size_t rank = 0; rank < r->length; rank++) {
        const size_t year = r->ranked[0][rank].index;
        (*order)[r->ranked[1][rank].index] = earlier ? earlier[year] : (uint32_t)year;
    }
    return TW_OK;
}

static tw_status apply_join(ranking *r, tw_arena *work, tw_arena *arena, tw_error *error) {
    const size_t strands = tw_strand_count(r->run.model->source);
    r->scratch = TW_NEW(work, double, r->runner->workers *scratch_size(r->join->dependence));
    TW_CHECK_MEMORY(work, error);
    for (r->member = 0; r->member < r->join->dependence->sites; r->member++) {
        const size_t *range = r->join->first_strand + r->member;
        for (size_t worker = 0; worker < r->runner->workers; worker++) {
            r->samplers[worker].years.first_strand = range[0];
            r->samplers[worker].years.end_strand = range[1];
        }
        TW_TRY(
            tw_parallel(r->runner, (r->length - 1) / TW_BLOCK / BLOCKS_IN_A_TASK + 1, draw_blocks, r, error));
        TW_TRY(tw_parallel(r->runner, 2, sort_side, r, error));
        for (size_t strand = range[0]; strand < range[1]; strand++)
            TW_TRY(reorder(r, &r->pairing->orders[r->run.cells->loss.plan * strands + strand], arena, error));
    }
    return TW_OK;
}

static tw_status pair_plan(ranking r, size_t plan, tw_arena *work, tw_arena *arena, tw_error *error) {
    const tw_portfolio *portfolio = r.run.plans[plan].source->portfolio;
    const tw_cell total = {.loss = {0, plan, TW_GROSS}};
    const size_t parent = 0;
    r.run.cells = &total;
    r.run.cell_count = 1;
    r.run.terms = NULL;
    r.run.basis = TW_AGGREGATE;
    r.run.grouping = (tw_grouping){1, &parent, TW_NEW(work, size_t, r.run.model->source->unit_count)};
    r.samplers = TW_NEW(work, tw_sampler, r.runner->workers);
    r.ranked[0] = TW_NEW(work, tw_keyed, 2 * r.length);
    r.ranked[1] = TW_NEW(work, tw_keyed, 2 * r.length);
    TW_CHECK_MEMORY(work, error);
    for (size_t worker = 0; worker < r.runner->workers; worker++) {
        TW_TRY(tw_sampler_create(&r.run, work, &r.samplers[worker], error));
        r.samplers[worker].years.pairing = r.pairing;
    }
    for (r.join = portfolio->joins; r.join < portfolio->joins + portfolio->join_count; r.join++)
        TW_TRY(apply_join(&r, work, arena, error));
    return TW_OK;
}

static bool is_used(const tw_run *run, size_t plan) {
    for (const tw_cell *cell = run->cells; cell < run->cells + run->cell_count; cell++)
        if (cell->loss.plan == plan || (cell->derivation && cell->derivation->other.plan == plan))
            return true;
    return false;
}

tw_status tw_pair_years(const tw_run *run, uint64_t sample, const tw_runner *runner, tw_arena *arena,
                        tw_pairing *pairing, tw_error *error) {
    const uint64_t last = tw_cohort_count(run) - 1;
    const uint64_t cohort = sample / TW_COHORT < last ? sample / TW_COHORT : last;
    TW_TRY(tw_check_pairing(run, error));
    *pairing = (tw_pairing){cohort * TW_COHORT, cohort == last ? run->samples : (cohort + 1) * TW_COHORT,
                            TW_NEW(arena, uint32_t *, run->plan_count * tw_strand_count(run->model->source))};
    TW_CHECK_MEMORY(arena, error);
    const tw_runner quiet = tw_runner_part(runner, 0, 0);
    const ranking r = {
        .run = *run, .runner = &quiet, .pairing = pairing, .length = pairing->to - pairing->from};
    for (size_t plan = 0; plan < run->plan_count; plan++) {
        if (!tw_is_joined(run->plans[plan].source) || !is_used(run, plan))
            continue;
        tw_arena work = {0};
        const tw_status status = pair_plan(r, plan, &work, arena, error);
        tw_arena_free(&work);
        TW_TRY(status);
    }
    return TW_OK;
}
