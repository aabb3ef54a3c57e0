#include "server/process/memory.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Leaves "" for a file that is absent. */
static const char *first_line(const char *path, char *line, int room) {
    FILE *file = fopen(path, "re");
    if (!file || !fgets(line, room, file))
        *line = '\0';
    if (file)
        fclose(file);
    line[strcspn(line, "\n")] = '\0';
    return line;
}

static size_t within_limit(size_t bytes, const char *path) {
    char line[32];
    const size_t limit = strtoull(first_line(path, line, sizeof line), NULL, 10); /* "max" is none */
    return limit > 0 && limit < bytes ? limit : bytes;
}

size_t tw_memory_available(void) {
    char group[1024];
    char path[PATH_MAX];
    size_t bytes = (size_t)sysconf(_SC_PHYS_PAGES) * (size_t)sysconf(_SC_PAGESIZE);
    if (strncmp(first_line("/proc/self/cgroup", group, sizeof group), "0::", 3) == 0) {
        snprintf(path, sizeof path, "/sys/fs/cgroup%s/memory.max", group + 3);
        bytes = within_limit(bytes, path);
    }
    return within_limit(bytes, "/sys/fs/cgroup/memory/memory.limit_in_bytes");
}

size_t tw_memory_resident(void) {
    char line[128];
    const char *pages = strchr(first_line("/proc/self/statm", line, sizeof line), ' ');
    return pages ? strtoull(pages, NULL, 10) * (size_t)sysconf(_SC_PAGESIZE) : 0;
}
