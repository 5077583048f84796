/* The extended r-index as a kind of index. */
#include "core/index/rindex/rindex.h"

#include "core/index/common/exact.h"

static void recover(const sdx_index *opened, size_t piece, sdx_symbol *out) {
    const sdx_rindex_index *index = opened;
    sdx_rindex_read(index, piece, 0, index->pieces[piece].length, out);
}

static const sdx_symbol *each_symbol(const sdx_index *opened, size_t *count) {
    const sdx_rindex_index *index = opened;
    *count = index->layout.header.symbols;
    return index->layout.symbols;
}

static uint64_t count_runs(const sdx_index *opened) {
    const sdx_rindex_index *index = opened;
    return index->layout.header.runs;
}

const sdx_index_kind sdx_rindex = {
    .name = "rindex",
    .build_memory = sdx_rindex_build_memory,
    .build = sdx_rindex_build,
    .open = sdx_rindex_open,
    .close = sdx_rindex_close,
    .upgrade = sdx_rindex_upgrade,
    .plan_size = sdx_exact_plan_size,
    .plan = sdx_exact_plan,
    .find = sdx_rindex_find,
    .count_suffixes = sdx_rindex_count_suffixes,
    .find_longest_suffix = sdx_rindex_find_longest_suffix,
    .step_back = sdx_rindex_step_back,
    .locate = sdx_rindex_locate,
    .recover = recover,
    .read = sdx_rindex_read,
    .each_symbol = each_symbol,
    .runs = count_runs,
};
