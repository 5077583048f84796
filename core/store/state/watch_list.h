/* A collection's watches, by name. Snapshots share a list, and it changes only while it has one holder. NULL is the
 * empty list.
 */
#pragma once

#include "core/base/buffer.h"
#include "core/base/name.h"
#include "core/base/threads.h"

enum { SDX_MAX_WATCHES = 10000, SDX_MAX_WATCH_BYTES = 64 << 20 /* of all their queries */ };

struct sdx_settings;
struct sdx_event_search;

/* The store neither reads a watch's query nor matches it. Whoever opens the store brings these functions. */
typedef struct {
    /* Returns NULL if the query is not fit for a collection with these settings. */
    void *(*compile)(sdx_span query, const struct sdx_settings *settings, sdx_error *error);
    void (*free_compiled)(void *compiled);

    /* Finds the events of a write (write/events.h). */
    bool (*search)(struct sdx_event_search *search, sdx_error *error);
    void (*free_set)(void *set);
} sdx_watch_engine;

typedef struct {
    sdx_references references;
    sdx_span name, query;
    void *compiled; /* NULL without an engine */
    char bytes[];
} sdx_stored_watch;

typedef struct {
    sdx_references references;
    const sdx_watch_engine *engine;
    _Atomic(void *) set; /* what the engine has made of all the watches, from its first search on */
    sdx_stored_watch **watches;
    size_t count, capacity;
    uint64_t bytes;
} sdx_watch_list;

/* Both take NULL. */
sdx_watch_list *sdx_watch_list_retain(sdx_watch_list *list);
void sdx_watch_list_release(sdx_watch_list *list);

/* Whether there is such a watch. `*place` is where it is, or would be. */
bool sdx_watch_list_find(const sdx_watch_list *list, sdx_span name, size_t *place);

/* Adds or replaces a watch, or deletes it if the query is empty. `engine` may be NULL. After a failure, the list is
 * only good to be released.
 */
bool sdx_watch_list_set(sdx_watch_list **list, sdx_span name, sdx_span query, const sdx_watch_engine *engine,
                        const struct sdx_settings *settings, sdx_error *error);

/* Fails with SDX_BAD_REQUEST unless the name matches [A-Za-z0-9_-]{1,64}. */
bool sdx_watch_name_check(sdx_span name, sdx_error *error);

/* The error for a name that the collection lacks. Always false. */
bool sdx_fail_no_watch(const char *collection, sdx_span name, sdx_error *error);
