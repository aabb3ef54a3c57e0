#include "server/model/surfaces.h"

#include "core/loss/regression.h"
#include "core/numeric/linear.h"

static const char *const basis_names[] = {"gaussian", "inverse_multiquadric", "thin_plate", "matern"};

tw_status tw_surface_from(const cJSON *part, tw_surface *surface, tw_error *error) {
    *surface = (tw_surface){.smoothness = tw_get_number(part, "smoothness"),
                            .periods = (size_t)fmax(tw_get_number(part, "periods"), 1)};
    for (size_t i = 0; i < TW_COUNT(basis_names); i++)
        surface->basis = tw_text_is(part, "basis", basis_names[i]) ? (tw_radial_basis)i : surface->basis;
    const bool matern = surface->basis == TW_MATERN;
    surface->shape = tw_get_number(part, matern ? "range" : "shape");
    if (matern ? tw_get(part, "shape") != NULL
               : tw_get(part, "range") || tw_get(part, "smoothness") ||
                     (surface->basis == TW_THIN_PLATE && tw_get(part, "shape")))
        return TW_FAIL(
            error, TW_INVALID, "conflicting_fields",
            "a Matern basis takes 'range' and 'smoothness', a thin plate nothing, and the others 'shape'");
    return TW_OK;
}

void tw_put_surface(cJSON *object, const tw_surface *surface) {
    tw_put_text(object, "basis", basis_names[surface->basis]);
    if (surface->basis != TW_THIN_PLATE)
        tw_put_number(object, surface->basis == TW_MATERN ? "range" : "shape", surface->shape);
    if (surface->basis == TW_MATERN)
        tw_put_number(object, "smoothness", surface->smoothness);
    tw_put_count(object, "periods", surface->periods);
    cJSON *centres = tw_put_array(object, "centres");
    for (size_t k = 0; k < surface->count; k++) {
        cJSON *centre = tw_put_object(centres, NULL);
        tw_put_number(centre, "lat", surface->centres[k].lat);
        tw_put_number(centre, "lon", surface->centres[k].lon);
    }
}

tw_status tw_surface_restore(const cJSON *saved, tw_arena *arena, tw_surface *surface, tw_error *error) {
    TW_TRY(tw_surface_from(saved, surface, error));
    surface->centres = TW_NEW(arena, tw_position, (size_t)cJSON_GetArraySize(tw_get(saved, "centres")));
    TW_CHECK_MEMORY(arena, error);
    for (const cJSON *centre = tw_first(tw_get(saved, "centres")); centre; centre = centre->next)
        surface->centres[surface->count++] =
            (tw_position){tw_get_number(centre, "lat"), tw_get_number(centre, "lon")};
    return TW_OK;
}

static tw_status place_centres(const cJSON *part, const tw_position *positions, size_t count, size_t wanted,
                               uint64_t seed, tw_arena *arena, tw_surface *surface, tw_error *error) {
    TW_TRY(tw_surface_from(part, surface, error));
    if (wanted == 0)
        return TW_OK;
    tw_cells cells;
    tw_cells whole;
    TW_TRY(tw_k_means(positions, count, wanted, seed, arena, &cells, error));
    TW_TRY(tw_k_means(positions, count, 1, seed, arena, &whole, error));
    surface->count = cells.count;
    surface->centres = cells.centres;
    surface->smoothness = isnan(surface->smoothness) ? 1.5 : surface->smoothness;
    if (isnan(surface->shape))
        surface->shape =
            tw_shape_for(surface->basis, fmax(sqrt(whole.within / (double)(count * cells.count)), 1e-6));
    return TW_OK;
}

tw_status tw_surface_design(const cJSON *part, const tw_position *positions, size_t count, uint64_t seed,
                            tw_arena *arena, tw_surface *surface, tw_basis_of_design *basis,
                            tw_error *error) {
    const bool given = tw_get(part, "centres") != NULL;
    for (size_t wanted = given ? (size_t)tw_get_number(part, "centres") : 4 * (size_t)(part != NULL);;
         wanted--) {
        size_t dependent = 0;
        TW_TRY(place_centres(part, positions, count, wanted, seed, arena, surface, error));
        const tw_matrix design = tw_matrix_new(arena, count, 1 + surface->count);
        TW_CHECK_MEMORY(arena, error);
        for (size_t i = 0; i < count; i++) {
            design.values[i] = 1;
            if (surface->count > 0)
                tw_surface_row(surface, positions[i], 0, design.values + count + i, count);
        }
        TW_TRY(tw_orthonormalise(design, arena, basis, &dependent, error));
        if (dependent == SIZE_MAX)
            return TW_OK;
        if (given || wanted == 0)
            return TW_FAIL(
                error, TW_INVALID, "collinear_terms",
                "the positions cannot tell %zu basis functions apart; use fewer 'centres', or another shape",
                wanted);
    }
}

double tw_surface_at(const tw_surface *surface, const double *weights, tw_position at) {
    double terms[TW_MOST_TERMS] = {1};
    tw_surface_row(surface, at, 0, terms + 1, 1);
    return tw_dot(1 + surface->count, terms, weights);
}

tw_status tw_site_positions(const tw_places *places, tw_position **positions, tw_error *error) {
    *positions = TW_NEW(places->arena, tw_position, places->names.count);
    TW_CHECK_MEMORY(places->arena, error);
    for (size_t i = 0; i < places->names.count; i++) {
        (*positions)[i] = places->sites[i].position;
        if (isnan((*positions)[i].lat + (*positions)[i].lon))
            return TW_FAIL(error, TW_INVALID, "missing_position",
                           "a surface needs 'lat' and 'lon' for every site, and '%s' has none",
                           places->names.items[i]);
    }
    return TW_OK;
}
