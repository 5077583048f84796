#include "core/index/cebwt/cebwt.h"
#include "core/index/cebwt/steps.h"
#include "tests/support/indexed.h"

enum { PATTERNS = 24, LONGEST_PATTERN = 200 };

static void build_and_open(fixture *set, bool positions, sdx_cpu cpu) {
    sdx_error error;
    assert_ok(sdx_cebwt.build(&set->pieces, &(sdx_index_options){positions, .threads = 2}, set->blocks, &error));
    expect((set->blocks[SDX_BLOCK_POSITIONS].data != NULL) == positions, "a positions block only if asked for");
    set->index = sdx_cebwt_open(set->blocks, &set->pieces, cpu, &error);
    assert_ok(set->index);
}

/* The caller frees its plan. */
static sdx_search search_for(const fixture *set, const sdx_symbol *pattern, size_t length, sdx_cpu cpu) {
    void *plan = allocate(sdx_cebwt.plan_size(length), 1);
    sdx_cebwt_make_plan(pattern, length, plan, cpu);
    return (sdx_search){.index = set->index, .plan = plan};
}

/* Distinct hits, as many as the oracle counts, are all of them. */
static void check_hits(const fixture *set, sdx_search search, const sdx_symbol *pattern, size_t length, size_t page) {
    ck_assert_uint_eq(search.count, oracle_count(set->texts, set->pieces.count, pattern, length, BY_MINIMA));
    sdx_place *places = locate_all(&sdx_cebwt, set, &search, page);
    for (size_t i = 0; i < search.count; i++)
        expect(oracle_hit(&set->texts[places[i].piece], places[i].offset, pattern, length, BY_MINIMA),
               "a hit at each place");
    free(places);
}

static void check_searches(const fixture *set, rng *random, sdx_cpu cpu) {
    sdx_symbol patterns[PATTERNS][LONGEST_PATTERN];
    size_t lengths[PATTERNS];
    sdx_search searches[PATTERNS];
    for (size_t i = 0; i < PATTERNS; i++) {
        lengths[i] = random_pattern(random, set->texts, set->pieces.count, i % 4 ? 40 : LONGEST_PATTERN, patterns[i]);
        searches[i] = search_for(set, patterns[i], lengths[i], cpu);
    }
    sdx_cebwt.find(searches, PATTERNS);
    for (size_t i = 0; i < PATTERNS; i++) {
        check_hits(set, searches[i], patterns[i], lengths[i], 1 + rng_below(random, 70));
        free((void *)searches[i].plan);
    }
}

/* Checks the promise about heights. The caller frees the symbols. */
static plain_text recover(const fixture *set, size_t piece) {
    plain_text text = set->texts[piece];
    text.symbols = allocate(text.length, sizeof *text.symbols);
    sdx_cebwt.recover(set->index, piece, text.symbols);
    sdx_symbol least = UINT64_MAX;
    for (size_t i = 0; i < text.length; i++) {
        least = SDX_MIN(least, text.symbols[i]);
        bool ends = i + 1 == text.length && !text.circular;
        expect(text.symbols[i] <= (ends ? 0 : text.symbols[(i + 1) % text.length] + 1),
               "heights that fall by 1 at most");
    }
    expect(least == 0, "a height of 0");
    return text;
}

/* Two laps of a circular text determine the shape of all its windows. */
static void check_recovery(const fixture *set) {
    for (size_t piece = 0; piece < set->pieces.count; piece++) {
        const plain_text *text = &set->texts[piece];
        plain_text heights = recover(set, piece);
        size_t length = text->length * (text->circular ? 2 : 1);
        sdx_symbol *laps = allocate(length, sizeof *laps);
        for (size_t i = 0; i < length; i++)
            laps[i] = heights.symbols[i % text->length];
        expect(oracle_hit(text, 0, laps, length, BY_MINIMA), "the shape of the piece");
        free(laps);
        free(heights.symbols);
    }
}

START_TEST(answers_match_the_oracle) {
    rng random = rng_make(_i);
    sdx_cpu cpu = _i & 2 ? sdx_cpu_best() : SDX_CPU_PORTABLE;
    for (int round = 0; round < 120; round++) {
        fixture set = {0};
        add_random_texts(&set, &random, round % 20 ? 24 : 200);
        build_and_open(&set, _i & 1, cpu);
        check_searches(&set, &random, cpu);
        check_recovery(&set);
        release_fixture(&sdx_cebwt, &set);
    }
}
END_TEST

