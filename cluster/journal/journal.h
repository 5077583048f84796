/* The journal keeps the cluster's writes in one order for all nodes. It is a JetStream stream.
 *
 * An entry writer appends one write as an entry, and on every node a follower reads the entries in order. A reader of
 * data publishes a barrier to learn how far the journal has come. journal_stream.h draws the messages.
 *
 * An entry is bytes of any size. It appears whole or not at all, and has a sequence, which rises from entry to entry
 * but may skip numbers. An entry that had to be sent again may appear again, at any later place, with the same
 * `request_id` and `issued`.
 *
 * Deadlines are times of sdx_now. What NATS does not do by then is an SDX_UNAVAILABLE.
 */
#pragma once

#include "cluster/journal/digest.h"
#include "cluster/nats/nats_connection.h"
#include "core/base/stream.h"

typedef struct sdx_journal sdx_journal;

/* For a node whose data does not go with the stream. */
#define SDX_RECOVERY_ADVICE \
    "if ready nodes hold its shards, start it with an empty directory; else run shapedex recover"

typedef struct {
    unsigned shard_count;
    uint64_t max_bytes; /* a stream with a lower limit, or with none, gets this one, or less if NATS lacks the room */
} sdx_journal_options;

/* Makes the stream if it is missing. One with another number of shards is an SDX_CONFLICT. */
sdx_journal *sdx_journal_open(sdx_nats_connection *nats, sdx_journal_options options, double deadline,
                              sdx_error *error);

/* Deletes the stream, and makes one with this identity whose sequences begin at `first`. The journal is then good only
 * for closing. Requires a NATS that is not outdated.
 */
bool sdx_journal_replace(sdx_journal *journal, uint64_t identity, uint64_t first, double deadline, sdx_error *error);

/* Takes NULL. */
void sdx_journal_close(sdx_journal *journal);

/* Differs for a stream that was deleted and made again. */
uint64_t sdx_journal_identity(const sdx_journal *journal);

/* A sequence at or after that of every entry that was appended before the call. Concurrent callers share one. */
bool sdx_journal_barrier(sdx_journal *journal, double deadline, uint64_t *sequence, sdx_error *error);

/* Barriers and entries carry this position from now on, for other nodes to check their digests by. A zeroed position
 * says nothing.
 */
void sdx_journal_advertise(sdx_journal *journal, sdx_journal_position position);

/* An entry that is being written, by one thread. Each of its messages may take `timeout_seconds` seconds. */
typedef struct sdx_entry_writer sdx_entry_writer;

/* An entry fails with SDX_DISK_FULL unless it leaves the stream's reserve free. That is for barriers, and for the tiny
 * entries that say `uses_reserve`.
 */
sdx_entry_writer *sdx_entry_writer_open(sdx_journal *journal, double timeout_seconds, bool uses_reserve,
                                        sdx_error *error);

/* No entry that this node has yet to commit has a part at or before this sequence. */
uint64_t sdx_journal_low_watermark(sdx_journal *journal);

/* A random number that the entry will carry, by which its writer knows it. */
uint64_t sdx_entry_writer_request_id(const sdx_entry_writer *writer);

bool sdx_entry_writer_write(sdx_entry_writer *writer, sdx_span bytes, sdx_error *error);

#define SDX_IN_DOUBT "the write may or may not have been applied"

/* Returns once the entry is replicated, at `*sequence` and perhaps before. If it fails and the entry may yet appear,
 * the error starts with SDX_IN_DOUBT.
 */
bool sdx_entry_writer_commit(sdx_entry_writer *writer, uint64_t *sequence, sdx_error *error);

/* Takes NULL. Without a commit, nothing appears. */
void sdx_entry_writer_close(sdx_entry_writer *writer);

/* Reads the entries in order, on one thread, through any loss of connection or leader. */
typedef struct sdx_follower sdx_follower;

typedef struct {
    sdx_journal_position position;   /* its sequence is the entry's, and every earlier entry has been given */
    sdx_journal_position trim_point; /* the last position given at which the stream may be trimmed; at first zeroed */
    uint64_t disputed;               /* the highest sequence at which a record's digest differs from its own, or 0 */
    uint64_t request_id;
    uint64_t issued;  /* a sequence that the stream had reached before the entry was first sent */
    uint64_t first;   /* the sequence of its first part, or else its own */
    bool is_large;    /* it has several parts, so it may take long to apply */
    sdx_stream *body; /* lasts until the next call; NULL if there was no entry, though the sequence may have risen */
} sdx_entry;

/* The stream may have been trimmed up to, but not including, a trim point at or before `after`. Every entry is a trim
 * point, and so is now and then a barrier. A trim that stops elsewhere can later look as if it had taken entries. An
 * entry's first bytes may lie before the trim points that precede it, so every entry that was begun before the trim
 * point must have been read.
 */
sdx_follower *sdx_follower_open(sdx_journal *journal, sdx_journal_position after, sdx_error *error);

/* Fails with SDX_CONFLICT if the stream has lost a trim point that an earlier run was given, even if other messages
 * have since taken its sequence. Requires a barrier after it.
 */
bool sdx_journal_check_trim_point(sdx_journal *journal, uint64_t trim_point, sdx_error *error);

/* Waits `seconds` for news, and a few more for a NATS that is silent, which is no failure. Fails with
 * SDX_CURSOR_EXPIRED if messages that it needs were trimmed, and with SDX_CONFLICT if the stream was replaced or has
 * lost its end. After any failure, also of a body, close it and open another.
 */
bool sdx_follower_next(sdx_follower *follower, double seconds, sdx_entry *entry, sdx_error *error);

/* Compares another node's digest with the follower's own at that sequence. */
sdx_digest_match sdx_follower_compare(const sdx_follower *follower, sdx_journal_position other);

/* Takes NULL. */
void sdx_follower_close(sdx_follower *follower);

typedef struct {
    uint64_t first, last, bytes;
    uint64_t max_bytes; /* 0 if there is no limit */
    unsigned copies;    /* that are up and current */
    bool is_outdated;   /* the leader is older than nats-server 2.10 */
} sdx_journal_stats;

#define SDX_OUTDATED_NATS \
    "NATS is older than 2.10, and may lose writes when its leader fails; upgrade it to 2.10.27 or later"

/* An eighth of the stream's limit is its reserve. */
static inline uint64_t sdx_journal_reserve(const sdx_journal_stats *stats) {
    return stats->max_bytes / 8;
}

static inline bool sdx_journal_has_room(const sdx_journal_stats *stats, uint64_t unmeasured) {
    return !stats->max_bytes || stats->bytes + unmeasured + sdx_journal_reserve(stats) <= stats->max_bytes;
}

/* Tries at least once. Fails with SDX_CONFLICT if the stream was replaced. */
bool sdx_journal_get_stats(sdx_journal *journal, double deadline, sdx_journal_stats *stats, sdx_error *error);

/* What NATS said last, which takes no request. */
sdx_journal_stats sdx_journal_last_stats(sdx_journal *journal);

/* Removes the messages before `first`, which must be above 1. A NATS server that is killed may bring them back. */
bool sdx_journal_purge(sdx_journal *journal, uint64_t first, sdx_error *error);
