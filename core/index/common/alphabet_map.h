/* A map from the distinct symbols of an index's pieces to their ranks. A rank, counted from `first_letter`, is called a
 * letter.
 */
#pragma once

#include "core/base/cpu.h"
#include "core/index/index.h"

enum { SDX_TABLED_SYMBOLS = 256 };

typedef struct {
    sdx_symbol *symbols; /* ascending */
    size_t count;
    uint32_t first_letter;
    uint32_t small_letters[SDX_TABLED_SYMBOLS];
} sdx_alphabet_map;

/* The caller frees `symbols`, even after a failure. */
bool sdx_alphabet_map_build(sdx_alphabet_map *map, const sdx_pieces *pieces, uint32_t first_letter, sdx_error *error);

/* Views untrusted symbols, and returns whether they ascend. */
bool sdx_alphabet_map_view(sdx_alphabet_map *map, sdx_symbol *symbols, size_t count, uint32_t first_letter);

/* 0 if no piece has the symbol, so it suits letters that start at 1. */
SDX_INLINE uint32_t sdx_alphabet_map_letter(const sdx_alphabet_map *map, sdx_symbol symbol) {
    if (symbol < SDX_TABLED_SYMBOLS)
        return map->small_letters[symbol];
    size_t low = 0;
    for (size_t left = map->count; left > 1; left -= left / 2)
        low += map->symbols[low + left / 2] <= symbol ? left / 2 : 0;
    return map->count && map->symbols[low] == symbol ? map->first_letter + (uint32_t)low : 0;
}

/* Requires at least one symbol, and that the alphabet map has them all. */
void sdx_alphabet_map_encode(const sdx_alphabet_map *map, const sdx_symbol *symbols, size_t count, uint32_t *letters);
