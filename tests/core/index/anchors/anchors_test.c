#include "core/index/anchors/pattern_half.h"
#include "tests/support/indexed.h"

enum { PATTERNS = 12, LONGEST_PATTERN = 150 };

static void build_and_open(fixture *set, uint32_t window) {
    sdx_error error;
    assert_ok(sdx_anchors.build(&set->pieces, &(sdx_index_options){true, 2, window}, set->blocks, &error));
    set->index = sdx_anchors.open(set->blocks, &set->pieces, &error);
    assert_ok(set->index);
}

/* The symbols become those of DNA, or some of them, or stay, or grow large. Returns the window. */
static uint32_t build_random(fixture *set, rng *random, size_t longest) {
    static const uint32_t WINDOWS[] = {4, 5, 8, 16, 33, 64};
    const uint64_t style = rng_below(random, 5);
    add_random_texts(set, random, longest);
    for (plain_text *text = set->texts; text < set->texts + set->pieces.count; text++) {
        for (sdx_symbol *at = text->symbols; at < text->symbols + text->length; at++)
            *at = (sdx_symbol[]){*at % 4, *at % 3, *at % 3 + 1, *at, *at << 31}[style];
    }
    const uint32_t window = WINDOWS[rng_below(random, SDX_COUNT(WINDOWS))];
    build_and_open(set, window);
    return window;
}

/* It is cut from a text, round its end if need be, and now and then gets another symbol. Returns its length. */
static size_t long_pattern(const fixture *set, rng *random, uint32_t window, sdx_symbol *pattern) {
    const size_t length = window + rng_below(random, rng_below(random, 3) ? 3 : LONGEST_PATTERN - window + 1);
    const plain_text *text = set->pieces.count ? &set->texts[rng_below(random, set->pieces.count)] : NULL;
    const size_t start = text ? rng_below(random, text->length) : 0;
    for (size_t i = 0; i < length; i++)
        pattern[i] = text ? text->symbols[(start + i) % text->length] : 0;
    if (!rng_below(random, 4))
        pattern[rng_below(random, length)] ^= (sdx_symbol)1 << rng_below(random, rng_below(random, 2) ? 2 : 40);
    return length;
}

/* The caller frees its plan. */
static sdx_search search_for(const fixture *set, const sdx_symbol *pattern, size_t length, uint32_t window) {
    void *plan = allocate(sdx_anchors.plan_size(length), 1);
    sdx_anchors.plan(pattern, length, window, plan);
    sdx_search search = {.index = set->index, .plan = plan};
    sdx_anchors.find(&search, 1);
    return search;
}

/* Distinct hits, as many as the oracle counts, are all of them. Returns their number. */
static size_t check_pattern(const fixture *set, const sdx_symbol *pattern, size_t length, uint32_t window,
                            size_t page) {
    sdx_search search = search_for(set, pattern, length, window);
    expect(search.count == oracle_count(set->texts, set->pieces.count, pattern, length, BY_VALUES),
           "the oracle's count");
    sdx_place *places = locate_all(&sdx_anchors, set, &search, page);
    for (size_t i = 0; i < search.count; i++)
        expect(oracle_hit(&set->texts[places[i].piece], places[i].offset, pattern, length, BY_VALUES), "a true hit");
    free(places);
    free((void *)search.plan);
    return search.count;
}

/* Reads some stretch of a piece. Returns its length. */
static size_t read_some(const fixture *set, rng *random, size_t piece, size_t *start, sdx_symbol *out) {
    *start = rng_below(random, set->list[piece].length);
    const size_t count = 1 + rng_below(random, SDX_MIN(set->list[piece].length - *start, LONGEST_PATTERN));
    sdx_anchors.read(set->index, piece, *start, count, out);
    return count;
}

