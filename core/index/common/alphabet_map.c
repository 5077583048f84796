#include "core/index/common/alphabet_map.h"

#include "core/base/memory.h"
#include "core/sort/cyclic.h"
#include "core/sort/radix.h"

enum { CHUNK = 1024, RECENT = 251 };

/* The symbols so far are in the alphabet map, in no order and perhaps repeated, or else marked as small. */
typedef struct {
    sdx_alphabet_map *map;
    size_t capacity;
    bool small[SDX_TABLED_SYMBOLS];
    sdx_symbol recent[RECENT];
} symbol_set;

static bool sort_distinct(sdx_alphabet_map *map, sdx_error *error) {
    if (!map->count)
        return true;
    uint64_t *scratch = sdx_allocate(SDX_MIN(map->count, SDX_RADIX_SCRATCH), sizeof *scratch, error);
    if (!scratch)
        return false;
    sdx_radix_sort(map->symbols, map->count, 0, scratch);
    free(scratch);
    size_t distinct = 1;
    for (size_t i = 1; i < map->count; i++)
        if (map->symbols[i] != map->symbols[distinct - 1])
            map->symbols[distinct++] = map->symbols[i];
    map->count = distinct;
    return true;
}

/* Repeats go before the list grows, so that its size follows the alphabet's. */
static bool make_room(symbol_set *seen, size_t more, sdx_error *error) {
    sdx_alphabet_map *map = seen->map;
    return map->count + more <= seen->capacity ||
           (sort_distinct(map, error) &&
            sdx_reserve(&map->symbols, &seen->capacity, 2 * map->count + more, sizeof(sdx_symbol), error));
}

static bool collect_symbols(symbol_set *seen, const sdx_pieces *pieces, size_t piece, sdx_error *error) {
    sdx_alphabet_map *map = seen->map;
    sdx_symbol chunk[CHUNK];
    for (size_t start = 0; start < pieces->pieces[piece].length; start += CHUNK) {
        size_t count = SDX_MIN(pieces->pieces[piece].length - start, CHUNK);
        if (!make_room(seen, count, error))
            return false;
        pieces->read(pieces->context, piece, start, count, chunk);
        for (size_t i = 0; i < count; i++)
            if (chunk[i] < SDX_TABLED_SYMBOLS)
                seen->small[chunk[i]] = true;
            else if (seen->recent[chunk[i] % RECENT] != chunk[i])
                seen->recent[chunk[i] % RECENT] = map->symbols[map->count++] = chunk[i];
    }
    return true;
}

static bool list_symbols(const sdx_pieces *pieces, sdx_alphabet_map *map, sdx_error *error) {
    symbol_set seen = {.map = map};
    for (size_t piece = 0; piece < pieces->count; piece++)
        if (!collect_symbols(&seen, pieces, piece, error))
            return false;
    if (!sdx_reserve(&map->symbols, &seen.capacity, map->count + SDX_TABLED_SYMBOLS, sizeof(sdx_symbol), error))
        return false;
    for (sdx_symbol symbol = 0; symbol < SDX_TABLED_SYMBOLS; symbol++)
        if (seen.small[symbol])
            map->symbols[map->count++] = symbol;
    if (!sort_distinct(map, error))
        return false;
    sdx_symbol *fitted = realloc(map->symbols, SDX_MAX(map->count, 1) * sizeof *fitted);
    if (!fitted)
        return sdx_fail_memory(error);
    map->symbols = fitted;
    return map->count < SDX_CYCLIC_MAX_ALPHABET ||
           sdx_fail(error, SDX_TOO_LARGE, "%zu distinct values are too many for one index; add fewer at a time",
                    map->count);
}

static void table_small_symbols(sdx_alphabet_map *map) {
    for (size_t i = 0; i < map->count && map->symbols[i] < SDX_TABLED_SYMBOLS; i++)
        map->small_letters[map->symbols[i]] = map->first_letter + (uint32_t)i;
}

bool sdx_alphabet_map_build(sdx_alphabet_map *map, const sdx_pieces *pieces, uint32_t first_letter, sdx_error *error) {
    *map = (sdx_alphabet_map){.first_letter = first_letter};
    if (!list_symbols(pieces, map, error))
        return false;
    table_small_symbols(map);
    return true;
}

bool sdx_alphabet_map_view(sdx_alphabet_map *map, sdx_symbol *symbols, size_t count, uint32_t first_letter) {
    *map = (sdx_alphabet_map){.count = count, .first_letter = first_letter};
    map->symbols = symbols;
    table_small_symbols(map);
    for (size_t i = 1; i < count; i++)
        if (symbols[i - 1] >= symbols[i])
            return false;
    return true;
}

/* The binary searches advance together, so that their cache misses overlap. */
void sdx_alphabet_map_encode(const sdx_alphabet_map *map, const sdx_symbol *symbols, size_t count, uint32_t *letters) {
    const sdx_symbol *known = map->symbols;
    uint32_t left = (uint32_t)map->count, first = map->first_letter;
    if (known[left - 1] < SDX_TABLED_SYMBOLS) {
        for (size_t i = 0; i < count; i++)
            letters[i] = map->small_letters[symbols[i]];
        return;
    }
    for (size_t i = 0; i < count; i++)
        letters[i] = first;
    for (; left > 1; left -= left / 2)
        for (size_t i = 0; i < count; i++)
            letters[i] += (known[letters[i] - first + left / 2] <= symbols[i]) * (left / 2);
}
