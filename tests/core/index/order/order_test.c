#include "core/index/common/lanes.h"
#include "core/index/order/order.h"
#include "tests/support/indexed.h"

enum { PATTERNS = 10, LONGEST_PATTERN = 80 };

typedef struct {
    sdx_symbol symbols[LONGEST_PATTERN];
    size_t length;
} query;

static sdx_order_index *opened(const fixture *set) {
    return set->index;
}

static uint32_t window_of(const fixture *set) {
    return opened(set)->layout.header.window;
}

static void build_and_open(fixture *set, bool positions, uint32_t window) {
    sdx_error error;
    assert_ok(sdx_order.build(&set->pieces, &(sdx_index_options){positions, 2, window}, set->blocks, &error));
    expect((set->blocks[SDX_BLOCK_POSITIONS].data != NULL) == positions, "a positions block only if asked for");
    set->index = sdx_order.open(set->blocks, &set->pieces, &error);
    assert_ok(set->index);
}

static void build_random(fixture *set, rng *random, size_t longest, bool positions) {
    static const uint32_t WINDOWS[] = {1, 2, 3, 5, 16, SDX_MAX_WINDOW};
    add_random_texts(set, random, longest);
    build_and_open(set, positions, WINDOWS[rng_below(random, SDX_COUNT(WINDOWS))]);
}

static void add_values(fixture *set, const sdx_symbol *values, size_t length, bool circular) {
    size_t size = length * sizeof *values;
    add_text(set, (plain_text){memcpy(allocate(1, size), values, size), length, circular});
}

/* The caller frees it. */
static void *plan_for(const sdx_symbol *pattern, size_t length, uint32_t window) {
    void *plan = allocate(sdx_order.plan_size(length), 1);
    sdx_order.plan(pattern, length, window, plan);
    return plan;
}

static sdx_search random_search(const fixture *set, rng *random, query *asked, uint32_t window) {
    size_t longest = rng_below(random, 4) ? 20 : LONGEST_PATTERN;
    asked->length = random_pattern(random, set->texts, set->pieces.count, longest, asked->symbols);
    return (sdx_search){.index = set->index, .plan = plan_for(asked->symbols, asked->length, window)};
}

static size_t count_near(const fixture *set, const sdx_symbol *pattern, size_t length) {
    size_t hits = 0;
    for (const plain_text *text = set->texts; text < set->texts + set->pieces.count; text++)
        for (size_t start = 0; start < text->length; start++)
            hits += oracle_window_hit(text, start, pattern, length, window_of(set));
    return hits;
}

/* Distinct hits, as many as the oracle counts, are all of them. Frees the plan. */
static void check_hits(const fixture *set, sdx_search search, const sdx_symbol *pattern, size_t length, size_t page) {
    bool is_exact = sdx_order.is_exact(search.plan);
    sdx_place *places = locate_all(&sdx_order, set, &search, page);
    size_t hits = 0, window = is_exact ? length : window_of(set);
    for (size_t i = 0; i < search.count; i++) {
        const plain_text *text = &set->texts[places[i].piece];
        expect(text->circular || places[i].offset + length <= text->length, "a window inside its piece");
        hits += oracle_window_hit(text, places[i].offset, pattern, length, window);
    }
    expect(hits == count_near(set, pattern, length), "the oracle's count");
    expect(hits == search.count || (!is_exact && opened(set)->positions), "other places only from an early finish");
    free(places);
    free((void *)search.plan);
}

static void check_pattern(const fixture *set, const sdx_symbol *pattern, size_t length) {
    sdx_search search = {.index = set->index, .plan = plan_for(pattern, length, window_of(set))};
    sdx_order.find(&search, 1);
    check_hits(set, search, pattern, length, 1000);
}

static void check_suffix(const fixture *set, rng *random, const query *asked, const void *plan) {
    uint64_t counts[LONGEST_PATTERN] = {0};
    size_t length = 1 + rng_below(random, asked->length);
    counts[length - 1] = 1;
    sdx_order.count_suffixes(set->index, plan, counts);
    expect(counts[length - 1] == 1 + count_near(set, asked->symbols + asked->length - length, length),
           "a suffix's count to be added");
}

