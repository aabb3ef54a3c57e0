#include "server/records/places.h"

#include <math.h>
#include <string.h>

#include "core/numeric/disjoint_sets.h"
#include "server/formats/values.h"

tw_status tw_places_add_region(tw_places *places, const char *name, size_t parent, size_t *region,
                               tw_error *error) {
    const size_t count = places->regions.count;
    *region = tw_names_add(&places->regions, name, places->arena);
    if (*region == count)
        places->region_parent = tw_arena_grow(places->arena, places->region_parent, count, sizeof(size_t));
    TW_CHECK_MEMORY(places->arena, error);
    if (*region == count)
        places->region_parent[count] = parent;
    if (places->regions.count > TW_MOST_REGIONS)
        return TW_FAIL(error, TW_INVALID, "too_many_regions", "the model has more than %d regions",
                       TW_MOST_REGIONS);
    return TW_OK;
}

tw_status tw_places_start(tw_places *places, tw_arena *arena, tw_error *error) {
    size_t total = 0;
    *places = (tw_places){.arena = arena};
    return tw_places_add_region(places, "total", 0, &total, error);
}

/* AT/Tyrol lies in AT, and AT in the total. */
static tw_status region_in_cell(tw_places *places, const tw_source *source, size_t row, size_t column,
                                size_t *region, tw_error *error) {
    const char *path = NULL;
    TW_TRY(tw_source_name(source, row, column, &path, error));
    *region = tw_names_find(&places->regions, path);
    if (*region != TW_ABSENT)
        return TW_OK;
    *region = 0;
    for (const char *piece = path;; piece++) {
        const size_t length = strcspn(piece, "/");
        const char *name = tw_trimmed(piece, length, places->arena);
        TW_CHECK_MEMORY(places->arena, error);
        if (*name == '\0')
            return TW_BAD_CELL(source, row, column, "invalid_cell",
                               "a region needs a name on both sides of each '/'", error);
        if (*region != 0)
            name = tw_arena_format(places->arena, "%s/%s", places->regions.items[*region], name);
        TW_TRY(tw_places_add_region(places, name, *region, region, error));
        piece += length;
        if (*piece == '\0')
            return TW_OK;
    }
}

tw_status tw_places_site(tw_places *places, const char *name, size_t *site, tw_error *error) {
    const size_t count = places->names.count;
    *site = places->closed_by ? tw_names_find_any_case(&places->names, name)
                              : tw_names_find(&places->names, name);
    if (*site != TW_ABSENT)
        return TW_OK;
    if (places->closed_by)
        return TW_FAIL(error, TW_INVALID, "unknown_site", "site '%s' is not in %s; %s", name,
                       places->closed_by, tw_suggest(places->names.items, count, name, tw_json_arena()));
    if (strcasecmp(name, "total") == 0)
        return TW_FAIL(
            error, TW_INVALID, "reserved_name",
            "no site may be named '%s', which is the sum of all; remove it if it is a sum, or else rename it",
            name);
    if (count == TW_MOST_SITES)
        return TW_FAIL(error, TW_INVALID, "too_many_sites", "the model has more than %d sites",
                       TW_MOST_SITES);
    *site = tw_names_add(&places->names, tw_arena_format(places->arena, "%s", name), places->arena);
    places->sites = tw_arena_grow(places->arena, places->sites, count, sizeof *places->sites);
    TW_CHECK_MEMORY(places->arena, error);
    places->sites[count] =
        (tw_site){.region = TW_ABSENT, .position = {NAN, NAN}, .exposure = NAN, .downstream = TW_ABSENT};
    return TW_OK;
}

tw_status tw_places_site_in(tw_places *places, const tw_source *source, size_t row, size_t column,
                            size_t *site, tw_error *error) {
    const char *name = NULL;
    TW_TRY(tw_source_name(source, row, column, &name, error));
    const tw_status status = tw_places_site(places, name, site, error);
    if (status != TW_OK)
        tw_error_context(error, "%s, row %zu, column '%s'", source->label, tw_source_row(source, row),
                         source->table.names[column]);
    return status;
}

tw_status tw_places_own_region(tw_places *places, size_t site, size_t *region, tw_error *error) {
    tw_site *place = &places->sites[site];
    if (place->region == TW_ABSENT)
        TW_TRY(tw_places_add_region(places, places->names.items[site], 0, &place->region, error));
    *region = place->region;
    return TW_OK;
}

tw_status tw_places_region_in(tw_places *places, const tw_source *source, size_t row, size_t column,
                              size_t site, size_t *region, tw_error *error) {
    tw_site *place = &places->sites[site];
    if (column == TW_ABSENT || (places->has_regions && *tw_cell_text(&source->table, row, column) == '\0'))
        return tw_places_own_region(places, site, region, error);
    TW_TRY(region_in_cell(places, source, row, column, region, error));
    if (place->region == TW_ABSENT)
        place->region = *region;
    place->straddles |= !places->has_regions && place->region != *region;
    return TW_OK;
}

