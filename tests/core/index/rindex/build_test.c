#include "core/index/rindex/rindex.h"
#include "tests/support/oracle.h"

enum { MAX_TEXTS = 12, ROUNDS = 250 };

typedef struct {
    plain_text texts[MAX_TEXTS];
    size_t count;
} collection;

typedef struct {
    sdx_span blocks[SDX_INDEX_BLOCKS];
    bool parsed;
} built;

static void read_text(const void *context, size_t piece, size_t start, size_t count, sdx_symbol *out) {
    const plain_text *text = (const plain_text *)context + piece;
    if (start + count > text->length)
        ck_abort_msg("a read leaves its piece");
    memcpy(out, text->symbols + start, count * sizeof *out);
}

static built build(const collection *set, sdx_parsing parsing, unsigned threads) {
    sdx_error error;
    sdx_piece list[MAX_TEXTS];
    for (size_t i = 0; i < set->count; i++)
        list[i] = (sdx_piece){(uint32_t)set->texts[i].length, .circular = set->texts[i].circular};
    sdx_pieces pieces = {list, set->count, read_text, set->texts};
    sdx_rindex_parts parts = {0};
    built index = {0};
    assert_ok(sdx_rindex_construct(&pieces, parsing, threads, &parts, &index.parsed, &error));
    assert_ok(sdx_rindex_encode(&parts, &pieces, index.blocks, &error));
    sdx_rindex_parts_free(&parts);
    return index;
}

/* Frees the texts, and tells whether their parse stayed within its budget. */
static bool check_against_the_sort(collection *set, sdx_parsing parsing, unsigned threads) {
    built sorted = build(set, (sdx_parsing){2, 1, 0}, 1), other = build(set, parsing, threads);
    bool same = !sorted.parsed;
    for (size_t block = 0; block < SDX_INDEX_BLOCKS; block++) {
        same = same && sdx_span_compare(sorted.blocks[block], other.blocks[block]) == 0;
        free((void *)sorted.blocks[block].data);
        free((void *)other.blocks[block].data);
    }
    if (!same)
        ck_abort_msg("window %u and modulus %u give another index than the sort", parsing.window, parsing.modulus);
    for (size_t i = 0; i < set->count; i++)
        free(set->texts[i].symbols);
    return other.parsed;
}

static sdx_symbol *add_text(collection *set, size_t length, bool circular) {
    sdx_error error;
    sdx_symbol *symbols = sdx_allocate_zeroed(length, sizeof *symbols, &error);
    assert_ok(symbols);
    set->texts[set->count++] = (plain_text){symbols, length, circular};
    return symbols;
}

/* The symbols are folded into a few, spread over all 64 bits, or left as they are. */
static collection random_collection(rng *random, size_t longest) {
    collection set = {.count = rng_below(random, MAX_TEXTS + 1)};
    for (size_t i = 0; i < set.count; i++)
        set.texts[i] = random_text(random, longest, set.texts, i);
    uint64_t alphabet = rng_below(random, 2) ? 2 + rng_below(random, 3) : UINT64_MAX;
    uint64_t factor = rng_below(random, 2) ? 1 : 0x9e3779b97f4a7c15;
    for (size_t i = 0; i < set.count; i++)
        for (size_t at = 0; at < set.texts[i].length; at++)
            set.texts[i].symbols[at] = set.texts[i].symbols[at] % alphabet * factor;
    return set;
}

static sdx_parsing random_parsing(rng *random, uint64_t budget) {
    return (sdx_parsing){2 + (uint32_t)rng_below(random, 7), 1 + (uint32_t)rng_below(random, 12), budget};
}

START_TEST(the_parse_gives_the_index_of_the_sort) {
    static const size_t longest[] = {5, 30, 200};
    rng random = rng_make(_i);
    for (int round = 0; round < ROUNDS; round++) {
        collection set = random_collection(&random, longest[_i]);
        ck_assert(check_against_the_sort(&set, random_parsing(&random, UINT64_MAX), round % 16 ? 1 : 2));
    }
}
END_TEST

START_TEST(a_parse_may_be_given_up_anywhere) {
    rng random = rng_make(0);
    int parsed = 0;
    for (int round = 0; round < ROUNDS; round++) {
        collection set = random_collection(&random, 60);
        parsed += check_against_the_sort(&set, random_parsing(&random, rng_below(&random, 5000)), 1);
    }
    ck_assert(parsed > 0 && parsed < ROUNDS);
}
END_TEST

/* Rotated copies of random DNA that starts with a run of one letter, each with some substitutions. */
static const struct {
    size_t length, run, substitutions;
    bool parsed;
} families[] = {
    {6000, 0, 5, true},
    {6000, 0, 3000, false},
    {9000, 4500, 0, true},
};

START_TEST(only_repetitive_input_is_parsed) {
    rng random = rng_make(_i);
    size_t length = families[_i].length;
    collection set = {0};
    sdx_symbol *original = add_text(&set, length, true);
    for (size_t at = families[_i].run; at < length; at++)
        original[at] = rng_below(&random, 4);
    while (set.count < MAX_TEXTS) {
        sdx_symbol *copy = add_text(&set, length, set.count % 3 != 0);
        for (size_t at = 0, turn = rng_below(&random, length); at < length; at++)
            copy[at] = original[(at + turn) % length];
        for (size_t i = 0; i < families[_i].substitutions; i++)
            copy[rng_below(&random, length)] = rng_below(&random, 4);
    }
    ck_assert(check_against_the_sort(&set, sdx_rindex_parsing(MAX_TEXTS * length), 2) == families[_i].parsed);
}
END_TEST

START_TEST(a_hundred_megabases_fit_two_gibibytes) {
    ck_assert_uint_lt(sdx_rindex_build_memory(100000000, 100, 4, 0), UINT64_C(1900) << 20);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("rindex build", &tests);
    tcase_add_loop_test(tests, the_parse_gives_the_index_of_the_sort, 0, 3);
    tcase_add_test(tests, a_parse_may_be_given_up_anywhere);
    tcase_add_loop_test(tests, only_repetitive_input_is_parsed, 0, SDX_COUNT(families));
    tcase_add_test(tests, a_hundred_megabases_fit_two_gibibytes);
    return suite;
}
