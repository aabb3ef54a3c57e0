#include "core/copula/joint/two.h"

#include <string.h>

typedef struct {
    tw_dependence base;
    tw_pair pair; /* with the root as its first argument */
    size_t root;
} pair_dependence;

static void transform(const tw_dependence *self, const double *inputs, double *scratch, double *uniforms) {
    (void)scratch;
    const pair_dependence *p = (const pair_dependence *)self;
    const size_t root = p->root * TW_BLOCK;
    const size_t other = TW_BLOCK - root;
    memcpy(uniforms + root, inputs + root, TW_BLOCK * sizeof *inputs);
    tw_pair_inverse_h(&p->pair, TW_BLOCK, inputs + root, inputs + other, uniforms + other, NULL);
}

static tw_status rooted(const tw_dependence *self, size_t site, tw_arena *arena, const tw_dependence **result,
                        size_t *input, tw_error *error) {
    pair_dependence *p = TW_COPY(arena, (const pair_dependence *)self, 1);
    TW_CHECK_MEMORY(arena, error);
    p->pair = site == p->root ? p->pair : tw_pair_swapped(&p->pair);
    p->root = *input = site;
    *result = &p->base;
    return TW_OK;
}

tw_status tw_pair_dependence(const tw_pair *pair, tw_arena *arena, const tw_dependence **dependence,
                             tw_error *error) {
    pair_dependence *p = TW_NEW(arena, pair_dependence, 1);
    TW_CHECK_MEMORY(arena, error);
    *p = (pair_dependence){{.sites = 2, .inputs = 2, .transform = transform, .rooted = rooted}, *pair, 0};
    *dependence = &p->base;
    return TW_OK;
}