static tw_status copy_region(tw_places *places, const tw_places *from, size_t region, size_t *copy,
                             tw_error *error) {
    size_t parent = 0;
    *copy = region;
    if (region == 0 || region == TW_ABSENT)
        return TW_OK;
    TW_TRY(copy_region(places, from, from->region_parent[region], &parent, error));
    return tw_places_add_region(places, from->regions.items[region], parent, copy, error);
}

/* Leaves out the listed sites that are not among the names, and the regions that only they are in. A river
 * still flows past a site that goes. */
static tw_status keep_only(tw_places *places, const tw_names *kept, tw_error *error) {
    const tw_places all = *places;
    tw_listing gone = {0};
    places->names = places->regions = (tw_names){0};
    places->sites = NULL;
    places->region_parent = NULL;
    places->closed_by = NULL;
    TW_TRY(tw_places_add_region(places, "total", 0, &(size_t){0}, error));
    for (size_t i = 0, site = 0; i < all.names.count; i++) {
        if (tw_names_find(kept, all.names.items[i]) == TW_ABSENT) {
            tw_listing_add(&gone, "'%s'", all.names.items[i]);
            continue;
        }
        TW_TRY(tw_places_site(places, all.names.items[i], &site, error));
        places->sites[site] = all.sites[i];
        TW_TRY(copy_region(places, &all, all.sites[i].region, &places->sites[site].region, error));
    }
    for (size_t site = 0; site < places->names.count; site++) {
        size_t *next = &places->sites[site].downstream;
        while (*next != TW_ABSENT && tw_names_find(kept, all.names.items[*next]) == TW_ABSENT)
            *next = all.sites[*next].downstream;
        *next = *next == TW_ABSENT ? TW_ABSENT : tw_names_find(&places->names, all.names.items[*next]);
    }
    tw_warn_always(all.warnings, "sites_without_data",
                   "these sites of the sites table have no observations, and were left out of the model: %s",
                   tw_listing_text(&gone));
    return TW_OK;
}

/* Once a table has given the sites their series, a later one cannot take any away. */
static tw_status narrow(tw_places *places, const char *const *names, size_t count, const char *closed_by,
                        tw_error *error) {
    tw_names kept = {0};
    for (size_t i = 0; i < count; i++)
        tw_names_add(&kept, names[i], places->arena);
    TW_CHECK_MEMORY(places->arena, error);
    if (places->may_narrow) {
        TW_TRY(keep_only(places, &kept, error));
        places->closed_by = closed_by;
        return TW_OK;
    }
    size_t site = 0;
    while (tw_names_find(&kept, places->names.items[site]) != TW_ABSENT)
        site++;
    return TW_FAIL(error, TW_INVALID, "unknown_site",
                   "the severity's table has no observations of site '%s', which the dependence has; %s",
                   places->names.items[site],
                   tw_suggest(names, count, places->names.items[site], places->arena));
}

tw_status tw_places_add_all(tw_places *places, const char *const *names, size_t count, const char *closed_by,
                            tw_error *error) {
    if (places->closed_by && count < places->names.count)
        TW_TRY(narrow(places, names, count, closed_by, error));
    places->may_narrow = false;
    for (size_t i = 0; i < count; i++) {
        size_t site = 0;
        TW_TRY(tw_places_site(places, names[i], &site, error));
    }
    places->closed_by = places->closed_by ? places->closed_by : closed_by;
    return TW_OK;
}

tw_status tw_places_restore(tw_places *places, const cJSON *saved, tw_error *error) {
    tw_names names = {0};
    for (const cJSON *name = tw_first(saved); name; name = name->next)
        tw_names_add(&names, name->valuestring, places->arena);
    TW_CHECK_MEMORY(places->arena, error);
    return names.count > 0 ? tw_places_add_all(places, names.items, names.count, "the model", error) : TW_OK;
}

tw_status tw_places_from_rows(tw_places *places, tw_source *source, size_t site_column, size_t *row_site,
                              tw_error *error) {
    const size_t region_column = places->has_regions ? TW_ABSENT : tw_source_find(source, "region");
    const size_t position_columns[] = {tw_source_find(source, "lat"), tw_source_find(source, "lon")};
    double *positions =
        TW_NEW(places->arena, double, places->names.count + source->table.rows); /* how many each has taken */
    TW_CHECK_MEMORY(places->arena, error);
    for (size_t row = 0; row < source->table.rows; row++) {
        size_t region = 0;
        tw_position at;
        TW_TRY(tw_places_site_in(places, source, row, site_column, &row_site[row], error));
        TW_TRY(tw_places_region_in(places, source, row, region_column, row_site[row], &region, error));
        TW_TRY(tw_source_number(source, row, position_columns[0], &tw_latitude_rule, &at.lat, error));
        TW_TRY(tw_source_number(source, row, position_columns[1], &tw_longitude_rule, &at.lon, error));
        tw_site *site = &places->sites[row_site[row]];
        if (site->straddles)
            return TW_BAD_CELL(source, row, region_column, "ambiguous_region",
                               "an earlier row puts the same site in another region", error);
        if (isnan(at.lat + at.lon) || (positions[row_site[row]] == 0 && !isnan(site->position.lat)))
            continue;
        const double count = ++positions[row_site[row]];
        const tw_position mean = count > 1 ? site->position : at;
        site->position =
            (tw_position){mean.lat + (at.lat - mean.lat) / count, mean.lon + (at.lon - mean.lon) / count};
    }
    return TW_OK;
}