/* There are more searches than step together. */
START_TEST(a_batch_may_mix_indexes) {
    enum { SETS = 5, SEARCHES = SDX_WALKS + 1, LONGEST = 60 };
    static fixture sets[SETS];
    static sdx_symbol patterns[SEARCHES][LONGEST];
    size_t lengths[SEARCHES];
    sdx_search searches[SEARCHES];
    rng random = rng_make(0);
    for (size_t i = 0; i < SETS; i++) {
        sets[i] = (fixture){0};
        add_random_texts(&sets[i], &random, 300);
        build_and_open(&sets[i], i % 2, sdx_cpu_best());
    }
    for (size_t i = 0; i < SEARCHES; i++) {
        const fixture *set = &sets[i % SETS];
        lengths[i] = random_pattern(&random, set->texts, set->pieces.count, LONGEST, patterns[i]);
        searches[i] = search_for(set, patterns[i], lengths[i], sdx_cpu_best());
    }
    sdx_cebwt.find(searches, SEARCHES);
    for (size_t i = 0; i < SEARCHES; i++) {
        check_hits(&sets[i % SETS], searches[i], patterns[i], lengths[i], 100);
        free((void *)searches[i].plan);
    }
    for (size_t i = 0; i < SETS; i++)
        release_fixture(&sdx_cebwt, &sets[i]);
}
END_TEST

/* Spreads and shifts cross the bounds between the stack as a word and the stack as an array. */
START_TEST(only_the_order_of_symbols_matters) {
    enum { LENGTH = 100, VALUES = 4 };
    static const sdx_symbol SCALES[][VALUES] = {
        {0, 1, 2, 62},
        {0, 1, 62, 63},
        {0, 32, 63, 64},
        {0, 1, UINT64_MAX - 1, UINT64_MAX},
        {UINT64_MAX - 62, UINT64_MAX - 2, UINT64_MAX - 1, UINT64_MAX},
    };
    rng random = rng_make(_i);
    fixture plain = {0}, scaled = {0};
    add_text(&plain, (plain_text){allocate(LENGTH, sizeof(sdx_symbol)), LENGTH, true});
    add_text(&scaled, (plain_text){allocate(LENGTH, sizeof(sdx_symbol)), LENGTH, true});
    for (size_t i = 0; i < LENGTH; i++) {
        plain.texts[0].symbols[i] = rng_below(&random, VALUES);
        scaled.texts[0].symbols[i] = SCALES[_i][plain.texts[0].symbols[i]];
    }
    build_and_open(&scaled, true, sdx_cpu_best());
    for (size_t length = 1; length <= LENGTH; length++) {
        sdx_search search = search_for(&scaled, scaled.texts[0].symbols, length, sdx_cpu_best());
        sdx_cebwt.find(&search, 1);
        check_hits(&plain, search, plain.texts[0].symbols, length, 100);
        free((void *)search.plan);
    }
    release_fixture(&sdx_cebwt, &plain);
    release_fixture(&sdx_cebwt, &scaled);
}
END_TEST

/* Returns false, with no blocks, if the key sort gives up. */
static bool build_by(const fixture *set, bool keys, unsigned threads, sdx_span blocks[SDX_INDEX_BLOCKS]) {
    sdx_error error;
    sdx_forest forest;
    bool sorted = true;
    assert_ok(sdx_forest_init(&forest, &set->pieces, threads, &error));
    assert_ok(keys ? sdx_forest_sort_keys(&forest, &sorted, &error) : sdx_forest_sort_chains(&forest, &error));
    assert_ok(!sorted || sdx_cebwt_write(&forest, true, blocks, &error));
    sdx_forest_free(&forest);
    return sorted;
}

static bool both_sorts_agree(const fixture *set) {
    sdx_span by_keys[SDX_INDEX_BLOCKS] = {0}, by_chains[SDX_INDEX_BLOCKS] = {0};
    bool sorted = build_by(set, true, 2, by_keys);
    if (sorted) {
        expect(build_by(set, false, 1, by_chains), "the general sort to finish");
        expect_same_blocks(by_keys, by_chains);
    }
    free_blocks(by_keys);
    free_blocks(by_chains);
    return sorted;
}

