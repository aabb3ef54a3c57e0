/* The source of a model with a `dependence` and a `severity`. Its state is its tw_assembly. */
#include <math.h>

#include "server/model/dependence/unseen.h"
#include "server/model/frequency/frequency.h"
#include "server/model/part.h"
#include "server/model/severity/regression.h"
#include "server/model/severity/site_fits.h"
#include "server/records/losses.h"

static bool reads_the_losses(const tw_build *dependence) {
    const cJSON *severity = tw_get(dependence->model->specification, "severity");
    return tw_text_is(severity, "type", "parametric") && tw_same_table(severity, dependence->part) &&
           !tw_get(dependence->part, "block_maxima") && !tw_get_flag(dependence->part, "deseasonalise");
}

/* Losses in a column `loss` are not observations until the severity has made events of them. */
static tw_status has_own_observations(const tw_build *dependence, bool *own, tw_error *error) {
    static const char *const roles[] = {TW_LOSS_ROLES, NULL};
    *own = dependence->self->type->observes && tw_has_table(dependence->part);
    if (!*own || !reads_the_losses(dependence))
        return TW_OK;
    tw_source source;
    TW_TRY(tw_source_open(dependence->inputs, dependence->part, "dependence", roles, &source, error));
    source.mapping = tw_get(tw_get(dependence->model->specification, "severity"), "columns");
    *own = tw_source_find(&source, "loss") == TW_ABSENT;
    return TW_OK;
}

/* The sites are those of the sites table, or else of the dependence, or else of the severity. */
static tw_status read_observations(tw_build *dependence, tw_series *observations, tw_error *error) {
    tw_places *places = &dependence->model->places;
    const tw_part_type *type = dependence->self->type;
    bool own = false;
    TW_TRY(has_own_observations(dependence, &own, error));
    if (own) {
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

static tw_status build_part(const tw_build *build, tw_error *error) {
    TW_TRY(build->self->type->build(build, error));
    TW_CHECK_MEMORY(build->inputs->arena, error);
    return TW_OK;
}

/* The severity comes first: it settles the regions, which the dependence may need, and reads the record. */
static tw_status build_copula(const tw_build *source, tw_error *error) {
    tw_places *places = &source->model->places;
    tw_build builds[TW_PARTS];
    tw_build *dependence = &builds[TW_DEPENDENCE];
    tw_series observations;
    TW_TRY(tw_start_part(source, TW_SEVERITY, &builds[TW_SEVERITY], error));
    TW_TRY(tw_start_part(source, TW_DEPENDENCE, dependence, error));
    if (!source->saved)
        TW_TRY(read_observations(dependence, &observations, error));
    TW_TRY(build_part(&builds[TW_SEVERITY], error));
    places->closed_by = places->closed_by ? places->closed_by : "the severity's table";
    if (!source->saved &&
        (!dependence->observations || (source->model->record && reads_the_losses(dependence))))
        dependence->observations = source->assembly->series;
    TW_TRY(tw_complete_frequency(source,
                                 tw_model_claims(source->model)
                                     ? "{\"type\": \"hurdle\", \"rates\": \"site\"}"
                                     : "{\"type\": \"poisson\"}",
                                 error));
    TW_TRY(tw_start_part(source, TW_FREQUENCY, &builds[TW_FREQUENCY], error));
    source->assembly->core.share_seen = fmin(tw_get_number(dependence->saved, "share_with_loss"), 1);
    TW_TRY(build_part(dependence, error));
    tw_doubt_quiet_events(dependence);
    TW_TRY(build_part(&builds[TW_FREQUENCY], error));
    for (const tw_build *build = &builds[TW_SEVERITY]; build < builds + TW_PARTS; build++)
        if (build->self->type->finish)
            TW_TRY(build->self->type->finish(build, error));
    tw_warn_of_site_fits(source);
    source->self->state = TW_COPY(source->inputs->arena, source->assembly, 1);
    return tw_copula_source(source->assembly->core, source->inputs->arena, &source->model->core.source,
                            error);
}

const tw_part_type tw_copula_source_part = {.name = "copula", .build = build_copula};
