/* Writing an entry: its parts as they fill, and then the message that names them. */
#include <inttypes.h>

#include "cluster/journal/journal_stream.h"
#include "core/base/clock.h"
#include "core/base/random.h"
#include "core/base/varint.h"

enum {
    MAX_PART_BYTES = 512 << 10,
    MAX_LAST_BYTES = 16 << 10, /* these go to every node at once, or in JSON to one that is behind */
    MIN_PART_BYTES = 16 << 10,
    RESERVE_SHARES = 32, /* a message, and all that a node publishes between two looks at the stream, take one each */
    HEADER_BYTES = 256,  /* max_payload counts the headers that NATS adds too */
};

struct sdx_entry_writer {
    sdx_journal *journal;
    LIST_ENTRY(sdx_entry_writer) link;
    uint64_t opened_at; /* a sequence that the stream had reached by then */
    double timeout_seconds;
    bool uses_reserve;
    uint64_t request_id;
    size_t part_bytes; /* with the checksum */

    sdx_buffer part; /* a blank checksum, and the bytes that are not yet published */
    sdx_buffer deltas;
    uint64_t count, first, last; /* of the published parts */
    bool in_doubt;               /* the entry may be in the stream, so its parts must stay */
};

sdx_entry_writer *sdx_entry_writer_open(sdx_journal *journal, double timeout_seconds, bool uses_reserve,
                                        sdx_error *error) {
    int64_t payload = natsConnection_GetMaxPayload(journal->nats->handle);
    if (payload < (int64_t)4 * HEADER_BYTES) {
        sdx_error_set(error, SDX_UNAVAILABLE, "the max_payload of NATS is %" PRId64 "; raise it to at least %d",
                      payload, 4 * HEADER_BYTES);
        return NULL;
    }
    sdx_entry_writer *writer = sdx_allocate(1, sizeof *writer, error);
    if (!writer)
        return NULL;
    pthread_mutex_lock(&journal->lock);
    uint64_t share = sdx_journal_reserve(&journal->stats) / RESERVE_SHARES;
    size_t part_bytes = share ? SDX_MIN(SDX_MAX(share, MIN_PART_BYTES), MAX_PART_BYTES) : MAX_PART_BYTES;
    *writer = (sdx_entry_writer){.journal = journal,
                                 .opened_at = journal->highest,
                                 .timeout_seconds = timeout_seconds,
                                 .uses_reserve = uses_reserve,
                                 .part_bytes = SDX_MIN((size_t)payload - HEADER_BYTES, part_bytes)};
    LIST_INSERT_HEAD(&journal->writers, writer, link);
    pthread_mutex_unlock(&journal->lock);
    sdx_message_reserve_checksum(&writer->part);
    if (sdx_buffer_check(&writer->part, error) && sdx_random(&writer->request_id, error))
        return writer;
    sdx_entry_writer_close(writer);
    return NULL;
}

uint64_t sdx_entry_writer_request_id(const sdx_entry_writer *writer) {
    return writer->request_id;
}

uint64_t sdx_journal_low_watermark(sdx_journal *journal) {
    pthread_mutex_lock(&journal->lock);
    uint64_t lowest = journal->highest;
    for (const sdx_entry_writer *writer = LIST_FIRST(&journal->writers); writer; writer = LIST_NEXT(writer, link))
        lowest = SDX_MIN(lowest, writer->opened_at);
    pthread_mutex_unlock(&journal->lock);
    return lowest;
}

/* NATS itself refuses only at the stream's limit, and then it refuses barriers too. */
static bool check_room(const sdx_entry_writer *writer, size_t size, sdx_error *error) {
    sdx_journal *journal = writer->journal;
    pthread_mutex_lock(&journal->lock);
    sdx_journal_stats stats = journal->stats;
    uint64_t unmeasured = journal->unmeasured += size + HEADER_BYTES;
    pthread_mutex_unlock(&journal->lock);
    if (writer->uses_reserve || !stats.max_bytes ||
        (unmeasured <= sdx_journal_reserve(&stats) / RESERVE_SHARES && sdx_journal_has_room(&stats, unmeasured)))
        return true;
    return sdx_journal_get_stats(journal, sdx_now() + writer->timeout_seconds, &stats, error) &&
           (sdx_journal_has_room(&stats, 0) ||
            sdx_fail(error, SDX_DISK_FULL,
                     "the NATS stream is full, at %" PRIu64 " bytes; it is trimmed once every shard has a ready node, "
                     "so see /v1/cluster, or else split the write or raise stream_bytes",
                     stats.bytes));
}

