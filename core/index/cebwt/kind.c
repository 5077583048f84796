#include "core/index/cebwt/cebwt.h"

#include "core/base/memory.h"

/* Either sort holds 16 bytes a symbol. The rest is bit vectors, buckets, and what the allocator keeps back. */
static uint64_t build_memory(uint64_t symbols, uint64_t pieces, uint64_t distinct, uint32_t parameter) {
    (void)distinct, (void)parameter;
    return 18 * symbols + 64 * pieces + SDX_MIN(16 * symbols, 16 << 20) + 4096;
}

static bool build(const sdx_pieces *pieces, const sdx_index_options *options, sdx_span blocks[SDX_INDEX_BLOCKS],
                  sdx_error *error) {
    blocks[SDX_BLOCK_INDEX] = blocks[SDX_BLOCK_POSITIONS] = (sdx_span){0};
    sdx_forest forest;
    bool sorted;
    bool ok = sdx_forest_init(&forest, pieces, options->threads, error) &&
              sdx_forest_sort_keys(&forest, &sorted, error) && (sorted || sdx_forest_sort_chains(&forest, error)) &&
              sdx_cebwt_write(&forest, options->positions, blocks, error);
    sdx_forest_free(&forest);
    return ok;
}

static sdx_index *open_best(const sdx_span blocks[SDX_INDEX_BLOCKS], const sdx_pieces *pieces, sdx_error *error) {
    return sdx_cebwt_open(blocks, pieces, sdx_cpu_best(), error);
}

static bool upgrade(const sdx_span old[SDX_INDEX_BLOCKS], const sdx_pieces *pieces, sdx_span blocks[SDX_INDEX_BLOCKS],
                    sdx_error *error) {
    uint32_t rows = (uint32_t)SDX_MIN(sdx_pieces_symbols(pieces), SDX_INDEX_MAX_SIZE);
    return !old[SDX_BLOCK_POSITIONS].size ||
           sdx_positions_upgrade(old[SDX_BLOCK_POSITIONS], rows, &blocks[SDX_BLOCK_POSITIONS], error);
}

static void plan_best(const sdx_symbol *pattern, size_t length, uint32_t parameter, void *plan) {
    (void)parameter;
    sdx_cebwt_make_plan(pattern, length, plan, sdx_cpu_best());
}

const sdx_index_kind sdx_cebwt = {
    .name = "cebwt",
    .build_memory = build_memory,
    .build = build,
    .open = open_best,
    .close = sdx_cebwt_close,
    .upgrade = upgrade,
    .plan_size = sdx_cebwt_plan_size,
    .plan = plan_best,
    .serialize_plan = sdx_cebwt_serialize_plan,
    .deserialize_plan = sdx_cebwt_deserialize_plan,
    .recover_plan = sdx_cebwt_recover_plan,
    .find = sdx_cebwt_find,
    .count_suffixes = sdx_cebwt_count_suffixes,
    .locate = sdx_cebwt_locate,
    .recover = sdx_cebwt_recover,
};
