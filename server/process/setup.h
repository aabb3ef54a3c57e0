/* What every command does before it starts a thread, and when it is told to stop. */
#ifndef TW_PROCESS_SETUP_H
#define TW_PROCESS_SETUP_H

#include <signal.h>

#include "core/base/error.h"

/* Returns the signals that ask for a stop, for sigtimedwait. Call before any thread starts, so that all
 * inherit it. */
sigset_t tw_block_stop_signals(void);

/* Ends the process in a few seconds, whatever it is then doing: a single call to a library, such as an
 * eigendecomposition, cannot be interrupted. Nothing is lost by that, as nothing is by a crash. */
void tw_limit_shutdown(void);

/* Sets up the libraries. Call once, before any thread starts. */
tw_status tw_process_setup(tw_error *error);

#endif
