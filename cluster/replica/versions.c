#include "cluster/replica/versions.h"

#include <stdio.h>
#include <sys/queue.h>

#include "core/base/clock.h"
#include "core/base/memory.h"
#include "core/base/threads.h"

enum {
    MAX_FORESEEN = 1024,
    REMEMBERED_SECONDS = 60, /* that a forgotten past stays listed, so that it costs no other collection its views */
};

typedef struct {
    char name[SDX_MAX_NAME + 1];
    uint64_t sequence;
} mention;

typedef struct past {
    TAILQ_ENTRY(past) link;
    mention ended_by;
    double used_at;
    bool forgotten;
    struct past *next_forgotten;
    sdx_snapshot *shards[]; /* NULL if there was no such collection */
} past;

struct sdx_views {
    sdx_store *const *stores;
    sdx_shards shards;

    pthread_mutex_t mutex; /* guards the rest */
    pthread_cond_t changed;
    bool ready;
    uint64_t floor; /* there are no views before it */
    uint64_t applied, horizon;
    TAILQ_HEAD(pasts, past) pasts;  /* oldest first */
    mention foreseen[MAX_FORESEEN]; /* a ring of the entries between `applied` and `horizon` */
    size_t first_foreseen, foreseen_count;
};

sdx_views *sdx_views_make(sdx_store *const *stores, sdx_shards shards, uint64_t applied, sdx_error *error) {
    sdx_views *views = sdx_allocate(1, sizeof *views, error);
    if (!views)
        return NULL;
    *views = (sdx_views){stores,
                         shards,
                         PTHREAD_MUTEX_INITIALIZER,
                         PTHREAD_COND_INITIALIZER,
                         .floor = applied,
                         .applied = applied,
                         .horizon = applied};
    TAILQ_INIT(&views->pasts);
    return views;
}

static void release_shards(const sdx_views *views, past *one) {
    for (unsigned shard = 0; shard < views->shards.count; shard++)
        sdx_snapshot_release(one->shards[shard]);
}

void sdx_views_free(sdx_views *views) {
    if (!views)
        return;
    for (past *one = TAILQ_FIRST(&views->pasts), *next; one; one = next) {
        next = TAILQ_NEXT(one, link);
        if (!one->forgotten)
            release_shards(views, one);
        free(one);
    }
    free(views);
}

static void unlock_and_tell(sdx_views *views) {
    pthread_mutex_unlock(&views->mutex);
    pthread_cond_broadcast(&views->changed);
}

void sdx_views_set_ready(sdx_views *views, bool ready) {
    pthread_mutex_lock(&views->mutex);
    views->ready = ready;
    unlock_and_tell(views);
}

static mention mention_of(const char *name, uint64_t sequence) {
    mention made = {.sequence = sequence};
    (void)snprintf(made.name, sizeof made.name, "%s", name);
    return made;
}

static mention *foreseen_at(sdx_views *views, size_t place) {
    return &views->foreseen[(views->first_foreseen + place) % MAX_FORESEEN];
}

static bool foresee(sdx_views *views, const char *name, uint64_t sequence) {
    if (sequence <= views->horizon)
        return true;
    if (name && views->foreseen_count == MAX_FORESEEN)
        return false;
    if (name)
        *foreseen_at(views, views->foreseen_count++) = mention_of(name, sequence);
    views->horizon = sequence;
    return true;
}

bool sdx_views_foresee(sdx_views *views, const char *name, uint64_t sequence) {
    pthread_mutex_lock(&views->mutex);
    bool noted = foresee(views, name, sequence);
    unlock_and_tell(views);
    return noted;
}

uint64_t sdx_views_horizon(sdx_views *views) {
    pthread_mutex_lock(&views->mutex);
    uint64_t horizon = views->horizon;
    pthread_mutex_unlock(&views->mutex);
    return horizon;
}

/* The newest past, if the entry at `sequence` ends it. */
static past *past_ended_by(sdx_views *views, uint64_t sequence) {
    past *newest = TAILQ_LAST(&views->pasts, pasts);
    return newest && newest->ended_by.sequence == sequence ? newest : NULL;
}

static bool put_aside(sdx_views *views, const char *name, uint64_t sequence, sdx_error *error) {
    past *one = sdx_allocate_zeroed(1, sizeof *one + views->shards.count * sizeof(sdx_snapshot *), error);
    if (!one)
        return false;
    one->ended_by = mention_of(name, sequence);
    for (unsigned shard = 0; shard < views->shards.count; shard++)
        if (views->stores[shard])
            one->shards[shard] = sdx_store_peek(views->stores[shard], name);
    TAILQ_INSERT_TAIL(&views->pasts, one, link);
    return true;
}

bool sdx_views_prepare(sdx_views *views, const char *name, uint64_t sequence, sdx_error *error) {
    pthread_mutex_lock(&views->mutex);
    if (!views->ready)
        views->floor = sequence;
    bool ok = !views->ready || past_ended_by(views, sequence) || put_aside(views, name, sequence, error);
    (void)foresee(views, name, sequence); /* if it is new, all that was foreseen has been applied */
    unlock_and_tell(views);
    return ok;
}

void sdx_views_advance(sdx_views *views, uint64_t sequence) {
    pthread_mutex_lock(&views->mutex);
    past *ended = TAILQ_LAST(&views->pasts, pasts);
    if (ended && ended->ended_by.sequence > views->applied)
        ended->used_at = sdx_now();
    views->applied = sequence;
    views->horizon = SDX_MAX(views->horizon, sequence);
    for (; views->foreseen_count && foreseen_at(views, 0)->sequence <= sequence; views->foreseen_count--)
        views->first_foreseen++;
    unlock_and_tell(views);
}

