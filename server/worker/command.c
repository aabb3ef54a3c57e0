/* `tailwater worker`: takes tickets from the broker until it is told to stop. One thread steers the shards,
 * while the main one watches for signals, and keeps the broker and the job informed. */
#include <pthread.h>
#include <signal.h>
#include <string.h>
#include <unistd.h>

#include "core/base/version.h"
#include "server/jobs/pool.h"
#include "server/process/log.h"
#include "server/process/setup.h"
#include "server/worker/command.h"
#include "server/worker/shard.h"

typedef struct {
    tw_broker *broker;
    tw_pool *pool;
    tw_worker_slot slots[TW_WORKER_SLOTS];
    tw_link *link; /* with its subscriptions; the steering thread's */
    natsSubscription *roll, *tickets;
    atomic_bool stopping;
    pthread_mutex_t lock; /* for the next two, and for starting `progress` afresh */
    natsMsg *message;     /* of the shard in hand */
    tw_ticket ticket;
    tw_progress progress;
} worker;

/* Its context is the engine's name, which lasts until the library has ended its threads. */
static void on_roll(natsConnection *connection, natsSubscription *subscription, natsMsg *message,
                    void *engine) {
    static _Atomic double last_told = -3600;
    (void)subscription;
    const char *theirs = natsMsg_GetData(message) ? natsMsg_GetData(message) : "";
    if (strcmp(theirs, engine) == 0) {
        natsConnection_PublishString(connection, natsMsg_GetReply(message), "here");
    } else if (tw_seconds() - last_told > 60) {
        last_told = tw_seconds();
        tw_log("warning", "shards", "declined work for %.200s; this worker is %s", theirs,
               (const char *)engine);
    }
    natsMsg_Destroy(message);
}

static void hold(worker *w, natsMsg *message, const tw_ticket *ticket) {
    pthread_mutex_lock(&w->lock);
    w->message = message;
    w->ticket = *ticket;
    w->progress.cancelled = w->stopping;
    w->progress.fraction = 0;
    pthread_mutex_unlock(&w->lock);
}

static void take_ticket(worker *w, natsMsg *message) {
    tw_ticket ticket = {0};
    tw_error error;
    if (!tw_ticket_read(natsMsg_GetData(message), &ticket)) {
        natsMsg_Term(message, NULL);
        return;
    }
    const double started = tw_seconds();
    const tw_runner runner = tw_pool_runner(w->pool, &w->progress);
    hold(w, message, &ticket);
    const tw_status status = tw_shard_run(w->broker, &ticket, w->slots, &runner, &error);
    hold(w, NULL, &ticket);
    if (status == TW_UNAVAILABLE || (status == TW_CANCELLED && w->stopping))
        natsMsg_Nak(message, NULL);
    else
        natsMsg_Ack(message, NULL);
    tw_bytes line = tw_log_begin(status == TW_OK || status == TW_CANCELLED ? "info" : "warning", "shard");
    tw_log_number(&line, "shard", (double)ticket.shard);
    tw_log_number(&line, "seconds", tw_seconds() - started);
    tw_log_text(&line, "message", status == TW_OK ? "done" : error.message);
    tw_log_end(&line);
}

static void drop_link(worker *w) {
    natsSubscription_Destroy(w->tickets);
    natsSubscription_Destroy(w->roll);
    tw_link_release(w->link);
    w->tickets = w->roll = NULL;
    w->link = NULL;
}

/* Returns whether it is connected, and answers the roll. */
static bool renew_link(worker *w) {
    if (w->link && !tw_link_closed(w->link))
        return tw_link_connected(w->link);
    drop_link(w);
    w->link = tw_link_hold(w->broker->keeper);
    if (w->link && natsConnection_Subscribe(&w->roll, w->link->connection, TW_ROLL_SUBJECT, on_roll,
                                            w->broker->engine) != NATS_OK)
        drop_link(w);
    return w->link != NULL;
}

static void *take_tickets(void *context) {
    worker *w = context;
    while (!w->stopping) {
        natsMsgList list = {0};
        if (!renew_link(w) ||
            (!w->tickets && tw_broker_ensure_queue(w->broker, w->link, &w->tickets) != NATS_OK)) {
            usleep(200000);
            continue;
        }
        const natsStatus status = natsSubscription_Fetch(&list, w->tickets, 1, 1000, NULL);
        if (list.Count > 0)
            take_ticket(w, list.Msgs[0]);
        natsMsgList_Destroy(&list);
        if (status != NATS_OK && status != NATS_TIMEOUT) {
            natsSubscription_Destroy(w->tickets);
            w->tickets = NULL;
            usleep(200000);
        }
    }
    return NULL;
}

static void beat(worker *w) {
    tw_error error;
    pthread_mutex_lock(&w->lock);
    const bool busy = w->message != NULL;
    const tw_ticket ticket = w->ticket;
    const double fraction = w->progress.fraction;
    if (busy)
        natsMsg_InProgress(w->message, NULL);
    pthread_mutex_unlock(&w->lock);
    if (!busy || tw_shard_beat(w->broker, &ticket, fraction, &error) != TW_CANCELLED)
        return;
    pthread_mutex_lock(&w->lock);
    if (w->message && w->ticket.shard == ticket.shard && strcmp(w->ticket.subject, ticket.subject) == 0)
        w->progress.cancelled = true;
    pthread_mutex_unlock(&w->lock);
}

static tw_status work_until_signalled(worker *w, const sigset_t *stop_signals, long threads,
                                      tw_error *error) {
    static const struct timespec interval = {.tv_nsec = 250000000};
    pthread_t thread;
    if (renew_link(w))
        natsConnection_FlushTimeout(w->link->connection, 2000);
    if (pthread_create(&thread, NULL, take_tickets, w) != 0)
        return TW_FAIL(error, TW_FAILED, "no_threads", "cannot start a thread");
    printf("Tailwater " TW_VERSION " is working (%ld threads, %s)\n", threads, tw_simd_name());
    fflush(stdout);
    while (sigtimedwait(stop_signals, NULL, &interval) < 0)
        beat(w);
    tw_limit_shutdown();
    pthread_mutex_lock(&w->lock);
    w->stopping = w->progress.cancelled = true;
    pthread_mutex_unlock(&w->lock);
    pthread_join(thread, NULL);
    return TW_OK;
}

tw_status tw_worker_command(int count, char **arguments, tw_error *error) {
    tw_worker_flags flags;
    TW_TRY(tw_worker_flags_read(count, arguments, &flags, error));
    if (!flags.broker.url)
        return TW_FAIL(error, TW_INVALID, "bad_flag", "a worker needs --nats URL");
    const sigset_t stop_signals = tw_block_stop_signals();
    TW_TRY(tw_process_setup(error));
    worker w = {.lock = PTHREAD_MUTEX_INITIALIZER};
    tw_status status = tw_broker_open(&flags.broker, &w.broker, error);
    status = status == TW_OK ? tw_pool_start((size_t)flags.threads, &w.pool, error) : status;
    status = status == TW_OK ? work_until_signalled(&w, &stop_signals, flags.threads, error) : status;
    drop_link(&w);
    tw_pool_stop(w.pool);
    tw_broker_close(w.broker);
    for (size_t i = 0; i < TW_WORKER_SLOTS; i++)
        tw_slot_clear(&w.slots[i]);
    return status;
}
