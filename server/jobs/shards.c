#include "server/jobs/shards.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "server/jobs/broker.h"
#include "server/process/log.h"

enum {
    ALONE_SECONDS = 5, /* with no word from any worker, shards run here */
    LOST_SECONDS = 30, /* with no word of a shard, its ticket is sent again */
    MOST_TICKETS = 4   /* for one shard, which then runs here */
};

typedef struct {
    bool done;
    int tickets;
    double due; /* when the next may be sent */
    double fraction;
    tw_bytes result;
} shard;

typedef struct {
    const tw_broker *broker;
    const tw_shards *work;
    const tw_runner *runner;
    shard *shards;
    size_t first_open, done, done_here, repeats;
    double progress; /* in shards */
    tw_hash name, plan_hash;
    char subject[64];
    natsSubscription *inbox;
    const char *model; /* packed when a worker first asks */
    size_t model_length;
    size_t workers, answering; /* in the last roll call, and in this one */
    double rolled, heard;
    uint64_t reconnections;
    bool alone;
} dispatcher;

bool tw_workers_ready(const tw_broker *broker) {
    if (!broker)
        return false;
    natsMsg *reply = NULL;
    const char *reason = NULL;
    if (!tw_broker_connected(broker))
        reason = "there is no broker";
    else if (tw_broker_ensure_queue(broker, NULL) != NATS_OK)
        reason = "the broker has no JetStream, or refuses the queue";
    else if (natsConnection_RequestString(&reply, broker->connection, TW_ROLL_SUBJECT, broker->engine,
                                          1000) != NATS_OK)
        reason = "there are no workers of this engine";
    natsMsg_Destroy(reply);
    if (reason)
        tw_log("warning", "shards", "running locally: %s", reason);
    return !reason;
}

static void advance(dispatcher *d, shard *s, double fraction) {
    d->progress += fmax(fraction - s->fraction, 0);
    s->fraction = fmax(fraction, s->fraction);
    tw_runner_report(d->runner, d->progress / (double)d->work->count);
}

static tw_status finish(dispatcher *d, size_t index, tw_error *error) {
    shard *s = &d->shards[index];
    const tw_runner quiet = tw_runner_part(d->runner, 0, 0);
    if (s->result.failed)
        return TW_OUT_OF_MEMORY(error);
    TW_TRY(d->work->take(d->work->context, index, &quiet, &s->result, error));
    tw_bytes_free(&s->result);
    s->done = true;
    d->done++;
    advance(d, s, 1);
    while (d->first_open < d->work->count && d->shards[d->first_open].done)
        d->first_open++;
    return TW_OK;
}

static tw_status run_here(dispatcher *d, size_t index, tw_error *error) {
    const double count = (double)d->work->count;
    const tw_runner part =
        tw_runner_part(d->runner, d->progress / count, (d->progress + 1 - d->shards[index].fraction) / count);
    d->shards[index].result.length = 0;
    d->done_here++;
    TW_TRY(d->work->run(d->work->context, index, &part, &d->shards[index].result, error));
    return finish(d, index, error);
}

static void send_piece(const dispatcher *d, natsMsg *request, const char *text, size_t length,
                       size_t offset) {
    const size_t left = offset < length ? length - offset : 0;
    const size_t piece = tw_broker_piece(d->broker);
    natsConnection_Publish(d->broker->connection, natsMsg_GetReply(request), text + (length - left),
                           (int)(left < piece ? left : piece));
}

/* Every worker's result for a shard is the same, so pieces from several may be joined. */
static bool add_piece(shard *s, const char *piece, size_t length, size_t offset) {
    const size_t held = s->result.length;
    if (offset <= held && offset + length > held)
        tw_bytes_append(&s->result, piece + (held - offset), offset + length - held);
    return offset <= held;
}

static tw_status answer(dispatcher *d, natsMsg *message, tw_error *error) {
    const char *text = natsMsg_GetDataLength(message) > 0 ? natsMsg_GetData(message) : "";
    char *rest = NULL;
    const size_t index = strtoull(text + strcspn(text, " "), &rest, 10);
    d->heard = *text ? tw_seconds() : d->heard; /* an empty one is the broker's word that nobody listens */
    d->answering += strcmp(text, "here") == 0;
    if (!natsMsg_GetReply(message))
        return TW_OK;
    if (*text == 'm' && !d->model) {
        TW_TRY(d->work->pack_model(d->work->model, &d->model, error));
        d->model_length = strlen(d->model);
    }
    if (*text == 'm' || *text == 'p') {
        send_piece(d, message, *text == 'm' ? d->model : d->work->plan,
                   *text == 'm' ? d->model_length : strlen(d->work->plan), index);
        return TW_OK;
    }
    shard *s = index < d->work->count && !d->shards[index].done ? &d->shards[index] : NULL;
    bool whole = false;
    d->repeats += !s;
    if (s) {
        s->due = *text == 'f' ? 0 : d->heard + LOST_SECONDS;
        s->tickets = *text == 'f' ? MOST_TICKETS : s->tickets;
    }
    if (s && *text == 'b')
        advance(d, s, fmin(strtod(rest, NULL), 1));
    if (s && *text == 'r') {
        const size_t offset = strtoull(rest, &rest, 10);
        const size_t total = strtoull(rest, &rest, 10);
        rest += *rest == '\n';
        s = add_piece(s, rest, (size_t)(text + natsMsg_GetDataLength(message) - rest), offset) ? s : NULL;
        whole = s && (s->result.length == total || s->result.failed);
    }
    natsConnection_PublishString(d->broker->connection, natsMsg_GetReply(message), s ? "yes" : "no");
    return whole ? finish(d, index, error) : TW_OK;
}

