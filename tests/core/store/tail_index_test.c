#include "core/store/segment/tail_index.h"

#include "tests/support/test.h"

enum { LENGTH = 200, ROUNDS = 100 };

static const sdx_settings SETTINGS[] = {
    {.value[SDX_SETTING_ROOT] = SDX_ROOT_MIN},
    {.value[SDX_SETTING_ROOT] = SDX_ROOT_MAX},
    {.value[SDX_SETTING_MATCH] = SDX_MATCH_EXACT},
};

/* Long slopes give the keys that have the most values, and those that have the most bits for one. */
static void fill(sdx_symbol values[LENGTH], rng *random) {
    sdx_symbol value = 10000, slope = 0;
    size_t noise = 1 + rng_below(random, 8);
    for (size_t i = 0; i < LENGTH; i++) {
        slope = rng_below(random, 20) ? slope : 4 * rng_below(random, 3);
        value += slope + rng_below(random, noise) - noise / 2 - 4;
        values[i] = rng_below(random, 80) ? value : SDX_GAP;
    }
}

START_TEST(keys_in_a_row_are_those_made_one_by_one) {
    rng random = rng_make(_i);
    sdx_symbol values[LENGTH];
    uint64_t keys[LENGTH], expected[LENGTH];
    for (size_t round = 0; round < ROUNDS; round++) {
        fill(values, &random);
        size_t before = rng_below(&random, SDX_KEY_VALUES + 8), count = LENGTH - before;
        sdx_window_keys_of(&SETTINGS[_i], values + before, count, before, keys);
        for (size_t end = before + 1; end <= LENGTH; end++)
            expected[end - before - 1] = sdx_window_key_of(&SETTINGS[_i], values + end, end).bits;
        ck_assert(memcmp(keys, expected, count * sizeof *keys) == 0);
    }
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("tail index", &tests);
    tcase_add_loop_test(tests, keys_in_a_row_are_those_made_one_by_one, 0, SDX_COUNT(SETTINGS));
    return suite;
}
