#include "server/risk/request/groups.h"

#include <string.h>

#include "server/model/dependence/given_clusters.h"

typedef struct {
    const tw_built_model *model;
    const char *by;
    tw_names *names;
    size_t *parents;
    size_t *unit_group;
} builder;

static tw_status add_group(const builder *b, const char *name, size_t parent, tw_error *error) {
    const size_t count = b->names->count;
    TW_CHECK_MEMORY(tw_json_arena(), error);
    const size_t group = tw_names_add(b->names, name, tw_json_arena());
    TW_CHECK_MEMORY(tw_json_arena(), error);
    if (group != count)
        return TW_FAIL(error, TW_INVALID, "reserved_name",
                       "by=%s would give two results the name '%s'; rename that site or region", b->by, name);
    b->parents[group] = parent;
    return TW_OK;
}

/* Each site with all its losses, in whatever regions they lie. The `clusters` are the groups from 1 on. */
static tw_status add_sites(const builder *b, const size_t *clusters, tw_error *error) {
    const tw_names *sites = &b->model->places.names;
    const tw_event_source *source = b->model->core.source;
    const size_t first = b->names->count;
    for (size_t site = 0; site < sites->count; site++)
        TW_TRY(add_group(b, sites->items[site], clusters ? 1 + clusters[site] : 0, error));
    for (size_t unit = 0; unit < source->unit_count; unit++)
        b->unit_group[unit] = first + source->units[unit].site;
    return TW_OK;
}

/* These are the clusters of the stored fit, so a refit to a resample is asked about the same ones. */
static tw_status add_clusters(const builder *b, size_t **labels, tw_error *error) {
    const cJSON *clusters = tw_get(tw_get(tw_get(b->model->description, "fit"), "dependence"), "clusters");
    if (b->model->member_count > 0)
        return TW_FAIL(error, TW_INVALID, "no_clusters",
                       "a portfolio has no clusters of sites; ask a member's own model for by=cluster");
    if (!tw_first(clusters))
        return TW_FAIL(
            error, TW_INVALID, "no_clusters",
            "by=cluster needs a model whose dependence is a \"vine\" that was fitted with 'clusters'");
    cJSON *lists = cJSON_CreateArray();
    for (const cJSON *cluster = tw_first(clusters); cluster; cluster = cluster->next) {
        tw_put_copy(lists, NULL, tw_get(cluster, "sites"));
        TW_TRY(add_group(b, tw_arena_format(tw_json_arena(), "cluster %zu", b->names->count), 0, error));
    }
    return tw_listed_clusters(lists, "fit.dependence.clusters", &b->model->places.names, tw_json_arena(),
                              labels, error);
}

/* A portfolio puts the member's name before both its regions and its sites, and once is enough. */
static const char *without_members(const tw_built_model *model, const char *region, const char *site) {
    const char *rest = site;
    for (size_t i = 0; model->member_count > 0 && site[i] && (site[i] == region[i] || !region[i]); i++) {
        rest = site[i] == '/' ? site + i + 1 : rest;
        if (!region[i])
            break;
    }
    return rest;
}

/* The regions, and in each what every site costs it. A site that is its own region needs no second name. */
static tw_status add_sites_in_regions(const builder *b, tw_error *error) {
    const tw_places *places = &b->model->places;
    const tw_event_source *source = b->model->core.source;
    size_t *members = TW_NEW(tw_json_arena(), size_t, places->regions.count);
    TW_CHECK_MEMORY(tw_json_arena(), error);
    for (size_t region = 1; region < places->regions.count; region++) {
        TW_TRY(add_group(b, places->regions.items[region], places->region_parent[region], error));
        members[places->region_parent[region]]++;
    }
    for (size_t unit = 0; unit < source->unit_count; unit++)
        members[source->units[unit].region]++;
    for (size_t unit = 0; unit < source->unit_count; unit++) {
        const size_t region = source->units[unit].region;
        const char *outer = places->regions.items[region];
        const char *site = places->names.items[source->units[unit].site];
        const bool alone = members[region] == 1 && strcmp(outer, site) == 0;
        b->unit_group[unit] = alone ? region : b->names->count;
        if (!alone)
            TW_TRY(add_group(
                b, tw_arena_format(tw_json_arena(), "%s/%s", outer, without_members(b->model, outer, site)),
                region, error));
    }
    return TW_OK;
}

static tw_status take_regions(const tw_built_model *model, tw_groups *groups, tw_error *error) {
    const tw_event_source *source = model->core.source;
    size_t *unit_region = TW_NEW(tw_json_arena(), size_t, source->unit_count);
    TW_CHECK_MEMORY(tw_json_arena(), error);
    for (size_t unit = 0; unit < source->unit_count; unit++)
        unit_region[unit] = source->units[unit].region;
    *groups = (tw_groups){.names = model->places.regions,
                          .usual = model->places.regions.count,
                          .tree = {model->core.region_count, model->core.region_parent, unit_region}};
    return TW_OK;
}

tw_status tw_read_groups(const tw_built_model *model, const cJSON *request, tw_groups *groups,
                         tw_error *error) {
    const tw_places *places = &model->places;
    const char *by = tw_get_text(request, "by");
    if (!by || strcmp(by, "region") == 0)
        return take_regions(model, groups, error);
    *groups = (tw_groups){0};
    const size_t units = model->core.source->unit_count;
    const builder b = {
        model, by, &groups->names,
        TW_NEW(tw_json_arena(), size_t, places->regions.count + 2 * places->names.count + units),
        TW_NEW(tw_json_arena(), size_t, units)};
    size_t *clusters = NULL;
    TW_TRY(add_group(&b, "total", 0, error));
    if (strcmp(by, "cluster") == 0)
        TW_TRY(add_clusters(&b, &clusters, error));
    TW_TRY(strcmp(by, "site_in_region") == 0 ? add_sites_in_regions(&b, error)
                                             : add_sites(&b, clusters, error));
    groups->usual = groups->names.count - (clusters ? places->names.count : 0);
    groups->tree = (tw_grouping){groups->names.count, b.parents, b.unit_group};
    return TW_OK;
}
