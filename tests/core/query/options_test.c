/* Every combination of a query's options against a plain reading of what they mean. */
#include <math.h>

#include "core/query/nearest/nearest.h"
#include "core/text/number.h"
#include "core/text/packer.h"
#include "tests/support/answer.h"

enum { SLOTS = 10, LONGEST_TEXT = 50, LONGEST_PATTERN = 12 };

/* DNA in several segments, some of them with removed texts, so that there are strands and many ties. */
static model make_collection(rng *random, sdx_settings settings) {
    sdx_error error;
    settings.value[SDX_SETTING_ALPHABET] = SDX_DNA;
    model subject = model_make((sdx_store_options){0}, settings);
    for (size_t round = 0; round < 4; round++) {
        sdx_import *import = sdx_import_open(sdx_store_backend(subject.store), MODEL_NAME,
                                             &(sdx_import_options){.on_conflict = SDX_ON_CONFLICT_REPLACE}, &error);
        sdx_sink *sink = sdx_import_sink(import);
        sdx_packer packer = sdx_sink_packer(sink);
        for (size_t slot = round; slot < SLOTS; slot += 1 + rng_below(random, 3)) {
            model_fill(&subject.texts, slot, random, LONGEST_TEXT, &subject.texts);
            plain_text *text = &subject.texts.slots[slot];
            for (size_t i = 0; i < text->length; i++)
                text->symbols[i] = sdx_is_gap(text->symbols[i]) ? SDX_GAP | 'N' : text->symbols[i] % 4;
            char id[8];
            sdx_record record = {1, model_id(slot, id), .topology = text->circular ? SDX_CIRCULAR : SDX_LINEAR};
            assert_ok(sdx_packer_add(&packer, text->symbols, text->length, &error) &&
                      sdx_packer_finish(&packer, &record.values, &error) && sink->add(sink, &record, &error));
        }
        assert_ok(sdx_import_commit(import, &(sdx_import_report){0}, &error));
        sdx_packer_free(&packer);
        sdx_import_free(import);
    }
    return subject;
}

static bool strict_enough(const sdx_symbol *window, const sdx_symbol *pattern, size_t length, sdx_strictness match) {
    for (size_t i = 0; i < length; i++)
        for (size_t k = 0; k < length; k++)
            if ((match == SDX_SAME_VALUES && window[i] != pattern[i]) ||
                (match == SDX_SAME_ORDER && (window[i] < window[k]) != (pattern[i] < pattern[k])))
                return false;
    return true;
}

static void find_all(const model_texts *texts, const sdx_symbol *forward, size_t length,
                     const sdx_query_options *options, answer *found) {
    sdx_symbol strands[2][LONGEST_PATTERN], window[LONGEST_PATTERN];
    for (size_t i = 0; i < length; i++)
        strands[1][length - 1 - i] = 3 - (strands[0][i] = forward[i]);
    found->count = 0;
    found->length = length;
    for (size_t slot = 0; slot < (options->in_text.size ? 1 : SLOTS); slot++) {
        const plain_text *text = &texts->slots[slot];
        for (size_t place = 0; place < 2 * text->length; place += options->both_strands ? 1 : 2) {
            const sdx_symbol *pattern = strands[place % 2];
            for (size_t i = 0; i < length; i++)
                window[i] = text->symbols[(place / 2 + i) % text->length];
            if (oracle_hit(text, place / 2, pattern, length, BY_MINIMA) &&
                strict_enough(window, pattern, length, options->match))
                found->hits[found->count++] = (plain_hit){
                    slot, place / 2, place % 2,
                    .distance =
                        options->sort == SDX_BY_DISTANCE ? answer_distance(window, pattern, length, SDX_DNA) : 0};
        }
    }
}

static void answer_plainly(const model_texts *texts, sdx_pattern pattern, const sdx_query_options *options,
                           answer *wanted) {
    size_t length = pattern.length + 1;
    do {
        length--;
        find_all(texts, pattern.symbols + pattern.length - length, length, options, wanted);
    } while (length > 1 && wanted->count < options->min_count);
    answer_rank(wanted, texts, options->exclude);
}

