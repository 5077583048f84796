/* Reading a stream whose copies may differ.
 *
 * In nats-server 2.9, a leader that is deposed while it hangs can keep messages that were never committed, in place of
 * those that were. It answers from that copy if it leads again. So what a follower has fetched, and not heard at the
 * moment of its commit, counts only if another node has attested the same history, or else if two copies agree.
 */
#pragma once

#include "cluster/journal/journal_internal.h"

/* The log messages that follow `position`. */
typedef struct {
    uint64_t position;
    const sdx_trail *trail; /* up to the position */
    bool disputed;          /* that trail is known to differ from another node's */
    sdx_stored_message *messages;
    size_t count; /* at most SDX_TRAIL_STEPS */
} sdx_fetched;

/* Cuts the leader's messages down to a front that can be trusted, or else puts the right first ones in their place. So
 * at least one is left, if there was any. If another node contradicts them and no copy has what it attests, it fails
 * for a few seconds first. The caller keeps `*doubted_since` for that, at first 0.
 */
bool sdx_fetched_vet(sdx_journal *journal, sdx_fetched *fetched, double *doubted_since, sdx_error *error);
