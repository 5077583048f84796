/* The r-index, which finds exact patterns in space that follows the number of runs in the extended BWT. It is a
 * self-index: the text can be read back from it. docs/rindex.md describes it.
 *
 * A build (build.c) sorts the rotations of the pieces, by a prefix-free parse if the input is repetitive and otherwise
 * by a suffix sort. The code in construction/ turns them into runs and samples, and write.c puts those into the blocks
 * that layout.h draws. Counting is backward search (search.c). Locating and reading walk back through the text from
 * samples (walk.c). upgrade.c reads format 1.
 */
#pragma once

#include "core/index/rindex/construction/parse.h"
#include "core/index/rindex/layout.h"

/* The operations, as sdx_index_kind describes them. */
uint64_t sdx_rindex_build_memory(uint64_t symbols, uint64_t pieces, uint64_t distinct, uint32_t parameter);
bool sdx_rindex_build(const sdx_pieces *pieces, const sdx_index_options *options, sdx_span blocks[SDX_INDEX_BLOCKS],
                      sdx_error *error);

sdx_index *sdx_rindex_open(const sdx_span blocks[SDX_INDEX_BLOCKS], const sdx_pieces *pieces, sdx_error *error);
void sdx_rindex_close(sdx_index *opened);
bool sdx_rindex_upgrade(const sdx_span old[SDX_INDEX_BLOCKS], const sdx_pieces *pieces,
                        sdx_span blocks[SDX_INDEX_BLOCKS], sdx_error *error);

void sdx_rindex_find(sdx_search *searches, size_t count);
void sdx_rindex_find_longest_suffix(sdx_suffix_search *jobs, size_t count);
void sdx_rindex_step_back(const sdx_index *opened, sdx_backward_step *steps, size_t count);
void sdx_rindex_count_suffixes(const sdx_index *opened, const void *planned, uint64_t *counts);

size_t sdx_rindex_locate(sdx_search *search, sdx_place *places, size_t room);
void sdx_rindex_read(const sdx_index *opened, size_t piece, size_t start, size_t count, sdx_symbol *out);

/* How a build parses so many rows. */
sdx_parsing sdx_rindex_parsing(uint64_t rows);

/* Fills zeroed parts, which the caller frees even after a failure, and tells whether the parse stayed within its
 * budget. The parts do not depend on `parsing`. Requires at most SDX_INDEX_MAX_SIZE symbols plus pieces.
 */
bool sdx_rindex_construct(const sdx_pieces *pieces, sdx_parsing parsing, unsigned threads, sdx_rindex_parts *parts,
                          bool *parsed, sdx_error *error);

/* Writes the parts into blocks. After a failure the blocks are empty. */
bool sdx_rindex_encode(const sdx_rindex_parts *parts, const sdx_pieces *pieces, sdx_span blocks[SDX_INDEX_BLOCKS],
                       sdx_error *error);
void sdx_rindex_parts_free(sdx_rindex_parts *parts);

/* Allocates and lays out the positions block that the headers imply, and writes all of it but the shifts. It takes the
 * samples' rows by number. The caller frees the block even after a failure.
 */
bool sdx_rindex_start_positions(sdx_rindex_layout *layout, const uint32_t *sample_rows, sdx_span *block,
                                sdx_error *error);

/* Lays out an untrusted index block, and checks its header, its periods and its rows to read from. */
bool sdx_rindex_view_index(sdx_rindex_layout *layout, sdx_span block, const sdx_pieces *pieces, sdx_error *error);
