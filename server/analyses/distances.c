#include "server/analyses/distances.h"

#include "server/records/places.h"

enum {
    USUAL_BINS = 10
};

tw_status tw_series_distances(const tw_inputs *inputs, const cJSON *request, const tw_series *series,
                              double **km, tw_error *error) {
    static const char *const roles[] = {"site", "lat", "lon", NULL};
    const size_t count = series->values.columns;
    *km = NULL;
    if (!tw_get(request, "positions"))
        return TW_OK;
    tw_source source;
    tw_places places;
    size_t columns[3];
    TW_TRY(tw_source_open(inputs, tw_get(request, "positions"), "positions", roles, &source, error));
    for (size_t k = 0; k < TW_COUNT(columns); k++)
        TW_TRY(tw_source_require(&source, roles[k], &columns[k], error));
    size_t *row_site = TW_NEW(inputs->arena, size_t, source.table.rows);
    tw_position *at = TW_NEW(inputs->arena, tw_position, count);
    *km = TW_NEW(inputs->arena, double, count *count);
    TW_CHECK_MEMORY(inputs->arena, error);
    TW_TRY(tw_places_start(&places, inputs->arena, error));
    places.has_regions = true; /* so that none are read */
    TW_TRY(tw_places_from_rows(&places, &source, columns[0], row_site, error));
    if (places.names.count < source.table.rows)
        tw_warn(inputs->warnings, "mean_positions",
                "%s repeats sites, and each is at the mean of its positions", source.label);
    for (size_t a = 0; a < count; a++) {
        const size_t site = tw_names_find_any_case(&places.names, series->names[a]);
        if (site == TW_ABSENT || isnan(places.sites[site].position.lat))
            return TW_FAIL(error, TW_INVALID, "missing_position",
                           "%s has no 'lat' and 'lon' for '%s'; add them, or leave it out of 'sites'",
                           source.label, series->names[a]);
        at[a] = places.sites[site].position;
        for (size_t b = 0; b < a; b++)
            (*km)[a * count + b] = (*km)[b * count + a] = tw_distance_km(at[a], at[b]);
    }
    return TW_OK;
}

typedef struct {
    double sum, count;
} tally;

static void add_to(tally *total, double value) {
    total->sum += isnan(value) ? 0 : value;
    total->count += !isnan(value);
}

tw_status tw_put_by_distance(const cJSON *request, const double *km, size_t count, double *const matrices[],
                             const char *const names[], size_t measures, cJSON *document, tw_error *error) {
    const size_t bins = tw_get(request, "bins") ? (size_t)tw_get_number(request, "bins") : USUAL_BINS;
    tally *tallies = TW_NEW(tw_json_arena(), tally, bins * (1 + measures)); /* the distance first */
    TW_CHECK_MEMORY(tw_json_arena(), error);
    double width = 0;
    for (size_t i = 0; i < count * count; i++)
        width = fmax(width, km[i] / (double)bins);
    for (size_t i = 0; i < count * count; i++) {
        if (i / count >= i % count || isnan(matrices[0][i]))
            continue;
        const size_t bin = km[i] > 0 ? (size_t)fmin(km[i] / width, (double)bins - 1) : 0;
        for (size_t m = 0; m <= measures; m++)
            add_to(&tallies[bin * (1 + measures) + m], m == 0 ? km[i] : matrices[m - 1][i]);
    }
    cJSON *list = tw_put_array(document, "by_distance");
    for (size_t bin = 0; bin < bins; bin++) {
        const tally *own = tallies + bin * (1 + measures);
        cJSON *entry = tw_put_object(list, NULL);
        tw_put_number(entry, "from_km", (double)bin * width);
        tw_put_number(entry, "to_km", (double)(bin + 1) * width);
        tw_put_number(entry, "pairs", own->count);
        for (size_t m = 0; m <= measures; m++)
            tw_put_number(entry, m == 0 ? "km" : names[m - 1], own[m].sum / own[m].count);
    }
    return TW_OK;
}
