#include "core/index/dictionary/dictionary.h"
#include "tests/support/exact.h"

static sdx_ebwt *ebwt_of(const fixture *set) {
    return &((sdx_dictionary_index *)set->index)->ebwt;
}

static void index_noise(fixture *set, rng *random, size_t length, size_t alphabet, bool circular) {
    set->texts[0] = (plain_text){allocate(length, sizeof(sdx_symbol)), length, circular};
    for (size_t i = 0; i < length; i++)
        set->texts[0].symbols[i] = 250 + rng_below(random, alphabet);
    index_texts(&sdx_dictionary, set, 1);
}

static void expect_letters(const char *const *words, size_t count, const char *letters) {
    fixture set = {0};
    index_words(&sdx_dictionary, &set, words, count);
    const sdx_ebwt *ebwt = ebwt_of(&set);
    expect(ebwt->header.rows == strlen(letters) && ebwt->level_count == 1, "a row for each symbol, in one level");
    for (uint32_t row = 0; row < ebwt->header.rows; row++)
        expect(sdx_digits_get(ebwt->levels, row) == sdx_ebwt_letter(ebwt, (sdx_symbol)letters[row]), letters);
    release_fixture(&sdx_dictionary, &set);
}

START_TEST(the_example_of_the_paper) {
    expect_letters((const char *const[]){"aab", "ab", "abb", "b"}, 4, "babbaabab");
}
END_TEST

START_TEST(equal_rotations_are_in_the_order_of_pieces_and_copies) {
    static const sdx_place PLACES[] = {{0, 1}, {1, 0}, {1, 2}, {2, 0}, {0, 0}, {1, 1}, {1, 3}, {2, 1}};
    fixture set = {0};
    index_words(&sdx_dictionary, &set, (const char *const[]){"ba", "abab", "ab"}, 3);
    for (uint32_t row = 0; row < SDX_COUNT(PLACES); row++) {
        const sdx_place at = sdx_ebwt_place(ebwt_of(&set), row);
        expect(at.piece == PLACES[row].piece && at.offset == PLACES[row].offset, "the row's place");
    }
    expect(ebwt_of(&set)->periods[1] == 2, "the length of the root");
    release_fixture(&sdx_dictionary, &set);
}
END_TEST

START_TEST(answers_match_the_oracle) {
    rng random = rng_make(0);
    for (int round = 0; round < 80; round++) {
        fixture set = {0};
        index_random_texts(&sdx_dictionary, &set, &random);
        check_exact_searches(&sdx_dictionary, &set, &random);
        release_fixture(&sdx_dictionary, &set);
    }
}
END_TEST

START_TEST(longest_suffixes_match_the_oracle) {
    rng random = rng_make(0);
    for (int round = 0; round < 20; round++)
        check_longest_suffixes(&sdx_dictionary, &random, round % 2);
}
END_TEST

/* On either side of a new level. */
static const size_t ALPHABETS[] = {2, 4, 5, 24, 25, 4000};

/* A circular piece's rows end with a line of each kind. */
START_TEST(every_row_of_a_long_piece_has_its_own_place) {
    enum { LENGTH = 4 * SDX_LINE_BITS };
    rng random = rng_make(_i);
    fixture set = {0};
    index_noise(&set, &random, LENGTH, ALPHABETS[_i], _i % 2);
    check_exact_counts(&sdx_dictionary, &set, &random);
    const sdx_ebwt *ebwt = ebwt_of(&set);
    const uint32_t count = ebwt->header.rows;
    uint32_t rows[LENGTH + 1];
    sdx_place places[LENGTH + 1];
    for (uint32_t row = 0; row < count; row++)
        rows[row] = row;
    sdx_ebwt_places(ebwt, rows, count, places);
    for (uint32_t row = 0; row < count; row++)
        expect(places[row].offset == (places[sdx_ebwt_previous(ebwt, row)].offset + 1) % count, "LF to step back");
    release_fixture(&sdx_dictionary, &set);
}
END_TEST

START_TEST(dna_takes_little_over_a_byte_a_base) {
    enum { LENGTH = 20000 };
    rng random = rng_make(0);
    fixture set = {0};
    index_noise(&set, &random, LENGTH, 4, false);
    sdx_block_layout from[SDX_INDEX_BLOCKS] = {0};
    sdx_ebwt_lay_out(&(sdx_ebwt){.header = ebwt_of(&set)->header}, 1, from);
    ck_assert_uint_lt(from[SDX_BLOCK_INDEX].size + from[SDX_BLOCK_POSITIONS].size, LENGTH * 6 / 5);
    release_fixture(&sdx_dictionary, &set);
}
END_TEST

static const char *const PARTS[] = {"sizes", "symbols", "periods", "letters", "letters", "samples", "samples"};

START_TEST(damage_is_named) {
    fixture set = {0};
    index_words(&sdx_dictionary, &set, (const char *const[]){"aab", "abab"}, 2);
    const sdx_ebwt *ebwt = ebwt_of(&set);
    const void *const bytes[] = {set.blocks[SDX_BLOCK_INDEX].data,
                                 ebwt->alphabet.symbols,
                                 ebwt->periods,
                                 ebwt->levels->lines->before,
                                 &ebwt->levels->lines->halves[0][2],
                                 ebwt->sampled.lines->words,
                                 ebwt->sampled_positions};
    *(unsigned char *)bytes[_i] = UINT8_MAX;
    sdx_error error;
    assert_fails(sdx_dictionary.open(set.blocks, &set.pieces, &error), SDX_DAMAGED, PARTS[_i]);
    release_fixture(&sdx_dictionary, &set);
}
END_TEST

START_TEST(damaged_blocks_are_refused_or_harmless) {
    rng random = rng_make(0);
    size_t refused = 0;
    for (int round = 0; round < 20; round++) {
        fixture set = {0};
        index_random_texts(&sdx_dictionary, &set, &random);
        refused += check_exact_damage(&sdx_dictionary, &set, &random);
        for (int trial = 0; trial < 20; trial++) {
            swap_bits(&ebwt_of(&set)->sampled, &random);
            use_damaged_exact(&sdx_dictionary, &set, &random);
        }
        release_fixture(&sdx_dictionary, &set);
    }
    ck_assert_uint_gt(refused, 0);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("dictionary", &tests);
    tcase_add_test(tests, the_example_of_the_paper);
    tcase_add_test(tests, equal_rotations_are_in_the_order_of_pieces_and_copies);
    tcase_add_test(tests, answers_match_the_oracle);
    tcase_add_test(tests, longest_suffixes_match_the_oracle);
    tcase_add_loop_test(tests, every_row_of_a_long_piece_has_its_own_place, 0, SDX_COUNT(ALPHABETS));
    tcase_add_test(tests, dna_takes_little_over_a_byte_a_base);
    tcase_add_loop_test(tests, damage_is_named, 0, SDX_COUNT(PARTS));
    tcase_add_test(tests, damaged_blocks_are_refused_or_harmless);
    return suite;
}