START_TEST(both_sorts_give_the_same_blocks) {
    enum { ROUNDS = 1500 };
    rng random = rng_make(0);
    int compared = 0;
    for (int round = 0; round < ROUNDS; round++) {
        fixture set = {0};
        add_random_texts(&set, &random, round % 50 ? 90 : 3000);
        compared += both_sorts_agree(&set);
        release_fixture(&sdx_cebwt, &set);
    }
    ck_assert_int_gt(compared, ROUNDS / 2);
}
END_TEST

/* About one symbol in `spacing` is replaced, dropped or doubled. */
static plain_text near_copy(const plain_text *text, size_t spacing, bool circular, rng *random) {
    plain_text copy = {allocate(2 * text->length, sizeof(sdx_symbol)), 0, circular};
    for (size_t i = 0; i < text->length; i++) {
        uint64_t change = rng_below(random, 3 * spacing);
        for (int times = change == 0 && i ? 0 : change == 1 ? 2 : 1; times--;)
            copy.symbols[copy.length++] = text->symbols[change == 2 ? rng_below(random, i + 1) : i];
    }
    return copy;
}

/* Long copies pass checkpoints, and the rarest changes leave some copies whole. */
START_TEST(the_key_sort_finishes_near_copies) {
    rng random = rng_make(_i);
    for (int round = 0; round < 60; round++) {
        fixture set = {0};
        size_t length = 1 + rng_below(&random, round % 20 ? 400 : 20000), spacing = 20U << rng_below(&random, 12);
        add_text(&set, make_series(_i ? WALK : REPEATS, length, round & 1, &random));
        for (size_t copies = 1 + rng_below(&random, MAX_TEXTS - 1); copies--;) {
            const plain_text *original = &set.texts[rng_below(&random, set.pieces.count)];
            add_text(&set, near_copy(original, spacing, round & 2 ? rng_below(&random, 2) : round & 1, &random));
        }
        ck_assert(both_sorts_agree(&set) || length < 100);
        release_fixture(&sdx_cebwt, &set);
    }
}
END_TEST

START_TEST(threads_split_the_stack_pass) {
    rng random = rng_make(_i);
    fixture set = {0};
    add_text(&set, make_series(WALK, 77, true, &random));
    add_text(&set, make_series((series)(_i / 2), 400100, _i & 1, &random));
    sdx_error error;
    sdx_forest alone, together;
    assert_ok(sdx_forest_init(&alone, &set.pieces, 1, &error) && sdx_forest_init(&together, &set.pieces, 3, &error));
    ck_assert(alone.slots == together.slots && alone.rotations[1] == together.rotations[1]);
    ck_assert(memcmp(alone.spans, together.spans, alone.slots * sizeof *alone.spans) == 0);
    ck_assert(memcmp(alone.heights, together.heights, alone.slots * sizeof *alone.heights) == 0);
    ck_assert(memcmp(alone.shape, together.shape, (alone.symbols / 32 + 1) * sizeof *alone.shape) == 0);
    sdx_forest_free(&alone);
    sdx_forest_free(&together);
    release_fixture(&sdx_cebwt, &set);
}
END_TEST

START_TEST(threads_split_the_key_sort) {
    rng random = rng_make(0);
    fixture set = {0};
    add_text(&set, make_series(REPEATS, 270000, true, &random));
    add_text(&set, make_series(WALK, 100000, false, &random));
    add_text(&set, near_copy(&set.texts[1], 5000, false, &random));
    add_text(&set, near_copy(&set.texts[2], 500, true, &random));
    ck_assert(both_sorts_agree(&set));
    release_fixture(&sdx_cebwt, &set);
}
END_TEST

START_TEST(threads_split_the_general_sort) {
    rng random = rng_make(0);
    fixture set = {0};
    add_text(&set, make_series(REPEATS, 400000, false, &random));
    add_text(&set, make_series(SAWTOOTH, 70000, true, &random));
    add_text(&set, make_series(FALLING, 70001, false, &random));
    add_text(&set, make_series(WALK, 70002, true, &random));
    sdx_span alone[SDX_INDEX_BLOCKS] = {0}, together[SDX_INDEX_BLOCKS] = {0};
    ck_assert(build_by(&set, false, 1, alone) && build_by(&set, false, 3, together));
    expect_same_blocks(alone, together);
    free_blocks(alone);
    free_blocks(together);
    release_fixture(&sdx_cebwt, &set);
}
END_TEST

