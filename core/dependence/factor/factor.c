#include "core/dependence/factor/factor.h"

#include <math.h>
#include <string.h>

tw_pair tw_link_pair(tw_link link, double predictor) {
    if (link == TW_GAUSSIAN_LINK)
        return (tw_pair){tw_family_named("gaussian"), 0, {tanh(tw_clamp(predictor, (tw_interval){-5, 5}))}};
    if (link == TW_GUMBEL_LINK)
        return (tw_pair){tw_family_named("gumbel"), 0, {1 + exp(fmin(predictor, log(49)))}};
    return (tw_pair){tw_family_named("frank"),
                     0,
                     {copysign(tw_clamp(5 * fabs(predictor), (tw_interval){1e-7, 35}), predictor)}};
}

tw_pair tw_pair_of_loading(tw_link link, double loading) {
    tw_pair pair = tw_link_pair(link, 0);
    pair.parameters[0] = loading;
    return pair;
}

tw_interval tw_count_loadings(tw_link link) {
    static const tw_interval loadings[] = {
        [TW_GAUSSIAN_LINK] = {0, 0.95}, [TW_GUMBEL_LINK] = {1, 5}, [TW_FRANK_LINK] = {1e-4, 18}};
    return loadings[link];
}

/* The inputs are the factors, and then one for each site. */
typedef struct {
    tw_dependence base;
    size_t factors;
    tw_pair *links; /* [factor * sites + site] */
    size_t root;    /* a site whose input is its uniform, or SIZE_MAX */
} factor_dependence;

static void tie(const factor_dependence *f, size_t site, const double *factors, size_t count,
                const double *own, double *out) {
    for (size_t k = f->factors; k-- > 0; own = out)
        tw_pair_inverse_h(&f->links[k * f->base.sites + site], count, factors + k * TW_BLOCK, own, out, NULL);
}

/* The links are symmetric, so a root gives the factors as they would give it. */
static void transform(const tw_dependence *self, const double *inputs, double *scratch, double *uniforms) {
    const factor_dependence *f = (const factor_dependence *)self;
    const double *own = inputs + f->factors * TW_BLOCK;
    const double *given = f->root == SIZE_MAX ? NULL
                                              : memcpy(uniforms + f->root * TW_BLOCK,
                                                       own + f->root * TW_BLOCK, TW_BLOCK * sizeof *own);
    for (size_t k = 0; given && k < f->factors; given = scratch + (TW_MOST_FACTORS + k++) * TW_BLOCK)
        tw_pair_inverse_h(&f->links[k * self->sites + f->root], TW_BLOCK, given, inputs + k * TW_BLOCK,
                          scratch + k * TW_BLOCK, scratch + (TW_MOST_FACTORS + k) * TW_BLOCK);
    for (size_t site = 0; site < self->sites; site++)
        if (site != f->root)
            tie(f, site, given ? scratch : inputs, TW_BLOCK, own + site * TW_BLOCK,
                uniforms + site * TW_BLOCK);
}

static void claims(const tw_dependence *self, size_t site, const double *inputs, size_t count,
                   const uint16_t *events, double *uniforms) {
    const factor_dependence *f = (const factor_dependence *)self;
    _Alignas(64) double factors[TW_MOST_FACTORS * TW_BLOCK];
    for (size_t k = 0; k < f->factors; k++)
        for (size_t i = 0; i < count; i++)
            factors[k * TW_BLOCK + i] = inputs[k * TW_BLOCK + events[i]];
    tie(f, site, factors, count, uniforms, uniforms);
}

static tw_status rooted(const tw_dependence *self, size_t site, tw_arena *arena, const tw_dependence **result,
                        size_t *input, tw_error *error) {
    factor_dependence *f = TW_COPY(arena, (const factor_dependence *)self, 1);
    TW_CHECK_MEMORY(arena, error);
    f->root = site;
    *input = f->factors + site;
    *result = &f->base;
    return TW_OK;
}

tw_status tw_factor_dependence(tw_link link, size_t factors, size_t sites, const double *predictors,
                               tw_arena *arena, const tw_dependence **dependence, tw_error *error) {
    factor_dependence *f = TW_NEW(arena, factor_dependence, 1);
    tw_pair *links = TW_NEW(arena, tw_pair, factors * sites);
    TW_CHECK_MEMORY(arena, error);
    for (size_t i = 0; i < factors * sites; i++)
        links[i] = tw_link_pair(link, predictors[i]);
    *f = (factor_dependence){{.sites = sites,
                              .inputs = factors + sites,
                              .scratch_blocks = 2 * (size_t)TW_MOST_FACTORS,
                              .transform = transform,
                              .claim_inputs = factors,
                              .claims = claims,
                              .rooted = rooted},
                             factors,
                             links,
                             SIZE_MAX};
    *dependence = &f->base;
    return TW_OK;
}
