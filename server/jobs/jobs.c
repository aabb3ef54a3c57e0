#include "server/jobs/jobs.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "server/jobs/queue.h"

enum {
    CANCEL_PATIENCE = 5
};

typedef tw_queued_job job;

static void release(job *j) {
    if (--j->holders > 0)
        return;
    tw_reply_free(&j->reply);
    tw_arena_free(&j->arena);
    free(j->estimate);
    free(j);
}

static const char *kept(job *j, const char *text) {
    return text ? TW_COPY(&j->arena, text, strlen(text) + 1) : NULL;
}

/* A record without an id is new, and is stored first. */
static tw_status enqueue(tw_jobs *jobs, const tw_job_record *record, job **queued, tw_error *error) {
    job *j = calloc(1, sizeof *j);
    if (!j)
        return TW_OUT_OF_MEMORY(error);
    unsigned char random[16];
    randombytes_buf(random, sizeof random);
    j->id = tw_hash_of(random, sizeof random);
    if (record->id)
        strncpy(j->id.text, record->id, sizeof j->id.text - 1);
    j->holders = 1;
    j->record = (tw_job_record){record->sequence,
                                j->id.text,
                                kept(j, record->kind),
                                kept(j, record->subject),
                                kept(j, record->request),
                                kept(j, record->reader),
                                record->memory};
    j->request = *tw_current_request();
    tw_status status = j->arena.failed ? TW_OUT_OF_MEMORY(error) : TW_OK;
    if (status == TW_OK && !record->id)
        status = tw_job_record_add(jobs->setup.database, &j->record, error);
    if (status != TW_OK) {
        release(j);
        return status;
    }
    TAILQ_INSERT_TAIL(&jobs->unfinished, j, link);
    pthread_cond_signal(&jobs->work);
    *queued = j;
    return TW_OK;
}

static tw_status store(tw_jobs *jobs, job *j, tw_error *error) {
    if (j->reply.body.failed) { /* not even the problem could be written */
        (void)TW_OUT_OF_MEMORY(error);
        tw_reply_problem(&j->reply, 0, error);
    }
    if (j->reply.body.failed)
        return TW_NO_MEMORY;
    return tw_job_record_finish(jobs->setup.database, j->id.text, j->outcome, &j->reply, error);
}

static void store_unstored(tw_jobs *jobs) {
    tw_error error;
    for (job *j = TAILQ_FIRST(&jobs->unstored), *next = NULL; j && store(jobs, j, &error) == TW_OK;
         j = next) {
        next = TAILQ_NEXT(j, link);
        TAILQ_REMOVE(&jobs->unstored, j, link);
        release(j);
    }
}

/* Returns whether it was stored. */
static bool record_outcome(tw_jobs *jobs, job *j, const tw_error *outcome) {
    j->outcome = outcome->status == TW_OK ? "done" : "failed";
    j->outcome = outcome->status == TW_CANCELLED ? "cancelled" : j->outcome;
    if (outcome->status != TW_OK)
        tw_reply_problem(&j->reply, 0, outcome);
    tw_bytes line = tw_log_begin(outcome->status >= TW_UNAVAILABLE ? "error" : "info", "job");
    tw_log_text(&line, "job", j->id.text);
    tw_log_text(&line, "kind", j->record.kind);
    tw_log_text(&line, "state", j->outcome);
    tw_log_number(&line, "ms", round(1000 * (tw_seconds() - j->started)));
    tw_log_number(&line, "estimated_mb", (double)(j->record.memory >> 20));
    if (outcome->status != TW_OK)
        tw_log_text(&line, "message", outcome->message);
    tw_log_end(&line);
    tw_error error;
    if (store(jobs, j, &error) == TW_OK)
        return true;
    tw_log("error", "job", "the result of job %s is not stored yet: %s", j->id.text, error.message);
    return false;
}

static tw_error compute(tw_jobs *jobs, job *j) {
    tw_arena arena = {0};
    tw_arena *previous = tw_json_use(&arena);
    const tw_runner runner = tw_pool_runner(jobs->setup.pool, &j->progress);
    tw_error outcome;
    if (tw_runner_check(&runner, &outcome) == TW_OK &&
        jobs->setup.run(jobs->setup.context, &j->record, &runner, &j->reply, &outcome) == TW_OK)
        outcome.status = TW_OK;
    tw_json_use(previous);
    tw_arena_free(&arena);
    return outcome;
}

static void retire(tw_jobs *jobs, job *j, tw_status status, bool stored) {
    j->state = TW_FINISHED;
    jobs->census.done += status == TW_OK;
    jobs->census.cancelled += status == TW_CANCELLED;
    jobs->census.failed += status != TW_OK && status != TW_CANCELLED;
    TAILQ_REMOVE(&jobs->unfinished, j, link);
    pthread_cond_broadcast(&jobs->finished);
    pthread_cond_broadcast(&jobs->work); /* its memory may be enough for several */
    if (stored)
        release(j);
    else
        TAILQ_INSERT_TAIL(&jobs->unstored, j, link);
}

