/* A collection's latest events, oldest first. They lie in blocks that snapshots share, so adding some copies only the
 * last block and the list of blocks. NULL is the log before the first event.
 *
 * Events arrive in batches, in which numbers are varints:
 *
 *     batch   | the position of the event before the first, or zeros | events ... |
 *     event   | sequence | number | the watch's name (field) | details (field) |
 */
#pragma once

#include "core/base/buffer.h"

/* The sequence of a write, and the number of an event among those of that write, from 1. */
typedef struct {
    uint64_t sequence, number;
} sdx_event_position;

static inline int sdx_event_position_compare(sdx_event_position a, sdx_event_position b) {
    return a.sequence != b.sequence ? (a.sequence > b.sequence) - (a.sequence < b.sequence)
                                    : (a.number > b.number) - (a.number < b.number);
}

typedef struct {
    sdx_event_position position;
    sdx_span watch;
    sdx_span details; /* as the engine wrote them */
} sdx_event;

void sdx_event_batch_begin(sdx_event_position previous, sdx_buffer *batch);
void sdx_event_append(const sdx_event *event, sdx_buffer *batch);

typedef struct sdx_event_log sdx_event_log;

/* Both take NULL. */
sdx_event_log *sdx_event_log_retain(sdx_event_log *log);
void sdx_event_log_release(sdx_event_log *log);

/* Adds a batch, and drops all but the latest `keep` events, which is at least 1. A batch that does not follow on the
 * last event drops all before it. Fails with SDX_DAMAGED if it is malformed. After a failure, the log is only good to
 * be released.
 */
bool sdx_event_log_add(sdx_event_log **log, sdx_span batch, uint64_t keep, sdx_error *error);

/* The positions of the newest event, and of the newest that was dropped. Each is zeros if there is none. */
sdx_event_position sdx_event_log_newest(const sdx_event_log *log);
sdx_event_position sdx_event_log_dropped(const sdx_event_log *log);

/* About the memory that a log holds and a later one does not. */
uint64_t sdx_event_log_memory_beyond(const sdx_event_log *log, const sdx_event_log *later);

typedef struct {
    const sdx_event_log *log;
    size_t block, offset;
} sdx_event_reader;

/* A reader of the events after a position. Its events last as long as the log. */
sdx_event_reader sdx_event_log_read(const sdx_event_log *log, sdx_event_position after);

/* False at the end. */
bool sdx_event_reader_next(sdx_event_reader *reader, sdx_event *event);
