#include "server/config.h"

#include <ctype.h>
#include <errno.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>

#include "server/formats/names.h"

typedef struct {
    const char *name;
    enum {
        TEXT,
        NUMBER,
        SWITCH
    } kind;
    size_t offset;
    const char *fallback; /* NULL leaves it zero */
    long least, most;
    const char *help;
} setting;

static const setting settings[] = {
    {"host", TEXT, offsetof(tw_config, host), "127.0.0.1", .help = "the address to listen on"},
    {"port", NUMBER, offsetof(tw_config, port), "8080", 0, 65535, "the port; 0 takes any that is free"},
    {"db", TEXT, offsetof(tw_config, db), "tailwater.db", .help = "the database file"},
    {"threads", NUMBER, offsetof(tw_config, threads), NULL, 1, 1024,
     "threads that compute; by default one for each processor"},
    {"examples", SWITCH, offsetof(tw_config, examples), NULL, .help = "load the example models"},
    {"queue", NUMBER, offsetof(tw_config, queue), "256", 1, 100000, "jobs that may wait to run"},
    {"cache-mb", NUMBER, offsetof(tw_config, cache_mb), "1024", 0, 1 << 24,
     "the size of the result cache on disk"},
    {"body-mb", NUMBER, offsetof(tw_config, body_mb), "128", 1, 900, "the largest request body"},
};

static tw_status apply(const setting *s, const char *origin, const char *value, tw_config *config,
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

static tw_status apply_environment(const setting *s, tw_config *config, tw_error *error) {
    char variable[64];
    snprintf(variable, sizeof variable, "TAILWATER_%s", s->name);
    for (char *c = variable; *c; c++)
        *c = (char)(*c == '-' ? '_' : toupper((unsigned char)*c));
    const char *value = getenv(variable);
    value = value && *value ? value : s->fallback;
    return value ? apply(s, variable, value, config, error) : TW_OK;
}

static tw_status unknown_flag(const char *argument, tw_error *error) {
    const char *names[TW_COUNT(settings)];
    for (size_t i = 0; i < TW_COUNT(settings); i++)
        names[i] = settings[i].name;
    tw_arena arena = {0};
    tw_error_set(error, TW_INVALID, "bad_flag", "there is no flag '%s'; %s", argument,
                 tw_suggest(names, TW_COUNT(names), argument + strspn(argument, "-"), &arena));
    tw_arena_free(&arena);
    return TW_INVALID;
}

tw_status tw_config_read(int count, char **arguments, tw_config *config, tw_error *error) {
    cpu_set_t processors;
    *config = (tw_config){
        .threads = sched_getaffinity(0, sizeof processors, &processors) == 0 ? CPU_COUNT(&processors) : 1};
    const setting *end = settings + TW_COUNT(settings);
    for (const setting *s = settings; s < end; s++)
        TW_TRY(apply_environment(s, config, error));
    for (int i = 0; i < count; i++) {
        const char *flag = arguments[i];
        const size_t length = strcspn(flag, "=");
        const setting *s = settings;
        while (s < end && !(length == 2 + strlen(s->name) && strncmp(flag, "--", 2) == 0 &&
                            strncmp(flag + 2, s->name, length - 2) == 0))
            s++;
        if (s == end)
            return unknown_flag(flag, error);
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

void tw_config_print_flags(FILE *out) {
    for (const setting *s = settings; s < settings + TW_COUNT(settings); s++)
        fprintf(out, "  --%-16s %s%s%s%s\n", s->name, s->help, s->fallback ? " (" : "",
                s->fallback ? s->fallback : "", s->fallback ? ")" : "");
}
