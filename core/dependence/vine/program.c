/* Compiles a vine into a list of inverse h-functions. Independent pairs vanish, a reverse h-function is kept
 * only if a later pair reads it, and a block of scratch memory is reused as soon as its value is dead. */
#include <string.h>

#include "core/dependence/vine/vine.h"
#include "core/numeric/disjoint_sets.h"

enum {
    GIVEN,
    QUANTILE,
    RESULT,
    REVERSE,
    OPERANDS
};

#define UNUSED SIZE_MAX

/* Operands are first values: the inputs, then two for each step. They end up as places: the inputs, the
 * sites' uniforms, then the scratch blocks. */
typedef struct {
    tw_pair pair; /* with the given variable first */
    size_t operands[OPERANDS];
} step;

typedef struct {
    tw_dependence base;
    tw_vine vine;
    size_t step_count;
    step *steps;
    size_t *final; /* each site's last value; its input if no step changes it */
} program;

static void draw(const tw_dependence *self, bool single, const double *inputs, double *scratch,
                 double *uniforms) {
    const program *code = (const program *)self;
    const size_t sites = self->sites;
    for (size_t site = 0; site < sites; site++)
        if (code->final[site] == site)
            memcpy(uniforms + site * TW_BLOCK, inputs + site * TW_BLOCK, TW_BLOCK * sizeof *uniforms);
    for (const step *s = code->steps; s < code->steps + code->step_count; s++) {
        const double *in[OPERANDS];
        double *out[OPERANDS] = {0};
        for (size_t i = 0; i < OPERANDS; i++) {
            const size_t place = s->operands[i];
            if (place >= sites && place != UNUSED)
                out[i] = place < 2 * sites ? uniforms + (place - sites) * TW_BLOCK
                                           : scratch + (place - 2 * sites) * TW_BLOCK;
            in[i] = place < sites ? inputs + place * TW_BLOCK : out[i];
        }
        tw_pair_draw(&s->pair, single, in[GIVEN], in[QUANTILE], out[RESULT], out[REVERSE]);
    }
}

static void transform(const tw_dependence *self, const double *inputs, double *scratch, double *uniforms) {
    draw(self, false, inputs, scratch, uniforms);
}

static void transform_single(const tw_dependence *self, const double *inputs, double *scratch,
                             double *uniforms) {
    draw(self, true, inputs, scratch, uniforms);
}

/* own[k] is the value of the column's variable given k partners; other[k] that of partner k given the rest.
 */
typedef struct {
    size_t *own, *other;
} column_values;

static void list_column(const tw_vine *vine, size_t column, column_values *values, size_t *sets,
                        program *code) {
    const size_t height = tw_vine_height(vine, column);
    size_t *own = values[column].own;
    size_t *other = values[column].other;
    for (size_t tree = 0, earliest = vine->dimension; tree < height; tree++) {
        const size_t partner = vine->trees[tree][column].partner;
        earliest = partner < earliest ? partner : earliest;
        other[tree] = earliest == partner ? values[earliest].own[tree] : values[earliest].other[tree - 1];
    }
    own[height] = vine->order[column];
    for (size_t tree = height; tree-- > 0;) {
        const tw_vine_edge *edge = &vine->trees[tree][column];
        own[tree] = own[tree + 1];
        if (tw_pair_is_independent(&edge->fit.pair))
            continue;
        const size_t fresh = vine->dimension + 2 * code->step_count;
        code->steps[code->step_count++] =
            (step){tw_pair_swapped(&edge->fit.pair), {other[tree], own[tree], fresh, fresh + 1}};
        own[tree] = fresh;
        other[tree] = fresh + 1;
        tw_sets_join(sets, vine->order[column], vine->order[edge->partner]);
    }
    code->final[vine->order[column]] = own[0];
}

static tw_status assign_places(program *code, tw_arena *work, tw_error *error) {
    const size_t sites = code->base.sites;
    const size_t value_count = sites + 2 * code->step_count;
    size_t *readers = TW_NEW(work, size_t, value_count);
    size_t *place = TW_NEW(work, size_t, value_count);
    size_t *vacant = TW_NEW(work, size_t, value_count);
    TW_CHECK_MEMORY(work, error);
    for (size_t value = 0; value < value_count; value++)
        place[value] = value < sites ? value : UNUSED;
    for (size_t site = 0; site < sites; site++)
        if (code->final[site] != site)
            place[code->final[site]] = sites + site;
    for (size_t i = 0; i < code->step_count; i++) {
        readers[code->steps[i].operands[GIVEN]]++;
        readers[code->steps[i].operands[QUANTILE]]++;
    }
    size_t vacancies = 0;
    for (size_t i = 0; i < code->step_count; i++) {
        for (size_t operand = 0; operand < OPERANDS; operand++) {
            const size_t value = code->steps[i].operands[operand];
            if (operand < RESULT && --readers[value] == 0 && place[value] >= 2 * sites)
                vacant[vacancies++] = place[value];
            if (operand >= RESULT && place[value] == UNUSED && readers[value] > 0)
                place[value] = vacancies > 0 ? vacant[--vacancies] : 2 * sites + code->base.scratch_blocks++;
            code->steps[i].operands[operand] = place[value];
        }
    }
    return TW_OK;
}

static tw_status rooted(const tw_dependence *self, size_t site, tw_arena *arena, const tw_dependence **result,
                        size_t *input, tw_error *error) {
    tw_vine vine;
    *input = site;
    TW_TRY(tw_vine_ending_in(&((const program *)self)->vine, site, arena, &vine, error));
    return tw_vine_dependence(&vine, arena, result, error);
}

static tw_status compile(const tw_vine *vine, tw_arena *arena, tw_arena *work, program *code,
                         tw_error *error) {
    const size_t sites = vine->dimension;
    size_t *group = TW_NEW(arena, size_t, sites);
    *code = (program){.base = {.sites = sites,
                               .inputs = sites,
                               .transform = transform,
                               .rooted = rooted,
                               .site_group = group,
                               .input_group = group},
                      .vine = *vine,
                      .steps = TW_NEW(arena, step, tw_vine_parameter_count(vine)),
                      .final = TW_NEW(arena, size_t, sites)};
    size_t *sets = TW_NEW(work, size_t, sites);
    column_values *values = TW_NEW(work, column_values, sites);
    TW_CHECK_MEMORY(arena, error);
    TW_CHECK_MEMORY(work, error);
    tw_sets_reset(sets, sites);
    for (size_t column = sites; column-- > 0;) {
        const size_t height = tw_vine_height(vine, column);
        values[column] = (column_values){TW_NEW(work, size_t, height + 1), TW_NEW(work, size_t, height)};
        TW_CHECK_MEMORY(work, error);
        list_column(vine, column, values, sets, code);
    }
    for (size_t i = 0; i < code->step_count; i++)
        if (tw_pair_has_single(&code->steps[i].pair))
            code->base.transform_single = transform_single;
    code->base.groups = tw_sets_label(sets, sites, group);
    return assign_places(code, work, error);
}

tw_status tw_vine_dependence(const tw_vine *vine, tw_arena *arena, const tw_dependence **dependence,
                             tw_error *error) {
    program *code = TW_NEW(arena, program, 1);
    TW_CHECK_MEMORY(arena, error);
    tw_arena work = {0};
    const tw_status status = compile(vine, arena, &work, code, error);
    tw_arena_free(&work);
    *dependence = &code->base;
    return status;
}