START_TEST(answers_match_the_oracle) {
    rng random = rng_make(0);
    size_t few = 0, many = 0;
    for (int round = 0; round < 250; round++) {
        fixture set = {0};
        const uint32_t window = build_random(&set, &random, round % 4 ? 40 : 250);
        sdx_symbol symbols[LONGEST_PATTERN];
        for (size_t i = 0; i < PATTERNS; i++) {
            const size_t length = long_pattern(&set, &random, window, symbols);
            const size_t hits = check_pattern(&set, symbols, length, window, 1 + rng_below(&random, 70));
            few += hits && hits < 10;
            many += hits > 30;
        }
        for (size_t piece = 0, start; piece < set.pieces.count; piece++) {
            const size_t count = read_some(&set, &random, piece, &start, symbols);
            expect(memcmp(symbols, set.texts[piece].symbols + start, count * sizeof *symbols) == 0, "the text");
        }
        release_fixture(&sdx_anchors, &set);
    }
    ck_assert(few > 20 && many > 20);
}
END_TEST

START_TEST(the_example_of_the_paper) {
    static const char TEXT[] = "aacaaacgcta";
    static const sdx_symbol PATTERN[] = {'a', 'c', 'a', 'a', 'a'};
    plain_text text = {allocate(strlen(TEXT), sizeof(sdx_symbol)), strlen(TEXT), false};
    for (size_t i = 0; i < text.length; i++)
        text.symbols[i] = (sdx_symbol)TEXT[i];
    fixture set = {0};
    add_text(&set, text);
    build_and_open(&set, 5);
    sdx_search search = search_for(&set, PATTERN, SDX_COUNT(PATTERN), 5);
    sdx_place *places = locate_all(&sdx_anchors, &set, &search, 10);
    expect(search.count == 1 && places[0].offset == 1, "one hit, at 1");
    size_t count;
    const sdx_symbol *symbols = sdx_anchors.each_symbol(set.index, &count);
    expect(count == 4 && memcmp(symbols, (sdx_symbol[]){'a', 'c', 'g', 't'}, 4 * sizeof *symbols) == 0, "a, c, g, t");
    free(places);
    free((void *)search.plan);
    release_fixture(&sdx_anchors, &set);
}
END_TEST

/* A pattern in or next to a run has many rows on either side. A cursor resumes at any candidate. */
START_TEST(runs_are_intersected) {
    enum { LENGTH = 3000, WINDOW = 16, PAGE = 300 };
    const size_t period = (size_t)_i;
    rng random = rng_make(_i);
    fixture set = {0};
    for (size_t piece = 0; piece < 2; piece++) {
        add_text(&set, make_series(FLAT, LENGTH, piece, &random));
        for (size_t i = 0; i < LENGTH; i++)
            set.texts[piece].symbols[i] = i % 60 == 59 ? rng_below(&random, 4) : 1 + i % period;
    }
    build_and_open(&set, WINDOW);
    for (size_t start = 0; start < 60; start += 7)
        check_pattern(&set, set.texts[0].symbols + start, WINDOW + start, WINDOW, PAGE);

    const sdx_search whole = search_for(&set, set.texts[0].symbols, WINDOW, WINDOW);
    sdx_search search = whole;
    sdx_place places[PAGE], resumed;
    expect(sdx_anchors.locate(&search, places, PAGE) == PAGE, "a full page");
    for (size_t i = 0; i < PAGE; i++) {
        search.begin = whole.begin + i;
        expect(sdx_anchors.locate(&search, &resumed, 1) && !memcmp(&resumed, &places[i], sizeof resumed),
               "the same hit after resuming");
    }
    free((void *)whole.plan);
    release_fixture(&sdx_anchors, &set);
}
END_TEST

START_TEST(a_half_may_be_longer_than_what_a_search_caches) {
    enum { LENGTH = 1000, PATTERN = 8 * SDX_HALF_CACHED_WORDS, WINDOW = 8 };
    rng random = rng_make(0);
    fixture set = {0};
    add_text(&set, make_series(RISING, LENGTH, true, &random));
    build_and_open(&set, WINDOW);
    sdx_symbol *pattern = allocate(PATTERN, sizeof *pattern);
    for (size_t i = 0; i < PATTERN; i++)
        pattern[i] = (i + 500) % LENGTH;
    ck_assert_uint_eq(check_pattern(&set, pattern, PATTERN, WINDOW, 5), 1);
    for (sdx_symbol other = LENGTH - 1; other <= LENGTH; other++) {
        pattern[PATTERN - 1] = other;
        ck_assert_uint_eq(check_pattern(&set, pattern, PATTERN, WINDOW, 5), 0);
    }
    free(pattern);
    release_fixture(&sdx_anchors, &set);
}
END_TEST

