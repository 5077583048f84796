#include "runtime/stop_signal.h"

#include <signal.h>
#include <unistd.h>

#include "core/base/clock.h"
#include "core/base/threads.h"
#include "runtime/logger.h"

enum { STOP_SECONDS = 4 };

static sigset_t signals;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static bool signalled;

static void *watch(void *unused) {
    if (TEMP_FAILURE_RETRY(sigwaitinfo(&signals, NULL)) < 0)
        return unused;
    pthread_mutex_lock(&lock);
    signalled = true;
    pthread_cond_broadcast(&changed);
    for (double deadline = sdx_now() + STOP_SECONDS; sdx_wait_until(&changed, &lock, deadline);)
        ;
    pthread_mutex_unlock(&lock);
    sdx_buffer line = sdx_log_begin(SDX_LOG_INFO, "work_abandoned");
    sdx_log_end(&line);
    _exit(0);
}

/* Threads inherit the mask, so only the watcher sees the signals. */
bool sdx_stop_signal_watch(sdx_error *error) {
    if (sigemptyset(&signals) != 0 || sigaddset(&signals, SIGTERM) != 0 || sigaddset(&signals, SIGINT) != 0 ||
        sigprocmask(SIG_BLOCK, &signals, NULL) != 0)
        return sdx_fail_errno(error, "cannot set up signals");
    pthread_t watcher;
    if (!sdx_thread_start(&watcher, watch, NULL, error))
        return false;
    (void)pthread_detach(watcher);
    return true;
}

bool sdx_stop_signal_wait(double seconds) {
    pthread_mutex_lock(&lock);
    for (double deadline = sdx_now() + seconds; !signalled && sdx_wait_until(&changed, &lock, deadline);)
        ;
    bool came = signalled;
    pthread_mutex_unlock(&lock);
    return came;
}
