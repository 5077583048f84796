#include "core/base/threads.h"

#include <sched.h>

typedef struct {
    bool (*work)(void *context, sdx_error *error);
    void *context;
    sdx_error *error;
    bool ok;
} idle_job;

static void *run_idle(void *argument) {
    idle_job *own = argument;
    (void)pthread_setschedparam(pthread_self(), SCHED_IDLE, &(struct sched_param){0});
    own->ok = own->work(own->context, own->error);
    return NULL;
}

bool sdx_run_at_idle_priority(bool (*work)(void *context, sdx_error *error), void *context, sdx_error *error) {
    idle_job own = {work, context, error, false};
    pthread_t thread;
    if (pthread_create(&thread, NULL, run_idle, &own) != 0)
        return work(context, error);
    pthread_join(thread, NULL);
    return own.ok;
}
