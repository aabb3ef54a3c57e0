#include "server/jobs/jobs.h"

#include <math.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/queue.h>
#include <time.h>

#include "server/log.h"

enum {
    RUNNING_AT_ONCE = 4,
    CANCEL_PATIENCE = 5
};

typedef struct job {
    tw_arena arena; /* holds the record's text */
    tw_job_record record;
    tw_hash id;
    enum {
        WAITING,
        RUNNING,
        FINISHED
    } state;
    bool cancelled; /* by a user, as opposed to interrupted by a shutdown */
    tw_progress progress;
    tw_reply reply;
    size_t holders; /* the queue, and each waiting client */
    TAILQ_ENTRY(job) link;
} job;

struct tw_jobs {
    tw_jobs_setup setup;
    pthread_mutex_t lock;
    pthread_cond_t work, finished;
    TAILQ_HEAD(, job) unfinished;
    bool stopping;
    size_t thread_count;
    pthread_t threads[RUNNING_AT_ONCE];
};

static void release(job *j) {
    if (--j->holders > 0)
        return;
    tw_reply_free(&j->reply);
    tw_arena_free(&j->arena);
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
    j->record = (tw_job_record){record->sequence, j->id.text, kept(j, record->kind), kept(j, record->subject),
                                kept(j, record->request)};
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

static void record_outcome(tw_jobs *jobs, job *j, const tw_error *outcome) {
    const char *state = outcome->status == TW_OK ? "done" : "failed";
    state = outcome->status == TW_CANCELLED ? "cancelled" : state;
    if (outcome->status != TW_OK)
        tw_reply_problem(&j->reply, 0, outcome);
    tw_error error;
    if (tw_job_record_finish(jobs->setup.database, j->id.text, state, &j->reply, &error) != TW_OK)
        tw_log("error", "job",
               "the result of job %s was not stored, so it will run again at the next start: %s", j->id.text,
               error.message);
    if (outcome->status >= TW_UNAVAILABLE)
        tw_log("error", "job", "job %s failed: %s", j->id.text, outcome->message);
}

/* Called with the lock, which it gives up meanwhile. An interrupted job stays in the queue. */
static void run(tw_jobs *jobs, job *j) {
    j->state = RUNNING;
    pthread_mutex_unlock(&jobs->lock);
    tw_arena arena = {0};
    tw_arena *previous = tw_json_use(&arena);
    const tw_runner runner = tw_pool_runner(jobs->setup.pool, &j->progress);
    tw_error outcome;
    if (tw_runner_check(&runner, &outcome) == TW_OK &&
        jobs->setup.run(jobs->setup.context, &j->record, &runner, &j->reply, &outcome) == TW_OK)
        outcome.status = TW_OK;
    tw_json_use(previous);
    tw_arena_free(&arena);
    pthread_mutex_lock(&jobs->lock);
    if (outcome.status == TW_CANCELLED && !j->cancelled)
        return;
    pthread_mutex_unlock(&jobs->lock);
    record_outcome(jobs, j, &outcome);
    pthread_mutex_lock(&jobs->lock);
    j->state = FINISHED;
    TAILQ_REMOVE(&jobs->unfinished, j, link);
    pthread_cond_broadcast(&jobs->finished);
    release(j);
}

static void *steer(void *argument) {
    tw_jobs *jobs = argument;
    pthread_mutex_lock(&jobs->lock);
    while (!jobs->stopping) {
        job *j = TAILQ_FIRST(&jobs->unfinished);
        while (j && j->state != WAITING)
            j = TAILQ_NEXT(j, link);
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
    for (; jobs->thread_count < RUNNING_AT_ONCE; jobs->thread_count++)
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
    for (job *j = TAILQ_FIRST(&jobs->unfinished), *next = NULL; j; j = next) {
        next = TAILQ_NEXT(j, link);
        release(j);
    }
    free(jobs);
}

static void await(tw_jobs *jobs, const job *j, double seconds) {
    const double end = tw_seconds() + seconds;
    const struct timespec deadline = {(time_t)end, (long)(1e9 * (end - floor(end)))};
    while (j->state != FINISHED && !jobs->stopping &&
           pthread_cond_clockwait(&jobs->finished, &jobs->lock, CLOCK_MONOTONIC, &deadline) == 0)
        continue;
}

/* A fit is shared only while it is the latest for its name, or the one in between would win. */
static tw_status find_or_add(tw_jobs *jobs, const tw_job_record *record, job **found, tw_error *error) {
    if (jobs->stopping)
        return TW_FAIL(error, TW_UNAVAILABLE, "shutting_down", "the service is shutting down");
    size_t waiting = 0;
    for (job *j = TAILQ_FIRST(&jobs->unfinished); j; j = TAILQ_NEXT(j, link)) {
        waiting += j->state == WAITING;
        if (strcmp(j->record.kind, record->kind) != 0 || strcmp(j->record.subject, record->subject) != 0)
            continue;
        if (!j->cancelled && strcmp(j->record.request, record->request) == 0)
            *found = j;
        else if (strcmp(record->kind, "fit") == 0)
            *found = NULL;
    }
    if (*found)
        return TW_OK;
    if (waiting >= jobs->setup.most_waiting)
        return TW_FAIL(error, TW_BUSY, "queue_full", "%zu jobs are waiting already; try again shortly",
                       waiting);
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
        if (j->state == FINISHED)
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

void tw_jobs_cancel(tw_jobs *jobs, const char *id) {
    pthread_mutex_lock(&jobs->lock);
    job *j = find(jobs, id);
    if (j) {
        j->holders++;
        j->cancelled = true;
        atomic_store(&j->progress.cancelled, true);
        if (j->state == WAITING)
            run(jobs, j);                /* which ends at once */
        await(jobs, j, CANCEL_PATIENCE); // NOLINT(clang-analyzer-unix.Malloc): our hold keeps it
        release(j);
    }
    pthread_mutex_unlock(&jobs->lock);
}

bool tw_jobs_running(tw_jobs *jobs, const char *id, double *progress) {
    pthread_mutex_lock(&jobs->lock);
    const job *j = find(jobs, id);
    const bool running = j && j->state == RUNNING;
    *progress = running ? fmin(atomic_load(&j->progress.fraction), 1) : 0;
    pthread_mutex_unlock(&jobs->lock);
    return running;
}
