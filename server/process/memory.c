#include "server/process/memory.h"

#include <limits.h>
#include <malloc.h>
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

/* What the process maps before it has done anything. */
enum {
    LIBRARY_BYTES = 32 << 20,
    THREADS_BESIDE_THE_POOL = 6
};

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

/* Both limits count what is mapped, used or not. SIZE_MAX for none. */
static size_t mapping_limit(void) {
    struct rlimit all = {RLIM_INFINITY, 0};
    struct rlimit data = all;
    getrlimit(RLIMIT_AS, &all);
    getrlimit(RLIMIT_DATA, &data);
    const rlim_t lower = all.rlim_cur < data.rlim_cur ? all.rlim_cur : data.rlim_cur;
    return lower == RLIM_INFINITY ? SIZE_MAX : lower;
}

static size_t room_to_map(size_t threads) {
    pthread_attr_t usual;
    size_t stack = 0;
    if (pthread_getattr_default_np(&usual) == 0) {
        pthread_attr_getstacksize(&usual, &stack);
        pthread_attr_destroy(&usual);
    }
    const size_t taken = LIBRARY_BYTES + (threads + THREADS_BESIDE_THE_POOL) * stack;
    return mapping_limit() > taken ? mapping_limit() - taken : 0;
}

/* glibc maps 64 MB for each heap beyond the first, and would give one to each thread, up to eight a
 * processor.
 */
void tw_memory_fit_heaps(void) {
    if (mapping_limit() < (size_t)64 << 30)
        mallopt(M_ARENA_MAX, 1 + (int)(mapping_limit() >> 31));
}

size_t tw_memory_available(size_t threads) {
    char group[1024];
    char path[PATH_MAX];
    size_t bytes = (size_t)sysconf(_SC_PHYS_PAGES) * (size_t)sysconf(_SC_PAGESIZE);
    bytes = room_to_map(threads) < bytes ? room_to_map(threads) : bytes;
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