START_TEST(too_many_symbols_are_refused) {
    expect_too_many_symbols_refused(&sdx_anchors);
}
END_TEST

static void damage(fixture *set, rng *random) {
    const sdx_anchors_layout *layout = &((const sdx_anchors_index *)set->index)->layout;
    const sdx_anchors_header header = layout->header;
    for (size_t changes = header.anchors ? rng_below(random, 12) : 0; changes--;) {
        swap_bits(&layout->matrix.levels[rng_below(random, layout->matrix.level_count)], random);
        layout->rows[rng_below(random, SDX_SIDES)][rng_below(random, header.anchors)] =
            (uint32_t)rng_below(random, header.positions + 1);
        layout->words[rng_below(random, layout->word_count - 1)] ^= (uint64_t)1 << rng_below(random, 64);
    }
    if (!rng_below(random, 8))
        ((uint32_t *)set->blocks[SDX_BLOCK_INDEX].data)[rng_below(random, 4)] ^= 1U << rng_below(random, 32);
    damage_blocks(set, random);
}

static void search_anything(const fixture *set, rng *random, uint32_t window) {
    sdx_symbol pattern[LONGEST_PATTERN];
    const size_t length = long_pattern(set, random, window, pattern);
    sdx_search search = search_for(set, pattern, length, window);
    sdx_place places[100];
    for (size_t count = sdx_anchors.locate(&search, places, SDX_COUNT(places)); count--;) {
        expect(places[count].piece < set->pieces.count, "a piece");
        const sdx_piece piece = set->list[places[count].piece];
        expect(places[count].offset + (piece.circular ? 1 : length) <= piece.length, "a hit inside its piece");
    }
    free((void *)search.plan);
}

static void read_anything(const fixture *set, rng *random) {
    sdx_symbol symbols[LONGEST_PATTERN];
    size_t distinct;
    const sdx_symbol *listed = sdx_anchors.each_symbol(set->index, &distinct);
    for (size_t piece = 0, start; piece < set->pieces.count; piece++) {
        for (size_t i = read_some(set, random, piece, &start, symbols); i--;) {
            size_t letter = 0;
            while (letter < distinct && listed[letter] != symbols[i])
                letter++;
            expect(letter < distinct, "a listed symbol");
        }
    }
}

/* Half of the searches have another window than the build had. */
START_TEST(damaged_blocks_are_refused_or_harmless) {
    rng random = rng_make(0);
    int refused = 0, accepted = 0;
    for (int round = 0; round < 300; round++) {
        fixture set = {0};
        const uint32_t window = build_random(&set, &random, round % 10 ? 40 : 200);
        damage(&set, &random);
        sdx_anchors.close(set.index);
        sdx_error error;
        set.index = sdx_anchors.open(set.blocks, &set.pieces, &error);
        expect(set.index || error.code == SDX_DAMAGED, "an index or SDX_DAMAGED");
        for (int i = 0; set.index && i < 6; i++)
            search_anything(&set, &random, i % 2 ? window : 6);
        if (set.index)
            read_anything(&set, &random);
        ++*(set.index ? &accepted : &refused);
        release_fixture(&sdx_anchors, &set);
    }
    ck_assert(refused > 5 && accepted > 5);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("anchors", &tests);
    tcase_add_test(tests, answers_match_the_oracle);
    tcase_add_test(tests, the_example_of_the_paper);
    tcase_add_loop_test(tests, runs_are_intersected, 1, 4);
    tcase_add_test(tests, a_half_may_be_longer_than_what_a_search_caches);
    tcase_add_test(tests, too_many_symbols_are_refused);
    tcase_add_test(tests, damaged_blocks_are_refused_or_harmless);
    return suite;
}
