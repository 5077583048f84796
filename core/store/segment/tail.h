/* Texts that have grown. An append leaves a text's base, which is its entry in an ordinary segment, as it is, and puts
 * the new values into an extent. A tail is a segment of extents, at most one for each text, with an index of its own
 * kind (tail_index.h). A snapshot lists its tails from the oldest to the newest, so a text's extents follow each other
 * there.
 *
 * A base is a prefix of its text, so its index finds the windows that end in it, and a tail's index those that end in
 * the tail. Compaction merges neighbouring tails, and folds them into their bases once they are large beside those.
 */
#pragma once

#include "core/store/segment/joiner.h"
#include "core/store/segment/snapshot.h"

/* Whether a tail has a live extent with this id. */
bool sdx_tail_find(const sdx_tail *tail, sdx_span id, uint32_t *extent);

/* Fails with SDX_DAMAGED unless each live extent goes on from where its text has come to. */
bool sdx_tails_check(const sdx_snapshot *snapshot, sdx_error *error);

/* Changing a snapshot that is not shared yet. */

/* Puts it in its place by its number, with a reference of its own. */
bool sdx_snapshot_add_tail(sdx_snapshot *snapshot, sdx_segment *segment, sdx_error *error);

void sdx_snapshot_take_out_tail(sdx_snapshot *snapshot, sdx_tail *tail);

/* Requires live extents. A tail that has no others is taken out, which sets `*emptied`. */
bool sdx_snapshot_remove_extents(sdx_snapshot *snapshot, sdx_tail *tail, const sdx_text_list *extents, bool *emptied,
                                 sdx_error *error);

/* Building. */

/* The key of an extent of one value, from that of its text's last value, so that few tails are read. False if it cannot
 * be had so. `number` is the extent's in its batch.
 */
bool sdx_tails_next_key(const sdx_snapshot *snapshot, const sdx_text *extent, uint32_t number, uint64_t *key);

/* Indexes extents, and sorts their batch. The snapshot has what comes before each. `number` is that of the last append.
 */
sdx_segment *sdx_tail_build(const sdx_snapshot *snapshot, sdx_batch *extents, uint64_t number, sdx_error *error);

/* The same for the bytes of several extents of each text, which it sorts and joins. */
sdx_segment *sdx_tail_build_joined(const sdx_snapshot *snapshot, sdx_span *extents, size_t count, uint64_t number,
                                   sdx_error *error);

/* Views a text as it would be stored whole, with its extents in the snapshot's first `tails` tails. The view lasts
 * until the joiner's next use. Requires a collection that keeps values.
 */
bool sdx_tails_join(const sdx_snapshot *snapshot, sdx_ref ref, size_t tails, sdx_joiner *joiner, sdx_text *whole,
                    sdx_error *error);

/* The same texts without tails, for queries that need each text whole in an index. Unless the snapshot has no tails,
 * the first call indexes all grown texts anew, and asks `reserve`, which may be NULL, for the memory. The result lasts
 * as long as the snapshot.
 */
const sdx_snapshot *sdx_snapshot_folded(const sdx_snapshot *snapshot,
                                        bool (*reserve)(void *context, uint64_t bytes, sdx_error *error), void *context,
                                        sdx_error *error);
