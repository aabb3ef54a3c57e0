/* A deadline for what each client is doing, and a watch on the work that is done for it.
 *
 * libmicrohttpd times only silence, so a client that sent or read a byte now and then could hold its
 * connection for ever. And while a connection's thread waits for work, it notices nothing at all. */
#ifndef TW_HTTP_DEADLINES_H
#define TW_HTTP_DEADLINES_H

#include <microhttpd.h>
#include <pthread.h>
#include <sys/queue.h>

#include "server/jobs/work.h"
#include "server/process/config.h"

typedef struct {
    pthread_mutex_t lock;
    LIST_HEAD(, tw_deadline) connections;
    const tw_config *config;
    bool stopping;
} tw_deadlines;

/* For MHD_OPTION_NOTIFY_CONNECTION. */
void tw_deadlines_notify(void *deadlines, struct MHD_Connection *connection, void **state,
                         enum MHD_ConnectionNotificationCode event);

/* False if there was no memory for the connection's deadline. The functions that take one need it. */
bool tw_has_deadline(struct MHD_Connection *connection);

/* `activity` is a literal for the log, such as "sending its body"; with NULL, nothing is logged. */
void tw_deadline_set(tw_deadlines *deadlines, struct MHD_Connection *connection, double seconds,
                     const char *activity);

/* Between these two the connection's thread waits for work, which is watched, and is not the client's idle
 * time. The work lasts as long as the connection. */
tw_work *tw_work_begin(tw_deadlines *deadlines, struct MHD_Connection *connection);
void tw_work_end(tw_deadlines *deadlines, struct MHD_Connection *connection);

/* Says that only the connection's end will mark the end of the reply, as for a stream in HTTP/1.0. Unless the
 * reply is whole, the connection is then reset, so that the client cannot take half for all. */
void tw_deadline_unframed(tw_deadlines *deadlines, struct MHD_Connection *connection);

/* Ends a request, and starts the wait for the next. */
void tw_deadline_finish(tw_deadlines *deadlines, struct MHD_Connection *connection, bool whole);

/* Closes the connections that are late, and stops the work that is late or has lost its client. */
void tw_deadlines_enforce(tw_deadlines *deadlines);

/* Stops all work, now and from now on. */
void tw_deadlines_stop(tw_deadlines *deadlines);

/* Closes every connection. Returns whether all had ended already. */
bool tw_deadlines_cut_all(tw_deadlines *deadlines);

#endif
