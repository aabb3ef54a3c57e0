/* Files built into the binary: schemas, migrations and examples. */
#ifndef TW_FORMATS_EMBEDDED_H
#define TW_FORMATS_EMBEDDED_H

#include <stdbool.h>
#include <string.h>

typedef struct {
    const char *path; /* from the root of the repository */
    const char *data; /* followed by a NUL */
    size_t length;
} tw_embedded_file;

/* Sorted by path within each kind, and ended by a NULL path. */
extern const tw_embedded_file tw_embedded_files[];

static inline bool tw_embedded_matches(const tw_embedded_file *file, const char *prefix, const char *suffix) {
    const size_t length = strlen(file->path);
    return strncmp(file->path, prefix, strlen(prefix)) == 0 && length >= strlen(suffix) &&
           strcmp(file->path + length - strlen(suffix), suffix) == 0;
}

#endif
