#include "service/listeners.h"

#include <math.h>

#include "core/base/clock.h"

struct sdx_listeners {
    pthread_mutex_t lock;
    pthread_cond_t changed;
    pthread_t waker;
    LIST_HEAD(, sdx_listener) all;
    double next_look; /* when the waker will look by itself */
    atomic_size_t count;
    atomic_bool stopped;
};

/* Takes the sleepers that are to be woken now, and plans the next look. */
static sdx_listener *take_woken(sdx_listeners *self) {
    sdx_listener *woken = NULL;
    double now = sdx_now();
    self->next_look = INFINITY;
    for (sdx_listener *each = LIST_FIRST(&self->all); each; each = LIST_NEXT(each, link)) {
        if (each->wake_at == 0)
            continue;
        if (each->wake_at > now && !atomic_load(&each->has_news) && !atomic_load(&self->stopped)) {
            self->next_look = fmin(self->next_look, each->wake_at);
            continue;
        }
        each->wake_at = 0;
        each->next_woken = woken;
        woken = each;
    }
    return woken;
}

static void *run_waker(void *context) {
    sdx_listeners *self = context;
    pthread_mutex_lock(&self->lock);
    for (sdx_listener *woken; (woken = take_woken(self)) || !atomic_load(&self->stopped);) {
        if (!woken) {
            (void)sdx_wait_until(&self->changed, &self->lock, self->next_look);
            continue;
        }
        pthread_mutex_unlock(&self->lock);
        for (sdx_listener *next; woken; woken = next) {
            next = woken->next_woken;
            woken->wake(woken->context);
        }
        pthread_mutex_lock(&self->lock);
    }
    pthread_mutex_unlock(&self->lock);
    return NULL;
}

sdx_listeners *sdx_listeners_create(sdx_error *error) {
    sdx_listeners *self = sdx_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    *self = (sdx_listeners){.lock = PTHREAD_MUTEX_INITIALIZER, .changed = PTHREAD_COND_INITIALIZER};
    if (sdx_thread_start(&self->waker, run_waker, self, error))
        return self;
    free(self);
    return NULL;
}

void sdx_listeners_stop(sdx_listeners *listeners) {
    pthread_mutex_lock(&listeners->lock);
    bool was_stopped = atomic_exchange(&listeners->stopped, true);
    pthread_cond_signal(&listeners->changed);
    pthread_mutex_unlock(&listeners->lock);
    if (!was_stopped)
        pthread_join(listeners->waker, NULL);
}

void sdx_listeners_free(sdx_listeners *listeners) {
    if (listeners)
        sdx_listeners_stop(listeners);
    free(listeners);
}

const atomic_bool *sdx_listeners_stopped(const sdx_listeners *listeners) {
    return &listeners->stopped;
}

bool sdx_listeners_any(const sdx_listeners *listeners) {
    return atomic_load(&listeners->count) > 0;
}

void sdx_listeners_notify(sdx_listeners *listeners, const char *collection, uint64_t version) {
    bool wakes = false;
    pthread_mutex_lock(&listeners->lock);
    for (sdx_listener *each = LIST_FIRST(&listeners->all); each; each = LIST_NEXT(each, link)) {
        if (each->version == version || strcmp(each->collection, collection) != 0)
            continue;
        each->version = version;
        sdx_listener_set_news(each, true);
        wakes |= each->wake_at > 0;
    }
    if (wakes)
        pthread_cond_signal(&listeners->changed);
    pthread_mutex_unlock(&listeners->lock);
}

void sdx_listeners_add(sdx_listeners *listeners, sdx_listener *listener, const char *collection) {
    *listener = (sdx_listener){.owner = listeners, .has_news = true};
    memcpy(listener->collection, collection, strnlen(collection, SDX_MAX_NAME));
    pthread_mutex_lock(&listeners->lock);
    LIST_INSERT_HEAD(&listeners->all, listener, link);
    atomic_fetch_add(&listeners->count, 1);
    pthread_mutex_unlock(&listeners->lock);
}

void sdx_listener_remove(sdx_listener *listener) {
    pthread_mutex_lock(&listener->owner->lock);
    LIST_REMOVE(listener, link);
    atomic_fetch_sub(&listener->owner->count, 1);
    pthread_mutex_unlock(&listener->owner->lock);
}

sdx_listener_state sdx_listener_get_state(const sdx_listener *listener) {
    if (atomic_load(&listener->owner->stopped))
        return SDX_LISTENER_MUST_END;
    return atomic_load(&listener->has_news) || sdx_now() >= listener->deadline ? SDX_LISTENER_IS_DUE
                                                                               : SDX_LISTENER_WAITS;
}

void sdx_listener_sleep(sdx_listener *listener, double seconds, void (*wake)(void *context), void *context) {
    sdx_listeners *owner = listener->owner;
    pthread_mutex_lock(&owner->lock);
    bool sleeps = sdx_listener_get_state(listener) == SDX_LISTENER_WAITS;
    if (sleeps) {
        listener->wake_at = fmin(listener->deadline, sdx_now() + seconds);
        listener->wake = wake;
        listener->context = context;
        if (listener->wake_at < owner->next_look)
            pthread_cond_signal(&owner->changed);
    }
    pthread_mutex_unlock(&owner->lock);
    if (!sleeps)
        wake(context);
}
