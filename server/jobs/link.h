/* A connection to NATS that is never given up.
 *
 * The library mends a connection that has only dropped, but closes it for good after two refusals of the
 * login, or an error that it does not know. A keeper's thread then opens another. So whoever uses a link
 * holds it, and takes the next when it has closed; subscriptions do not carry over. */
#ifndef TW_JOBS_LINK_H
#define TW_JOBS_LINK_H

#include <nats/nats.h>
#include <stdatomic.h>

#include "server/process/config.h"

typedef struct {
    natsConnection *connection;
    jsCtx *streams;
    atomic_size_t holders;
} tw_link;

typedef struct tw_link_keeper tw_link_keeper;

/* Tries once before it returns, and fails only on bad settings. Stop the keeper whether or not it succeeds.
 * A process has at most one. */
tw_status tw_keeper_start(const tw_broker_flags *flags, tw_link_keeper **keeper, tw_error *error);
void tw_keeper_stop(tw_link_keeper *keeper);

/* NULL unless there is one that is connected now. The next two take NULL. */
tw_link *tw_link_hold(tw_link_keeper *keeper);
void tw_link_release(tw_link *link);

static inline bool tw_link_connected(const tw_link *link) {
    return link && natsConnection_Status(link->connection) == NATS_CONN_STATUS_CONNECTED;
}

/* Whether a held link will never connect again. */
bool tw_link_closed(const tw_link *link);

typedef struct {
    bool connected;
    size_t connections; /* made since the start */
    size_t errors;      /* failures to open one, and what the broker refused */
} tw_link_census;

tw_link_census tw_keeper_census(tw_link_keeper *keeper);

#endif
