/* From sorted slots to blocks. One pass over the rows, on all threads, fetches what each holds from its position. What
 * follows only reads and writes in order.
 */
#include <stdatomic.h>

#include "core/base/memory.h"
#include "core/base/parallel.h"
#include "core/index/cebwt/cebwt.h"
#include "core/sort/radix.h"

#define FIRST 0x80000000U /* of its copy of the root */
#define HEIGHT (FIRST - 1)
#define UNSAMPLED UINT32_MAX

enum {
    AHEAD = 32,           /* rows between a prefetch and its use */
    LONG_LEVEL = 1 << 18, /* a level with more bits repays threads */
};

typedef struct {
    const sdx_forest *forest;
    sdx_span *blocks;
    sdx_cebwt_layout layout;
    uint32_t stride;
    atomic_uint_least32_t parents, samples;
    uint32_t *ones; /* of the shape, before each range of its words */
    uint64_t *kept; /* for each piece: | the row of its first position (32) | piece (32) | */

    /* The forest's three arrays. */
    uint32_t *cells;   /* each position's height and FIRST, then a FIRST: all that a row needs, in one cache miss */
    uint32_t *last;    /* L */
    uint64_t *entries; /* each row's position, and later | F (32) | sample or UNSAMPLED (32) | */
} writer;

static uint32_t period_of(const sdx_forest *forest, size_t piece) {
    return forest->starts[piece + 1] - forest->starts[piece];
}

static size_t shape_words(const sdx_forest *forest) {
    return forest->symbols / 32 + 1;
}

/* Turns each slot into its positions, one in each copy of its root. */
static void unroll(const sdx_forest *forest) {
    for (uint32_t i = forest->slots, row = forest->symbols; i--;) {
        uint32_t slot = (uint32_t)forest->entries[i];
        size_t piece = sdx_sparse_range(&forest->roots, slot);
        uint32_t first = forest->positions[piece] + slot - forest->starts[piece], period = period_of(forest, piece);
        for (uint32_t copy = forest->pieces[piece].length / period; copy--;)
            forest->entries[--row] = first + copy * period;
    }
}

static void count_ones(void *context, size_t begin, size_t end) {
    const writer *out = context;
    uint32_t ones = 0;
    for (size_t word = begin; word < end; word++)
        ones += sdx_word_ones(out->forest->shape[word]);
    out->ones[begin / SDX_RANGE + 1] = ones;
}

static void read_heights(void *context, size_t begin, size_t end) {
    const writer *out = context;
    uint32_t *last_cell = out->cells + out->forest->symbols - 1;
    uint64_t later = out->ones[begin / SDX_RANGE];
    for (size_t word = begin; word < end; word++)
        for (uint64_t ones = out->forest->shape[word]; ones; ones &= ones - 1, later++)
            *(last_cell - later) = (uint32_t)(sdx_shape_bit(later, 0) - 64 * word - sdx_word_lowest(ones));
}

static void fill_cells(writer *out) {
    const sdx_forest *forest = out->forest;
    size_t words = (2 * (size_t)forest->symbols + 63) / 64;
    sdx_parallel_ranges(forest->threads, words, count_ones, out);
    for (size_t range = 0; range * SDX_RANGE < words; range++)
        out->ones[range + 1] += out->ones[range];
    sdx_parallel_ranges(forest->threads, words, read_heights, out);

    out->cells[forest->symbols] = FIRST;
    for (size_t piece = 0; piece < forest->count; piece++) {
        const sdx_piece *whole = &forest->pieces[piece];
        uint32_t *cells = out->cells + forest->positions[piece];
        out->layout.header.children += whole->length - (whole->circular ? 0 : cells[0] + 1);
        for (uint32_t offset = 0, period = period_of(forest, piece); offset < whole->length; offset += period)
            cells[offset] |= FIRST;
    }
}

/* The children of the symbol before one that is not the first of its copy. */
SDX_INLINE uint32_t child_count_before(const uint32_t *cell) {
    return cell[0] + 1 - (cell[-1] & HEIGHT);
}

/* For a position at either end of its copy: the children of the copy's last symbol. Keeps the row if it starts a piece.
 */
static uint32_t visit_end(const writer *out, uint32_t position, uint64_t row) {
    const sdx_forest *forest = out->forest;
    size_t piece = sdx_sparse_range(&forest->by_position, position);
    if (position == forest->positions[piece])
        out->kept[piece] = row << 32 | piece;
    return forest->pieces[piece].circular ? (out->cells[forest->positions[piece]] & HEIGHT) + 1 : 0;
}

