/* The plain extended BWT of a dictionary, with sampled positions. Letters, rows and positions are as in
 * core/index/common/cycles.h. Each part starts at a cache line.
 *
 *     in the index block:      | symbols | periods | the lines of each level |
 *     in the positions block:  | a bit for each row: whether it is sampled | the positions of those rows |
 *
 * LF sorts the rows by their letter, stably, and the levels are the passes of a radix sort that does so, from the
 * lowest digit up. Four bases and the end letter make one level. A row is sampled if its offset in its cycle is a
 * multiple of SDX_EBWT_STEP.
 */
#pragma once

#include "core/index/common/block_layout.h"
#include "core/index/common/rotations.h"
#include "core/succinct/digits.h"

enum { SDX_EBWT_STEP = 8 };

/* The offset of a place that a corrupt index could not find. */
#define SDX_NOWHERE UINT32_MAX

/* It fixes the size of every part. */
typedef struct {
    uint32_t rows, symbols, samples;
} sdx_ebwt_header;

typedef struct {
    sdx_ebwt_header header;
    sdx_alphabet_map alphabet; /* it views its symbols */
    uint32_t *periods;         /* the length of each piece's cycle, with the end letter of a linear one */
    uint32_t level_count;
    sdx_digits levels[SDX_MAX_LEVELS];
    sdx_bits sampled;
    uint32_t *sampled_positions;

    /* Only in an open one. */
    const sdx_piece *pieces;
    size_t piece_count;
    uint32_t *first_positions; /* of each piece, and then the number of rows */
    sdx_sparse piece_at;
} sdx_ebwt;

sdx_ebwt_header sdx_ebwt_measure(const sdx_cycles *cycles);

/* Whether an untrusted header may be laid out. */
bool sdx_ebwt_header_valid(const sdx_ebwt_header *header, const sdx_pieces *pieces);

/* Lays out the parts that the header implies, and leaves both layouts at the start of a cache line. */
void sdx_ebwt_lay_out(sdx_ebwt *ebwt, size_t piece_count, sdx_block_layout from[SDX_INDEX_BLOCKS]);

/* Fills zeroed parts. Afterwards it can take steps, but not yet give places. */
bool sdx_ebwt_write(sdx_ebwt *ebwt, const sdx_cycles *cycles, const sdx_rotations *rotations, sdx_error *error);

/* Checks untrusted parts. Close it even after a failure; a zeroed one may be closed too. */
bool sdx_ebwt_open(sdx_ebwt *ebwt, const sdx_pieces *pieces, sdx_error *error);
void sdx_ebwt_close(sdx_ebwt *ebwt);

/* SDX_END_LETTER if no piece has the symbol. */
SDX_INLINE uint32_t sdx_ebwt_letter(const sdx_ebwt *ebwt, sdx_symbol symbol) {
    return sdx_alphabet_map_letter(&ebwt->alphabet, symbol);
}

/* Fetches what a step from a row, or from that end of a range, reads first. Requires row <= rows. */
SDX_INLINE void sdx_ebwt_prefetch(const sdx_ebwt *ebwt, uint32_t row) {
    sdx_digits_prefetch(ebwt->levels, row);
}

/* The rows that start with `letter` and go on as one of `rows` does; begin == end if there is none. The end letter is
 * a letter like any other here, so a search must stop at it. Requires begin <= end <= the number of rows.
 */
SDX_INLINE sdx_row_range sdx_ebwt_prepend(const sdx_ebwt *ebwt, uint32_t letter, sdx_row_range rows) {
    const sdx_digits *level = ebwt->levels, *last = level + ebwt->level_count - 1;
    for (; level < last; level++, letter /= SDX_DIGITS)
        rows = (sdx_row_range){sdx_digits_target(level, letter % SDX_DIGITS, rows.begin),
                               sdx_digits_target(level, letter % SDX_DIGITS, rows.end)};
    return (sdx_row_range){sdx_digits_target(last, letter, rows.begin), sdx_digits_target(last, letter, rows.end)};
}

/* LF: the row of the position before a row's, round its cycle. */
SDX_INLINE uint32_t sdx_ebwt_previous(const sdx_ebwt *ebwt, uint32_t row) {
    for (const sdx_digits *level = ebwt->levels; level < ebwt->levels + ebwt->level_count; level++)
        row = sdx_digits_target(level, sdx_digits_get(level, row), row);
    return row;
}

/* The place of each row, in under SDX_EBWT_STEP steps; many at once overlap their cache misses. The row of an end
 * letter has its piece's length as the offset. The piece always exists, even where the offset is SDX_NOWHERE.
 */
void sdx_ebwt_places(const sdx_ebwt *ebwt, const uint32_t *rows, size_t count, sdx_place *places);

static inline sdx_place sdx_ebwt_place(const sdx_ebwt *ebwt, uint32_t row) {
    sdx_place place;
    sdx_ebwt_places(ebwt, &row, 1, &place);
    return place;
}
