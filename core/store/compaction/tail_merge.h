/* The steps of a compaction whose inputs are all tails. */
#pragma once

#include "core/store/compaction/compaction.h"

sdx_segment *sdx_tail_merge_build(const sdx_snapshot *snapshot, const sdx_selection *selection, sdx_error *error);
bool sdx_tail_merge_plan(sdx_compaction *compaction, sdx_snapshot *next, sdx_error *error);

/* Requires an output in a file. */
bool sdx_tail_merge_record(const sdx_compaction *compaction, sdx_catalog *catalog, sdx_error *error);
