/* Starting threads, waiting with a deadline, and counting references to what they share. */
#pragma once

#include <errno.h>
#include <limits.h>
#include <pthread.h>
#include <stdatomic.h>
#include <time.h>

#include "core/base/error.h"

static inline bool sdx_thread_start(pthread_t *thread, void *(*run)(void *), void *context, sdx_error *error) {
    int fault = pthread_create(thread, NULL, run, context);
    errno = fault;
    return !fault || sdx_fail_errno(error, "cannot start a thread");
}

/* False once `deadline`, a time of sdx_now, has passed. It may be infinite. */
static inline bool sdx_wait_until(pthread_cond_t *condition, pthread_mutex_t *lock, double deadline) {
    if (deadline > INT_MAX)
        return pthread_cond_wait(condition, lock) == 0;
    struct timespec until = {.tv_sec = (time_t)deadline};
    until.tv_nsec = (long)((deadline - (double)until.tv_sec) * 999999999);
    return pthread_cond_clockwait(condition, lock, CLOCK_MONOTONIC, &until) == 0;
}

/* Runs `work`, and any threads that it starts, with a tenth of the weight of other threads, and waits for it. At idle
 * priority it would starve on busy processors. It takes a thread of its own, since one that has lowered its priority
 * may not raise it again. If the system refuses, the work runs as any other does.
 */
bool sdx_run_at_low_priority(bool (*work)(void *context, sdx_error *error), void *context, sdx_error *error);

/* A reference count. It counts the holders after the first, so that a zeroed object belongs to the one who made it. */
typedef struct {
    atomic_size_t others;
} sdx_references;

static inline void sdx_references_add(sdx_references *references) {
    atomic_fetch_add_explicit(&references->others, 1, memory_order_relaxed);
}

/* Whether the caller is the only holder, who may then change the object. */
static inline bool sdx_references_alone(const sdx_references *references) {
    return atomic_load_explicit(&references->others, memory_order_acquire) == 0;
}

/* True for the last holder, who frees the object. */
static inline bool sdx_references_drop(sdx_references *references) {
    return atomic_fetch_sub_explicit(&references->others, 1, memory_order_acq_rel) == 0;
}
