/* Dependence `independent` and `comonotone`. */
#include <math.h>

#include "server/model/part.h"

static tw_status build_groups(const tw_build *build, bool together, tw_error *error) {
    const tw_places *places = &build->model->places;
    tw_arena *arena = build->inputs->arena;
    const bool by_region = together && tw_text_is(build->part, "within", "region");
    size_t *groups = TW_NEW(arena, size_t, places->names.count);
    size_t *region_group = TW_NEW(arena, size_t, places->regions.count); /* 1 + the group, once it has one */
    TW_CHECK_MEMORY(arena, error);
    size_t count = 0;
    for (size_t i = 0; i < places->names.count; i++) {
        const tw_site *site = &places->sites[i];
        if (by_region && site->straddles)
            return TW_FAIL(error, TW_INVALID, "ambiguous_region",
                           "'within' needs one region for each site, but '%s' has losses in several; "
                           "give it a region in a sites table",
                           places->names.items[i]);
        if (!together || (by_region && site->region == TW_ABSENT)) {
            groups[i] = count++;
            continue;
        }
        size_t *shared = &region_group[by_region ? site->region : 0];
        *shared = *shared > 0 ? *shared : ++count;
        groups[i] = *shared - 1;
    }
    tw_put_likelihood(build->fit, NAN, 0, 0);
    tw_put_count(build->fit, "independent_groups", count);
    return tw_grouped_dependence(groups, places->names.count, together, arena,
                                 &build->assembly->core.dependence, error);
}

static tw_status build_independent(const tw_build *build, tw_error *error) {
    return build_groups(build, false, error);
}

static tw_status build_comonotone(const tw_build *build, tw_error *error) {
    return build_groups(build, true, error);
}

const tw_part_type tw_independent_part = {
    .name = "independent", .build = build_independent, .describe = tw_describe_groups};
const tw_part_type tw_comonotone_part = {
    .name = "comonotone", .build = build_comonotone, .describe = tw_describe_groups};
