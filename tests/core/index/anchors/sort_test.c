#include <string.h>

#include "core/index/anchors/sort.h"
#include "tests/support/oracle.h"

enum { MAX_TEXTS = 8 };

typedef struct {
    plain_text texts[MAX_TEXTS];
    size_t count;
} fixture;

static void read_text(const void *context, size_t piece, size_t start, size_t count, sdx_symbol *out) {
    memcpy(out, ((const fixture *)context)->texts[piece].symbols + start, count * sizeof *out);
}

/* The symbol at a depth of a place's string, plus 1; or 0 past its end. */
static sdx_symbol symbol_at(const fixture *set, sdx_place place, sdx_side side, size_t depth) {
    const plain_text *text = &set->texts[place.piece];
    if (!text->circular && depth >= (side == SDX_RIGHT ? text->length - place.offset : place.offset))
        return 0;
    size_t ahead = side == SDX_RIGHT ? depth : text->length - 1 - depth % text->length;
    return text->symbols[(place.offset + ahead) % text->length] + 1;
}

/* Periodic strings that agree for the sum of their periods agree for ever. */
static bool precedes(const fixture *set, const sdx_place *places, sdx_side side, uint32_t a, uint32_t b) {
    size_t deepest = set->texts[places[a].piece].length + set->texts[places[b].piece].length;
    for (size_t depth = 0; depth < deepest; depth++) {
        sdx_symbol first = symbol_at(set, places[a], side, depth), second = symbol_at(set, places[b], side, depth);
        if (first != second)
            return first < second;
        if (!first)
            break;
    }
    return a < b;
}

static void check_side(const fixture *set, const sdx_letters *letters, sdx_anchoring anchoring,
                       const sdx_anchor_list *anchors, sdx_side side) {
    sdx_error error;
    uint32_t *order = sdx_allocate(2 * anchors->count, sizeof *order, &error);
    assert_ok(order);
    uint32_t *full_order = order + anchors->count;
    assert_ok(sdx_anchors_sort(letters, anchoring, anchors, side, order, &error));
    assert_ok(sdx_anchors_full_sort(letters, anchors, side, full_order, &error));
    for (size_t row = 0; row < anchors->count; row++)
        if (order[row] >= anchors->count || order[row] != full_order[row] ||
            (row && !precedes(set, anchors->places, side, order[row - 1], order[row])))
            ck_abort_msg("window %u, side %d: row %zu has anchor %u, and %u by the full sort", anchoring.window, side,
                         row, order[row], full_order[row]);
    free(order);
}

static bool is_place(sdx_place place, sdx_place other) {
    return place.piece == other.piece && place.offset == other.offset;
}

/* Adds or drops about one place a window, so that equal stretches differ in their anchors. */
static void disturb(const sdx_letters *letters, uint32_t window, rng *random, sdx_anchor_list *anchors) {
    sdx_error error;
    sdx_anchor_list more = {.places = sdx_allocate(letters->starts[letters->piece_count], sizeof *more.places, &error)};
    assert_ok(more.places);
    size_t kept = 0;
    for (sdx_place place = {0}; place.piece < letters->piece_count; place.piece++)
        for (place.offset = 0; place.offset < letters->pieces[place.piece].length; place.offset++) {
            bool listed = kept < anchors->count && is_place(place, anchors->places[kept]);
            kept += listed;
            if (listed != !rng_below(random, window))
                more.places[more.count++] = place;
        }
    free(anchors->places);
    *anchors = more;
}

static void check_and_free(fixture *set, uint32_t window, bool disturbed, rng *random) {
    sdx_piece pieces[MAX_TEXTS];
    for (size_t i = 0; i < set->count; i++)
        pieces[i] = (sdx_piece){(uint32_t)set->texts[i].length, .circular = set->texts[i].circular};
    sdx_error error;
    sdx_letters letters;
    sdx_anchor_list anchors = {0};
    sdx_anchoring anchoring = sdx_anchoring_for(window);
    assert_ok(sdx_letters_pack(&(sdx_pieces){pieces, set->count, read_text, set}, &letters, &error));
    assert_ok(sdx_anchors_find(&letters, anchoring, 1, &anchors, &error));
    if (disturbed)
        disturb(&letters, window, random, &anchors);
    check_side(set, &letters, anchoring, &anchors, SDX_RIGHT);
    check_side(set, &letters, anchoring, &anchors, SDX_LEFT);
    free(anchors.places);
    sdx_letters_free(&letters);
    for (size_t i = 0; i < set->count; i++)
        free(set->texts[i].symbols);
}

