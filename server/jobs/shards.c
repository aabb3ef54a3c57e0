#include "server/jobs/shards.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "server/jobs/broker.h"
#include "server/process/log.h"

enum {
    ALONE_SECONDS = 5, /* with no worker at work on the job, shards run here */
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
    size_t first_open, end_open; /* all outside these are done */
    size_t done, done_here, repeats;
    double progress; /* in shards */
    tw_hash name, plan_hash;
    char subject[64];
    tw_link *link; /* with its inbox; both NULL while there is none */
    natsSubscription *inbox;
    const char *model; /* packed when a worker first asks */
    size_t model_length;
    size_t workers, answering; /* in the last roll call, and in this one */
    double rolled;
    double heard;       /* of a worker that has a ticket; answering the roll is not enough */
    double next_ticket; /* after one could not be sent */
    size_t connections;
    bool alone;
} dispatcher;

/* Set while the workers answer the roll but take no tickets, so that not every job waits to find that out. */
static atomic_bool tickets_ignored;

bool tw_tickets_ignored(void) {
    return tickets_ignored;
}

bool tw_workers_ready(const tw_broker *broker) {
    if (!broker)
        return false;
    tw_link *link = tw_link_hold(broker->keeper);
    natsMsg *reply = NULL;
    const char *reason = NULL;
    if (!link)
        reason = "there is no broker";
    else if (tw_broker_ensure_queue(broker, link, NULL) != NATS_OK)
        reason = "the broker has no JetStream, or refuses the queue";
    else if (natsConnection_RequestString(&reply, link->connection, TW_ROLL_SUBJECT, broker->engine, 1000) !=
             NATS_OK)
        reason = "there are no workers of this engine";
    natsMsg_Destroy(reply);
    tw_link_release(link);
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
    while (d->end_open > d->first_open && d->shards[d->end_open - 1].done)
        d->end_open--;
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
    natsConnection_Publish(d->link->connection, natsMsg_GetReply(request), text + (length - left),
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
    d->answering += strcmp(text, "here") == 0;
    if (!natsMsg_GetReply(message)) /* an answer to the roll, or the broker's word that nobody listens */
        return TW_OK;
    d->heard = tw_seconds();
    tickets_ignored = false;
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
    natsConnection_PublishString(d->link->connection, natsMsg_GetReply(message), s ? "yes" : "no");
    return whole ? finish(d, index, error) : TW_OK;
}

static void drop_link(dispatcher *d) {
    natsSubscription_Destroy(d->inbox);
    tw_link_release(d->link);
    d->inbox = NULL;
    d->link = NULL;
}

static void renew_link(dispatcher *d) {
    if (d->link && !tw_link_closed(d->link))
        return;
    drop_link(d);
    d->link = tw_link_hold(d->broker->keeper);
    if (d->link && natsConnection_SubscribeSync(&d->inbox, d->link->connection, d->subject) != NATS_OK)
        drop_link(d);
}

static void doubt_tickets(dispatcher *d) {
    for (size_t i = d->first_open; i < d->end_open; i++)
        d->shards[i].due = 0;
    d->next_ticket = 0;
}

static void call_roll(dispatcher *d) {
    const size_t connections = tw_keeper_census(d->broker->keeper).connections;
    if (connections != d->connections)
        doubt_tickets(d); /* the queue may be gone */
    d->connections = connections;
    d->workers = d->answering;
    d->answering = 0;
    d->rolled = tw_seconds();
    if (tw_link_connected(d->link))
        natsConnection_PublishRequestString(d->link->connection, TW_ROLL_SUBJECT, d->subject,
                                            d->broker->engine);
}

/* A broker that refuses a ticket may do so by silence. The pause keeps such waits to a tenth of the time. */
static void send_ticket(dispatcher *d, size_t index) {
    const double started = tw_seconds();
    char ticket[200];
    const int length = snprintf(ticket, sizeof ticket, "%s %zu %s %s %s", d->name.text, index,
                                d->work->model_hash, d->plan_hash.text, d->broker->kind.text);
    if (js_Publish(NULL, d->link->streams, d->broker->queue, ticket, length, NULL, NULL) == NATS_OK) {
        d->shards[index].due = tw_seconds() + LOST_SECONDS;
        return;
    }
    tw_broker_ensure_queue(d->broker, d->link, NULL);
    d->next_ticket = tw_seconds() + fmax(0.2, 10 * (tw_seconds() - started));
}

/* Only a few more tickets than workers are out at once, so that jobs take turns in the queue. */
static tw_status send_tickets(dispatcher *d, tw_error *error) {
    size_t room = 2 * (d->workers > d->answering ? d->workers : d->answering) + 1;
    for (size_t i = d->first_open;
         i < d->end_open && room > 0 && tw_seconds() >= d->next_ticket && tw_link_connected(d->link); i++) {
        shard *s = &d->shards[i];
        room -= !s->done;
        if (s->done || s->due > tw_seconds())
            continue;
        if (s->tickets++ >= MOST_TICKETS)
            return run_here(d, i, error);
        send_ticket(d, i);
    }
    return TW_OK;
}

static void note_solitude(dispatcher *d) {
    const bool alone = tw_seconds() - d->heard > ALONE_SECONDS;
    if (alone && !d->alone) {
        if (d->workers > 0)
            tickets_ignored = true;
        tw_log("warning", "shards", "running locally: %s",
               d->workers > 0 || isinf(d->heard) ? "workers answer, but none takes a ticket; they are busy, "
                                                   "or the broker denies them a subject"
                                                 : "the broker or the workers have gone");
    }
    if (d->alone && !alone)
        doubt_tickets(d); /* a worker gives up a ticket while a shard that runs here keeps it waiting */
    d->alone = alone;
}

static natsMsg *receive(const dispatcher *d) {
    natsMsg *message = NULL;
    const int milliseconds = d->alone ? 1 : 50;
    if (d->inbox)
        natsSubscription_NextMsg(&message, d->inbox, milliseconds);
    else
        usleep(1000 * milliseconds);
    return message;
}

/* Alone, it takes the shards from the end, and leaves tickets out for the first, in case a worker comes. */
static tw_status step(dispatcher *d, tw_error *error) {
    renew_link(d);
    if (tw_seconds() - d->rolled > 0.5)
        call_roll(d);
    natsMsg *message = receive(d);
    const bool idle = !message;
    const tw_status status = message ? answer(d, message, error) : TW_OK;
    natsMsg_Destroy(message);
    TW_TRY(status);
    TW_TRY(send_tickets(d, error));
    if (!idle || d->done == d->work->count)
        return TW_OK;
    note_solitude(d);
    return d->alone ? run_here(d, d->end_open - 1, error) : TW_OK;
}

tw_status tw_run_shards(const tw_broker *broker, const tw_shards *shards, const tw_runner *runner,
                        tw_error *error) {
    dispatcher d = {broker,
                    shards,
                    runner,
                    .shards = calloc(shards->count, sizeof(shard)),
                    .end_open = shards->count,
                    .heard = tickets_ignored ? -INFINITY : tw_seconds()};
    if (!d.shards)
        return TW_OUT_OF_MEMORY(error);
    if (broker) {
        unsigned char random[16];
        randombytes_buf(random, sizeof random);
        d.name = tw_hash_of(random, sizeof random);
        d.plan_hash = tw_hash_of(shards->plan, strlen(shards->plan));
        snprintf(d.subject, sizeof d.subject, TW_JOB_SUBJECT, d.name.text);
    }
    tw_status status = TW_OK;
    while (status == TW_OK && d.done < shards->count && (status = tw_runner_check(runner, error)) == TW_OK)
        status = broker ? step(&d, error) : run_here(&d, d.first_open, error);
    if (broker)
        tw_log("info", "shards",
               "%zu of %zu shards ran on workers, and %zu here; %zu repeats were turned away",
               d.done - (d.done < d.done_here ? d.done : d.done_here), shards->count, d.done_here, d.repeats);
    drop_link(&d);
    for (size_t i = 0; i < shards->count; i++)
        tw_bytes_free(&d.shards[i].result);
    free(d.shards);
    return status;
}
