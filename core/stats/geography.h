/* Distances on the Earth, in kilometres. */
#ifndef TW_STATS_GEOGRAPHY_H
#define TW_STATS_GEOGRAPHY_H

#include <math.h>

#define TW_KM_PER_DEGREE 111.195

typedef struct {
    double lat, lon;
} tw_position;

static inline double tw_north_south_km(tw_position a, tw_position b) {
    return TW_KM_PER_DEGREE * fabs(a.lat - b.lat);
}

/* Along the parallel halfway between the two. */
static inline double tw_east_west_km(tw_position a, tw_position b) {
    return TW_KM_PER_DEGREE * fabs(remainder(a.lon - b.lon, 360)) * cos((a.lat + b.lat) * M_PI / 360);
}

/* Along the great circle. */
static inline double tw_distance_km(tw_position a, tw_position b) {
    const double north = sin((a.lat - b.lat) * M_PI / 360);
    const double east = sin((a.lon - b.lon) * M_PI / 360);
    const double haversine = north * north + cos(a.lat * M_PI / 180) * cos(b.lat * M_PI / 180) * east * east;
    return TW_KM_PER_DEGREE * 360 / M_PI * asin(sqrt(fmin(haversine, 1)));
}

/* Moves the south-west and north-east corners of a box to hold a position. */
static inline void tw_widen_box(tw_position corners[2], tw_position at) {
    corners[0] = (tw_position){fmin(corners[0].lat, at.lat), fmin(corners[0].lon, at.lon)};
    corners[1] = (tw_position){fmax(corners[1].lat, at.lat), fmax(corners[1].lon, at.lon)};
}

#endif