static void fetch_rows(void *context, size_t begin, size_t end) {
    writer *out = context;
    const uint32_t rows = out->forest->symbols, stride = out->stride, *cells = out->cells;
    uint64_t *entries = out->entries;
    uint32_t *lasts = out->last, parents = 0, samples = 0;
    for (size_t row = begin; row < end; row++) {
        uint32_t coming = (uint32_t)entries[SDX_MIN(row + AHEAD, end - 1)];
        __builtin_prefetch(&cells[coming - (coming > 0)]); /* its neighbours may lie in two cache lines */
        __builtin_prefetch(&cells[coming + 1]);
        uint32_t position = (uint32_t)entries[row];
        const uint32_t *cell = &cells[position];
        uint32_t round_the_end = (cell[0] | cell[1]) & FIRST ? visit_end(out, position, row) : 0;
        uint32_t last = cell[0] & FIRST ? round_the_end : child_count_before(cell);
        uint64_t first = cell[1] & FIRST ? round_the_end : child_count_before(cell + 1);
        uint32_t bit = (uint32_t)sdx_shape_bit(rows - 1 - position, cell[0] & HEIGHT), strides = bit / stride + 1;
        uint32_t sampled = (cell[0] >= FIRST) | (bit + 1 + last >= (uint64_t)strides * stride);
        uint32_t sample = strides & -(uint32_t)(cell[0] < FIRST);
        lasts[row] = last;
        entries[row] = first << 32 | sample | (UNSAMPLED + sampled);
        parents += first > 0;
        samples += sampled;
    }
    atomic_fetch_add(&out->parents, parents);
    atomic_fetch_add(&out->samples, samples);
}

/* Leaves no need for the cells, whose memory makes way for the blocks. */
static bool fetch(writer *out, sdx_error *error) {
    const sdx_forest *forest = out->forest;
    out->ones = sdx_allocate_zeroed(shape_words(forest) / SDX_RANGE + 2, sizeof *out->ones, error);
    out->kept = sdx_allocate(2 * forest->count, sizeof *out->kept, error); /* and scratch space to sort them */
    if (!out->ones || !out->kept)
        return false;
    if (forest->slots < forest->symbols)
        unroll(forest);
    fill_cells(out);
    sdx_parallel_ranges(forest->threads, forest->symbols, fetch_rows, out);
    out->layout.header.parents = out->parents;
    sdx_pages_release(out->cells, forest->symbols * sizeof *out->cells);
    return true;
}

/* Some neighbouring values of a column, of those that reach a level. */
typedef struct {
    uint32_t *values;
    size_t count;
    uint32_t level;
    sdx_bits_writer to;
} stretch;

/* Leaves the values that reach the next level, and the last word of bits unstored. */
SDX_INLINE stretch write_level(stretch from) {
    size_t taller = 0;
    for (size_t i = 0; i < from.count; i++) {
        uint32_t value = from.values[i];
        sdx_bits_append(&from.to, value > from.level);
        from.values[taller] = value;
        taller += value > from.level;
    }
    return (stretch){from.values, taller, from.level + 1, from.to};
}

static bool write_stretch(void *context, size_t task, unsigned worker, sdx_error *error) {
    (void)worker, (void)error;
    stretch *parts = context;
    parts[task] = write_level(parts[task]);
    return true;
}

/* Writes the levels that are long enough to repay threads, and returns what is left. */
static stretch write_long_levels(stretch all, unsigned threads) {
    enum { PARTS = 64 };
    stretch parts[PARTS];
    for (size_t i = 0; i < PARTS; i++) {
        size_t begin = all.count * i / PARTS;
        parts[i] = (stretch){all.values + begin, all.count * (i + 1) / PARTS - begin, .level = all.level};
    }
    const sdx_bits *column = all.to.bits;
    for (sdx_error unused; all.count > LONG_LEVEL; all.level++) {
        for (size_t i = 0; i < PARTS; i++) {
            parts[i].to = all.to;
            all.to = (sdx_bits_writer){column, .position = all.to.position + parts[i].count};
        }
        sdx_parallel(threads, PARTS, write_stretch, parts, &unused);
        all.count = 0;
        for (size_t i = 0; i < PARTS; i++) {
            all.to.word = *sdx_bits_word(column, parts[i].to.position / 64) |= parts[i].to.word;
            all.count += parts[i].count;
        }
    }
    for (size_t i = 0, done = 0; i < PARTS; done += parts[i++].count)
        memmove(all.values + done, parts[i].values, parts[i].count * sizeof *all.values);
    return all;
}

