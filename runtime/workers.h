/* Threads for the requests that take long or block. They start as they are needed, and stay. */
#pragma once

#include "core/base/error.h"

typedef struct sdx_workers sdx_workers;

/* The submitter owns it, and may free it as soon as `run` has been called. */
typedef struct sdx_job {
    void (*run)(void *context);
    void *context;
    bool continues; /* work that was let in before, which a full queue does not turn away */
    struct sdx_job *next;
} sdx_job;

/* Up to `threads` jobs run at a time, and `queued` more wait their turn. */
sdx_workers *sdx_workers_create(unsigned threads, unsigned queued, sdx_error *error);

/* Never waits. Fails with SDX_BUSY if the queue is full, and with SDX_UNAVAILABLE once it is closed. */
bool sdx_workers_submit(sdx_workers *workers, sdx_job *job, sdx_error *error);

/* Whether a job would have to wait for a thread. */
bool sdx_workers_all_busy(sdx_workers *workers);

/* Takes no more jobs, and returns when all that it took have run. Call it once. */
void sdx_workers_close(sdx_workers *workers);

/* Takes NULL. Requires workers that were closed, or never given a job. */
void sdx_workers_free(sdx_workers *workers);
