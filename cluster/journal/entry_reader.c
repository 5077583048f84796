#include "cluster/journal/entry_reader.h"

#include <inttypes.h>

#include "core/base/clock.h"
#include "core/base/varint.h"

enum {
    PART_SECONDS = 20, /* outlasts an election */
    SHUN_SECONDS = 30,
};

static bool unseal_part(sdx_body *body) {
    sdx_span bytes = sdx_buffer_span(&body->part.bytes);
    bool sound = body->part.sequence == body->sequence && sdx_unseal(body->ticket + body->index, &bytes);
    if (sound)
        body->unread = bytes;
    return sound;
}

static bool ask_any_copy(sdx_body *body) {
    sdx_error ignored;
    double start = sdx_now();
    if (start >= body->shun_until && sdx_jetstream_get(body->journal->link, body->sequence, &body->part, &ignored))
        return unseal_part(body);
    if (sdx_now() >= start + SDX_JETSTREAM_ATTEMPT)
        body->shun_until = start + SHUN_SECONDS;
    return false;
}

/* The checksum tells the right part from what a wrong copy has in its place, so any copy that has it will do. */
static bool try_part(sdx_body *body, sdx_error *error) {
    sdx_journal *journal = body->journal;
    size_t count;
    if (ask_any_copy(body))
        return true;
    if (!sdx_jetstream_read(journal->link, journal->parts.text, body->sequence, 1, &body->part, &count, error))
        return false;
    if (unseal_part(body))
        return true;
    if (body->part.sequence == body->sequence && journal->copies == 1)
        return sdx_journal_fail_damaged(body->sequence, error);
    body->shun_until = 0;
    sdx_journal_stats extent;
    int refusal;
    return sdx_journal_inspect(journal, &extent, &refusal, error) &&
           (extent.first > body->sequence
                ? sdx_journal_fail_trimmed(journal, body->sequence, extent.first, error)
                : sdx_fail(error, SDX_UNAVAILABLE, "the NATS stream lacks message %" PRIu64, body->sequence));
}

static bool read_part(sdx_body *body, sdx_error *error) {
    uint64_t step;
    (void)sdx_varint_take(&body->steps, &step); /* they were checked on opening */
    body->sequence += step;
    for (double deadline = sdx_now() + PART_SECONDS; !try_part(body, error);)
        if (!sdx_jetstream_retry(error, deadline))
            return false;
    body->index++;
    return true;
}

static bool read_bytes(void *context, char *into, size_t room, size_t *size, sdx_error *error) {
    sdx_body *body = context;
    while (!body->unread.size && body->index < body->count)
        if (!read_part(body, error))
            return false;
    sdx_span *from = body->unread.size ? &body->unread : &body->last_bytes;
    *size = from->size < room ? from->size : room;
    memcpy(into, from->data, *size);
    *from = (sdx_span){from->data + *size, from->size - *size};
    return true;
}

bool sdx_body_open(sdx_body *body, uint64_t sequence, const sdx_log_message *message, sdx_entry *entry,
                   sdx_error *error) {
    sdx_span rest = message->rest;
    sdx_stream_free(&body->stream);
    *body = (sdx_body){body->journal, body->shun_until, .part = body->part};
    bool ok = sdx_varint_take(&rest, &body->ticket) && sdx_varint_take(&rest, &entry->issued) &&
              sdx_varint_take(&rest, &body->count);
    body->steps = rest;
    for (uint64_t i = 0, part = 0, step = 0; ok && i < body->count; i++, part += step)
        ok = sdx_varint_take(&rest, &step) && step > 0 && step < sequence - part;
    body->last_bytes = rest;
    body->stream = body->count ? sdx_stream_of_source(read_bytes, body) : sdx_stream_of_memory(rest);
    entry->ticket = body->ticket;
    entry->body = &body->stream;
    return ok || sdx_journal_fail_damaged(sequence, error);
}

void sdx_body_free(sdx_body *body) {
    sdx_buffer_free(&body->part.bytes);
    sdx_stream_free(&body->stream);
}
