/* Reading an entry's bytes: its parts, one at a time, and then those of its own message. */
#pragma once

#include "cluster/journal/journal_internal.h"

/* Set the journal, and leave the rest zeroed. It serves one entry after another. */
typedef struct {
    sdx_journal *journal;
    double leader_only_until; /* parts come from the leader until then, since another copy has failed to answer */
    sdx_stored_message part;
    sdx_stream stream;

    uint64_t request_id;
    uint64_t index, count, sequence; /* of the next part, of all, and of the last that was read */
    sdx_span deltas, unread, last_bytes;
} sdx_entry_reader;

/* Sets the entry's `request_id`, `issued` and `body` from its record, which must last while the body is read. */
bool sdx_entry_reader_open(sdx_entry_reader *reader, uint64_t sequence, const sdx_journal_record *record,
                           sdx_entry *entry, sdx_error *error);
void sdx_entry_reader_free(sdx_entry_reader *reader);
