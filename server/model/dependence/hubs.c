/* Dependence `hubs`: each site is tied to the central site of its region; or, nested, each site and region to
 * a latent factor of the region that holds it. */
#include "core/dependence/hubs.h"
#include "core/copula/measures.h"
#include "core/copula/sample.h"
#include "server/model/dependence/pairs.h"
#include "server/model/dependence/unseen.h"
#include "server/model/part.h"
#include "server/model/severity/index.h"

/* The sites, and then, if nested, the regions. */
typedef struct {
    size_t count;
    tw_tree_node *nodes;
} hub_tree;

typedef struct {
    const tw_build *build;
    hub_tree *tree;
    const tw_copula_sample *sample; /* NULL without data */
    tw_pair_options options;
    int rotation;
    bool *to_fit;
    bool one_hub; /* no two sites share a region, so all share the total */
} builder;

static size_t region_of(const builder *b, size_t site) {
    return b->one_hub ? 0 : b->build->model->places.sites[site].region;
}

/* By distance from the others if there are positions, and otherwise by dependence on them. */
static double centrality(const builder *b, size_t site) {
    const tw_places *places = &b->build->model->places;
    double distance = 0;
    double dependence = 0;
    for (size_t other = 0; other < places->names.count; other++) {
        if (region_of(b, other) != region_of(b, site))
            continue;
        distance += pow(tw_distance_km(places->sites[site].position, places->sites[other].position), 2);
        dependence += b->sample ? fmax(fabs(b->sample->tau[site * b->sample->count + other]), 0) : 0;
    }
    return isnan(places->sites[site].position.lat) || isnan(distance) ? dependence : -distance;
}

static tw_status choose_hubs(const builder *b, size_t *hub_of, tw_error *error) {
    tw_places *places = &b->build->model->places;
    double *best = TW_NEW(b->build->inputs->arena, double, places->regions.count);
    TW_CHECK_MEMORY(b->build->inputs->arena, error);
    for (size_t site = 0; site < places->names.count; site++) {
        const size_t region = region_of(b, site);
        const double score = centrality(b, site);
        if (hub_of[region] == 0 || score > best[region]) {
            hub_of[region] = site + 1;
            best[region] = score;
        }
    }
    const cJSON *name = NULL;
    cJSON_ArrayForEach (name, tw_get(b->build->part, "hubs")) {
        size_t site = 0;
        TW_TRY(tw_places_site(places, name->valuestring, &site, error));
        const size_t region = region_of(b, site);
        if (isinf(best[region]))
            return TW_FAIL(error, TW_INVALID, "invalid_field",
                           "'dependence.hubs' names two sites of region '%s'", places->regions.items[region]);
        hub_of[region] = site + 1;
        best[region] = INFINITY;
    }
    return TW_OK;
}

static tw_status link_nodes(const builder *b, bool nested, tw_error *error) {
    const tw_places *places = &b->build->model->places;
    const size_t sites = places->names.count;
    size_t *hub_of = TW_NEW(b->build->inputs->arena, size_t, places->regions.count); /* 1 + a site */
    TW_CHECK_MEMORY(b->build->inputs->arena, error);
    for (size_t site = 0; site < sites; site++)
        if (places->sites[site].region == TW_ABSENT || places->sites[site].straddles)
            return TW_FAIL(error, TW_INVALID, "ambiguous_region",
                           "hubs need one region for each site; give '%s' one in a sites table",
                           places->names.items[site]);
    if (!nested)
        TW_TRY(choose_hubs(b, hub_of, error));
    size_t roots = 0;
    for (size_t node = 0; node < b->tree->count; node++) {
        const size_t region = node < sites ? region_of(b, node) : places->region_parent[node - sites];
        const size_t parent = nested ? sites + region : hub_of[region] - 1;
        b->tree->nodes[node] =
            (tw_tree_node){parent == node ? SIZE_MAX : parent, {.pair = tw_pair_independence()}};
        roots += parent == node;
    }
    if (b->one_hub && sites > 1)
        tw_warn(b->build->inputs->warnings, "one_hub",
                "no two sites share a region, so all are tied to one hub, '%s'",
                places->names.items[hub_of[0] - 1]);
    if (roots > 1)
        tw_warn(b->build->inputs->warnings, "regions_independent",
                "the %zu regions are independent of each other, which understates storms that cross them",
                roots);
    return TW_OK;
}

