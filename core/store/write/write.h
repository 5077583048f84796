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

/* Removes the text with this id, if there is one. Unless `where` is NULL, it looks in that segment alone. */
bool sdx_write_remove(sdx_write_target target, const char *name, sdx_span id, const sdx_segment *where, bool *removed,
                      sdx_error *error);
