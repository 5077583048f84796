#include <string.h>

#include "core/index/anchors/selection.h"
#include "tests/support/test.h"

enum { MAX_PIECES = 4, LONGEST = 200, WIDEST_WINDOW = 150, LONG = 150000 };

typedef struct {
    sdx_piece pieces[MAX_PIECES];
    size_t count;
    sdx_symbol *symbols[MAX_PIECES];
    sdx_letters letters;
} sample;

static void read_sample(const void *context, size_t piece, size_t start, size_t count, sdx_symbol *out) {
    memcpy(out, ((const sample *)context)->symbols[piece] + start, count * sizeof *out);
}

static sdx_symbol *add_piece(sample *text, uint32_t length, bool circular) {
    sdx_error error;
    sdx_symbol *symbols = sdx_allocate_zeroed(length, sizeof *symbols, &error);
    assert_ok(symbols);
    text->pieces[text->count] = (sdx_piece){length, .circular = circular};
    return text->symbols[text->count++] = symbols;
}

static void pack(sample *text) {
    sdx_error error;
    assert_ok(sdx_letters_pack(&(sdx_pieces){text->pieces, text->count, read_sample, text}, &text->letters, &error));
}

static void free_sample(sample *text) {
    sdx_letters_free(&text->letters);
    for (size_t piece = 0; piece < text->count; piece++)
        free(text->symbols[piece]);
}

static sdx_anchor_list find(const sample *text, sdx_anchoring anchoring, unsigned threads) {
    sdx_error error;
    sdx_anchor_list anchors = {0};
    assert_ok(sdx_anchors_find(&text->letters, anchoring, threads, &anchors, &error));
    return anchors;
}

/* Unless `ordinary`, the pieces are periodic, with a few errors or none. */
static void make_random(sample *text, rng *random, size_t alphabet, bool ordinary) {
    sdx_symbol scale = rng_below(random, 3) ? 1 : 0x0123456789abcd;
    *text = (sample){0};
    for (size_t left = rng_below(random, MAX_PIECES + 1); left; left--) {
        uint32_t length = 1 + (uint32_t)rng_below(random, rng_below(random, 3) ? LONGEST : 8);
        sdx_symbol *symbols = add_piece(text, length, rng_below(random, 2));
        size_t period = ordinary ? length : 1 + rng_below(random, 1 + rng_below(random, 40));
        for (size_t i = 0; i < length; i++)
            symbols[i] =
                i < period || !rng_below(random, 90) ? scale * rng_below(random, alphabet) : symbols[i - period];
    }
    pack(text);
}

static uint32_t plain_anchor(const sdx_symbol *symbols, sdx_anchoring anchoring) {
    uint32_t best = 0, window = anchoring.window;
    for (uint32_t start = 1; start < window - anchoring.reduction; start++) {
        uint32_t same = 0;
        while (same < window && symbols[(best + same) % window] == symbols[(start + same) % window])
            same++;
        if (same < window && symbols[(start + same) % window] < symbols[(best + same) % window])
            best = start;
    }
    return best;
}

static void mark_plainly(const sample *text, size_t piece, sdx_anchoring anchoring, bool *wanted) {
    uint32_t length = text->pieces[piece].length;
    sdx_symbol symbols[LONGEST + WIDEST_WINDOW];
    for (size_t i = 0; i < SDX_COUNT(symbols); i++)
        symbols[i] = text->symbols[piece][i % length];
    for (uint32_t start = 0; start + (text->pieces[piece].circular ? 1 : anchoring.window) <= length; start++) {
        uint32_t anchor = plain_anchor(symbols + start, anchoring);
        if (sdx_anchor_of(symbols + start, anchoring) != anchor)
            ck_abort_msg("the window at %u has its anchor at %u", start, anchor);
        wanted[(start + anchor) % length] = true;
    }
}

static void check_anchors(const sample *text, sdx_anchoring anchoring, bool exactly) {
    sdx_anchor_list anchors = find(text, anchoring, 1);
    size_t next = 0;
    for (uint32_t piece = 0; piece < text->count; piece++) {
        bool wanted[LONGEST] = {0};
        mark_plainly(text, piece, anchoring, wanted);
        bool short_circle =
            text->pieces[piece].circular && text->pieces[piece].length <= anchoring.window - anchoring.reduction;
        for (uint32_t offset = 0; offset < text->pieces[piece].length; offset++) {
            bool listed =
                next < anchors.count && anchors.places[next].piece == piece && anchors.places[next].offset == offset;
            next += listed;
            if (wanted[offset] ? !listed : listed && exactly && !short_circle)
                ck_abort_msg("window %u, reduction %u: %u of piece %u is %s", anchoring.window, anchoring.reduction,
                             offset, piece, listed ? "no anchor" : "missing");
        }
    }
    ck_assert_uint_eq(next, anchors.count);
    free(anchors.places);
}

START_TEST(the_papers_example) {
    static const sdx_place wanted[][4] = {{{0, 3}, {0, 4}, {0, 5}, {0, 10}}, {{0, 3}, {0, 4}, {0, 5}, {0, 6}}};
    sample text = {0};
    sdx_symbol *symbols = add_piece(&text, 11, false);
    for (size_t i = 0; i < 11; i++)
        symbols[i] = (sdx_symbol) "aacaaacgcta"[i];
    pack(&text);
    sdx_anchoring anchoring = {5, (uint32_t)_i};
    sdx_anchor_list anchors = find(&text, anchoring, 1);
    ck_assert(anchors.count == 4 && memcmp(anchors.places, wanted[_i], sizeof *wanted) == 0);
    check_anchors(&text, anchoring, true);
    free(anchors.places);
    free_sample(&text);
}
END_TEST

