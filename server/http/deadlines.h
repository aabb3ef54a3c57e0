/* A deadline for what each client is doing. libmicrohttpd times only silence, so a client that sent or read a
 * byte now and then could hold its connection for ever. */
#ifndef TW_HTTP_DEADLINES_H
#define TW_HTTP_DEADLINES_H

#include <microhttpd.h>
#include <pthread.h>
#include <sys/queue.h>

typedef struct {
    pthread_mutex_t lock;
    LIST_HEAD(, tw_deadline) connections;
    double header_seconds;
} tw_deadlines;

/* For MHD_OPTION_NOTIFY_CONNECTION. */
void tw_deadlines_notify(void *deadlines, struct MHD_Connection *connection, void **state,
                         enum MHD_ConnectionNotificationCode event);

/* `activity` is a literal for the log, such as "sending its body"; with NULL, nothing is logged. */
void tw_deadline_set(tw_deadlines *deadlines, struct MHD_Connection *connection, double seconds,
                     const char *activity);

/* Closes the connections that are late. */
void tw_deadlines_enforce(tw_deadlines *deadlines);

#endif
