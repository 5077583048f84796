#include "core/store/segment/tail_index.h"

#include "core/store/segment/tail.h"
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
        values[i] = rng_below(random, 80) ? sdx_number_to_symbol((double)value) : SDX_GAP;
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

static sdx_segment *build(const sdx_snapshot *snapshot, const sdx_symbol *values, uint32_t start, size_t count) {
    sdx_error error;
    sdx_packer packer = sdx_packer_make(SDX_NUMBER);
    sdx_batch batch = {0};
    sdx_span packed;
    assert_ok(sdx_packer_add(&packer, values + start, count, &error) && sdx_packer_finish(&packer, &packed, &error));
    sdx_text text = {sdx_span_of("text"), .values = sdx_values_view(packed), .is_extent = start > 0, .start = start};
    assert_ok(sdx_batch_add(&batch, &text, &error));
    sdx_segment *built = start
                             ? sdx_tail_build(snapshot, &batch, start, &error)
                             : sdx_segment_build(&snapshot->settings, &batch, (sdx_build_limits){.threads = 1}, &error);
    assert_ok(built);
    sdx_batch_free(&batch);
    sdx_packer_free(&packer);
    return built;
}

START_TEST(a_value_appended_alone_has_the_key_of_its_window) {
    rng random = rng_make(_i);
    sdx_error error;
    sdx_symbol values[LENGTH];
    for (size_t round = 0; round < ROUNDS / 10; round++) {
        fill(values, &random);
        sdx_snapshot *snapshot = sdx_snapshot_make("grown", &SETTINGS[_i], &error);
        assert_ok(snapshot);
        for (uint32_t start = 0, count; start < LENGTH; start += count) {
            count = rng_below(&random, 8) ? 1 : 1 + (uint32_t)rng_below(&random, SDX_MIN(30, LENGTH - start));
            sdx_segment *built = build(snapshot, values, start, count);
            assert_ok((start ? sdx_snapshot_add_tail : sdx_snapshot_add)(snapshot, built, &error));
            if (start && count == 1)
                ck_assert_uint_eq(built->tail->entries[0],
                                  sdx_window_key_of(&SETTINGS[_i], values + start + 1, start + 1).bits);
            sdx_segment_release(built);
        }
        sdx_snapshot_release(snapshot);
    }
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("tail index", &tests);
    tcase_add_loop_test(tests, keys_in_a_row_are_those_made_one_by_one, 0, SDX_COUNT(SETTINGS));
    tcase_add_loop_test(tests, a_value_appended_alone_has_the_key_of_its_window, 0, SDX_COUNT(SETTINGS));
    return suite;
}
