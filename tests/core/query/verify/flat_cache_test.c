#include "core/query/verify/flat_cache.h"

#include "core/text/packer.h"
#include "tests/support/test.h"

enum { LENGTH = 3000, TEXTS = 3 };

/* The texts share the cache, and the windows come in no order. */
START_TEST(tells_flat_windows_from_others) {
    sdx_error error;
    rng random = rng_make(_i);
    static sdx_symbol symbols[TEXTS][LENGTH];
    sdx_packer packers[TEXTS];
    sdx_text texts[TEXTS];
    size_t length = 1 + rng_below(&random, (size_t)8 << _i);
    for (size_t text = 0; text < TEXTS; text++) {
        for (size_t i = 0, letter = 0; i < LENGTH; i++)
            symbols[text][i] = letter = rng_below(&random, 2 * length) ? letter : rng_below(&random, 4);
        sdx_span packed;
        packers[text] = sdx_packer_make(SDX_DNA);
        assert_ok(sdx_packer_add(&packers[text], symbols[text], LENGTH, &error) &&
                  sdx_packer_finish(&packers[text], &packed, &error));
        texts[text] = (sdx_text){.circular = true, .values = sdx_values_view(packed)};
    }
    sdx_flat_cache cache = {0};
    for (int round = 0; round < 5000; round++) {
        uint32_t text = (uint32_t)rng_below(&random, TEXTS);
        size_t start = rng_below(&random, LENGTH), equal = 1;
        while (equal < length && symbols[text][(start + equal) % LENGTH] == symbols[text][start])
            equal++;
        bool flat;
        assert_ok(
            sdx_window_is_flat(&cache, (sdx_ref){text / 2, text % 2}, &texts[text], start, length, &flat, &error));
        if (flat != (equal == length))
            ck_abort_msg("%zu values from %zu are judged wrongly", length, start);
    }
    free(cache.runs);
    for (size_t text = 0; text < TEXTS; text++)
        sdx_packer_free(&packers[text]);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("flat_cache", &tests);
    tcase_add_loop_test(tests, tells_flat_windows_from_others, 0, 11);
    return suite;
}
