/* Turns the parts into blocks. */
#include "core/base/memory.h"
#include "core/index/common/block_layout.h"
#include "core/index/rindex/rindex.h"
#include "core/sort/radix.h"

typedef struct {
    const sdx_rindex_parts *parts;
    size_t piece_count;
    sdx_rindex_layout layout;
    sdx_span *blocks;
    uint32_t *line_starts;
    uint32_t *orders[2]; /* the runs as the odd and the even levels have them; level 0 has them as the parts do */
} encoder;

static bool allocate_block(encoder *work, size_t block, size_t size, sdx_error *error) {
    work->blocks[block].size = size;
    return sdx_block_allocate(&work->blocks[block], error);
}

/* The block has room for as many lines as each level can have. */
static bool allocate_index(encoder *work, sdx_error *error) {
    sdx_rindex_layout roomy = work->layout;
    size_t runs = work->parts->run_count, max_lines = sdx_runs_max_lines(runs, roomy.header.rows);
    for (size_t level = 0; level < SDX_MAX_LEVELS; level++)
        roomy.header.lines[level] = (uint32_t)max_lines;
    if (!allocate_block(work, SDX_BLOCK_INDEX, sdx_rindex_lay_out_index(&roomy, work->piece_count, NULL), error) ||
        !(work->line_starts = sdx_allocate(max_lines, sizeof *work->line_starts, error)))
        return false;
    for (size_t i = 0; i < SDX_COUNT(work->orders) && i + 1 < roomy.level_count; i++)
        if (!(work->orders[i] = sdx_allocate(runs, sizeof(uint32_t), error)))
            return false;
    return true;
}

static size_t lay_out_index(encoder *work) {
    return sdx_rindex_lay_out_index(&work->layout, work->piece_count, (char *)work->blocks[SDX_BLOCK_INDEX].data);
}

static uint32_t run_at(const encoder *work, size_t level, uint32_t place) {
    return level ? work->orders[(level - 1) % 2][place] : place;
}

/* `unit` is the value of the level's digit. */
static void write_level(encoder *work, size_t level, uint32_t unit) {
    const sdx_rindex_parts *parts = work->parts;
    sdx_runs_writer writer = {.lines = work->layout.levels[level].lines, .starts = work->line_starts};
    for (uint32_t place = 0; place < parts->run_count; place++) {
        uint32_t run = run_at(work, level, place);
        sdx_runs_append(&writer, parts->run_letters[run] / unit % SDX_DIGITS,
                        parts->run_starts[run + 1] - parts->run_starts[run]);
    }
    work->layout.header.lines[level] = writer.line_count;
    lay_out_index(work);
    sdx_runs_seal(&work->layout.levels[level], &writer);
}

static void order_next_level(const encoder *work, size_t level, uint32_t unit) {
    const sdx_rindex_parts *parts = work->parts;
    uint32_t next[SDX_DIGITS + 1] = {0};
    for (size_t run = 0; run < parts->run_count; run++)
        next[parts->run_letters[run] / unit % SDX_DIGITS + 1]++;
    for (size_t digit = 1; digit < SDX_DIGITS; digit++)
        next[digit] += next[digit - 1];
    for (uint32_t place = 0; place < parts->run_count; place++) {
        uint32_t run = run_at(work, level, place);
        work->orders[level % 2][next[parts->run_letters[run] / unit % SDX_DIGITS]++] = run;
    }
}

/* The parts have NULL for what is empty, which memcpy does not take. */
static void copy(void *to, const void *from, size_t count, size_t size) {
    if (count)
        memcpy(to, from, count * size);
}

