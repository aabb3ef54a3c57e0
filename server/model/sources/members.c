#include "server/model/sources/members.h"

#include <string.h>

#include "server/model/build.h"
#include "server/model/severity/index.h"
#include "server/store/catalogue.h"

enum {
    DEEPEST = 4
};

const char *tw_member_name(const cJSON *member) {
    return tw_get_text(member, tw_get(member, "name") ? "name" : "model");
}

static size_t depth_of(const tw_built_model *model) {
    size_t depth = 0;
    for (size_t i = 0; i < model->member_count; i++)
        depth = depth_of(&model->members[i]) >= depth ? depth_of(&model->members[i]) + 1 : depth;
    return depth;
}

static bool holds(const tw_built_model *model, const char *name) {
    bool found = strcmp(model->name, name) == 0;
    for (size_t i = 0; i < model->member_count; i++)
        found |= holds(&model->members[i], name);
    return found;
}

static tw_status open_member(const tw_build *build, const char *name, tw_built_model *member,
                             tw_error *error) {
    if (tw_model_open(build->inputs->database, name, member, error) != TW_OK) {
        error->status =
            error->status == TW_NOT_FOUND ? TW_INVALID : error->status; /* the route itself exists */
        return error->status;
    }
    if (holds(member, build->model->name))
        return TW_FAIL(error, TW_INVALID, "invalid_field", "portfolio '%s' would be a member of itself",
                       build->model->name);
    if (depth_of(member) >= DEEPEST)
        return TW_FAIL(error, TW_INVALID, "invalid_field", "portfolios may be nested %d deep", DEEPEST);
    bool stale = false;
    TW_TRY(tw_model_is_stale(build->inputs->database, name, &stale, error));
    if (stale)
        tw_warn(build->inputs->warnings, "stale_member",
                "model '%s' is stale, so the portfolio is too; PUT that again, and then this", name);
    return TW_OK;
}

static tw_status restore_member(const tw_build *build, const cJSON *copy, const tw_built_model *original,
                                tw_built_model *member, tw_error *error) {
    cJSON *description = NULL;
    if (!tw_get_text(copy, "description") || !tw_get_text(copy, "state"))
        return TW_FAIL(error, TW_FAILED, "damaged_model", "the portfolio's copy of it is damaged");
    TW_TRY(tw_json_load(tw_get_text(copy, "description"), &description, error));
    *member = (tw_built_model){.description = description,
                               .state = tw_get_text(copy, "state"),
                               .database = build->inputs->database,
                               .tables = build->inputs->tables};
    if (original)
        member->variant =
            (tw_variant){.contracts = tw_model_contracts(original), .members = original->members};
    return tw_model_rebuild(member, error);
}

/* Each member's records are resampled by themselves. One that nothing changes keeps its state to the byte. */
static tw_status refit_member(const tw_build *build, size_t index, tw_built_model *member, tw_error *error) {
    const tw_built_model *original = &build->model->variant.members[index];
    *member = *original;
    if (!build->inputs->resample || original->core.source->years)
        return TW_OK;
    tw_random random = *build->inputs->resample;
    random.seed = tw_strand_seed(random.seed ^ random.seed << 17, index + 1);
    member->variant.contracts = tw_model_contracts(original);
    TW_TRY(tw_model_refit(member, &random, build->inputs->runner, error));
    bool same = false;
    TW_TRY(tw_same_state(member->state, original->state, &same, error));
    member->state = same ? original->state : member->state;
    return TW_OK;
}

static tw_status load_member(const tw_build *build, const cJSON *item, size_t index, tw_built_model *member,
                             tw_error *error) {
    const tw_built_model *originals = build->model->variant.members;
    if (build->saved)
        return restore_member(build, cJSON_GetArrayItem(tw_get(build->saved, "members"), (int)index),
                              originals ? &originals[index] : NULL, member, error);
    return originals ? refit_member(build, index, member, error)
                     : open_member(build, tw_get_text(item, "model"), member, error);
}

static tw_status check_name(const cJSON *item, tw_names *names, tw_error *error) {
    const char *name = tw_member_name(item);
    if (strchr(name, '/') || strcasecmp(name, "total") == 0 || *name == ' ' || name[strlen(name) - 1] == ' ')
        return TW_FAIL(
            error, TW_INVALID, "invalid_field",
            "a member is a region, so it cannot be named '%s'; give it a 'name' other than 'total', "
            "without '/' or outer spaces",
            name);
    if (tw_names_find_any_case(names, name) != TW_ABSENT)
        return TW_FAIL(error, TW_INVALID, "invalid_field",
                       "two members are named '%s'; give one its own 'name'", name);
    tw_names_add(names, name, tw_json_arena());
    return TW_OK;
}

