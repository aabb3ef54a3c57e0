#include "server/http/deadlines.h"

#include <math.h>
#include <stdlib.h>

#include "server/process/log.h"

typedef struct tw_deadline {
    int socket;
    double time, allowed;
    const char *activity;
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
        d->time = tw_seconds() + all->header_seconds;
        LIST_INSERT_HEAD(&all->connections, d, link);
        *state = d;
    } else {
        LIST_REMOVE(d, link);
        free(d);
        *state = NULL;
    }
    pthread_mutex_unlock(&all->lock);
}

void tw_deadline_set(tw_deadlines *deadlines, struct MHD_Connection *connection, double seconds,
                     const char *activity) {
    pthread_mutex_lock(&deadlines->lock);
    deadline *d = MHD_get_connection_info(connection, MHD_CONNECTION_INFO_SOCKET_CONTEXT)->socket_context;
    if (d) {
        d->time = tw_seconds() + seconds;
        d->allowed = seconds;
        d->activity = activity;
    }
    pthread_mutex_unlock(&deadlines->lock);
}

void tw_deadlines_enforce(tw_deadlines *deadlines) {
    const double now = tw_seconds();
    pthread_mutex_lock(&deadlines->lock);
    for (deadline *d = LIST_FIRST(&deadlines->connections); d; d = LIST_NEXT(d, link)) {
        if (now < d->time)
            continue;
        if (d->activity)
            tw_log("warning", "slow_client", "dropped a client that was still %s after %.0f s", d->activity,
                   d->allowed);
        shutdown(d->socket, SHUT_RDWR);
        d->time = INFINITY;
    }
    pthread_mutex_unlock(&deadlines->lock);
}
