#include "core/index/dictionary/ebwt.h"

#include "core/index/common/block_layout.h"

static uint64_t piece_samples(sdx_piece piece, uint32_t period) {
    return (uint64_t)(sdx_piece_rows(piece) / period) * sdx_cycle_samples(period, SDX_EBWT_STEP);
}

sdx_ebwt_header sdx_ebwt_measure(const sdx_cycles *cycles) {
    sdx_ebwt_header header = {.rows = cycles->rows, .symbols = (uint32_t)cycles->alphabet.count};
    for (size_t piece = 0; piece < cycles->count; piece++)
        header.samples += (uint32_t)piece_samples(cycles->pieces->pieces[piece], cycles->each[piece].period);
    return header;
}

bool sdx_ebwt_header_valid(const sdx_ebwt_header *header, const sdx_pieces *pieces) {
    uint64_t rows = sdx_pieces_rows(pieces);
    return rows <= SDX_INDEX_MAX_SIZE && header->rows == rows && header->symbols <= rows && header->samples <= rows;
}

/* Even an empty one has a level, so that a step needs no test for that. */
void sdx_ebwt_lay_out(sdx_ebwt *ebwt, size_t piece_count, sdx_block_layout from[SDX_INDEX_BLOCKS]) {
    const sdx_ebwt_header *header = &ebwt->header;
    sdx_block_layout *index = &from[SDX_BLOCK_INDEX], *positions = &from[SDX_BLOCK_POSITIONS];
    sdx_block_align(index);
    ebwt->alphabet.symbols = sdx_block_part(index, header->symbols, sizeof *ebwt->alphabet.symbols);
    sdx_block_align(index);
    ebwt->periods = sdx_block_part(index, piece_count, sizeof *ebwt->periods);
    sdx_block_align(index);
    ebwt->level_count = sdx_levels_for(SDX_MAX(header->symbols, 1));
    for (sdx_digits *level = ebwt->levels; level < ebwt->levels + ebwt->level_count; level++) {
        level->lines = sdx_block_part(index, sdx_digits_lines(header->rows), sizeof *level->lines);
        level->length = header->rows;
    }
    sdx_block_align(positions);
    ebwt->sampled = sdx_block_bits(positions, header->rows);
    ebwt->sampled_positions = sdx_block_part(positions, header->samples, sizeof *ebwt->sampled_positions);
    sdx_block_align(positions);
}

/* Fills the first level and the samples, and lists the higher digits of each row's letter if `rests` is set. */
static void write_rows(sdx_ebwt *ebwt, const sdx_cycles *cycles, const sdx_rotations *rotations, uint32_t *rests) {
    uint32_t row = 0, *sample = ebwt->sampled_positions;
    for (size_t rank = 0; rank < rotations->count; rank++) {
        const sdx_rotation rotation = sdx_rotation_at(rotations, rank);
        const sdx_cycle cycle = cycles->each[rotation.piece];
        for (uint32_t copy = 0; copy < cycle.copies; copy++, row++) {
            sdx_digits_set(ebwt->levels, row, rotation.letter % SDX_DIGITS);
            if (rests)
                rests[row] = rotation.letter / SDX_DIGITS;
            if (rotation.offset % SDX_EBWT_STEP == 0) {
                sdx_bits_set(&ebwt->sampled, row);
                *sample++ = cycle.position + copy * cycle.period + rotation.offset;
            }
        }
    }
    sdx_digits_seal(ebwt->levels);
    sdx_bits_seal(&ebwt->sampled);
}

/* `rests` is in the order of the level above, and `moved` gets this one's. */
static void write_level(sdx_digits *level, const sdx_digits *above, const uint32_t *rests, uint32_t *moved) {
    uint32_t next[SDX_DIGITS];
    memcpy(next, above->firsts, sizeof next);
    for (uint32_t row = 0; row < level->length; row++) {
        const uint32_t target = next[sdx_digits_get(above, row)]++;
        sdx_digits_set(level, target, rests[row] % SDX_DIGITS);
        moved[target] = rests[row] / SDX_DIGITS;
    }
    sdx_digits_seal(level);
}

bool sdx_ebwt_write(sdx_ebwt *ebwt, const sdx_cycles *cycles, const sdx_rotations *rotations, sdx_error *error) {
    const size_t rows = ebwt->header.rows;
    uint32_t *rests = NULL;
    if (ebwt->level_count > 1 && !(rests = sdx_allocate_aligned(2 * rows, sizeof *rests, error)))
        return false;
    memcpy(ebwt->alphabet.symbols, cycles->alphabet.symbols, ebwt->header.symbols * sizeof(sdx_symbol));
    sdx_alphabet_map_view(&ebwt->alphabet, ebwt->alphabet.symbols, ebwt->header.symbols, 1);
    for (size_t piece = 0; piece < cycles->count; piece++)
        ebwt->periods[piece] = cycles->each[piece].period;
    write_rows(ebwt, cycles, rotations, rests);
    for (size_t level = 1; rests && level < ebwt->level_count; level++)
        write_level(&ebwt->levels[level], &ebwt->levels[level - 1], rests + (level - 1) % 2 * rows,
                    rests + level % 2 * rows);
    free(rests);
    return true;
}

static bool periods_valid(const sdx_ebwt *ebwt) {
    uint64_t samples = 0;
    for (size_t piece = 0; piece < ebwt->piece_count; piece++) {
        if (!sdx_period_fits(ebwt->periods[piece], ebwt->pieces[piece]))
            return false;
        samples += piece_samples(ebwt->pieces[piece], ebwt->periods[piece]);
    }
    return samples == ebwt->header.samples;
}

static bool open_levels(sdx_ebwt *ebwt) {
    for (size_t level = 0; level < ebwt->level_count; level++)
        if (!sdx_digits_open(&ebwt->levels[level]))
            return false;
    return true;
}

static bool samples_valid(const sdx_ebwt *ebwt) {
    for (size_t sample = 0; sample < ebwt->header.samples; sample++)
        if (ebwt->sampled_positions[sample] >= ebwt->header.rows)
            return false;
    return sdx_bits_valid(&ebwt->sampled, ebwt->header.samples);
}

static bool map_pieces(sdx_ebwt *ebwt, const sdx_pieces *pieces, sdx_error *error) {
    ebwt->first_positions = sdx_pieces_starts(pieces, SDX_COUNT_ROWS, error);
    return ebwt->first_positions &&
           sdx_sparse_init(&ebwt->piece_at, ebwt->first_positions, ebwt->piece_count, ebwt->header.rows, error);
}

/* Sealed levels make LF a permutation of the rows, so no step leaves them, whatever text they encode. */
bool sdx_ebwt_open(sdx_ebwt *ebwt, const sdx_pieces *pieces, sdx_error *error) {
    ebwt->pieces = pieces->pieces;
    ebwt->piece_count = pieces->count;
    if (!sdx_alphabet_map_view(&ebwt->alphabet, ebwt->alphabet.symbols, ebwt->header.symbols, 1))
        return sdx_index_damaged(error, "symbols");
    if (!periods_valid(ebwt))
        return sdx_index_damaged(error, "periods");
    if (!open_levels(ebwt))
        return sdx_index_damaged(error, "letters");
    if (!samples_valid(ebwt))
        return sdx_index_damaged(error, "samples");
    return map_pieces(ebwt, pieces, error);
}

void sdx_ebwt_close(sdx_ebwt *ebwt) {
    sdx_sparse_free(&ebwt->piece_at);
    free(ebwt->first_positions);
}
