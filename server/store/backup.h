/* A copy of a database, and of its keys, as they were at one moment. The service may be running. */
#ifndef TW_STORE_BACKUP_H
#define TW_STORE_BACKUP_H

#include "core/base/arena.h"

/* Never replaces a file. */
tw_status tw_backup(const char *database, const char *target, tw_arena *arena, tw_error *error);

#endif
