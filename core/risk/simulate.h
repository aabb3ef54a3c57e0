/* The simulation loop: blocks of samples, on all threads, into one histogram for each cell. */
#ifndef TW_RISK_SIMULATE_H
#define TW_RISK_SIMULATE_H

#include "core/base/bytes.h"
#include "core/base/runner.h"
#include "core/risk/model.h"

/* Receives the encoded histograms of cells `first` to `first + count - 1`, on the calling thread. */
typedef tw_status tw_histogram_sink(void *context, size_t first, size_t count, tw_bytes *encoded,
                                    tw_error *error);

/* Is shown the histogram of the first cell as it grows, on the calling thread, whenever it is due. */
typedef struct {
    bool (*is_due)(void *context);
    tw_status (*show)(void *context, const tw_bytes *encoded, tw_error *error);
} tw_preview;

typedef struct {
    uint64_t from, to;       /* the samples to draw */
    const tw_bytes *earlier; /* NULL, or for each cell the histogram of earlier samples, to be added */
    size_t memory;           /* histograms that outgrow this wait for a further pass over the same samples */
    tw_histogram_sink *sink; /* may take over an encoding by leaving it zeroed */
    void *context;
    const tw_preview *preview; /* may be NULL; it has the same context */
} tw_simulation;

#define TW_HISTOGRAM_MEMORY ((size_t)96 << 20)

/* The histograms depend on neither the number of threads nor the memory allowed. For given years they are
 * those of atoms.h, which cannot be merged. */
tw_status tw_simulate(const tw_run *run, const tw_simulation *simulation, const tw_runner *runner,
                      tw_error *error);

#endif
