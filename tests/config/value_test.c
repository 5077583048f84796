#include "config/value.h"
#include "service/shards.h"
#include "tests/support/test.h"

#define COUNT32 sdx_read_count, .width = 4, .min = 1, .max = UINT64_MAX
#define COUNT64 sdx_read_count, .width = 8, .max = UINT64_MAX
#define SIZE32 sdx_read_size, .width = 4, .max = UINT64_MAX
#define SIZE64 sdx_read_size, .width = 8, .min = 1, .max = UINT64_MAX

typedef union {
    uint32_t narrow;
    uint64_t wide;
    double seconds;
    bool boolean;
    const char *string;
} any_value;

static const struct {
    sdx_option_type type;
    const char *word;
    uint64_t wanted;
} INTEGERS[] = {
    {{COUNT32}, "1", 1},
    {{COUNT32}, "010", 10},
    {{COUNT32}, "4294967295", UINT32_MAX},
    {{COUNT64}, "0", 0},
    {{COUNT64}, "18446744073709551615", UINT64_MAX},
    {{SIZE32}, "512", 512},
    {{SIZE32}, "512B", 512},
    {{SIZE32}, "16KiB", 16384},
    {{SIZE32}, "16 MiB", 16777216},
    {{SIZE32}, "100MB", 100000000},
    {{SIZE64}, "4GiB", 4294967296},
    {{SIZE64}, "2TiB", 2199023255552},
};

START_TEST(reads_counts_and_sizes) {
    sdx_error error;
    const sdx_option_type *type = &INTEGERS[_i].type;
    any_value value;
    assert_ok(type->read(type, INTEGERS[_i].word, &value, &error));
    ck_assert_uint_eq(type->width == 4 ? value.narrow : value.wide, INTEGERS[_i].wanted);
}
END_TEST

START_TEST(reads_the_other_types) {
    sdx_error error;
    sdx_option_type type = {0};
    any_value value;
    ck_assert(sdx_read_seconds(&type, "0.25", &value, &error) && value.seconds == 0.25);
    ck_assert(sdx_read_seconds(&type, "60", &value, &error) && value.seconds == 60);
    ck_assert(sdx_read_boolean(&type, "true", &value, &error) && value.boolean);
    ck_assert(sdx_read_boolean(&type, "false", &value, &error) && !value.boolean);
    ck_assert(sdx_read_address(&type, "[::1]:65535", &value, &error) && strcmp(value.string, "[::1]:65535") == 0);
}
END_TEST

static const struct {
    sdx_option_type type;
    const char *word, *naming;
} REFUSED[] = {
    {{COUNT32}, "", "whole number"},
    {{COUNT32}, "0", "from 1 to 4294967295, not \"0\""},
    {{COUNT32}, "4294967297", "4294967297"},
    {{COUNT64}, "-1", "\"-1\""},
    {{COUNT64}, "1.5", "\"1.5\""},
    {{COUNT64}, "2KiB", "\"2KiB\""},
    {{COUNT64}, "18446744073709551616", "whole number"},
    {{SIZE32}, "4GiB", "to 4294967295 bytes"},
    {{SIZE64}, "0KiB", "from 1 "},
    {{SIZE64}, "GiB", "\"GiB\""},
    {{SIZE64}, "4G", "such as"},
    {{SIZE64}, "16777217TiB", "16777217TiB"},
    {{.read = sdx_read_seconds}, "", "seconds"},
    {{.read = sdx_read_seconds}, "-1", "\"-1\""},
    {{.read = sdx_read_seconds}, "5m", "\"5m\""},
    {{.read = sdx_read_seconds}, "nan", "\"nan\""},
    {{.read = sdx_read_seconds}, "1e10", "\"1e10\""},
    {{.read = sdx_read_boolean}, "maybe", "false or true"},
    {{sdx_read_string, .placeholder = "DIR"}, "", "give a DIR"},
    {{.read = sdx_read_address}, "7171", "HOST:PORT"},
    {{.read = sdx_read_address}, ":7171", "HOST:PORT"},
    {{.read = sdx_read_address}, "127.0.0.1:", "HOST:PORT"},
    {{.read = sdx_read_address}, "127.0.0.1:65536", "HOST:PORT"},
    {{.read = sdx_read_line_format}, "docx", "tsv"},
};

START_TEST(refuses_a_bad_value_and_stores_nothing) {
    sdx_error error;
    const sdx_option_type *type = &REFUSED[_i].type;
    any_value value = {.wide = 77};
    assert_fails(type->read(type, REFUSED[_i].word, &value, &error), SDX_BAD_REQUEST, REFUSED[_i].naming);
    ck_assert_uint_eq(value.wide, 77);
}
END_TEST

START_TEST(reads_shards) {
    static const char *const WRONG[] = {"",    "0",     "/3",   "0,/3",  "0/",   "0/0",
                                        "3/3", "1,1/3", "0/65", "64/64", "0/3,", "0;1/3"};
    sdx_error error;
    sdx_shards shards;
    assert_ok(sdx_read_shards(NULL, "2,0/3", &shards, &error));
    ck_assert(shards.count == 3 && shards.held == 5);
    assert_ok(sdx_read_shards(NULL, "63/64", &shards, &error));
    ck_assert(shards.count == 64 && shards.held == UINT64_C(1) << 63);
    for (size_t i = 0; i < SDX_COUNT(WRONG); i++)
        assert_fails(sdx_read_shards(NULL, WRONG[i], &shards, &error), SDX_BAD_REQUEST, "names no shards");
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("config/value", &tests);
    tcase_add_loop_test(tests, reads_counts_and_sizes, 0, SDX_COUNT(INTEGERS));
    tcase_add_test(tests, reads_the_other_types);
    tcase_add_loop_test(tests, refuses_a_bad_value_and_stores_nothing, 0, SDX_COUNT(REFUSED));
    tcase_add_test(tests, reads_shards);
    return suite;
}