/* Anything quadratic would run into the test's timeout. A second index, of the heights, shows that they are right. */
START_TEST(long_regular_series) {
    enum { LENGTH = 70001 };
    rng random = rng_make(_i);
    fixture set = {0}, again = {0};
    add_text(&set, make_series((series)(_i / 2), LENGTH, _i & 1, &random));
    build_and_open(&set, true, sdx_cpu_best());
    const sdx_symbol *pattern = set.texts[0].symbols + rng_below(&random, LENGTH - 12);
    for (size_t length = 3; length <= 12; length += 3) { /* within the lookup table, and past it */
        sdx_search search = search_for(&set, pattern, length, sdx_cpu_best());
        sdx_cebwt.find(&search, 1);
        check_hits(&set, search, pattern, length, 1000);
        free((void *)search.plan);
    }

    add_text(&again, recover(&set, 0));
    build_and_open(&again, false, sdx_cpu_best());
    expect(sdx_span_compare(set.blocks[SDX_BLOCK_INDEX], again.blocks[SDX_BLOCK_INDEX]) == 0, "the same index");
    plain_text walked = recover(&again, 0);
    expect(memcmp(walked.symbols, again.texts[0].symbols, LENGTH * sizeof(sdx_symbol)) == 0, "the same heights");
    free(walked.symbols);
    release_fixture(&sdx_cebwt, &set);
    release_fixture(&sdx_cebwt, &again);
}
END_TEST

/* Without positions, recovering steps through every row of L and F. */
START_TEST(threads_split_the_columns) {
    enum { LENGTH = 600001 };
    rng random = rng_make(0);
    fixture set = {0};
    add_text(&set, make_series(WALK, LENGTH, false, &random));
    build_and_open(&set, false, sdx_cpu_best());
    plain_text heights = recover(&set, 0);
    sdx_error error;
    sdx_forest forest;
    assert_ok(sdx_forest_init(&forest, &set.pieces, 1, &error));
    for (size_t i = 0; i < LENGTH; i++)
        expect(heights.symbols[i] == (forest.heights[i] & ~SDX_LAST), "the forest's heights");
    sdx_forest_free(&forest);
    free(heights.symbols);
    release_fixture(&sdx_cebwt, &set);
}
END_TEST

START_TEST(table_6_of_the_paper) {
    static const sdx_symbol TEXT[] = {5, 4, 7, 3};
    static const uint64_t CA[] = {4, 2, 3, 1}, F[] = {3, 1, 0, 0}, L[] = {0, 0, 1, 3};
    fixture set = {0};
    add_text(&set, (plain_text){memcpy(allocate(1, sizeof TEXT), TEXT, sizeof TEXT), 4, true});
    build_and_open(&set, true, SDX_CPU_PORTABLE);
    sdx_search search = search_for(&set, TEXT, 1, SDX_CPU_PORTABLE);
    sdx_cebwt.find(&search, 1);
    sdx_place places[4];
    ck_assert_uint_eq(sdx_cebwt.locate(&search, places, 4), 4);
    for (uint64_t row = 0; row < 4; row++) {
        uint64_t before = row, child_count = sdx_step_row(set.index, &before, SDX_CPU_PORTABLE);
        expect(places[row].offset + 1 == CA[row] && child_count == L[row] && child_count == F[before],
               "the paper's row");
    }
    free((void *)search.plan);
    release_fixture(&sdx_cebwt, &set);
}
END_TEST

START_TEST(too_many_symbols_are_refused) {
    expect_too_many_symbols_refused(&sdx_cebwt);
}
END_TEST

static void damage(fixture *set, rng *random) {
    const sdx_cebwt_index *index = set->index;
    const sdx_positions *positions = &index->positions;
    for (size_t swaps = rng_below(random, 6); swaps--;)
        swap_bits(rng_below(random, 2) ? &index->layout.last : &index->layout.first, random);
    for (size_t changes = positions->header.samples ? rng_below(random, 4) : 0; changes--;) {
        size_t sample = rng_below(random, positions->header.samples);
        uint64_t *word = &positions->shape[rng_below(random, index->layout.header.rows / 32 + 1)];
        *word = sdx_word_join(*word, *word, rng_below(random, 64));
        positions->marks.lows[sample] = (uint8_t)rng_below(random, 256);
        positions->samples.bytes[sample * positions->samples.width / 8] = (char)rng_below(random, 256);
    }
    damage_blocks(set, random);
}

