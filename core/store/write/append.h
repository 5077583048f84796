/* Appending to texts (segment/tail.h): the rules that a store and a cluster share, and the store's transaction. */
#pragma once

#include "core/store/segment/joiner.h"
#include "core/store/write/write.h"

/* What an append needs to know of a text. Zeroed, there is none. */
typedef struct {
    uint32_t length;
    bool circular, labelled;
    bool dated;         /* it has times */
    sdx_time last_time; /* the latest */
} sdx_text_end;

bool sdx_text_end_of(const sdx_text *text, bool with_times, sdx_text_end *end, sdx_error *error);

/* Moves an end, with its times, past the values of an extent or of a new text. */
bool sdx_text_end_advance(sdx_text_end *end, const sdx_text *added, sdx_error *error);

/* An end as three varints: | length | flags | last time |. A failure to take one leaves it zeroed. */
void sdx_text_end_append(sdx_text_end end, sdx_buffer *out);
bool sdx_text_end_take(sdx_span *bytes, sdx_text_end *end);

/* Copies a text into the batch of an append, unless that would no longer be indexed in `memory`. */
bool sdx_append_gather(sdx_batch *additions, const sdx_text *text, const sdx_settings *settings, uint64_t memory,
                       sdx_error *error);

/* Decides what becomes of new values, and counts them in the report. An addition that `is_extent` names the length that
 * its text must have; in an import of a file it is only left out if there is no such text. Afterwards it is an extent,
 * or a new text, or has no values since all were left out. It may view the joiner's memory then.
 */
bool sdx_append_judge(const sdx_import_options *options, sdx_text_end end, sdx_text *addition, sdx_joiner *joiner,
                      sdx_import_report *report, sdx_error *error);

/* The `begin` of a store's backend for SDX_ON_CONFLICT_APPEND. */
sdx_write_txn *sdx_append_begin(sdx_write_target target, const char *name, const sdx_import_options *options,
                                sdx_error *error);
