#include "core/text/patterns.h"

#include "tests/support/test.h"

static const struct {
    sdx_alphabet alphabet;
    sdx_code code;
    const char *good, *bad, *naming;
} FAULTS[] = {
    {SDX_DNA, SDX_BAD_PATTERN, "acgt", "ACNT", "\"N\" at position 2 is a gap"},
    {SDX_DNA, SDX_BAD_PATTERN, "acgt", "AE", "\"E\" at position 1 is not DNA"},
    {SDX_DNA, SDX_BAD_PATTERN, "acgt", " \n", "empty"},
    {SDX_DNA, SDX_TOO_LARGE, "a c g t ", "ACGTA", "more than 4"},
    {SDX_TEXT, SDX_TOO_LARGE, "éééé", "abcde", "more than 4"},
    {SDX_NUMBER, SDX_BAD_PATTERN, "1,2 3, 4", "1 NaN", "\"NaN\" at position 1 is a gap"},
    {SDX_NUMBER, SDX_BAD_PATTERN, "1,2 3, 4", "1,2,", "empty cell at position 2"},
    {SDX_NUMBER, SDX_BAD_PATTERN, "1,2 3, 4", ",", "empty cell at position 0"},
};

static bool add(sdx_patterns *patterns, const char *written, sdx_error *error) {
    return sdx_patterns_parse(patterns, sdx_span_of(written), error) && sdx_patterns_end(patterns, error);
}

START_TEST(a_fault_drops_only_its_pattern) {
    sdx_error error;
    sdx_patterns patterns = {.alphabet = FAULTS[_i].alphabet, .max_length = 4};
    assert_ok(add(&patterns, FAULTS[_i].good, &error));
    assert_fails(add(&patterns, FAULTS[_i].bad, &error), FAULTS[_i].code, FAULTS[_i].naming);
    assert_ok(add(&patterns, FAULTS[_i].good, &error));
    ck_assert(patterns.count == 2 && sdx_patterns_at(&patterns, 0).length == 4 && patterns.size == 8);
    sdx_patterns_free(&patterns);
}
END_TEST

START_TEST(parts_join_into_one_pattern) {
    sdx_error error;
    sdx_patterns patterns = {.alphabet = SDX_DNA, .max_length = 4};
    const sdx_symbol wanted[] = {3, 0, 1, 2}, faulty[] = {0, SDX_GAP, 4};
    assert_ok(sdx_patterns_add(&patterns, wanted, 2, &error) && add(&patterns, "cg", &error));
    ck_assert(memcmp(sdx_patterns_at(&patterns, 0).symbols, wanted, sizeof wanted) == 0);

    assert_ok(sdx_patterns_add(&patterns, wanted, 2, &error));
    assert_fails(sdx_patterns_add(&patterns, faulty, 2, &error), SDX_BAD_PATTERN, "position 3 is a gap");
    assert_fails(sdx_patterns_add(&patterns, faulty + 2, 1, &error), SDX_BAD_PATTERN, "position 0 is not in the dna");
    assert_ok(sdx_patterns_add(&patterns, wanted, 4, &error));
    assert_fails(sdx_patterns_add(&patterns, wanted, 1, &error), SDX_TOO_LARGE, "more than 4");
    sdx_patterns_free(&patterns);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("patterns", &tests);
    tcase_add_loop_test(tests, a_fault_drops_only_its_pattern, 0, SDX_COUNT(FAULTS));
    tcase_add_test(tests, parts_join_into_one_pattern);
    return suite;
}
