#include "server/http/server.h"

#include <errno.h>
#include <netdb.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "server/http/exchange.h"
#include "server/log.h"

enum {
    MOST_CONNECTIONS = 900,
    IDLE_SECONDS = 60,
    BACKLOG = 1024,
    CONNECTION_MEMORY = 64 << 10
};

static const double shutdown_patience = 2;

struct tw_server {
    tw_front front;
    struct MHD_Daemon *daemon;
    char url[300];
};

/* We open the socket ourselves, to say why that failed. */
static tw_status listen_on(const tw_config *config, int *listener, char port[NI_MAXSERV], tw_error *error) {
    const struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
    struct addrinfo *found = NULL;
    snprintf(port, NI_MAXSERV, "%ld", config->port);
    const int unresolved = getaddrinfo(config->host, port, &hints, &found);
    if (unresolved)
        return TW_FAIL(error, TW_INVALID, "cannot_listen", "cannot listen on '%s': %s", config->host,
                       gai_strerror(unresolved));
    struct sockaddr_storage bound;
    socklen_t length = sizeof bound;
    *listener = socket(found->ai_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    const bool listening =
        *listener >= 0 && setsockopt(*listener, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int)) == 0 &&
        bind(*listener, found->ai_addr, found->ai_addrlen) == 0 && listen(*listener, BACKLOG) == 0 &&
        getsockname(*listener, (struct sockaddr *)&bound, &length) == 0;
    const int cause = errno;
    freeaddrinfo(found);
    if (listening &&
        getnameinfo((struct sockaddr *)&bound, length, NULL, 0, port, NI_MAXSERV, NI_NUMERICSERV) == 0)
        return TW_OK;
    if (*listener >= 0)
        close(*listener);
    return TW_FAIL(error, TW_FAILED, "cannot_listen", "cannot listen on %s port %ld: %s%s", config->host,
                   config->port, strerror(cause),
                   cause == EADDRINUSE ? "; choose another with --port or TAILWATER_PORT" : "");
}

tw_status tw_server_start(tw_service *service, tw_server **server, tw_error *error) {
    int listener = -1;
    char port[NI_MAXSERV];
    TW_TRY(listen_on(service->config, &listener, port, error));
    tw_server *made = calloc(1, sizeof *made);
    if (made) {
        const char *host = service->config->host;
        snprintf(made->url, sizeof made->url, strchr(host, ':') ? "http://[%s]:%s" : "http://%s:%s", host,
                 port);
        made->front.service = service;
        made->daemon = MHD_start_daemon(
            MHD_USE_THREAD_PER_CONNECTION | MHD_USE_POLL_INTERNAL_THREAD | MHD_USE_ITC, 0, NULL, NULL,
            tw_exchange_step, &made->front, MHD_OPTION_LISTEN_SOCKET, listener, MHD_OPTION_CONNECTION_LIMIT,
            (unsigned)MOST_CONNECTIONS, MHD_OPTION_CONNECTION_TIMEOUT, (unsigned)IDLE_SECONDS,
            MHD_OPTION_CONNECTION_MEMORY_LIMIT, (size_t)CONNECTION_MEMORY, MHD_OPTION_URI_LOG_CALLBACK,
            tw_exchange_begin, &made->front, MHD_OPTION_NOTIFY_COMPLETED, tw_exchange_end, &made->front,
            MHD_OPTION_END);
    }
    if (!made || !made->daemon) {
        free(made);
        close(listener);
        return TW_FAIL(error, TW_FAILED, "cannot_listen", "the HTTP server did not start");
    }
    *server = made;
    return TW_OK;
}

const char *tw_server_url(const tw_server *server) {
    return server->url;
}

void tw_server_stop(tw_server *server) {
    tw_jobs_interrupt(server->front.service->jobs);
    for (const double end = tw_seconds() + shutdown_patience;
         server->front.in_flight > 0 && tw_seconds() < end;)
        usleep(2000);
    MHD_stop_daemon(server->daemon);
    free(server);
}