START_TEST(options_combine) {
    static const sdx_strictness MATCHES[] = {SDX_LIKE_COLLECTION, SDX_SAME_SHAPE, SDX_SAME_ORDER, SDX_SAME_VALUES};
    sdx_error error;
    rng random = rng_make(_i);
    unsigned window = _i % 3 == 2 ? 1 + (unsigned)_i / 3 : 0; /* of a collection with match order */
    model subject = make_collection(
        &random,
        (sdx_settings){
            .value = {
                [SDX_SETTING_MATCH] = window ? SDX_MATCH_ORDER : SDX_MATCH_SHAPE, [SDX_SETTING_WINDOW] = window}});
    sdx_snapshot *snapshot = sdx_store_acquire(subject.store, MODEL_NAME, &error);
    for (int round = 0; round < 80; round++) {
        const plain_text *source = &subject.texts.slots[rng_below(&random, SLOTS)];
        sdx_symbol symbols[LONGEST_PATTERN];
        sdx_pattern pattern = {symbols, random_pattern(&random, source, source->length > 0, LONGEST_PATTERN, symbols)};
        for (size_t i = 0; i < pattern.length; i++)
            symbols[i] %= 4;
        sdx_query_options options = {.match = MATCHES[rng_below(&random, SDX_COUNT(MATCHES))],
                                     .both_strands = rng_below(&random, 2),
                                     .in_text = sdx_span_of(rng_below(&random, 6) ? "" : "t00"),
                                     .min_count = rng_below(&random, 2) * rng_below(&random, 30),
                                     .sort = (sdx_sort)rng_below(&random, 3),
                                     .exclude = rng_below(&random, 2) * rng_below(&random, 12)};
        static answer wanted;
        sdx_query_options meant = options;
        if (window && options.match <= SDX_SAME_SHAPE) {
            options.match = SDX_LIKE_COLLECTION;
            meant.match = SDX_SAME_ORDER;
        }
        answer_plainly(&subject.texts, pattern, &meant, &wanted);
        sdx_hit hits[64];
        answer_check_pages(snapshot, pattern,
                           (sdx_page){hits, 1 + wanted.count / 20 + rng_below(&random, 8), .options = options},
                           &wanted);
        answer_check_count(snapshot, pattern, &options, round % 2, &wanted);
    }
    sdx_snapshot_release(snapshot);
    model_free(&subject);
}
END_TEST

static const struct {
    double pattern[3], window[3], distance;
} DISTANCES[] = {
    {{1, 2, 3}, {10, 20, 30}, 0},
    {{1, 2, 3}, {3, 2, 1}, 3.4641016151377544},
    {{1, 2, 3}, {1, 3, 2}, 1.7320508075688772},
    {{5, 5, 5}, {0.1, 0.1, 0.1}, 0},
    {{1, 2, 3}, {0.1, 0.1, 0.1}, 1.7320508075688772},
    {{1, 2, 3}, {-1.7e308, 0, 1.7e308}, 0},
    {{1, 2, 3}, {0, 5e-324, 1e-323}, 0},
    {{1, 2, 3}, {9007199254740990, 9007199254740991, 9007199254740992}, 0},
};

START_TEST(distances_hold_at_any_scale) {
    sdx_symbol pattern[3], window[3];
    for (size_t i = 0; i < 3; i++) {
        pattern[i] = sdx_number_to_symbol(DISTANCES[_i].pattern[i]);
        window[i] = sdx_number_to_symbol(DISTANCES[_i].window[i]);
    }
    ck_assert(fabs(answer_distance(window, pattern, 3, SDX_NUMBER) - DISTANCES[_i].distance) < 1e-12);
}
END_TEST

/* Runs of equal values that mostly rise, so that flat and rising patterns have many hits, flat and not. */
static void put_stairs(model *subject, size_t slot, double level, double step, rng *random) {
    enum { LENGTH = 900 };
    sdx_error error;
    sdx_import *import =
        sdx_import_open(sdx_store_backend(subject->store), MODEL_NAME, &(sdx_import_options){0}, &error);
    sdx_sink *sink = sdx_import_sink(import);
    sdx_packer packer = sdx_sink_packer(sink);
    for (size_t i = 0, height = 0; i < LENGTH; i++) {
        height = rng_below(random, 150) ? height + !rng_below(random, 30) : 0;
        sdx_symbol symbol = rng_below(random, 400) ? sdx_number_to_symbol(level + step * (double)height) : SDX_GAP;
        assert_ok(sdx_packer_add(&packer, &symbol, 1, &error));
    }
    char id[8];
    sdx_record record = {1, model_id(slot, id), .topology = slot % 2 ? SDX_CIRCULAR : SDX_LINEAR};
    assert_ok(sdx_packer_finish(&packer, &record.values, &error) && sink->add(sink, &record, &error) &&
              sdx_import_commit(import, &(sdx_import_report){0}, &error));
    sdx_packer_free(&packer);
    sdx_import_free(import);
}

