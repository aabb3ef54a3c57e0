/* The dashboard: a page and its files, all built into the binary. Its handlers are declared in api.h. */
#ifndef TW_API_WEB_H
#define TW_API_WEB_H

#include "server/process/config.h"

/* Refuses an address of map tiles that the map cannot use, or that the page's policy cannot name. */
tw_status tw_tiles_check(const tw_config *config, tw_error *error);

#endif
