/* Writing an entry: its parts as they fill, and then the message that names them. */
#include <inttypes.h>
#include <stdlib.h>

#include "cluster/journal/journal_internal.h"
#include "core/base/clock.h"
#include "core/base/random.h"
#include "core/base/varint.h"

enum {
    MAX_PART_BYTES = 512 << 10,
    MAX_LAST_BYTES = 16 << 10, /* these go to every node at once, or in JSON to one that is behind */
    HEADER_BYTES = 256,        /* max_payload counts the headers that NATS adds too */
};

struct sdx_draft {
    sdx_journal *journal;
    double patience;
    uint64_t ticket;
    size_t part_bytes; /* with the checksum */

    sdx_buffer part; /* a blank checksum, and the bytes that are not yet published */
    sdx_buffer steps;
    uint64_t count, first, last; /* of the published parts */
    bool offered;                /* the entry may be in the stream, so its parts must stay */
};

sdx_draft *sdx_draft_begin(sdx_journal *journal, double patience, sdx_error *error) {
    int64_t payload = natsConnection_GetMaxPayload(sdx_link_connection(journal->link));
    if (payload < (int64_t)4 * HEADER_BYTES) {
        sdx_error_set(error, SDX_UNAVAILABLE, "the max_payload of NATS is %" PRId64 "; raise it to at least %d",
                      payload, 4 * HEADER_BYTES);
        return NULL;
    }
    sdx_draft *draft = malloc(sizeof *draft);
    if (!draft) {
        (void)sdx_fail_memory(error);
        return NULL;
    }
    size_t room = (size_t)payload - HEADER_BYTES;
    *draft = (sdx_draft){
        .journal = journal, .patience = patience, .part_bytes = room < MAX_PART_BYTES ? room : MAX_PART_BYTES};
    sdx_seal_leave_room(&draft->part);
    if (sdx_buffer_check(&draft->part, error) && sdx_random(&draft->ticket, error))
        return draft;
    sdx_draft_close(draft);
    return NULL;
}

uint64_t sdx_draft_ticket(const sdx_draft *draft) {
    return draft->ticket;
}

static bool send_sealed(sdx_draft *draft, const sdx_subject *subject, uint64_t start, sdx_buffer *message,
                        uint64_t *sequence, sdx_error *error) {
    sdx_seal(start, message);
    return sdx_journal_append(draft->journal, subject, sdx_buffer_span(message), sdx_now() + draft->patience, sequence,
                              error);
}

static bool send_part(sdx_draft *draft, sdx_error *error) {
    uint64_t sequence;
    if (!send_sealed(draft, &draft->journal->parts, draft->ticket + draft->count, &draft->part, &sequence, error))
        return false;
    sdx_varint_append(&draft->steps, sequence - draft->last);
    draft->first = draft->count++ ? draft->first : sequence;
    draft->last = sequence;
    draft->part.size = SDX_SEAL_BYTES;
    return sdx_buffer_check(&draft->steps, error);
}

bool sdx_draft_write(sdx_draft *draft, sdx_span bytes, sdx_error *error) {
    while (bytes.size) {
        if (draft->part.size == draft->part_bytes && !send_part(draft, error))
            return false;
        size_t room = draft->part_bytes - draft->part.size, size = bytes.size < room ? bytes.size : room;
        sdx_buffer_append(&draft->part, bytes.data, size);
        if (!sdx_buffer_check(&draft->part, error))
            return false;
        bytes = (sdx_span){bytes.data + size, bytes.size - size};
    }
    return true;
}

/* An entry without its first parts would stop every node. */
static bool check_parts_remain(sdx_draft *draft, sdx_error *error) {
    sdx_journal_stats extent;
    return !draft->count || (sdx_journal_get_stats(draft->journal, sdx_now() + draft->patience, &extent, error) &&
                             (extent.first <= draft->first ||
                              sdx_fail(error, SDX_UNAVAILABLE,
                                       "the NATS stream was trimmed in the middle of this write; send it again")));
}

bool sdx_draft_commit(sdx_draft *draft, uint64_t *sequence, sdx_error *error) {
    size_t whole = draft->part.size + (size_t)6 * SDX_VARINT_MAX_BYTES + draft->steps.size;
    bool fits = draft->part.size <= MAX_LAST_BYTES && whole <= draft->part_bytes;
    if ((!fits && !send_part(draft, error)) || !check_parts_remain(draft, error))
        return false;
    sdx_buffer message = {0};
    sdx_log_message_begin(draft->journal, &message);
    sdx_varint_append(&message, draft->ticket);
    sdx_varint_append(&message, draft->journal->highest);
    sdx_varint_append(&message, draft->count);
    sdx_buffer_append(&message, draft->steps.data, draft->steps.size);
    sdx_buffer_append(&message, draft->part.data + SDX_SEAL_BYTES, draft->part.size - SDX_SEAL_BYTES);
    draft->offered = sdx_buffer_check(&message, error) &&
                     (message.size <= draft->part_bytes ||
                      sdx_fail(error, SDX_TOO_LARGE,
                               "this write has too many parts for the max_payload of NATS; raise that, or split it"));
    bool ok = draft->offered && send_sealed(draft, &draft->journal->entries, 0, &message, sequence, error);
    sdx_buffer_free(&message);
    if (ok)
        sdx_raise(&draft->journal->latest_entry, *sequence);
    return ok;
}

bool sdx_draft_in_doubt(const sdx_draft *draft) {
    return draft->offered;
}

/* One by one, since nats-server before 2.9.18, on a restart, repeats a purge of one subject as a purge of all. */
static void delete_parts(const sdx_draft *draft) {
    sdx_span steps = sdx_buffer_span(&draft->steps);
    for (uint64_t sequence = 0, step; sdx_varint_take(&steps, &step);) {
        sequence += step;
        sdx_jetstream_delete(draft->journal->link, sequence);
    }
}

void sdx_draft_close(sdx_draft *draft) {
    if (!draft)
        return;
    if (!draft->offered)
        delete_parts(draft);
    sdx_buffer_free(&draft->part);
    sdx_buffer_free(&draft->steps);
    free(draft);
}
