#include "core/sort/cyclic.h"

#include <string.h>

#include "tests/support/oracle.h"

enum { MAX_TEXTS = 6, LONGEST = 400, MOST = MAX_TEXTS * LONGEST, ALPHABET = 7 };

typedef struct {
    uint32_t symbols[MOST], owners[MOST], starts[MAX_TEXTS + 1];
    size_t count;
} fixture;

static void add_text(fixture *set, const plain_text *text) {
    uint32_t end = set->starts[set->count];
    for (size_t i = 0; i < text->length; i++, end++) {
        set->symbols[end] = (uint32_t)(text->symbols[i] % ALPHABET);
        set->owners[end] = (uint32_t)set->count;
    }
    set->starts[++set->count] = end;
}

static uint32_t after(const fixture *set, uint32_t position) {
    const uint32_t *start = &set->starts[set->owners[position]];
    return position + 1 == start[1] ? start[0] : position + 1;
}

static bool in_order(const fixture *set, uint32_t a, uint32_t b) {
    for (uint32_t left = 2 * set->starts[set->count]; left--; a = after(set, a), b = after(set, b))
        if (set->symbols[a] != set->symbols[b])
            return set->symbols[a] < set->symbols[b];
    return set->owners[a] <= set->owners[b];
}

static void check_sort(const fixture *set) {
    static fixture copy;
    static uint32_t order[MOST];
    copy = *set;
    sdx_error error;
    assert_ok(sdx_cyclic_sort(&(sdx_cyclic_texts){copy.symbols, ALPHABET, copy.starts, copy.count}, order, &error));
    ck_assert(memcmp(copy.symbols, set->symbols, sizeof copy.symbols) == 0);
    bool seen[MOST] = {false};
    for (uint32_t row = 0, size = set->starts[set->count]; row < size; row++) {
        if (order[row] >= size || seen[order[row]] || (row && !in_order(set, order[row - 1], order[row])))
            ck_abort_msg("row %u of %u is wrong", row, size);
        seen[order[row]] = true;
    }
}

START_TEST(random_texts) {
    rng random = rng_make(0);
    for (int round = 0; round < 3000; round++) {
        fixture set = {0};
        plain_text texts[MAX_TEXTS];
        for (size_t count = rng_below(&random, MAX_TEXTS + 1), i = 0; i < count; i++) {
            texts[i] = random_text(&random, round % 100 ? 20 : LONGEST, texts, i);
            add_text(&set, &texts[i]);
        }
        check_sort(&set);
        for (size_t i = 0; i < set.count; i++)
            free(texts[i].symbols);
    }
}
END_TEST

/* A Fibonacci word reduces to another, so the recursion goes as deep as it can. */
START_TEST(fibonacci_words) {
    sdx_symbol word[377] = {0, 1};
    fixture set = {0};
    for (size_t length = 2, previous = 1; length < SDX_COUNT(word);) {
        memcpy(word + length, word, previous * sizeof *word);
        length += previous;
        previous = length - previous;
        if (length > 50)
            add_text(&set, &(plain_text){word, length, true});
    }
    check_sort(&set);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("cyclic", &tests);
    tcase_add_test(tests, random_texts);
    tcase_add_test(tests, fibonacci_words);
    return suite;
}
