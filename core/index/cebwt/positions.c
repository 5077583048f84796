#include "core/index/cebwt/positions.h"

enum { PAIR_WORDS = 2 * SDX_SHAPE_LINE_WORDS, SHORTEST_STRIDE = 16 };

static unsigned sample_width(uint32_t rows, uint32_t stride) {
    return sdx_packed_width(2 * (uint64_t)rows / stride + 1);
}

/* Of 4.4 bits a row, the shape and the counts leave 2.2 for the marks' bytes and the samples. A row has two bits of
 * the shape, so a stride has 1.1 for each of its own.
 */
uint32_t sdx_positions_stride(uint32_t rows) {
    uint32_t stride = SHORTEST_STRIDE;
    while (10 * (8 + sample_width(rows, stride)) >= 11 * stride)
        stride++;
    return stride;
}

static size_t pairs_of_lines(uint32_t rows) {
    return ((size_t)rows / 32 + 1) / PAIR_WORDS + 1;
}

/* Points the parts into a block, and returns its size. A NULL block only measures. */
static size_t lay_out(sdx_positions *positions, uint32_t rows, char *block) {
    sdx_block_layout from = {.size = SDX_CACHE_LINE};
    from.data = block;
    uint32_t samples = positions->header.samples;
    positions->shape = sdx_block_part(&from, pairs_of_lines(rows), PAIR_WORDS * sizeof(uint64_t));
    positions->counts = sdx_block_part(&from, pairs_of_lines(rows), sizeof(uint32_t));
    positions->marks = (sdx_sparse_bits){.length = rows, .ones = samples};
    positions->marks.before = sdx_block_part(&from, sdx_sparse_bits_counts(rows), sizeof(uint32_t));
    positions->marks.lows = sdx_block_part(&from, sdx_sparse_bits_lows(samples), 1);
    positions->samples.width = sample_width(rows, positions->header.stride);
    positions->samples.bytes = sdx_block_part(&from, sdx_packed_bytes(samples, positions->samples.width), 1);
    return from.size;
}

bool sdx_positions_allocate(sdx_positions *positions, sdx_positions_header header, uint32_t rows, sdx_span *block,
                            sdx_error *error) {
    positions->header = header;
    block->size = lay_out(positions, rows, NULL);
    if (!sdx_block_allocate(block, error))
        return false;
    lay_out(positions, rows, memcpy((char *)block->data, &header, sizeof header));
    return true;
}

/* Either stores the shape's counts, or says whether they and the number of its ones are right. */
SDX_INLINE bool visit_counts(const sdx_positions *positions, bool store) {
    uint64_t ones = 0;
    bool right = true;
    for (size_t line = 0; line < 2 * pairs_of_lines(positions->marks.length); line++) {
        if (line % 2 && store)
            positions->counts[line / 2] = (uint32_t)ones;
        right &= line % 2 == 0 || positions->counts[line / 2] == ones;
#pragma GCC unroll 8
        for (size_t i = 0; i < SDX_SHAPE_LINE_WORDS; i++)
            ones += sdx_word_ones(positions->shape[line * SDX_SHAPE_LINE_WORDS + i]);
    }
    return right && ones == positions->marks.length;
}

SDX_TARGET_BMI2 static bool visit_counts_bmi2(const sdx_positions *positions, bool store) {
    return visit_counts(positions, store);
}

static bool visit_shape(const sdx_positions *positions, bool store) {
    return sdx_cpu_best() == SDX_CPU_BMI2 ? visit_counts_bmi2(positions, store) : visit_counts(positions, store);
}

void sdx_positions_seal(const sdx_positions *positions) {
    sdx_sparse_bits_seal(&positions->marks);
    visit_shape(positions, true);
}

bool sdx_positions_view(sdx_positions *positions, uint32_t rows, sdx_span block, sdx_error *error) {
    if (!block.size)
        return true;
    sdx_positions_header *header = &positions->header;
    if (block.size < sizeof *header || (uintptr_t)block.data % _Alignof(uint64_t))
        return sdx_index_damaged(error, "positions");
    memcpy(header, block.data, sizeof *header);
    if (!header->stride || header->stride > SDX_MAX_STRIDE || lay_out(positions, rows, NULL) != block.size)
        return sdx_index_damaged(error, "positions");
    lay_out(positions, rows, (char *)block.data);
    return (sdx_sparse_bits_valid(&positions->marks) && visit_shape(positions, false)) ||
           sdx_index_damaged(error, "positions");
}

/* In format 1, the marks and the shape are an sdx_bits each, and 32 bits follow for each marked row: its one in the
 * shape. Its samples lie up to 12 positions apart. They are kept, as those of strides of one bit, since choosing others
 * would take a walk over all rows.
 */
bool sdx_positions_upgrade(sdx_span old, uint32_t rows, sdx_span *block, sdx_error *error) {
    size_t fixed = (sdx_bits_lines(rows) + sdx_bits_lines(2 * (uint64_t)rows)) * sizeof(sdx_bits_line);
    if (old.size < fixed || (old.size - fixed) % sizeof(uint32_t) || (uintptr_t)old.data % _Alignof(sdx_bits_line))
        return sdx_index_damaged(error, "positions");
    sdx_block_layout from = {(char *)old.data, 0};
    sdx_bits marks = sdx_block_bits(&from, rows), shape = sdx_block_bits(&from, 2 * (uint64_t)rows);
    size_t count = (old.size - fixed) / sizeof(uint32_t), rank = 0;
    const uint32_t *bits = sdx_block_part(&from, count, sizeof *bits);
    if (!sdx_bits_valid(&marks, count))
        return sdx_index_damaged(error, "positions");

    sdx_positions positions;
    if (!sdx_positions_allocate(&positions, (sdx_positions_header){(uint32_t)count, 1}, rows, block, error))
        return false;
    for (uint32_t word = 0; word <= rows / 64; word++)
        for (uint64_t ones = *sdx_bits_word(&marks, word); ones; ones &= ones - 1, rank++) {
            if (bits[rank] >= shape.length)
                return sdx_index_damaged(error, "positions");
            sdx_positions_add_sample(&positions, rank, 64 * word + sdx_word_lowest(ones), bits[rank] + 1);
        }
    for (uint32_t word = 0; word <= rows / 32; word++)
        positions.shape[word] = *sdx_bits_word(&shape, word);
    sdx_positions_seal(&positions);
    return true;
}