/* Called with the lock, which it gives up meanwhile. A job that a shutdown interrupts stays in the queue. */
static void run(tw_jobs *jobs, job *j) {
    const tw_request_id own_request = *tw_current_request();
    *tw_current_request() = j->request;
    j->state = TW_RUNNING;
    j->started = tw_seconds();
    pthread_mutex_unlock(&jobs->lock);
    tw_error outcome = compute(jobs, j);
    pthread_mutex_lock(&jobs->lock);
    if (outcome.status != TW_CANCELLED || j->stopped.status != TW_OK) {
        outcome = outcome.status == TW_CANCELLED ? j->stopped : outcome;
        pthread_mutex_unlock(&jobs->lock);
        const bool stored = record_outcome(jobs, j, &outcome);
        pthread_mutex_lock(&jobs->lock);
        retire(jobs, j, outcome.status, stored);
    }
    *tw_current_request() = own_request;
}

static void *steer(void *argument) {
    tw_jobs *jobs = argument;
    pthread_mutex_lock(&jobs->lock);
    while (!jobs->stopping) {
        job *j = tw_queue_next(jobs);
        if (j)
            run(jobs, j);
        else
            pthread_cond_wait(&jobs->work, &jobs->lock);
    }
    pthread_mutex_unlock(&jobs->lock);
    return NULL;
}

static tw_status resume(tw_jobs *jobs, tw_arena *arena, tw_error *error) {
    tw_job_record *records = NULL;
    size_t count = 0;
    TW_TRY(tw_job_records_unfinished(jobs->setup.database, arena, &records, &count, error));
    for (size_t i = 0; i < count; i++) {
        job *j = NULL;
        TW_TRY(enqueue(jobs, &records[i], &j, error));
    }
    if (count > 0)
        tw_log("info", "job", "running %zu unfinished jobs again", count);
    for (; jobs->thread_count < TW_RUNNING_AT_ONCE; jobs->thread_count++)
        if (pthread_create(&jobs->threads[jobs->thread_count], NULL, steer, jobs) != 0)
            return TW_FAIL(error, TW_FAILED, "no_threads", "cannot start a thread");
    return TW_OK;
}

tw_status tw_jobs_start(const tw_jobs_setup *setup, tw_jobs **jobs, tw_error *error) {
    *jobs = malloc(sizeof **jobs);
    if (!*jobs)
        return TW_OUT_OF_MEMORY(error);
    **jobs = (tw_jobs){.setup = *setup,
                       .lock = PTHREAD_MUTEX_INITIALIZER,
                       .work = PTHREAD_COND_INITIALIZER,
                       .finished = PTHREAD_COND_INITIALIZER};
    TAILQ_INIT(&(*jobs)->unfinished);
    TAILQ_INIT(&(*jobs)->unstored);
    tw_arena arena = {0};
    const tw_status status = resume(*jobs, &arena, error);
    tw_arena_free(&arena);
    return status;
}

void tw_jobs_interrupt(tw_jobs *jobs) {
    pthread_mutex_lock(&jobs->lock);
    jobs->stopping = true;
    for (job *j = TAILQ_FIRST(&jobs->unfinished); j; j = TAILQ_NEXT(j, link))
        atomic_store(&j->progress.cancelled, true);
    pthread_cond_broadcast(&jobs->work);
    pthread_cond_broadcast(&jobs->finished);
    pthread_mutex_unlock(&jobs->lock);
}

void tw_jobs_free(tw_jobs *jobs) {
    if (!jobs)
        return;
    tw_jobs_interrupt(jobs);
    for (size_t i = 0; i < jobs->thread_count; i++)
        pthread_join(jobs->threads[i], NULL);
    store_unstored(jobs);
    TAILQ_CONCAT(&jobs->unfinished, &jobs->unstored, link);
    for (job *j = TAILQ_FIRST(&jobs->unfinished), *next = NULL; j; j = next) {
        next = TAILQ_NEXT(j, link);
        release(j);
    }
    free(jobs);
}

static void await(tw_jobs *jobs, const job *j, double seconds) {
    const double end = tw_seconds() + seconds;
    const struct timespec deadline = {(time_t)end, (long)(1e9 * (end - floor(end)))};
    while (j->state != TW_FINISHED && !jobs->stopping &&
           pthread_cond_clockwait(&jobs->finished, &jobs->lock, CLOCK_MONOTONIC, &deadline) == 0)
        continue;
}

static bool belongs_to(const job *j, const char *reader) {
    return !j->shared && j->record.reader && strcmp(j->record.reader, reader) == 0;
}

