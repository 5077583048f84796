/* Reading an entry's bytes: its parts, one at a time, and then those of its own record. */
#include <inttypes.h>

#include "cluster/journal/journal_stream.h"
#include "core/base/clock.h"
#include "core/base/varint.h"

enum {
    PART_SECONDS = 20, /* outlasts an election */
    LEADER_ONLY_SECONDS = 30,
};

static bool accept_part(sdx_entry_reader *reader) {
    sdx_span bytes = sdx_buffer_span(&reader->part.bytes);
    bool intact = reader->part.sequence == reader->sequence &&
                  sdx_message_take_checksum(reader->request_id + reader->index, &bytes);
    if (intact)
        reader->unread = bytes;
    return intact;
}

static bool ask_any_copy(sdx_entry_reader *reader) {
    sdx_error ignored;
    double start = sdx_now();
    if (start >= reader->leader_only_until &&
        sdx_jetstream_get(reader->journal->nats, reader->sequence, &reader->part, &ignored))
        return accept_part(reader);
    if (sdx_now() >= start + SDX_JETSTREAM_TIMEOUT)
        reader->leader_only_until = start + LEADER_ONLY_SECONDS;
    return false;
}

/* The checksum tells the right part from what a wrong copy has in its place, so any copy that has it will do. */
static bool try_part(sdx_entry_reader *reader, sdx_error *error) {
    sdx_journal *journal = reader->journal;
    size_t count;
    if (ask_any_copy(reader))
        return true;
    if (!sdx_jetstream_read(journal->nats, journal->parts.text, reader->sequence, 1, &reader->part, &count, error))
        return false;
    if (accept_part(reader))
        return true;
    if (reader->part.sequence == reader->sequence && !journal->clustered)
        return sdx_journal_fail_damaged(reader->sequence, error);
    reader->leader_only_until = 0;
    sdx_journal_stats stats;
    return sdx_journal_get_stats(journal, 0, &stats, error) &&
           (stats.first > reader->sequence
                ? sdx_journal_fail_trimmed(journal, reader->sequence, stats.first, error)
                : sdx_fail(error, SDX_UNAVAILABLE, "the NATS stream lacks message %" PRIu64, reader->sequence));
}

static bool read_part(sdx_entry_reader *reader, sdx_error *error) {
    uint64_t delta;
    (void)sdx_varint_take(&reader->deltas, &delta); /* they were checked on opening */
    reader->sequence += delta;
    for (double deadline = sdx_now() + PART_SECONDS; !try_part(reader, error);)
        if (!sdx_jetstream_retry(error, deadline))
            return false;
    reader->index++;
    return true;
}

static bool read_bytes(void *context, char *into, size_t room, size_t *size, sdx_error *error) {
    sdx_entry_reader *reader = context;
    while (!reader->unread.size && reader->index < reader->count)
        if (!read_part(reader, error))
            return false;
    sdx_span *from = reader->unread.size ? &reader->unread : &reader->last_bytes;
    *size = SDX_MIN(from->size, room);
    memcpy(into, from->data, *size);
    *from = (sdx_span){from->data + *size, from->size - *size};
    return true;
}

bool sdx_entry_reader_open(sdx_entry_reader *reader, uint64_t sequence, const sdx_journal_record *record,
                           sdx_entry *entry, sdx_error *error) {
    sdx_span rest = record->rest;
    sdx_stream_free(&reader->stream);
    *reader = (sdx_entry_reader){reader->journal, reader->leader_only_until, .part = reader->part};
    bool ok = sdx_varint_take(&rest, &reader->request_id) && sdx_varint_take(&rest, &entry->issued) &&
              sdx_varint_take(&rest, &reader->count);
    reader->deltas = rest;
    entry->first = sequence;
    entry->is_large = reader->count > 1;
    for (uint64_t i = 0, part = 0, delta = 0; ok && i < reader->count; i++, part += delta) {
        ok = sdx_varint_take(&rest, &delta) && delta > 0 && delta < sequence - part;
        entry->first = i ? entry->first : delta;
    }
    reader->last_bytes = rest;
    reader->stream = reader->count ? sdx_stream_of_source(read_bytes, reader) : sdx_stream_of_memory(rest);
    entry->request_id = reader->request_id;
    entry->body = &reader->stream;
    return ok || sdx_journal_fail_damaged(sequence, error);
}

void sdx_entry_reader_free(sdx_entry_reader *reader) {
    sdx_buffer_free(&reader->part.bytes);
    sdx_stream_free(&reader->stream);
}
