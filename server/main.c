#include <signal.h>
#include <string.h>

#include "core/base/version.h"
#include "server/http/server.h"
#include "server/log.h"

enum {
    FAILED = 1,
    MISUSED = 2
};

static void print_usage(FILE *out) {
    fprintf(out,
            "Tailwater %s: catastrophe risk over HTTP.\n\nUsage: tailwater serve [flags]\n       tailwater "
            "--version\n\n",
            TW_VERSION);
    tw_config_print_flags(out);
    fputs("\nEach flag has a variable too: --cache-mb is TAILWATER_CACHE_MB.\n"
          "TAILWATER_SIMD picks the kernels: avx512, avx2 or portable.\n",
          out);
}

static tw_status serve_until_signalled(tw_service *service, const sigset_t *stop_signals, tw_error *error) {
    tw_server *server = NULL;
    if (service->config->examples)
        TW_TRY(tw_load_examples(service, error));
    TW_TRY(tw_server_start(service, &server, error));
    printf("Tailwater %s is listening on %s (%ld threads, %s)\n", TW_VERSION, tw_server_url(server),
           service->config->threads, tw_simd_name());
    fflush(stdout);
    int received = 0;
    sigwait(stop_signals, &received);
    tw_log("info", "shutdown", "stopping on signal %d", received);
    tw_server_stop(server);
    return TW_OK;
}

static tw_status serve(const tw_config *config, tw_error *error) {
    sigset_t stop_signals;
    sigemptyset(&stop_signals);
    sigaddset(&stop_signals, SIGINT);
    sigaddset(&stop_signals, SIGTERM);
    pthread_sigmask(SIG_BLOCK, &stop_signals, NULL); /* before any thread starts, so that all inherit it */
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    TW_TRY(tw_process_setup(error));
    tw_service service;
    tw_status status = tw_service_open(&service, config, error);
    if (status == TW_OK)
        status = serve_until_signalled(&service, &stop_signals, error);
    tw_service_close(&service);
    return status;
}

int main(int count, char **arguments) {
    const char *command = count > 1 ? arguments[1] : "";
    const char *last = arguments[count - 1];
    if (strcmp(command, "help") == 0 || strcmp(last, "--help") == 0 || strcmp(last, "-h") == 0) {
        print_usage(stdout);
        return 0;
    }
    if (strcmp(command, "--version") == 0) {
        puts("tailwater " TW_VERSION);
        return 0;
    }
    if (strcmp(command, "serve") != 0) {
        print_usage(stderr);
        return MISUSED;
    }
    tw_config config;
    tw_error error;
    const bool understood = tw_config_read(count - 2, arguments + 2, &config, &error) == TW_OK;
    if (understood && serve(&config, &error) == TW_OK)
        return 0;
    fprintf(stderr, "tailwater: %s\n", error.message);
    return understood ? FAILED : MISUSED;
}
