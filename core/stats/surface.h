/* A surface of radial basis functions on k-means centres (Merk 2018, section 3.2). Distances are in degrees,
 * with latitude and longitude alike, as in the thesis. */
#ifndef TW_STATS_SURFACE_H
#define TW_STATS_SURFACE_H

#include <stdint.h>

#include "core/base/arena.h"
#include "core/stats/geography.h"

typedef enum {
    TW_GAUSSIAN_BASIS,
    TW_INVERSE_MULTIQUADRIC,
    TW_THIN_PLATE,
    TW_MATERN
} tw_radial_basis;

typedef struct {
    tw_radial_basis basis;
    double shape, smoothness; /* a Matern's shape is its range */
    size_t count;
    tw_position *centres;
    size_t periods; /* above 1, each centre has a weight at this many even times, joined by straight lines */
    double first, last; /* of those times; the surface stands still outside them */
} tw_surface;

static inline size_t tw_surface_terms(const tw_surface *surface) {
    return surface->count * surface->periods;
}

/* Stores its terms at a place and time, `stride` apart. */
void tw_surface_row(const tw_surface *surface, tw_position at, double time, double *terms, size_t stride);

/* The shape at which a basis function has faded by about half at this distance. */
double tw_shape_for(tw_radial_basis basis, double distance);

/* The Matern correlation at x ranges: 2^(1 - nu) x^nu K_nu(x) / Gamma(nu). */
double tw_matern(double x, double smoothness);

typedef struct {
    size_t count; /* fewer than asked for, if there are no more distinct positions */
    tw_position *centres;
    size_t *members; /* for each position, its centre */
    double within;   /* the sum of squared distances to them */
} tw_cells;

/* The best of three runs of Lloyd's method from k-means++ starts. */
tw_status tw_k_means(const tw_position *positions, size_t count, size_t wanted, uint64_t seed,
                     tw_arena *arena, tw_cells *cells, tw_error *error);

#endif
