#include <string.h>

#include "core/dependence/dependence.h"

static void transform(const tw_dependence *self, const double *inputs, double *scratch, double *uniforms) {
    (void)scratch;
    for (size_t site = 0; site < self->sites; site++)
        memcpy(uniforms + site * TW_BLOCK, inputs + self->site_group[site] * TW_BLOCK,
               TW_BLOCK * sizeof *uniforms);
}

static void independent_claims(const tw_dependence *self, size_t site, const double *inputs, size_t count,
                               const uint16_t *events, double *uniforms) {
    (void)self;
    (void)site;
    (void)inputs;
    (void)count;
    (void)events;
    (void)uniforms;
}

static tw_status rooted(const tw_dependence *self, size_t site, tw_arena *arena, const tw_dependence **result,
                        size_t *input, tw_error *error) {
    (void)arena;
    (void)error;
    *result = self;
    *input = self->site_group[site];
    return TW_OK;
}

tw_status tw_grouped_dependence(const size_t *site_group, size_t sites, bool together, tw_arena *arena,
                                const tw_dependence **dependence, tw_error *error) {
    size_t groups = 0;
    for (size_t site = 0; site < sites; site++)
        groups = site_group[site] < groups ? groups : site_group[site] + 1;
    size_t *input_group = TW_NEW(arena, size_t, groups);
    const tw_dependence made = {.sites = sites,
                                .inputs = groups,
                                .transform = transform,
                                .claims = together ? NULL : independent_claims,
                                .rooted = rooted,
                                .groups = groups,
                                .site_group = TW_COPY(arena, site_group, sites),
                                .input_group = input_group};
    *dependence = TW_COPY(arena, &made, 1);
    TW_CHECK_MEMORY(arena, error);
    for (size_t group = 0; group < groups; group++)
        input_group[group] = group;
    return TW_OK;
}
