#include <signal.h>
#include <string.h>

#include "core/base/version.h"
#include "server/commands.h"
#include "server/http/server.h"
#include "server/process/log.h"
#include "server/service.h"
#include "server/worker/command.h"

enum {
    FAILED = 1,
    MISUSED = 2
};

static void print_usage(FILE *out) {
    fputs("Tailwater " TW_VERSION ": catastrophe risk over HTTP.\n\n"
          "Usage: tailwater serve [flags]\n"
          "       tailwater worker --nats URL [--threads N] [--nats-...]\n"
          "       tailwater key create NAME [--role read|write] [--rate N] [--db FILE]\n"
          "       tailwater key list [--db FILE]\n"
          "       tailwater key revoke NAME [--db FILE]\n"
          "       tailwater backup COPY [--db FILE]\n"
          "       tailwater --version\n\nThe flags of serve:\n",
          out);
    tw_config_print_flags(out);
    fputs("\nEach flag has a variable too: --cache-mb is TAILWATER_CACHE_MB.\n"
          "TAILWATER_SIMD picks the kernels: avx512, avx2 or portable.\n",
          out);
}

static tw_status serve_until_signalled(tw_server *server, tw_service *service, const sigset_t *stop_signals,
                                       tw_error *error) {
    static const struct timespec patrol_interval = {.tv_nsec = 100000000};
    TW_TRY(tw_server_start(server, service, error));
    printf("Tailwater %s is listening on %s (%ld threads, %s)\n", TW_VERSION, tw_server_url(server),
           service->config->threads, tw_simd_name());
    fflush(stdout);
    int received = 0;
    while ((received = sigtimedwait(stop_signals, NULL, &patrol_interval)) < 0)
        tw_server_patrol(server);
    tw_log("info", "shutdown", "stopping on signal %d", received);
    tw_limit_shutdown();
    return TW_OK;
}

static tw_status serve(int count, char **arguments, tw_error *error) {
    tw_config config;
    TW_TRY(tw_config_read(count, arguments, &config, error));
    const sigset_t stop_signals = tw_block_stop_signals();
    TW_TRY(tw_process_setup(error));
    tw_server *server = NULL;
    tw_service service = {0};
    tw_status status = tw_server_open(&config, &server, error);
    if (status == TW_OK)
        status = tw_service_open(&service, &config, error);
    if (status == TW_OK && config.examples)
        status = tw_load_examples(&service, error);
    if (status == TW_OK)
        status = serve_until_signalled(server, &service, &stop_signals, error);
    tw_server_stop(server);
    tw_service_close(&service);
    return status;
}

static const struct {
    const char *name;
    tw_command *run;
} commands[] = {
    {"serve", serve}, {"worker", tw_worker_command}, {"key", tw_key_command}, {"backup", tw_backup_command}};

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
    signal(SIGXFSZ, SIG_IGN); /* a limit on file size is then an error, as a full disk is */
    for (size_t i = 0; i < TW_COUNT(commands); i++) {
        if (strcmp(command, commands[i].name) != 0)
            continue;
        tw_error error;
        if (commands[i].run(count - 2, arguments + 2, &error) == TW_OK)
            return 0;
        fprintf(stderr, "tailwater: %s\n", error.message);
        return strcmp(error.code, "bad_flag") == 0 ? MISUSED : FAILED;
    }
    print_usage(stderr);
    return MISUSED;
}
