#include "cluster/replica/versions.h"

#include <stdio.h>
#include <sys/queue.h>

#include "core/base/clock.h"
#include "core/base/memory.h"
#include "core/base/threads.h"

enum {
    MAX_UPCOMING = 1024,
    LISTED_SECONDS = 60, /* that an expired version stays listed, so that other collections can still be read */
};

typedef struct {
    char name[SDX_MAX_NAME + 1];
    uint64_t sequence;
    bool is_large;
} change;

typedef struct old_version {
    TAILQ_ENTRY(old_version) link;
    change ended_by;
    double used_at;
    bool expired;
    struct old_version *next_expired;
    sdx_snapshot *shards[]; /* NULL if there was no such collection */
} old_version;

struct sdx_versions {
    sdx_store *const *stores;
    sdx_shards shards;

    pthread_mutex_t mutex; /* guards the rest */
    pthread_cond_t changed;
    bool ready;
    uint64_t oldest; /* no earlier sequence can be read */
    uint64_t applied, known_until, announced;
    TAILQ_HEAD(old_versions, old_version) old_versions; /* oldest first */
    change upcoming[MAX_UPCOMING];                      /* a ring of the entries between `applied` and `known_until` */
    size_t first_upcoming, upcoming_count;
};

sdx_versions *sdx_versions_create(sdx_store *const *stores, sdx_shards shards, sdx_error *error) {
    sdx_versions *versions = sdx_allocate(1, sizeof *versions, error);
    if (!versions)
        return NULL;
    *versions = (sdx_versions){stores, shards, PTHREAD_MUTEX_INITIALIZER, .changed = PTHREAD_COND_INITIALIZER};
    TAILQ_INIT(&versions->old_versions);
    return versions;
}

static void release_shards(const sdx_versions *versions, old_version *version) {
    for (unsigned shard = 0; shard < versions->shards.count; shard++)
        sdx_snapshot_release(version->shards[shard]);
}

void sdx_versions_free(sdx_versions *versions) {
    if (!versions)
        return;
    for (old_version *version = TAILQ_FIRST(&versions->old_versions), *next; version; version = next) {
        next = TAILQ_NEXT(version, link);
        if (!version->expired)
            release_shards(versions, version);
        free(version);
    }
    free(versions);
}

static void unlock_and_broadcast(sdx_versions *versions) {
    pthread_mutex_unlock(&versions->mutex);
    pthread_cond_broadcast(&versions->changed);
}

void sdx_versions_set_ready(sdx_versions *versions, bool ready) {
    pthread_mutex_lock(&versions->mutex);
    versions->ready = ready;
    unlock_and_broadcast(versions);
}

void sdx_versions_restart(sdx_versions *versions, uint64_t applied) {
    pthread_mutex_lock(&versions->mutex);
    versions->oldest = versions->applied = versions->known_until = applied;
    versions->upcoming_count = 0;
    pthread_mutex_unlock(&versions->mutex);
}

static change change_of(const char *name, uint64_t sequence, bool is_large) {
    change made = {.sequence = sequence, .is_large = is_large};
    (void)snprintf(made.name, sizeof made.name, "%s", name);
    return made;
}

static change *upcoming_at(sdx_versions *versions, size_t place) {
    return &versions->upcoming[(versions->first_upcoming + place) % MAX_UPCOMING];
}

static bool add_upcoming(sdx_versions *versions, const char *name, uint64_t sequence, bool is_large) {
    if (sequence <= versions->known_until)
        return true;
    if (name && versions->upcoming_count == MAX_UPCOMING)
        return false;
    if (name)
        *upcoming_at(versions, versions->upcoming_count++) = change_of(name, sequence, is_large);
    versions->known_until = sequence;
    return true;
}

bool sdx_versions_add_upcoming(sdx_versions *versions, const char *name, uint64_t sequence, bool is_large) {
    pthread_mutex_lock(&versions->mutex);
    bool added = add_upcoming(versions, name, sequence, is_large);
    unlock_and_broadcast(versions);
    return added;
}

void sdx_versions_announce(sdx_versions *versions, uint64_t sequence) {
    pthread_mutex_lock(&versions->mutex);
    versions->announced = SDX_MAX(versions->announced, sequence);
    pthread_mutex_unlock(&versions->mutex);
}

