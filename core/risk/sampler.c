#include "core/risk/sampler.h"

#include "core/numeric/folded.h"
#include "core/numeric/random.h"
#include "core/risk/proposal.h"

tw_status tw_sampler_create(const tw_run *run, tw_arena *arena, tw_sampler *sampler, tw_error *error) {
    const tw_dependence *dependence = run->model->dependence;
    const size_t regions = run->model->region_count;
    const size_t scores = run->proposal ? dependence->inputs : 0;
    *sampler = (tw_sampler){
        .run = run,
        .inputs = TW_NEW(arena, double, dependence->inputs *TW_BLOCK),
        .uniforms = TW_NEW(arena, double, dependence->sites *TW_BLOCK),
        .losses = TW_NEW(arena, double, run->cell_count *TW_BLOCK),
        .weights = run->proposal ? TW_NEW(arena, uint64_t, TW_BLOCK) : NULL,
        .scratch =
            TW_NEW(arena, double,
                   (scores > dependence->scratch_blocks ? scores : dependence->scratch_blocks) * TW_BLOCK),
        .cell_at = TW_NEW(arena, size_t, run->case_count * regions)};
    TW_CHECK_MEMORY(arena, error);
    for (size_t i = 0; i < run->case_count * regions; i++)
        sampler->cell_at[i] = TW_NO_CELL;
    for (size_t cell = 0; cell < run->cell_count; cell++)
        sampler->cell_at[run->cells[cell].case_index * regions + run->cells[cell].region] = cell;
    for (size_t *row = sampler->cell_at; row < sampler->cell_at + run->case_count * regions; row += regions)
        for (size_t region = 1; region < regions; region++)
            if (row[region] == TW_NO_CELL)
                row[region] = row[run->model->region_parent[region]];
    return TW_OK;
}

void tw_sample_inputs(tw_sampler *sampler, uint64_t block) {
    const tw_run *run = sampler->run;
    const size_t inputs = run->model->dependence->inputs;
    tw_random_block(run->seed, run->stream + TW_STREAM_INPUTS, block * TW_BLOCK, inputs, sampler->inputs);
    if (!run->proposal)
        return;
    _Alignas(64) double choices[TW_BLOCK];
    _Alignas(64) double density[TW_BLOCK];
    tw_random_block(run->seed, run->stream + TW_STREAM_MIXTURE, block * TW_BLOCK, 1, choices);
    tw_proposal_apply(run->proposal, choices, inputs, sampler->inputs, sampler->scratch, density);
    for (size_t i = 0; i < TW_BLOCK; i++)
        sampler->weights[i] = (uint64_t)llrint((double)TW_UNIT_WEIGHT / (TW_UNSHIFTED_SHARE + density[i]));
}

void tw_sample_uniforms(tw_sampler *sampler, uint64_t block) {
    const tw_dependence *dependence = sampler->run->model->dependence;
    tw_sample_inputs(sampler, block);
    dependence->transform(dependence, sampler->inputs, sampler->scratch, sampler->uniforms);
}

/* The samples in which a unit can have a loss. Behind a 50-year dyke that is one in fifty. */
typedef struct {
    size_t count;
    uint16_t sample[TW_BLOCK];
    _Alignas(64) double uniforms[TW_BLOCK];
    double losses[TW_BLOCK];
} selection;

static void select_samples(const double *uniforms, double reach, selection *chosen) {
    const size_t count =
        tw_arrays()->find_rare(TW_BLOCK, uniforms, reach < 1 ? reach : INFINITY, chosen->sample);
    chosen->count = count;
    for (size_t k = 0; k < tw_padded(count); k++)
        chosen->uniforms[k] = k < count ? uniforms[chosen->sample[k]] : 0.5;
}

static void add_to_cell(tw_sampler *sampler, size_t cell, size_t site, const selection *chosen) {
    double *sums = sampler->losses + cell * TW_BLOCK;
    if (chosen->count == TW_BLOCK)
        tw_arrays()->add_scaled(TW_BLOCK, 1, chosen->losses, sums);
    for (size_t k = 0; chosen->count < TW_BLOCK && k < chosen->count; k++)
        sums[chosen->sample[k]] += chosen->losses[k];
    for (size_t k = 0; sampler->leading_loss && k < chosen->count; k++) {
        const size_t at = cell * TW_BLOCK + chosen->sample[k];
        if (chosen->losses[k] > sampler->leading_loss[at]) {
            sampler->leading_loss[at] = chosen->losses[k];
            sampler->leading_site[at] = (uint32_t)site;
        }
    }
}

/* Every cell adds up its own units, always in the same order, so its bits do not depend on other cells. */
static void add_unit(tw_sampler *sampler, size_t index) {
    const tw_run *run = sampler->run;
    const tw_model *model = run->model;
    const tw_unit *unit = &model->severity->units[index];
    selection chosen;
    chosen.count = SIZE_MAX;
    for (size_t i = 0; i < run->case_count && chosen.count > 0; i++) {
        const size_t *cell_at = sampler->cell_at + i * model->region_count;
        size_t cell = cell_at[unit->region];
        if (cell == TW_NO_CELL)
            continue;
        if (chosen.count == SIZE_MAX)
            select_samples(sampler->uniforms + unit->site * TW_BLOCK, unit->reach, &chosen);
        model->severity->type->losses(run->plans[i], index, tw_padded(chosen.count), chosen.uniforms,
                                      chosen.losses);
        while (cell != TW_NO_CELL) {
            add_to_cell(sampler, cell, unit->site, &chosen);
            const size_t region = run->cells[cell].region;
            cell = region == 0 ? TW_NO_CELL : cell_at[model->region_parent[region]];
        }
    }
}

void tw_sample_losses(tw_sampler *sampler, uint64_t block) {
    const size_t bytes = sampler->run->cell_count * TW_BLOCK * sizeof(double);
    tw_sample_uniforms(sampler, block);
    memset(sampler->losses, 0, bytes);
    if (sampler->leading_loss)
        memset(sampler->leading_loss, 0, bytes);
    for (size_t unit = 0; unit < sampler->run->model->severity->unit_count; unit++)
        add_unit(sampler, unit);
}
