#include "server/jobs/broker.h"

#include <gnu/libc-version.h>
#include <gsl/gsl_version.h>
#include <nlopt.h>
#include <stdlib.h>
#include <string.h>
#include <sys/utsname.h>
#include <unistd.h>

#include "core/base/version.h"
#include "core/numeric/simd.h"
#include "server/process/log.h"

#define STREAM "TAILWATER"

/* The URL may hold a password, so no line names it. */
static void on_connect(natsConnection *connection, void *context) {
    (void)connection;
    (void)context;
    tw_log("info", "broker", "connected to the broker");
}

static void on_trouble(natsConnection *connection, natsSubscription *subscription, natsStatus status,
                       void *context) {
    (void)connection;
    (void)subscription;
    (void)context;
    tw_log("warning", "broker", "the broker says: %s", natsStatus_GetText(status));
}

static natsStatus set_options(const tw_broker_flags *flags, natsOptions *options, const char **culprit) {
    const bool secure = flags->ca || flags->cert || strncmp(flags->url, "tls://", 6) == 0;
    natsOptions_SetMaxReconnect(options, -1);
    natsOptions_SetReconnectWait(options, 250);
    natsOptions_SetPingInterval(options, 10000);
    natsOptions_SetSendAsap(options, true);
    natsOptions_SetFailRequestsOnDisconnect(options, true);
    natsOptions_SetRetryOnFailedConnect(options, true, on_connect, NULL);
    natsOptions_SetReconnectedCB(options, on_connect, NULL);
    natsOptions_SetErrorHandler(options, on_trouble, NULL);
    natsOptions_SetSecure(options, secure);
    natsStatus status = natsOptions_SetURL(options, flags->url);
    if (status == NATS_OK && secure) {
        *culprit = "--nats-ca";
        status = natsOptions_LoadCATrustedCertificates(
            options, flags->ca ? flags->ca : "/etc/ssl/certs/ca-certificates.crt");
    }
    if (status == NATS_OK && (flags->cert || flags->key)) {
        *culprit = "--nats-cert and --nats-key";
        status = natsOptions_LoadCertificatesChain(options, flags->cert, flags->key);
    }
    if (status == NATS_OK && flags->credentials) {
        *culprit = "--nats-credentials";
        status = access(flags->credentials, R_OK) == 0
                     ? natsOptions_SetUserCredentialsFromFiles(options, flags->credentials, NULL)
                     : NATS_INVALID_ARG;
    }
    return status;
}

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
    natsOptions *options = NULL;
    const char *culprit = "--nats";
    natsStatus status = natsOptions_Create(&options);
    status = status == NATS_OK ? set_options(flags, options, &culprit) : status;
    if (status == NATS_OK) {
        culprit = "--nats";
        status = natsConnection_Connect(&made->connection, options);
    }
    natsOptions_Destroy(options);
    if (status == NATS_NOT_YET_CONNECTED)
        tw_log("warning", "broker",
               "the broker is away, or refused the credentials or TLS settings; still trying");
    if (status == NATS_OK || status == NATS_NOT_YET_CONNECTED)
        status = natsConnection_JetStream(&made->streams, made->connection, &(jsOptions){.Wait = 2000});
    return status == NATS_OK ? TW_OK
                             : TW_FAIL(error, TW_INVALID, "bad_flag", "%s cannot be used: %s", culprit,
                                       natsStatus_GetText(status));
}

void tw_broker_close(tw_broker *broker) {
    if (!broker)
        return;
    jsCtx_Destroy(broker->streams);
    natsConnection_Destroy(broker->connection);
    nats_CloseAndWait(3000);
    free(broker);
}

bool tw_broker_connected(const tw_broker *broker) {
    return natsConnection_Status(broker->connection) == NATS_CONN_STATUS_CONNECTED;
}

/* The queue is in memory: the service knows what is still to do, and sends it again. */
natsStatus tw_broker_ensure_queue(const tw_broker *broker, natsSubscription **tickets) {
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
    natsStatus status = js_GetConsumerInfo(&present, broker->streams, STREAM, consumer.Durable, NULL, NULL);
    jsConsumerInfo_Destroy(present);
    if (status == NATS_NOT_FOUND || status == NATS_ERR) { /* the second is for a missing stream */
        js_AddStream(NULL, broker->streams, &stream, NULL,
                     NULL); /* another may just have, which is as good */
        status = js_AddConsumer(NULL, broker->streams, STREAM, &consumer, NULL, NULL);
    }
    jsSubOptions binding;
    jsSubOptions_Init(&binding);
    binding.Stream = STREAM;
    binding.Consumer = consumer.Durable;
    return status == NATS_OK && tickets ? js_PullSubscribe(tickets, broker->streams, broker->queue,
                                                           consumer.Durable, NULL, &binding, NULL)
                                        : status;
}

size_t tw_broker_piece(const tw_broker *broker) {
    const int64_t most = natsConnection_GetMaxPayload(broker->connection);
    return most > 1 << 20 || most < 256 ? 1 << 19 : (size_t)most / 2;
}
