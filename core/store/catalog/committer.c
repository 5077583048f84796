#include "core/store/catalog/committer.h"

#include <inttypes.h>

typedef struct sdx_waiter {
    sdx_change *change;
    sdx_error *error;
    bool ok, done;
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

static void lead(sdx_committer *committer, waiter *first, const waiter *last) {
    sdx_catalog *catalog = &committer->catalog;
    bool doubted_before = catalog->database.in_doubt;
    sdx_error error;
    if (persist(committer, first, last, &error)) {
        sdx_collection_map_publish(&committer->collections);
        for (size_t i = 0; i < catalog->dropped.count; i++)
            sdx_directory_delete(&committer->directory, catalog->dropped.numbers[i]);
    } else {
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
    atomic_store(&committer->in_doubt, catalog->database.in_doubt);
}

bool sdx_commit(sdx_committer *committer, sdx_change *change, sdx_error *error) {
    if (!sdx_directory_writable(&committer->directory, error))
        return false;
    waiter self = {.change = change, .error = error, .wake = PTHREAD_COND_INITIALIZER};
    pthread_mutex_lock(&committer->mutex);
    *(committer->first ? &committer->last->next : &committer->first) = &self;
    committer->last = &self;
    while (!self.done && committer->first != &self)
        pthread_cond_wait(&self.wake, &committer->mutex);

    if (!self.done) {
        waiter *last = committer->last;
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

void sdx_change_release(sdx_committer *committer, const sdx_change *change, sdx_segment *built) {
    if (built && sdx_segment_is_file(built) && !change->may_be_durable)
        sdx_directory_delete(&committer->directory, built->file.number);
    else if (built && sdx_segment_is_file(built) && !atomic_load(&committer->in_doubt))
        sdx_directory_unmark(&committer->directory, built->file.number);
    sdx_segment_release(built);
}
