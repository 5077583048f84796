/* Announcing large entries, so that readers need not wait for them.
 *
 * No node shows a large entry, or answers a write at or after it, until a later entry has announced it. So a reader
 * that finds no announcement before its barrier knows that the entry has not taken effect anywhere, and reads the
 * moment before it (versions.h). A node puts the announcement off until the others have done the entry's work too.
 */
#include "cluster/replica/replica_core.h"

#include "core/base/clock.h"
#include "core/base/memory.h"

static const double POLL_SECONDS = 0.005;
static const double MAX_WAIT_SECONDS = 600; /* for a shard's only holder; other nodes get the replica's timeout */

typedef struct {
    bool is_announced, is_awaited;
    uint64_t done; /* a bit for each shard of a node that has done the work */
} peers_progress;

static bool find_progress(sdx_replica *replica, uint64_t sequence, peers_progress *progress, sdx_error *error) {
    size_t count;
    sdx_member *members = sdx_members_list(replica->members, &count, error);
    if (!members)
        return false;
    *progress = (peers_progress){.done = replica->options.shards.held};
    for (const sdx_member *peer = members + 1; peer < members + count; peer++) {
        if (!sdx_member_serves(peer))
            continue;
        progress->is_announced |= peer->applied.sequence >= sequence;
        progress->is_awaited |= peer->indexed < sequence && !*peer->fault;
        progress->done |= peer->indexed >= sequence ? peer->shards.held : 0;
    }
    free(members);
    return true;
}

bool sdx_replica_announce(sdx_replica *replica, uint64_t sequence, sdx_error *error) {
    pthread_mutex_lock(&replica->mutex);
    replica->indexed = sequence;
    pthread_mutex_unlock(&replica->mutex);
    sdx_members_beat(replica->members);
    peers_progress progress;
    for (double deadline = sdx_now() + MAX_WAIT_SECONDS; find_progress(replica, sequence, &progress, error);) {
        if (progress.is_announced)
            return true;
        if (progress.done == sdx_shards_all(replica->options.shards))
            deadline = SDX_MIN(deadline, sdx_now() + replica->options.timeout_seconds);
        if (atomic_load(&replica->stopping))
            return sdx_fail(error, SDX_UNAVAILABLE, "the node is stopping");
        if (!progress.is_awaited || sdx_now() >= deadline)
            return sdx_replica_append_control(replica, SDX_MUTATION_ANNOUNCE, sequence, &(uint64_t){0}, error);
        sdx_replica_sleep(replica, POLL_SECONDS);
    }
    return false;
}
