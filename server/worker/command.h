/* `tailwater worker`: takes the arguments after its name. */
#ifndef TW_WORKER_COMMAND_H
#define TW_WORKER_COMMAND_H

#include "core/base/error.h"

tw_status tw_worker_command(int count, char **arguments, tw_error *error);

#endif
