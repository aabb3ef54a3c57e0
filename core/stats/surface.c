#include "core/stats/surface.h"

#include <gsl/gsl_sf_bessel.h>
#include <gsl/gsl_sf_gamma.h>

#include "core/numeric/optimise.h"
#include "core/numeric/random.h"

static double squared_distance(tw_position a, tw_position b) {
    return (a.lat - b.lat) * (a.lat - b.lat) + (a.lon - b.lon) * (a.lon - b.lon);
}

double tw_matern(double x, double smoothness) {
    if (x < 1e-12 || x > 700)
        return x < 1;
    if (smoothness == 0.5 || smoothness == 1.5 || smoothness == 2.5)
        return exp(-x) * (1 + (smoothness > 1) * x + (smoothness > 2) * x * x / 3);
    return exp((1 - smoothness) * M_LN2 - gsl_sf_lngamma(smoothness) + smoothness * log(x) +
               gsl_sf_bessel_lnKnu(smoothness, x));
}

static double radial(const tw_surface *surface, double square) {
    switch (surface->basis) {
    case TW_GAUSSIAN_BASIS:
        return exp(-surface->shape * square);
    case TW_INVERSE_MULTIQUADRIC:
        return 1 / sqrt(square + surface->shape * surface->shape);
    case TW_THIN_PLATE:
        return square > 0 ? square * log(square) / 2 : 0;
    default:
        return tw_matern(sqrt(square) / surface->shape, surface->smoothness);
    }
}

double tw_shape_for(tw_radial_basis basis, double distance) {
    if (basis == TW_THIN_PLATE)
        return NAN;
    return basis == TW_GAUSSIAN_BASIS ? M_LN2 / (distance * distance) : 0.6 * distance;
}

void tw_surface_row(const tw_surface *surface, tw_position at, double time, double *terms, size_t stride) {
    const double place =
        surface->periods > 1
            ? (double)(surface->periods - 1) *
                  tw_clamp((time - surface->first) / (surface->last - surface->first), (tw_interval){0, 1})
            : 0;
    for (size_t k = 0; k < surface->count; k++) {
        const double value = radial(surface, squared_distance(at, surface->centres[k]));
        for (size_t period = 0; period < surface->periods; period++, terms += stride)
            *terms = value * fmax(1 - fabs(place - (double)period), 0);
    }
}

static void start_centres(const tw_position *positions, size_t count, size_t wanted, tw_random *random,
                          double *gaps, tw_cells *cells) {
    size_t chosen = tw_random_below(random, count);
    for (cells->count = 0; cells->count < wanted;) {
        double total = 0;
        cells->centres[cells->count++] = positions[chosen];
        for (size_t i = 0; i < count; i++)
            total += gaps[i] = fmin(cells->count > 1 ? gaps[i] : INFINITY,
                                    squared_distance(positions[i], positions[chosen]));
        if (total == 0)
            return;
        total *= (0.5 + (double)tw_random_below(random, 1 << 30)) / (1 << 30);
        for (chosen = 0; chosen + 1 < count && total > gaps[chosen]; chosen++)
            total -= gaps[chosen];
    }
}

static void settle_centres(const tw_position *positions, size_t count, double (*sums)[3], tw_cells *cells) {
    double before = INFINITY;
    for (int step = 0;; step++) {
        cells->within = 0;
        for (size_t k = 0; k < cells->count; k++)
            sums[k][0] = sums[k][1] = sums[k][2] = 0;
        for (size_t i = 0; i < count; i++) {
            double least = INFINITY;
            size_t nearest = 0;
            for (size_t k = 0; k < cells->count; k++) {
                const double gap = squared_distance(positions[i], cells->centres[k]);
                nearest = gap < least ? k : nearest;
                least = gap < least ? gap : least;
            }
            cells->members[i] = nearest;
            cells->within += least;
            sums[nearest][0] += positions[i].lat;
            sums[nearest][1] += positions[i].lon;
            sums[nearest][2]++;
        }
        if (step == 100 || cells->within >= before * (1 - 1e-6))
            return;
        before = cells->within;
        for (size_t k = 0; k < cells->count; k++)
            if (sums[k][2] > 0)
                cells->centres[k] = (tw_position){sums[k][0] / sums[k][2], sums[k][1] / sums[k][2]};
    }
}

tw_status tw_k_means(const tw_position *positions, size_t count, size_t wanted, uint64_t seed,
                     tw_arena *arena, tw_cells *cells, tw_error *error) {
    tw_random random = {.seed = seed, .stream = TW_STREAM_CENTRES};
    double *gaps = TW_NEW(arena, double, count);
    double(*sums)[3] = tw_arena_allocate(arena, wanted, sizeof *sums);
    for (int run = 0; run < 3; run++) {
        tw_cells tried = {.centres = TW_NEW(arena, tw_position, wanted),
                          .members = TW_NEW(arena, size_t, count)};
        TW_CHECK_MEMORY(arena, error);
        start_centres(positions, count, wanted, &random, gaps, &tried);
        settle_centres(positions, count, sums, &tried);
        *cells = run == 0 || tried.within < cells->within ? tried : *cells;
    }
    return TW_OK;
}
