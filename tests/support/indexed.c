#include "tests/support/indexed.h"

void *allocate(size_t count, size_t size) {
    sdx_error error;
    void *memory = sdx_allocate_zeroed(count, size, &error);
    assert_ok(memory);
    return memory;
}

void read_text(const void *context, size_t piece, size_t start, size_t count, sdx_symbol *out) {
    const plain_text *text = (const plain_text *)context + piece;
    expect(start + count <= text->length, "a read inside the piece");
    memcpy(out, text->symbols + start, count * sizeof *out);
}

void add_text(fixture *set, plain_text text) {
    size_t count = set->pieces.count;
    set->texts[count] = text;
    set->list[count] = (sdx_piece){(uint32_t)text.length, .circular = text.circular};
    set->pieces = (sdx_pieces){set->list, count + 1, read_text, set->texts};
}

void add_random_texts(fixture *set, rng *random, size_t longest) {
    for (size_t count = rng_below(random, MAX_TEXTS + 1); count--;)
        add_text(set, random_text(random, longest, set->texts, set->pieces.count));
}

plain_text make_series(series kind, size_t length, bool circular, rng *random) {
    sdx_symbol *symbols = allocate(length, sizeof *symbols);
    for (size_t i = 0; i < length; i++) {
        const sdx_symbol values[SERIES] = {
            [RISING] = i,
            [FALLING] = UINT64_MAX / 2 - i,
            [SAWTOOTH] = 99 - i % 100,
            [WALK] = i ? symbols[i - 1] + rng_below(random, 201) - 100 : UINT32_MAX,
            [REPEATS] = i % 20000 >= 19700 ? symbols[i - 7777] : rng_below(random, 4),
        };
        symbols[i] = values[kind];
    }
    return (plain_text){symbols, length, circular};
}

static int compare_places(const void *a, const void *b) {
    return memcmp(a, b, sizeof(sdx_place));
}

sdx_place *locate_all(const sdx_index_kind *kind, const fixture *set, sdx_search *search, size_t page) {
    sdx_place *places = allocate(search->count + page, sizeof *places);
    size_t count = 0;
    for (size_t given = page; given == page && count <= search->count; count += given)
        given = kind->locate(search, places + count, page);
    expect(search->begin == search->end && count <= search->count, "no more places than hits");
    expect(count == search->count || (kind->is_exact && !kind->is_exact(search->plan)), "a place for each hit");
    search->count = count;
    qsort(places, count, sizeof *places, compare_places);
    for (size_t i = 0; i < count; i++) {
        expect(!i || compare_places(&places[i - 1], &places[i]) != 0, "each place once");
        expect(places[i].piece < set->pieces.count && places[i].offset < set->list[places[i].piece].length,
               "a place inside a piece");
    }
    return places;
}

void swap_bits(const sdx_bits *bits, rng *random) {
    if (!bits->length)
        return;
    uint64_t a = rng_below(random, bits->length), b = rng_below(random, bits->length);
    uint64_t differ = sdx_bits_get(bits, a) != sdx_bits_get(bits, b);
    *sdx_bits_word(bits, a / 64) ^= differ << a % 64;
    *sdx_bits_word(bits, b / 64) ^= differ << b % 64;
    sdx_bits_seal(bits);
}

void damage_blocks(fixture *set, rng *random) {
    sdx_span *block = &set->blocks[rng_below(random, SDX_INDEX_BLOCKS)];
    if (!block->size || rng_below(random, 2))
        return;
    size_t at = block->size - 1 - rng_below(random, rng_below(random, 2) ? block->size : SDX_MIN(block->size, 64));
    if (rng_below(random, 8))
        ((unsigned char *)block->data)[at] ^= (unsigned char)(1U << rng_below(random, 8));
    else
        block->size = at;
}

void expect_too_many_symbols_refused(const sdx_index_kind *kind) {
    const sdx_piece list[] = {{.length = INT32_MAX / 2}, {INT32_MAX / 2, .circular = true}};
    sdx_span blocks[SDX_INDEX_BLOCKS];
    sdx_error error;
    assert_fails(
        kind->build(&(sdx_pieces){.pieces = list, .count = 2}, &(sdx_index_options){true, 1, 16}, blocks, &error),
        SDX_TOO_LARGE, "at most");
    ck_assert(!blocks[SDX_BLOCK_INDEX].data && !blocks[SDX_BLOCK_POSITIONS].data);
}

void expect_same_blocks(const sdx_span a[SDX_INDEX_BLOCKS], const sdx_span b[SDX_INDEX_BLOCKS]) {
    for (size_t block = 0; block < SDX_INDEX_BLOCKS; block++)
        expect(sdx_span_compare(a[block], b[block]) == 0, "identical blocks");
}

void free_blocks(sdx_span blocks[SDX_INDEX_BLOCKS]) {
    for (size_t block = 0; block < SDX_INDEX_BLOCKS; block++)
        free((void *)blocks[block].data);
}

void release_fixture(const sdx_index_kind *kind, fixture *set) {
    kind->close(set->index);
    free_blocks(set->blocks);
    for (size_t i = 0; i < set->pieces.count; i++)
        free(set->texts[i].symbols);
}
