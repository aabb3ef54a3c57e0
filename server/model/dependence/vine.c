#include "server/model/dependence/vine.h"

#include <math.h>
#include <string.h>

#include "core/dependence/vine/fit.h"
#include "server/formats/json/vine_file.h"
#include "server/model/dependence/given_clusters.h"
#include "server/model/dependence/pairs.h"
#include "server/model/dependence/unseen.h"
#include "server/model/dependence/vine_edges.h"
#include "server/model/part.h"

/* Fields of the schema that only a fit can use. Their defaults must be told from a user's choice. */
static tw_status refuse_fit_options(const cJSON *part, tw_error *error) {
    static const char *const defaults[][2] = {
        {"dataset", NULL},
        {"rows", NULL},
        {"columns", NULL},
        {"block_maxima", NULL},
        {"deseasonalise", "false"},
        {"families", "[\"independence\",\"gaussian\",\"clayton\",\"gumbel\",\"frank\",\"joe\"]"},
        {"method", NULL},
        {"criterion", "\"aic\""},
        {"independence_test", "0.05"},
        {"structure", "\"dissmann\""},
        {"truncation", "\"none\""},
        {"vuong_correction", "\"schwarz\""},
        {"clusters", "1"},
        {"link_clusters", "false"}};
    for (size_t i = 0; i < TW_COUNT(defaults); i++) {
        const cJSON *value = tw_get(part, defaults[i][0]);
        if (value && (!defaults[i][1] || strcmp(tw_json_print(value), defaults[i][1]) != 0))
            return TW_FAIL(error, TW_INVALID, "conflicting_fields",
                           "'dependence.%s' is for fitting a vine, and cannot go with 'dependence.model', "
                           "which imports one",
                           defaults[i][0]);
    }
    return TW_OK;
}

static tw_status list_sites(const tw_build *build, tw_error *error) {
    tw_places *places = &build->model->places;
    const cJSON *name = NULL;
    cJSON_ArrayForEach (name, tw_get(tw_get(build->part, "model"), "sites")) {
        size_t site = 0;
        if (!cJSON_IsString(name) || !*name->valuestring)
            return TW_FAIL(error, TW_INVALID, "invalid_field",
                           "field 'dependence.model.sites' must be a list of names");
        TW_TRY(tw_places_site(places, name->valuestring, &site, error));
    }
    if (places->names.count > 0)
        places->closed_by = "the vine's list of sites";
    else if (tw_get(build->part, "model"))
        tw_warn(build->inputs->warnings, "site_order_assumed",
                "there is no sites table, so the vine's variables were matched to the sites in the order in "
                "which the severity's table first names them");
    return TW_OK;
}

static tw_status import(const tw_build *build, tw_vine *vine, tw_error *error) {
    const cJSON *file = tw_get(build->part, "model");
    const tw_names *sites = &build->model->places.names;
    TW_TRY(refuse_fit_options(build->part, error));
    if (tw_vinecopulib_read(file, build->inputs->arena, vine, error) != TW_OK)
        return tw_error_context(error, "dependence.model");
    if (vine->dimension != sites->count)
        return TW_FAIL(error, TW_INVALID, "dimension_mismatch",
                       "dependence.model has %zu variables, but the model has %zu sites", vine->dimension,
                       sites->count);
    size_t variable = 0;
    const cJSON *name = NULL;
    cJSON_ArrayForEach (name, tw_get(file, "sites")) {
        const size_t site = cJSON_IsString(name) ? tw_names_find(sites, name->valuestring) : TW_ABSENT;
        if (site != TW_ABSENT && site != variable)
            return TW_FAIL(error, TW_INVALID, "site_order",
                           "'%s' is variable %zu of dependence.model, but site %zu of the sites table; "
                           "put the table in the vine's order",
                           name->valuestring, variable + 1, site + 1);
        variable++;
    }
    const double rows = tw_get_number(file, "nobs_");
    const bool fitted = rows >= 1 && rows < 1e15;
    tw_put_likelihood(build->fit, fitted ? tw_get_number(file, "loglik") : NAN, tw_vine_parameter_count(vine),
                      fitted ? (size_t)rows : 0);
    tw_put_count(build->fit, "rows", fitted ? (size_t)rows : 0);
    tw_put_count(build->fit, "truncation", vine->depth);
    return TW_OK;
}

