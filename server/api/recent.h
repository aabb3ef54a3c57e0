/* The latest answers from the result cache, kept in memory by URL, so that a dashboard's repeated query costs
 * little more than a probe. Any change to any model outdates them all. */
#ifndef TW_API_RECENT_H
#define TW_API_RECENT_H

#include <pthread.h>

#include "server/formats/reply.h"

#define TW_RECENT_ANSWERS 256

typedef struct {
    const char *target; /* the path and query, as sent */
    bool csv;
    uint64_t changes; /* the registry's count, read before the request was handled */
} tw_recent_key;

typedef struct {
    pthread_mutex_t lock;
    struct {
        tw_recent_key key;
        tw_reply reply;
    } slots[TW_RECENT_ANSWERS];
} tw_recent;

bool tw_recent_find(tw_recent *recent, const tw_recent_key *key, tw_reply *reply);
void tw_recent_keep(tw_recent *recent, const tw_recent_key *key, const tw_reply *reply);
void tw_recent_clear(tw_recent *recent);

#endif
