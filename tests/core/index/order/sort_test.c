#include <string.h>

#include "core/index/order/sort.h"
#include "tests/support/oracle.h"

enum { MAX_TEXTS = 6 };

typedef struct {
    plain_text texts[MAX_TEXTS];
    size_t count;
    unsigned window;
} fixture;

typedef struct {
    const plain_text *text;
    size_t offset;
} suffix;

static void read_text(const void *context, size_t piece, size_t start, size_t count, sdx_symbol *out) {
    const plain_text *text = &((const fixture *)context)->texts[piece];
    if (start + count > text->length)
        ck_abort_msg("read beyond piece %zu", piece);
    memcpy(out, text->symbols + start, count * sizeof *out);
}

static suffix suffix_at(const fixture *set, size_t position) {
    const plain_text *text = set->texts;
    for (; position >= text->length + !text->circular; text++)
        position -= text->length + !text->circular;
    return (suffix){text, position};
}

static bool ends_at(suffix row, size_t depth) {
    return !row.text->circular && row.offset + depth == row.text->length;
}

static int relation(suffix row, size_t depth, size_t earlier) {
    sdx_symbol value = row.text->symbols[(row.offset + depth) % row.text->length];
    sdx_symbol other = row.text->symbols[(row.offset + earlier) % row.text->length];
    return (value > other) - (value < other);
}

/* Past the window, keys are periodic, and those that agree for the sum of their periods agree for ever. */
static int compare_keys(suffix a, suffix b, size_t window) {
    for (size_t depth = 0; depth <= window + a.text->length + b.text->length; depth++) {
        if (ends_at(a, depth) || ends_at(b, depth))
            return ends_at(a, depth) - ends_at(b, depth);
        for (size_t back = 1; back <= SDX_MIN(depth, window); back++) {
            int difference = relation(a, depth, depth - back) - relation(b, depth, depth - back);
            if (difference)
                return difference;
        }
    }
    return 0;
}

static uint32_t *sort_rows(const fixture *set, unsigned threads, size_t *rows) {
    sdx_piece pieces[MAX_TEXTS];
    *rows = 0;
    for (size_t i = 0; i < set->count; i++) {
        pieces[i] = (sdx_piece){(uint32_t)set->texts[i].length, .circular = set->texts[i].circular};
        *rows += sdx_piece_rows(pieces[i]);
    }
    sdx_error error;
    uint32_t *positions =
        sdx_order_sort(&(sdx_pieces){pieces, set->count, read_text, set}, set->window, threads, &error);
    assert_ok(positions);
    return positions;
}

/* Strictly ascending rows hold no position twice. */
static void check_sort(const fixture *set, unsigned threads) {
    size_t rows;
    uint32_t *positions = sort_rows(set, threads, &rows);
    for (size_t row = 0; row < rows; row++) {
        if (positions[row] >= rows)
            ck_abort_msg("row %zu of %zu has no position", row, rows);
        if (!row)
            continue;
        int order = compare_keys(suffix_at(set, positions[row - 1]), suffix_at(set, positions[row]), set->window);
        if (order ? order > 0 : positions[row - 1] >= positions[row])
            ck_abort_msg("row %zu of %zu is wrong with window %u", row, rows, set->window);
    }
    free(positions);
}

static void free_texts(const fixture *set) {
    for (size_t i = 0; i < set->count; i++)
        free(set->texts[i].symbols);
}

static const struct {
    unsigned window;
    int rounds;
    size_t longest;
} random_cases[] = {{1, 100, 40},  {2, 100, 40}, {3, 100, 8},  {5, 20, 200}, {15, 20, 50}, {16, 60, 10},
                    {16, 10, 120}, {17, 20, 50}, {32, 10, 60}, {33, 10, 60}, {64, 10, 6},  {64, 4, 90}};

START_TEST(random_texts) {
    rng random = rng_make(_i);
    for (int round = 0; round < random_cases[_i].rounds; round++) {
        fixture set = {.count = 1 + rng_below(&random, MAX_TEXTS), .window = random_cases[_i].window};
        for (size_t i = 0; i < set.count; i++)
            set.texts[i] = random_text(&random, random_cases[_i].longest, set.texts, i);
        check_sort(&set, 1);
        free_texts(&set);
    }
}
END_TEST

static plain_text blank_text(size_t length, bool circular) {
    plain_text text = {calloc(length, sizeof *text.symbols), length, circular};
    ck_assert(text.symbols);
    return text;
}

/* Long enough for several threads and stretches, with values that differ only in their top bits. The second text
 * starts with a copy, so that some rows tie for long. */
START_TEST(long_walks) {
    rng random = rng_make(0);
    fixture set = {{blank_text(70000, true), blank_text(70000, false)}, 2, 16};
    for (size_t text = 0; text < set.count; text++)
        for (size_t i = 1; i < set.texts[text].length; i++)
            set.texts[text].symbols[i] = set.texts[text].symbols[i - 1] + ((rng_below(&random, 9) - 4) << 52);
    memcpy(set.texts[1].symbols, set.texts[0].symbols, 200 * sizeof(sdx_symbol));
    check_sort(&set, 3);
    free_texts(&set);
}
END_TEST

/* Too long for brute force, and for a quadratic sort. Every row of a flat circle ties; on a ramp, the row that is
 * nearer to its end is greater. */
START_TEST(flat_series_and_ramp) {
    enum { LENGTH = 70000 };
    fixture set = {{blank_text(LENGTH, true), blank_text(LENGTH, false)}, 2, 16};
    for (size_t i = 0; i < LENGTH; i++)
        set.texts[1].symbols[i] = i;
    size_t rows;
    uint32_t *positions = sort_rows(&set, 2, &rows);
    for (size_t row = 0; row < rows; row++)
        if (positions[row] != row)
            ck_abort_msg("row %zu has position %u", row, positions[row]);
    free(positions);
    free_texts(&set);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("order sort", &tests);
    tcase_add_loop_test(tests, random_texts, 0, (int)SDX_COUNT(random_cases));
    tcase_add_test(tests, long_walks);
    tcase_add_test(tests, flat_series_and_ramp);
    return suite;
}
