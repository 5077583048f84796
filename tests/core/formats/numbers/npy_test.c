#include "tests/support/reading.h"

#define HEADER(type, order, shape) "{'descr': '" type "', 'fortran_order': " order ", 'shape': (" shape "), }  \n"
#define BY_ROWS(type, shape) HEADER(type, "False", shape)
#define BY_COLUMNS(type, shape) HEADER(type, "True", shape)

static sdx_buffer file_of(int version, const char *header, sdx_span values) {
    sdx_buffer file = {0};
    const char length[4] = {(char)strlen(header)};
    sdx_buffer_printf(&file, "\x93NUMPY%c%c", version, 0);
    sdx_buffer_append(&file, length, version == 1 ? 2 : 4);
    sdx_buffer_append_string(&file, header);
    sdx_buffer_append(&file, values.data, values.size);
    return file;
}

static const struct {
    const char *header;
    sdx_span values;
    const char *texts, *naming;
} ARRAYS[] = {
    {BY_ROWS("|b1", "3,"), BYTES("\0\1\2"), "n=0 1 1;", NULL},
    {BY_ROWS("|i1", "3, 1"), BYTES("\x80\xFF\x7F"), "n=-128 -1 127;", NULL},
    {BY_ROWS("|u1", "1, 2"), BYTES("\x80\xFF"), "n=128 255;", NULL},
    {BY_ROWS(">i2", "2, 2"), BYTES("\0\1\xFF\xFE\1\0\0\4"), "n/1=1 -2;n/2=256 4;", NULL},
    {BY_COLUMNS("<u2", "2, 3"), BYTES("\1\0\2\0\3\0\4\0\5\0\xFF\xFF"), "n/1=1 3 5;n/2=2 4 65535;", NULL},
    {BY_ROWS("|u1", "3, 2"), BYTES("\1\2\3\4\5\6"), "n/1=1 2;n/2=3 4;n/3=5 6;", "transpose"},
    {BY_ROWS("<i4", "1,"), BYTES("\0\0\0\x80"), "n=-2147483648;", NULL},
    {BY_ROWS(">i8", "1,"), BYTES("\xFF\xE0\0\0\0\0\0\0"), "n=-9007199254740992;", NULL},
    {BY_ROWS(">i8", "1,"), BYTES("\0\x23\x86\xF2\x6F\xC1\0\0"), "n=1e16;", NULL},
    {BY_ROWS(">f2", "4,"), BYTES("\xBE\0\x7B\xFF\x7E\0\2\0"), "n=-1.5 65504 NA 0.000030517578125;", NULL},
    {BY_ROWS("<f4", "2,"), BYTES("\0\0\xC0\x3F\0\0\xC0\xFF"), "n=1.5 NA;", NULL},
    {BY_ROWS(">f8", "1,"), BYTES("\x3F\xB9\x99\x99\x99\x99\x99\x9A"), "n=0.1;", NULL},
    {"{\"shape\":(1L,2L),\"fortran_order\":False,\"descr\":\"<u1\"}", BYTES("\1\2"), "n=1 2;", NULL},
    {BY_ROWS(">i8", "1,"), BYTES("\x80\0\0\0\0\0\0\1"), NULL, "index [0]: the value is beyond 2^53"},
    {BY_ROWS(">u8", "1,"), BYTES("\0\x20\0\0\0\0\0\1"), NULL, "2^53"},
    {BY_COLUMNS(">f2", "2, 2"), BYTES("\0\0\xFC\0\0\0\0\0"), NULL, "index [1, 0]: the value is infinite"},
    {BY_ROWS("<c16", "1,"), BYTES(""), NULL, "'<c16', so the array holds complex"},
    {BY_ROWS("|O", "1,"), BYTES(""), NULL, "objects"},
    {BY_ROWS("<f16", "1,"), BYTES(""), NULL, "depends on the machine"},
    {"{'descr': [('a', '<f8')], 'fortran_order': False, 'shape': (1,)}", BYTES(""), NULL, "structured"},
    {BY_ROWS("|u1", "1, 1, 1"), BYTES("\1"), NULL, "gives 3 dimensions"},
    {BY_ROWS("|u1", ""), BYTES("\1"), NULL, "gives 0 dimensions"},
    {BY_ROWS("|u1", "99999999999999, 0"), BYTES(""), NULL, "empty"},
    {BY_ROWS("|u1", "-1,"), BYTES(""), NULL, "lacks a shape"},
    {BY_ROWS("|u1", "18446744073709551617,"), BYTES("\1"), NULL, "lacks a shape"},
    {BY_ROWS("<u8", "4294967296, 536870912"), BYTES(""), NULL, "no file holds"},
    {BY_ROWS("|u1", "999999999999999,"), BYTES("\1"), NULL, "cut short"},
    {BY_COLUMNS("|u1", "999999999, 999999999"), BYTES("\1"), NULL, "cut short"},
    {BY_ROWS("|u1", "1,"), BYTES("\1\2"), NULL, "goes on after its array"},
    {BY_ROWS("|u1", "1,") "\1", BYTES("\2"), NULL, "lacks its end"},
    {"{'descr': '|u1', 'shape': (1,)}", BYTES("\1"), NULL, "'fortran_order'"},
};

