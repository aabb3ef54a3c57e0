/* Which jobs may wait, start and go on. The pool serves running jobs in turn, so a key's share of the running
 * jobs is its share of the processors. */
#include <string.h>

#include "server/jobs/queue.h"
#include "server/process/memory.h"

enum {
    RUNNING_FOR_A_READER = 2,
    RUNNING_FOR_ALL_READERS = TW_RUNNING_AT_ONCE - 1
};

typedef struct {
    size_t all, of_readers, of_this_reader;
    size_t memory;
} tally;

static void count(tally *t, const tw_job_record *record, const char *reader) {
    t->all++;
    t->of_readers += record->reader != NULL;
    t->of_this_reader += record->reader && reader && strcmp(record->reader, reader) == 0;
    t->memory += record->memory;
}

tw_status tw_queue_admits(const tw_jobs *jobs, const tw_job_record *record, tw_error *error) {
    const size_t room = jobs->setup.most_waiting;
    if (record->memory > jobs->setup.memory)
        return TW_FAIL(
            error, TW_TOO_LARGE, "job_too_large",
            "the job would need about %zu MB of memory, and the limit is %zu MB; send less data, or "
            "raise --memory-mb",
            record->memory >> 20, jobs->setup.memory >> 20);
    tally waiting = {0};
    for (const tw_queued_job *j = TAILQ_FIRST(&jobs->unfinished); j; j = TAILQ_NEXT(j, link))
        if (j->state == TW_WAITING)
            count(&waiting, &j->record, record->reader);
    if (waiting.all >= room)
        return TW_FAIL(error, TW_BUSY, "queue_full", "%zu jobs are waiting already; try again shortly",
                       waiting.all);
    if (record->reader && (4 * waiting.of_this_reader >= room || 2 * waiting.of_readers >= room))
        return TW_FAIL(error, TW_BUSY, "queue_full",
                       "a read key may fill a quarter of the queue, and all of them half; %zu of this key's "
                       "jobs are waiting",
                       waiting.of_this_reader);
    return TW_OK;
}

/* Nothing overtakes a job that waits for memory, or it might wait for ever. */
tw_queued_job *tw_queue_next(const tw_jobs *jobs) {
    const tw_job_record *running[TW_RUNNING_AT_ONCE];
    size_t running_count = 0;
    for (const tw_queued_job *j = TAILQ_FIRST(&jobs->unfinished); j; j = TAILQ_NEXT(j, link))
        if (j->state == TW_RUNNING && running_count < TW_RUNNING_AT_ONCE)
            running[running_count++] = &j->record;
    for (tw_queued_job *j = TAILQ_FIRST(&jobs->unfinished); j; j = TAILQ_NEXT(j, link)) {
        tally t = {0};
        for (size_t i = 0; i < running_count; i++)
            count(&t, running[i], j->record.reader);
        const bool over_share = j->record.reader && (t.of_this_reader >= RUNNING_FOR_A_READER ||
                                                     t.of_readers >= RUNNING_FOR_ALL_READERS);
        if (j->state == TW_WAITING && !over_share)
            return t.all == 0 || t.memory + j->record.memory <= jobs->setup.memory ? j : NULL;
    }
    return NULL;
}

/* For memory, one job is stopped at a time: its end may be enough. */
void tw_queue_enforce(tw_jobs *jobs) {
    tw_queued_job *largest = NULL;
    bool ending = false;
    for (tw_queued_job *j = TAILQ_FIRST(&jobs->unfinished); j; j = TAILQ_NEXT(j, link)) {
        if (j->state != TW_RUNNING)
            continue;
        if (!j->progress.cancelled && tw_seconds() - j->started > jobs->setup.seconds) {
            tw_error_set(
                &j->stopped, TW_INVALID, "job_too_long",
                "the job was stopped at the limit of %.0f s, when it was %.0f%% done; ask for less, or "
                "raise --job-seconds",
                jobs->setup.seconds, 100 * atomic_load(&j->progress.fraction));
            j->progress.cancelled = true;
        }
        ending |= j->progress.cancelled;
        largest = !largest || j->record.memory >= largest->record.memory ? j : largest;
    }
    if (largest && !ending && tw_memory_resident() > jobs->setup.memory) {
        tw_error_set(&largest->stopped, TW_NO_MEMORY, "out_of_memory",
                     "the job was stopped because the service passed its limit of %zu MB; see --memory-mb",
                     jobs->setup.memory >> 20);
        largest->progress.cancelled = true;
    }
}
