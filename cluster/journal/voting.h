/* Reading a stream whose copies may differ.
 *
 * In nats-server 2.9, a leader that is deposed while it hangs can keep messages that were never committed, in place of
 * those that were. It answers from that copy if it leads again. So a record that a follower has fetched, and not
 * received live, counts only if another node has advertised the same digest, or else if two copies agree.
 */
#pragma once

#include "cluster/journal/journal_stream.h"

/* The records that follow the sequence `after`. */
typedef struct {
    uint64_t after;
    const sdx_digest_ring *digests; /* up to `after` */
    bool disputed;                  /* those digests are known to differ from another node's */
    sdx_stored_message *messages;
    size_t count; /* at most SDX_DIGEST_RING_SIZE */
} sdx_fetched;

/* Cuts the leader's records down to a front that can be trusted, or else puts the right first ones in their place. So
 * at least one is left, if there was any. If another node contradicts them and no copy matches that node's digest, it
 * fails for a few seconds first. The caller keeps `*contradicted_since` for that, at first 0.
 */
bool sdx_fetched_verify(sdx_journal *journal, sdx_fetched *fetched, double *contradicted_since, sdx_error *error);

/* Gives the first record from sequence `from` on, as most copies have it. Fails with SDX_DAMAGED if those that answer
 * are divided.
 */
bool sdx_journal_vote(sdx_journal *journal, uint64_t from, sdx_stored_message *message, sdx_error *error);
