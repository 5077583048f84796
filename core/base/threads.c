#include "core/base/threads.h"

#include <unistd.h>

enum { NICENESS = 10 };

typedef struct {
    bool (*work)(void *context, sdx_error *error);
    void *context;
    sdx_error *error;
    bool ok;
} low_job;

static void *run_low(void *argument) {
    low_job *own = argument;
    int ignored = nice(NICENESS); /* on Linux, of this thread alone */
    (void)ignored;
    own->ok = own->work(own->context, own->error);
    return NULL;
}

bool sdx_run_at_low_priority(bool (*work)(void *context, sdx_error *error), void *context, sdx_error *error) {
    low_job own = {work, context, error, false};
    pthread_t thread;
    if (pthread_create(&thread, NULL, run_low, &own) != 0)
        return work(context, error);
    pthread_join(thread, NULL);
    return own.ok;
}
