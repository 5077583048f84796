/* Turns the parts into blocks. */
#include "core/base/memory.h"
#include "core/index/common/block_layout.h"
#include "core/index/rindex/rindex.h"
#include "core/sort/radix.h"

/* Reading pays for the way from a sample once for a whole stretch, so it needs fewer than locating. */
enum { MIN_READING_STEP = 2 * SDX_MIN_STEP };

typedef struct {
    const sdx_rindex_parts *parts;
    size_t piece_count;
    sdx_rindex_layout layout;
    sdx_span *blocks;
    uint32_t *line_starts;
    uint32_t *orders[2]; /* the runs as the odd and the even levels have them; level 0 has them as the parts do */
} encoder;

/* The block has room for as many lines as each level can have. A level of runs counts one until it is written. */
static bool allocate_index(encoder *work, sdx_error *error) {
    sdx_rindex_layout roomy = work->layout;
    size_t runs = work->parts->run_count;
    size_t max_lines = sdx_runs_are_short(work->parts) ? 0 : sdx_runs_max_lines(runs, roomy.header.rows);
    for (size_t level = 0; level < SDX_MAX_LEVELS; level++)
        roomy.header.run_lines[level] = (uint32_t)max_lines;
    work->blocks[SDX_BLOCK_INDEX].size = sdx_rindex_lay_out_index(&roomy, work->piece_count, NULL);
    if (!sdx_block_allocate(&work->blocks[SDX_BLOCK_INDEX], error) ||
        !(work->line_starts = sdx_allocate(max_lines, sizeof *work->line_starts, error)))
        return false;
    for (size_t level = 0; level < roomy.level_count; level++)
        work->layout.header.run_lines[level] = max_lines > 0;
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

/* Here and below, `unit` is the value of the level's digit. */
static void write_plain_level(encoder *work, size_t level, uint32_t unit) {
    const sdx_rindex_parts *parts = work->parts;
    sdx_digits *digits = &work->layout.levels[level].digits;
    for (uint32_t place = 0, row = 0; place < parts->run_count; place++) {
        uint32_t run = run_at(work, level, place), length = parts->run_starts[run + 1] - parts->run_starts[run];
        sdx_digits_fill(digits, row, length, parts->run_letters[run] / unit % SDX_DIGITS);
        row += length;
    }
    sdx_digits_seal(digits);
}

static void write_run_level(encoder *work, size_t level, uint32_t unit) {
    const sdx_rindex_parts *parts = work->parts;
    sdx_runs_writer writer = {.lines = work->layout.levels[level].runs.lines, .starts = work->line_starts};
    for (uint32_t place = 0; place < parts->run_count; place++) {
        uint32_t run = run_at(work, level, place);
        sdx_runs_append(&writer, parts->run_letters[run] / unit % SDX_DIGITS,
                        parts->run_starts[run + 1] - parts->run_starts[run]);
    }
    work->layout.header.run_lines[level] = writer.line_count;
    lay_out_index(work);
    sdx_runs_seal(&work->layout.levels[level].runs, &writer);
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

static void write_reading_rows(const encoder *work) {
    const sdx_rindex_parts *parts = work->parts;
    const uint32_t *sampled = parts->sample_rows;
    uint32_t *out = work->layout.reading_rows, stride = work->layout.header.reading.step / parts->step;
    for (size_t piece = 0; piece < work->piece_count; piece++) {
        uint32_t count = sdx_cycle_samples(parts->periods[piece], parts->step);
        for (uint32_t i = 0; i < count; i += stride)
            *out++ = sampled[i];
        sampled += count;
    }
}

static void write_index(encoder *work) {
    const sdx_rindex_parts *parts = work->parts;
    const sdx_rindex_layout *layout = &work->layout;
    lay_out_index(work);
    copy(layout->symbols, parts->symbols, parts->symbol_count, sizeof *parts->symbols);
    copy(layout->periods, parts->periods, work->piece_count, sizeof *parts->periods);
    write_reading_rows(work);
    for (uint32_t level = 0, unit = 1; level < layout->level_count; level++, unit *= SDX_DIGITS) {
        (sdx_runs_are_short(parts) ? write_plain_level : write_run_level)(work, level, unit);
        if (level + 1 < layout->level_count)
            order_next_level(work, level, unit);
    }
    sdx_rindex_fill_lookup_table(layout);

    char *block = memcpy((char *)work->blocks[SDX_BLOCK_INDEX].data, &layout->header, sizeof layout->header);
    size_t size = lay_out_index(work);
    sdx_pages_release(block + size, work->blocks[SDX_BLOCK_INDEX].size - size);
    work->blocks[SDX_BLOCK_INDEX].size = size;
}

static bool write_samples(const sdx_rindex_layout *layout, const uint32_t *rows, sdx_error *error) {
    size_t count = layout->locating.count;
    uint64_t *keys = sdx_allocate(count + SDX_MIN(count, SDX_RADIX_SCRATCH), sizeof *keys, error);
    if (!keys)
        return false;
    for (size_t number = 0; number < count; number++)
        keys[number] = (uint64_t)rows[number] << 32 | number;
    sdx_radix_sort(keys, count, 32, keys + count);
    for (size_t rank = 0; rank < count; rank++) {
        sdx_buckets_set(&layout->sampled_rows, rank, (uint32_t)(keys[rank] >> 32));
        sdx_packed_set(layout->sample_numbers, rank, (uint32_t)keys[rank]);
    }
    sdx_buckets_seal(&layout->sampled_rows);
    free(keys);
    return true;
}

bool sdx_rindex_start_positions(sdx_rindex_layout *layout, const uint32_t *sample_rows, sdx_span *block,
                                sdx_error *error) {
    block->size = sdx_rindex_lay_out_positions(layout, NULL);
    if (!sdx_block_allocate(block, error))
        return false;
    sdx_rindex_lay_out_positions(layout, memcpy((char *)block->data, &layout->locating, sizeof layout->locating));
    return write_samples(layout, sample_rows, error);
}

static bool write_positions(encoder *work, sdx_error *error) {
    sdx_rindex_layout *layout = &work->layout;
    if (!sdx_rindex_start_positions(layout, work->parts->sample_rows, &work->blocks[SDX_BLOCK_POSITIONS], error))
        return false;
    for (size_t i = 0; i < work->parts->shift_count; i++) {
        sdx_shift shift = work->parts->shifts[i];
        layout->shift_starts.values[i] = shift.start;
        layout->shifts[i] = (sdx_shift_rest){shift.length, shift.target};
    }
    sdx_sorted_seal(&layout->shift_starts);
    return true;
}

bool sdx_rindex_encode(const sdx_rindex_parts *parts, const sdx_pieces *pieces, sdx_span blocks[SDX_INDEX_BLOCKS],
                       sdx_error *error) {
    encoder work = {.parts = parts, .piece_count = pieces->count, .blocks = blocks};
    blocks[SDX_BLOCK_INDEX] = blocks[SDX_BLOCK_POSITIONS] = (sdx_span){0};
    work.layout.header = (sdx_rindex_header){
        .rows = parts->run_starts[parts->run_count],
        .symbols = (uint32_t)parts->symbol_count,
        .runs = (uint32_t)parts->run_count,
        .reading = sdx_sampling_of(parts->periods, pieces->count, SDX_MAX(parts->step, MIN_READING_STEP)),
        .shifts = (uint32_t)parts->shift_count,
    };
    work.layout.locating = (sdx_sampling){parts->step, (uint32_t)parts->sample_count};
    bool ok = write_positions(&work, error) && allocate_index(&work, error);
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