static void write_index(encoder *work) {
    const sdx_rindex_parts *parts = work->parts;
    const sdx_rindex_layout *layout = &work->layout;
    lay_out_index(work);
    copy(layout->symbols, parts->symbols, parts->symbol_count, sizeof *parts->symbols);
    copy(layout->periods, parts->periods, work->piece_count, sizeof *parts->periods);
    copy(layout->sample_rows, parts->sample_rows, parts->sample_count, sizeof *parts->sample_rows);
    for (uint32_t level = 0, unit = 1; level < layout->level_count; level++, unit *= SDX_DIGITS) {
        write_level(work, level, unit);
        if (level + 1 < layout->level_count)
            order_next_level(work, level, unit);
    }
    sdx_rindex_fill_lookup_table(layout);

    char *block = memcpy((char *)work->blocks[SDX_BLOCK_INDEX].data, &layout->header, sizeof layout->header);
    size_t size = lay_out_index(work);
    sdx_pages_release(block + size, work->blocks[SDX_BLOCK_INDEX].size - size);
    work->blocks[SDX_BLOCK_INDEX].size = size;
}

static bool write_samples(const encoder *work, const sdx_pieces *pieces, sdx_error *error) {
    const sdx_rindex_parts *parts = work->parts;
    size_t count = 0;
    uint64_t *keys =
        sdx_allocate(parts->sample_count + SDX_MIN(parts->sample_count, SDX_RADIX_SCRATCH), sizeof *keys, error);
    if (!keys)
        return false;
    for (uint32_t piece = 0, first = 0; piece < pieces->count; first += sdx_piece_rows(pieces->pieces[piece++]))
        for (uint32_t offset = 0; offset < parts->periods[piece]; offset += parts->step, count++)
            keys[count] = (uint64_t)parts->sample_rows[count] << 32 | (first + offset);
    sdx_radix_sort(keys, count, 32, keys + count);
    for (size_t i = 0; i < count; i++) {
        work->layout.sampled_rows.values[i] = (uint32_t)(keys[i] >> 32);
        work->layout.sampled_positions[i] = (uint32_t)keys[i];
    }
    sdx_sorted_seal(&work->layout.sampled_rows);
    free(keys);
    return true;
}

static bool write_positions(encoder *work, const sdx_pieces *pieces, sdx_error *error) {
    sdx_rindex_layout *layout = &work->layout;
    if (!allocate_block(work, SDX_BLOCK_POSITIONS, sdx_rindex_lay_out_positions(layout, NULL), error))
        return false;
    sdx_rindex_lay_out_positions(layout, (char *)work->blocks[SDX_BLOCK_POSITIONS].data);
    for (size_t i = 0; i < work->parts->shift_count; i++) {
        sdx_shift shift = work->parts->shifts[i];
        layout->shift_starts.values[i] = shift.start;
        layout->shifts[i] = (sdx_shift_rest){shift.length, shift.target};
    }
    sdx_sorted_seal(&layout->shift_starts);
    return write_samples(work, pieces, error);
}

bool sdx_rindex_encode(const sdx_rindex_parts *parts, const sdx_pieces *pieces, sdx_span blocks[SDX_INDEX_BLOCKS],
                       sdx_error *error) {
    encoder work = {.parts = parts, .piece_count = pieces->count, .blocks = blocks};
    blocks[SDX_BLOCK_INDEX] = blocks[SDX_BLOCK_POSITIONS] = (sdx_span){0};
    work.layout.header = (sdx_rindex_header){
        .rows = parts->run_starts[parts->run_count],
        .symbols = (uint32_t)parts->symbol_count,
        .runs = (uint32_t)parts->run_count,
        .step = parts->step,
        .samples = (uint32_t)parts->sample_count,
        .shifts = (uint32_t)parts->shift_count,
    };
    bool ok = write_positions(&work, pieces, error) && allocate_index(&work, error);
    if (ok)
        write_index(&work);
    else
        sdx_blocks_discard(blocks);
    free(work.line_starts);
    free(work.orders[0]);
    free(work.orders[1]);
    return ok;
}

void sdx_rindex_parts_free(sdx_rindex_parts *parts) {
    free(parts->symbols);
    free(parts->periods);
    free(parts->run_letters);
    free(parts->run_starts);
    free(parts->sample_rows);
    free(parts->shifts);
}