static const char *node_name(const tw_places *places, size_t node) {
    return node < places->names.count ? places->names.items[node]
                                      : places->regions.items[node - places->names.count];
}

/* `taus` is keyed by site; nested, by the region whose factor the link hangs from. */
static tw_status set_given(const builder *b, bool nested, tw_error *error) {
    const cJSON *part = b->build->part;
    const tw_places *places = &b->build->model->places;
    const tw_names *keys = nested ? &places->regions : &places->names;
    const cJSON *entry = NULL;
    cJSON_ArrayForEach (entry, tw_get(part, "taus"))
        if (tw_names_find(keys, entry->string) == TW_ABSENT)
            return TW_FAIL(error, TW_INVALID, nested ? "unknown_region" : "unknown_site",
                           "'dependence.taus' names '%s'; %s", entry->string,
                           tw_suggest(keys->items, keys->count, entry->string, b->build->inputs->arena));
    for (size_t i = 0; i < b->tree->count; i++) {
        tw_tree_node *node = &b->tree->nodes[i];
        if (node->parent == SIZE_MAX)
            continue;
        const char *key = node_name(places, nested ? node->parent : i);
        const double tau = tw_get(tw_get(part, "taus"), key) ? tw_get_number(tw_get(part, "taus"), key)
                                                             : tw_get_number(part, "tau");
        b->to_fit[i] = isnan(tau);
        if (isnan(tau) && (nested || !b->sample))
            return TW_FAIL(error, TW_INVALID, "missing_field",
                           "there is no tau for '%s': give 'dependence.tau' or 'dependence.taus'%s", key,
                           nested ? "" : ", or data to fit");
        if (tau > 0) {
            node->fit.pair.family = tw_family_named(tw_get_text(part, "family"));
            node->fit.pair.rotation = b->rotation;
            TW_TRY(tw_pair_from_tau(&node->fit.pair, tau, error));
        }
    }
    return TW_OK;
}

static tw_status fit_link(void *context, size_t site, size_t worker, tw_error *error) {
    (void)worker;
    const builder *b = context;
    tw_tree_node *node = &b->tree->nodes[site];
    if (!b->to_fit[site])
        return TW_OK;
    const tw_concordance concordance = {
        .rows = tw_shared_rows(&b->sample->ranks[node->parent], &b->sample->ranks[site]),
        .tau = b->sample->tau[node->parent * b->sample->count + site]};
    return tw_pair_select(&b->sample->margins[node->parent], &b->sample->margins[site], &concordance,
                          &b->options, &node->fit, error);
}

static void warn_of_bounds(const builder *b) {
    const tw_places *places = &b->build->model->places;
    tw_listing bounded = {0};
    for (size_t i = 0; i < b->tree->count; i++)
        if (b->to_fit[i])
            tw_note_bound(&bounded, &b->tree->nodes[i].fit, node_name(places, b->tree->nodes[i].parent),
                          node_name(places, i));
    tw_warn_of_bounds(&bounded, b->build->inputs->warnings);
}

static bool all_alone(const tw_places *places) {
    for (size_t site = 1; site < places->names.count; site++)
        for (size_t other = 0; other < site; other++)
            if (places->sites[site].region == places->sites[other].region)
                return false;
    return true;
}

/* The families that tie high values are turned round for a put. Clayton ties the low ones as it is. */
static int rotation_of(const tw_build *build) {
    const bool high = tw_text_is(build->part, "family", "gumbel") || tw_text_is(build->part, "family", "joe");
    return high && tw_model_is_put(build->model) ? 180 : 0;
}

