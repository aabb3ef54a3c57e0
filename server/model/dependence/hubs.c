/* Dependence `hubs`: each site is tied to the central site of its region; or, nested, each site and region to
 * a latent factor of the region that holds it. */
#include "core/dependence/hubs.h"
#include "core/copula/measures.h"
#include "core/dependence/hubs_fit.h"
#include "server/model/dependence/pairs.h"
#include "server/model/dependence/unseen.h"
#include "server/model/part.h"
#include "server/model/severity/index.h"

/* The sites, and then, if nested, the regions' factors. */
typedef struct {
    size_t count;
    tw_tree_node *nodes;
    size_t *regions; /* for each factor; a fit leaves some regions without one */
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

static const char *node_name(const tw_places *places, const hub_tree *tree, size_t node) {
    return node < places->names.count ? places->names.items[node]
                                      : places->regions.items[tree->regions[node - places->names.count]];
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
        const char *key = node_name(places, b->tree, nested ? node->parent : i);
        const double tau = tw_get(tw_get(part, "taus"), key) ? tw_get_number(tw_get(part, "taus"), key)
                                                             : tw_get_number(part, "tau");
        b->to_fit[i] = isnan(tau);
        if (isnan(tau) && !b->build->observations)
            return TW_FAIL(
                error, TW_INVALID, "missing_field",
                "there is no tau for '%s': give 'dependence.tau' or 'dependence.taus', or data to fit", key);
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

static void put_sum_of_links(const builder *b) {
    double loglik = b->sample ? 0 : NAN;
    size_t parameters = 0;
    for (const tw_tree_node *node = b->tree->nodes; node < b->tree->nodes + b->tree->count; node++) {
        loglik += node->fit.loglik;
        parameters += node->fit.pair.family->parameter_count;
    }
    tw_put_likelihood(b->build->fit, loglik, parameters, b->sample ? b->sample->rows : 0);
}

static tw_status fit_spokes(builder *b, tw_error *error) {
    const char *const *names = b->build->model->places.names.items;
    TW_TRY(tw_parallel(b->build->inputs->runner, b->tree->count, fit_link, b, error));
    tw_listing bounded = {0};
    for (size_t i = 0; i < b->tree->count; i++)
        if (b->to_fit[i])
            tw_note_bound(&bounded, &b->tree->nodes[i].fit, names[b->tree->nodes[i].parent], names[i]);
    tw_warn_of_bounds(&bounded, b->build->inputs->warnings);
    put_sum_of_links(b);
    return TW_OK;
}

typedef struct {
    size_t with_data, last; /* its members that have data, and the last of them */
    bool has_given;         /* a link hangs from it whose tau is given */
    size_t place;           /* in the pruned tree; SIZE_MAX if it is not in it */
} factor_members;

/* Counts a node among its parent's members. One without data is cut loose, unless its link is given. */
static void enrol(const builder *b, size_t node, bool has_data, factor_members *members) {
    size_t *parent = &b->tree->nodes[node].parent;
    if (*parent == SIZE_MAX)
        return;
    members[*parent].has_given |= !b->to_fit[node];
    members[*parent].with_data += has_data;
    members[*parent].last = has_data ? node : members[*parent].last;
    if (!has_data && b->to_fit[node])
        *parent = SIZE_MAX;
}

/* Data cannot tell a factor from its only member, so that member takes the factor's place. */
static tw_status prune(const builder *b, tw_error *error) {
    hub_tree *tree = b->tree;
    const size_t sites = b->sample->count;
    factor_members *members = TW_NEW(b->build->inputs->arena, factor_members, tree->count);
    TW_CHECK_MEMORY(b->build->inputs->arena, error);
    for (size_t site = 0; site < sites; site++)
        enrol(b, site, b->sample->ranks[site].present >= TW_LEAST_ROWS, members);
    for (size_t i = tree->count; i-- > sites;) {
        factor_members *own = &members[i];
        own->place = own->has_given || own->with_data > 1 ? 0 : SIZE_MAX;
        if (own->place != SIZE_MAX) {
            enrol(b, i, own->with_data > 0, members);
        } else if (own->with_data == 1) {
            tree->nodes[own->last] = tree->nodes[i];
            b->to_fit[own->last] = b->to_fit[i];
            enrol(b, own->last, true, members);
        }
    }
    size_t kept = sites;
    for (size_t i = sites; i < tree->count; i++) {
        if (members[i].place == SIZE_MAX)
            continue;
        tree->nodes[kept] = tree->nodes[i];
        tree->regions[kept - sites] = i - sites;
        b->to_fit[kept] = b->to_fit[i];
        members[i].place = kept++;
    }
    tree->count = kept;
    for (tw_tree_node *node = tree->nodes; node < tree->nodes + kept; node++)
        node->parent = node->parent == SIZE_MAX ? SIZE_MAX : members[node->parent].place;
    return TW_OK;
}

static void warn_of_factors(const builder *b, const tw_latent_tree *fit) {
    const tw_places *places = &b->build->model->places;
    tw_warnings *warnings = b->build->inputs->warnings;
    tw_listing bounded = {0};
    tw_listing unseen = {0};
    for (size_t i = 0; i < fit->count; i++) {
        const tw_tree_node *node = &fit->nodes[i];
        const char *name = node_name(places, b->tree, i);
        /* A region may well be one with the region above it. */
        if (fit->at_bound[i] && (i < places->names.count || tw_pair_tau(&node->fit.pair) < 0.5))
            tw_listing_add(&bounded, "%s and %s (%s with tau %.2f)", node_name(places, b->tree, node->parent),
                           name, node->fit.pair.family->name, tw_pair_tau(&node->fit.pair));
        if (b->to_fit[i] && node->fit.rows < TW_LEAST_ROWS)
            tw_listing_add(&unseen, "%s", name);
    }
    tw_warn_of_bounds(&bounded, warnings);
    tw_warn_listing_always(warnings, "link_not_fitted",
                           "these sites or regions share under ten rows with the rest, or do not vary, and "
                           "are taken as independent of it",
                           &unseen);
    if (!fit->converged)
        tw_warn_always(warnings, "no_convergence", "the likelihood was still rising when the search ended");
}

static tw_status fit_factors(const builder *b, tw_error *error) {
    const tw_build *build = b->build;
    TW_TRY(prune(b, error));
    tw_latent_tree fit = {.nodes = b->tree->nodes,
                          .count = b->tree->count,
                          .to_fit = b->to_fit,
                          .link = {tw_family_named(tw_get_text(build->part, "family")), b->rotation}};
    TW_TRY(tw_fit_latent_tree(&fit, b->sample, build->inputs->runner, build->inputs->arena, error));
    warn_of_factors(b, &fit);
    tw_put_likelihood(build->fit, fit.loglik, fit.parameters, b->sample->rows);
    return TW_OK;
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

static tw_status needs_sample(const builder *b, bool nested, bool *needed, tw_error *error) {
    const cJSON *part = b->build->part;
    *needed = !nested && b->build->observations && (!tw_get(part, "tau") || tw_has_table(part));
    for (size_t i = 0; nested && i < b->tree->count; i++)
        *needed |= b->to_fit[i];
    if (nested && tw_get(part, "hubs"))
        return TW_FAIL(error, TW_INVALID, "conflicting_fields",
                       "the nested form has latent factors in place of hubs: leave out 'hubs'");
    if (nested && !*needed && tw_has_table(part))
        return TW_FAIL(error, TW_INVALID, "conflicting_fields",
                       "every link of the nested form has a given tau, so nothing is fitted: leave out the "
                       "table, or 'tau' and some of 'taus'");
    return TW_OK;
}

static void save_tree(const builder *b, bool pruned) {
    const size_t sites = b->build->model->places.names.count;
    cJSON *saving = tw_put_array(b->build->state, "nodes");
    for (size_t i = 0; i < b->tree->count; i++) {
        const tw_tree_node *node = &b->tree->nodes[i];
        cJSON *saved = tw_put(saving, NULL, tw_pair_fit_save(&node->fit));
        tw_put_number(saved, "parent", node->parent == SIZE_MAX ? NAN : (double)node->parent);
        if (pruned && i >= sites)
            tw_put_count(saved, "region", b->tree->regions[i - sites]);
    }
}

static tw_status restore_tree(const tw_build *build, hub_tree *tree, tw_error *error) {
    const size_t room = tree->count;
    tree->count = 0;
    for (const cJSON *saved = tw_first(tw_get(build->saved, "nodes")); saved && tree->count < room;
         saved = saved->next, tree->count++) {
        tw_tree_node *node = &tree->nodes[tree->count];
        TW_TRY(tw_pair_fit_restore(saved, &node->fit, error));
        node->parent =
            isnan(tw_get_number(saved, "parent")) ? SIZE_MAX : (size_t)tw_get_number(saved, "parent");
        if (tw_get(saved, "region"))
            tree->regions[tree->count - build->model->places.names.count] =
                (size_t)tw_get_number(saved, "region");
    }
    return TW_OK;
}

static tw_status lay_links(const builder *b, bool nested, tw_error *error) {
    TW_TRY(link_nodes(b, nested, error));
    return set_given(b, nested, error);
}

/* Hubs may be chosen by the data, whereas the nested form's links say whether it needs any. */
static tw_status fit_tree(builder b, bool nested, tw_error *error) {
    const tw_build *build = b.build;
    b.rotation = rotation_of(build);
    b.options = (tw_pair_options){.independence_level = 1};
    for (size_t i = 0; i < TW_FAMILY_COUNT; i++)
        b.options.rotations[i] = tw_text_is(build->part, "family", tw_family_at(i)->name) << b.rotation / 90;
    b.one_hub = !nested && all_alone(&build->model->places);
    if (nested)
        TW_TRY(lay_links(&b, nested, error));
    tw_copula_sample sample;
    bool fitted = false;
    TW_TRY(needs_sample(&b, nested, &fitted, error));
    if (fitted)
        TW_TRY(tw_sample_to_fit(build, &sample, error));
    b.sample = fitted ? &sample : NULL;
    if (!nested)
        TW_TRY(lay_links(&b, nested, error));
    TW_TRY(nested && fitted ? fit_factors(&b, error) : fit_spokes(&b, error));
    save_tree(&b, nested && fitted);
    return TW_OK;
}

static tw_status build_hubs(const tw_build *build, tw_error *error) {
    tw_arena *arena = build->inputs->arena;
    const tw_places *places = &build->model->places;
    const bool nested = tw_get_flag(build->part, "nested");
    const size_t count = places->names.count + (nested ? places->regions.count : 0);
    const hub_tree made = {count, TW_NEW(arena, tw_tree_node, count),
                           TW_NEW(arena, size_t, places->regions.count)};
    const builder b = {
        .build = build, .tree = TW_COPY(arena, &made, 1), .to_fit = TW_NEW(arena, bool, count)};
    TW_CHECK_MEMORY(arena, error);
    for (size_t region = 0; region < places->regions.count; region++)
        made.regions[region] = region;
    TW_TRY(build->saved ? restore_tree(build, b.tree, error) : fit_tree(b, nested, error));
    build->self->state = b.tree;
    return tw_tree_dependence(made.nodes, b.tree->count, places->names.count, arena,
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
        tw_put_text(spoke, "hub", node_name(&model->places, tree, node->parent));
        tw_put_text(spoke, "member", node_name(&model->places, tree, i));
        tw_put_pair(spoke, &node->fit.pair);
        tw_put_number(spoke, "data_tau", node->fit.rows > 0 ? node->fit.data_tau : NAN);
    }
    return TW_OK;
}

const tw_part_type tw_hubs_part = {
    .name = "hubs", .observes = true, .build = build_hubs, .describe = describe};
