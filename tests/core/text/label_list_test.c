#include <stdio.h>

#include "core/text/label_list.h"
#include "tests/support/test.h"

static sdx_span date_of(size_t day, char text[32]) {
    (void)snprintf(text, 32, day % 37 == 5 ? "" : "%zu-%02zu-%02zu", 1998 + day / 336, 1 + day / 28 % 12, 1 + day % 28);
    return sdx_span_of(text);
}

static sdx_span pack_dates(sdx_label_list *list, size_t count) {
    sdx_error error;
    char text[32];
    sdx_span packed;
    for (size_t day = 0; day < count; day++)
        assert_ok(sdx_label_list_add(list, date_of(day, text), &error));
    assert_ok(sdx_label_list_finish(list, &packed, &error));
    ck_assert(sdx_label_list_is_sound(packed, count));
    return packed;
}

START_TEST(labels_come_back) {
    static const size_t COUNTS[] = {0, 1, 16, 17, 1000};
    sdx_label_list list = {0};
    for (size_t i = 0; i < SDX_COUNT(COUNTS); i++) {
        sdx_span packed = pack_dates(&list, COUNTS[i]);
        ck_assert_uint_le(packed.size, COUNTS[i] ? 16 + 5 * COUNTS[i] : 0);
        for (size_t day = 0; day < COUNTS[i]; day++) {
            char text[32];
            sdx_label label;
            sdx_label_list_get(packed, COUNTS[i], day, &label);
            ck_assert_int_eq(sdx_span_compare(sdx_label_span(&label), date_of(day, text)), 0);
        }
    }
    sdx_label_list_free(&list);
}
END_TEST

START_TEST(bad_labels_are_refused) {
    static const char LONG[SDX_MAX_LABEL + 1];
    sdx_error error;
    sdx_label_list list = {0};
    assert_fails(sdx_label_list_add(&list, (sdx_span){LONG, sizeof LONG}, &error), SDX_BAD_FILE, "255");
    assert_fails(sdx_label_list_add(&list, sdx_span_of("\xE4"), &error), SDX_BAD_FILE, "UTF-8");
    sdx_span packed = pack_dates(&list, 20);
    ck_assert(!sdx_label_list_is_sound(packed, 19));
    ck_assert(!sdx_label_list_is_sound(packed, 21));
    for (size_t at = 0; at < packed.size; at++) {
        unsigned char *byte = (unsigned char *)list.bytes.data + at;
        *byte ^= 0x80;
        ck_assert(!sdx_label_list_is_sound(packed, 20));
        *byte ^= 0x80;
    }
    sdx_label_list_free(&list);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("label_list", &tests);
    tcase_add_test(tests, labels_come_back);
    tcase_add_test(tests, bad_labels_are_refused);
    return suite;
}
