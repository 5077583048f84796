/* The shape index: the Cartesian extended Burrows-Wheeler transform (ceBWT), which finds the windows that have the same
 * Cartesian tree as a pattern. docs/cebwt.md describes it.
 *
 * A build turns the pieces into a forest of their shapes (forest.h), sorts its rows (key_sort.c and tie_sort.c, or else
 * chain_sort.c), and writes the blocks (write.c) that layout.h and positions.h draw. A plan (plan.c) is the shape of a
 * pattern. Counting is backward search (find.c), and locating walks back to a sample (walk.c). Both are made of the
 * steps in steps.h.
 *
 * kind.c chooses the sort and the processor's instructions. The functions here leave those choices to their caller, so
 * that tests can try each.
 */
#pragma once

#include "core/base/cpu.h"
#include "core/index/cebwt/forest.h"
#include "core/index/cebwt/layout.h"

/* Writes the blocks of a sorted forest, and uses up its arrays. */
bool sdx_cebwt_write(const sdx_forest *forest, bool positions, sdx_span blocks[SDX_INDEX_BLOCKS], sdx_error *error);

sdx_index *sdx_cebwt_open(const sdx_span blocks[SDX_INDEX_BLOCKS], const sdx_pieces *pieces, sdx_cpu cpu,
                          sdx_error *error);
void sdx_cebwt_close(sdx_index *opened);

/* A pattern's shape, coded as a linear piece's is (see sdx_shape_bit), so that the two compare a word at a time. */
typedef struct {
    uint32_t length;
    uint32_t last_bit; /* the one of the pattern's first symbol */
    uint64_t shape[];  /* with a word to spare, and then the stack that made it */
} sdx_cebwt_plan;

size_t sdx_cebwt_plan_size(size_t length);
void sdx_cebwt_make_plan(const sdx_symbol *pattern, size_t length, void *memory, sdx_cpu cpu);
sdx_span sdx_cebwt_serialize_plan(const void *memory);
bool sdx_cebwt_deserialize_plan(sdx_span serialized, size_t length, void *memory);
void sdx_cebwt_recover_plan(const void *memory, sdx_symbol *pattern);

/* Makes the table from which searches start. It is the last part of opening. */
bool sdx_cebwt_make_lookup_table(sdx_cebwt_index *index, sdx_error *error);

void sdx_cebwt_find(sdx_search *searches, size_t count);
void sdx_cebwt_count_suffixes(const sdx_index *index, const void *plan, uint64_t *counts);

/* Replaces each of at most SDX_WALKS rows by its one in the shape. Requires positions. */
enum { SDX_WALKS = 256 };
void sdx_cebwt_walk(const sdx_cebwt_index *index, uint32_t *rows, size_t count);

size_t sdx_cebwt_locate(sdx_search *search, sdx_place *places, size_t room);
void sdx_cebwt_recover(const sdx_index *opened, size_t piece, sdx_symbol *out);
