#include "server/http/server.h"

#include <errno.h>
#include <netdb.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "server/api/web.h"
#include "server/http/browsers.h"
#include "server/http/exchange.h"
#include "server/http/head.h"
#include "server/process/log.h"
#include "server/store/files.h"

enum {
    MOST_CONNECTIONS = 900,
    BACKLOG = 1024,
    CONNECTION_STACK = 512 << 10, /* the usual 8 MB each would soon fill a limit on address space */
    LARGEST_PEM = 1 << 20
};

/* At shutdown: seconds for the replies under way, and then for those that say that their work was stopped. */
static const double patience_with_replies = 2;
static const double patience_with_refusals = 0.5;

struct tw_server {
    tw_front front;
    int listener; /* until the daemon has it */
    tw_bytes certificate, private_key;
    struct MHD_Daemon *daemon;
    char url[300];
};

static bool is_loopback(const struct sockaddr *address) {
    if (address->sa_family == AF_INET)
        return ntohl(((const struct sockaddr_in *)(const void *)address)->sin_addr.s_addr) >> 24 == 127;
    return address->sa_family == AF_INET6 &&
           IN6_IS_ADDR_LOOPBACK(&((const struct sockaddr_in6 *)(const void *)address)->sin6_addr);
}

/* We open the socket ourselves, to say why that failed. */
static tw_status listen_on(tw_server *server, const tw_config *config, const struct addrinfo *address,
                           tw_error *error) {
    struct sockaddr_storage bound;
    socklen_t length = sizeof bound;
    char port[NI_MAXSERV];
    const int listener = socket(address->ai_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    server->listener = listener;
    if (listener < 0 || setsockopt(listener, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int)) != 0 ||
        bind(listener, address->ai_addr, address->ai_addrlen) != 0 || listen(listener, BACKLOG) != 0 ||
        getsockname(listener, (struct sockaddr *)&bound, &length) != 0 ||
        getnameinfo((struct sockaddr *)&bound, length, NULL, 0, port, sizeof port, NI_NUMERICSERV) != 0)
        return TW_FAIL(error, TW_FAILED, "cannot_listen", "cannot listen on %s port %ld: %s%s", config->host,
                       config->port, strerror(errno),
                       errno == EADDRINUSE ? "; choose another with --port or TAILWATER_PORT" : "");
    snprintf(server->url, sizeof server->url, strchr(config->host, ':') ? "%s://[%s]:%s" : "%s://%s:%s",
             config->tls_cert ? "https" : "http", config->host, port);
    return TW_OK;
}

static tw_status open_address(tw_server *server, const tw_config *config, tw_error *error) {
    const struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
    struct addrinfo *found = NULL;
    char port[NI_MAXSERV];
    snprintf(port, sizeof port, "%ld", config->port);
    const int unresolved = getaddrinfo(config->host, port, &hints, &found);
    if (unresolved)
        return TW_FAIL(error, TW_INVALID, "cannot_listen", "cannot listen on '%s': %s", config->host,
                       gai_strerror(unresolved));
    tw_status status = tw_gate_open(config, is_loopback(found->ai_addr), &server->front.gate, error);
    if (status == TW_OK)
        status = listen_on(server, config, found, error);
    freeaddrinfo(found);
    return status;
}

static tw_status read_pem(const char *path, tw_bytes *text, tw_error *error) {
    if (!tw_bytes_reserve(text, LARGEST_PEM))
        return TW_OUT_OF_MEMORY(error);
    FILE *file = fopen(path, "re");
    if (!file)
        return tw_file_failure("read", path, error);
    text->length = fread(text->data, 1, LARGEST_PEM, file);
    text->data[text->length] = '\0';
    fclose(file);
    if (!strstr(text->data, "-----BEGIN "))
        return TW_FAIL(error, TW_INVALID, "bad_certificate", "%s is not in PEM format", path);
    return TW_OK;
}

