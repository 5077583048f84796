#include "core/text/values.h"

#include "core/text/number.h"
#include "core/text/packer.h"
#include "tests/support/test.h"

enum { LONGEST = 700, KINDS = 9 };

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

static sdx_span pack_numbers(sdx_packer *packer, double (*number)(size_t), size_t length) {
    sdx_error error;
    sdx_span packed;
    bool ok = true;
    for (size_t i = 0; ok && i < length; i++)
        ok = sdx_packer_add(packer, &(sdx_symbol){sdx_number_to_symbol(number(i))}, 1, &error);
    assert_ok(ok && sdx_packer_finish(packer, &packed, &error) && sdx_values_check(packed, &error));
    sdx_values values = sdx_values_view(packed);
    for (size_t i = 0; i < length; i++) {
        sdx_symbol symbol;
        sdx_values_read(&values, i, 1, &symbol);
        if (symbol != sdx_number_to_symbol(number(i)))
            ck_abort_msg("number %zu differs", i);
    }
    return packed;
}

static double three_blocks(size_t i) {
    if (i >= 128)
        return i < 256 ? (double)(i % 2) : 0x1p-100;
    return i == 1 ? 1 / 3.0 : i < 32 ? 0.7 : i < 37 || i >= 64 ? 0 : -0.7;
}

START_TEST(stores_blocks) {
    sdx_packer packer = sdx_packer_make(SDX_NUMBER);
    const sdx_span expected = BYTES("\x18\x81\x02\x07"                     /* the header */
                                    "\x0F\x01\x01\x00\x04\x04\x00\x0E"     /* tenths, as differences from 7 */
                                    "\x01\x55\x55\x55\x55\x55\x55\xD5\x3F" /* a third */
                                    "\x81\x88\x88\x88\x88\x88\x88\x88\x18\x88\x88\x88\x88\x88\x88\x88"
                                    "\x8F\x88\x88\x88\x88\x88\x88\x88\x88\x88\x88\x88\x88\x88\x88\x88"
                                    "\x03\x00\x00\x01\0\0\0" /* integers of one bit */
                                    "\xAA\xAA\xAA\xAA\xAA\xAA\xAA\xAA\xAA\xAA\xAA\xAA\xAA\xAA\xAA\xAA"
                                    "\x04\x00\x00\x20\0\0\0\x00\x00\x80\x0D" /* a float */
                                    "\x80\x18\x12"                           /* the offsets 0, 49 and 72 */
                                    "\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0");
    ck_assert(sdx_span_compare(pack_numbers(&packer, three_blocks, 257), expected) == 0);
    sdx_packer_free(&packer);
}
END_TEST

/* A byte that looks random. */
static double noise(size_t i) {
    uint64_t mixed = i * UINT64_C(0x9E3779B97F4A7C15);
    return (double)((mixed ^ mixed >> 29) * UINT64_C(0xBF58476D1CE4E5B9) >> 56);
}

/* Its steps take 8 bits. */
static double climb(size_t i) {
    return 60 * (double)i + floor(noise(i) / 4);
}

static double price(size_t i) {
    return climb(i) / 100;
}

static double price_as_float(size_t i) {
    return (float)price(i);
}

static double changing_scale(size_t i) {
    return i < 4096 ? climb(i) / 1e6 : climb(i);
}

static double one_third(size_t i) {
    return i == 1000 ? 1 / 3.0 : noise(i);
}

static double sentinels(size_t i) {
    return i % 500 == 7 ? -999999999 : noise(i) / 10;
}

static double with_gaps(size_t i) {
    return i % 1000 < 3 ? NAN : 1e9 + noise(i);
}

static double (*const BYTE_SIZED[])(size_t) = {noise,          climb,     price,     price_as_float,
                                               changing_scale, one_third, sentinels, with_gaps};

