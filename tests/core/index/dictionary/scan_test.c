#include "core/index/dictionary/dictionary.h"
#include "core/text/alphabet.h"
#include "tests/support/indexed.h"

enum { MAX_PIECES = 3000, QUERY = 200, UNKNOWN = 7777777 };

/* A fixture with room for many texts; `built` has only its blocks and index. */
typedef struct {
    plain_text texts[MAX_PIECES];
    sdx_piece list[MAX_PIECES];
    sdx_pieces pieces;
    fixture built;
} dictionary;

static void add(dictionary *set, plain_text text, bool partial) {
    set->texts[set->pieces.count] = text;
    set->list[set->pieces.count++] = (sdx_piece){(uint32_t)text.length, text.circular, partial};
}

static void build(dictionary *set) {
    sdx_error error;
    set->pieces = (sdx_pieces){set->list, set->pieces.count, read_text, set->texts};
    assert_ok(sdx_dictionary.build(&set->pieces, &(sdx_index_options){.threads = 1}, set->built.blocks, &error));
    assert_ok(set->built.index = sdx_dictionary.open(set->built.blocks, &set->pieces, &error));
}

static void release(dictionary *set) {
    release_fixture(&sdx_dictionary, &set->built);
    for (size_t i = 0; i < set->pieces.count; i++)
        free(set->texts[i].symbols);
    free(set);
}

/* A stretch of a text's endless string. */
static plain_text cut(const plain_text *source, size_t start, size_t length, bool circular) {
    plain_text text = {allocate(length, sizeof(sdx_symbol)), length, circular};
    for (size_t i = 0; i < length; i++)
        text.symbols[i] = source->symbols[(start + i) % source->length];
    return text;
}

/* Half are powers, rotations, prefixes or extensions of earlier ones. */
static dictionary *random_dictionary(rng *random, size_t most, size_t longest) {
    dictionary *set = allocate(1, sizeof *set);
    for (size_t count = 0, wanted = rng_below(random, most + 1); count < wanted; count++) {
        const plain_text *source = count && rng_below(random, 2) ? &set->texts[rng_below(random, count)] : NULL;
        size_t length = source && source->length <= longest && rng_below(random, 2)
                            ? source->length * (1 + rng_below(random, 2))
                            : 1 + rng_below(random, longest);
        add(set,
            source ? cut(source, rng_below(random, 3), length, rng_below(random, 3))
                   : random_text(random, longest, set->texts, count),
            !rng_below(random, 8));
    }
    build(set);
    return set;
}

static void random_query(const dictionary *set, rng *random, sdx_symbol query[QUERY]) {
    for (size_t at = 0; at < QUERY;) {
        const sdx_symbol noise[] = {UNKNOWN, SDX_GAP, 0, 1, 2, 3};
        query[at++] = noise[rng_below(random, SDX_COUNT(noise))];
        if (!set->pieces.count)
            continue;
        const plain_text *text = &set->texts[rng_below(random, set->pieces.count)];
        size_t start = rng_below(random, 2) * rng_below(random, text->length);
        for (size_t left = rng_below(random, 3 * text->length); left-- && at < QUERY; start++)
            query[at++] = text->symbols[start % text->length];
    }
}

static void check_locus(const dictionary *set, const sdx_locus *locus, const sdx_symbol *query, size_t length,
                        size_t start, rng *random) {
    size_t count = locus->count, wanted = 0, pieces = set->pieces.count;
    size_t *rotations = allocate(pieces, sizeof *rotations);
    for (size_t i = 0; i < pieces; i++) {
        rotations[i] = set->list[i].partial ? SIZE_MAX : oracle_rotation(&set->texts[i], query, length, start);
        wanted += rotations[i] != SIZE_MAX;
    }
    expect(count == wanted, "the oracle's count");
    sdx_place *all = allocate(2 * count, sizeof *all), *page = all + count;
    expect(sdx_dictionary.report(set->built.index, locus, 0, count, all) == count, "every hit");
    for (size_t i = 0; i < count; i++) {
        expect(all[i].piece < pieces && rotations[all[i].piece] == all[i].offset, "the smallest rotation, once");
        rotations[all[i].piece] = SIZE_MAX;
    }
    size_t skipped = rng_below(random, count + 1), size = rng_below(random, count - skipped + 1);
    expect(sdx_dictionary.report(set->built.index, locus, skipped, size, page) == size &&
               memcmp(page, all + skipped, size * sizeof *page) == 0,
           "a page of the same hits");
    free(all);
    free(rotations);
}

static void check_scan(const dictionary *set, const sdx_symbol *query, size_t length, size_t starts, rng *random) {
    sdx_locus *loci = allocate(starts, sizeof *loci);
    sdx_dictionary.scan(set->built.index, query, length, starts, loci);
    for (size_t start = 0; start < starts; start++)
        check_locus(set, &loci[start], query, length, start, random);
    free(loci);
}

START_TEST(hits_match_the_oracle) {
    static const struct {
        size_t rounds, most, longest;
    } SIZES[] = {{60, 4, 4}, {30, 12, 12}, {15, 10, 50}, {3, 80, 30}};
    rng random = rng_make(_i);
    for (size_t round = 0; round < SIZES[_i].rounds; round++) {
        dictionary *set = random_dictionary(&random, SIZES[_i].most, SIZES[_i].longest);
        sdx_symbol query[QUERY];
        random_query(set, &random, query);
        check_scan(set, query, QUERY, round % 2 ? QUERY : rng_below(&random, QUERY), &random);
        release(set);
    }
}

