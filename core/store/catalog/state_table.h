/* The catalog's table `state`, which has a row for each record of a collection's state (state/state.h). */
#pragma once

#include "core/store/catalog/catalog.h"
#include "core/store/segment/snapshot.h"

/* Fills in the state of a snapshot that is being loaded. `engine` may be NULL. */
bool sdx_state_load(sdx_catalog *catalog, const sdx_watch_engine *engine, sdx_snapshot *snapshot, sdx_error *error);

/* A step of a change (committer.h). Zeroed, it changes nothing. */
typedef struct {
    sdx_buffer records;
    uint64_t oldest_kept; /* the sequence of the oldest event that is left */
} sdx_state_change;

/* Applies the records to `next`. */
bool sdx_state_change_plan(sdx_state_change *change, sdx_snapshot *next, sdx_watch_options options, sdx_error *error);
bool sdx_state_change_record(const sdx_state_change *change, const char *name, sdx_catalog *catalog, sdx_error *error);
