/* Counts of the requests that have been answered, for /metrics. */
#ifndef TW_API_TRAFFIC_H
#define TW_API_TRAFFIC_H

#include <pthread.h>

#include "server/formats/reply.h"

#define TW_TRAFFIC_ROUTES 64
#define TW_TRAFFIC_BUCKETS 10

/* Start it zeroed, but for the lock. Labels come from the table of routes, never from a client. */
typedef struct {
    pthread_mutex_t lock;
    uint64_t cache_hits, cache_misses;
    struct tw_route_traffic {
        const char *method, *path; /* NULL for whatever matches no route */
        uint64_t by_status[400];   /* from 200 */
        uint64_t by_duration[TW_TRAFFIC_BUCKETS];
        double seconds;
    } routes[TW_TRAFFIC_ROUTES];
} tw_traffic;

typedef struct {
    size_t number; /* from 1; 0 for none */
    const char *method, *path;
} tw_route_label;

void tw_traffic_count(tw_traffic *traffic, tw_route_label route, const tw_reply *reply, double seconds);

/* In Prometheus's text format. */
void tw_traffic_write(tw_traffic *traffic, tw_bytes *out);
void tw_metric_begin(const char *name, const char *type, const char *help, tw_bytes *out);

#endif