static tw_status fit_tree(builder *b, bool nested, tw_error *error) {
    const tw_build *build = b->build;
    const tw_inputs *inputs = build->inputs;
    if (nested && (tw_has_table(build->part) || tw_get(build->part, "hubs")))
        return TW_FAIL(error, TW_INVALID, "conflicting_fields",
                       "the nested form has latent factors in place of hubs, and takes given taus: leave out "
                       "'hubs' and the table");
    tw_copula_sample sample;
    if (build->observations && !nested && (!tw_get(build->part, "tau") || tw_has_table(build->part))) {
        TW_TRY(tw_sample_to_fit(build, &sample, error));
        b->sample = &sample;
    }
    b->rotation = rotation_of(build);
    b->options = (tw_pair_options){.independence_level = 1};
    for (size_t i = 0; i < TW_FAMILY_COUNT; i++)
        b->options.rotations[i] = tw_text_is(build->part, "family", tw_family_at(i)->name)
                                  << b->rotation / 90;
    b->one_hub = !nested && all_alone(&build->model->places);
    TW_TRY(link_nodes(b, nested, error));
    TW_TRY(set_given(b, nested, error));
    TW_TRY(tw_parallel(inputs->runner, b->tree->count, fit_link, b, error));
    warn_of_bounds(b);
    double loglik = b->sample ? 0 : NAN;
    size_t parameters = 0;
    cJSON *saving = tw_put_array(build->state, "nodes");
    for (const tw_tree_node *node = b->tree->nodes; node < b->tree->nodes + b->tree->count; node++) {
        cJSON *saved = tw_pair_fit_save(&node->fit);
        tw_put_number(tw_put(saving, NULL, saved), "parent",
                      node->parent == SIZE_MAX ? NAN : (double)node->parent);
        loglik += node->fit.loglik;
        parameters += node->fit.pair.family->parameter_count;
    }
    tw_put_likelihood(build->fit, loglik, parameters, b->sample ? sample.rows : 0);
    b->sample = NULL;
    return TW_OK;
}

static tw_status build_hubs(const tw_build *build, tw_error *error) {
    tw_arena *arena = build->inputs->arena;
    const tw_places *places = &build->model->places;
    const bool nested = tw_get_flag(build->part, "nested");
    const size_t count = places->names.count + (nested ? places->regions.count : 0);
    const hub_tree made = {count, TW_NEW(arena, tw_tree_node, count)};
    builder b = {.build = build, .tree = TW_COPY(arena, &made, 1), .to_fit = TW_NEW(arena, bool, count)};
    TW_CHECK_MEMORY(arena, error);
    if (!build->saved)
        TW_TRY(fit_tree(&b, nested, error));
    const cJSON *saved = tw_first(tw_get(build->saved, "nodes"));
    for (size_t i = 0; build->saved && i < count; i++, saved = saved->next) {
        TW_TRY(tw_pair_fit_restore(saved, &made.nodes[i].fit, error));
        made.nodes[i].parent =
            isnan(tw_get_number(saved, "parent")) ? SIZE_MAX : (size_t)tw_get_number(saved, "parent");
    }
    build->self->state = b.tree;
    return tw_tree_dependence(made.nodes, count, places->names.count, arena,
                              &build->assembly->core.dependence, error);
}

static tw_status describe(const tw_built_model *model, const tw_runner *runner, cJSON *document,
                          tw_error *error) {
    (void)runner;
    (void)error;
    const hub_tree *tree = model->parts[TW_DEPENDENCE].state;
    cJSON *spokes = tw_put_array(document, "spokes");
    for (size_t i = 0; i < tree->count; i++) {
        const tw_tree_node *node = &tree->nodes[i];
        if (node->parent == SIZE_MAX)
            continue;
        cJSON *spoke = tw_put_object(spokes, NULL);
        tw_put_text(spoke, "hub", node_name(&model->places, node->parent));
        tw_put_text(spoke, "member", node_name(&model->places, i));
        tw_put_pair(spoke, &node->fit.pair);
        tw_put_number(spoke, "data_tau", node->fit.rows > 0 ? node->fit.data_tau : NAN);
    }
    return TW_OK;
}

const tw_part_type tw_hubs_part = {
    .name = "hubs", .observes = true, .build = build_hubs, .describe = describe};
