/* From sorted rows to blocks. A column is written stage by stage from a list of items, one for each code that gets so
 * far:
 *
 *     | what the code holds at 16 levels, in 2 bits each (32) | its position (32) |
 *
 * So only every 16th level reads at random.
 */
#include <inttypes.h>

#include "core/base/parallel.h"
#include "core/index/common/block_layout.h"
#include "core/index/order/coding.h"
#include "core/index/order/order.h"
#include "core/index/order/sort.h"

enum {
    ITEM_LEVELS = 16,
    AHEAD = 32, /* items between a prefetch and its use */
};

typedef struct {
    sdx_order_coding coding;
    sdx_order_layout layout;
    unsigned threads;
    uint32_t *positions;     /* of the rows */
    uint64_t *items, *spare; /* each has room for one more than the rows */
    unsigned level;          /* that the items are at */
} writer;

/* Puts a zero above each of 16 bits. */
static uint64_t spread(uint64_t bits) {
    bits = (bits | bits << 8) & 0x00ff00ff;
    bits = (bits | bits << 4) & 0x0f0f0f0f;
    bits = (bits | bits << 2) & 0x33333333;
    return (bits | bits << 1) & 0x55555555;
}

static void load_items(void *context, size_t begin, size_t end) {
    const writer *out = context;
    const sdx_order_code *codes = out->coding.codes;
    const unsigned level = out->level;
    uint64_t *items = out->items;
    for (size_t i = begin; i < end; i++) {
        __builtin_prefetch(&codes[(uint32_t)items[SDX_MIN(i + AHEAD, end - 1)]]);
        uint32_t position = (uint32_t)items[i];
        sdx_order_code code = codes[position];
        unsigned turns = SDX_MIN(code.length - level, ITEM_LEVELS);
        uint64_t last = sdx_order_code_at(code, code.length);
        items[i] = (spread(sdx_word_below(code.turns >> level % 64, turns)) | last << 2 * turns) << 32 | position;
    }
}

/* Writes a stage's bits, unless `bits` has no lines. The items of its ones go to `ones`, and the others close up. */
static void write_stage(const sdx_order_stage *stage, const sdx_bits *bits, uint64_t *items, uint64_t *ones) {
    const unsigned shift = 32 + 2U * (stage->level % ITEM_LEVELS), tested = stage->tested;
    uint64_t *zeros = items;
    for (size_t start = 0, length = stage->last.length; start < length; start += 64) {
        uint64_t word = 0;
        for (size_t i = 0, count = SDX_MIN(64, length - start); i < count; i++) {
            uint64_t item = items[start + i], value = (item >> shift & 3) == tested;
            word |= value << i;
            *ones = *zeros = item;
            ones += value;
            zeros += 1 - value;
        }
        if (bits->lines)
            *sdx_bits_word(bits, start / 64) = word;
    }
    if (bits->lines)
        sdx_bits_seal(bits);
}

/* The items hold the positions of the column's codes. */
static void write_column(writer *out, bool last) {
    const sdx_order_stage *stage = out->layout.stages;
    for (out->level = 0; out->level < out->layout.header.levels; out->level++) {
        uint64_t *items = out->items, *ones = out->spare;
        if (out->level % ITEM_LEVELS == 0)
            sdx_parallel_ranges(out->threads, stage->last.length, load_items, out);
        for (size_t tested = 0; tested < SDX_LEVEL_STAGES; tested++, ones += stage++->ones)
            write_stage(stage, last ? &stage->last : &stage->first, items, ones);
        out->items = out->spare;
        out->spare = items;
    }
}