tw_status tw_load_members(const tw_build *build, tw_error *error) {
    const cJSON *list = tw_get(build->part, "members");
    tw_built_model *members = TW_NEW(build->inputs->arena, tw_built_model, (size_t)cJSON_GetArraySize(list));
    cJSON *copies = build->saved ? NULL : tw_put_array(build->state, "members");
    tw_names names = {0};
    TW_CHECK_MEMORY(build->inputs->arena, error);
    build->model->members = members;
    for (const cJSON *item = list->child; item; item = item->next, members++) {
        TW_TRY(check_name(item, &names, error));
        TW_TRY(tw_runner_check(build->inputs->runner, error));
        if (load_member(build, item, build->model->member_count, members, error) != TW_OK)
            return tw_error_context(error, "member '%s'", tw_member_name(item));
        build->model->member_count++;
        for (const tw_warning *told = members->warnings.items;
             told && told < members->warnings.items + members->warnings.count; told++)
            if (told->follows)
                tw_warn_always(build->inputs->warnings, told->code, "member '%s': %s", tw_member_name(item),
                               told->message);
        cJSON *copy = copies ? tw_put_object(copies, NULL) : NULL;
        if (copy) {
            tw_put_text(copy, "description", tw_json_print(members->description));
            tw_put_text(copy, "state", members->state);
        }
    }
    TW_CHECK_MEMORY(build->inputs->arena, error);
    return TW_OK;
}

static const char *unit_of(const tw_built_model *model) {
    const char *unit = tw_get_text(model->specification, "unit");
    return unit && *unit ? unit : NULL;
}

/* Debian's cJSON 1.7.15 refuses to insert a detached item anywhere but at the front. */
static void move_to_front(cJSON *object, const char *name) {
    cJSON *item = cJSON_DetachItemFromObjectCaseSensitive(object, name);
    if (item)
        cJSON_InsertItemInArray(object, 0, item);
}

/* As the first field but for a description, on which order the model's version depends. */
static void give_unit(cJSON *specification, const char *unit) {
    tw_put_text(specification, "unit", unit);
    move_to_front(specification, "unit");
    move_to_front(specification, "description");
}

tw_status tw_settle_units(const tw_build *build, tw_member *members, tw_error *error) {
    const char *unit = unit_of(build->model);
    tw_listing unstated = {0};
    size_t i = 0;
    for (const cJSON *item = tw_first(tw_get(build->part, "members")); item; item = item->next, i++) {
        const char *own = unit_of(&build->model->members[i]);
        const double rate = tw_get_number(item, "exchange_rate");
        members[i].scale = fmin(tw_get_number(item, "share"), 1) * (isnan(rate) ? 1 : rate);
        if (!isnan(rate) && !unit_of(build->model))
            return TW_FAIL(error, TW_INVALID, "missing_field",
                           "member '%s' has an 'exchange_rate', so the portfolio needs its 'unit'",
                           members[i].name);
        if (!isnan(rate) && rate != 1 && own && strcasecmp(own, unit) == 0)
            return TW_FAIL(error, TW_INVALID, "conflicting_fields",
                           "member '%s' is in %s already, so leave out its 'exchange_rate'", members[i].name,
                           own);
        if (!isnan(rate))
            continue;
        if (own && unit && strcasecmp(own, unit) != 0)
            return TW_FAIL(
                error, TW_INVALID, "units_differ",
                "member '%s' is in %s, and the portfolio in %s; give the portfolio its 'unit', and the "
                "member an 'exchange_rate' to that",
                members[i].name, own, unit);
        unit = unit ? unit : own;
        if (!own)
            tw_listing_add(&unstated, "'%s'", members[i].name);
    }
    if (unit && !tw_get(build->part, "unit"))
        give_unit((cJSON *)build->part, unit); /* only at the first fit, which may change it */
    if (i > 1 || unit)
        tw_warn_listing_always(build->inputs->warnings, "unit_assumed",
                               tw_arena_format(build->inputs->arena,
                                               "these members state no 'unit', and are taken to be in %s",
                                               unit ? unit : "the same"),
                               &unstated);
    return TW_OK;
}