START_TEST(packs_real_series_tightly) {
    enum { LENGTH = 8192 };
    sdx_packer packer = sdx_packer_make(SDX_NUMBER);
    ck_assert_uint_le(pack_numbers(&packer, BYTE_SIZED[_i], LENGTH).size, _i ? LENGTH * 9 / 8 : LENGTH + 6);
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

/* A walk whose steps, scale and precision change now and then, with a few odd values. */
static void random_walk(rng *random, size_t length, sdx_symbol *symbols) {
    double level = 0, power = 1;
    size_t bits = 0, rounds = 0, odd = 1 + rng_below(random, 300);
    for (size_t i = 0; i < length; i++) {
        if (!i || !rng_below(random, 300)) {
            level = (double)(rng_next(random) >> (14 + rng_below(random, 50)));
            power = sdx_powers_of_ten[rng_below(random, 1 + rng_below(random, 23))];
            rounds = rng_below(random, 2);
        }
        if (!i || !rng_below(random, 60))
            bits = rng_below(random, 1 + rng_below(random, 31));
        level += (double)rng_below(random, (size_t)1 << bits) - (double)((size_t)1 << bits >> 1);
        symbols[i] = rng_below(random, odd) ? sdx_number_to_symbol(rounds ? (float)(level / power) : level / power)
                                            : random_symbol(random, SDX_ALPHABETS + (int)rng_below(random, 4), i);
    }
}

/* Fills `symbols`, and packs them in parts. */
static sdx_span pack_random(rng *random, int kind, sdx_packer *packer, sdx_symbol *symbols) {
    sdx_error error;
    size_t length = rng_below(random, LONGEST) >> rng_below(random, 4), style = rng_below(random, 10000);
    size_t gaps_in_ten = rng_below(random, 2) * rng_below(random, 11), restyled = rng_below(random, 2 * length + 1);
    if (kind == KINDS - 1)
        random_walk(random, length, symbols);
    for (size_t i = 0; i < length; i++) {
        if (rng_below(random, 10) < gaps_in_ten)
            symbols[i] = SDX_GAP | (sdx_symbol) "NN-"[rng_below(random, 4)];
        else if (kind < KINDS - 1)
            symbols[i] = random_symbol(random, kind, style + (i >= restyled));
    }
    for (size_t done = 0, count; done < length; done += count) {
        count = rng_below(random, length - done + 1);
        assert_ok(sdx_packer_add(packer, symbols + done, count, &error));
    }
    sdx_span packed;
    assert_ok(sdx_packer_finish(packer, &packed, &error) && sdx_values_check(packed, &error));
    if (sdx_values_view(packed).length != length)
        ck_abort_msg("the length is not %zu", length);
    if (packed.size - sdx_values_view(packed).gaps * (size_t)SDX_GAP_BYTES >
        sdx_packer_max_bytes(packer->alphabet, length))
        ck_abort_msg("%zu values take %zu bytes", length, packed.size);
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

static void check_numbers(const sdx_values *values, size_t start, size_t count, const sdx_symbol *symbols) {
    double numbers[LONGEST];
    sdx_values_read_numbers(values, start, count, numbers);
    for (size_t i = 0; i < count; i++)
        if (!sdx_is_gap(symbols[start + i]) && sdx_number_to_symbol(numbers[i]) != symbols[start + i])
            ck_abort_msg("number %zu of %zu from %zu differs", i, count, start);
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
            if (values.alphabet == SDX_NUMBER)
                check_numbers(&values, start, count, symbols);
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
    for (size_t start = 0, count; start < values->length; start += count) {
        sdx_symbol symbols[LONGEST];
        count = SDX_MIN(values->length - start, LONGEST);
        sdx_values_read(values, start, count, symbols);
        for (size_t i = 0; i < count; i++) {
            if (!sdx_alphabet_has(values->alphabet, symbols[i]))
                return false;
            gaps -= sdx_is_gap(symbols[i]);
        }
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
        copy[rng_below(&random, round % 2 ? packed.size : SDX_MIN(packed.size, 16))] = (char)rng_next(&random);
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

/* One number in one block. */
#define BLOCK(string) BYTES("\x18\x01\x01" string "\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0")

static const sdx_span DAMAGED[] = {
    BLOCK(""),                                                     /* no block */
    BLOCK("\x06\0\0\x01\0\0\0\0"),                                 /* blocks in a block */
    BLOCK("\x03\0\0\x01\0\0\0\0\0"),                               /* a byte too many */
    BLOCK("\x03\0\0\x09\0\0\0\0"),                                 /* a byte too few */
    BLOCK("\xBB\0\0\x01\0\0\0\0"),                                 /* 23 decimals in a block */
    BLOCK("\x03\x7F\0\x01\0\0\0\0"),                               /* missing exceptions */
    BLOCK("\x07\x01\0\0\0\0\0\x01\0\0\0\0\0\0\0\0"),               /* an exception past the end */
    BLOCK("\x07\x01\0\0\0\0\0\0\0\0\0\0\0\0\xF8\x7F"),             /* NaN as an exception */
    BLOCK("\x04\0\0\x20\0\0\0\0\0\x80\x7F"),                       /* infinity in a block */
    BLOCK("\x05\0\0\x08\0\0\0\0"),                                 /* a double of eight bits */
    BYTES("\x1C\x01\x00"),                                         /* differences outside a block */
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
    tcase_add_test(tests, stores_blocks);
    tcase_add_loop_test(tests, packs_real_series_tightly, 0, SDX_COUNT(BYTE_SIZED));
    tcase_add_loop_test(tests, reads_back_every_window, 0, KINDS);
    tcase_add_loop_test(tests, changed_bytes_are_refused_or_sound, 0, KINDS);
    tcase_add_loop_test(tests, refuses_damage, 0, SDX_COUNT(DAMAGED));
    tcase_add_test(tests, packs_nothing_that_a_check_would_refuse);
    return suite;
}
