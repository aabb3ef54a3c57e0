#include "server/http/gate.h"

#include <errno.h>
#include <math.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "server/store/files.h"
#include "server/store/keys.h"

enum {
    REQUESTS_FOR_A_READER = 32,
    STREAMS_FOR_A_READER = 2
};

/* It outlasts its key, since a request may still hold it. */
typedef struct tw_account {
    tw_key key;
    bool valid;
    double spent, spent_at; /* a leaky bucket that holds a minute's requests */
    size_t requests, streams;
    struct tw_account *next;
} account;

struct tw_gate {
    pthread_mutex_t lock;
    tw_arena arena;
    const char *path;
    long rate;
    bool needs_keys;
    FILE *file; /* kept open, so that its successor cannot have the same inode */
    struct stat seen;
    account *accounts;
};

static account *find(const tw_gate *gate, const tw_key_hash *hash) {
    account *a = gate->accounts;
    while (a && sodium_memcmp(a->key.hash.text, hash->text, sizeof hash->text) != 0)
        a = a->next;
    return a;
}

static tw_status adopt(tw_gate *gate, const tw_keys *keys, tw_error *error) {
    for (size_t i = 0; i < keys->count; i++) {
        account *a = find(gate, &keys->items[i].hash);
        if (!a) {
            a = TW_NEW(&gate->arena, account, 1);
            if (!a)
                return TW_OUT_OF_MEMORY(error);
            *a = (account){.key = keys->items[i], .next = gate->accounts};
            gate->accounts = a;
        }
        a->key.writes = keys->items[i].writes;
        a->key.rate = keys->items[i].rate;
        a->valid = true;
    }
    return TW_OK;
}

static bool unchanged(const struct stat *a, const struct stat *b) {
    return a->st_ino == b->st_ino && a->st_size == b->st_size && a->st_mtim.tv_sec == b->st_mtim.tv_sec &&
           a->st_mtim.tv_nsec == b->st_mtim.tv_nsec;
}

static void forget_file(tw_gate *gate) {
    if (gate->file)
        fclose(gate->file);
    gate->file = NULL;
}

static tw_status refresh(tw_gate *gate, tw_error *error) {
    struct stat now;
    const bool present = stat(gate->path, &now) == 0;
    const bool absent = !present && errno == ENOENT;
    if (present && gate->file && unchanged(&now, &gate->seen))
        return TW_OK;
    forget_file(gate);
    for (account *a = gate->accounts; a; a = a->next)
        a->valid = false;
    if (absent)
        return TW_OK;
    gate->needs_keys = true;
    gate->file = fopen(gate->path, "re");
    tw_arena arena = {0};
    tw_keys keys = {0};
    tw_status status = gate->file && fstat(fileno(gate->file), &gate->seen) == 0
                           ? tw_keys_read(gate->file, &arena, &keys, error)
                           : tw_file_failure("read", "the key file", error);
    if (status == TW_OK)
        status = adopt(gate, &keys, error);
    if (status != TW_OK)
        forget_file(gate);
    tw_arena_free(&arena);
    return status;
}

static tw_status prepare(tw_gate *gate, const tw_config *config, bool loopback, tw_error *error) {
    gate->path = tw_keys_path(config->db, &gate->arena);
    TW_CHECK_MEMORY(&gate->arena, error);
    if (refresh(gate, error) != TW_OK)
        return tw_error_context(error, "%s", gate->path);
    if (!loopback && !gate->accounts && !config->allow_keyless)
        return TW_FAIL(error, TW_INVALID, "keys_needed",
                       "%s is not a loopback address, and there is no API key; make one with `tailwater key "
                       "create NAME --role write --db %s`, or let everyone in with --allow-keyless",
                       config->host, config->db);
    return TW_OK;
}

tw_status tw_gate_open(const tw_config *config, bool loopback, tw_gate **gate, tw_error *error) {
    *gate = malloc(sizeof **gate);
    if (!*gate)
        return TW_OUT_OF_MEMORY(error);
    **gate = (tw_gate){.lock = PTHREAD_MUTEX_INITIALIZER, .rate = config->rate};
    return prepare(*gate, config, loopback, error);
}

void tw_gate_close(tw_gate *gate) {
    if (!gate)
        return;
    forget_file(gate);
    tw_arena_free(&gate->arena);
    free(gate);
}