START_TEST(reads_or_names_the_fault) {
    rng random = rng_make(_i);
    sdx_buffer file = file_of(1 + _i % 3, ARRAYS[_i].header, ARRAYS[_i].values);
    check_reading(&(reading){sdx_buffer_span(&file), ARRAYS[_i].texts, .naming = ARRAYS[_i].naming});
    if (ARRAYS[_i].texts) {
        check_needs_numbers(sdx_buffer_span(&file));
        check_damaged_copies(sdx_buffer_span(&file), &random);
    }
    sdx_buffer_free(&file);
}
END_TEST

typedef struct {
    const char *header;
    sdx_span values;
} array;

#define ID \
    { BY_ROWS("|S2", ""), BYTES("a\0") }
#define PAIR \
    { BY_ROWS("|u1", "2,"), BYTES("\1\2") }
#define DATES(unit) \
    { BY_ROWS(">M8[" unit "]", "2,"), BYTES("\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\0\0\0\0\0\0\0\x3D") }

static const struct {
    array arrays[6];
    const char *texts, *naming;
} NAMED[] = {
    {{ID, PAIR, {BY_ROWS("|S1", ""), BYTES("b")}, {BY_ROWS("|i1", "1,"), BYTES("\xFF")}}, "a=1 2;b=-1;", NULL},
    {{ID, DATES("D"), PAIR, {BY_ROWS("|S1", ""), BYTES("b")}, PAIR}, "a=1 2;b=1 2;", NULL},
    {{ID, DATES("s"), PAIR}, "a=1 2;", NULL},
    {{ID, DATES("ms"), PAIR}, "a=1 2;", NULL},
    {{ID, DATES("us"), PAIR}, "a=1 2;", NULL},
    {{ID, {BY_ROWS("|S2", "2,"), BYTES("x\0yz")}, PAIR}, "a=1 2;", NULL},
    {{ID, DATES("ns"), PAIR}, NULL, "datetime64[us]"},
    {{ID, {BY_ROWS(">M8[us]", "1,"), BYTES("\x80\0\0\0\0\0\0\0")}, PAIR}, NULL, "index [0]: the date is NaT"},
    {{ID, {BY_ROWS("|S1", "1,"), BYTES("x")}, PAIR}, NULL, "1 labels for 2 values"},
    {{ID, ID, PAIR}, NULL, "text 1: its arrays are out of order"},
    {{ID, PAIR, PAIR}, NULL, "text 2: its arrays are out of order"},
    {{ID, {BY_ROWS("|u1", "2, 2"), BYTES("\1\2\3\4")}}, NULL, "out of order"},
    {{DATES("D")}, NULL, "strings or dates"},
};

START_TEST(reads_named_texts) {
    rng random = rng_make(_i);
    sdx_buffer file = {0};
    for (const array *each = NAMED[_i].arrays; each->header; each++) {
        sdx_buffer part = file_of(1, each->header, each->values);
        sdx_buffer_append(&file, part.data, part.size);
        sdx_buffer_free(&part);
    }
    check_reading(&(reading){sdx_buffer_span(&file), NAMED[_i].texts, .naming = NAMED[_i].naming});
    if (NAMED[_i].texts)
        check_damaged_copies(sdx_buffer_span(&file), &random);
    sdx_buffer_free(&file);
}
END_TEST

static const reading STARTS[] = {
    {BYTES("\x93NUMPY\4\0\0\0\0\0"), .naming = "has version 4:"},
    {BYTES("\x93NUMPY\1\0\x76\0{'descr"), .naming = "byte 17: the file ends inside"},
    {BYTES("\x93NUMPY\2\0\xFF\xFF\xFF\xFF"), .naming = "claims 4294967295 bytes"},
};

START_TEST(refuses_a_bad_start) {
    check_reading(&STARTS[_i]);
}
END_TEST

START_TEST(reads_long_rows_in_either_order) {
    enum { ROWS = 3, COLUMNS = 25000 };
    static char values[ROWS * COLUMNS];
    rng random = rng_make(_i);
    sdx_buffer texts = {0};
    for (int row = 0; row < ROWS; row++) {
        sdx_buffer_printf(&texts, "n/%d=", row + 1);
        for (int column = 0; column < COLUMNS; column++) {
            size_t value = rng_below(&random, 256);
            values[_i ? column * ROWS + row : row * COLUMNS + column] = (char)value;
            sdx_buffer_printf(&texts, "%zu%c", value, column + 1 < COLUMNS ? ' ' : ';');
        }
    }
    const char *header = _i ? BY_COLUMNS("|u1", "3, 25000") : BY_ROWS("|u1", "3, 25000");
    sdx_buffer file = file_of(1, header, (sdx_span){values, sizeof values});
    check_reading(&(reading){sdx_buffer_span(&file), .texts = texts.data});
    sdx_buffer_free(&file);
    sdx_buffer_free(&texts);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("npy", &tests);
    tcase_add_loop_test(tests, reads_or_names_the_fault, 0, SDX_COUNT(ARRAYS));
    tcase_add_loop_test(tests, reads_named_texts, 0, SDX_COUNT(NAMED));
    tcase_add_loop_test(tests, refuses_a_bad_start, 0, SDX_COUNT(STARTS));
    tcase_add_loop_test(tests, reads_long_rows_in_either_order, 0, 2);
    return suite;
}
