/* The circular dictionary as a kind of index: how its three parts are built, laid out and opened together. */
#include "core/index/dictionary/dictionary.h"

#include "core/index/common/block_layout.h"
#include "core/index/common/exact.h"
#include "core/index/dictionary/builder.h"

typedef struct {
    sdx_ebwt_header ebwt;
    sdx_tree_header tree;
    sdx_marks_header marks;
} header;

/* Points the parts that a header implies into blocks, and sets their sizes. Blocks without data only get measured. */
static void lay_out(sdx_dictionary_index *index, const header *sizes, size_t piece_count,
                    sdx_span blocks[SDX_INDEX_BLOCKS]) {
    sdx_block_layout from[SDX_INDEX_BLOCKS] = {{(char *)blocks[SDX_BLOCK_INDEX].data, sizeof *sizes},
                                               {(char *)blocks[SDX_BLOCK_POSITIONS].data, 0}};
    index->ebwt.header = sizes->ebwt;
    index->tree.header = sizes->tree;
    index->marks.header = sizes->marks;
    sdx_ebwt_lay_out(&index->ebwt, piece_count, from);
    sdx_tree_lay_out(&index->tree, sizes->ebwt.rows, piece_count, &from[SDX_BLOCK_INDEX]);
    sdx_marks_lay_out(&index->marks, sizes->ebwt.rows, piece_count, &from[SDX_BLOCK_INDEX]);
    for (size_t block = 0; block < SDX_INDEX_BLOCKS; block++)
        blocks[block].size = from[block].size;
}

/* The sorted rotations take 8 bytes a row, and beside them the sort at most 4. Later the blocks take half a byte for
 * each level and under 5 for samples, if every period is 1, and the passes between levels take 8. A distinct symbol is
 * in the alphabet map, and in the sort's buckets or the block.
 */
static uint64_t build_memory(uint64_t symbols, uint64_t pieces, uint64_t distinct, uint32_t parameter) {
    (void)parameter;
    distinct = SDX_MIN(distinct, symbols);
    const uint64_t rows = symbols + pieces, levels = sdx_levels_for(distinct);
    const uint64_t writing = 8 + (levels + 1) / 2 + 5 + (levels > 1 ? 8 : 0);
    return writing * rows + 16 * distinct + 64 * pieces + (1 << 15) + sdx_dictionary_builder_memory(rows, pieces);
}

/* The blocks are zeroed but for the header. */
static bool make_blocks(sdx_dictionary_index *index, const header *sizes, size_t piece_count,
                        sdx_span blocks[SDX_INDEX_BLOCKS], sdx_error *error) {
    lay_out(index, sizes, piece_count, blocks);
    if (!sdx_block_allocate(&blocks[SDX_BLOCK_INDEX], error) ||
        !sdx_block_allocate(&blocks[SDX_BLOCK_POSITIONS], error))
        return false;
    memcpy((char *)blocks[SDX_BLOCK_INDEX].data, sizes, sizeof *sizes);
    lay_out(index, sizes, piece_count, blocks);
    return true;
}

static bool write_blocks(const sdx_cycles *cycles, const sdx_rotations *rotations, sdx_span blocks[SDX_INDEX_BLOCKS],
                         sdx_error *error) {
    sdx_dictionary_index index = {0};
    sdx_dictionary_builder builder;
    bool ok = sdx_dictionary_build_tree(&builder, cycles, rotations, error) &&
              sdx_dictionary_build_marks(&builder, error) &&
              make_blocks(&index, &(header){sdx_ebwt_measure(cycles), builder.tree, builder.marks}, cycles->count,
                          blocks, error) &&
              sdx_marks_write(&index.marks, &builder, error);
    if (ok)
        sdx_tree_write(&index.tree, &builder);
    sdx_dictionary_builder_free(&builder);
    return ok && sdx_ebwt_write(&index.ebwt, cycles, rotations, error);
}

/* A scan needs the samples, so they are kept whatever the options say. */
static bool build(const sdx_pieces *pieces, const sdx_index_options *options, sdx_span blocks[SDX_INDEX_BLOCKS],
                  sdx_error *error) {
    (void)options;
    blocks[SDX_BLOCK_INDEX] = blocks[SDX_BLOCK_POSITIONS] = (sdx_span){0};
    sdx_cycles cycles;
    sdx_rotations rotations = {0};
    const bool ok = sdx_cycles_init(&cycles, pieces, SDX_EBWT_STEP, error) &&
                    sdx_rotations_sort(&rotations, &cycles, error) && write_blocks(&cycles, &rotations, blocks, error);
    sdx_rotations_free(&rotations);
    sdx_cycles_free(&cycles);
    if (!ok)
        sdx_blocks_discard(blocks);
    return ok;
}

static bool view_blocks(sdx_dictionary_index *index, const sdx_span blocks[SDX_INDEX_BLOCKS],
                        const sdx_pieces *pieces) {
    header sizes;
    if (blocks[SDX_BLOCK_INDEX].size < sizeof sizes)
        return false;
    memcpy(&sizes, blocks[SDX_BLOCK_INDEX].data, sizeof sizes);
    if (!sdx_ebwt_header_valid(&sizes.ebwt, pieces) || !sdx_marks_header_valid(&sizes.marks, sizes.ebwt.rows))
        return false;
    sdx_span views[SDX_INDEX_BLOCKS] = {0};
    lay_out(index, &sizes, pieces->count, views);
    for (size_t block = 0; block < SDX_INDEX_BLOCKS; block++) {
        if (views[block].size != blocks[block].size)
            return false;
        views[block].data = blocks[block].data;
    }
    lay_out(index, &sizes, pieces->count, views);
    return true;
}

static void close_index(sdx_index *opened) {
    sdx_dictionary_index *index = opened;
    if (!index)
        return;
    sdx_marks_close(&index->marks);
    sdx_tree_close(&index->tree);
    sdx_ebwt_close(&index->ebwt);
    free(index);
}

static sdx_index *open_index(const sdx_span blocks[SDX_INDEX_BLOCKS], const sdx_pieces *pieces, sdx_error *error) {
    sdx_dictionary_index *index = sdx_allocate_zeroed(1, sizeof *index, error);
    if (index && (view_blocks(index, blocks, pieces) || sdx_index_damaged(error, "sizes")) &&
        sdx_ebwt_open(&index->ebwt, pieces, error) && sdx_tree_open(&index->tree, &index->ebwt, error) &&
        sdx_marks_open(&index->marks, &index->ebwt, error))
        return index;
    close_index(index);
    return NULL;
}

static size_t report(const sdx_index *opened, const sdx_locus *locus, size_t skipped, size_t count, sdx_place *places) {
    return sdx_marks_report(&((const sdx_dictionary_index *)opened)->marks, locus, skipped, count, places);
}

const sdx_index_kind sdx_dictionary = {
    .name = "dictionary",
    .build_memory = build_memory,
    .build = build,
    .open = open_index,
    .close = close_index,
    .plan_size = sdx_exact_plan_size,
    .plan = sdx_exact_plan,
    .find = sdx_dictionary_find,
    .count_suffixes = sdx_dictionary_count_suffixes,
    .find_longest_suffix = sdx_dictionary_find_longest_suffix,
    .scan = sdx_dictionary_scan,
    .report = report,
    .step_back = sdx_dictionary_step_back,
    .locate = sdx_dictionary_locate,
};
