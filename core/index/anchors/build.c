/* Packs the pieces, finds their anchors, and sorts those on each side straight into the block. */
#include <inttypes.h>

#include "core/index/anchors/anchors.h"
#include "core/index/anchors/sort.h"

typedef struct {
    sdx_anchoring anchoring;
    sdx_letters letters;
    sdx_anchor_list anchors;
    sdx_anchors_layout layout;
} builder;

static bool check_size(const sdx_pieces *pieces, sdx_error *error) {
    return sdx_pieces_symbols(pieces) + pieces->count <= SDX_INDEX_MAX_SIZE ||
           sdx_fail(error, SDX_TOO_LARGE, "an index takes at most %" PRIu64 " symbols and pieces: import fewer",
                    SDX_INDEX_MAX_SIZE);
}

/* Makes the block, with the header and the letters in it. */
static bool start_block(builder *self, sdx_span *block, sdx_error *error) {
    const sdx_letters *letters = &self->letters;
    sdx_anchors_layout *layout = &self->layout;
    layout->header = (sdx_anchors_header){.positions = letters->starts[letters->piece_count],
                                          .anchors = (uint32_t)self->anchors.count,
                                          .symbols = (uint32_t)letters->symbol_count,
                                          .width = letters->width};
    block->size = sdx_anchors_lay_out(layout, NULL);
    if (!sdx_block_allocate(block, error))
        return false;
    char *data = (char *)block->data;
    sdx_anchors_lay_out(layout, data);
    memcpy(data, &layout->header, sizeof layout->header);
    if (letters->symbol_count)
        memcpy(layout->symbols, letters->symbols, letters->symbol_count * sizeof *layout->symbols);
    memcpy(layout->words, letters->words, layout->word_count * sizeof *layout->words);
    return true;
}

/* Leaves the anchors' numbers in the rows. */
static bool sort_sides(const builder *self, sdx_error *error) {
    bool ok = true;
    for (sdx_side side = 0; ok && side < SDX_SIDES; side++)
        ok = sdx_anchors_sort(&self->letters, self->anchoring, &self->anchors, side, self->layout.rows[side], error);
    return ok;
}

static bool write_matrix(sdx_anchors_layout *layout, sdx_error *error) {
    const uint32_t count = layout->header.anchors;
    uint32_t *ys = sdx_allocate(2 * (size_t)count, sizeof *ys, error);
    if (!ys)
        return false;
    uint32_t *left_rows = ys + count;
    for (uint32_t row = 0; row < count; row++)
        left_rows[layout->rows[SDX_LEFT][row]] = row;
    for (uint32_t row = 0; row < count; row++)
        ys[row] = left_rows[layout->rows[SDX_RIGHT][row]];
    sdx_wavelet_matrix_write(&layout->matrix, ys, left_rows);
    free(ys);
    return true;
}

static void turn_numbers_into_positions(const builder *self) {
    for (size_t side = 0; side < SDX_SIDES; side++) {
        uint32_t *rows = self->layout.rows[side];
        for (size_t row = 0; row < self->anchors.count; row++) {
            const sdx_place place = self->anchors.places[rows[row]];
            rows[row] = self->letters.starts[place.piece] + place.offset;
        }
    }
}

bool sdx_anchors_build(const sdx_pieces *pieces, const sdx_index_options *options, sdx_span blocks[SDX_INDEX_BLOCKS],
                       sdx_error *error) {
    builder self = {.anchoring = sdx_anchoring_for(options->parameter)};
    blocks[SDX_BLOCK_INDEX] = blocks[SDX_BLOCK_POSITIONS] = (sdx_span){0};
    const bool ok = check_size(pieces, error) && sdx_letters_pack(pieces, &self.letters, error) &&
                    sdx_anchors_find(&self.letters, self.anchoring, options->threads, &self.anchors, error) &&
                    start_block(&self, &blocks[SDX_BLOCK_INDEX], error) && sort_sides(&self, error) &&
                    write_matrix(&self.layout, error);
    if (ok)
        turn_numbers_into_positions(&self);
    else
        sdx_blocks_discard(blocks);
    free(self.anchors.places);
    sdx_letters_free(&self.letters);
    return ok;
}

/* Every position may be an anchor, whatever the window. The peak comes in a sort or in writing the wavelet matrix:
 * listing the symbols and finding the anchors take less than the block and that scratch, which do not exist yet. */
uint64_t sdx_anchors_build_memory(uint64_t symbols, uint64_t pieces, uint64_t distinct, uint32_t window) {
    (void)window;
    const uint32_t positions = (uint32_t)SDX_MIN(symbols, SDX_INDEX_MAX_SIZE);
    const uint32_t letters = (uint32_t)SDX_MIN(distinct, positions);
    sdx_anchors_layout layout = {.header = {positions, positions, letters, sdx_letters_width(letters)}};
    const uint64_t block = sdx_anchors_lay_out(&layout, NULL);
    const uint64_t packed = 8 * (layout.word_count + letters) + 4 * pieces, list = sizeof(sdx_place) * symbols;
    return packed + list + block + SDX_MAX(sdx_anchors_sort_memory(symbols, pieces), 8 * symbols) + (1 << 20);
}
