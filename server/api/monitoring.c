/* What a load balancer and Prometheus ask. */
#include "core/base/version.h"
#include "server/api/api.h"
#include "server/jobs/broker.h"
#include "server/process/memory.h"

enum {
    LEAST_FREE_MB = 16
};

tw_status tw_get_readiness(tw_request *request, tw_reply *reply, tw_error *error) {
    tw_service *service = request->service;
    tw_rows rows;
    if (tw_jobs_census(service->jobs).stopping)
        return TW_FAIL(error, TW_UNAVAILABLE, "shutting_down", "the service is shutting down");
    if (tw_database_read(service->database, "SELECT 1 FROM models LIMIT 1", NULL, tw_json_arena(), &rows,
                         error) != TW_OK)
        return error->status = TW_UNAVAILABLE;
    if (tw_database_free_bytes(service->database) < (double)(LEAST_FREE_MB << 20))
        return TW_FAIL(error, TW_UNAVAILABLE, "disk_full", "the database's disk has less than %d MB free",
                       LEAST_FREE_MB);
    cJSON *document = cJSON_CreateObject();
    tw_put_text(document, "status", "ready");
    return tw_reply_with(reply, 200, document, NULL, error);
}

static void write_metric(const char *name, const char *type, const char *help, size_t value, tw_bytes *out) {
    tw_metric_begin(name, type, help, out);
    tw_bytes_format(out, "%s %zu\n", name, value);
}

static void write_broker(const tw_broker *broker, tw_bytes *out) {
    const tw_link_census link = tw_keeper_census(broker->keeper);
    write_metric("tailwater_broker_connected", "gauge", "Whether the broker is connected.", link.connected,
                 out);
    write_metric("tailwater_broker_connections_total", "counter", "Connections made to the broker.",
                 link.connections, out);
    write_metric("tailwater_broker_errors_total", "counter",
                 "Failures to connect, and refusals by the broker.", link.errors, out);
    write_metric("tailwater_broker_tickets_ignored", "gauge", "Whether workers answer, but take no tickets.",
                 tw_tickets_ignored(), out);
}

tw_status tw_get_metrics(tw_request *request, tw_reply *reply, tw_error *error) {
    tw_service *service = request->service;
    const tw_job_census jobs = tw_jobs_census(service->jobs);
    const struct {
        const char *name, *help;
        double value;
    } gauges[] = {
        {"tailwater_build_info", "The release.", 1},
        {"tailwater_jobs_waiting", "Jobs in the queue.", (double)jobs.waiting},
        {"tailwater_jobs_running", "Jobs under way.", (double)jobs.running},
        {"tailwater_cache_bytes", "The size of the result cache.", (double)service->cache.bytes},
        {"tailwater_body_bytes", "Large request bodies held in memory.", (double)service->body_bytes},
        {"tailwater_disk_free_bytes", "Room on the database's disk.",
         tw_database_free_bytes(service->database)},
        {"tailwater_memory_limit_bytes", "The limit on memory.", (double)(service->config->memory_mb << 20)},
        {"process_resident_memory_bytes", "Memory in use.", (double)tw_memory_resident()},
    };
    tw_bytes *out = &reply->body;
    for (size_t i = 0; i < TW_COUNT(gauges); i++) {
        tw_metric_begin(gauges[i].name, "gauge", gauges[i].help, out);
        tw_bytes_format(out, "%s%s %.0f\n", gauges[i].name, i == 0 ? "{version=\"" TW_VERSION "\"}" : "",
                        gauges[i].value);
    }
    tw_metric_begin("tailwater_jobs_finished_total", "counter", "Jobs that have ended.", out);
    tw_bytes_format(out, "tailwater_jobs_finished_total{state=\"done\"} %zu\n", jobs.done);
    tw_bytes_format(out, "tailwater_jobs_finished_total{state=\"failed\"} %zu\n", jobs.failed);
    tw_bytes_format(out, "tailwater_jobs_finished_total{state=\"cancelled\"} %zu\n", jobs.cancelled);
    if (service->broker)
        write_broker(service->broker, out);
    tw_traffic_write(&service->traffic, out);
    reply->status = 200;
    TW_SET_HEADER(reply, content_type, "text/plain; version=0.0.4; charset=utf-8");
    return out->failed ? TW_OUT_OF_MEMORY(error) : TW_OK;
}