/* A job that a write key wants too no longer waits behind a read key's others. */
static void share(tw_jobs *jobs, job *j, const char *reader) {
    j->shared = !reader || !belongs_to(j, reader);
    if (!reader && j->record.reader && j->state == TW_WAITING) {
        j->record.reader = NULL;
        pthread_cond_signal(&jobs->work);
    }
}

/* A fit is shared only while it is the latest for its name, or the one in between would win. */
static tw_status find_or_add(tw_jobs *jobs, const tw_job_record *record, job **found, tw_error *error) {
    if (jobs->stopping)
        return TW_FAIL(error, TW_UNAVAILABLE, "shutting_down", "the service is shutting down");
    for (job *j = TAILQ_FIRST(&jobs->unfinished); j; j = TAILQ_NEXT(j, link)) {
        if (strcmp(j->record.kind, record->kind) != 0 || strcmp(j->record.subject, record->subject) != 0)
            continue;
        if (j->stopped.status == TW_OK && strcmp(j->record.request, record->request) == 0)
            *found = j;
        else if (strcmp(record->kind, "fit") == 0)
            *found = NULL;
    }
    if (*found) {
        share(jobs, *found, record->reader);
        return TW_OK;
    }
    TW_TRY(tw_queue_admits(jobs, record, error));
    return enqueue(jobs, record, found, error);
}

tw_status tw_jobs_submit(tw_jobs *jobs, const tw_job_record *record, double seconds, tw_hash *id,
                         tw_reply *reply, tw_error *error) {
    job *j = NULL;
    pthread_mutex_lock(&jobs->lock);
    tw_status status = find_or_add(jobs, record, &j, error);
    if (status == TW_OK) {
        *id = j->id;
        j->holders++;
        if (seconds > 0)
            await(jobs, j, seconds);
        if (j->state == TW_FINISHED)
            status = tw_reply_copy(&j->reply, reply, error);
        release(j);
    }
    pthread_mutex_unlock(&jobs->lock);
    return status;
}

static job *find(tw_jobs *jobs, const char *id) {
    job *j = TAILQ_FIRST(&jobs->unfinished);
    while (j && strcmp(j->id.text, id) != 0)
        j = TAILQ_NEXT(j, link);
    return j;
}

bool tw_jobs_cancel(tw_jobs *jobs, const char *id, const char *reader) {
    pthread_mutex_lock(&jobs->lock);
    job *j = find(jobs, id);
    const bool allowed = !j || !reader || belongs_to(j, reader);
    if (j && allowed) {
        j->holders++;
        tw_error_set(&j->stopped, TW_CANCELLED, "cancelled", "the job was cancelled");
        atomic_store(&j->progress.cancelled, true);
        if (j->state == TW_WAITING)
            run(jobs, j);                /* which ends at once */
        await(jobs, j, CANCEL_PATIENCE); // NOLINT(clang-analyzer-unix.Malloc): our hold keeps it
        release(j);
    }
    pthread_mutex_unlock(&jobs->lock);
    return allowed;
}

void tw_jobs_patrol(tw_jobs *jobs) {
    pthread_mutex_lock(&jobs->lock);
    tw_queue_enforce(jobs);
    if (tw_seconds() >= jobs->next_store) {
        store_unstored(jobs);
        jobs->next_store = tw_seconds() + 1;
    }
    pthread_mutex_unlock(&jobs->lock);
}

tw_job_census tw_jobs_census(tw_jobs *jobs) {
    pthread_mutex_lock(&jobs->lock);
    tw_job_census census = jobs->census;
    census.stopping = jobs->stopping;
    for (const job *j = TAILQ_FIRST(&jobs->unfinished); j; j = TAILQ_NEXT(j, link)) {
        census.waiting += j->state == TW_WAITING;
        census.running += j->state == TW_RUNNING;
    }
    pthread_mutex_unlock(&jobs->lock);
    return census;
}

void tw_jobs_report(tw_jobs *jobs, const char *id, const char *estimate) {
    pthread_mutex_lock(&jobs->lock);
    job *j = find(jobs, id);
    if (j) {
        free(j->estimate);
        j->estimate = strdup(estimate);
    }
    pthread_mutex_unlock(&jobs->lock);
}

bool tw_jobs_running(tw_jobs *jobs, const char *id, double *progress, const char **estimate) {
    pthread_mutex_lock(&jobs->lock);
    const job *j = find(jobs, id);
    const bool running = j && j->state == TW_RUNNING;
    *progress = running ? fmin(atomic_load(&j->progress.fraction), 1) : 0;
    *estimate =
        running && j->estimate ? TW_COPY(tw_json_arena(), j->estimate, strlen(j->estimate) + 1) : NULL;
    pthread_mutex_unlock(&jobs->lock);
    return running;
}
