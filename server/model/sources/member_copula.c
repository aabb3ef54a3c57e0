#include "server/model/sources/member_copula.h"

#include "core/numeric/folded.h"
#include "core/numeric/random.h"
#include "server/model/dependence/unseen.h"
#include "server/model/sources/members.h"
#include "server/records/observations.h"

enum {
    LEAST_YEARS = 10
};

/* The whole years that all the members' own records cover, and each one's losses in them. */
static tw_status add_up_records(const tw_build *source, const tw_places *members, tw_series *series,
                                tw_error *error) {
    const tw_built_model *models = source->model->members;
    for (size_t i = 0; i < members->names.count; i++)
        if (!models[i].record || models[i].record->period.starts != models[0].record->period.starts)
            return TW_FAIL(
                error, TW_INVALID, "missing_field",
                "the dependence needs its 'tau' or 'parameters', or a table of annual losses with a "
                "column for each member, since member '%s' %s",
                members->names.items[i],
                models[i].record ? "begins its years in another month" : "has no record of dated losses");
    const tw_period *first = &models[0].record->period;
    size_t *row_of = TW_NEW(source->inputs->arena, size_t, first->years); /* 1 + a row, or 0 */
    TW_CHECK_MEMORY(source->inputs->arena, error);
    size_t rows = 0;
    for (size_t t = 0; t < first->years; t++) {
        bool shared = true;
        for (size_t i = 0; i < members->names.count; i++)
            shared &= tw_cover_of(&models[i].record->period, first->first_year + (int)t) == 1;
        row_of[t] = shared ? ++rows : 0;
    }
    if (rows < LEAST_YEARS)
        return TW_FAIL(error, TW_INVALID, "too_few_rows",
                       "the members' records share %zu whole years, and a copula needs %d", rows,
                       LEAST_YEARS);
    *series = (tw_series){.values = {rows, members->names.count,
                                     TW_NEW(source->inputs->arena, double, rows * members->names.count)},
                          .names = members->names.items};
    TW_CHECK_MEMORY(source->inputs->arena, error);
    for (size_t i = 0; i < members->names.count; i++) {
        const tw_record *record = models[i].record;
        for (const tw_past_event *event = record->events; event < record->events + record->count; event++) {
            const size_t t = (size_t)(event->year - first->first_year);
            if (t < first->years && row_of[t] > 0)
                tw_column(&series->values, i)[row_of[t] - 1] += event->total;
        }
    }
    return TW_OK;
}

static tw_status read_annual_losses(const tw_build *build, tw_series *series, tw_error *error) {
    const tw_names *members = &build->model->places.names;
    TW_TRY(tw_observations_read(build->inputs, build->part, "dependence",
                                (tw_series_wanted){.sites = members, .dates_if_any = true}, series, error));
    if (tw_get(build->part, "block_maxima") || tw_get_flag(build->part, "deseasonalise"))
        return TW_FAIL(
            error, TW_INVALID, "conflicting_fields",
            "a portfolio's copula joins annual losses, so leave out 'block_maxima' and 'deseasonalise'");
    for (size_t row = 1; series->dates && row < series->values.rows; row++)
        if (series->dates[row].year == series->dates[row - 1].year)
            return TW_FAIL(error, TW_INVALID, "not_annual",
                           "a portfolio's copula joins annual losses, but its table has several rows in %d",
                           series->dates[row].year);
    return TW_OK;
}

