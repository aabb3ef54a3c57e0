#include "server/api/traffic.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const double bounds[TW_TRAFFIC_BUCKETS - 1] = {0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10, 60, 600};

void tw_traffic_count(tw_traffic *traffic, tw_route_label route, const tw_reply *reply, double seconds) {
    route = route.number < TW_TRAFFIC_ROUTES ? route : (tw_route_label){0};
    struct tw_route_traffic *counts = &traffic->routes[route.number];
    size_t bucket = 0;
    while (bucket < TW_COUNT(bounds) && seconds > bounds[bucket])
        bucket++;
    pthread_mutex_lock(&traffic->lock);
    counts->method = route.method;
    counts->path = route.path;
    counts->by_status[(reply->status - 200) % TW_COUNT(counts->by_status)]++;
    counts->by_duration[bucket]++;
    counts->seconds += seconds;
    if (reply->cache_status)
        ++*(strcmp(reply->cache_status, TW_CACHE_HIT) == 0 ? &traffic->cache_hits : &traffic->cache_misses);
    pthread_mutex_unlock(&traffic->lock);
}

void tw_metric_begin(const char *name, const char *type, const char *help, tw_bytes *out) {
    tw_bytes_format(out, "# HELP %s %s\n# TYPE %s %s\n", name, help, name, type);
}

typedef struct {
    char text[160];
} labels;

static labels labels_of(const struct tw_route_traffic *counts) {
    labels l;
    snprintf(l.text, sizeof l.text, "method=\"%s\",route=\"%s\"", counts->path ? counts->method : "other",
             counts->path ? counts->path : "other");
    return l;
}

static void write_statuses(const struct tw_route_traffic *counts, tw_bytes *out) {
    for (size_t i = 0; i < TW_COUNT(counts->by_status); i++)
        if (counts->by_status[i] > 0)
            tw_bytes_format(out, "tailwater_requests_total{%s,status=\"%zu\"} %" PRIu64 "\n",
                            labels_of(counts).text, 200 + i, counts->by_status[i]);
}

static void write_durations(const struct tw_route_traffic *counts, tw_bytes *out) {
    static const char name[] = "tailwater_request_duration_seconds";
    const labels l = labels_of(counts);
    uint64_t total = 0;
    for (size_t i = 0; i < TW_COUNT(bounds); i++) {
        total += counts->by_duration[i];
        tw_bytes_format(out, "%s_bucket{%s,le=\"%g\"} %" PRIu64 "\n", name, l.text, bounds[i], total);
    }
    total += counts->by_duration[TW_COUNT(bounds)];
    tw_bytes_format(out, "%s_bucket{%s,le=\"+Inf\"} %" PRIu64 "\n%s_sum{%s} %.6f\n%s_count{%s} %" PRIu64 "\n",
                    name, l.text, total, name, l.text, counts->seconds, name, l.text, total);
}

void tw_traffic_write(tw_traffic *traffic, tw_bytes *out) {
    pthread_mutex_lock(&traffic->lock);
    tw_metric_begin("tailwater_requests_total", "counter", "Requests answered.", out);
    for (size_t i = 0; i < TW_TRAFFIC_ROUTES; i++)
        write_statuses(&traffic->routes[i], out);
    tw_metric_begin("tailwater_request_duration_seconds", "histogram",
                    "Time from a request's first line to the start of its reply.", out);
    for (size_t i = 0; i < TW_TRAFFIC_ROUTES; i++)
        if (traffic->routes[i].seconds > 0)
            write_durations(&traffic->routes[i], out);
    tw_metric_begin("tailwater_cache_answers_total", "counter",
                    "Risk answers, by whether the cache had all that they needed.", out);
    tw_bytes_format(out,
                    "tailwater_cache_answers_total{result=\"hit\"} %" PRIu64
                    "\ntailwater_cache_answers_total{result=\"miss\"} %" PRIu64 "\n",
                    traffic->cache_hits, traffic->cache_misses);
    pthread_mutex_unlock(&traffic->lock);
}
