/* The source of a model with a `dependence` and a `severity`. */
#include "server/model/part.h"

/* The sites are those of the sites table, or else of the dependence, or else of the severity. */
static tw_status read_observations(tw_build *dependence, tw_series *observations, tw_error *error) {
    tw_places *places = &dependence->model->places;
    const tw_part_type *type = dependence->self->type;
    if (type->observes && tw_has_table(dependence->part)) {
        const tw_series_wanted wanted = {.sites = places->closed_by ? &places->names : NULL,
                                         .warn_of_others = true};
        TW_TRY(tw_observations_read(dependence->inputs, dependence->part, "dependence", wanted, observations,
                                    error));
        dependence->observations = observations;
        TW_TRY(tw_resample_rows(dependence->inputs, &observations->values, error));
        TW_TRY(tw_places_add_all(places, observations->names, observations->values.columns,
                                 "the observations", error));
    }
    return type->list_sites && !places->closed_by ? type->list_sites(dependence, error) : TW_OK;
}

/* The severity comes first: it settles the regions, which the dependence may need. */
static tw_status build_copula(const tw_build *source, tw_error *error) {
    tw_places *places = &source->model->places;
    tw_build builds[TW_PARTS];
    tw_series observations;
    for (tw_part_kind kind = TW_SEVERITY; kind < TW_PARTS; kind++)
        TW_TRY(tw_start_part(source, kind, &builds[kind], error));
    if (!source->saved)
        TW_TRY(read_observations(&builds[TW_DEPENDENCE], &observations, error));
    for (const tw_build *build = &builds[TW_SEVERITY]; build < builds + TW_PARTS; build++) {
        if (build->self->type->build)
            TW_TRY(build->self->type->build(build, error));
        TW_CHECK_MEMORY(source->inputs->arena, error);
        places->closed_by = places->closed_by ? places->closed_by : "the severity's table";
        if (!source->saved && !builds[TW_DEPENDENCE].observations)
            builds[TW_DEPENDENCE].observations = source->assembly->series;
    }
    for (const tw_build *build = &builds[TW_SEVERITY]; build < builds + TW_PARTS; build++)
        if (build->self->type->finish)
            TW_TRY(build->self->type->finish(build, error));
    return tw_copula_source(source->assembly->core, source->inputs->arena, &source->model->core.source,
                            error);
}

const tw_part_type tw_copula_source_part = {.name = "copula", .build = build_copula};
