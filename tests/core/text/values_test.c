#include "core/text/values.h"

#include "core/text/number.h"
#include "core/text/packer.h"
#include "tests/support/test.h"

enum { LONGEST = 300, KINDS = 8 };

#define BYTES(string) \
    { string, sizeof(string) - 1 }

/* The stored form: these bytes must stay readable. */
static const struct {
    sdx_alphabet alphabet;
    const char *written;
    sdx_span packed;
} LAYOUTS[] = {
    {SDX_DNA, "", BYTES("\x05\x00")},
    {SDX_DNA, "ACGTT", BYTES("\x05\x05\xE4\x03")},
    {SDX_DNA, "TNNC", BYTES("\x25\x04\x01\x43\x01\0\0\0\x02\0\0\0N")},
    {SDX_PROTEIN, "A*Z", BYTES("\x0A\x03\x01\x68")},
    {SDX_TEXT, "abca", BYTES("\x0F\x04\x02\x00\xC2\x01\x24")},
    {SDX_NUMBER, "-0.1 0.2 0", BYTES("\x0C\x03\x02\x01\x01\x1C")},
    {SDX_NUMBER, "5 NA 5", BYTES("\x2C\x03\x01\x01\x00\x0A\x00\x01\0\0\0\x01\0\0\0\0")},
    {SDX_NUMBER, "0.5 1099511627776", BYTES("\x10\x02\0\0\0\x3F\0\0\x80\x53")},
    {SDX_NUMBER, "0.30000000000000004", BYTES("\x14\x01\x34\x33\x33\x33\x33\x33\xD3\x3F")},
};

START_TEST(packs_in_the_narrowest_form) {
    sdx_error error;
    sdx_span packed;
    sdx_packer packer = sdx_packer_make(LAYOUTS[_i].alphabet);
    assert_ok(sdx_packer_parse(&packer, sdx_span_of(LAYOUTS[_i].written), &error) &&
              sdx_packer_finish(&packer, &packed, &error));
    ck_assert(sdx_span_compare(packed, LAYOUTS[_i].packed) == 0);
    sdx_packer_free(&packer);
}
END_TEST

static sdx_alphabet alphabet_of(int kind) {
    return kind < SDX_ALPHABETS ? (sdx_alphabet)kind : SDX_NUMBER;
}

/* `style` is the same throughout a text, and sets its range and its decimals. */
static sdx_symbol random_symbol(rng *random, int kind, size_t style) {
    double integer = (double)(rng_next(random) >> (10 + style % 54)) - ldexp(1, 53 - (int)(style % 54));
    switch (kind) {
    case SDX_NUMBER:
        return sdx_number_to_symbol(integer / sdx_powers_of_ten[style % 23]);
    case SDX_DNA:
        return rng_below(random, 4);
    case SDX_PROTEIN:
        return rng_below(random, 27) ? 'A' + rng_below(random, 26) : '*';
    case SDX_TEXT:
        return style % 2 ? rng_below(random, 0xD800) >> style % 16 : 0x10FFFF - rng_below(random, 1 + style * 100);
    case SDX_ALPHABETS:
        return sdx_number_to_symbol(integer);
    case SDX_ALPHABETS + 1:
        return sdx_number_to_symbol(integer / sdx_powers_of_ten[rng_below(random, 1 + style % 7)]);
    case SDX_ALPHABETS + 2:
        return sdx_number_to_symbol((float)(integer / 7));
    default:
        return sdx_number_to_symbol(ldexp(integer, (int)rng_below(random, 2000) - 1100));
    }
}

/* Fills `symbols`, and packs them in parts. */
static sdx_span pack_random(rng *random, int kind, sdx_packer *packer, sdx_symbol *symbols) {
    sdx_error error;
    size_t length = rng_below(random, LONGEST) >> rng_below(random, 4), style = rng_below(random, 10000);
    size_t gaps_in_ten = rng_below(random, 2) * rng_below(random, 11);
    for (size_t i = 0; i < length; i++)
        symbols[i] = rng_below(random, 10) < gaps_in_ten ? SDX_GAP | (sdx_symbol) "NN-"[rng_below(random, 4)]
                                                         : random_symbol(random, kind, style);
    for (size_t done = 0, count; done < length; done += count) {
        count = rng_below(random, length - done + 1);
        assert_ok(sdx_packer_add(packer, symbols + done, count, &error));
    }
    sdx_span packed;
    assert_ok(sdx_packer_finish(packer, &packed, &error) && sdx_values_check(packed, &error));
    if (sdx_values_view(packed).length != length)
        ck_abort_msg("the length is not %zu", length);
    return packed;
}

/* A copy with nothing around it, so that a sanitizer sees a read past its end. */
static char *tight_copy(sdx_span bytes) {
    sdx_error error;
    char *copy = sdx_allocate(bytes.size, 1, &error);
    assert_ok(copy);
    return memcpy(copy, bytes.data, bytes.size);
}

static bool same_gaps(const sdx_values *a, const sdx_values *b) {
    for (size_t run = 0; run < a->gaps && run < b->gaps; run++) {
        sdx_gap x = sdx_values_gap(a, run), y = sdx_values_gap(b, run);
        if (x.start != y.start || x.length != y.length || x.symbol != y.symbol)
            return false;
    }
    return a->gaps == b->gaps;
}

static void check_stripped(const sdx_values *values) {
    sdx_error error;
    sdx_buffer bytes = {0};
    sdx_values_strip(values, &bytes);
    assert_ok(sdx_values_check(sdx_buffer_span(&bytes), &error));
    sdx_values stripped = sdx_values_view(sdx_buffer_span(&bytes));
    ck_assert(stripped.stripped && stripped.alphabet == values->alphabet && stripped.length == values->length &&
              same_gaps(values, &stripped));
    sdx_buffer_free(&bytes);
}

