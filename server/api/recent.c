#include "server/api/recent.h"

#include <stdlib.h>
#include <string.h>

enum {
    LARGEST_BODY = 64 << 10
};

static size_t slot_for(const tw_recent_key *key) {
    size_t hash = key->csv;
    for (const char *c = key->target; *c; c++)
        hash = 31 * hash + (unsigned char)*c;
    return hash % TW_RECENT_ANSWERS;
}

static void empty_slot(tw_recent *recent, size_t slot) {
    free((char *)recent->slots[slot].key.target);
    recent->slots[slot].key.target = NULL;
    tw_reply_free(&recent->slots[slot].reply);
}

bool tw_recent_find(tw_recent *recent, const tw_recent_key *key, tw_reply *reply) {
    const size_t slot = slot_for(key);
    const tw_recent_key *held = &recent->slots[slot].key;
    tw_error error;
    pthread_mutex_lock(&recent->lock);
    const bool found = held->target && held->changes == key->changes && held->csv == key->csv &&
                       strcmp(held->target, key->target) == 0 &&
                       tw_reply_copy(&recent->slots[slot].reply, reply, &error) == TW_OK;
    pthread_mutex_unlock(&recent->lock);
    if (!found)
        tw_reply_free(reply);
    return found;
}

void tw_recent_keep(tw_recent *recent, const tw_recent_key *key, const tw_reply *reply) {
    if (reply->body.length > LARGEST_BODY)
        return;
    const size_t slot = slot_for(key);
    tw_error error;
    pthread_mutex_lock(&recent->lock);
    empty_slot(recent, slot);
    if (tw_reply_copy(reply, &recent->slots[slot].reply, &error) == TW_OK)
        recent->slots[slot].key = (tw_recent_key){strdup(key->target), key->csv, key->changes};
    pthread_mutex_unlock(&recent->lock);
}

void tw_recent_clear(tw_recent *recent) {
    for (size_t slot = 0; slot < TW_RECENT_ANSWERS; slot++)
        empty_slot(recent, slot);
}