/* Also leaves the position before each row's in its item, since only a sampled one can start a piece. */
static void write_samples(const writer *out) {
    const sdx_order_coding *coding = &out->coding;
    for (size_t row = 0, samples = 0; row < coding->header.rows; row++) {
        uint32_t position = out->positions[row], after = position;
        if (sdx_words_get(coding->sampled, position)) {
            sdx_bits_set(&out->layout.marks, row);
            sdx_packed_set(out->layout.samples, samples++, position);
            const uint32_t *start = &coding->starts[sdx_sparse_range(&coding->by_position, position)];
            after = position == start[0] ? start[1] : position;
        }
        out->items[row] = after - 1;
    }
    sdx_bits_seal(&out->layout.marks);
}

static bool make_blocks(writer *out, bool positions, sdx_span blocks[SDX_INDEX_BLOCKS], sdx_error *error) {
    sdx_order_layout *layout = &out->layout;
    layout->header = out->coding.header;
    sdx_order_link_stages(layout, out->coding.ones);
    sdx_order_lay_out(layout, positions, blocks);
    for (size_t block = 0; block < (positions ? SDX_INDEX_BLOCKS : 1); block++)
        if (!sdx_block_allocate(&blocks[block], error))
            return false;
    sdx_order_lay_out(layout, positions, blocks);
    char *index = (char *)blocks[SDX_BLOCK_INDEX].data;
    memcpy(index, &layout->header, sizeof layout->header);
    memcpy(index + sizeof layout->header, out->coding.ones,
           sizeof(uint32_t) * SDX_LEVEL_STAGES * layout->header.levels);
    return true;
}

static bool write_parts(writer *out, sdx_error *error) {
    size_t rows = out->layout.header.rows;
    out->items = sdx_allocate_aligned(rows + 1, sizeof *out->items, error);
    out->spare = sdx_allocate_aligned(rows + 1, sizeof *out->spare, error);
    if (!out->items || !out->spare)
        return false;
    write_samples(out);
    write_column(out, true);
    for (size_t row = 0; row < rows; row++)
        out->items[row] = out->positions[row];
    write_column(out, false);
    return true;
}

static bool sort_rows(writer *out, const sdx_pieces *pieces, unsigned window, sdx_error *error) {
    uint64_t rows = sdx_pieces_rows(pieces);
    if (rows > SDX_INDEX_MAX_SIZE)
        return sdx_fail(error, SDX_TOO_LARGE, "an index takes at most %" PRIu64 " symbols and pieces: import fewer",
                        SDX_INDEX_MAX_SIZE);
    if (rows)
        out->positions = sdx_order_sort(pieces, window, out->threads, error);
    return !rows || out->positions;
}

bool sdx_order_build(const sdx_pieces *pieces, const sdx_index_options *options, sdx_span blocks[SDX_INDEX_BLOCKS],
                     sdx_error *error) {
    sdx_order_stage stages[SDX_MAX_STAGES];
    writer out = {.layout.stages = stages, .threads = options->threads};
    blocks[SDX_BLOCK_INDEX] = blocks[SDX_BLOCK_POSITIONS] = (sdx_span){0};
    bool ok = sort_rows(&out, pieces, options->parameter, error) &&
              sdx_order_coding_init(&out.coding, pieces, options, error) &&
              make_blocks(&out, options->positions, blocks, error) && write_parts(&out, error);
    if (!ok)
        sdx_blocks_discard(blocks);
    sdx_order_coding_free(&out.coding);
    free(out.positions);
    free(out.items);
    free(out.spare);
    return ok;
}

/* After the sort, a row has its position, its code and two items. The blocks take about 2.5 bytes a row, and get
 * enough for the longest codes: 5.5 bits for each turn, and for the end. */
uint64_t sdx_order_build_memory(uint64_t symbols, uint64_t pieces, uint64_t distinct, uint32_t parameter) {
    uint64_t rows = symbols + pieces, turns = SDX_MIN(parameter, distinct);
    uint64_t writing =
        29 * rows + 11 * rows * (turns + 1) / 16 + 8 * pieces + SDX_MIN(16 * rows, 16 << 20) + (32 << 10);
    return SDX_MAX(sdx_order_sort_memory(rows, pieces), writing);
}
