#include "server/jobs/link.h"

#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "server/jobs/link_options.h"
#include "server/process/log.h"

enum {
    QUIET_SECONDS = 60, /* before the log repeats a complaint */
    NAP_MICROSECONDS = 50000
};

/* Seconds between attempts: a broker that has refused the login is asked less often than one that is away. */
static const double pause_when_away = 0.25;
static const double pause_when_refused = 1;

struct tw_link_keeper {
    /* If the login holds escapes, the second has it as it is written: its '%' may be meant as it stands. */
    natsOptions *options[2];
    pthread_t thread;
    bool started;
    atomic_bool stopping;
    double next_attempt;
    atomic_size_t connections, errors;
    pthread_mutex_t lock; /* for the rest */
    tw_link *link;
    char complaint[300];
    double complained;
};

/* The URL may hold a password, so no line names it. */
static void complain(tw_link_keeper *keeper, const char *what, const char *cause) {
    char text[sizeof keeper->complaint];
    snprintf(text, sizeof text, "%s: %s", what, cause);
    keeper->errors++;
    pthread_mutex_lock(&keeper->lock);
    if (strcmp(text, keeper->complaint) != 0 || tw_seconds() - keeper->complained > QUIET_SECONDS) {
        memcpy(keeper->complaint, text, sizeof text);
        keeper->complained = tw_seconds();
        tw_log("warning", "broker", "%s", text);
    }
    pthread_mutex_unlock(&keeper->lock);
}

static void on_connect(natsConnection *connection, void *context) {
    (void)connection;
    tw_link_keeper *keeper = context;
    keeper->connections++;
    pthread_mutex_lock(&keeper->lock);
    *keeper->complaint = '\0';
    pthread_mutex_unlock(&keeper->lock);
    tw_log("info", "broker", "connected to the broker");
}

static void on_disconnect(natsConnection *connection, void *context) {
    (void)connection;
    const tw_link_keeper *keeper = context;
    if (!keeper->stopping)
        tw_log("warning", "broker", "lost the broker; trying again");
}

/* The library leaves the broker's own words, which name any subject that it refused, as the thread's error.
 */
static void on_trouble(natsConnection *connection, natsSubscription *subscription, natsStatus status,
                       void *keeper) {
    (void)connection;
    (void)subscription;
    natsStatus last = NATS_OK;
    const char *words = nats_GetLastError(&last);
    complain(keeper, "the broker says", words && last == status ? words : natsStatus_GetText(status));
}

void tw_link_release(tw_link *link) {
    if (!link || atomic_fetch_sub(&link->holders, 1) > 1)
        return;
    jsCtx_Destroy(link->streams);
    natsConnection_Destroy(link->connection);
    free(link);
}

bool tw_link_closed(const tw_link *link) {
    return natsConnection_IsClosed(link->connection);
}

tw_link *tw_link_hold(tw_link_keeper *keeper) {
    pthread_mutex_lock(&keeper->lock);
    tw_link *link = keeper->link;
    if (link)
        link->holders++;
    pthread_mutex_unlock(&keeper->lock);
    if (tw_link_connected(link))
        return link;
    tw_link_release(link);
    return NULL;
}

static void replace_link(tw_link_keeper *keeper, tw_link *link) {
    pthread_mutex_lock(&keeper->lock);
    tw_link *old = keeper->link;
    keeper->link = link;
    pthread_mutex_unlock(&keeper->lock);
    tw_link_release(old);
}

static natsStatus open_link(tw_link_keeper *keeper) {
    tw_link *link = calloc(1, sizeof *link);
    if (!link)
        return NATS_NO_MEMORY;
    link->holders = 1;
    natsStatus status = natsConnection_Connect(&link->connection, keeper->options[0]);
    if (status == NATS_CONNECTION_AUTH_FAILED && keeper->options[1])
        status = natsConnection_Connect(&link->connection, keeper->options[1]);
    if (status == NATS_OK)
        status = natsConnection_JetStream(&link->streams, link->connection, &(jsOptions){.Wait = 2000});
    if (status != NATS_OK) {
        tw_link_release(link);
        return status;
    }
    replace_link(keeper, link);
    on_connect(NULL, keeper);
    return NATS_OK;
}

static void note_attempt(tw_link_keeper *keeper, natsStatus status) {
    keeper->next_attempt = tw_seconds() + (status == NATS_NO_SERVER ? pause_when_away : pause_when_refused);
    if (status != NATS_OK)
        complain(keeper, "cannot connect to the broker, and will keep trying", natsStatus_GetText(status));
}

/* Only this thread changes the link, so it may read it without the lock. */
static void *keep(void *context) {
    tw_link_keeper *keeper = context;
    while (!keeper->stopping) {
        if ((!keeper->link || tw_link_closed(keeper->link)) && tw_seconds() >= keeper->next_attempt)
            note_attempt(keeper, open_link(keeper));
        usleep(NAP_MICROSECONDS);
    }
    return NULL;
}

static tw_status set_options(tw_link_keeper *keeper, const tw_broker_flags *flags, tw_error *error) {
    for (size_t i = 0; i < (tw_has_encoded_login(flags->url) ? 2 : 1); i++) {
        TW_TRY(tw_link_options(flags, i == 0, &keeper->options[i], error));
        natsOptions_SetReconnectedCB(keeper->options[i], on_connect, keeper);
        natsOptions_SetDisconnectedCB(keeper->options[i], on_disconnect, keeper);
        natsOptions_SetErrorHandler(keeper->options[i], on_trouble, keeper);
    }
    return TW_OK;
}

tw_status tw_keeper_start(const tw_broker_flags *flags, tw_link_keeper **keeper, tw_error *error) {
    tw_link_keeper *made = *keeper = malloc(sizeof *made);
    if (!made)
        return TW_OUT_OF_MEMORY(error);
    *made = (tw_link_keeper){.lock = PTHREAD_MUTEX_INITIALIZER};
    TW_TRY(set_options(made, flags, error));
    const natsStatus status = open_link(made);
    if (status == NATS_INVALID_ARG)
        return TW_FAIL(error, TW_INVALID, "bad_flag", "--nats cannot be used: %s",
                       natsStatus_GetText(status));
    note_attempt(made, status);
    made->started = pthread_create(&made->thread, NULL, keep, made) == 0;
    return made->started ? TW_OK : TW_FAIL(error, TW_FAILED, "no_threads", "cannot start a thread");
}

/* The library's threads call back with the keeper, so it must outlast them. */
void tw_keeper_stop(tw_link_keeper *keeper) {
    if (!keeper)
        return;
    keeper->stopping = true;
    if (keeper->started)
        pthread_join(keeper->thread, NULL);
    replace_link(keeper, NULL);
    for (size_t i = 0; i < TW_COUNT(keeper->options); i++)
        natsOptions_Destroy(keeper->options[i]);
    if (nats_CloseAndWait(3000) != NATS_TIMEOUT)
        free(keeper);
}

tw_link_census tw_keeper_census(tw_link_keeper *keeper) {
    tw_link *link = tw_link_hold(keeper);
    const tw_link_census census = {link != NULL, keeper->connections, keeper->errors};
    tw_link_release(link);
    return census;
}
