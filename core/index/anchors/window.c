/* The anchor of one window. find.c lists those of whole pieces. */
#include "core/index/anchors/selection.h"

#include "core/base/memory.h"
#include "core/base/word.h"

/* A greater reduction leaves fewer rotations to choose from, and a smaller one lets the window's start, to which the
 * last ones wrap, sway the choice. This one gives keys of log2(window) letters, which even two letters can vary
 * as often as a window has positions.
 */
sdx_anchoring sdx_anchoring_for(uint32_t window) {
    return (sdx_anchoring){window, sdx_word_highest(window / 2 | 1)};
}

typedef struct {
    uint32_t first, last;
} starts;

/* Narrows the rotations down by their first few symbols, taken as the bytes of one number, which spares a small
 * alphabet a mispredicted branch every few symbols. Symbols that are no bytes leave them all.
 */
static starts narrow(const sdx_symbol *symbols, sdx_anchoring anchoring) {
    uint32_t rotations = anchoring.window - anchoring.reduction, ahead = SDX_MIN(anchoring.reduction, 7);
    uint64_t mask = UINT64_MAX >> 8 * (7 - ahead), key = 0, least = UINT64_MAX, bits = 0;
    starts found = {0, 0};
    for (uint32_t i = 0; i < ahead; i++) {
        key = key << 8 | symbols[i];
        bits |= symbols[i];
    }
    symbols += ahead;
#pragma GCC unroll 4
    for (size_t start = 0; start < rotations; start++) {
        key = key << 8 | symbols[start];
        bits |= symbols[start];
        if (__builtin_expect((key & mask) <= least, 0)) {
            found = (starts){(key & mask) < least ? (uint32_t)start : found.first, (uint32_t)start};
            least = key & mask;
        }
    }
    return bits <= UINT8_MAX ? found : (starts){0, rotations - 1};
}

static sdx_symbol wrapped(const sdx_symbol *symbols, uint32_t window, uint32_t offset) {
    return symbols[offset < window ? offset : offset - window];
}

/* Duval's factorization of the window's endless repetition: the strings at the starts of its Lyndon words descend, and
 * each is less than those inside its word. So the last word that starts in time wins.
 */
static uint32_t least_rotation(const sdx_symbol *symbols, uint32_t window, starts among) {
    uint32_t best = among.first;
    for (uint32_t candidate = best + 1; candidate <= among.last;) {
        uint32_t same = 0;
        while (same < window && wrapped(symbols, window, best + same) == wrapped(symbols, window, candidate + same))
            same++;
        if (same == window)
            break;
        if (wrapped(symbols, window, best + same) < wrapped(symbols, window, candidate + same)) {
            candidate += same + 1;
            continue;
        }
        uint32_t period = candidate - best;
        if (candidate + same / period * period > among.last)
            return among.last - (among.last - candidate) % period;
        best = candidate + same / period * period;
        candidate = best + 1;
    }
    return best;
}

uint32_t sdx_anchor_of(const sdx_symbol *symbols, sdx_anchoring anchoring) {
    return least_rotation(symbols, anchoring.window, narrow(symbols, anchoring));
}