void sdx_views_forget(sdx_views *views, double now, double seconds) {
    past *forgotten = NULL;
    pthread_mutex_lock(&views->mutex);
    for (past *one = TAILQ_FIRST(&views->pasts), *next; one && one->ended_by.sequence <= views->applied; one = next) {
        next = TAILQ_NEXT(one, link);
        if (!one->forgotten && now > one->used_at + seconds) {
            one->forgotten = true;
            one->next_forgotten = forgotten;
            forgotten = one;
        } else if (one->forgotten && now > one->used_at + seconds + REMEMBERED_SECONDS) {
            views->floor = SDX_MAX(views->floor, one->ended_by.sequence);
            TAILQ_REMOVE(&views->pasts, one, link);
            free(one);
        }
    }
    pthread_mutex_unlock(&views->mutex);
    /* Outside the lock, since the last release of a deleted file takes a while. */
    for (; forgotten; forgotten = forgotten->next_forgotten)
        release_shards(views, forgotten);
}

static bool is_settled(sdx_views *views, const char *name, uint64_t sequence) {
    if (!name || sequence > views->horizon)
        return sequence <= views->applied;
    for (size_t i = 0; i < views->foreseen_count && foreseen_at(views, i)->sequence <= sequence; i++)
        if (strcmp(foreseen_at(views, i)->name, name) == 0)
            return false;
    return true;
}

bool sdx_views_await(sdx_views *views, const char *name, uint64_t sequence, double deadline, sdx_error *error) {
    pthread_mutex_lock(&views->mutex);
    while (views->ready && !is_settled(views, name, sequence) &&
           sdx_wait_until(&views->changed, &views->mutex, deadline))
        ;
    bool ready = views->ready, ok = ready && is_settled(views, name, sequence);
    pthread_mutex_unlock(&views->mutex);
    return ok || sdx_fail(error, SDX_UNAVAILABLE, "a node %s; try again later",
                          ready ? "is still applying an earlier write, such as a large import"
                                : "has not caught up with the cluster's writes");
}

static bool fail_forgotten(sdx_error *error) {
    return sdx_fail(error, SDX_UNAVAILABLE,
                    "a node no longer has the data as it was when the request began; try again");
}

/* The next older past that an entry after `sequence` ended. NULL starts with the newest. */
static past *next_past(sdx_views *views, past *one, uint64_t sequence) {
    one = one ? TAILQ_PREV(one, pasts, link) : TAILQ_LAST(&views->pasts, pasts);
    return one && one->ended_by.sequence > sequence ? one : NULL;
}

static sdx_snapshot *use(past *one, unsigned shard) {
    one->used_at = sdx_now();
    return one->shards[shard] ? sdx_snapshot_retain(one->shards[shard]) : NULL;
}

bool sdx_views_peek(sdx_views *views, unsigned shard, const char *name, uint64_t sequence, sdx_snapshot **found,
                    sdx_error *error) {
    past *first = NULL;
    *found = NULL;
    pthread_mutex_lock(&views->mutex);
    for (past *one = NULL; (one = next_past(views, one, sequence));)
        if (strcmp(one->ended_by.name, name) == 0)
            first = one;
    bool ok = sequence >= views->floor && !(first && first->forgotten);
    if (ok)
        *found = first ? use(first, shard) : sdx_store_peek(views->stores[shard], name);
    pthread_mutex_unlock(&views->mutex);
    return ok || fail_forgotten(error);
}

typedef struct {
    sdx_snapshot **snapshots; /* by name */
    size_t count, capacity;
} listing;

static bool turn_back(listing *list, past *one, unsigned shard, sdx_error *error) {
    if (one->forgotten)
        return fail_forgotten(error);
    if (!sdx_reserve(&list->snapshots, &list->capacity, list->count + 1, sizeof(sdx_snapshot *), error))
        return false;
    sdx_snapshot **at = list->snapshots, **end = at + list->count;
    while (at < end && strcmp(sdx_snapshot_name(*at), one->ended_by.name) < 0)
        at++;
    size_t leaving = at < end && strcmp(sdx_snapshot_name(*at), one->ended_by.name) == 0;
    size_t entering = one->shards[shard] != NULL;
    if (leaving)
        sdx_snapshot_release(*at);
    memmove(at + entering, at + leaving, ((size_t)(end - at) - leaving) * sizeof(sdx_snapshot *));
    if (entering)
        *at = use(one, shard);
    list->count += entering - leaving;
    return true;
}

sdx_snapshot **sdx_views_list(sdx_views *views, unsigned shard, uint64_t sequence, size_t *count, sdx_error *error) {
    listing list = {0};
    pthread_mutex_lock(&views->mutex);
    if (sequence >= views->floor || fail_forgotten(error))
        list.snapshots = sdx_store_list(views->stores[shard], &list.count, error);
    list.capacity = list.count;
    bool ok = list.snapshots != NULL;
    for (past *one = NULL; ok && (one = next_past(views, one, sequence));)
        ok = turn_back(&list, one, shard, error);
    pthread_mutex_unlock(&views->mutex);
    if (!ok && list.snapshots)
        sdx_snapshots_release(list.snapshots, list.count);
    *count = ok ? list.count : 0;
    return ok ? list.snapshots : NULL;
}
