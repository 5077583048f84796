/* A collection at one moment: its settings, a list of parts, each of which is a segment with its tombstones, and
 * the tails with what has been appended to their texts (tail.h). A
 * snapshot never changes, so any number of threads may read it, for as long as they hold a reference.
 */
#pragma once

#include "core/store/segment/tombstone_index.h"
#include "core/store/state/state.h"

/* A segment as one snapshot has it. At least one of its texts is live. */
typedef struct {
    sdx_segment *segment;
    sdx_tombstone_index *removed;
} sdx_part;

/* The extents of a tail that were removed. It never changes once it is shared. */
typedef struct {
    sdx_references references;
    uint64_t count, symbols;
    uint64_t bits[];
} sdx_extent_set;

/* A tail as one snapshot has it. At least one of its extents is live. */
typedef struct {
    sdx_segment *segment;
    sdx_extent_set *removed; /* or NULL */
} sdx_tail;

static inline bool sdx_extent_is_removed(const sdx_tail *tail, uint32_t extent) {
    return tail->removed && tail->removed->bits[extent / 64] >> extent % 64 & 1;
}

static inline uint64_t sdx_tail_live_symbols(const sdx_tail *tail) {
    return tail->segment->totals.symbols - (tail->removed ? tail->removed->symbols : 0);
}

void sdx_tail_release(const sdx_tail *tail);

typedef struct sdx_snapshot {
    sdx_references references;
    char name[SDX_MAX_NAME + 1];
    sdx_settings settings;
    sdx_state state;
    sdx_error *damage; /* why the collection could not be loaded; it then has no parts */
    double grown_at;   /* the time of sdx_now at which a text was last added */
    sdx_part *parts;
    size_t count, capacity;
    sdx_tail *tails;
    size_t tail_count, tail_capacity;
    uint64_t last_append;                  /* no tail, and no row in the log of appends, has a higher number */
    uint64_t version;                      /* snapshots with the same have the same texts, however those are stored */
    _Atomic(struct sdx_snapshot *) folded; /* see sdx_snapshot_folded */
} sdx_snapshot;

/* A text of a snapshot. It means nothing in another one. */
typedef struct {
    uint32_t part, text;
} sdx_ref;

typedef struct {
    uint64_t segments, symbols;
} sdx_tier_stats;

typedef struct {
    uint64_t texts, symbols, removed_symbols;
    sdx_tier_stats frozen, dynamic; /* in files, and in memory; their symbols include the removed ones */
    uint64_t index_bytes, position_bytes, value_bytes, label_bytes;
    uint64_t runs; /* in the BWTs of all segments, if the index is run-length coded */
} sdx_stats;

/* Fails with SDX_BAD_REQUEST unless the name of a collection matches [A-Za-z0-9_-]{1,64}. */
bool sdx_name_check(const char *name, sdx_error *error);

sdx_snapshot *sdx_snapshot_retain(sdx_snapshot *snapshot);

/* Takes NULL. */
void sdx_snapshot_release(sdx_snapshot *snapshot);

/* Releases each snapshot, and frees the array. */
void sdx_snapshots_release(sdx_snapshot **snapshots, size_t count);

const char *sdx_snapshot_name(const sdx_snapshot *snapshot);
const sdx_settings *sdx_snapshot_settings(const sdx_snapshot *snapshot);
sdx_stats sdx_snapshot_stats(const sdx_snapshot *snapshot);

/* About the memory that a snapshot holds and `other` does not. Files do not count, since their pages can be reclaimed.
 */
uint64_t sdx_snapshot_memory_beyond(const sdx_snapshot *snapshot, const sdx_snapshot *other);

/* Fails with SDX_DAMAGED if the collection could not be loaded. */
bool sdx_snapshot_sound(const sdx_snapshot *snapshot, sdx_error *error);

/* Like sdx_snapshot_sound, but fails with SDX_NO_COLLECTION if `snapshot` is NULL. */
bool sdx_collection_usable(const sdx_snapshot *snapshot, const char *name, sdx_error *error);

/* The error for an id that the collection lacks. Always false. */
bool sdx_fail_no_text(const char *name, sdx_span id, sdx_error *error);

/* Whether a live text has this id. */
bool sdx_snapshot_lookup(const sdx_snapshot *snapshot, sdx_span id, sdx_ref *ref);

/* The same, and faster for ids in order: it first tries the text after `*ref`, which may be any or zeroed. */
bool sdx_snapshot_lookup_next(const sdx_snapshot *snapshot, sdx_span id, sdx_ref *ref);

/* Fails with SDX_NO_TEXT, or as sdx_id_check does. */
bool sdx_snapshot_find(const sdx_snapshot *snapshot, sdx_span id, sdx_ref *ref, sdx_error *error);

/* Whether a ref from outside, such as one in a cursor, names a text. */
bool sdx_snapshot_has(const sdx_snapshot *snapshot, sdx_ref ref);

/* The whole text, with all that was appended. The view lasts as long as the snapshot. It is in tail.c. */
sdx_text sdx_snapshot_text(const sdx_snapshot *snapshot, sdx_ref ref);

/* Gives up to `room` texts whose ids come after `after`, in the order of their bytes, and sets `*count`. */
bool sdx_snapshot_list(const sdx_snapshot *snapshot, sdx_span after, sdx_ref *refs, size_t room, size_t *count,
                       sdx_error *error);

/* Views a text's values. Where the collection keeps none, they are numbers of the same shape, made in `scratch`, which
 * the caller frees.
 */
bool sdx_snapshot_values(const sdx_snapshot *snapshot, sdx_ref ref, sdx_buffer *scratch, sdx_values *values,
                         sdx_error *error);

static inline sdx_text_totals sdx_part_live(const sdx_part *part) {
    return part->removed ? sdx_text_totals_minus(part->segment->totals, part->removed->totals) : part->segment->totals;
}

/* A snapshot may be changed only by the one who made or copied it, and only until it is shared. */
sdx_snapshot *sdx_snapshot_make(const char *name, const sdx_settings *settings, sdx_error *error);
sdx_snapshot *sdx_snapshot_copy(const sdx_snapshot *snapshot, sdx_error *error);

/* Gives it a version that no other has, since its texts are about to change. */
void sdx_snapshot_renew(sdx_snapshot *snapshot);

/* Adds a part, with a reference of its own to the segment. */
bool sdx_snapshot_add(sdx_snapshot *snapshot, sdx_segment *segment, sdx_error *error);

/* The parts after it move up. */
void sdx_snapshot_take_out(sdx_snapshot *snapshot, sdx_part *part);

/* NULL if the snapshot lacks the segment. */
sdx_tail *sdx_snapshot_tail(const sdx_snapshot *snapshot, const sdx_segment *segment);
sdx_part *sdx_snapshot_part(const sdx_snapshot *snapshot, const sdx_segment *segment);
