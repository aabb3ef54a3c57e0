/* The commands besides `serve`. Each takes the arguments after its name, and may run beside the service. A
 * misuse fails with the code "bad_flag". */
#ifndef TW_COMMANDS_H
#define TW_COMMANDS_H

#include "core/base/error.h"

typedef tw_status tw_command(int count, char **arguments, tw_error *error);

tw_command tw_key_command, tw_backup_command;

#endif
