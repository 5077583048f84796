/* The thread that reads ahead of a replica's applier while an entry takes long, so that readers of other collections
 * need not wait for it. If it fails, they just do.
 */
#include "cluster/replica/replica_internal.h"

#include "core/base/clock.h"

static const double POLL_SECONDS = 0.1;
static const double LONG_SECONDS = 0.1;
static const double RETRY_SECONDS = 1;
static const double FORGET_SECONDS = 1; /* between two looks for unused views */

static bool is_held_up(sdx_replica *replica) {
    pthread_mutex_lock(&replica->mutex);
    bool held_up = replica->state.ready && replica->busy_since > 0 && sdx_now() > replica->busy_since + LONG_SECONDS;
    pthread_mutex_unlock(&replica->mutex);
    return held_up;
}

static bool look_ahead(sdx_replica *replica, sdx_follower **follower) {
    sdx_error ignored;
    sdx_entry entry;
    if (!*follower) {
        sdx_history horizon = {sdx_views_horizon(replica->views), .disputed = UINT64_MAX};
        *follower = sdx_follower_open(replica->journal, horizon, &ignored);
    }
    if (!*follower || !sdx_follower_next(*follower, POLL_SECONDS, &entry, &ignored))
        return false;
    sdx_edit_reader reader = {.body = entry.body};
    return (!entry.body || sdx_edit_read_head(&reader, &ignored)) &&
           sdx_views_foresee(replica->views, entry.body ? reader.edit.name : NULL, entry.history.sequence);
}

void *sdx_replica_run_scout(void *context) {
    sdx_replica *replica = context;
    sdx_follower *follower = NULL;
    for (double forgot_at = sdx_now(); !atomic_load(&replica->stopping);) {
        bool needed = is_held_up(replica);
        if (!needed || !look_ahead(replica, &follower)) {
            sdx_follower_close(follower);
            follower = NULL;
            sdx_replica_rest(replica, needed ? RETRY_SECONDS : POLL_SECONDS);
        }
        if (sdx_now() >= forgot_at + FORGET_SECONDS) {
            forgot_at = sdx_now();
            sdx_views_forget(replica->views, forgot_at, replica->options.patience);
        }
    }
    sdx_follower_close(follower);
    return NULL;
}
