/* Surfaces in requests, replies and saved models. */
#ifndef TW_MODEL_SURFACES_H
#define TW_MODEL_SURFACES_H

#include "core/stats/least_squares.h"
#include "core/stats/surface.h"
#include "server/records/places.h"

/* From `basis`, `shape` or `range`, `smoothness` and `periods`; NaN for what is left out. It has no centres
 * yet. */
tw_status tw_surface_from(const cJSON *part, tw_surface *surface, tw_error *error);

/* Adds those, and `centres`. */
void tw_put_surface(cJSON *object, const tw_surface *surface);
tw_status tw_surface_restore(const cJSON *saved, tw_arena *arena, tw_surface *surface, tw_error *error);

/* A constant and a plain surface over some positions, for a link or a rate. Unless the part says otherwise,
 * it has four centres, or fewer where the positions allow no more, and a shape to match their spacing. With
 * `part` NULL it has none. */
tw_status tw_surface_design(const cJSON *part, const tw_position *positions, size_t count, uint64_t seed,
                            tw_arena *arena, tw_surface *surface, tw_basis_of_design *basis, tw_error *error);

/* The constant and the surface, under these weights. */
double tw_surface_at(const tw_surface *surface, const double *weights, tw_position at);

/* Refuses a site that has none. */
tw_status tw_site_positions(const tw_places *places, tw_position **positions, tw_error *error);

#endif
