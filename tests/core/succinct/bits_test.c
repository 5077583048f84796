#include "core/succinct/bits.h"

#include <string.h>

#include "tests/support/test.h"

enum { LONGEST = 40000 };

typedef struct {
    sdx_bits_line lines[LONGEST / SDX_LINE_BITS + 1];
    uint32_t hints[2][LONGEST / SDX_HINT_STEP + 2];
    bool plain[LONGEST];
    uint64_t ones;
    sdx_bits bits;
} fixture;

/* Runs of up to `longest_run` equal bits. */
static void fill(fixture *set, rng *random, uint64_t length, size_t longest_run) {
    memset(set, 0, sizeof *set);
    set->bits = (sdx_bits){set->lines, length, {set->hints[0], set->hints[1]}};
    sdx_bits_writer writer = {.bits = &set->bits};
    bool value = false;
    for (size_t i = 0, run = 0; i < length; i++, run--) {
        if (!run) {
            run = 1 + rng_below(random, longest_run);
            value = rng_below(random, 2);
        }
        set->plain[i] = value;
        set->ones += value;
        sdx_bits_append(&writer, value);
    }
    sdx_bits_flush(&writer);
    sdx_bits_seal(&set->bits);
}

START_TEST(rank_and_select_match_counting) {
    static const uint64_t LENGTHS[] = {0, 1, 63, 64, 447, 448, 449, 896, LONGEST};
    static const size_t RUNS[] = {1, 20, 3000, 100000};
    static fixture set;
    rng random = rng_make(_i);
    for (size_t i = 0; i < SDX_COUNT(LENGTHS) * SDX_COUNT(RUNS); i++) {
        fill(&set, &random, LENGTHS[i / SDX_COUNT(RUNS)], RUNS[i % SDX_COUNT(RUNS)]);
        uint64_t seen[2] = {0, 0};
        for (uint64_t at = 0; at < set.bits.length; at++) {
            bool value = set.plain[at];
            if (sdx_bits_get(&set.bits, at) != value || sdx_bits_rank(&set.bits, at) != seen[1] ||
                sdx_bits_select(&set.bits, value, seen[value]++, _i ? sdx_cpu_best() : SDX_CPU_PORTABLE) != at)
                ck_abort_msg("case %zu is wrong at bit %zu", i, (size_t)at);
        }
        ck_assert(sdx_bits_rank(&set.bits, set.bits.length) == set.ones && sdx_bits_valid(&set.bits, set.ones));
    }
}
END_TEST

START_TEST(any_flipped_bit_is_found) {
    static fixture set;
    rng random = rng_make(0);
    fill(&set, &random, 1000, 3);
    ck_assert(!sdx_bits_valid(&set.bits, set.ones + 1));
    unsigned char *parts[] = {(unsigned char *)set.lines, (unsigned char *)set.hints[0], (unsigned char *)set.hints[1]};
    const size_t sizes[] = {sdx_bits_lines(1000) * sizeof(sdx_bits_line),
                            sdx_bits_hints(1000 - set.ones) * sizeof(uint32_t),
                            sdx_bits_hints(set.ones) * sizeof(uint32_t)};
    for (size_t part = 0; part < SDX_COUNT(parts); part++)
        for (size_t bit = 0; bit < 8 * sizes[part]; bit++) {
            parts[part][bit / 8] ^= (unsigned char)(1U << bit % 8);
            if (sdx_bits_valid(&set.bits, set.ones))
                ck_abort_msg("bit %zu of part %zu went unnoticed", bit, part);
            parts[part][bit / 8] ^= (unsigned char)(1U << bit % 8);
        }
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("bits", &tests);
    tcase_add_loop_test(tests, rank_and_select_match_counting, 0, 2);
    tcase_add_test(tests, any_flipped_bit_is_found);
    return suite;
}
