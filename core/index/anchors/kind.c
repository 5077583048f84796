#include "core/index/anchors/anchors.h"

/* Opening does not read the letters, so one of them may have no symbol. */
static void read_symbols(const sdx_index *opened, size_t piece, size_t start, size_t count, sdx_symbol *out) {
    const sdx_letters letters = ((const sdx_anchors_index *)opened)->letters;
    const sdx_place place = {(uint32_t)piece, (uint32_t)start};
    for (size_t done = 0; done < count;) {
        unsigned held;
        uint64_t word = sdx_letters_word(&letters, place, SDX_RIGHT, done, &held);
        for (size_t end = SDX_MIN(done + letters.per_word, count); done < end; word <<= letters.width)
            out[done++] = letters.symbols[SDX_MIN(word >> (64 - letters.width), letters.symbol_count - 1)];
    }
}

static const sdx_symbol *each_symbol(const sdx_index *opened, size_t *count) {
    const sdx_anchors_index *index = opened;
    *count = index->letters.symbol_count;
    return index->letters.symbols;
}

const sdx_index_kind sdx_anchors = {
    .name = "anchors",
    .build_memory = sdx_anchors_build_memory,
    .build = sdx_anchors_build,
    .open = sdx_anchors_open,
    .close = sdx_anchors_close,
    .plan_size = sdx_anchors_plan_size,
    .plan = sdx_anchors_make_plan,
    .find = sdx_anchors_search,
    .locate = sdx_anchors_locate,
    .read = read_symbols,
    .each_symbol = each_symbol,
};