static tw_status read_clusters(const tw_build *build, tw_vine_options *options, tw_error *error) {
    const cJSON *clusters = tw_get(build->part, "clusters");
    const tw_places *places = &build->model->places;
    size_t *labels = NULL;
    options->clusters =
        cJSON_IsNumber(clusters) ? (size_t)clusters->valuedouble : (size_t)cJSON_GetArraySize(clusters);
    if (cJSON_IsArray(clusters))
        TW_TRY(tw_listed_clusters(clusters, "dependence.clusters", &places->names, build->inputs->arena,
                                  &labels, error));
    if (tw_text_is(build->part, "clusters", "region"))
        TW_TRY(tw_region_clusters(places, build->inputs->arena, &labels, &options->clusters, error));
    options->labels = labels;
    return TW_OK;
}

static tw_status read_pair_options(const cJSON *part, tw_pair_options *options, tw_error *error) {
    TW_TRY(tw_pair_options_from(part, options, error));
    options->by_tau = tw_text_is(part, "method", "tau");
    for (size_t i = 0; options->by_tau && i < TW_FAMILY_COUNT; i++)
        if (options->rotations[i] && !tw_inverts_tau(tw_family_at(i)))
            return TW_FAIL(
                error, TW_INVALID, "conflicting_fields",
                "one tau cannot settle the %zu parameters of %s; leave it out of 'dependence.families', "
                "or use the method \"ranks\"",
                tw_family_at(i)->parameter_count, tw_family_at(i)->name);
    return TW_OK;
}

static tw_status read_options(const tw_build *build, tw_vine_options *options, tw_error *error) {
    const cJSON *part = build->part;
    const tw_places *places = &build->model->places;
    *options = tw_vine_defaults();
    options->structure = tw_vine_structure_named(tw_get_text(part, "structure"));
    if (tw_get_text(part, "truncation"))
        options->truncation = tw_vine_truncation_named(tw_get_text(part, "truncation"));
    else
        options->most_trees = (size_t)tw_get_number(part, "truncation");
    options->schwarz = tw_text_is(part, "vuong_correction", "schwarz");
    TW_TRY(read_clusters(build, options, error));
    options->link_clusters = tw_get_flag(part, "link_clusters");
    options->sparse = tw_lacks_quiet_events(build);
    options->names = places->names.items;
    size_t *downstream =
        places->has_downstream ? TW_NEW(build->inputs->arena, size_t, places->names.count) : NULL;
    TW_CHECK_MEMORY(build->inputs->arena, error);
    for (size_t i = 0; downstream && i < places->names.count; i++)
        downstream[i] = places->sites[i].downstream;
    options->downstream = downstream;
    return read_pair_options(part, &options->pairs, error);
}

static void report_cluster(const tw_vine_cluster *cluster, const char *const *names, cJSON *entry) {
    cJSON *sites = tw_put_array(entry, "sites");
    for (size_t i = 0; i < cluster->size; i++)
        tw_put_text(sites, NULL, names[cluster->members[i]]);
    tw_put_count(entry, "truncation", cluster->depth);
    tw_put_number(entry, "loglik", cluster->loglik);
    cJSON *tests = tw_put_array(entry, "truncation_tests");
    for (const tw_truncation_test *test = cluster->tests; test < cluster->tests + cluster->test_count;
         test++) {
        cJSON *row = tw_put_object(tests, NULL);
        tw_put_count(row, "trees", test->smaller);
        tw_put_count(row, "against", test->larger);
        if (!isnan(test->mbic_gain)) {
            tw_put_number(row, "mbic_gain", test->mbic_gain);
            continue;
        }
        tw_put_number(row, "statistic", test->vuong);
        tw_put_number(row, "p_value", tw_two_sided_p(test->vuong));
        tw_put_number(row, "schwarz_statistic", test->vuong_schwarz);
        tw_put_number(row, "schwarz_p_value", tw_two_sided_p(test->vuong_schwarz));
    }
}

