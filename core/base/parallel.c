#include "core/base/parallel.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdint.h>

#include "core/base/memory.h"

typedef struct {
    sdx_task run;
    void *context;
    size_t count;
    atomic_size_t next;
    atomic_uint workers;
    pthread_mutex_t mutex; /* guards the two below */
    size_t failed_task;
    sdx_error *error;
} team;

static void *work(void *argument) {
    team *shared = argument;
    unsigned worker = atomic_fetch_add(&shared->workers, 1);
    sdx_error error;
    for (size_t task; (task = atomic_fetch_add(&shared->next, 1)) < shared->count;) {
        if (shared->run(shared->context, task, worker, &error))
            continue;
        atomic_store(&shared->next, shared->count);
        pthread_mutex_lock(&shared->mutex);
        if (task < shared->failed_task) {
            shared->failed_task = task;
            *shared->error = error;
        }
        pthread_mutex_unlock(&shared->mutex);
    }
    return NULL;
}

bool sdx_parallel(unsigned threads, size_t count, sdx_task run, void *context, sdx_error *error) {
    team shared = {run, context, count, .mutex = PTHREAD_MUTEX_INITIALIZER, .failed_task = SIZE_MAX, .error = error};
    pthread_t others[SDX_MAX_THREADS];
    size_t wanted = SDX_MIN(count, SDX_MIN(threads, SDX_MAX_THREADS));
    size_t started = 0;
    while (started + 1 < wanted && pthread_create(&others[started], NULL, work, &shared) == 0)
        started++;
    work(&shared);
    while (started)
        pthread_join(others[--started], NULL);
    return shared.failed_task == SIZE_MAX;
}

typedef struct {
    sdx_range_task run;
    void *context;
    size_t count;
} loop;

static bool run_range(void *context, size_t task, unsigned worker, sdx_error *error) {
    (void)worker, (void)error;
    const loop *whole = context;
    whole->run(whole->context, task * SDX_RANGE, SDX_MIN((task + 1) * SDX_RANGE, whole->count));
    return true;
}

void sdx_parallel_ranges(unsigned threads, size_t count, sdx_range_task run, void *context) {
    sdx_error unused;
    sdx_parallel(threads, (count + SDX_RANGE - 1) / SDX_RANGE, run_range, &(loop){run, context, count}, &unused);
}
