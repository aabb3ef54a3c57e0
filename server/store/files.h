/* Files that appear whole or not at all, even after a power cut. */
#ifndef TW_STORE_FILES_H
#define TW_STORE_FILES_H

#include <limits.h>

#include "core/base/error.h"

typedef struct {
    char path[PATH_MAX];
    int descriptor;
} tw_draft;

/* The folder that holds `path`, open for reading; or -1. */
int tw_open_folder(const char *path);

/* An empty file beside `path` that only its owner can read. */
tw_status tw_draft_begin(const char *path, tw_draft *draft, tw_error *error);

/* Puts the draft at `path` if `status` is TW_OK, and otherwise removes it. */
tw_status tw_draft_end(tw_draft *draft, const char *path, tw_status status, tw_error *error);

/* "cannot VERB PATH: " and what errno says. */
tw_status tw_file_failure(const char *verb, const char *path, tw_error *error);

#endif
