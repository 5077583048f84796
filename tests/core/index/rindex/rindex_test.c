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

START_TEST(answers_match_the_oracle) {
    rng random = rng_make(_i);
    for (int round = 0; round < 100; round++) {
        fixture set = {0};
        index_random_texts(&sdx_rindex, &set, &random);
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

START_TEST(damaged_blocks_are_refused_or_harmless) {
    rng random = rng_make(0);
    size_t refused = 0;
    for (int round = 0; round < 40; round++) {
        fixture set = {0};
        index_random_texts(&sdx_rindex, &set, &random);
        refused += check_exact_damage(&sdx_rindex, &set, &random);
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
    tcase_add_test(tests, damaged_blocks_are_refused_or_harmless);
    return suite;
}
