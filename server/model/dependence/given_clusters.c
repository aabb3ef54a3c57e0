#include "server/model/dependence/given_clusters.h"

tw_status tw_listed_clusters(const cJSON *lists, const char *field, const tw_names *sites, tw_arena *arena,
                             size_t **labels, tw_error *error) {
    size_t *label = *labels = TW_NEW(arena, size_t, sites->count);
    TW_CHECK_MEMORY(arena, error);
    for (size_t site = 0; site < sites->count; site++)
        label[site] = TW_ABSENT;
    size_t cluster = 0;
    for (const cJSON *list = tw_first(lists); list; list = list->next, cluster++) {
        for (const cJSON *name = tw_first(list); name; name = name->next) {
            const size_t site = tw_names_find_any_case(sites, name->valuestring);
            if (site == TW_ABSENT)
                return TW_FAIL(error, TW_INVALID, "unknown_site", "'%s' names '%s', which is not a site; %s",
                               field, name->valuestring,
                               tw_suggest(sites->items, sites->count, name->valuestring, arena));
            if (label[site] != TW_ABSENT)
                return TW_FAIL(error, TW_INVALID, "invalid_field",
                               "'%s' has '%s' in cluster %zu, and again in cluster %zu", field,
                               sites->items[site], label[site] + 1, cluster + 1);
            label[site] = cluster;
        }
    }
    tw_listing missing = {0};
    for (size_t site = 0; site < sites->count; site++)
        if (label[site] == TW_ABSENT)
            tw_listing_add(&missing, "'%s'", sites->items[site]);
    if (missing.count > 0)
        return TW_FAIL(error, TW_INVALID, "invalid_field",
                       "'%s' must put every site in a cluster, and lacks %s", field,
                       tw_listing_text(&missing));
    return TW_OK;
}

tw_status tw_region_clusters(const tw_places *places, tw_arena *arena, size_t **labels, size_t *count,
                             tw_error *error) {
    size_t *cluster_of = TW_NEW(arena, size_t, places->regions.count); /* 1 + the cluster, once it has one */
    *labels = TW_NEW(arena, size_t, places->names.count);
    TW_CHECK_MEMORY(arena, error);
    *count = 0;
    for (size_t i = 0; i < places->names.count; i++) {
        const tw_site *site = &places->sites[i];
        if (site->region == TW_ABSENT || site->straddles)
            return TW_FAIL(error, TW_INVALID, "ambiguous_region",
                           "clusters by region need one region for each site; give '%s' one in a sites table",
                           places->names.items[i]);
        if (cluster_of[site->region] == 0)
            cluster_of[site->region] = ++*count;
        (*labels)[i] = cluster_of[site->region] - 1;
    }
    if (*count > 1 && *count == places->names.count)
        return TW_FAIL(error, TW_INVALID, "ambiguous_region",
                       "clusters by region would hold one site each, since no two sites share a region; give "
                       "them regions in a sites table");
    return TW_OK;
}
