/* Reading an entry's bytes: its parts, one at a time, and then those of its own message. */
#pragma once

#include "cluster/journal/journal_internal.h"

/* Set the journal, and leave the rest zeroed. It serves one entry after another. */
typedef struct {
    sdx_journal *journal;
    double shun_until; /* parts come from the leader until then, since another copy has failed to answer */
    sdx_stored_message part;
    sdx_stream stream;

    uint64_t ticket;
    uint64_t index, count, sequence; /* of the next part, of all, and of the last that was read */
    sdx_span steps, unread, last_bytes;
} sdx_body;

/* Sets the entry's ticket, issue and body from its message, which must last while that is read. */
bool sdx_body_open(sdx_body *body, uint64_t sequence, const sdx_log_message *message, sdx_entry *entry,
                   sdx_error *error);
void sdx_body_free(sdx_body *body);
