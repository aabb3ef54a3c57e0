#include "core/dependence/given.h"

#include <string.h>

#include "core/numeric/folded.h"

typedef struct {
    tw_dependence base;
    const tw_dependence *rooted;
    size_t input;
    tw_condition condition;
} given_dependence;

static void draw(const tw_dependence *self, bool single, const double *inputs, double *scratch,
                 double *uniforms) {
    const given_dependence *given = (const given_dependence *)self;
    const double side = given->condition.low ? 1 : -1;
    memcpy(scratch, inputs, self->inputs * TW_BLOCK * sizeof *inputs);
    for (double *u = scratch + given->input * TW_BLOCK; u < scratch + (given->input + 1) * TW_BLOCK; u++)
        *u = side * tw_fold(given->condition.chance * (given->condition.at_least ? tw_unfold(side * *u) : 1));
    tw_transform(given->rooted, single, scratch, scratch + self->inputs * TW_BLOCK, uniforms);
}

static void transform(const tw_dependence *self, const double *inputs, double *scratch, double *uniforms) {
    draw(self, false, inputs, scratch, uniforms);
}

static void transform_single(const tw_dependence *self, const double *inputs, double *scratch,
                             double *uniforms) {
    draw(self, true, inputs, scratch, uniforms);
}

tw_status tw_given_dependence(const tw_dependence *dependence, tw_condition condition, tw_arena *arena,
                              const tw_dependence **result, tw_error *error) {
    if (!dependence->rooted)
        return TW_FAIL(error, TW_INVALID, "not_exact",
                       "'given' cannot be done exactly for a dependence of neighbours, or an empirical or "
                       "kernel copula; any other will do");
    given_dependence *given = TW_NEW(arena, given_dependence, 1);
    TW_CHECK_MEMORY(arena, error);
    TW_TRY(dependence->rooted(dependence, condition.site, arena, &given->rooted, &given->input, error));
    given->condition = condition;
    given->base = *given->rooted;
    given->base.scratch_blocks += given->base.inputs;
    given->base.transform = transform;
    given->base.transform_single = given->rooted->transform_single ? transform_single : NULL;
    given->base.claims = NULL;
    given->base.rooted = NULL;
    *result = &given->base;
    return TW_OK;
}
