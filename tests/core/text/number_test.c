#include "core/text/number.h"

#include <float.h>
#include <inttypes.h>
#include <stdio.h>

#include "core/text/number_run.h"
#include "tests/support/test.h"

static const struct {
    const char *text;
    sdx_number_status status;
    size_t size;
    double value;
} SCANS[] = {
    {"7", SDX_NUMBER_OK, 1, 7},
    {"-0.5,", SDX_NUMBER_OK, 4, -0.5},
    {"+.5", SDX_NUMBER_OK, 3, 0.5},
    {"3.", SDX_NUMBER_OK, 2, 3},
    {"1E-9x", SDX_NUMBER_OK, 4, 1e-9},
    {"2e", SDX_NUMBER_OK, 1, 2},
    {"2e+", SDX_NUMBER_OK, 1, 2},
    {"0x10", SDX_NUMBER_OK, 1, 0},
    {"1234567:", SDX_NUMBER_OK, 7, 1234567},
    {"1.2.3", SDX_NUMBER_OK, 3, 1.2},
    {"0000000000000000000000012", SDX_NUMBER_OK, 25, 12},
    {"0.000000000000000000000000", SDX_NUMBER_OK, 26, 0},
    {"-9007199254740992", SDX_NUMBER_OK, 17, -0x1p53},
    {"9007199254740993.0", SDX_NUMBER_OK, 18, 0x1p53},
    {"9007199254740995.0", SDX_NUMBER_OK, 18, 0x1p53 + 4},
    {"9007199254740993.001", SDX_NUMBER_OK, 20, 0x1p53 + 2},
    {"1e23", SDX_NUMBER_OK, 4, 1e23},
    {"1.7976931348623157e308", SDX_NUMBER_OK, 22, DBL_MAX},
    {"5e-324", SDX_NUMBER_OK, 6, DBL_TRUE_MIN},
    {"1e-99999999999999999999", SDX_NUMBER_OK, 23, 0},
    {"0e99999999999999999999", SDX_NUMBER_OK, 22, 0},
    {"10000000000000000", SDX_NUMBER_OK, 17, 1e16},
    {"-100000000000000000000", SDX_NUMBER_OK, 22, -1e20},
    {"0018446744073709551616", SDX_NUMBER_OK, 22, 0x1p64},
    {"10000000000000001", SDX_NUMBER_INEXACT, 17, 1e16},
    {"100000000000000000000000", SDX_NUMBER_INEXACT, 24, 1e23},
    {"9007199254740993", SDX_NUMBER_INEXACT, 16, 0x1p53},
    {"18446744073709551617", SDX_NUMBER_INEXACT, 20, 0x1p64},
    {"1.8e308", SDX_NUMBER_INFINITE, 7, INFINITY},
    {"-1e99999999999999999999", SDX_NUMBER_INFINITE, 23, -INFINITY},
    {"", SDX_NUMBER_NONE, 0, 0},
    {"-", SDX_NUMBER_NONE, 0, 0},
    {"-.e1", SDX_NUMBER_NONE, 0, 0},
    {" 1", SDX_NUMBER_NONE, 0, 0},
    {"nan", SDX_NUMBER_NONE, 0, 0},
};

START_TEST(scans) {
    const char *text = SCANS[_i].text, *at = text;
    double value = 0;
    sdx_number_status status = sdx_number_scan(&at, text + strlen(text), &value);
    ck_assert_msg(status == SCANS[_i].status && at == text + SCANS[_i].size && value == SCANS[_i].value,
                  "%s: status %d, size %td, value %a", text, status, at - text, value);
}
END_TEST

static double scanned(sdx_span text) {
    const char *at = text.data, *end = at + text.size;
    double value = 0;
    if (sdx_number_scan(&at, end, &value) != SDX_NUMBER_OK || at != end)
        ck_abort_msg("cannot scan %.*s", SDX_SPAN_ARGS(text));
    return value;
}

START_TEST(a_far_digit_breaks_a_tie) {
    sdx_buffer text = {0};
    sdx_buffer_printf(&text, "9007199254740993.%05000d", 1);
    ck_assert(scanned(sdx_buffer_span(&text)) == 0x1p53 + 2);
    text.size--;
    ck_assert(scanned(sdx_buffer_span(&text)) == 0x1p53);
    sdx_buffer_free(&text);
}
END_TEST

/* Any positive double, one of an everyday size, or a short decimal. */
static double random_value(rng *random) {
    uint64_t bits = rng_next(random) % (UINT64_C(0x7FE) << 52) + 1;
    double any;
    memcpy(&any, &bits, sizeof any);
    switch (rng_below(random, 4)) {
    case 0:
        return any;
    case 1:
        return (double)(1 + rng_below(random, 100000)) / sdx_powers_of_ten[rng_below(random, 12)];
    default:
        return ldexp((double)(bits >> 10 | 1), (int)rng_below(random, 140) - 110);
    }
}

