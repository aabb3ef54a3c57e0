#include "server/model/places.h"

#include <math.h>
#include <string.h>

#include "core/numeric/disjoint_sets.h"
#include "server/formats/values.h"

static tw_status add_region(tw_places *places, const char *name, size_t parent, size_t *region,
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
    return add_region(places, "total", 0, &total, error);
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
        TW_TRY(add_region(places, name, *region, region, error));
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
                       places->closed_by, tw_suggest(places->names.items, count, name, places->arena));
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
        (tw_site){.region = TW_ABSENT, .lat = NAN, .lon = NAN, .exposure = NAN, .downstream = TW_ABSENT};
    return TW_OK;
}

tw_status tw_places_site_in(tw_places *places, const tw_source *source, size_t row, size_t column,
                            size_t *site, tw_error *error) {
    const char *name = NULL;
    TW_TRY(tw_source_name(source, row, column, &name, error));
    const tw_status status = tw_places_site(places, name, site, error);
    if (status != TW_OK)
        tw_error_context(error, "%s, row %zu, column '%s'", source->label, row + 1,
                         source->table.names[column]);
    return status;
}

tw_status tw_places_own_region(tw_places *places, size_t site, size_t *region, tw_error *error) {
    tw_site *place = &places->sites[site];
    if (place->region == TW_ABSENT)
        TW_TRY(add_region(places, places->names.items[site], 0, &place->region, error));
    *region = place->region;
    return TW_OK;
}

tw_status tw_places_region_in(tw_places *places, const tw_source *source, size_t row, size_t column,
                              size_t site, size_t *region, tw_error *error) {
    tw_site *place = &places->sites[site];
    if (column == TW_ABSENT || (place->region_given && *tw_cell_text(&source->table, row, column) == '\0'))
        return tw_places_own_region(places, site, region, error);
    TW_TRY(region_in_cell(places, source, row, column, region, error));
    if (place->region == TW_ABSENT)
        place->region = *region;
    place->straddles |= !place->region_given && place->region != *region;
    return TW_OK;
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
    static const tw_rule latitude = {-90, 90, .words = "a latitude from -90 to 90"};
    static const tw_rule longitude = {-180, 360, .words = "a longitude from -180 to 360"};
    static const tw_rule amount = {0, 1e30, .required = true, .words = "a number from 0 to 1e30"};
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
            return TW_BAD_CELL(&source, row, site_column, "duplicate_row",
                               tw_arena_format(places->arena, "row %zu has that site too", index + 1), error);
        tw_site *site = &places->sites[index];
        site->region_given = region != TW_ABSENT;
        if (site->region_given)
            TW_TRY(region_in_cell(places, &source, row, region, &site->region, error));
        TW_TRY(tw_source_number(&source, row, tw_source_find(&source, "lat"), &latitude, &site->lat, error));
        TW_TRY(tw_source_number(&source, row, tw_source_find(&source, "lon"), &longitude, &site->lon, error));
        TW_TRY(tw_source_number(&source, row, exposure, &amount, &site->exposure, error));
    }
    places->closed_by = "the sites table";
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
        tw_put_number(entry, "lat", site->lat);
        tw_put_number(entry, "lon", site->lon);
    }
}
