#include "server/process/config.h"

#include <ctype.h>
#include <errno.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>

#include "server/formats/names.h"
#include "server/process/memory.h"

#define USUAL_DATABASE "tailwater.db"
#define LEAST_MEMORY_MB 32

typedef struct {
    const char *name;
    enum {
        TEXT,
        NUMBER,
        SWITCH
    } kind;
    bool flag_only; /* it has no variable */
    size_t offset;
    const char *fallback; /* NULL leaves it zero */
    long least, most;
    const char *help;
} setting;

// clang-format off
#define BROKER_SETTINGS(type) \
    {"nats", TEXT, .offset = offsetof(type, broker.url), NULL, \
     .help = "a NATS broker for sharing work: nats://[USER:PASSWORD@]HOST:PORT, or tls://"}, \
    {"nats-credentials", TEXT, .offset = offsetof(type, broker.credentials), NULL, .help = "a .creds file"}, \
    {"nats-ca", TEXT, .offset = offsetof(type, broker.ca), NULL, \
     .help = "the PEM certificates to trust for the broker; turns TLS on"}, \
    {"nats-cert", TEXT, .offset = offsetof(type, broker.cert), NULL, .help = "a client certificate chain"}, \
    {"nats-key", TEXT, .offset = offsetof(type, broker.key), NULL, .help = "its private key"}
// clang-format on

static const setting settings[] = {
    {"host", TEXT, .offset = offsetof(tw_config, host), "127.0.0.1", .help = "the address to listen on"},
    {"port", NUMBER, .offset = offsetof(tw_config, port), "8080", 0, 65535,
     .help = "the port; 0 takes any that is free"},
    {"db", TEXT, .offset = offsetof(tw_config, db), USUAL_DATABASE, .help = "the database file"},
    {"threads", NUMBER, .offset = offsetof(tw_config, threads), NULL, 1, 1024,
     .help = "threads that compute; by default one for each processor"},
    {"examples", SWITCH, .offset = offsetof(tw_config, examples), NULL, .help = "load the example models"},
    {"queue", NUMBER, .offset = offsetof(tw_config, queue), "256", 1, 100000,
     .help = "jobs that may wait to run"},
    {"cache-mb", NUMBER, .offset = offsetof(tw_config, cache_mb), "1024", 0, 1 << 24,
     .help = "the size of the result cache on disk"},
    {"body-mb", NUMBER, .offset = offsetof(tw_config, body_mb), "128", 1, 900,
     .help = "the largest request body"},
    {"memory-mb", NUMBER, .offset = offsetof(tw_config, memory_mb), NULL, LEAST_MEMORY_MB, 1 << 24,
     .help =
         "the limit on memory; by default three quarters of what the machine, container or ulimit allows"},
    {"job-seconds", NUMBER, .offset = offsetof(tw_config, job_seconds), "3600", 1, 1 << 24,
     .help = "the longest that a job may run"},
    {"idle-seconds", NUMBER, .offset = offsetof(tw_config, idle_seconds), "60", 1, 86400,
     .help = "the longest that a client may be silent, or take over its headers"},
    {"transfer-seconds", NUMBER, .offset = offsetof(tw_config, transfer_seconds), "600", 1, 86400,
     .help = "the longest that a client may take to send a body or read a reply"},
    {"rate", NUMBER, .offset = offsetof(tw_config, rate), "6000", 1, 100000000,
     .help = "requests a minute for each key"},
    {"allow-keyless", SWITCH, .offset = offsetof(tw_config, allow_keyless), NULL,
     .help = "start with no API keys on an address that is not loopback"},
    {"hostnames", TEXT, .offset = offsetof(tw_config, hostnames), NULL,
     .help = "names besides localhost that a service with no keys answers to, with commas"},
    {"origins", TEXT, .offset = offsetof(tw_config, origins), NULL,
     .help = "origins whose pages may call the service (CORS), with commas"},
    {"tls-cert", TEXT, .offset = offsetof(tw_config, tls_cert), NULL,
     .help = "a PEM certificate chain, to serve HTTPS"},
    {"tls-key", TEXT, .offset = offsetof(tw_config, tls_key), NULL, .help = "the certificate's private key"},
    {"tiles", TEXT, .offset = offsetof(tw_config, tiles), NULL,
     .help = "the address of map tiles for the dashboard, with {z}, {x} and {y}"},
    {"tiles-credit", TEXT, .offset = offsetof(tw_config, tiles_credit), NULL,
     .help = "the credit shown under them"},
    BROKER_SETTINGS(tw_config),
};

static const setting worker_settings[] = {
    {"threads", NUMBER, .offset = offsetof(tw_worker_flags, threads), NULL, 1, 1024,
     .help = "threads that compute"},
    BROKER_SETTINGS(tw_worker_flags),
};

static const setting key_settings[] = {
    {"db", TEXT, .offset = offsetof(tw_key_flags, db), USUAL_DATABASE, .help = "the database file"},
    {"role", TEXT, .offset = offsetof(tw_key_flags, role), "read", .help = "read or write",
     .flag_only = true},
    {"rate", NUMBER, .offset = offsetof(tw_key_flags, rate), NULL, 1, 100000000, .help = "requests a minute",
     .flag_only = true},
};

static const setting backup_settings[] = {
    {"db", TEXT, .offset = offsetof(tw_backup_flags, db), USUAL_DATABASE, .help = "the database file"},
};