uint64_t sdx_versions_applied(sdx_versions *versions) {
    pthread_mutex_lock(&versions->mutex);
    uint64_t applied = versions->applied;
    pthread_mutex_unlock(&versions->mutex);
    return applied;
}

uint64_t sdx_versions_known_until(sdx_versions *versions) {
    pthread_mutex_lock(&versions->mutex);
    uint64_t known_until = versions->known_until;
    pthread_mutex_unlock(&versions->mutex);
    return known_until;
}

/* Saves the collection once, however often the entry at `sequence` is tried. */
static bool save_version(sdx_versions *versions, const char *name, uint64_t sequence, sdx_error *error) {
    const old_version *newest = TAILQ_LAST(&versions->old_versions, old_versions);
    if (newest && newest->ended_by.sequence == sequence)
        return true;
    old_version *version =
        sdx_allocate_zeroed(1, sizeof *version + versions->shards.count * sizeof(sdx_snapshot *), error);
    if (!version)
        return false;
    version->ended_by = change_of(name, sequence, false);
    for (unsigned shard = 0; shard < versions->shards.count; shard++)
        if (versions->stores[shard])
            version->shards[shard] = sdx_store_peek(versions->stores[shard], name);
    TAILQ_INSERT_TAIL(&versions->old_versions, version, link);
    return true;
}

bool sdx_versions_prepare(sdx_versions *versions, const char *name, uint64_t sequence, bool is_large,
                          sdx_error *error) {
    pthread_mutex_lock(&versions->mutex);
    if (!versions->ready)
        versions->oldest = sequence;
    bool ok = !versions->ready || !*name || save_version(versions, name, sequence, error);
    (void)add_upcoming(versions, name, sequence, is_large); /* if it is new, all upcoming entries have been applied */
    unlock_and_broadcast(versions);
    return ok;
}

void sdx_versions_advance(sdx_versions *versions, uint64_t sequence) {
    pthread_mutex_lock(&versions->mutex);
    old_version *ended = TAILQ_LAST(&versions->old_versions, old_versions);
    if (ended && ended->ended_by.sequence > versions->applied)
        ended->used_at = sdx_now();
    versions->applied = SDX_MAX(versions->applied, sequence);
    versions->known_until = SDX_MAX(versions->known_until, sequence);
    for (; versions->upcoming_count && upcoming_at(versions, 0)->sequence <= sequence; versions->upcoming_count--)
        versions->first_upcoming++;
    unlock_and_broadcast(versions);
}

void sdx_versions_expire(sdx_versions *versions, double now, double seconds) {
    old_version *expired = NULL;
    pthread_mutex_lock(&versions->mutex);
    for (old_version *version = TAILQ_FIRST(&versions->old_versions), *next;
         version && version->ended_by.sequence <= versions->applied; version = next) {
        next = TAILQ_NEXT(version, link);
        if (!version->expired && now > version->used_at + seconds) {
            version->expired = true;
            version->next_expired = expired;
            expired = version;
        } else if (version->expired && now > version->used_at + seconds + LISTED_SECONDS) {
            versions->oldest = SDX_MAX(versions->oldest, version->ended_by.sequence);
            TAILQ_REMOVE(&versions->old_versions, version, link);
            free(version);
        }
    }
    pthread_mutex_unlock(&versions->mutex);
    /* Outside the lock, since the last release of a deleted file takes a while. */
    for (; expired; expired = expired->next_expired)
        release_shards(versions, expired);
}

static bool is_readable(sdx_versions *versions, const char *name, uint64_t sequence) {
    if (!name || sequence > versions->known_until)
        return sequence <= versions->applied;
    for (size_t i = 0; i < versions->upcoming_count && upcoming_at(versions, i)->sequence <= sequence; i++)
        if (strcmp(upcoming_at(versions, i)->name, name) == 0)
            return false;
    return true;
}

static uint64_t moment_of_barrier(sdx_versions *versions, uint64_t barrier) {
    for (size_t i = 0; barrier <= versions->known_until && i < versions->upcoming_count; i++) {
        const change *entry = upcoming_at(versions, i);
        if (entry->is_large && entry->sequence > versions->announced)
            return SDX_MIN(barrier, entry->sequence - 1);
    }
    return barrier;
}