tw_status tw_server_open(const tw_config *config, tw_server **server, tw_error *error) {
    *server = malloc(sizeof **server);
    if (!*server)
        return TW_OUT_OF_MEMORY(error);
    **server =
        (tw_server){.front.deadlines = {.lock = PTHREAD_MUTEX_INITIALIZER, .config = config}, .listener = -1};
    TW_TRY(tw_origins_check(config, error));
    TW_TRY(tw_tiles_check(config, error));
    if (!config->tls_cert != !config->tls_key)
        return TW_FAIL(error, TW_INVALID, "bad_flag", "--tls-cert and --tls-key go together");
    if (config->tls_cert) {
        TW_TRY(read_pem(config->tls_cert, &(*server)->certificate, error));
        TW_TRY(read_pem(config->tls_key, &(*server)->private_key, error));
    }
    return open_address(*server, config, error);
}

tw_status tw_server_start(tw_server *server, tw_service *service, tw_error *error) {
    const bool secure = service->config->tls_cert;
    tw_front *front = &server->front;
    struct MHD_OptionItem tls[] = {
        {MHD_OPTION_HTTPS_MEM_CERT, 0, server->certificate.data},
        {MHD_OPTION_HTTPS_MEM_KEY, 0, server->private_key.data},
        {MHD_OPTION_HTTPS_PRIORITIES, 0, "NORMAL:-VERS-ALL:+VERS-TLS1.3:+VERS-TLS1.2"},
        {MHD_OPTION_END, 0, NULL}};
    front->service = service;
    server->daemon = MHD_start_daemon(
        MHD_USE_THREAD_PER_CONNECTION | MHD_USE_POLL_INTERNAL_THREAD | MHD_USE_ITC |
            (secure ? MHD_USE_TLS : 0),
        0, NULL, NULL, tw_exchange_step, front, MHD_OPTION_LISTEN_SOCKET, server->listener,
        MHD_OPTION_CONNECTION_LIMIT, (unsigned)MOST_CONNECTIONS, MHD_OPTION_CONNECTION_TIMEOUT,
        (unsigned)service->config->idle_seconds, MHD_OPTION_CONNECTION_MEMORY_LIMIT, TW_CONNECTION_MEMORY,
        MHD_OPTION_THREAD_STACK_SIZE, (size_t)CONNECTION_STACK, MHD_OPTION_URI_LOG_CALLBACK,
        tw_exchange_begin, front, MHD_OPTION_NOTIFY_COMPLETED, tw_exchange_end, front,
        MHD_OPTION_NOTIFY_CONNECTION, tw_deadlines_notify, &front->deadlines, MHD_OPTION_ARRAY,
        secure ? tls : &tls[TW_COUNT(tls) - 1], MHD_OPTION_END);
    server->listener = -1; /* libmicrohttpd may close it even when it fails */
    if (!server->daemon)
        return TW_FAIL(error, TW_FAILED, "cannot_listen", "the HTTP server did not start%s",
                       secure ? "; check that --tls-key is the certificate's key, and has no password" : "");
    return TW_OK;
}

const char *tw_server_url(const tw_server *server) {
    return server->url;
}

void tw_server_patrol(tw_server *server) {
    tw_deadlines_enforce(&server->front.deadlines);
    tw_jobs_patrol(server->front.service->jobs);
}

static void await_replies(const tw_server *server, double seconds) {
    for (const double end = tw_seconds() + seconds; server->front.in_flight > 0 && tw_seconds() < end;)
        usleep(2000);
}

/* libmicrohttpd 0.9.75 crashes if it writes an error of its own while it is being stopped. So the connections
 * end first. */
static void stop_daemon(tw_server *server) {
    server->listener = MHD_quiesce_daemon(server->daemon);
    for (const double end = tw_seconds() + patience_with_refusals;
         !tw_deadlines_cut_all(&server->front.deadlines) && tw_seconds() < end;)
        usleep(2000);
    MHD_stop_daemon(server->daemon);
}

void tw_server_stop(tw_server *server) {
    if (!server)
        return;
    if (server->daemon) {
        tw_jobs_interrupt(server->front.service->jobs);
        await_replies(server, patience_with_replies);
        tw_deadlines_stop(&server->front.deadlines);
        await_replies(server, patience_with_refusals);
        stop_daemon(server);
    }
    if (server->listener >= 0)
        close(server->listener);
    tw_gate_close(server->front.gate);
    tw_bytes_free(&server->certificate);
    tw_bytes_free(&server->private_key);
    free(server);
}
