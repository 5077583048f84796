/* What a collection has beside its texts: watches, their marks and events, and the sequence of its last write.
 *
 * A state is built, changed, stored and copied as a series of records, each of which is a row of the catalog:
 *
 *     | kind (varint) | key (field) | value (field) |
 *
 *     kind       key                                            value, which is empty to delete the record
 *     sequence   none                                           the sequence (varint)
 *     watch      its name                                       its query
 *     marks      a text's id                                    its marks (marks.h)
 *     events     the last one's sequence (64, big-endian)       a batch (event_log.h)
 */
#pragma once

#include "core/store/state/event_log.h"
#include "core/store/state/marks.h"
#include "core/store/state/watch_list.h"

/* Zeroed, it is that of a new collection. */
typedef struct {
    sdx_watch_list *watches;
    sdx_mark_tree *marks;
    sdx_event_log *events;

    /* In a shard, that of the last entry of the journal that added texts or changed watches. On one machine it rises
     * with each write that has events.
     */
    uint64_t sequence;
} sdx_state;

/* A copy that shares everything. */
sdx_state sdx_state_retain(const sdx_state *state);
void sdx_state_release(sdx_state *state);

/* These numbers are stored. */
typedef enum { SDX_STATE_SEQUENCE, SDX_STATE_WATCH, SDX_STATE_MARKS, SDX_STATE_EVENTS } sdx_state_kind;

typedef struct {
    uint64_t kind;
    sdx_span key, value;
} sdx_state_record;

void sdx_state_record_append(sdx_state_record record, sdx_buffer *records);
void sdx_state_append_sequence(uint64_t sequence, sdx_buffer *records);

/* Frees `batch`, whose last event has this sequence. */
void sdx_state_append_events(uint64_t sequence, sdx_buffer *batch, sdx_buffer *records);

/* Takes the first. False at the end, and if it is cut off. */
bool sdx_state_record_take(sdx_span *records, sdx_state_record *record);

/* Whether the bytes are records that add watches, and nothing else. */
bool sdx_state_only_watches(sdx_span records);

enum { SDX_DEFAULT_KEEP_EVENTS = 100000 };

typedef struct {
    const sdx_watch_engine *engine; /* without one, watches can be read, but their collection takes no texts */
    uint64_t keep_events;           /* of each collection */
} sdx_watch_options;

/* Malformed records are SDX_DAMAGED. After a failure, the state is only good to be released. */
bool sdx_state_apply(sdx_state *state, sdx_span records, const struct sdx_settings *settings, sdx_watch_options options,
                     sdx_error *error);

/* These append the records that build the state's watches, or all of it. */
void sdx_state_dump_watches(const sdx_state *state, sdx_buffer *records);
void sdx_state_dump(const sdx_state *state, sdx_buffer *records);
