#include "core/index/common/cycles.h"

#include "core/base/memory.h"
#include "core/sort/root.h"

enum { CHUNK = 1024, FIRST_CHUNK = 8 };

typedef struct {
    const sdx_pieces *pieces;
    size_t piece;
} one_piece;

/* Most differ at once. */
static bool has_period(const void *sequence, uint32_t length, uint32_t period) {
    const sdx_pieces *pieces = ((const one_piece *)sequence)->pieces;
    size_t piece = ((const one_piece *)sequence)->piece;
    sdx_symbol early[CHUNK], late[CHUNK];
    for (size_t start = period, count = 0; start < length; start += count) {
        count = SDX_MIN(length - start, count ? CHUNK : FIRST_CHUNK);
        pieces->read(pieces->context, piece, start - period, count, early);
        pieces->read(pieces->context, piece, start, count, late);
        if (memcmp(early, late, count * sizeof *early) != 0)
            return false;
    }
    return true;
}

bool sdx_cycles_init(sdx_cycles *cycles, const sdx_pieces *pieces, uint32_t step, sdx_error *error) {
    *cycles = (sdx_cycles){.pieces = pieces, .count = pieces->count};
    if (sdx_pieces_symbols(pieces) + pieces->count > SDX_INDEX_MAX_SIZE)
        return sdx_fail(error, SDX_TOO_LARGE, "there are too many symbols for one index; add fewer at a time");
    if (!sdx_alphabet_map_build(&cycles->alphabet, pieces, 1, error) ||
        !(cycles->each = sdx_allocate(pieces->count, sizeof *cycles->each, error)))
        return false;
    for (size_t piece = 0; piece < pieces->count; piece++) {
        uint32_t rows = sdx_piece_rows(pieces->pieces[piece]);
        uint32_t period =
            pieces->pieces[piece].circular ? sdx_root_length(&(one_piece){pieces, piece}, rows, has_period) : rows;
        cycles->each[piece] = (sdx_cycle){cycles->rows, period, rows / period, cycles->samples};
        cycles->rows += rows;
        cycles->length += period;
        cycles->samples += sdx_cycle_samples(period, step);
    }
    return true;
}

void sdx_cycles_free(sdx_cycles *cycles) {
    free(cycles->alphabet.symbols);
    free(cycles->each);
}

void sdx_cycles_encode(const sdx_cycles *cycles, size_t piece, size_t start, size_t count, uint32_t *letters) {
    const sdx_pieces *pieces = cycles->pieces;
    size_t period = cycles->each[piece].period, symbols = SDX_MIN(period, pieces->pieces[piece].length);
    sdx_symbol chunk[CHUNK];
    for (const uint32_t *end = letters + count; letters < end;) {
        start %= period;
        size_t taken = SDX_MIN(SDX_MIN((size_t)(end - letters), CHUNK), symbols - start);
        if (!taken) {
            *letters++ = SDX_END_LETTER;
            start++;
            continue;
        }
        pieces->read(pieces->context, piece, start, taken, chunk);
        sdx_alphabet_map_encode(&cycles->alphabet, chunk, taken, letters);
        letters += taken;
        start += taken;
    }
}
