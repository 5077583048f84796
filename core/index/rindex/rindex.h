/* The operations on an r-index, as sdx_index_kind describes them. */
#pragma once

#include "core/index/index.h"

sdx_index *sdx_rindex_open(const sdx_span blocks[SDX_INDEX_BLOCKS], const sdx_pieces *pieces, sdx_error *error);
void sdx_rindex_close(sdx_index *opened);

void sdx_rindex_find(sdx_search *searches, size_t count);
void sdx_rindex_reach(sdx_suffix_search *reaches, size_t count);
void sdx_rindex_count_suffixes(const sdx_index *opened, const void *planned, uint64_t *counts);

size_t sdx_rindex_locate(sdx_search *search, sdx_place *places, size_t room);
void sdx_rindex_read(const sdx_index *opened, size_t piece, size_t start, size_t count, sdx_symbol *out);
