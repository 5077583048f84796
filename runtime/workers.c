#include "runtime/workers.h"

#include "core/base/memory.h"
#include "core/base/threads.h"

struct sdx_workers {
    pthread_mutex_t lock;
    pthread_cond_t changed;
    sdx_job *first, **last;
    unsigned jobs, max_jobs; /* running or waiting */
    unsigned started, max_threads;
    bool closed;
    pthread_t threads[];
};

sdx_workers *sdx_workers_create(unsigned threads, unsigned queued, sdx_error *error) {
    sdx_workers *workers = sdx_allocate(1, sizeof *workers + threads * sizeof *workers->threads, error);
    if (workers)
        *workers = (sdx_workers){
            .lock = PTHREAD_MUTEX_INITIALIZER,
            .changed = PTHREAD_COND_INITIALIZER,
            .last = &workers->first,
            .max_jobs = threads + queued,
            .max_threads = threads,
        };
    return workers;
}

static void *work(void *context) {
    sdx_workers *workers = context;
    pthread_mutex_lock(&workers->lock);
    for (;;) {
        while (!workers->first && !workers->closed)
            pthread_cond_wait(&workers->changed, &workers->lock);
        sdx_job *job = workers->first;
        if (!job)
            break;
        workers->first = job->next;
        if (!workers->first)
            workers->last = &workers->first;
        pthread_mutex_unlock(&workers->lock);
        job->run(job->context);
        pthread_mutex_lock(&workers->lock);
        workers->jobs--;
    }
    pthread_mutex_unlock(&workers->lock);
    return NULL;
}

/* Requires the lock. */
static bool admit(sdx_workers *workers, const sdx_job *job, sdx_error *error) {
    if (workers->closed)
        return sdx_fail(error, SDX_UNAVAILABLE, "the server is stopping; try again when it is back");
    if (workers->jobs >= workers->max_jobs && !job->continues)
        return sdx_fail(error, SDX_BUSY, "%u slow requests are running or waiting; try again soon", workers->jobs);
    if (workers->jobs >= workers->started && workers->started < workers->max_threads &&
        sdx_thread_start(&workers->threads[workers->started], work, workers, error))
        workers->started++;
    return workers->started > 0;
}

bool sdx_workers_submit(sdx_workers *workers, sdx_job *job, sdx_error *error) {
    pthread_mutex_lock(&workers->lock);
    bool admitted = admit(workers, job, error);
    if (admitted) {
        job->next = NULL;
        *workers->last = job;
        workers->last = &job->next;
        workers->jobs++;
        pthread_cond_signal(&workers->changed);
    }
    pthread_mutex_unlock(&workers->lock);
    return admitted;
}

bool sdx_workers_all_busy(sdx_workers *workers) {
    pthread_mutex_lock(&workers->lock);
    bool taken = workers->jobs >= workers->max_threads;
    pthread_mutex_unlock(&workers->lock);
    return taken;
}

void sdx_workers_close(sdx_workers *workers) {
    pthread_mutex_lock(&workers->lock);
    workers->closed = true;
    pthread_cond_broadcast(&workers->changed);
    pthread_mutex_unlock(&workers->lock);
    for (unsigned i = 0; i < workers->started; i++)
        pthread_join(workers->threads[i], NULL);
}

void sdx_workers_free(sdx_workers *workers) {
    free(workers);
}
