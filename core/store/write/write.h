/* How a store adds and removes texts. New texts are indexed in batches, as large as the memory allows. One change then
 * adds those segments to the collection, and gives tombstones to the texts that they replace.
 */
#pragma once

#include "core/store/catalog/committer.h"
#include "core/store/compaction/freezer.h"
#include "core/store/write/write_backend.h"

/* The parts of a store that a write needs. Before it commits, a write waits if the freezer has fallen behind. */
typedef struct {
    sdx_committer *committer;
    sdx_freezer *freezer;
} sdx_write_target;

/* As `begin` of a write backend. */
sdx_write_txn *sdx_write_begin(sdx_write_target target, const char *name, const sdx_snapshot *before,
                               const sdx_import_options *options, sdx_error *error);

/* Removes the text with this id, if there is one. Unless `where` is NULL, it must be in that segment, and have
 * `length` values.
 */
bool sdx_write_remove(sdx_write_target target, const char *name, sdx_span id, const sdx_segment *where, uint32_t length,
                      bool *removed, sdx_error *error);

/* The start of the plan of a change to texts. It checks the collection against the options, and sets `*settings` to
 * those that it has or gets, and `*next` to a snapshot that may be changed.
 */
bool sdx_write_plan_collection(const sdx_import_options *options, const char *name, const sdx_snapshot *current,
                               sdx_settings *settings, sdx_snapshot **next, sdx_error *error);
