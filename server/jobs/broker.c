#include "server/jobs/broker.h"

#include <gnu/libc-version.h>
#include <gsl/gsl_version.h>
#include <nlopt.h>
#include <stdlib.h>
#include <string.h>
#include <sys/utsname.h>

#include "core/base/version.h"
#include "core/numeric/simd.h"

#define STREAM "TAILWATER"

/* The C library, GSL and NLopt all take part in a result's last bits. */
static void name_engine(tw_broker *broker) {
    struct utsname system = {0};
    int nlopt[3] = {0};
    uname(&system);
    nlopt_version(&nlopt[0], &nlopt[1], &nlopt[2]);
    snprintf(broker->engine, sizeof broker->engine,
             "Tailwater " TW_VERSION ", %s arithmetic on %s, glibc %s, GSL %s, NLopt %d.%d.%d",
             tw_simd_arithmetic(), system.machine, gnu_get_libc_version(), gsl_version, nlopt[0], nlopt[1],
             nlopt[2]);
    broker->kind = tw_hash_of(broker->engine, strlen(broker->engine));
    snprintf(broker->queue, sizeof broker->queue, "tailwater.work.%s", broker->kind.text);
}

tw_status tw_broker_open(const tw_broker_flags *flags, tw_broker **broker, tw_error *error) {
    if (!flags->url)
        return flags->ca || flags->cert || flags->key || flags->credentials
                   ? TW_FAIL(error, TW_INVALID, "bad_flag", "the broker's settings need --nats URL")
                   : TW_OK;
    tw_broker *made = *broker = calloc(1, sizeof *made);
    if (!made)
        return TW_OUT_OF_MEMORY(error);
    name_engine(made);
    return tw_keeper_start(flags, &made->keeper, error);
}

void tw_broker_close(tw_broker *broker) {
    if (broker)
        tw_keeper_stop(broker->keeper);
    free(broker);
}

/* The queue is in memory: the service knows what is still to do, and sends it again. */
natsStatus tw_broker_ensure_queue(const tw_broker *broker, const tw_link *link, natsSubscription **tickets) {
    const int64_t second = 1000000000;
    jsStreamConfig stream;
    jsConsumerConfig consumer;
    jsStreamConfig_Init(&stream);
    stream.Name = STREAM;
    stream.Subjects = (const char *[]){"tailwater.work.*"};
    stream.SubjectsLen = 1;
    stream.Retention = js_WorkQueuePolicy;
    stream.Storage = js_MemoryStorage;
    stream.MaxAge = 3600 * second;
    jsConsumerConfig_Init(&consumer);
    consumer.Durable = broker->kind.text;
    consumer.FilterSubject = broker->queue;
    consumer.AckPolicy = js_AckExplicit;
    consumer.AckWait = TW_SILENT_SECONDS * second;
    consumer.MaxDeliver = 3;
    consumer.MaxWaiting = consumer.MaxAckPending = 10000;
    jsConsumerInfo *present = NULL;
    natsStatus status = js_GetConsumerInfo(&present, link->streams, STREAM, consumer.Durable, NULL, NULL);
    jsConsumerInfo_Destroy(present);
    if (status == NATS_NOT_FOUND || status == NATS_ERR) {       /* the second is for a missing stream */
        js_AddStream(NULL, link->streams, &stream, NULL, NULL); /* another may just have, which is as good */
        status = js_AddConsumer(NULL, link->streams, STREAM, &consumer, NULL, NULL);
    }
    jsSubOptions binding;
    jsSubOptions_Init(&binding);
    binding.Stream = STREAM;
    binding.Consumer = consumer.Durable;
    return status == NATS_OK && tickets ? js_PullSubscribe(tickets, link->streams, broker->queue,
                                                           consumer.Durable, NULL, &binding, NULL)
                                        : status;
}

size_t tw_broker_piece(const tw_broker *broker) {
    tw_link *link = tw_link_hold(broker->keeper);
    const int64_t most = link ? natsConnection_GetMaxPayload(link->connection) : 0;
    tw_link_release(link);
    return most > 1 << 20 || most < 256 ? 1 << 19 : (size_t)most / 2;
}