static void ask_anything(const fixture *set, rng *random) {
    for (int i = 0; i < 8; i++) {
        sdx_symbol pattern[LONGEST_PATTERN];
        size_t length = random_pattern(random, set->texts, set->pieces.count, LONGEST_PATTERN, pattern);
        sdx_search search = search_for(set, pattern, length, sdx_cpu_best());
        sdx_cebwt.find(&search, 1);
        sdx_place places[40];
        for (size_t count = sdx_cebwt.locate(&search, places, SDX_COUNT(places)); count--;)
            expect(places[count].piece < set->pieces.count &&
                       places[count].offset < set->texts[places[count].piece].length,
                   "a place inside a piece");
        free((void *)search.plan);
    }
    for (size_t piece = 0; piece < set->pieces.count; piece++)
        free(recover(set, piece).symbols);
}

START_TEST(damaged_blocks_are_refused_or_harmless) {
    rng random = rng_make(_i);
    int refused = 0, opened = 0;
    for (int round = 0; round < 1000; round++) {
        fixture set = {0};
        add_random_texts(&set, &random, round % 10 ? 30 : 400);
        build_and_open(&set, _i, sdx_cpu_best());
        damage(&set, &random);
        sdx_cebwt.close(set.index);
        sdx_error error;
        set.index = sdx_cebwt.open(set.blocks, &set.pieces, &error);
        expect(set.index || error.code == SDX_DAMAGED, "an index or SDX_DAMAGED");
        if (set.index)
            ask_anything(&set, &random);
        ++*(set.index ? &opened : &refused);
        release_fixture(&sdx_cebwt, &set);
    }
    ck_assert(refused > 50 && opened > 50);
}
END_TEST

/* The positions block of format 1, in which every 12th position is sampled, and the start of each copy of a root. */
static sdx_span positions_of_format_1(const fixture *set) {
    const sdx_cebwt_index *index = set->index;
    const sdx_positions *positions = &index->positions;
    uint32_t rows = index->layout.header.rows;
    size_t room = (sdx_bits_lines(rows) + sdx_bits_lines(2 * (uint64_t)rows) + rows) * sizeof(sdx_bits_line);
    sdx_span block = {.size = room};
    sdx_error error;
    assert_ok(sdx_block_allocate(&block, &error));
    sdx_block_layout from = {(char *)block.data, 0};
    sdx_bits marks = sdx_block_bits(&from, rows), shape = sdx_block_bits(&from, 2 * (uint64_t)rows);
    for (uint32_t row = 0, bit, rank; row < rows; row++) {
        bit = row;
        sdx_cebwt_walk(index, &bit, 1);
        sdx_bits_set(&shape, bit);
        if ((rows - 1 - sdx_positions_rank(positions, bit)) % 12 == 0 ||
            (sdx_sparse_bits_find(&positions->marks, row, &rank) && !sdx_packed_get(positions->samples, rank))) {
            sdx_bits_set(&marks, row);
            *(uint32_t *)sdx_block_part(&from, 1, sizeof bit) = bit;
        }
    }
    sdx_bits_seal(&marks);
    sdx_bits_seal(&shape);
    return (sdx_span){block.data, from.size};
}

START_TEST(format_1_is_upgraded_and_may_be_damaged) {
    rng random = rng_make(_i);
    int refused = 0;
    for (int round = 0; round < (_i ? 300 : 40); round++) {
        fixture set = {0};
        add_random_texts(&set, &random, round % 10 ? 30 : 400);
        build_and_open(&set, true, sdx_cpu_best());
        sdx_span old = positions_of_format_1(&set), blocks[SDX_INDEX_BLOCKS] = {0};
        sdx_cebwt.close(set.index);
        free((void *)set.blocks[SDX_BLOCK_POSITIONS].data);
        set.blocks[SDX_BLOCK_POSITIONS] = old;
        if (_i)
            damage_blocks(&set, &random);
        sdx_error error;
        bool upgraded = sdx_cebwt.upgrade(set.blocks, &set.pieces, blocks, &error);
        free((void *)old.data);
        set.blocks[SDX_BLOCK_POSITIONS] = blocks[SDX_BLOCK_POSITIONS];
        set.index = upgraded ? sdx_cebwt.open(set.blocks, &set.pieces, &error) : NULL;
        expect(set.index || (_i && error.code == SDX_DAMAGED), "an index, or damage to be named");
        refused += !upgraded;
        if (!_i)
            check_searches(&set, &random, sdx_cpu_best());
        else if (set.index)
            ask_anything(&set, &random);
        release_fixture(&sdx_cebwt, &set);
    }
    ck_assert(!_i || refused > 0);
}
END_TEST