START_TEST(rounds_as_the_c_library_does) {
    rng random = rng_make(0);
    for (int round = 0; round < 100000; round++) {
        double value = random_value(&random);
        long double halfway = ((long double)value + nextafter(value, INFINITY)) / 2;
        char text[64];
        (void)snprintf(text, sizeof text, "%.*Le", (int)rng_below(&random, 24), round % 2 ? halfway : value);
        if (scanned(sdx_span_of(text)) != strtod(text, NULL))
            ck_abort_msg("%s is misread", text);
    }
}
END_TEST

static const struct {
    double value;
    const char *text;
} PRINTS[] = {
    {0, "0"},
    {-0.0, "0"},
    {60, "60"},
    {7.6, "7.6"},
    {-0.05, "-0.05"},
    {1e-6, "0.000001"},
    {1e-7, "1e-7"},
    {0.1 + 0.2, "0.30000000000000004"},
    {0x1p53, "9007199254740992"},
    {0x1p53 + 2, "9.007199254740994e15"},
    {1e20, "1e20"},
    {1e23, "1e23"},
    {0x1p-44, "5.684341886080802e-14"},
    {-DBL_MAX, "-1.7976931348623157e308"},
    {DBL_TRUE_MIN, "5e-324"},
};

START_TEST(prints) {
    sdx_buffer text = {0};
    sdx_number_print(PRINTS[_i].value, &text);
    ck_assert_msg(sdx_span_is(sdx_buffer_span(&text), PRINTS[_i].text), "got %.*s", (int)text.size, text.data);
    sdx_buffer_free(&text);
}
END_TEST

static int significant_digits(sdx_span text) {
    int digits = 0, significant = 0;
    for (size_t i = 0; i < text.size && text.data[i] != 'e'; i++) {
        if (text.data[i] > '0')
            significant = ++digits;
        else
            digits += digits && text.data[i] == '0';
    }
    return significant;
}

START_TEST(prints_the_shortest_that_reads_back) {
    rng random = rng_make(1);
    sdx_buffer text = {0};
    for (int round = 0; round < 30000; round++) {
        double value = random_value(&random);
        text.size = 0;
        sdx_number_print(value, &text);
        int digits = significant_digits(sdx_buffer_span(&text));
        char shorter[64];
        (void)snprintf(shorter, sizeof shorter, "%.*e", digits - 2, value);
        if (scanned(sdx_buffer_span(&text)) != value || (digits > 1 && strtod(shorter, NULL) == value))
            ck_abort_msg("%a is printed as %.*s", value, (int)text.size, text.data);
    }
    sdx_buffer_free(&text);
}
END_TEST

START_TEST(symbols_compare_as_numbers_do) {
    const double rising[] = {-DBL_MAX, -1, -DBL_TRUE_MIN, 0, DBL_TRUE_MIN, 1, DBL_MAX, NAN};
    for (size_t i = 1; i < SDX_COUNT(rising); i++) {
        sdx_symbol lower = sdx_number_to_symbol(rising[i - 1]);
        ck_assert(lower < sdx_number_to_symbol(rising[i]) && sdx_symbol_to_number(lower) == rising[i - 1]);
        ck_assert(sdx_symbol_is_number(lower));
    }
    ck_assert(!sdx_symbol_is_number(sdx_number_to_symbol(INFINITY)) &&
              !sdx_symbol_is_number(sdx_number_to_symbol(-INFINITY)));
    ck_assert(!sdx_symbol_is_number(sdx_number_to_symbol(0) - 1) && !sdx_symbol_is_number(SDX_GAP));
    ck_assert(sdx_number_to_symbol(-0.0) == sdx_number_to_symbol(0) && isnan(sdx_symbol_to_number(SDX_GAP)));
}
END_TEST

enum { NO_NOTE = -99 };

static const struct {
    const char *word;
    int number;
} NOTES[] = {
    {"C4", 60},      {"F#4", 66},      {"Bb3", 58},        {"bb3", 58},      {"b3", 59},    {"A♭0", 20},
    {"c♯-1", 1},     {"Cb4", 59},      {"F##4", 67},       {"G9", 127},      {"", NO_NOTE}, {"C", NO_NOTE},
    {"H4", NO_NOTE}, {"C44", NO_NOTE}, {"C###4", NO_NOTE}, {"C-2", NO_NOTE},
};

START_TEST(reads_notes) {
    double number = NO_NOTE;
    ck_assert(sdx_note_read(sdx_span_of(NOTES[_i].word), &number) == (NOTES[_i].number != NO_NOTE));
    ck_assert(number == NOTES[_i].number);
}
END_TEST

