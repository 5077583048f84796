#include "core/base/memory.h"
#include "core/query/verify/linear_scan.h"
#include "core/text/packer.h"
#include "tests/support/oracle.h"

enum { LONGEST_TEXT = 3 * SDX_LINEAR_SCAN_STEP, LONGEST_PATTERN = 70, PATTERNS = 4 };

static const oracle_match MATCHES[] = {BY_MINIMA, BY_MAXIMA, BY_ORDER, BY_VALUES};

static void check_pattern(const plain_text *plain, const sdx_text *text, sdx_pattern pattern, oracle_match match) {
    static const sdx_strictness STRICTNESS[] = {[BY_MINIMA] = SDX_SAME_SHAPE,
                                                [BY_MAXIMA] = SDX_SAME_SHAPE,
                                                [BY_ORDER] = SDX_SAME_ORDER,
                                                [BY_VALUES] = SDX_SAME_VALUES};
    sdx_settings settings = {.value[SDX_SETTING_ROOT] = match == BY_MAXIMA ? SDX_ROOT_MAX : SDX_ROOT_MIN};
    sdx_error error;
    sdx_window_matcher matcher;
    sdx_symbol *room = sdx_allocate(sdx_linear_scan_room(pattern.length), sizeof *room, &error);
    assert_ok(room && sdx_window_matcher_make(&matcher, pattern, &settings, STRICTNESS[match], false, &error));
    uint32_t starts[LONGEST_TEXT + SDX_LINEAR_SCAN_STEP];
    size_t count = 0, seen = 0;
    for (sdx_linear_scan scan = sdx_linear_scan_begin(&matcher, text, room); sdx_linear_scan_left(&scan);)
        count += sdx_linear_scan_step(&scan, starts + count);
    for (size_t start = 0; start < plain->length; start++) {
        bool hit = oracle_hit(plain, start, pattern.symbols, pattern.length, match);
        bool found = seen < count && starts[seen] == start;
        if (found != hit || sdx_hit_is_at(&matcher, text, start, room) != hit)
            ck_abort_msg("start %zu of %zu is wrong for %zu values", start, plain->length, pattern.length);
        seen += found;
    }
    ck_assert_uint_eq(seen, count);
    sdx_window_matcher_free(&matcher);
    free(room);
}

START_TEST(finds_what_the_oracle_finds) {
    sdx_error error;
    rng random = rng_make(_i);
    for (int round = 0; round < 200; round++) {
        plain_text plain = random_text(&random, round % 25 ? 40 : LONGEST_TEXT, NULL, 0);
        for (size_t i = 0; i < plain.length; i++)
            plain.symbols[i] = 'A' + plain.symbols[i] % 5000;
        sdx_packer packer = sdx_packer_make(SDX_TEXT);
        sdx_span packed;
        assert_ok(sdx_packer_add(&packer, plain.symbols, plain.length, &error) &&
                  sdx_packer_finish(&packer, &packed, &error));
        sdx_text text = {.circular = plain.circular, .values = sdx_values_view(packed)};
        for (int i = 0; i < PATTERNS; i++) {
            sdx_symbol symbols[LONGEST_PATTERN];
            size_t length = random_pattern(&random, &plain, 1, LONGEST_PATTERN, symbols);
            check_pattern(&plain, &text, (sdx_pattern){symbols, length}, MATCHES[_i]);
        }
        sdx_packer_free(&packer);
        free(plain.symbols);
    }
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("linear_scan", &tests);
    tcase_add_loop_test(tests, finds_what_the_oracle_finds, 0, SDX_COUNT(MATCHES));
    return suite;
}
