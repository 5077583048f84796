/* Each piece becomes one circular text, read towards the side that is sorted. A linear piece gets an end of its own,
 * below all letters, and a circular one is cut to its primitive root. So only strings of different pieces can be equal,
 * and those come in the order of their pieces.
 */
#include "core/index/anchors/sort.h"

#include <string.h>

#include "core/base/memory.h"
#include "core/sort/cyclic.h"
#include "core/sort/root.h"

#define NO_ANCHOR UINT32_MAX

bool sdx_anchors_full_sort_fits(const sdx_letters *letters) {
    return letters->symbol_count + letters->piece_count <= SDX_CYCLIC_MAX_ALPHABET;
}

/* Returns the length of the text. */
static uint32_t unpack_piece(const sdx_letters *letters, uint32_t piece, sdx_side side, uint32_t *text) {
    uint32_t length = letters->pieces[piece].length;
    for (uint32_t offset = 0; offset < length; offset++) {
        uint64_t letter = sdx_letters_at(letters, letters->starts[piece] + offset, 1) >> (64 - letters->width);
        text[side == SDX_RIGHT ? offset : length - 1 - offset] = (uint32_t)(letter + letters->piece_count);
    }
    if (letters->pieces[piece].circular)
        return sdx_letters_root_length(text, length);
    text[length] = piece;
    return length + 1;
}

static uint32_t position_of(const sdx_letters *letters, const uint32_t *starts, sdx_place place, sdx_side side) {
    uint32_t offset = side == SDX_RIGHT ? place.offset : letters->pieces[place.piece].length - place.offset;
    return starts[place.piece] + offset % (starts[place.piece + 1] - starts[place.piece]);
}

/* The anchors of a periodic piece can share a position, so each position has a chain of them. The chains' first links
 * overwrite the texts.
 */
static bool keep_anchors(const sdx_letters *letters, const sdx_anchor_list *anchors, sdx_side side,
                         const sdx_cyclic_texts *texts, const uint32_t *rows, uint32_t *order, sdx_error *error) {
    uint32_t *first = texts->symbols, *next = sdx_allocate(anchors->count, sizeof *next, error);
    if (!next)
        return false;
    uint32_t size = texts->starts[texts->count];
    memset(first, 0xff, size * sizeof *first);
    for (uint32_t anchor = (uint32_t)anchors->count; anchor--;) {
        uint32_t position = position_of(letters, texts->starts, anchors->places[anchor], side);
        next[anchor] = first[position];
        first[position] = anchor;
    }
    for (uint32_t row = 0; row < size; row++)
        for (uint32_t anchor = first[rows[row]]; anchor != NO_ANCHOR; anchor = next[anchor])
            *order++ = anchor;
    free(next);
    return true;
}

bool sdx_anchors_full_sort(const sdx_letters *letters, const sdx_anchor_list *anchors, sdx_side side, uint32_t *order,
                           sdx_error *error) {
    size_t pieces = letters->piece_count, room = letters->starts[pieces] + pieces;
    uint32_t *symbols = sdx_allocate_aligned(room, sizeof *symbols, error);
    uint32_t *rows = sdx_allocate_aligned(room, sizeof *rows, error);
    uint32_t *starts = sdx_allocate_zeroed(pieces + 1, sizeof *starts, error);
    bool ok = symbols && rows && starts;
    for (uint32_t piece = 0; ok && piece < pieces; piece++)
        starts[piece + 1] = starts[piece] + unpack_piece(letters, piece, side, symbols + starts[piece]);
    sdx_cyclic_texts texts = {symbols, (uint32_t)(letters->symbol_count + pieces), starts, pieces};
    ok = ok && sdx_cyclic_sort(&texts, rows, error) && keep_anchors(letters, anchors, side, &texts, rows, order, error);
    free(symbols);
    free(rows);
    free(starts);
    return ok;
}
