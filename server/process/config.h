/* The settings of each command. Each is a flag, or else a TAILWATER_* variable, or else its default. */
#ifndef TW_PROCESS_CONFIG_H
#define TW_PROCESS_CONFIG_H

#include <stdbool.h>
#include <stdio.h>

#include "core/base/error.h"

typedef struct {
    const char *url; /* NULL for no broker */
    const char *credentials, *ca, *cert, *key;
} tw_broker_flags;

typedef struct {
    tw_broker_flags broker;
    long threads;
} tw_worker_flags;

typedef struct {
    const char *host;
    long port;
    const char *db;
    long threads;
    bool examples;
    const char *tiles, *tiles_credit; /* NULL for none */
    long queue;
    long cache_mb;
    long body_mb;
    long memory_mb;
    long job_seconds, idle_seconds, transfer_seconds;
    long rate;
    bool allow_keyless;
    const char *hostnames, *origins; /* lists with commas; NULL for none */
    const char *tls_cert, *tls_key;
    tw_broker_flags broker;
} tw_config;

/* The arguments that are not flags. */
typedef struct {
    size_t count;
    const char *items[2];
} tw_words;

typedef struct {
    tw_words words;
    const char *db;
    const char *role;
    long rate;
} tw_key_flags;

typedef struct {
    tw_words words;
    const char *db;
} tw_backup_flags;

tw_status tw_config_read(int count, char **arguments, tw_config *config, tw_error *error);
tw_status tw_worker_flags_read(int count, char **arguments, tw_worker_flags *flags, tw_error *error);
tw_status tw_key_flags_read(int count, char **arguments, tw_key_flags *flags, tw_error *error);
tw_status tw_backup_flags_read(int count, char **arguments, tw_backup_flags *flags, tw_error *error);
void tw_config_print_flags(FILE *out);

#endif
