/* The memory of the machine and of the process, in bytes. */
#ifndef TW_PROCESS_MEMORY_H
#define TW_PROCESS_MEMORY_H

#include <stddef.h>

/* The machine's, or the limit of a container or a systemd unit if that is lower. */
size_t tw_memory_available(void);

/* 0 if the system does not say. */
size_t tw_memory_resident(void);

#endif