START_TEST(sorted_hits_have_the_distances_of_nearest) {
    enum { ROOM = 10000 };
    static const double SCALES[][2] = {{0, 1}, {1e9, 1e-6}, {-1e300, 1e298}, {0, 5e-324}, {1e-200, 1e-210}, {9e15, 1}};
    sdx_error error;
    rng random = rng_make(_i);
    model subject = model_make((sdx_store_options){0}, (sdx_settings){0});
    for (size_t slot = 0; slot < SDX_COUNT(SCALES); slot++)
        put_stairs(&subject, slot, SCALES[slot][0], SCALES[slot][1], &random);
    sdx_snapshot *snapshot = sdx_store_acquire(subject.store, MODEL_NAME, &error);
    sdx_symbol symbols[120];
    sdx_pattern pattern = {symbols, 2 + rng_below(&random, _i % 4 < 2 ? 30 : SDX_COUNT(symbols) - 1)};
    for (size_t i = 0; i < pattern.length; i++)
        symbols[i] = sdx_number_to_symbol(_i % 2 ? 7 : (double)(i * i));
    static sdx_hit hits[ROOM];
    static double of_nearest[SLOTS][ROOM];
    sdx_page page = {hits, ROOM, .options = {.sort = SDX_BY_DISTANCE}};
    sdx_nearest_options options = {ROOM, INFINITY, .normalize = true, .length = pattern.length};
    sdx_hit_list all = {0};
    assert_ok(sdx_locate(snapshot, pattern, &page, &error) &&
              sdx_nearest(snapshot, pattern, &options, &page.options, &all, &error));
    for (const sdx_hit *hit = all.hits; hit < all.hits + all.count; hit++)
        of_nearest[answer_slot(snapshot, hit->ref)][hit->start] = hit->distance;
    ck_assert_uint_gt(page.size, 0);
    for (const sdx_hit *hit = hits; hit < hits + page.size; hit++)
        if (!(fabs(hit->distance - of_nearest[answer_slot(snapshot, hit->ref)][hit->start]) < 1e-12))
            ck_abort_msg("text %zu at %u differs", answer_slot(snapshot, hit->ref), hit->start);
    free(all.hits);
    sdx_snapshot_release(snapshot);
    model_free(&subject);
}
END_TEST

START_TEST(a_late_query_stops) {
    sdx_error error;
    model subject = model_make((sdx_store_options){0}, (sdx_settings){0});
    model_put(&subject, 0, (sdx_symbol[]){1, 2, 3}, 3, false);
    sdx_snapshot *snapshot = sdx_store_acquire(subject.store, MODEL_NAME, &error);
    sdx_hit hit;
    sdx_page page = {&hit, 1, .options = {.sort = (sdx_sort)_i, .budget = {.deadline = sdx_now()}}};
    assert_fails(sdx_locate(snapshot, (sdx_pattern){&(sdx_symbol){sdx_number_to_symbol(1)}, 1}, &page, &error),
                 SDX_TIMEOUT, "query_seconds");
    sdx_snapshot_release(snapshot);
    model_free(&subject);
}
END_TEST

/* Every other start is a candidate and a hit, so verifying each in turn would compare 400 million values. */
START_TEST(overlapping_candidates_take_one_linear_scan) {
    enum { TEXT = 60000, PATTERN = 20000 };
    static sdx_symbol saw[TEXT], wanted[PATTERN];
    for (size_t i = 0; i < TEXT; i++)
        saw[i] = i % 2;
    for (size_t i = 0; i < PATTERN; i++)
        wanted[i] = sdx_number_to_symbol(i % 2 ? 7 : 5);
    sdx_error error;
    model subject = model_make((sdx_store_options){0}, model_variant(MODEL_ORDER));
    model_put(&subject, 0, saw, TEXT, false);
    sdx_snapshot *snapshot = sdx_store_acquire(subject.store, MODEL_NAME, &error);
    sdx_pattern pattern = {wanted, PATTERN};
    sdx_hit hits[2];
    sdx_page page = {hits, .limit = 2};
    assert_ok(sdx_locate(snapshot, pattern, &page, &error));
    ck_assert(page.count == (TEXT - PATTERN) / 2 + 1 && hits[0].start == 0 && hits[1].start == 2);
    page.options.budget.deadline = sdx_now();
    assert_fails(sdx_locate(snapshot, pattern, &page, &error), SDX_TIMEOUT, "query_seconds");
    sdx_snapshot_release(snapshot);
    model_free(&subject);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("options", &tests);
    tcase_add_loop_test(tests, options_combine, 0, 12);
    tcase_add_loop_test(tests, distances_hold_at_any_scale, 0, SDX_COUNT(DISTANCES));
    tcase_add_loop_test(tests, sorted_hits_have_the_distances_of_nearest, 0, 12);
    tcase_add_loop_test(tests, a_late_query_stops, 0, 3);
    tcase_add_test(tests, overlapping_candidates_take_one_linear_scan);
    return suite;
}
