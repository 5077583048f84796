#include "core/index/common/alphabet_map.h"

#include "core/base/memory.h"
#include "core/sort/cyclic.h"
#include "core/sort/radix.h"

enum { CHUNK = 1024, RECENT = 251 };

/* The symbols so far are in the census, in no order and perhaps repeated, or else marked as small. */
typedef struct {
    sdx_census *census;
    size_t capacity;
    bool small[SDX_TABLED_SYMBOLS];
    sdx_symbol recent[RECENT];
} tally;

static bool sort_distinct(sdx_census *census, sdx_error *error) {
    if (!census->count)
        return true;
    uint64_t *scratch = sdx_allocate(SDX_MIN(census->count, SDX_RADIX_SCRATCH), sizeof *scratch, error);
    if (!scratch)
        return false;
    sdx_radix_sort(census->symbols, census->count, 0, scratch);
    free(scratch);
    size_t distinct = 1;
    for (size_t i = 1; i < census->count; i++)
        if (census->symbols[i] != census->symbols[distinct - 1])
            census->symbols[distinct++] = census->symbols[i];
    census->count = distinct;
    return true;
}

/* Repeats go before the list grows, so that its size follows the alphabet's. */
static bool make_room(tally *seen, size_t more, sdx_error *error) {
    sdx_census *census = seen->census;
    return census->count + more <= seen->capacity ||
           (sort_distinct(census, error) &&
            sdx_reserve(&census->symbols, &seen->capacity, 2 * census->count + more, sizeof(sdx_symbol), error));
}

static bool note_symbols(tally *seen, const sdx_pieces *pieces, size_t piece, sdx_error *error) {
    sdx_census *census = seen->census;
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
                seen->recent[chunk[i] % RECENT] = census->symbols[census->count++] = chunk[i];
    }
    return true;
}

static bool list_symbols(const sdx_pieces *pieces, sdx_census *census, sdx_error *error) {
    tally seen = {.census = census};
    for (size_t piece = 0; piece < pieces->count; piece++)
        if (!note_symbols(&seen, pieces, piece, error))
            return false;
    if (!sdx_reserve(&census->symbols, &seen.capacity, census->count + SDX_TABLED_SYMBOLS, sizeof(sdx_symbol), error))
        return false;
    for (sdx_symbol symbol = 0; symbol < SDX_TABLED_SYMBOLS; symbol++)
        if (seen.small[symbol])
            census->symbols[census->count++] = symbol;
    if (!sort_distinct(census, error))
        return false;
    sdx_symbol *fitted = realloc(census->symbols, SDX_MAX(census->count, 1) * sizeof *fitted);
    if (!fitted)
        return sdx_fail_memory(error);
    census->symbols = fitted;
    return census->count < SDX_CYCLIC_MAX_ALPHABET ||
           sdx_fail(error, SDX_TOO_LARGE, "%zu distinct values are too many for one index; add fewer at a time",
                    census->count);
}

static void table_small_symbols(sdx_census *census) {
    for (size_t i = 0; i < census->count && census->symbols[i] < SDX_TABLED_SYMBOLS; i++)
        census->small_letters[census->symbols[i]] = census->first_letter + (uint32_t)i;
}

bool sdx_census_take(sdx_census *census, const sdx_pieces *pieces, uint32_t first_letter, sdx_error *error) {
    *census = (sdx_census){.first_letter = first_letter};
    if (!list_symbols(pieces, census, error))
        return false;
    table_small_symbols(census);
    return true;
}

bool sdx_census_view(sdx_census *census, sdx_symbol *symbols, size_t count, uint32_t first_letter) {
    *census = (sdx_census){.count = count, .first_letter = first_letter};
    census->symbols = symbols;
    table_small_symbols(census);
    for (size_t i = 1; i < count; i++)
        if (symbols[i - 1] >= symbols[i])
            return false;
    return true;
}

/* The binary searches advance together, so that their cache misses overlap. */
void sdx_census_spell(const sdx_census *census, const sdx_symbol *symbols, size_t count, uint32_t *letters) {
    const sdx_symbol *known = census->symbols;
    uint32_t left = (uint32_t)census->count, first = census->first_letter;
    if (known[left - 1] < SDX_TABLED_SYMBOLS) {
        for (size_t i = 0; i < count; i++)
            letters[i] = census->small_letters[symbols[i]];
        return;
    }
    for (size_t i = 0; i < count; i++)
        letters[i] = first;
    for (; left > 1; left -= left / 2)
        for (size_t i = 0; i < count; i++)
            letters[i] += (known[letters[i] - first + left / 2] <= symbols[i]) * (left / 2);
}
