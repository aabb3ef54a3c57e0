/* What the service and its workers say to each other through NATS.
 *
 * A JetStream work queue holds tickets: "JOB SHARD MODEL PLAN KIND". All else is a request from a worker to
 * the subject of the job, so the broker stores nothing large, and a job that has ended is simply not there to
 * answer:
 *
 *     model OFFSET, plan OFFSET      the next piece of that text; empty at its end
 *     beat SHARD FRACTION            "yes" if the shard is still wanted
 *     result SHARD OFFSET TOTAL      then a line end, and a piece of the result
 *     failed SHARD                   the service runs it itself, and so meets the same error, if it is one
 *
 * A kind stands for an engine and its arithmetic. Each has a queue of its own. */
#ifndef TW_JOBS_BROKER_H
#define TW_JOBS_BROKER_H

#include "server/formats/hash.h"
#include "server/jobs/link.h"

#define TW_ROLL_SUBJECT                                                                                      \
    "tailwater.roll" /* a request that carries the engine; workers of that engine reply "here" */
#define TW_JOB_SUBJECT "tailwater.job.%s"

/* A ticket whose worker is silent this long goes to another. */
#define TW_SILENT_SECONDS 3

typedef struct tw_broker {
    tw_link_keeper *keeper;
    char engine[200];
    tw_hash kind;
    char queue[64]; /* its subject */
} tw_broker;

/* Fails only on bad settings: a broker that is away is tried again for ever. *broker is NULL if none is set.
 */
tw_status tw_broker_open(const tw_broker_flags *flags, tw_broker **broker, tw_error *error);
void tw_broker_close(tw_broker *broker);

/* Makes the queue if it is not there, as after the broker's restart. Unless NULL, `tickets` gets a way to
 * take from it. */
natsStatus tw_broker_ensure_queue(const tw_broker *broker, const tw_link *link, natsSubscription **tickets);

/* The most bytes of a text or result in one message. */
size_t tw_broker_piece(const tw_broker *broker);

#endif