START_TEST(reads_back_every_window) {
    rng random = rng_make(_i);
    sdx_packer packer = sdx_packer_make(alphabet_of(_i));
    sdx_symbol symbols[LONGEST], read[LONGEST];
    for (int round = 0; round < 400; round++) {
        sdx_span packed = pack_random(&random, _i, &packer, symbols);
        char *copy = tight_copy(packed);
        sdx_values values = sdx_values_view((sdx_span){copy, packed.size});
        for (size_t start = 0, count = values.length, window = 0; window < 8; window++) {
            sdx_values_read(&values, start, count, read);
            if (memcmp(read, symbols + start, count * sizeof *read) != 0)
                ck_abort_msg("round %d: %zu values from %zu differ", round, count, start);
            start = rng_below(&random, values.length + 1);
            count = rng_below(&random, values.length - start + 1);
        }
        check_stripped(&values);
        free(copy);
    }
    sdx_packer_free(&packer);
}
END_TEST

/* Whether all values are of the alphabet, with gaps in the runs and nowhere else. */
static bool is_sound(const sdx_values *values) {
    size_t gaps = 0;
    for (size_t run = 0; run < values->gaps; run++)
        gaps += sdx_values_gap(values, run).length;
    for (size_t position = 0; position < values->length; position++) {
        sdx_symbol symbol;
        sdx_values_read(values, position, 1, &symbol);
        if (!sdx_alphabet_has(values->alphabet, symbol))
            return false;
        gaps -= sdx_is_gap(symbol);
    }
    return gaps == 0;
}

START_TEST(changed_bytes_are_refused_or_sound) {
    sdx_error error;
    rng random = rng_make(_i);
    sdx_packer packer = sdx_packer_make(alphabet_of(_i));
    sdx_symbol symbols[LONGEST];
    for (int round = 0; round < 1500; round++) {
        sdx_span packed = pack_random(&random, _i, &packer, symbols);
        sdx_span cut = {packed.data, rng_below(&random, packed.size)};
        char *copy = tight_copy(cut);
        assert_fails(sdx_values_check((sdx_span){copy, cut.size}, &error), SDX_DAMAGED, "packed");
        free(copy);

        copy = tight_copy(packed);
        copy[rng_below(&random, round % 2 ? packed.size : SDX_MIN(packed.size, 8))] = (char)rng_next(&random);
        packed.data = copy;
        if (sdx_values_check(packed, &error)) {
            sdx_values values = sdx_values_view(packed);
            ck_assert(values.stripped || is_sound(&values));
        }
        free(copy);
    }
    sdx_packer_free(&packer);
}
END_TEST

static const sdx_span DAMAGED[] = {
    BYTES("\x04\x01\x00"),                                         /* numbers as bases */
    BYTES("\x0A\x01\x1B"),                                         /* a letter after Z */
    BYTES("\x0F\x01\x01\x00\x80\xE0\x06\x00"),                     /* a surrogate */
    BYTES("\x0F\x01\x01\x00\x01\x00"),                             /* a code point of -1, which is a gap */
    BYTES("\x0C\x01\x01\x17\x00\x00"),                             /* 23 decimals */
    BYTES("\x0C\x01\x00\x00\x00"),                                 /* a width of 0 */
    BYTES("\x10\x01\0\0\x80\x7F"),                                 /* infinity */
    BYTES("\x14\x01\0\0\0\0\0\0\xF8\x7F"),                         /* NaN */
    BYTES("\x21\x04\x01\xFF\xFF\xFF\xFF\x02\0\0\0N"),              /* a run whose end wraps round */
    BYTES("\x21\x04\x01\0\0\0\0\0\0\0\0N"),                        /* an empty run */
    BYTES("\x21\x04\x01\0\0\0\0\x01\0\0\0\xFF"),                   /* a run of no letter */
    BYTES("\x21\x04\x02\0\0\0\0\x01\0\0\0N\x01\0\0\0\x01\0\0\0N"), /* equal runs that touch */
    BYTES("\x01\xFF\xFF\xFF\xFF\x0F"),                             /* too long */
};

START_TEST(refuses_damage) {
    sdx_error error;
    assert_fails(sdx_values_check(DAMAGED[_i], &error), SDX_DAMAGED, "packed");
}
END_TEST

START_TEST(packs_nothing_that_a_check_would_refuse) {
    sdx_error error;
    sdx_packer packer = sdx_packer_make(SDX_NUMBER);
    const sdx_symbol symbols[] = {sdx_number_to_symbol(1), sdx_number_to_symbol(INFINITY)};
    assert_fails(sdx_packer_add(&packer, symbols, 2, &error), SDX_BAD_FILE, "position 1 is infinite");
    packer.length = SDX_MAX_LENGTH;
    assert_fails(sdx_packer_add(&packer, symbols, 1, &error), SDX_TOO_LARGE, "2000000000");
    sdx_packer_free(&packer);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("values", &tests);
    tcase_add_loop_test(tests, packs_in_the_narrowest_form, 0, SDX_COUNT(LAYOUTS));
    tcase_add_loop_test(tests, reads_back_every_window, 0, KINDS);
    tcase_add_loop_test(tests, changed_bytes_are_refused_or_sound, 0, KINDS);
    tcase_add_loop_test(tests, refuses_damage, 0, SDX_COUNT(DAMAGED));
    tcase_add_test(tests, packs_nothing_that_a_check_would_refuse);
    return suite;
}