static bool await(sdx_versions *versions, const char *name, uint64_t *sequence, bool is_barrier, double deadline,
                  sdx_error *error) {
    uint64_t asked = *sequence;
    bool ok;
    pthread_mutex_lock(&versions->mutex);
    do {
        *sequence = is_barrier ? moment_of_barrier(versions, asked) : asked;
        ok = versions->ready && is_readable(versions, name, *sequence);
    } while (versions->ready && !ok && sdx_wait_until(&versions->changed, &versions->mutex, deadline));
    bool ready = versions->ready;
    pthread_mutex_unlock(&versions->mutex);
    return ok || sdx_fail(error, SDX_UNAVAILABLE, "a node %s; try again later",
                          ready ? "is still applying an earlier write" : "has not caught up with the cluster's writes");
}

bool sdx_versions_await(sdx_versions *versions, const char *name, uint64_t sequence, double deadline,
                        sdx_error *error) {
    return await(versions, name, &sequence, false, deadline, error);
}

bool sdx_versions_await_barrier(sdx_versions *versions, const char *name, uint64_t *sequence, double deadline,
                                sdx_error *error) {
    return await(versions, name, sequence, true, deadline, error);
}

static bool fail_expired(sdx_error *error) {
    return sdx_fail(error, SDX_UNAVAILABLE,
                    "a node no longer has the data as it was when the request began; try again");
}

/* The next older version that an entry after `sequence` ended. NULL starts with the newest. */
static old_version *next_older(sdx_versions *versions, old_version *version, uint64_t sequence) {
    version = version ? TAILQ_PREV(version, old_versions, link) : TAILQ_LAST(&versions->old_versions, old_versions);
    return version && version->ended_by.sequence > sequence ? version : NULL;
}

static sdx_snapshot *use(old_version *version, unsigned shard) {
    version->used_at = sdx_now();
    return version->shards[shard] ? sdx_snapshot_retain(version->shards[shard]) : NULL;
}

bool sdx_versions_peek(sdx_versions *versions, unsigned shard, const char *name, uint64_t sequence,
                       sdx_snapshot **found, sdx_error *error) {
    old_version *first = NULL;
    *found = NULL;
    pthread_mutex_lock(&versions->mutex);
    for (old_version *version = NULL; (version = next_older(versions, version, sequence));)
        if (strcmp(version->ended_by.name, name) == 0)
            first = version;
    bool ok = sequence >= versions->oldest && !(first && first->expired);
    if (ok)
        *found = first ? use(first, shard) : sdx_store_peek(versions->stores[shard], name);
    pthread_mutex_unlock(&versions->mutex);
    return ok || fail_expired(error);
}

typedef struct {
    sdx_snapshot **snapshots; /* by name */
    size_t count, capacity;
} listing;

static bool restore_version(listing *list, old_version *version, unsigned shard, sdx_error *error) {
    if (version->expired)
        return fail_expired(error);
    if (!sdx_reserve(&list->snapshots, &list->capacity, list->count + 1, sizeof(sdx_snapshot *), error))
        return false;
    sdx_snapshot **at = list->snapshots, **end = at + list->count;
    while (at < end && strcmp(sdx_snapshot_name(*at), version->ended_by.name) < 0)
        at++;
    size_t leaving = at < end && strcmp(sdx_snapshot_name(*at), version->ended_by.name) == 0;
    size_t entering = version->shards[shard] != NULL;
    if (leaving)
        sdx_snapshot_release(*at);
    memmove(at + entering, at + leaving, ((size_t)(end - at) - leaving) * sizeof(sdx_snapshot *));
    if (entering)
        *at = use(version, shard);
    list->count += entering - leaving;
    return true;
}

sdx_snapshot **sdx_versions_list(sdx_versions *versions, unsigned shard, uint64_t sequence, size_t *count,
                                 sdx_error *error) {
    listing list = {0};
    pthread_mutex_lock(&versions->mutex);
    if (sequence >= versions->oldest || fail_expired(error))
        list.snapshots = sdx_store_list(versions->stores[shard], &list.count, error);
    list.capacity = list.count;
    bool ok = list.snapshots != NULL;
    for (old_version *version = NULL; ok && (version = next_older(versions, version, sequence));)
        ok = restore_version(&list, version, shard, error);
    pthread_mutex_unlock(&versions->mutex);
    if (!ok && list.snapshots)
        sdx_snapshots_release(list.snapshots, list.count);
    *count = ok ? list.count : 0;
    return ok ? list.snapshots : NULL;
}
