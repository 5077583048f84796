/* The clients that wait for events. One that waits takes no thread: it sleeps until a thread of this module wakes it,
 * so a writer only marks the listeners of its collection. Any thread may call.
 */
#pragma once

#include <stdatomic.h>
#include <sys/queue.h>

#include "core/store/segment/snapshot.h"

typedef struct sdx_listeners sdx_listeners;

sdx_listeners *sdx_listeners_create(sdx_error *error);

/* Wakes all listeners, and lets none sleep again. */
void sdx_listeners_stop(sdx_listeners *listeners);

/* Takes NULL. Requires that all listeners have been removed. */
void sdx_listeners_free(sdx_listeners *listeners);

/* The flag that sdx_listeners_stop sets. */
const atomic_bool *sdx_listeners_stopped(const sdx_listeners *listeners);

bool sdx_listeners_any(const sdx_listeners *listeners);

/* Says that a collection may have new events, or be gone. It means nothing to a listener that was last told the same
 * `version`.
 */
void sdx_listeners_notify(sdx_listeners *listeners, const char *collection, uint64_t version);

typedef struct sdx_listener {
    char collection[SDX_MAX_NAME + 1];
    double deadline; /* a time of sdx_now at which it is due without news; its owner sets it */

    /* The rest is this module's. */
    sdx_listeners *owner;
    LIST_ENTRY(sdx_listener) link;
    atomic_bool has_news;
    uint64_t version;
    double wake_at; /* 0 unless it sleeps */
    void (*wake)(void *context);
    void *context;
    struct sdx_listener *next_woken;
} sdx_listener;

/* It begins with news, since it may have missed some. */
void sdx_listeners_add(sdx_listeners *listeners, sdx_listener *listener, const char *collection);

/* Requires that it is awake. */
void sdx_listener_remove(sdx_listener *listener);

/* Clear it before looking for events, and set it if some were left. */
static inline void sdx_listener_set_news(sdx_listener *listener, bool has_news) {
    atomic_store(&listener->has_news, has_news);
}

typedef enum { SDX_LISTENER_WAITS, SDX_LISTENER_IS_DUE, SDX_LISTENER_MUST_END } sdx_listener_state;

sdx_listener_state sdx_listener_get_state(const sdx_listener *listener);

/* Returns at once. `wake` is called once, when the listener no longer waits, or after so many seconds. */
void sdx_listener_sleep(sdx_listener *listener, double seconds, void (*wake)(void *context), void *context);