static bool send_message(sdx_entry_writer *writer, const sdx_subject *subject, uint64_t start, sdx_buffer *message,
                         uint64_t *sequence, sdx_error *error) {
    return sdx_message_set_checksum(start, message, error) &&
           sdx_journal_append(writer->journal, subject, sdx_buffer_span(message), sdx_now() + writer->timeout_seconds,
                              sequence, error);
}

static bool send_part(sdx_entry_writer *writer, sdx_error *error) {
    uint64_t sequence;
    if (!check_room(writer, writer->part.size, error) ||
        !send_message(writer, &writer->journal->parts, writer->request_id + writer->count, &writer->part, &sequence,
                      error))
        return false;
    sdx_varint_append(&writer->deltas, sequence - writer->last);
    writer->first = writer->count++ ? writer->first : sequence;
    writer->last = sequence;
    writer->part.size = SDX_MESSAGE_CHECKSUM_BYTES;
    return sdx_buffer_check(&writer->deltas, error);
}

bool sdx_entry_writer_write(sdx_entry_writer *writer, sdx_span bytes, sdx_error *error) {
    while (bytes.size) {
        if (writer->part.size == writer->part_bytes && !send_part(writer, error))
            return false;
        size_t room = writer->part_bytes - writer->part.size, size = SDX_MIN(bytes.size, room);
        sdx_buffer_append(&writer->part, bytes.data, size);
        if (!sdx_buffer_check(&writer->part, error))
            return false;
        bytes = (sdx_span){bytes.data + size, bytes.size - size};
    }
    return true;
}

/* An entry whose first parts were purged by hand would stop every node. */
static bool check_parts_remain(sdx_entry_writer *writer, sdx_error *error) {
    sdx_journal_stats stats;
    return !writer->count ||
           (sdx_journal_get_stats(writer->journal, sdx_now() + writer->timeout_seconds, &stats, error) &&
            (stats.first <= writer->first ||
             sdx_fail(error, SDX_UNAVAILABLE,
                      "the NATS stream was trimmed in the middle of this write; send it again")));
}

bool sdx_entry_writer_commit(sdx_entry_writer *writer, uint64_t *sequence, sdx_error *error) {
    size_t whole = writer->part.size + (size_t)6 * SDX_VARINT_MAX_BYTES + writer->deltas.size;
    bool fits = writer->part.size <= MAX_LAST_BYTES && whole <= writer->part_bytes;
    if ((!fits && !send_part(writer, error)) || !check_parts_remain(writer, error) ||
        !check_room(writer, writer->part.size, error))
        return false;
    sdx_buffer message = {0};
    sdx_journal_record_begin(writer->journal, &message);
    sdx_varint_append(&message, writer->request_id);
    sdx_varint_append(&message, writer->journal->highest);
    sdx_varint_append(&message, writer->count);
    sdx_buffer_append(&message, writer->deltas.data, writer->deltas.size);
    sdx_buffer_append(&message, writer->part.data + SDX_MESSAGE_CHECKSUM_BYTES,
                      writer->part.size - SDX_MESSAGE_CHECKSUM_BYTES);
    writer->in_doubt = sdx_buffer_check(&message, error) &&
                       (message.size <= writer->part_bytes ||
                        sdx_fail(error, SDX_TOO_LARGE,
                                 "this write has too many parts for the max_payload of NATS; raise that, or split it"));
    bool ok = writer->in_doubt && send_message(writer, &writer->journal->entries, 0, &message, sequence, error);
    sdx_buffer_free(&message);
    if (ok)
        sdx_atomic_raise(&writer->journal->latest_entry, *sequence);
    return ok || (writer->in_doubt && sdx_fail_at(error, SDX_IN_DOUBT));
}

/* One by one, since nats-server before 2.9.18, on a restart, repeats a purge of one subject as a purge of all. */
static void delete_parts(const sdx_entry_writer *writer) {
    sdx_span deltas = sdx_buffer_span(&writer->deltas);
    for (uint64_t sequence = 0, delta; sdx_varint_take(&deltas, &delta);) {
        sequence += delta;
        sdx_jetstream_delete(writer->journal->nats, sequence);
    }
}

void sdx_entry_writer_close(sdx_entry_writer *writer) {
    if (!writer)
        return;
    if (!writer->in_doubt)
        delete_parts(writer);
    pthread_mutex_lock(&writer->journal->lock);
    LIST_REMOVE(writer, link);
    pthread_mutex_unlock(&writer->journal->lock);
    sdx_buffer_free(&writer->part);
    sdx_buffer_free(&writer->deltas);
    free(writer);
}
