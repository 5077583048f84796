#include "core/store/catalog/committer.h"

#include <inttypes.h>
#include <sys/statvfs.h>

#include "core/base/clock.h"

/* A disk is full if it has less room than this. A quota shows only in a refusal, which counts for some seconds. */
enum { LEAST_FREE_BYTES = 1 << 20, FULL_SECONDS = 10 };

typedef struct sdx_waiter {
    sdx_change *change;
    sdx_error *error;
    bool uses_headroom, ok, done;
    pthread_cond_t wake;
    struct sdx_waiter *next;
} waiter;

bool sdx_prepare(sdx_committer *committer, sdx_change *change, sdx_error *error) {
    sdx_snapshot *current = sdx_collection_map_acquire(&committer->collections, change->name);
    sdx_snapshot *next = NULL;
    bool ok = change->plan(change, current, &next, error);
    sdx_snapshot_release(next);
    sdx_snapshot_release(current);
    return ok;
}

bool sdx_room_check(uint64_t count, uint64_t most, sdx_error *error) {
    return !most || count < most ||
           sdx_fail(error, SDX_TOO_LARGE,
                    "there are %" PRIu64 " collections, which is all that max_collections allows; delete one", most);
}

static bool plan(sdx_committer *committer, sdx_change *change, sdx_error *error) {
    sdx_snapshot *current = sdx_collection_map_pending(&committer->collections, change->name);
    sdx_snapshot *next = NULL;
    bool ok = change->plan(change, current, &next, error) &&
              (current || sdx_room_check(sdx_collection_map_pending_count(&committer->collections),
                                         committer->max_collections, error)) &&
              sdx_collection_map_edit(&committer->collections, change->name, next, error);
    sdx_snapshot_release(next);
    return ok;
}

/* `last->next` belongs to the threads that are queueing. */
static waiter *after(const waiter *one, const waiter *last) {
    return one == last ? NULL : one->next;
}

static bool persist(sdx_committer *committer, waiter *first, const waiter *last, sdx_error *error) {
    for (waiter *one = first; one; one = after(one, last)) {
        one->ok = plan(committer, one->change, one->error);
        if (one->ok && !one->change->record(one->change, &committer->catalog, error))
            return false;
    }
    for (size_t i = 0; i < committer->catalog.dropped.count; i++)
        sdx_directory_mark(&committer->directory, committer->catalog.dropped.numbers[i]);
    return sdx_database_commit(&committer->catalog.database, error);
}

static void fit_headroom(sdx_committer *committer) {
    sdx_headroom_fit(&committer->headroom, sdx_directory_catalog_bytes(&committer->directory));
}

void sdx_committer_hold_room(sdx_committer *committer) {
    sdx_headroom_open(&committer->headroom, committer->directory.path);
    fit_headroom(committer);
}

bool sdx_committer_is_writable(const sdx_committer *committer) {
    struct statvfs disk;
    bool full = statvfs(committer->directory.path, &disk) == 0 && disk.f_blocks &&
                (uint64_t)disk.f_bavail * disk.f_frsize < LEAST_FREE_BYTES;
    return !full && !committer->directory.read_only && !atomic_load(&committer->in_doubt) &&
           sdx_now() >= atomic_load(&committer->full_until);
}

/* Other changes would use up the headroom, or fail those that need it, so the two kinds share no transaction. */
static waiter *last_alike(waiter *first) {
    waiter *last = first;
    while (last->next && last->next->uses_headroom == first->uses_headroom)
        last = last->next;
    return last;
}

static void lead(sdx_committer *committer, waiter *first, const waiter *last) {
    sdx_catalog *catalog = &committer->catalog;
    bool doubted_before = catalog->database.in_doubt;
    sdx_error error;
    if (first->uses_headroom) {
        sdx_headroom_release(&committer->headroom);
        sdx_database_checkpoint(&catalog->database);
    }
    if (persist(committer, first, last, &error)) {
        atomic_store(&committer->full_until, 0);
        sdx_collection_map_publish(&committer->collections);
        for (size_t i = 0; i < catalog->dropped.count; i++)
            sdx_directory_delete(&committer->directory, catalog->dropped.numbers[i]);
    } else {
        if (error.code == SDX_DISK_FULL)
            atomic_store(&committer->full_until, sdx_now() + FULL_SECONDS);
        sdx_database_roll_back(&catalog->database);
        sdx_collection_map_discard(&committer->collections);
        for (size_t i = 0; i < catalog->dropped.count && !catalog->database.in_doubt; i++)
            sdx_directory_unmark(&committer->directory, catalog->dropped.numbers[i]);
        /* Even a refusal may have rested on an earlier change of this transaction. */
        for (waiter *one = first; one; one = after(one, last)) {
            one->ok = false;
            *one->error = error;
            one->change->may_be_durable = catalog->database.in_doubt && !doubted_before;
        }
    }
    catalog->dropped.count = 0;
    if (first->uses_headroom)
        sdx_database_checkpoint(&catalog->database);
    fit_headroom(committer);
    atomic_store(&committer->in_doubt, catalog->database.in_doubt);
}

static bool commit(sdx_committer *committer, sdx_change *change, bool uses_headroom, sdx_error *error) {
    if (!sdx_directory_writable(&committer->directory, error))
        return false;
    waiter self = {.change = change, .error = error, .uses_headroom = uses_headroom, .wake = PTHREAD_COND_INITIALIZER};
    pthread_mutex_lock(&committer->mutex);
    *(committer->first ? &committer->last->next : &committer->first) = &self;
    committer->last = &self;
    while (!self.done && committer->first != &self)
        pthread_cond_wait(&self.wake, &committer->mutex);

    if (!self.done) {
        waiter *last = last_alike(&self);
        pthread_mutex_unlock(&committer->mutex);
        lead(committer, &self, last);
        pthread_mutex_lock(&committer->mutex);
        for (waiter *one = &self; one; one = after(one, last)) {
            one->done = true;
            pthread_cond_signal(&one->wake);
        }
        committer->first = last->next;
        if (committer->first)
            pthread_cond_signal(&committer->first->wake);
        else
            committer->last = NULL;
    }
    pthread_mutex_unlock(&committer->mutex);
    pthread_cond_destroy(&self.wake);
    change->may_be_durable |= self.ok;
    return self.ok;
}

bool sdx_commit(sdx_committer *committer, sdx_change *change, sdx_error *error) {
    return commit(committer, change, false, error);
}

bool sdx_commit_making_room(sdx_committer *committer, sdx_change *change, sdx_error *error) {
    bool full = !sdx_committer_is_writable(committer);
    return commit(committer, change, full, error) ||
           (!full && error->code == SDX_DISK_FULL && commit(committer, change, true, error));
}

void sdx_change_release(sdx_committer *committer, const sdx_change *change, sdx_segment *built) {
    if (built && sdx_segment_is_file(built) && !change->may_be_durable)
        sdx_directory_delete(&committer->directory, built->file.number);
    else if (built && sdx_segment_is_file(built) && !atomic_load(&committer->in_doubt))
        sdx_directory_unmark(&committer->directory, built->file.number);
    sdx_segment_release(built);
}