/* Writes a column from `level` on, using up the first `count` values of `last`. */
static void write_column(const writer *out, const sdx_bits *column, uint32_t level, size_t count) {
    stretch rest = {out->last, count, level, {.bits = column}};
    if (count > LONG_LEVEL)
        rest = write_long_levels(rest, out->forest->threads);
    while (rest.count)
        rest = write_level(rest);
    sdx_bits_flush(&rest.to);
    sdx_bits_seal(column);
}

static void copy_first(void *context, size_t begin, size_t end) {
    const writer *out = context;
    for (size_t row = begin; row < end; row++)
        out->last[row] = (uint32_t)(out->entries[row] >> 32);
}

static void write_columns(writer *out) {
    const sdx_cebwt_layout *layout = &out->layout;
    write_column(out, &layout->last, 0, layout->header.rows);
    sdx_parallel_ranges(out->forest->threads, layout->header.parents, copy_first, out);
    write_column(out, &layout->first, 1, layout->header.parents);
}

static bool write_positions(const writer *out, sdx_span *block, sdx_error *error) {
    uint32_t rows = out->forest->symbols, rank = 0;
    sdx_positions positions;
    if (!sdx_positions_allocate(&positions, (sdx_positions_header){out->samples, out->stride}, rows, block, error))
        return false;
    for (uint32_t start = 0; start < rows; start += 64) {
        uint64_t marks = 0;
        for (size_t i = 0, count = SDX_MIN(64, rows - start); i < count; i++)
            marks |= (uint64_t)((uint32_t)out->entries[start + i] != UNSAMPLED) << i;
        for (; marks; marks &= marks - 1) {
            uint32_t row = start + sdx_word_lowest(marks);
            sdx_positions_add_sample(&positions, rank++, row, (uint32_t)out->entries[row]);
        }
    }
    memcpy(positions.shape, out->forest->shape, shape_words(out->forest) * sizeof *positions.shape);
    sdx_positions_seal(&positions);
    return true;
}

static void write_pieces(const writer *out) {
    const sdx_cebwt_layout *layout = &out->layout;
    size_t count = out->forest->count;
    sdx_radix_sort(out->kept, count, 32, out->kept + count);
    for (size_t i = 0; i < count; i++) {
        layout->kept_rows[i] = (uint32_t)(out->kept[i] >> 32);
        layout->kept_pieces[i] = (uint32_t)out->kept[i];
        layout->periods[i] = period_of(out->forest, i);
        layout->rotations[i] = out->forest->rotations[i];
    }
}

static bool write_index(writer *out, sdx_span *block, sdx_error *error) {
    sdx_cebwt_layout *layout = &out->layout;
    block->size = sdx_cebwt_lay_out_index(layout, NULL);
    if (!sdx_block_allocate(block, error))
        return false;
    sdx_cebwt_lay_out_index(layout, memcpy((char *)block->data, &layout->header, sizeof layout->header));
    write_columns(out);
    write_pieces(out);
    return true;
}

static bool write_block(void *context, size_t which, unsigned worker, sdx_error *error) {
    (void)worker;
    writer *out = context;
    sdx_span *block = &out->blocks[which];
    return which == SDX_BLOCK_INDEX ? write_index(out, block, error) : write_positions(out, block, error);
}

bool sdx_cebwt_write(const sdx_forest *forest, bool positions, sdx_span blocks[SDX_INDEX_BLOCKS], sdx_error *error) {
    writer out = {
        .forest = forest,
        .blocks = blocks,
        .layout.header = {.rows = forest->symbols, .pieces = (uint32_t)forest->count},
        .stride = sdx_positions_stride(forest->symbols),
        .cells = forest->spans,
        .last = forest->heights,
        .entries = forest->entries,
    };
    blocks[SDX_BLOCK_INDEX] = blocks[SDX_BLOCK_POSITIONS] = (sdx_span){0};
    unsigned threads = forest->symbols > SDX_RANGE ? forest->threads : 1;
    bool ok = fetch(&out, error) && sdx_parallel(threads, positions ? SDX_INDEX_BLOCKS : 1, write_block, &out, error);
    if (!ok)
        sdx_blocks_discard(blocks);
    free(out.ones);
    free(out.kept);
    return ok;
}