static const size_t alphabets[] = {1, 2, 3, 4, 7, 16, 20, 200, 1000};

START_TEST(every_anchor_is_listed) {
    rng random = rng_make(_i);
    for (size_t round = 0; round < 24 * SDX_COUNT(alphabets); round++) {
        size_t alphabet = alphabets[round / 24];
        sample text;
        make_random(&text, &random, alphabet, round % 4 == 0);
        uint32_t window = 4 + (uint32_t)rng_below(&random, round % 12 == 1 ? WIDEST_WINDOW - 4 : round % 3 ? 30 : 5);
        sdx_anchoring any = {window, (uint32_t)rng_below(&random, window)};
        check_anchors(&text, round / 2 % 2 ? any : sdx_anchoring_for(window), window <= 8);
        free_sample(&text);
    }
}
END_TEST

START_TEST(ordinary_pieces_list_nothing_else) {
    rng random = rng_make(_i);
    for (size_t round = 0; round < 10 * SDX_COUNT(alphabets); round++) {
        size_t alphabet = alphabets[round / 10];
        sample text;
        make_random(&text, &random, alphabet, true);
        check_anchors(&text, (sdx_anchoring){20 + (uint32_t)rng_below(&random, 100), 7}, alphabet >= 16);
        check_anchors(&text, (sdx_anchoring){12, 4}, true);
        free_sample(&text);
    }
}
END_TEST

static void check_word(const sample *text, sdx_place place, sdx_side side, int64_t skipped) {
    const sdx_letters *letters = &text->letters;
    int64_t length = text->pieces[place.piece].length;
    unsigned count, wanted = 0;
    uint64_t word = sdx_letters_word(letters, place, side, (uint64_t)skipped, &count);
    for (; wanted < letters->per_word; wanted++, word <<= letters->width) {
        int64_t offset = place.offset + (side == SDX_RIGHT ? skipped + wanted : -1 - skipped - wanted);
        if (!text->pieces[place.piece].circular && (offset < 0 || offset >= length))
            break;
        if (letters->symbols[word >> (64 - letters->width)] !=
            text->symbols[place.piece][(offset % length + length) % length])
            ck_abort_msg("letter %u of a word is wrong", wanted);
    }
    if (count != wanted || word)
        ck_abort_msg("a word should end after %u letters", wanted);
}

START_TEST(words_hold_the_strings) {
    rng random = rng_make(_i);
    for (size_t round = 0; round < 20 * SDX_COUNT(alphabets); round++) {
        size_t alphabet = alphabets[round / 20];
        sample text;
        make_random(&text, &random, alphabet, true);
        for (uint32_t piece = 0; piece < text.count; piece++)
            for (uint32_t offset = 0; offset < text.pieces[piece].length; offset++)
                check_word(&text, (sdx_place){piece, offset}, rng_below(&random, 2) ? SDX_LEFT : SDX_RIGHT,
                           (int64_t)rng_below(&random, offset % 2 ? 3 : 2 * LONGEST));
        free_sample(&text);
    }
}
END_TEST

static int by_offset(const void *one, const void *other) {
    return (int)((const sdx_place *)one)->offset - (int)((const sdx_place *)other)->offset;
}

/* Time in the product of length and window would not end. A period has one `b` after its `a`s. */
START_TEST(long_pieces_on_several_threads) {
    static const struct {
        uint32_t window, period;
    } cases[] = {{16, 0}, {1024, 0}, {50000, 1}, {50000, 3}, {50000, 9000}};
    rng random = rng_make(_i);
    sample text = {0};
    add_piece(&text, 3, false);
    sdx_symbol *symbols = add_piece(&text, LONG, false);
    for (size_t i = 0; i < LONG; i++)
        symbols[i] = cases[_i].period ? (size_t)(i % cases[_i].period == 0) : rng_below(&random, 4);
    pack(&text);
    sdx_anchoring anchoring = sdx_anchoring_for(cases[_i].window);
    sdx_anchor_list anchors = find(&text, anchoring, 3);
    for (uint32_t start = 0; start + anchoring.window <= LONG; start += anchoring.window / 2) {
        sdx_place anchor = {1, start + sdx_anchor_of(symbols + start, anchoring)};
        if (!bsearch(&anchor, anchors.places, anchors.count, sizeof anchor, by_offset))
            ck_abort_msg("%u is missing", anchor.offset);
    }
    ck_assert(cases[_i].period || anchors.count < 3 * LONG / anchoring.window);
    free(anchors.places);
    free_sample(&text);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("anchors_find", &tests);
    tcase_add_loop_test(tests, the_papers_example, 0, 2);
    tcase_add_test(tests, every_anchor_is_listed);
    tcase_add_test(tests, ordinary_pieces_list_nothing_else);
    tcase_add_test(tests, words_hold_the_strings);
    tcase_add_loop_test(tests, long_pieces_on_several_threads, 0, 5);
    return suite;
}
