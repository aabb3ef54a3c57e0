/* Starts and stops all that the routes share. */
#ifndef TW_SERVICE_H
#define TW_SERVICE_H

#include "server/api/context.h"
#include "server/process/setup.h"

/* Close it whether or not this succeeds. */
tw_status tw_service_open(tw_service *service, const tw_config *config, tw_error *error);
void tw_service_close(tw_service *service);

/* Stores each example whose name is not yet taken. */
tw_status tw_load_examples(tw_service *service, tw_error *error);

#endif