START_TEST(answers_match_the_oracle) {
    rng random = rng_make(_i);
    for (int round = 0; round < 60; round++) {
        fixture set = {0};
        build_random(&set, &random, round % 20 ? 24 : 200, _i & 1);
        if (_i & 2)
            opened(&set)->cpu = SDX_CPU_PORTABLE;
        query asked[PATTERNS];
        sdx_search searches[PATTERNS];
        for (size_t i = 0; i < PATTERNS; i++)
            searches[i] = random_search(&set, &random, &asked[i], window_of(&set));
        sdx_order.find(searches, PATTERNS);
        for (size_t i = 0; i < PATTERNS; i++) {
            check_suffix(&set, &random, &asked[i], searches[i].plan);
            check_hits(&set, searches[i], asked[i].symbols, asked[i].length, 1 + rng_below(&random, 70));
        }
        release_fixture(&sdx_order, &set);
    }
}
END_TEST

START_TEST(a_batch_may_mix_indexes) {
    enum { SETS = 5, SEARCHES = 2 * SDX_LANES + 1 };
    static fixture sets[SETS];
    static query asked[SEARCHES];
    sdx_search searches[SEARCHES];
    rng random = rng_make(0);
    for (size_t i = 0; i < SETS; i++) {
        sets[i] = (fixture){0};
        build_random(&sets[i], &random, 60, true);
    }
    for (size_t i = 0; i < SEARCHES; i++)
        searches[i] = random_search(&sets[i % SETS], &random, &asked[i], window_of(&sets[i % SETS]));
    sdx_order.find(searches, SEARCHES);
    for (size_t i = 0; i < SEARCHES; i++)
        check_hits(&sets[i % SETS], searches[i], asked[i].symbols, asked[i].length, 100);
    for (size_t i = 0; i < SETS; i++)
        release_fixture(&sdx_order, &sets[i]);
}
END_TEST

START_TEST(the_example_of_the_paper) {
    static const sdx_symbol TEXT[] = {5, 3, 4, 1, 6, 2, 8, 7, 9, 10, 12, 11}, PATTERN[] = {3, 1, 4};
    static const sdx_place HITS[] = {{0, 2}, {0, 4}, {0, 6}};
    fixture set = {0};
    add_values(&set, TEXT, SDX_COUNT(TEXT), false);
    build_and_open(&set, true, 16);
    sdx_search search = {.index = set.index, .plan = plan_for(PATTERN, SDX_COUNT(PATTERN), 16)};
    sdx_order.find(&search, 1);
    sdx_place *places = locate_all(&sdx_order, &set, &search, 10);
    expect(search.count == SDX_COUNT(HITS) && memcmp(places, HITS, sizeof HITS) == 0, "hits at 2, 4 and 6");
    free(places);
    free((void *)search.plan);
    release_fixture(&sdx_order, &set);
}
END_TEST

/* Values that close in on the first from both sides give it a turn for each. They also span all 64 bits. */
START_TEST(the_longest_codes) {
    enum { LENGTH = SDX_MAX_WINDOW + 1 };
    sdx_symbol values[LENGTH] = {UINT64_MAX / 2};
    for (size_t i = 1; i < LENGTH; i++)
        values[i] = i % 2 ? UINT64_MAX - i / 2 : i / 2 - 1;
    fixture set = {0};
    add_values(&set, values, LENGTH, true);
    add_values(&set, values, LENGTH, false);
    values[LENGTH - 1] = values[0];
    add_values(&set, values, LENGTH, true);
    build_and_open(&set, _i, SDX_MAX_WINDOW);
    ck_assert_uint_eq(opened(&set)->layout.header.levels, LENGTH);
    for (size_t length = 1; length <= LENGTH; length += 8)
        for (size_t piece = 1; piece < set.pieces.count; piece++)
            check_pattern(&set, set.texts[piece].symbols, length);
    release_fixture(&sdx_order, &set);
}
END_TEST

static const struct {
    sdx_symbol pattern[6];
    uint32_t window;
    bool is_exact;
} PLANS[] = {
    {{1, 2, 3, 4, 5, 6}, 1, true},  {{7, 7, 7, 7, 7, 7}, 1, true},  {{6, 6, 4, 4, 1, 1}, 1, true},
    {{1, 2, 1, 2, 1, 2}, 1, false}, {{1, 2, 1, 2, 1, 2}, 2, true},  {{1, 3, 2, 5, 4, 6}, 2, false},
    {{1, 3, 2, 5, 4, 6}, 3, true},  {{1, 5, 4, 3, 6, 2}, 4, false}, {{1, 5, 4, 3, 6, 2}, 5, true},
    {{1, 4, 5, 3, 2, 1}, 4, false}, {{2, 1, 1, 1, 3, 2}, 3, false}, {{1, 3, 3, 3, 2, 2}, 3, false},
};