static void call_roll(dispatcher *d) {
    natsStatistics *statistics = NULL;
    uint64_t reconnections = d->reconnections;
    if (natsStatistics_Create(&statistics) == NATS_OK &&
        natsConnection_GetStats(d->broker->connection, statistics) == NATS_OK)
        natsStatistics_GetCounts(statistics, NULL, NULL, NULL, NULL, &reconnections);
    natsStatistics_Destroy(statistics);
    for (size_t i = d->first_open; reconnections != d->reconnections && i < d->work->count; i++)
        d->shards[i].due = 0; /* the queue may be gone */
    d->reconnections = reconnections;
    d->workers = d->answering;
    d->answering = 0;
    d->rolled = tw_seconds();
    natsConnection_PublishRequestString(d->broker->connection, TW_ROLL_SUBJECT, d->subject,
                                        d->broker->engine);
}

/* Only a few more tickets than workers are out at once, so that jobs take turns in the queue. */
static tw_status send_tickets(dispatcher *d, tw_error *error) {
    size_t room = 2 * (d->workers > d->answering ? d->workers : d->answering) + 1;
    for (size_t i = d->first_open; i < d->work->count && room > 0 && tw_broker_connected(d->broker); i++) {
        shard *s = &d->shards[i];
        room -= !s->done;
        if (s->done || s->due > tw_seconds())
            continue;
        if (s->tickets++ >= MOST_TICKETS)
            return run_here(d, i, error);
        char ticket[200];
        const int length = snprintf(ticket, sizeof ticket, "%s %zu %s %s %s", d->name.text, i,
                                    d->work->model_hash, d->plan_hash.text, d->broker->kind.text);
        const bool sent =
            js_Publish(NULL, d->broker->streams, d->broker->queue, ticket, length, NULL, NULL) == NATS_OK;
        s->due = tw_seconds() + (sent ? LOST_SECONDS : 0.2);
        if (!sent) {
            tw_broker_ensure_queue(d->broker, NULL);
            break;
        }
    }
    return TW_OK;
}

static tw_status step(dispatcher *d, tw_error *error) {
    if (tw_seconds() - d->rolled > 0.5)
        call_roll(d);
    natsMsg *message = NULL;
    const natsStatus received = natsSubscription_NextMsg(&message, d->inbox, d->alone ? 1 : 50);
    if (received == NATS_OK) {
        const tw_status status = answer(d, message, error);
        natsMsg_Destroy(message);
        TW_TRY(status);
    }
    const bool alone = received != NATS_OK && (tw_seconds() - d->heard > ALONE_SECONDS ||
                                               natsConnection_IsClosed(d->broker->connection));
    if (alone && !d->alone)
        tw_log("warning", "shards", "running locally: the broker or the workers have gone");
    d->alone = alone;
    return alone ? run_here(d, d->first_open, error) : send_tickets(d, error);
}

tw_status tw_run_shards(const tw_broker *broker, const tw_shards *shards, const tw_runner *runner,
                        tw_error *error) {
    dispatcher d = {broker, shards, runner, .shards = calloc(shards->count, sizeof(shard)),
                    .heard = tw_seconds()};
    if (!d.shards)
        return TW_OUT_OF_MEMORY(error);
    if (broker) {
        unsigned char random[16];
        randombytes_buf(random, sizeof random);
        d.name = tw_hash_of(random, sizeof random);
        d.plan_hash = tw_hash_of(shards->plan, strlen(shards->plan));
        snprintf(d.subject, sizeof d.subject, TW_JOB_SUBJECT, d.name.text);
        if (natsConnection_SubscribeSync(&d.inbox, broker->connection, d.subject) != NATS_OK)
            tw_log("warning", "shards", "running locally: the broker refuses a subscription");
    }
    tw_status status = TW_OK;
    while (status == TW_OK && d.done < shards->count && (status = tw_runner_check(runner, error)) == TW_OK)
        status = d.inbox ? step(&d, error) : run_here(&d, d.first_open, error);
    if (d.inbox)
        tw_log("info", "shards",
               "%zu of %zu shards ran on workers, and %zu here; %zu repeats were turned away",
               d.done - (d.done < d.done_here ? d.done : d.done_here), shards->count, d.done_here, d.repeats);
    natsSubscription_Destroy(d.inbox);
    for (size_t i = 0; i < shards->count; i++)
        tw_bytes_free(&d.shards[i].result);
    free(d.shards);
    return status;
}