bool tw_gate_needs_keys(tw_gate *gate) {
    tw_error error;
    pthread_mutex_lock(&gate->lock);
    if (!gate->needs_keys)
        refresh(gate, &error); /* a failure is met again on entering */
    const bool needed = gate->needs_keys;
    pthread_mutex_unlock(&gate->lock);
    return needed;
}

bool tw_is_guarded(const char *path) {
    return strncmp(path, "/v1", 3) == 0 || strncmp(path, "/metrics", 8) == 0;
}

static account *identify(const tw_gate *gate, const char *authorization, tw_reply *refusal) {
    if (strncasecmp(authorization, "Bearer ", 7) != 0) {
        tw_refuse(refusal, 401, "key_missing", "send an API key in the header 'Authorization: Bearer KEY'");
        return NULL;
    }
    const tw_key_hash hash = tw_key_hash_of(authorization + 7 + strspn(authorization + 7, " "));
    account *a = find(gate, &hash);
    if (a && a->valid)
        return a;
    tw_refuse(refusal, 401, "key_unknown", "the API key is unknown, or has been revoked");
    return NULL;
}

static void spend(account *a, long rate, tw_reply *refusal) {
    const double now = tw_seconds();
    const double per_second = (double)rate / 60;
    a->spent = fmax(0, a->spent - per_second * (now - a->spent_at));
    a->spent_at = now;
    if (a->spent + 1 <= (double)rate) {
        a->spent++;
        return;
    }
    tw_refuse(refusal, 429, "rate_limited", "key '%s' is past its limit of %ld requests a minute",
              a->key.name, rate);
    refusal->retry_after = (unsigned)ceil((a->spent + 1 - (double)rate) / per_second);
}

/* A POST only asks a question, and the queue decides who may cancel a job. */
static bool only_reads(const char *method, const char *path) {
    return strcmp(method, "GET") == 0 || strcmp(method, "POST") == 0 ||
           (strcmp(method, "DELETE") == 0 && strncmp(path, "/v1/jobs/", 9) == 0);
}

void tw_gate_enter(tw_gate *gate, const char *method, const char *path, const char *authorization,
                   tw_pass *pass, tw_reply *refusal) {
    if (strcmp(method, "GET") == 0 && !tw_is_guarded(path))
        return;
    tw_error error;
    account *a = NULL;
    pthread_mutex_lock(&gate->lock);
    if (refresh(gate, &error) != TW_OK)
        tw_refuse(refusal, 503, "keys_unreadable", "%s", error.message);
    else if (gate->needs_keys)
        a = identify(gate, authorization, refusal);
    if (a) {
        *pass = (tw_pass){a, a->key.name, a->key.writes ? NULL : a->key.name, false};
        a->requests++;
        if (pass->reader && !only_reads(method, path))
            tw_refuse(refusal, 403, "read_only_key", "key '%s' may only read; %.20s needs a write key",
                      pass->name, method);
        else if (pass->reader && a->requests > REQUESTS_FOR_A_READER)
            tw_refuse(refusal, 429, "too_many_at_once", "a read key may have %d requests under way at once",
                      REQUESTS_FOR_A_READER);
        else
            spend(a, a->key.rate > 0 ? a->key.rate : gate->rate, refusal);
    }
    pthread_mutex_unlock(&gate->lock);
}

void tw_gate_stream(tw_gate *gate, tw_pass *pass, tw_reply *refusal) {
    if (!pass->reader)
        return;
    pthread_mutex_lock(&gate->lock);
    pass->streaming = pass->account->streams < STREAMS_FOR_A_READER;
    pass->account->streams += pass->streaming;
    pthread_mutex_unlock(&gate->lock);
    if (!pass->streaming)
        tw_refuse(refusal, 429, "too_many_at_once", "a read key may have %d streams of samples at once",
                  STREAMS_FOR_A_READER);
}

void tw_gate_leave(tw_gate *gate, tw_pass *pass) {
    if (!pass->account)
        return;
    pthread_mutex_lock(&gate->lock);
    pass->account->requests--;
    pass->account->streams -= pass->streaming;
    pthread_mutex_unlock(&gate->lock);
    *pass = (tw_pass){0};
}