START_TEST(a_plan_is_exact_if_near_comparisons_imply_the_others) {
    void *plan = plan_for(PLANS[_i].pattern, SDX_COUNT(PLANS->pattern), PLANS[_i].window);
    ck_assert(sdx_order.is_exact(plan) == PLANS[_i].is_exact);
    free(plan);
}
END_TEST

/* The walk is long enough for the largest lookup table, and for two threads. */
START_TEST(long_series) {
    size_t length = _i == WALK ? 95001 : 5000;
    rng random = rng_make(_i);
    fixture set = {0};
    add_text(&set, make_series((series)_i, length, true, &random));
    add_text(&set, make_series((series)_i, 3000, false, &random));
    build_and_open(&set, true, _i == SAWTOOTH ? SDX_MAX_WINDOW : 16);
    const sdx_symbol *pattern = set.texts[0].symbols + rng_below(&random, length - 12);
    for (size_t used = 6; used <= 12; used += 6)
        check_pattern(&set, pattern, used);
    release_fixture(&sdx_order, &set);
}
END_TEST

START_TEST(too_many_symbols_are_refused) {
    expect_too_many_symbols_refused(&sdx_order);
}
END_TEST

static void damage(fixture *set, rng *random) {
    const sdx_order_layout *layout = &opened(set)->layout;
    for (size_t swaps = rng_below(random, 12); swaps--;) {
        const sdx_order_stage *stage =
            &layout->stages[rng_below(random, (size_t)SDX_LEVEL_STAGES * SDX_MIN(layout->header.levels, 3))];
        const sdx_bits *vectors[] = {&stage->last, &stage->first, &layout->marks};
        swap_bits(vectors[rng_below(random, SDX_COUNT(vectors))], random);
    }
    damage_blocks(set, random);
}

static void ask_anything(const fixture *set, rng *random, uint32_t window) {
    for (int i = 0; i < 4; i++) {
        query asked;
        sdx_search search = random_search(set, random, &asked, window);
        sdx_order.find(&search, 1);
        sdx_order.count_suffixes(set->index, search.plan, (uint64_t[LONGEST_PATTERN]){0});
        sdx_place places[20];
        for (size_t count = sdx_order.locate(&search, places, SDX_COUNT(places)); count--;)
            expect(places[count].piece < set->pieces.count &&
                       places[count].offset < set->texts[places[count].piece].length,
                   "a place inside a piece");
        free((void *)search.plan);
    }
}

START_TEST(damaged_blocks_are_refused_or_harmless) {
    rng random = rng_make(_i);
    int refused = 0, accepted = 0;
    for (int round = 0; round < 200; round++) {
        fixture set = {0};
        build_random(&set, &random, round % 20 ? 30 : 300, _i);
        uint32_t window = window_of(&set);
        damage(&set, &random);
        sdx_order.close(set.index);
        sdx_error error;
        set.index = sdx_order.open(set.blocks, &set.pieces, &error);
        expect(set.index || error.code == SDX_DAMAGED, "an index or SDX_DAMAGED");
        if (set.index)
            ask_anything(&set, &random, window);
        ++*(set.index ? &accepted : &refused);
        release_fixture(&sdx_order, &set);
    }
    ck_assert(refused > 5 && accepted > 5);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("order", &tests);
    tcase_add_loop_test(tests, answers_match_the_oracle, 0, 4);
    tcase_add_test(tests, a_batch_may_mix_indexes);
    tcase_add_test(tests, the_example_of_the_paper);
    tcase_add_loop_test(tests, the_longest_codes, 0, 2);
    tcase_add_loop_test(tests, a_plan_is_exact_if_near_comparisons_imply_the_others, 0, SDX_COUNT(PLANS));
    tcase_add_loop_test(tests, long_series, 0, SERIES);
    tcase_add_test(tests, too_many_symbols_are_refused);
    tcase_add_loop_test(tests, damaged_blocks_are_refused_or_harmless, 0, 2);
    return suite;
}
