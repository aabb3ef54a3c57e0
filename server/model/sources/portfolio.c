#include "server/model/sources/portfolio.h"

#include "server/model/sources/member_cases.h"
#include "server/model/sources/member_copula.h"
#include "server/model/sources/members.h"

/* A member that is not divided is one site, of its own name. */
static tw_status add_places(tw_places *places, const tw_built_model *model, const tw_member *member,
                            tw_unit *units, tw_error *error) {
    const tw_places *own = &model->places;
    size_t *regions = TW_NEW(places->arena, size_t, own->regions.count);
    size_t *sites = TW_NEW(places->arena, size_t, own->names.count);
    TW_CHECK_MEMORY(places->arena, error);
    TW_TRY(tw_places_add_region(places, member->name, 0, &regions[0], error));
    for (size_t i = 1; i < own->regions.count; i++)
        TW_TRY(tw_places_add_region(
            places, tw_arena_format(places->arena, "%s/%s", member->name, own->regions.items[i]),
            regions[own->region_parent[i]], &regions[i], error));
    for (size_t i = 0; i < own->names.count; i++) {
        const char *name = own->regions.count == 1 && own->names.count == 1
                               ? member->name
                               : tw_arena_format(places->arena, "%s/%s", member->name, own->names.items[i]);
        TW_TRY(tw_places_site(places, name, &sites[i], error));
        const tw_site *site = &own->sites[i];
        places->sites[sites[i]] = (tw_site){.region = regions[site->region == TW_ABSENT ? 0 : site->region],
                                            .straddles = site->straddles,
                                            .position = site->position,
                                            .exposure = site->exposure,
                                            .downstream = TW_ABSENT};
    }
    for (size_t i = 0; i < member->source->unit_count; i++)
        units[i] = (tw_unit){sites[member->source->units[i].site], regions[member->source->units[i].region]};
    return TW_OK;
}

static void describe_members(const tw_build *source, const tw_member *members) {
    const tw_built_model *model = source->model;
    tw_put_text(tw_put_object(source->fit, "frequency"), "type", "members");
    cJSON *list = tw_put_array(source->fit, "members");
    tw_listing given = {0};
    for (size_t i = 0; i < model->member_count; i++) {
        cJSON *entry = tw_put_object(list, NULL);
        tw_put_text(entry, "name", members[i].name);
        tw_put_text(entry, "model", model->members[i].name);
        tw_put_text(entry, "version", model->members[i].version);
        tw_put_number(entry, "factor", members[i].scale);
        if (members[i].source->years && model->member_count > 1)
            tw_listing_add(&given, "'%s' (%zu)", members[i].name, members[i].source->years->periods);
    }
    tw_warn_listing_always(
        source->inputs->warnings, "years_reused",
        "these members have only so many years, which are drawn again and again. No interval "
        "here shows the error in that, as their own answers do",
        &given);
}

static tw_status list_members(const tw_build *source, tw_member *members, size_t *unit_count,
                              tw_error *error) {
    size_t strands = 0;
    const tw_built_model *model = source->model->members;
    for (const cJSON *item = tw_first(tw_get(source->part, "members")); item; item = item->next, model++) {
        *members++ = (tw_member){.name = tw_member_name(item),
                                 .source = model->core.source,
                                 .scenarios = model->core.scenarios,
                                 .first_unit = *unit_count};
        *unit_count += model->core.source->unit_count;
        strands += tw_strand_count(model->core.source);
    }
    return strands <= TW_MOST_STRANDS ? TW_OK
                                      : TW_FAIL(error, TW_INVALID, "too_many_members",
                                                "the portfolio has %zu members, with theirs; the limit is %d",
                                                strands, TW_MOST_STRANDS);
}

static tw_status build_portfolio(const tw_build *source, tw_error *error) {
    tw_built_model *model = source->model;
    tw_arena *arena = source->inputs->arena;
    TW_TRY(tw_load_members(source, error));
    tw_member *members = TW_NEW(arena, tw_member, model->member_count);
    tw_built_model *joined = source->self->state = TW_NEW(arena, tw_built_model, 1);
    TW_CHECK_MEMORY(arena, error);
    size_t unit_count = 0;
    tw_horizon horizon = {0};
    TW_TRY(list_members(source, members, &unit_count, error));
    TW_TRY(tw_settle_units(source, members, error));
    TW_TRY(tw_settle_member_cases(source, members, &horizon, error));
    tw_unit *units = TW_NEW(arena, tw_unit, unit_count);
    TW_CHECK_MEMORY(arena, error);
    for (size_t i = 0; i < model->member_count; i++)
        TW_TRY(add_places(&model->places, &model->members[i], &members[i], units + members[i].first_unit,
                          error));
    const tw_dependence *dependence = NULL;
    TW_TRY(tw_join_members(source, joined, &dependence, error));
    describe_members(source, members);
    return tw_portfolio_source(members, model->member_count, units, dependence, horizon, arena,
                               &model->core.source, error);
}

const tw_part_type tw_portfolio_source_part = {.name = "portfolio", .build = build_portfolio};

const tw_built_model *tw_members_as_sites(const tw_built_model *model) {
    return model->member_count > 0 ? model->parts[TW_SOURCE].state : model;
}