tw_status tw_places_find_site(const tw_places *places, const char *name, size_t *site, tw_error *error) {
    *site = tw_names_find_any_case(&places->names, name);
    if (*site == TW_ABSENT)
        return TW_FAIL(error, TW_INVALID, "unknown_site", "the model has no site '%s'; %s", name,
                       tw_suggest(places->names.items, places->names.count, name, tw_json_arena()));
    return TW_OK;
}

tw_status tw_places_find_region(const tw_places *places, const char *name, size_t *region, tw_error *error) {
    *region = tw_names_find_any_case(&places->regions, name);
    if (*region == TW_ABSENT)
        return TW_FAIL(error, TW_INVALID, "unknown_region", "the model has no region '%s'; %s", name,
                       tw_suggest(places->regions.items, places->regions.count, name, tw_json_arena()));
    return TW_OK;
}

bool tw_places_within(const tw_places *places, size_t site, size_t region) {
    size_t own = places->sites[site].region == TW_ABSENT ? 0 : places->sites[site].region;
    while (own > region)
        own = places->region_parent[own];
    return own == region;
}

static tw_status read_links(tw_places *places, const tw_source *source, size_t column, tw_error *error) {
    size_t *rivers = TW_NEW(places->arena, size_t, source->table.rows);
    TW_CHECK_MEMORY(places->arena, error);
    tw_sets_reset(rivers, source->table.rows);
    for (size_t row = 0; row < source->table.rows; row++) {
        const char *cell = tw_cell_text(&source->table, row, column);
        if (tw_is_missing(cell) && tw_names_find(&places->names, cell) == TW_ABSENT)
            continue;
        TW_TRY(tw_places_site_in(places, source, row, column, &places->sites[row].downstream, error));
        if (!tw_sets_join(rivers, row, places->sites[row].downstream))
            return TW_BAD_CELL(source, row, column, "invalid_cell", "that makes the river flow in a circle",
                               error);
    }
    return TW_OK;
}

tw_status tw_places_read(tw_places *places, const tw_inputs *inputs, const cJSON *part, tw_error *error) {
    static const char *const roles[] = {"site", "region", "lat", "lon", "exposure", "downstream", NULL};
    tw_source source;
    size_t site_column = 0;
    TW_TRY(tw_source_open(inputs, part, "sites", roles, &source, error));
    TW_TRY(tw_source_require(&source, "site", &site_column, error));
    const size_t region = tw_source_find(&source, "region");
    const size_t exposure = tw_source_find(&source, "exposure");
    const size_t downstream = tw_source_find(&source, "downstream");
    for (size_t row = 0; row < source.table.rows; row++) {
        size_t index = 0;
        TW_TRY(tw_places_site_in(places, &source, row, site_column, &index, error));
        if (index != row)
            return TW_BAD_CELL(
                &source, row, site_column, "duplicate_row",
                tw_arena_format(places->arena, "row %zu has that site too", tw_source_row(&source, index)),
                error);
        tw_site *site = &places->sites[index];
        if (region != TW_ABSENT)
            TW_TRY(region_in_cell(places, &source, row, region, &site->region, error));
        TW_TRY(tw_source_number(&source, row, tw_source_find(&source, "lat"), &tw_latitude_rule,
                                &site->position.lat, error));
        TW_TRY(tw_source_number(&source, row, tw_source_find(&source, "lon"), &tw_longitude_rule,
                                &site->position.lon, error));
        TW_TRY(tw_source_number(&source, row, exposure, &tw_amount_rule, &site->exposure, error));
    }
    places->closed_by = "the sites table";
    places->may_narrow = true;
    places->warnings = inputs->warnings;
    places->has_regions = region != TW_ABSENT;
    places->has_exposure = exposure != TW_ABSENT;
    places->has_downstream = downstream != TW_ABSENT;
    tw_source_warn_unused(&source, inputs->warnings);
    return places->has_downstream ? read_links(places, &source, downstream, error) : TW_OK;
}

void tw_places_describe(const tw_places *places, cJSON *description) {
    tw_put_texts(description, "regions", places->regions.items, places->regions.count);
    cJSON *sites = tw_put_array(description, "sites");
    for (size_t i = 0; i < places->names.count; i++) {
        const tw_site *site = &places->sites[i];
        cJSON *entry = tw_put_object(sites, NULL);
        tw_put_text(entry, "site", places->names.items[i]);
        tw_put_text(entry, "region",
                    site->region == TW_ABSENT || site->straddles ? NULL
                                                                 : places->regions.items[site->region]);
        tw_put_number(entry, "lat", site->position.lat);
        tw_put_number(entry, "lon", site->position.lon);
    }
}
