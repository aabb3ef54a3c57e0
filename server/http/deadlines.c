#include "server/http/deadlines.h"

#include <math.h>
#include <poll.h>
#include <stdlib.h>

#include "server/process/log.h"

/* A client that has left looks like one that has only closed its sending side, until something is sent to it.
 * So work for either may go on this long with nothing to send. */
static const double half_closed_seconds = 1;

typedef struct tw_deadline {
    int socket;
    double time, allowed;
    const char *activity;
    bool unframed;
    double working_since; /* infinite while there is no work */
    tw_work work;
    LIST_ENTRY(tw_deadline) link;
} deadline;

/* The socket is closed only after the last notice, so its number cannot be another's while it is listed. */
void tw_deadlines_notify(void *deadlines, struct MHD_Connection *connection, void **state,
                         enum MHD_ConnectionNotificationCode event) {
    tw_deadlines *all = deadlines;
    deadline *d = event == MHD_CONNECTION_NOTIFY_STARTED ? calloc(1, sizeof *d) : *state;
    if (!d)
        return;
    pthread_mutex_lock(&all->lock);
    if (event == MHD_CONNECTION_NOTIFY_STARTED) {
        d->socket = MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd;
        d->time = tw_seconds() + (double)all->config->idle_seconds;
        d->working_since = INFINITY;
        LIST_INSERT_HEAD(&all->connections, d, link);
        *state = d;
    } else {
        LIST_REMOVE(d, link);
        free(d);
        *state = NULL;
    }
    pthread_mutex_unlock(&all->lock);
}

static deadline *deadline_of(struct MHD_Connection *connection) {
    return MHD_get_connection_info(connection, MHD_CONNECTION_INFO_SOCKET_CONTEXT)->socket_context;
}

bool tw_has_deadline(struct MHD_Connection *connection) {
    return deadline_of(connection) != NULL;
}

void tw_deadline_set(tw_deadlines *deadlines, struct MHD_Connection *connection, double seconds,
                     const char *activity) {
    deadline *d = deadline_of(connection);
    pthread_mutex_lock(&deadlines->lock);
    d->time = tw_seconds() + seconds;
    d->allowed = seconds;
    d->activity = activity;
    pthread_mutex_unlock(&deadlines->lock);
}

static void stop_work(deadline *d, tw_status status, const char *code, const char *reason) {
    if (isinf(d->working_since) || d->work.progress.cancelled)
        return;
    tw_error_set(&d->work.stopped, status, code, "%s", reason);
    d->work.progress.cancelled = true;
}

static void stop_for_shutdown(deadline *d) {
    stop_work(d, TW_UNAVAILABLE, "shutting_down", "the service is shutting down");
}

/* libmicrohttpd starts its clock afresh when a timeout of 0, which is none, is replaced. */
tw_work *tw_work_begin(tw_deadlines *deadlines, struct MHD_Connection *connection) {
    deadline *d = deadline_of(connection);
    MHD_set_connection_option(connection, MHD_CONNECTION_OPTION_TIMEOUT, 0U);
    pthread_mutex_lock(&deadlines->lock);
    d->working_since = tw_seconds();
    d->work.progress.cancelled = false;
    if (deadlines->stopping)
        stop_for_shutdown(d);
    pthread_mutex_unlock(&deadlines->lock);
    return &d->work;
}

void tw_work_end(tw_deadlines *deadlines, struct MHD_Connection *connection) {
    pthread_mutex_lock(&deadlines->lock);
    deadline_of(connection)->working_since = INFINITY;
    pthread_mutex_unlock(&deadlines->lock);
    MHD_set_connection_option(connection, MHD_CONNECTION_OPTION_TIMEOUT,
                              (unsigned)deadlines->config->idle_seconds);
}

/* Connecting to no address is Linux's way to reset a socket without closing its descriptor. */
static void cut(deadline *d) {
    if (!d->unframed || connect(d->socket, &(struct sockaddr){AF_UNSPEC, {0}}, sizeof(struct sockaddr)) != 0)
        shutdown(d->socket, SHUT_RDWR);
    d->time = INFINITY;
}

void tw_deadline_unframed(tw_deadlines *deadlines, struct MHD_Connection *connection) {
    deadline *d = deadline_of(connection);
    pthread_mutex_lock(&deadlines->lock);
    d->unframed = true;
    if (deadlines->stopping)
        cut(d);
    pthread_mutex_unlock(&deadlines->lock);
}

void tw_deadline_finish(tw_deadlines *deadlines, struct MHD_Connection *connection, bool whole) {
    deadline *d = deadline_of(connection);
    pthread_mutex_lock(&deadlines->lock);
    if (d->unframed && !whole)
        cut(d);
    d->unframed = false;
    d->time = tw_seconds() + (double)deadlines->config->idle_seconds;
    d->activity = NULL;
    pthread_mutex_unlock(&deadlines->lock);
}

static bool has_left(const deadline *d, double now) {
    struct pollfd watch = {.fd = d->socket,
                           .events = now - d->working_since > half_closed_seconds ? POLLRDHUP : 0};
    return poll(&watch, 1, 0) > 0;
}

static void watch_work(deadline *d, double now, double allowed) {
    if (now >= d->time || now - d->working_since > allowed)
        stop_work(d, TW_INVALID, "job_too_long",
                  "the work was stopped at the time limit; ask for less, or raise --job-seconds");
    else if (has_left(d, now))
        stop_work(d, TW_CANCELLED, "cancelled", "the client has closed the connection");
}

void tw_deadlines_enforce(tw_deadlines *deadlines) {
    const double now = tw_seconds();
    pthread_mutex_lock(&deadlines->lock);
    for (deadline *d = LIST_FIRST(&deadlines->connections); d; d = LIST_NEXT(d, link)) {
        const bool working = !isinf(d->working_since);
        if (working)
            watch_work(d, now, (double)deadlines->config->job_seconds);
        if (now < d->time)
            continue;
        if (d->activity && !working)
            tw_log("warning", "slow_client", "dropped a client that was still %s after %.0f s", d->activity,
                   d->allowed);
        cut(d);
    }
    pthread_mutex_unlock(&deadlines->lock);
}

void tw_deadlines_stop(tw_deadlines *deadlines) {
    pthread_mutex_lock(&deadlines->lock);
    deadlines->stopping = true;
    for (deadline *d = LIST_FIRST(&deadlines->connections); d; d = LIST_NEXT(d, link)) {
        stop_for_shutdown(d);
        if (d->unframed)
            cut(d);
    }
    pthread_mutex_unlock(&deadlines->lock);
}

bool tw_deadlines_cut_all(tw_deadlines *deadlines) {
    pthread_mutex_lock(&deadlines->lock);
    const bool none = LIST_EMPTY(&deadlines->connections);
    for (deadline *d = LIST_FIRST(&deadlines->connections); d; d = LIST_NEXT(d, link))
        cut(d);
    pthread_mutex_unlock(&deadlines->lock);
    return none;
}
