/* The memory of the machine and of the process, in bytes. */
#ifndef TW_PROCESS_MEMORY_H
#define TW_PROCESS_MEMORY_H

#include <stddef.h>

/* The least of the machine's, the limit of a container or a systemd unit, and what `ulimit -v` or `-d` leaves
 * beside the libraries and the stacks of a pool of so many threads. */
size_t tw_memory_available(size_t threads);

/* Keeps the allocator's own reserves small under such a ulimit. Call before any thread starts. */
void tw_memory_fit_heaps(void);

/* 0 if the system does not say. */
size_t tw_memory_resident(void);

#endif
