#include "core/succinct/runs.h"

#include "tests/support/test.h"

enum { MAX_RUNS = 150, LONG_RUN = SDX_HIGHEST_OFFSET + 2, MAX_WORDS = 2 * MAX_RUNS + 16 };

typedef struct {
    sdx_run_line lines[MAX_RUNS + 1];
    uint32_t words[MAX_WORDS];
} stored;

typedef struct {
    uint32_t digits[MAX_RUNS], lengths[MAX_RUNS];
    size_t count;
    stored memory;
    sdx_runs runs;
} sequence;

static void expect(bool holds, const char *what) {
    if (!holds)
        ck_abort_msg("expected %s", what);
}

/* The long runs end round the highest offset, and neighbours may have the same digit. */
static void make_random(sequence *made, rng *random, size_t runs_a_long_one) {
    uint32_t starts[MAX_RUNS + 1];
    sdx_runs_writer writer = {.lines = made->memory.lines, .starts = starts};
    made->count = 1 + rng_below(random, MAX_RUNS);
    for (size_t run = 0; run < made->count; run++) {
        uint32_t small = (uint32_t)rng_below(random, 5);
        made->digits[run] = (uint32_t)rng_below(random, SDX_DIGITS);
        made->lengths[run] = rng_below(random, runs_a_long_one) ? 1 + small : LONG_RUN - small;
        sdx_runs_append(&writer, made->digits[run], made->lengths[run]);
    }
    expect(writer.line_count <= sdx_runs_max_lines(made->count, writer.length), "the lines to be foreseen");
    expect(sdx_sorted_words(writer.line_count, writer.length) <= MAX_WORDS, "room for the starts");
    made->runs = (sdx_runs){made->memory.lines, sdx_sorted_view(made->memory.words, writer.line_count, writer.length)};
    sdx_runs_seal(&made->runs, &writer);
}

static uint32_t sorted_place(const sequence *made, unsigned digit, uint32_t position) {
    uint32_t place = 0;
    for (uint32_t run = 0, start = 0; run < made->count; start += made->lengths[run++]) {
        if (made->digits[run] < digit)
            place += made->lengths[run];
        else if (made->digits[run] == digit && start < position)
            place += SDX_MIN(made->lengths[run], position - start);
    }
    return place;
}

static void check_position(const sequence *made, uint32_t position, unsigned own, unsigned asked) {
    size_t line = sdx_runs_line(&made->runs, position);
    expect(sdx_runs_digit(&made->runs, line, position) == own, "the digit");
    for (uint32_t at = position; at <= position + 1; at++)
        expect(sdx_runs_target(&made->runs, line, asked, at) == sorted_place(made, asked, at), "the sorted place");
}

START_TEST(targets_match_a_stable_sort) {
    rng random = rng_make(0);
    for (size_t round = 0; round < 60; round++) {
        sequence made = {0};
        make_random(&made, &random, 1 + round * round / 20);
        expect(sdx_runs_valid(&made.runs), "a valid sequence");
        for (uint32_t run = 0, start = 0; run < made.count; start += made.lengths[run++]) {
            check_position(&made, start, made.digits[run], (unsigned)rng_below(&random, SDX_DIGITS));
            check_position(&made, start + made.lengths[run] - 1, made.digits[run], made.digits[run]);
        }
    }
}
END_TEST

static void check_permutation(const sdx_runs *runs) {
    bool taken[5 * MAX_RUNS] = {0};
    for (uint32_t position = 0; position < runs->starts.limit; position++) {
        size_t line = sdx_runs_line(runs, position);
        uint32_t target = sdx_runs_target(runs, line, sdx_runs_digit(runs, line, position), position);
        expect(target < runs->starts.limit && !taken[target], "each target once");
        taken[target] = true;
    }
}

START_TEST(what_is_valid_is_a_permutation) {
    rng random = rng_make(0);
    sequence made = {0};
    make_random(&made, &random, SIZE_MAX);
    expect(sdx_runs_valid(&made.runs), "a valid sequence before the damage");
    for (size_t bit = 0; bit < 8 * sizeof made.memory; bit++) {
        unsigned char *byte = (unsigned char *)&made.memory + bit / 8;
        bool in_lines = bit / 8 < made.runs.starts.count * sizeof(sdx_run_line);
        size_t word = (bit / 8 - offsetof(stored, words)) / sizeof(uint32_t);
        if (!in_lines && word >= sdx_sorted_words(made.runs.starts.count, made.runs.starts.limit))
            continue;
        *byte ^= (unsigned char)(1 << bit % 8);
        if (sdx_runs_valid(&made.runs))
            check_permutation(&made.runs);
        *byte ^= (unsigned char)(1 << bit % 8);
    }
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("runs", &tests);
    tcase_add_test(tests, targets_match_a_stable_sort);
    tcase_add_test(tests, what_is_valid_is_a_permutation);
    return suite;
}
