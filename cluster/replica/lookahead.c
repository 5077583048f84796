/* The thread that reads ahead of a replica's applier while an entry takes long, so that readers need not wait for
 * it. If it fails, they just do.
 */
#include "cluster/replica/replica_core.h"

#include "core/base/clock.h"

static const double POLL_SECONDS = 0.05;
static const double SLOW_SECONDS = 0.05;
static const double RETRY_SECONDS = 1;
static const double EXPIRY_SECONDS = 1; /* between two looks for unused versions */

static bool is_applier_slow(sdx_replica *replica) {
    pthread_mutex_lock(&replica->mutex);
    bool slow = replica->state.ready && replica->busy_since > 0 && sdx_now() > replica->busy_since + SLOW_SECONDS;
    pthread_mutex_unlock(&replica->mutex);
    return slow;
}

static bool look_ahead(sdx_replica *replica, sdx_follower **follower) {
    sdx_error ignored;
    sdx_entry entry;
    if (!*follower) {
        sdx_journal_position start = {sdx_versions_known_until(replica->versions), 0};
        *follower = sdx_follower_open(replica->journal, start, &ignored);
    }
    if (!*follower || !sdx_follower_next(*follower, POLL_SECONDS, &entry, &ignored))
        return false;
    sdx_mutation_reader reader = {.body = entry.body};
    if (entry.body && !sdx_mutation_decode(&reader, &ignored))
        return false;
    if (entry.body && reader.mutation.kind == SDX_MUTATION_ANNOUNCE)
        sdx_versions_announce(replica->versions, reader.mutation.up_to);
    return sdx_versions_add_upcoming(replica->versions, entry.body ? reader.mutation.name : NULL,
                                     entry.position.sequence, entry.is_large);
}

void *sdx_replica_run_lookahead(void *context) {
    sdx_replica *replica = context;
    sdx_follower *follower = NULL;
    for (double expired_at = sdx_now(); !atomic_load(&replica->stopping);) {
        bool needed = is_applier_slow(replica);
        if (!needed || !look_ahead(replica, &follower)) {
            sdx_follower_close(follower);
            follower = NULL;
            sdx_replica_sleep(replica, needed ? RETRY_SECONDS : POLL_SECONDS);
        }
        if (sdx_now() >= expired_at + EXPIRY_SECONDS) {
            expired_at = sdx_now();
            sdx_versions_expire(replica->versions, expired_at, replica->options.timeout_seconds);
        }
    }
    sdx_follower_close(follower);
    return NULL;
}