static tw_status apply(const setting *s, const char *origin, const char *value, void *config,
                       tw_error *error) {
    void *field = (char *)config + s->offset;
    if (s->kind == TEXT) {
        *(const char **)field = value;
        return *value ? TW_OK : TW_FAIL(error, TW_INVALID, "bad_flag", "%s is empty", origin);
    }
    if (s->kind == SWITCH) {
        *(bool *)field = strcmp(value, "1") == 0 || strcmp(value, "true") == 0;
        if (!*(bool *)field && strcmp(value, "0") != 0 && strcmp(value, "false") != 0)
            return TW_FAIL(error, TW_INVALID, "bad_flag", "%s is '%s'; it must be true, false, 1 or 0",
                           origin, value);
        return TW_OK;
    }
    char *end = NULL;
    errno = 0;
    const long number = strtol(value, &end, 10);
    if (end == value || *end || errno != 0 || number < s->least || number > s->most)
        return TW_FAIL(error, TW_INVALID, "bad_flag", "%s is '%s'; it must be a whole number from %ld to %ld",
                       origin, value, s->least, s->most);
    *(long *)field = number;
    return TW_OK;
}

static tw_status apply_environment(const setting *s, void *config, tw_error *error) {
    char variable[64];
    snprintf(variable, sizeof variable, "TAILWATER_%s", s->name);
    for (char *c = variable; *c; c++)
        *c = (char)(*c == '-' ? '_' : toupper((unsigned char)*c));
    const char *value = s->flag_only ? NULL : getenv(variable);
    value = value && *value ? value : s->fallback;
    return value ? apply(s, variable, value, config, error) : TW_OK;
}

static tw_status unknown_flag(const setting *first, const setting *end, const char *argument,
                              tw_error *error) {
    tw_arena arena = {0};
    tw_names names = {0};
    for (const setting *s = first; s < end; s++)
        tw_names_add(&names, s->name, &arena);
    tw_error_set(error, TW_INVALID, "bad_flag", "there is no flag '%s'; %s", argument,
                 tw_suggest(names.items, names.count, argument + strspn(argument, "-"), &arena));
    tw_arena_free(&arena);
    return TW_INVALID;
}

/* `words` is NULL for a command that takes none. */
static tw_status read_flags(const setting *first, size_t setting_count, int count, char **arguments,
                            void *config, tw_words *words, tw_error *error) {
    const setting *end = first + setting_count;
    for (const setting *s = first; s < end; s++)
        TW_TRY(apply_environment(s, config, error));
    for (int i = 0; i < count; i++) {
        const char *flag = arguments[i];
        if (*flag != '-' && words && words->count < TW_COUNT(words->items)) {
            words->items[words->count++] = flag;
            continue;
        }
        const size_t length = strcspn(flag, "=");
        const setting *s = first;
        while (s < end && !(length == 2 + strlen(s->name) && strncmp(flag, "--", 2) == 0 &&
                            strncmp(flag + 2, s->name, length - 2) == 0))
            s++;
        if (s == end)
            return unknown_flag(first, end, flag, error);
        const char *value = flag[length] ? flag + length + 1 : "true";
        if (!flag[length] && s->kind != SWITCH) {
            if (++i == count)
                return TW_FAIL(error, TW_INVALID, "bad_flag", "%s needs a value: %s", flag, s->help);
            value = arguments[i];
        }
        TW_TRY(apply(s, flag, value, config, error));
    }
    return TW_OK;
}

static long processor_count(void) {
    cpu_set_t processors;
    return sched_getaffinity(0, sizeof processors, &processors) == 0 ? CPU_COUNT(&processors) : 1;
}

tw_status tw_worker_flags_read(int count, char **arguments, tw_worker_flags *flags, tw_error *error) {
    *flags = (tw_worker_flags){.threads = processor_count()};
    return read_flags(worker_settings, TW_COUNT(worker_settings), count, arguments, flags, NULL, error);
}

tw_status tw_config_read(int count, char **arguments, tw_config *config, tw_error *error) {
    *config = (tw_config){.threads = processor_count()};
    TW_TRY(read_flags(settings, TW_COUNT(settings), count, arguments, config, NULL, error));
    const long usual = (long)(tw_memory_available((size_t)config->threads) / 4 * 3 >> 20);
    if (config->memory_mb == 0)
        config->memory_mb = usual > LEAST_MEMORY_MB ? usual : LEAST_MEMORY_MB;
    return TW_OK;
}

tw_status tw_key_flags_read(int count, char **arguments, tw_key_flags *flags, tw_error *error) {
    *flags = (tw_key_flags){0};
    return read_flags(key_settings, TW_COUNT(key_settings), count, arguments, flags, &flags->words, error);
}

tw_status tw_backup_flags_read(int count, char **arguments, tw_backup_flags *flags, tw_error *error) {
    *flags = (tw_backup_flags){0};
    return read_flags(backup_settings, TW_COUNT(backup_settings), count, arguments, flags, &flags->words,
                      error);
}

void tw_config_print_flags(FILE *out) {
    for (const setting *s = settings; s < settings + TW_COUNT(settings); s++)
        fprintf(out, "  --%-16s %s%s%s%s\n", s->name, s->help, s->fallback ? " (" : "",
                s->fallback ? s->fallback : "", s->fallback ? ")" : "");
}
