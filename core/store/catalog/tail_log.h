/* How the catalog keeps tails (segment/tail.h). One in a file is a file like any other, and so are its removals. Those
 * in memory are the rows of the table `appends`, which are numbered and replayed in order. A row is either
 *
 *     | 0 | the section of texts of one append's tail |
 *     | 1 | ids (fields) |                                  whose extents in earlier rows are gone
 */
#pragma once

#include "core/store/catalog/catalog.h"
#include "core/store/segment/tail.h"

/* Records a tail that a write has added. */
bool sdx_tail_record(const sdx_segment *tail, const char *name, sdx_catalog *catalog, sdx_error *error);

/* Deletes the rows up to that number, whose extents are in a file now. */
bool sdx_tail_log_forget(sdx_catalog *catalog, const char *name, uint64_t number, sdx_error *error);

/* Adds the logged tails to a snapshot that has all else, and checks all its tails. */
bool sdx_tail_log_load(sdx_catalog *catalog, sdx_snapshot *snapshot, sdx_error *error);

/* The removal of extents, as a step of a change. Zeroed, it removes none. */
typedef struct {
    struct sdx_tail_removal *tails;
    size_t count, capacity;
    sdx_buffer row;   /* for the log, if any extent in memory goes */
    uint64_t number;  /* of that row */
    bool empties_log; /* no tail is left in memory */
} sdx_extent_delete;

/* Notes the live extents of a text in those tails of `next` that are among `count` segments, or with NULL in all. */
bool sdx_extent_delete_add(sdx_extent_delete *deletion, const sdx_snapshot *next, sdx_span id,
                           sdx_segment *const *among, size_t count, sdx_error *error);

/* Removes them from `next`. */
bool sdx_extent_delete_plan(sdx_extent_delete *deletion, sdx_snapshot *next, sdx_error *error);
bool sdx_extent_delete_record(const sdx_extent_delete *deletion, const char *name, sdx_catalog *catalog,
                              sdx_error *error);

/* Leaves it zeroed. */
void sdx_extent_delete_free(sdx_extent_delete *deletion);
