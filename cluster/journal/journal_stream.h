/* What the journal's files share. The stream has the cluster's name. Its subjects are
 * shapedex.CLUSTER.journal.IDENTITY. and then
 *
 *     log.entry     | checksum | previous | position | request id | issued | count | deltas | last bytes |
 *     log.barrier   | checksum | previous | position |, until a later barrier removes it
 *     log.anchor    a marker of one byte: the first message, and now and then a barrier that stays
 *     part          | checksum | bytes |
 *
 * The messages under log.* are called records. An entry is `count` parts and then its last bytes. Each delta leads from
 * the sequence of one part (at first 0) to the next. The position is the sequence and the digest that the publisher
 * advertises. A checksum is 8 bytes, lowest first, and the other numbers are varints. The leader republishes each
 * record, once it is stored, on shapedex.CLUSTER.stored.IDENTITY.*.
 *
 * No message asks NATS for a check that could refuse it, as Nats-Msg-Id does. In nats-server 2.9, each copy of a stream
 * counts such refusals for itself, and once the counts differ, a change of leader makes some copies skip messages.
 *
 * The identity is random, so nothing passes between a node and a stream that has replaced its own.
 *
 * A missing message may have been a barrier, an abandoned part or a trimmed entry. Trimming takes only the front, so it
 * was no entry if an earlier message is still there: the first marker, or the trim point at which the last trim
 * stopped. Against holes in the middle, `previous` is the sequence of the latest entry that the publisher knew of.
 */
#pragma once

#include <endian.h>
#include <stdatomic.h>
#include <sys/queue.h>

#include "cluster/journal/journal.h"
#include "cluster/nats/jetstream.h"
#include "core/base/checksum.h"
#include "core/base/memory.h"
#include "core/base/threads.h"

enum { SDX_JOURNAL_FORMAT = 1, SDX_MESSAGE_CHECKSUM_BYTES = 8, SDX_MARKER_BYTES = 1 };

struct sdx_journal {
    sdx_nats_connection *nats;
    sdx_journal_options options;
    uint64_t identity;
    bool clustered;                                                 /* NATS has several servers */
    sdx_subject entries, barriers, markers, parts, records, stored; /* the last two are patterns */

    _Atomic uint64_t highest;      /* a sequence that the stream is known to have reached */
    _Atomic uint64_t latest_entry; /* the same, of an entry */
    atomic_bool rewound;           /* it has given out a sequence below the highest */

    pthread_mutex_t lock; /* guards the rest */
    sdx_journal_position advertised;
    sdx_journal_stats stats;
    uint64_t unmeasured;                   /* the bytes that this node has published since those */
    LIST_HEAD(, sdx_entry_writer) writers; /* that are open */

    /* Barriers are published in rounds, one at a time, which count from 1. */
    pthread_cond_t round_ended;
    uint64_t begun, ended, succeeded;
    uint64_t barrier;  /* of the round that last succeeded */
    sdx_error failure; /* of the one that last failed */
};

typedef struct {
    enum { SDX_RECORD_MARKER, SDX_RECORD_BARRIER, SDX_RECORD_ENTRY } kind;
    uint64_t previous;
    sdx_journal_position advertised;
    sdx_span rest; /* of an entry, from its request id on */
} sdx_journal_record;

/* Appends what barriers and entries begin with, and leaves room for the checksum. */
void sdx_journal_record_begin(sdx_journal *journal, sdx_buffer *message);

/* False if it is damaged. */
bool sdx_journal_record_read(const sdx_stored_message *message, sdx_journal_record *record);

/* Publishes until it succeeds or the deadline has passed. Tries that seemed to fail may be stored as well. */
bool sdx_journal_append(sdx_journal *journal, const sdx_subject *subject, sdx_span bytes, double deadline,
                        uint64_t *sequence, sdx_error *error);

/* One try of a marker. */
bool sdx_journal_publish_marker(sdx_journal *journal, double seconds, uint64_t *sequence, sdx_error *error);

/* One try of sdx_journal_get_stats, which also gives JetStream's error number. */
bool sdx_journal_try_get_stats(sdx_journal *journal, sdx_journal_stats *stats, int *api_error, sdx_error *error);

bool sdx_journal_fail_damaged(uint64_t sequence, sdx_error *error);
bool sdx_journal_fail_trimmed(const sdx_journal *journal, uint64_t needed, uint64_t first, sdx_error *error);
bool sdx_journal_fail_rewound(const sdx_journal *journal, sdx_code code, sdx_error *error);
bool sdx_journal_check_not_rewound(sdx_journal *journal, sdx_code code, sdx_error *error);

/* Reads one entry after another. Set the journal, and leave the rest zeroed. */
typedef struct {
    sdx_journal *journal;
    double leader_only_until; /* parts come from the leader until then, since another copy has failed to answer */
    sdx_stored_message part;
    sdx_stream stream;

    uint64_t request_id;
    uint64_t index, count, sequence; /* of the next part, of all, and of the last that was read */
    sdx_span deltas, unread, last_bytes;
} sdx_entry_reader;

/* Sets the entry's members from `request_id` on from its record, which must last while the body is read. */
bool sdx_entry_reader_open(sdx_entry_reader *reader, uint64_t sequence, const sdx_journal_record *record,
                           sdx_entry *entry, sdx_error *error);
void sdx_entry_reader_free(sdx_entry_reader *reader);

static inline void sdx_atomic_raise(_Atomic uint64_t *highest, uint64_t sequence) {
    uint64_t seen = *highest;
    while (seen < sequence && !atomic_compare_exchange_weak(highest, &seen, sequence))
        continue;
}

/* A part's checksum starts from its entry's request id plus its index, which ties it to its place; any other from 0. */
static inline uint64_t sdx_message_checksum(uint64_t start, sdx_span message) {
    return htole64(sdx_checksum_after(
        start, (sdx_span){message.data + SDX_MESSAGE_CHECKSUM_BYTES, message.size - SDX_MESSAGE_CHECKSUM_BYTES}));
}

static inline void sdx_message_reserve_checksum(sdx_buffer *message) {
    sdx_buffer_append(message, (char[SDX_MESSAGE_CHECKSUM_BYTES]){0}, SDX_MESSAGE_CHECKSUM_BYTES);
}

static inline bool sdx_message_set_checksum(uint64_t start, sdx_buffer *message, sdx_error *error) {
    if (!message->failed)
        memcpy(message->data, &(uint64_t){sdx_message_checksum(start, sdx_buffer_span(message))},
               SDX_MESSAGE_CHECKSUM_BYTES);
    return sdx_buffer_check(message, error);
}

/* Leaves the bytes after the checksum, if it is right. */
static inline bool sdx_message_take_checksum(uint64_t start, sdx_span *message) {
    if (message->size < SDX_MESSAGE_CHECKSUM_BYTES)
        return false;
    uint64_t checksum = sdx_message_checksum(start, *message);
    *message = (sdx_span){message->data + SDX_MESSAGE_CHECKSUM_BYTES, message->size - SDX_MESSAGE_CHECKSUM_BYTES};
    return memcmp(&checksum, message->data - SDX_MESSAGE_CHECKSUM_BYTES, SDX_MESSAGE_CHECKSUM_BYTES) == 0;
}