START_TEST(writes_integers_as_the_c_library_does) {
    rng random = rng_make(0);
    for (uint64_t round = 0, power = 1; round < 20000; round++, power = round % 20 ? 10 * power : 1) {
        uint64_t value = round < 40 ? power - round / 20 : rng_next(&random) >> round % 64;
        char written[SDX_INTEGER_ROOM + 1], wanted[sizeof written];
        *sdx_integer_write(written, value) = '\0';
        (void)snprintf(wanted, sizeof wanted, "%" PRIu64, value);
        if (strcmp(written, wanted) != 0)
            ck_abort_msg("%s is written as %s", wanted, written);
    }
}
END_TEST

/* Numbers of any length, with or without a minus and a point. One word in `rarity` is of any letters that numbers have.
 */
static void make_word(rng *random, size_t longest, size_t rarity, char *word) {
    static const char LETTERS[] = "0001239--..+e/:\xB9";
    size_t size = 1 + rng_below(random, longest), point = rng_below(random, 3 * longest);
    bool odd = !rng_below(random, rarity);
    if (!rng_below(random, 3))
        *word++ = '-';
    for (size_t i = 0; i < size; i++) {
        word[i] = (char)('0' + (i || size == 1 ? rng_below(random, 10) : 1 + rng_below(random, 9)));
        if (odd)
            word[i] = LETTERS[rng_below(random, sizeof LETTERS - 1)];
        else if (i && i == point && i + 1 < size)
            word[i] = '.';
    }
    word[size] = '\0';
}

static bool is_number(const char *word, bool json, sdx_symbol *symbol) {
    const char *at = word, *digits = word + (*word == '-'), *point = strchr(word, '.');
    double value = 0;
    bool ok = sdx_number_scan(&at, word + strlen(word), &value) == SDX_NUMBER_OK && !*at;
    *symbol = sdx_number_to_symbol(value);
    size_t whole = strspn(digits, "0123456789");
    return ok && (!json || (whole && (*digits != '0' || whole == 1) && (!point || strspn(point + 1, "0123456789"))));
}

START_TEST(a_run_is_read_as_its_numbers_are) {
    enum { MOST = 700 };
    static const char *const SEPARATORS[] = {",", ", ", " ", "\t"};
    rng random = rng_make(_i);
    for (int round = 0; round < 1500; round++) {
        bool json = _i;
        const char *separator = SEPARATORS[rng_below(&random, json ? 2 : 4)];
        size_t count = 1 + rng_below(&random, round % 30 ? 20 : MOST), longest = 1 + rng_below(&random, 12);
        size_t ends[MOST + 1] = {0}, sound = count,
                           room = rng_below(&random, 4) ? count : 1 + rng_below(&random, count);
        sdx_symbol wanted[MOST], *read = malloc(room * sizeof *read);
        ck_assert_ptr_nonnull(read);
        sdx_buffer text = {0};
        for (size_t i = 0; i < count; i++) {
            char word[16] = "7"; /* the first shows the separator, as a + would not */
            if (i)
                make_word(&random, longest, 2 * count, word);
            sdx_buffer_printf(&text, "%s%s", i ? separator : "", word);
            ends[i + 1] = text.size;
            if (!is_number(word, json, &wanted[i]) || (json && i + 1 == count))
                sound = SDX_MIN(sound, i);
        }
        ck_assert_ptr_nonnull(text.data);
        const char *at = text.data;
        size_t got = sdx_number_run_read(&at, text.data + text.size, json, read, room);
        bool may_stop = strchr(text.data, '+') && text.size > 1000; /* a chunk may start with it */
        if ((may_stop ? got > SDX_MIN(sound, room) : got != SDX_MIN(sound, room)) || at != text.data + ends[got] ||
            memcmp(read, wanted, got * sizeof *read) != 0)
            ck_abort_msg("%zu numbers are read, of %zu, or some wrongly, in %.900s", got, sound, text.data);
        sdx_buffer_free(&text);
        free(read);
    }
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("number", &tests);
    tcase_add_loop_test(tests, scans, 0, SDX_COUNT(SCANS));
    tcase_add_test(tests, a_far_digit_breaks_a_tie);
    tcase_add_test(tests, rounds_as_the_c_library_does);
    tcase_add_loop_test(tests, prints, 0, SDX_COUNT(PRINTS));
    tcase_add_test(tests, prints_the_shortest_that_reads_back);
    tcase_add_test(tests, symbols_compare_as_numbers_do);
    tcase_add_test(tests, writes_integers_as_the_c_library_does);
    tcase_add_loop_test(tests, a_run_is_read_as_its_numbers_are, 0, 2);
    tcase_add_loop_test(tests, reads_notes, 0, SDX_COUNT(NOTES));
    return suite;
}
