/* The order index, which finds the windows whose values compare with each other as a pattern's do. docs/order.md
 * describes it.
 *
 * Each value has a code (code.h), which says how it compares with the values just after it. A build sorts the rows
 * (sort.h), finds the code of each position (coding.h), and writes the codes into two wavelet matrices (build.c), which
 * layout.h draws. A plan (plan.h) holds the codes of a pattern. Counting is backward search (find.c), and locating
 * walks back to a sample (locate.c). Both are made of the steps in steps.h.
 */
#pragma once

#include "core/index/order/layout.h"

uint64_t sdx_order_build_memory(uint64_t symbols, uint64_t pieces, uint64_t distinct, uint32_t parameter);
bool sdx_order_build(const sdx_pieces *pieces, const sdx_index_options *options, sdx_span blocks[SDX_INDEX_BLOCKS],
                     sdx_error *error);

sdx_index *sdx_order_open(const sdx_span blocks[SDX_INDEX_BLOCKS], const sdx_pieces *pieces, sdx_error *error);
void sdx_order_close(sdx_index *opened);

/* Makes the table from which searches start. It is the last part of opening. */
bool sdx_order_make_lookup_table(sdx_order_index *index, sdx_error *error);

void sdx_order_find(sdx_search *searches, size_t count);
void sdx_order_count_suffixes(const sdx_index *index, const void *plan, uint64_t *counts);
size_t sdx_order_locate(sdx_search *search, sdx_place *places, size_t room);
