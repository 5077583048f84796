#include "core/index/anchors/letters.h"

#include "core/base/memory.h"
#include "core/index/common/alphabet_map.h"

enum { CHUNK = 1024 };

/* Appends to the `bit` bits that `words` hold, after which they are 0. */
static void append(uint64_t *words, uint64_t bit, unsigned width, const uint32_t *letters, size_t count) {
    words += bit / 64;
    uint64_t word = *words;
    unsigned room = 64 - bit % 64;
    for (size_t i = 0; i < count; i++) {
        if (room <= width) {
            *words++ = word | letters[i] >> (width - room);
            room += 64 - width;
            word = (uint64_t)letters[i] << 1 << (room - 1);
        } else {
            room -= width;
            word |= (uint64_t)letters[i] << room;
        }
    }
    *words = word;
}

static void pack_piece(const sdx_pieces *pieces, size_t piece, const sdx_alphabet_map *alphabet,
                       const sdx_letters *letters, uint64_t *words) {
    sdx_symbol symbols[CHUNK];
    uint32_t encoded[CHUNK];
    for (size_t start = 0; start < pieces->pieces[piece].length; start += CHUNK) {
        size_t count = SDX_MIN(pieces->pieces[piece].length - start, CHUNK);
        pieces->read(pieces->context, piece, start, count, symbols);
        sdx_alphabet_map_encode(alphabet, symbols, count, encoded);
        append(words, ((uint64_t)letters->starts[piece] + start) * letters->width, letters->width, encoded, count);
    }
}

bool sdx_letters_pack(const sdx_pieces *pieces, sdx_letters *letters, sdx_error *error) {
    sdx_alphabet_map alphabet;
    bool listed = sdx_alphabet_map_build(&alphabet, pieces, 0, error);
    *letters = (sdx_letters){.symbols = alphabet.symbols,
                             .symbol_count = alphabet.count,
                             .width = sdx_letters_width(alphabet.count),
                             .pieces = pieces->pieces,
                             .piece_count = pieces->count};
    letters->per_word = 64 / letters->width;
    const uint32_t *starts = letters->starts = listed ? sdx_pieces_starts(pieces, SDX_COUNT_SYMBOLS, error) : NULL;
    if (!starts)
        return false;
    uint64_t *words =
        sdx_allocate_zeroed(sdx_letters_word_count(starts[pieces->count], letters->width), sizeof *words, error);
    if (!words)
        return false;
    letters->words = words;
    for (size_t piece = 0; piece < pieces->count; piece++)
        pack_piece(pieces, piece, &alphabet, letters, words);
    return true;
}

void sdx_letters_free(sdx_letters *letters) {
    free((void *)letters->symbols);
    free((void *)letters->words);
    free((void *)letters->starts);
    *letters = (sdx_letters){0};
}

/* `passed` counts the piece's letters from the end at which reading towards `side` enters it. */
static uint64_t stretch(const sdx_letters *letters, uint32_t piece, sdx_side side, uint64_t passed, unsigned count) {
    return side == SDX_RIGHT ? sdx_letters_at(letters, letters->starts[piece] + passed, count)
                             : sdx_letters_before(letters, letters->starts[piece + 1] - passed, count);
}

uint64_t sdx_letters_word_at_end(const sdx_letters *letters, sdx_place place, sdx_side side, uint64_t skipped,
                                 unsigned *count) {
    sdx_piece piece = letters->pieces[place.piece];
    unsigned width = letters->width, wanted = letters->per_word;
    uint64_t passed = skipped + (side == SDX_RIGHT ? place.offset : piece.length - place.offset);
    if (passed >= piece.length) {
        if (!piece.circular) {
            *count = 0;
            return 0;
        }
        passed %= piece.length;
    }
    unsigned filled = (unsigned)SDX_MIN(piece.length - passed, wanted);
    uint64_t word = stretch(letters, place.piece, side, passed, filled);
    *count = piece.circular ? wanted : filled;
    if (filled == *count)
        return word;
    if (passed) {
        unsigned more = (unsigned)SDX_MIN(passed, wanted - filled);
        word |= stretch(letters, place.piece, side, 0, more) >> filled * width;
        filled += more;
    }
    /* If the word is not full yet, it holds whole turns. */
    for (; filled < wanted; filled *= 2)
        word |= word >> filled * width;
    return sdx_letters_keep(letters, word, wanted);
}