static const uint32_t windows[] = {4, 9, 16, 40, 100, 1000};

START_TEST(random_texts) {
    rng random = rng_make(_i);
    for (int round = 0; round < 12; round++) {
        fixture set = {0};
        for (size_t count = 1 + rng_below(&random, MAX_TEXTS); set.count < count; set.count++)
            set.texts[set.count] = random_text(&random, 120, set.texts, set.count);
        check_and_free(&set, windows[_i], !rng_below(&random, 3), &random);
    }
}
END_TEST

/* Goes round a random unit from any start: for whole laps or not, and with a few symbols changed or none. */
static plain_text repeat_unit(rng *random, const sdx_symbol *unit, size_t period) {
    size_t length = period * (1 + rng_below(random, 3)) + rng_below(random, 2) * rng_below(random, period);
    sdx_error error;
    plain_text text = {sdx_allocate(length, sizeof *unit, &error), length, rng_below(random, 2)};
    assert_ok(text.symbols);
    for (size_t i = 0, at = rng_below(random, 2) * rng_below(random, period); i < length; i++) {
        text.symbols[i] = unit[at];
        at = at + 1 < period ? at + 1 : 0;
    }
    for (size_t changes = rng_below(random, 2) * rng_below(random, 4); changes; changes--)
        text.symbols[rng_below(random, length)] = unit[rng_below(random, period)];
    return text;
}

/* Few anchors that share long strings, which only the doubling tells apart. Some units hold a run or a short period. */
START_TEST(copies_of_a_unit) {
    static const size_t alphabets[] = {2, 4, 5, 300};
    rng random = rng_make(_i);
    for (size_t round = 0; round < 12; round++) {
        sdx_symbol unit[240] = {0};
        size_t period = 1 + rng_below(&random, SDX_COUNT(unit));
        size_t run_end = round % 3 ? 0 : period / 3, run_period = 1 + rng_below(&random, 3);
        for (size_t i = 0; i < period; i++)
            unit[i] = i >= run_period && i < run_end ? unit[i - run_period]
                                                     : rng_below(&random, alphabets[round % SDX_COUNT(alphabets)]);
        fixture set = {0};
        for (size_t count = 1 + rng_below(&random, MAX_TEXTS); set.count < count; set.count++)
            set.texts[set.count] = repeat_unit(&random, unit, period);
        check_and_free(&set, windows[_i], !rng_below(&random, 3), &random);
    }
}
END_TEST

/* Holes among a run's anchors keep them from being linked, so the sort runs out of steps and starts again in full. */
START_TEST(run_with_holes) {
    enum { LENGTH = 3000, RUN_START = 2000, RUN_END = 2750, WINDOW = 60, ALPHABET = 1000 };
    rng random = rng_make(_i);
    sdx_error error;
    fixture set = {.texts = {{sdx_allocate(LENGTH, sizeof(sdx_symbol), &error), LENGTH, false}}, .count = 1};
    assert_ok(set.texts[0].symbols);
    for (size_t i = 0; i < LENGTH; i++)
        set.texts[0].symbols[i] = i >= RUN_START && i < RUN_END ? ALPHABET : rng_below(&random, ALPHABET);
    check_and_free(&set, WINDOW, true, &random);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("anchors sort", &tests);
    tcase_add_loop_test(tests, random_texts, 0, (int)SDX_COUNT(windows));
    tcase_add_loop_test(tests, copies_of_a_unit, 0, (int)SDX_COUNT(windows));
    tcase_add_test(tests, run_with_holes);
    return suite;
}