START_TEST(positions_take_at_most_their_share) {
    enum { LENGTH = 70001 };
    rng random = rng_make(0);
    fixture set = {0};
    add_text(&set, make_series(WALK, LENGTH, false, &random));
    build_and_open(&set, true, sdx_cpu_best());
    ck_assert_uint_le(set.blocks[SDX_BLOCK_POSITIONS].size, LENGTH * 55 / 100);
    ck_assert_uint_le(sdx_positions_stride(SDX_INDEX_MAX_SIZE), SDX_MAX_STRIDE);
    release_fixture(&sdx_cebwt, &set);
}
END_TEST

START_TEST(a_serialized_plan_finds_the_same) {
    rng random = rng_make(0);
    for (int round = 0; round < 300; round++) {
        fixture set = {0};
        add_random_texts(&set, &random, 200);
        build_and_open(&set, true, sdx_cpu_best());
        sdx_symbol pattern[LONGEST_PATTERN];
        size_t length = random_pattern(&random, set.texts, set.pieces.count, LONGEST_PATTERN, pattern);
        sdx_search made = search_for(&set, pattern, length, sdx_cpu_best());
        void *plan = memset(allocate(sdx_cebwt.plan_size(length), 1), 0xFF, sdx_cebwt.plan_size(length));
        expect(sdx_cebwt.deserialize_plan(sdx_cebwt.serialize_plan(made.plan), length, plan),
               "its own plan to be taken");
        sdx_search search = {.index = set.index, .plan = plan};
        sdx_cebwt.find(&search, 1);
        check_hits(&set, search, pattern, length, 100);
        free(plan);
        free((void *)made.plan);
        release_fixture(&sdx_cebwt, &set);
    }
}
END_TEST

/* The Catalan numbers count the Cartesian trees. */
START_TEST(only_shapes_are_deserialized) {
    static const unsigned TREES[] = {0, 1, 2, 5, 14, 42, 132, 429, 1430};
    size_t length = (size_t)_i;
    void *plan = allocate(sdx_cebwt.plan_size(length), 1);
    unsigned taken = 0;
    for (size_t size = 0; size <= 2; size++)
        for (uint32_t bits = 0; !(bits >> 8 * size); bits++)
            taken += sdx_cebwt.deserialize_plan((sdx_span){(const char *)&bits, size}, length, plan);
    ck_assert_uint_eq(taken, TREES[length]);
    free(plan);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("cebwt", &tests);
    tcase_add_loop_test(tests, answers_match_the_oracle, 0, 4);
    tcase_add_test(tests, a_batch_may_mix_indexes);
    tcase_add_loop_test(tests, only_the_order_of_symbols_matters, 0, 5);
    tcase_add_test(tests, a_serialized_plan_finds_the_same);
    tcase_add_loop_test(tests, only_shapes_are_deserialized, 1, 9);
    tcase_add_test(tests, both_sorts_give_the_same_blocks);
    tcase_add_loop_test(tests, the_key_sort_finishes_near_copies, 0, 2);
    tcase_add_loop_test(tests, threads_split_the_stack_pass, 0, 2 * SERIES);
    tcase_add_test(tests, threads_split_the_key_sort);
    tcase_add_test(tests, threads_split_the_general_sort);
    tcase_add_test(tests, threads_split_the_columns);
    tcase_add_loop_test(tests, long_regular_series, 0, 2 * SERIES);
    tcase_add_test(tests, table_6_of_the_paper);
    tcase_add_test(tests, too_many_symbols_are_refused);
    tcase_add_loop_test(tests, damaged_blocks_are_refused_or_harmless, 0, 2);
    tcase_add_loop_test(tests, format_1_is_upgraded_and_may_be_damaged, 0, 2);
    tcase_add_test(tests, positions_take_at_most_their_share);
    return suite;
}
