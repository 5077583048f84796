#include "core/index/rindex/rindex.h"
#include "tests/support/exact.h"

static void close_index(fixture *set) {
    sdx_rindex.close(set->index);
    free_blocks(set->blocks);
}

START_TEST(longest_suffixes_match_the_oracle) {
    rng random = rng_make(0);
    for (int round = 0; round < 60; round++)
        check_longest_suffixes(&sdx_rindex, &random, round % 2);
}
END_TEST

static void check_reading(const fixture *set, rng *random, size_t piece) {
    const plain_text *text = &set->texts[piece];
    sdx_symbol out[LONGEST_EXACT_TEXT];
    sdx_rindex.recover(set->index, piece, out);
    expect(memcmp(out, text->symbols, text->length * sizeof *out) == 0, "the whole piece");
    size_t start = rng_below(random, text->length), count = rng_below(random, text->length - start + 1);
    sdx_rindex.read(set->index, piece, start, count, out);
    expect(memcmp(out, text->symbols + start, count * sizeof *out) == 0, "the stretch");
}

static const sdx_rindex_layout *layout_of(const fixture *set) {
    return &((const sdx_rindex_index *)set->index)->layout;
}

/* Texts that repeat one short unit, some with a substitution. Their runs are long, which random texts' seldom are. */
static void index_repeats(fixture *set, rng *random) {
    sdx_symbol repeated[LONGEST_EXACT_TEXT] = {0};
    size_t period = 1 + rng_below(random, 30), alphabet = 2 + rng_below(random, 40);
    for (size_t i = 0; i < LONGEST_EXACT_TEXT; i++)
        repeated[i] = i < period ? rng_below(random, alphabet) : repeated[i - period];
    for (size_t text = 0; text < MAX_TEXTS; text++) {
        size_t length = LONGEST_EXACT_TEXT - rng_below(random, 40);
        sdx_symbol *symbols = memcpy(allocate(length, sizeof *symbols), repeated, length * sizeof *symbols);
        if (text % 2)
            symbols[rng_below(random, length)] = rng_below(random, alphabet);
        set->texts[text] = (plain_text){symbols, length, text > 3 && rng_below(random, 2)};
    }
    index_texts(&sdx_rindex, set, MAX_TEXTS);
    expect(!layout_of(set)->levels->plain, "levels of runs");
}

static void index_either(fixture *set, rng *random, bool repeats) {
    if (repeats)
        index_repeats(set, random);
    else
        index_random_texts(&sdx_rindex, set, random);
}

START_TEST(answers_match_the_oracle) {
    rng random = rng_make(_i);
    for (int round = 0; round < 100; round++) {
        fixture set = {0};
        index_either(&set, &random, round % 8 == 0);
        check_exact_searches(&sdx_rindex, &set, &random);
        for (size_t piece = 0; piece < set.pieces.count; piece++)
            check_reading(&set, &random, piece);
        release_fixture(&sdx_rindex, &set);
    }
}
END_TEST

/* On either side of a new level, and long enough for a lookup table of several letters and for more readers than lanes.
 */
static const size_t ALPHABETS[] = {2, 4, 5, 24, 25, 4000};

START_TEST(a_long_piece_is_found_and_read) {
    enum { LENGTH = 6000 };
    static sdx_symbol symbols[LENGTH], out[LENGTH];
    rng random = rng_make(_i);
    for (size_t i = 0; i < LENGTH; i++)
        symbols[i] = 120 + rng_below(&random, ALPHABETS[_i]);
    fixture set = {.texts = {{symbols, LENGTH, _i % 2}}};
    index_texts(&sdx_rindex, &set, 1);
    expect(layout_of(&set)->levels->plain, "plain levels");
    check_exact_counts(&sdx_rindex, &set, &random);
    sdx_rindex.recover(set.index, 0, out);
    expect(memcmp(out, symbols, sizeof out) == 0, "the whole piece");
    close_index(&set);
}
END_TEST

START_TEST(the_example_of_the_paper) {
    static const char *const WORDS[] = {"AAT", "AATAT", "GATAATAA", "AGA"};
    fixture set = {0};
    index_words(&sdx_rindex, &set, WORDS, SDX_COUNT(WORDS));
    ck_assert_uint_eq(sdx_rindex.runs(set.index), 7);
    size_t count;
    const sdx_symbol *listed = sdx_rindex.each_symbol(set.index, &count);
    expect(count == 3 && listed[0] == 'A' && listed[1] == 'G' && listed[2] == 'T', "A, G and T");
    release_fixture(&sdx_rindex, &set);
}
END_TEST

START_TEST(a_periodic_piece_takes_the_space_of_its_root) {
    static sdx_symbol symbols[300000];
    for (size_t i = 0; i < SDX_COUNT(symbols); i++)
        symbols[i] = i % 3;
    fixture set = {.texts = {{symbols, SDX_COUNT(symbols), true}}};
    index_texts(&sdx_rindex, &set, 1);
    ck_assert_uint_lt(set.blocks[SDX_BLOCK_INDEX].size + set.blocks[SDX_BLOCK_POSITIONS].size, 1024);
    close_index(&set);
}
END_TEST

