#include "server/process/setup.h"

#include <gsl/gsl_errno.h>
#include <malloc.h>
#include <pthread.h>
#include <sodium.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include "core/numeric/simd.h"
#include "server/formats/json/json.h"
#include "server/process/log.h"
#include "server/process/memory.h"

enum {
    SHUTDOWN_SECONDS = 8 /* Docker kills after 10 */
};

sigset_t tw_block_stop_signals(void) {
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGTERM);
    pthread_sigmask(SIG_BLOCK, &signals, NULL);
    signal(SIGPIPE, SIG_IGN);
    return signals;
}

static void *leave_late(void *unused) {
    (void)unused;
    sleep(SHUTDOWN_SECONDS);
    tw_log("warning", "shutdown", "abandoned the work that had not stopped after %d s", SHUTDOWN_SECONDS);
    _exit(0);
}

void tw_limit_shutdown(void) {
    pthread_t thread;
    if (pthread_create(&thread, NULL, leave_late, NULL) == 0)
        pthread_detach(thread);
}

tw_status tw_process_setup(tw_error *error) {
    gsl_set_error_handler_off(); /* the default aborts */
    tw_json_setup();
    /* Large blocks go back to the system, so that a job's peak is not held for good; small ones stay, or a
     * fit would spend a tenth of its time on page faults. */
    mallopt(M_MMAP_THRESHOLD, 4 << 20);
    mallopt(M_TRIM_THRESHOLD, 16 << 20);
    tw_memory_fit_heaps();
    /* libzip calls mktime, which with no TZ reads the zone again each time, under a lock that ThreadSanitizer
     * cannot see. All our times are UTC. */
    setenv("TZ", "UTC0", true);
    tzset();
    if (sodium_init() < 0)
        return TW_FAIL(error, TW_FAILED, "no_random", "the system has no source of random numbers");
    return tw_simd_check(error);
}