/* Each member keeps its own years, so the error of a sum is that of independent ones, whatever the copula. */
static tw_status warn_of_offsets(const tw_dependence *dependence, tw_warnings *warnings, tw_error *error) {
    tw_arena *arena = warnings->arena;
    double *inputs = TW_NEW(arena, double,
                            (dependence->inputs + dependence->sites + dependence->scratch_blocks) * TW_BLOCK);
    TW_CHECK_MEMORY(arena, error);
    double *uniforms = inputs + dependence->inputs * TW_BLOCK;
    const size_t blocks = 64;
    double least = 0;
    double *products = TW_NEW(arena, double, dependence->sites); /* with the others' sum */
    TW_CHECK_MEMORY(arena, error);
    for (size_t block = 0; block < blocks; block++) {
        tw_random_block(1, TW_STREAM_JOINS, block * TW_BLOCK, dependence->inputs, inputs);
        dependence->transform(dependence, inputs, uniforms + dependence->sites * TW_BLOCK, uniforms);
        for (size_t i = 0; i < TW_BLOCK; i++) {
            double sum = 0;
            for (size_t site = 0; site < dependence->sites; site++)
                sum += tw_unfold(uniforms[site * TW_BLOCK + i]) - 0.5;
            for (size_t site = 0; site < dependence->sites; site++) {
                const double own = tw_unfold(uniforms[site * TW_BLOCK + i]) - 0.5;
                products[site] += 12 * own * (sum - own) / (double)(blocks * TW_BLOCK);
            }
        }
    }
    for (size_t site = 0; site < dependence->sites; site++)
        least = fmin(least, products[site]);
    if (least < -0.2)
        tw_warn_always(
            warnings, "members_offset",
            "the copula makes members offset each other, and the intervals of their sum are then too "
            "narrow; judge its error from several seeds");
    return TW_OK;
}

static tw_status check_type(const cJSON *part, size_t members, tw_error *error) {
    const char *type = tw_get_text(part, "type");
    if (!part)
        return TW_FAIL(error, TW_INVALID, "missing_field",
                       "field 'dependence' is required: {\"type\": \"independent\"}, or a copula between the "
                       "members' annual losses");
    if (tw_text_is(part, "type", "neighbours") || tw_text_is(part, "type", "hubs") ||
        tw_text_is(part, "type", "factor") || tw_get(part, "within"))
        return TW_FAIL(
            error, TW_INVALID, "invalid_field",
            "this dependence \"%s\" is one of places; members take \"independent\", \"comonotone\" or a "
            "copula",
            type);
    if (tw_text_is(part, "nesting", "regions"))
        return TW_FAIL(error, TW_INVALID, "invalid_field",
                       "members lie in no regions; 'nesting' may be \"fitted\" or a list of groups");
    if (members == 1 && !tw_text_is(part, "type", "independent"))
        return TW_FAIL(error, TW_INVALID, "invalid_field", "\"%s\" needs two members or more", type);
    return TW_OK;
}

tw_status tw_join_members(const tw_build *source, tw_built_model *joined, const tw_dependence **dependence,
                          tw_error *error) {
    tw_arena *arena = source->inputs->arena;
    if (source->model->member_count == 1 && !tw_get(source->part, "dependence")) /* only at the first fit */
        tw_put_text(tw_put_object((cJSON *)source->part, "dependence"), "type", "independent");
    const cJSON *part = tw_get(source->part, "dependence");
    TW_TRY(check_type(part, source->model->member_count, error));
    *joined = (tw_built_model){.name = source->model->name,
                               .version = source->model->version,
                               .description = source->model->description,
                               .specification = source->model->specification};

    TW_TRY(tw_places_start(&joined->places, arena, error));
    for (const cJSON *item = tw_first(tw_get(source->part, "members")); item; item = item->next) {
        size_t site = 0;
        TW_TRY(tw_places_site(&joined->places, tw_member_name(item), &site, error));
        TW_TRY(tw_places_own_region(&joined->places, site, &(size_t){0}, error));
    }
    joined->places.closed_by = "the members";
    tw_build parent = *source;
    tw_build build;
    tw_series series;
    parent.model = joined;
    TW_TRY(tw_start_part(&parent, TW_DEPENDENCE, &build, error));
    if (!source->saved && build.self->type->observes && !tw_text_is(part, "type", "independence") &&
        (tw_has_table(part) || tw_estimates_dependence(part) || tw_text_is(part, "type", "empirical"))) {
        TW_TRY(tw_has_table(part) ? read_annual_losses(&build, &series, error)
                                  : add_up_records(source, &joined->places, &series, error));
        TW_TRY(tw_resample_rows(source->inputs, &series.values, error));
        build.observations = &series;
    }
    TW_TRY(build.self->type->build(&build, error));
    if (build.self->type->finish)
        TW_TRY(build.self->type->finish(&build, error));
    *dependence = source->assembly->core.dependence;
    const tw_event_source groups = {.site_group = (*dependence)->site_group};
    joined->core.source = TW_COPY(arena, &groups, 1);
    TW_CHECK_MEMORY(arena, error);
    return source->saved ? TW_OK : warn_of_offsets(*dependence, source->inputs->warnings, error);
}