START_TEST(distinct_symbols_take_under_fourteen_bytes) {
    static sdx_symbol symbols[20000];
    rng random = rng_make(0);
    for (size_t i = 0; i < SDX_COUNT(symbols); i++)
        symbols[i] = rng_below(&random, UINT64_MAX);
    fixture set = {.texts = {{symbols, SDX_COUNT(symbols), false}}};
    index_texts(&sdx_rindex, &set, 1);
    ck_assert_uint_lt(set.blocks[SDX_BLOCK_INDEX].size + set.blocks[SDX_BLOCK_POSITIONS].size, 14 * SDX_COUNT(symbols));
    close_index(&set);
}
END_TEST

START_TEST(damaged_blocks_are_refused_or_harmless) {
    rng random = rng_make(0);
    size_t refused = 0;
    for (int round = 0; round < 40; round++) {
        fixture set = {0};
        index_either(&set, &random, round % 4 == 0);
        refused += check_exact_damage(&sdx_rindex, &set, &random);
        release_fixture(&sdx_rindex, &set);
    }
    ck_assert_uint_gt(refused, 0);
}
END_TEST

static size_t in_whole_lines(size_t bytes) {
    return bytes + -bytes % SDX_CACHE_LINE;
}

/* Makes the blocks of format 1 for an index of runs. The old samples are left zero, since nothing reads them. */
static void copy_as_format_1(const fixture *set, sdx_span old[SDX_INDEX_BLOCKS]) {
    const sdx_rindex_layout *layout = layout_of(set);
    sdx_span index = set->blocks[SDX_BLOCK_INDEX], positions = set->blocks[SDX_BLOCK_POSITIONS];
    sdx_error error;
    char *copy = sdx_allocate_aligned(index.size, 1, &error);
    assert_ok(copy);
    old[SDX_BLOCK_INDEX] = (sdx_span){memcpy(copy, index.data, index.size), index.size};

    uint32_t samples = layout->locating.count;
    size_t offset = in_whole_lines(sizeof(uint32_t) * sdx_sorted_words(samples, layout->header.rows)) +
                    in_whole_lines(sizeof(uint32_t) * samples);
    size_t size = (size_t)(positions.data + positions.size - (const char *)layout->shift_starts.values);
    copy = allocate(offset + size, 1);
    memcpy(copy + offset, layout->shift_starts.values, size);
    old[SDX_BLOCK_POSITIONS] = (sdx_span){copy, offset + size};
}

static bool upgrade_damaged(const fixture *set, rng *random) {
    fixture old = *set;
    copy_as_format_1(set, old.blocks);
    damage_blocks(&old, random);
    sdx_span blocks[SDX_INDEX_BLOCKS] = {0};
    sdx_error error;
    bool upgraded = sdx_rindex.upgrade(old.blocks, &set->pieces, blocks, &error);
    const sdx_span both[] = {old.blocks[SDX_BLOCK_INDEX], blocks[SDX_BLOCK_POSITIONS]};
    old.index = upgraded ? sdx_rindex.open(both, &set->pieces, &error) : NULL;
    expect(old.index || error.code == SDX_DAMAGED, "damage to be named");
    if (old.index)
        use_damaged_exact(&sdx_rindex, &old, random);
    close_index(&old);
    free_blocks(blocks);
    return upgraded;
}

START_TEST(format_1_is_upgraded_and_may_be_damaged) {
    rng random = rng_make(0);
    size_t refused = 0;
    for (int round = 0; round < 10; round++) {
        fixture set = {0};
        index_repeats(&set, &random);
        sdx_span old[SDX_INDEX_BLOCKS], blocks[SDX_INDEX_BLOCKS] = {0};
        sdx_error error;
        copy_as_format_1(&set, old);
        assert_ok(sdx_rindex.upgrade(old, &set.pieces, blocks, &error));
        expect(!blocks[SDX_BLOCK_INDEX].data, "the index block to stay");
        expect(!sdx_span_compare(blocks[SDX_BLOCK_POSITIONS], set.blocks[SDX_BLOCK_POSITIONS]), "today's positions");
        for (int trial = 0; trial < 50; trial++)
            refused += !upgrade_damaged(&set, &random);
        free_blocks(old);
        free_blocks(blocks);
        release_fixture(&sdx_rindex, &set);
    }
    ck_assert_uint_gt(refused, 0);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("rindex", &tests);
    tcase_add_loop_test(tests, answers_match_the_oracle, 0, 3);
    tcase_add_test(tests, longest_suffixes_match_the_oracle);
    tcase_add_loop_test(tests, a_long_piece_is_found_and_read, 0, SDX_COUNT(ALPHABETS));
    tcase_add_test(tests, the_example_of_the_paper);
    tcase_add_test(tests, a_periodic_piece_takes_the_space_of_its_root);
    tcase_add_test(tests, distinct_symbols_take_under_fourteen_bytes);
    tcase_add_test(tests, damaged_blocks_are_refused_or_harmless);
    tcase_add_test(tests, format_1_is_upgraded_and_may_be_damaged);
    return suite;
}
