/* The settings of `tailwater serve`. Each is a flag, or else a TAILWATER_* variable, or else its default. */
#ifndef TW_CONFIG_H
#define TW_CONFIG_H

#include <stdbool.h>
#include <stdio.h>

#include "core/base/error.h"

typedef struct {
    const char *host;
    long port;
    const char *db;
    long threads;
    bool examples;
    long queue;
    long cache_mb;
    long body_mb;
} tw_config;

tw_status tw_config_read(int count, char **arguments, tw_config *config, tw_error *error);
void tw_config_print_flags(FILE *out);

#endif