/* So many equal rows put a shallow parent's ends out of sight of the small depths. */
START_TEST(thousands_of_equal_texts_are_counted_and_paged) {
    sdx_symbol unit[] = {0, 0, 1, 2}, query[] = {1, 0, 0, 1, 2, 0, 0, 1, 2, 0, 0, 0, 1, 2, 0, 2, 0, 1, 1};
    rng random = rng_make(0);
    dictionary *set = allocate(1, sizeof *set);
    for (size_t i = 0; i < MAX_PIECES; i++)
        add(set, cut(&(plain_text){unit, SDX_COUNT(unit), true}, i, i % 7 ? 4 : 8, i % 5), false);
    build(set);
    check_scan(set, query, SDX_COUNT(query), SDX_COUNT(query), &random);
    release(set);
}

/* Rotations of 0...01 with different numbers of zeros have their marks on the same edges. */
START_TEST(only_the_short_marks_of_an_edge_are_hits) {
    enum { FEWEST = 17, MOST = 30 };
    sdx_symbol query[QUERY], unit[MOST + 1] = {1};
    rng random = rng_make(0);
    dictionary *set = allocate(1, sizeof *set);
    for (size_t zeros = FEWEST; zeros <= MOST; zeros++)
        add(set, cut(&(plain_text){unit, zeros + 1, true}, zeros % 3, zeros + 1, true), false);
    build(set);
    for (size_t i = 0; i < QUERY; i++)
        query[i] = rng_below(&random, 30) ? !rng_below(&random, 15) : UNKNOWN;
    check_scan(set, query, QUERY, QUERY, &random);
    release(set);
}

START_TEST(the_tree_and_marks_of_dna_take_under_three_halves_of_a_byte) {
    enum { TEXTS = 100, LENGTH = 200 };
    rng random = rng_make(0);
    dictionary *set = allocate(1, sizeof *set);
    for (size_t i = 0; i < TEXTS; i++)
        add(set, make_series(REPEATS, LENGTH, true, &random), false);
    build(set);
    sdx_dictionary_index index = *(sdx_dictionary_index *)set->built.index;
    sdx_block_layout from = {0};
    sdx_tree_lay_out(&index.tree, TEXTS * LENGTH, TEXTS, &from);
    sdx_marks_lay_out(&index.marks, TEXTS * LENGTH, TEXTS, &from);
    ck_assert_uint_lt(from.size, TEXTS * LENGTH * 3 / 2);
    release(set);
}

/* Damage that keeps the counts right, and often the balance too. */
static void swap_neighbours(uint64_t *words, uint64_t length, rng *random) {
    size_t at = rng_below(random, length - 1);
    uint64_t differ = sdx_words_get(words, at) != sdx_words_get(words, at + 1);
    words[at / 64] ^= differ << at % 64;
    words[(at + 1) / 64] ^= differ << (at + 1) % 64;
}

static void damage(const sdx_dictionary_index *index, rng *random) {
    const sdx_marks *marks = &index->marks;
    size_t row = rng_below(random, index->ebwt.header.rows + 1);
    swap_bits(&index->tree.rises, random);
    swap_bits(&marks->spanned, random);
    swap_bits(&marks->gaps, random);
    marks->lengths[0] = rng_next(random);
    marks->leaf_marks[row / 64] = rng_next(random);
    index->tree.small_depths[row / 64].planes[rng_below(random, SDX_DEPTH_PLANES)] ^= (uint64_t)1 << row % 64;
    const struct {
        uint64_t *words, nodes;
    } trees[] = {{index->tree.parentheses, index->tree.header.nodes},
                 {marks->forest_parentheses, marks->header.inner + 1},
                 {marks->minima_parentheses, sdx_marks_slots(&marks->header) + 1}};
    size_t chosen = rng_below(random, SDX_COUNT(trees));
    swap_neighbours(trees[chosen].words, 2 * trees[chosen].nodes, random);
}

static void use_damaged(const dictionary *set, const sdx_index *index, rng *random) {
    sdx_symbol query[QUERY];
    sdx_locus loci[QUERY];
    sdx_place places[8];
    random_query(set, random, query);
    sdx_dictionary.scan(index, query, QUERY, QUERY, loci);
    for (size_t start = 0; start < QUERY; start++)
        for (size_t i = sdx_dictionary.report(index, &loci[start], 0, SDX_MIN(loci[start].count, 8), places); i--;)
            expect(places[i].piece < set->pieces.count && places[i].offset < set->list[places[i].piece].length,
                   "a place inside a piece");
}

START_TEST(damage_is_refused_or_harmless) {
    rng random = rng_make(0);
    size_t refused = 0, used = 0;
    for (int round = 0; round < 30; round++) {
        dictionary *set = random_dictionary(&random, 12, 30);
        for (int trial = 0; trial < 8; trial++) {
            sdx_error error;
            damage(set->built.index, &random);
            if (trial > 4)
                damage_blocks(&set->built, &random);
            sdx_index *index = sdx_dictionary.open(set->built.blocks, &set->pieces, &error);
            if (!index) {
                expect(error.code == SDX_DAMAGED, "damage to be named");
                refused++;
                break;
            }
            use_damaged(set, index, &random);
            sdx_dictionary.close(index);
            used++;
        }
        release(set);
    }
    expect(refused && used, "both outcomes");
}

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("dictionary scan", &tests);
    tcase_add_loop_test(tests, hits_match_the_oracle, 0, 4);
    tcase_add_test(tests, thousands_of_equal_texts_are_counted_and_paged);
    tcase_add_test(tests, only_the_short_marks_of_an_edge_are_hits);
    tcase_add_test(tests, the_tree_and_marks_of_dna_take_under_three_halves_of_a_byte);
    tcase_add_test(tests, damage_is_refused_or_harmless);
    return suite;
}