static tw_status fit(const tw_build *build, tw_vine *vine, tw_error *error) {
    const tw_inputs *inputs = build->inputs;
    if (!build->observations)
        return TW_FAIL(error, TW_INVALID, "missing_field",
                       "a vine needs observations, in 'dependence.dataset' or 'dependence.rows', or a "
                       "vinecopulib file in 'dependence.model'");
    tw_vine_options options;
    tw_vine_report report;
    const tw_series *observations = NULL;
    TW_TRY(tw_observations_to_fit(build, &observations, error));
    const tw_matrix *values = &observations->values;
    TW_TRY(read_options(build, &options, error));
    TW_TRY(
        tw_vine_fit(values, &options, inputs->runner, inputs->arena, vine, &report, inputs->warnings, error));
    tw_put_likelihood(build->fit, tw_vine_loglik(vine), tw_vine_parameter_count(vine), values->rows);
    tw_put_count(build->fit, "rows", values->rows);
    tw_put_count(build->fit, "truncation", vine->depth);
    cJSON *clusters = tw_put_array(build->fit, "clusters");
    for (size_t i = 0; i < report.cluster_count; i++)
        report_cluster(&report.clusters[i], options.names, tw_put_object(clusters, NULL));
    if (options.clusters == 0)
        tw_put_cluster_scores(build->fit, &report.scores);
    cJSON *links = tw_put_array(build->fit, "links");
    for (size_t i = 0; i < report.link_count; i++)
        tw_put_texts(links, NULL,
                     (const char *[]){options.names[report.links[i][0]], options.names[report.links[i][1]]},
                     2);
    return TW_OK;
}

static void count_families(const tw_vine *vine, cJSON *counts) {
    for (size_t i = 0; i < TW_FAMILY_COUNT; i++) {
        size_t count = 0;
        for (size_t column = 0; column < vine->dimension; column++)
            for (size_t tree = 0; tree < tw_vine_height(vine, column); tree++)
                count += vine->trees[tree][column].fit.pair.family == tw_family_at(i);
        if (count > 0)
            tw_put_count(counts, tw_family_at(i)->name, count);
    }
}

static tw_status build_vine(const tw_build *build, tw_error *error) {
    tw_arena *arena = build->inputs->arena;
    tw_vine *vine = TW_NEW(arena, tw_vine, 1);
    TW_CHECK_MEMORY(arena, error);
    if (!build->saved) {
        TW_TRY(tw_get(build->part, "model") ? import(build, vine, error) : fit(build, vine, error));
        count_families(vine, tw_put_object(build->fit, "families"));
        tw_put(build->state, "vine", tw_vine_save(vine));
    } else {
        TW_TRY(tw_vine_restore(tw_get(build->saved, "vine"), arena, vine, error));
    }
    build->self->state = vine;
    return tw_vine_dependence(vine, arena, &build->assembly->core.dependence, error);
}

tw_status tw_describe_vine(const tw_built_model *model, size_t trees, const tw_runner *runner,
                           cJSON *document, tw_error *error) {
    const bool imported = tw_get(tw_get(model->specification, "dependence"), "model") != NULL;
    return tw_put_vine_edges(tw_model_vine(model), model->places.names.items, imported, trees, runner,
                             document, error);
}

static tw_status describe(const tw_built_model *model, const tw_runner *runner, cJSON *document,
                          tw_error *error) {
    return tw_describe_vine(model, SIZE_MAX, runner, document, error);
}

const tw_part_type tw_vine_part = {
    .name = "vine", .observes = true, .list_sites = list_sites, .build = build_vine, .describe = describe};

const tw_vine *tw_model_vine(const tw_built_model *model) {
    return tw_part_state(model, &tw_vine_part);
}
