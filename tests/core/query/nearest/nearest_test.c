/* The nearest windows against the distance of every window, computed plainly in long doubles. */
#include "core/query/nearest/nearest.h"

#include <float.h>
#include <inttypes.h>
#include <stdio.h>

#include "tests/support/series.h"

enum { SLOTS = 4, MAX_LENGTH = 2100 };

/* Up to this length, windows with the same values get the very same distance. */
enum { EXACT_TIES = 1024 };

/* The oracle */

static void normalize(long double *values, size_t length) {
    long double first = values[0], mean = 0, squares = 0;
    for (size_t i = 0; i < length; i++)
        mean += (values[i] -= first);
    mean /= length;
    for (size_t i = 0; i < length; i++)
        squares += (values[i] - mean) * (values[i] - mean);
    long double factor = squares > 0 ? sqrtl(length / squares) : 0;
    for (size_t i = 0; i < length; i++)
        values[i] = (values[i] - mean) * factor;
}

/* A row has the cost of column j at j + 1. Comparing with an infinite long double is slow, hence the finite one. */
static double distance_between(const long double *a, const long double *b, size_t length, size_t warp) {
    static long double rows[2][MAX_LENGTH + 2];
    for (size_t j = 0; j <= SDX_MIN(length, warp + 1); j++)
        rows[1][j] = j ? LDBL_MAX : 0;
    for (size_t i = 0; i < length; i++) {
        long double *row = rows[i % 2], *above = rows[1 - i % 2];
        size_t from = i > warp ? i - warp : 0, to = SDX_MIN(i + warp + 1, length);
        row[from] = row[to + 1] = LDBL_MAX;
        for (size_t j = from; j < to; j++)
            row[j + 1] = SDX_MIN(row[j], SDX_MIN(above[j], above[j + 1])) + (a[i] - b[j]) * (a[i] - b[j]);
    }
    return (double)SDX_MIN(sqrtl(rows[(length - 1) % 2][length]), DBL_MAX);
}

typedef struct {
    sdx_symbol pattern[MAX_LENGTH];
    sdx_nearest_options options;
    sdx_stretch like;
    size_t like_slot;
    char like_id[8];
} question;

/* NaN for a window that does not count. */
static double *all_distances(const plain_text *text, size_t slot, const question *asked) {
    static long double pattern[MAX_LENGTH], window[MAX_LENGTH];
    size_t length = asked->options.length;
    for (size_t i = 0; i < length; i++)
        pattern[i] = sdx_symbol_to_number(asked->pattern[i]);
    if (asked->options.normalize)
        normalize(pattern, length);
    double *distances = calloc(text->length + 1, sizeof *distances);
    for (size_t start = 0; start < text->length; start++) {
        bool counts = text->circular || start + length <= text->length;
        for (size_t i = 0, at = start; counts && i < length; i++, at = at + 1 < text->length ? at + 1 : 0) {
            counts = !sdx_is_gap(text->symbols[at]) &&
                     !(asked->options.like && slot == asked->like_slot &&
                       (at + text->length - (size_t)asked->like.start) % text->length < asked->like.length);
            window[i] = sdx_symbol_to_number(text->symbols[at]);
        }
        if (counts && asked->options.normalize)
            normalize(window, length);
        distances[start] = counts ? distance_between(pattern, window, length, asked->options.warp) : NAN;
    }
    return distances;
}

static double tolerance_at(const question *asked, double distance) {
    return 1e-6 * (asked->options.normalize ? sqrt((double)asked->options.length) : distance) + 4 * DBL_TRUE_MIN;
}

static bool have_same_values(const plain_text *a, size_t start, const plain_text *b, size_t other, size_t length) {
    while (length && a->symbols[(start + length - 1) % a->length] == b->symbols[(other + length - 1) % b->length])
        length--;
    return !length;
}

static void drop_neighbours(const plain_text *text, size_t start, size_t exclude, double *distances) {
    distances[start] = NAN;
    for (size_t step = 1; step < SDX_MIN(exclude, text->length); step++) {
        if (text->circular || start + step < text->length)
            distances[(start + step) % text->length] = NAN;
        if (text->circular || start >= step)
            distances[(start + text->length - step) % text->length] = NAN;
    }
}

/* Requires that no window is left that should have come before this one, which may be none. */
static void check_next(const model_texts *texts, const question *asked, double *const distances[SLOTS], double distance,
                       size_t hit_slot, size_t hit_start) {
    double closer = isinf(distance) ? distance : distance - 2 * tolerance_at(asked, distance);
    for (size_t slot = 0; slot < SLOTS; slot++)
        for (size_t start = 0; start < texts->slots[slot].length; start++) {
            bool comes_first = hit_slot < SLOTS && asked->options.length <= EXACT_TIES &&
                               (slot < hit_slot || (slot == hit_slot && start < hit_start));
            if (distances[slot][start] < closer ||
                (comes_first && distances[slot][start] == distance &&
                 have_same_values(&texts->slots[slot], start, &texts->slots[hit_slot], hit_start,
                                  asked->options.length)))
                ck_abort_msg("t%zu at %zu is %.17g away, and is passed over for %.17g; length %" PRIu64
                             ", warp %" PRIu64 ", normalize %d",
                             slot, start, distances[slot][start], distance, asked->options.length, asked->options.warp,
                             asked->options.normalize);
        }
}

/* Returns the number of hits. */
static size_t check_answer(const model *subject, const question *asked, unsigned threads) {
    sdx_error error;
    sdx_hit_list list = {0};
    sdx_snapshot *snapshot = sdx_store_acquire(subject->store, MODEL_NAME, &error);
    assert_ok(snapshot && sdx_nearest(snapshot, (sdx_pattern){asked->pattern, asked->options.length}, &asked->options,
                                      &(sdx_query_options){.budget.threads = threads}, &list, &error));
    double *distances[SLOTS];
    for (size_t slot = 0; slot < SLOTS; slot++)
        distances[slot] = all_distances(&subject->texts.slots[slot], slot, asked);
    ck_assert_uint_le(list.count, asked->options.k);
    for (const sdx_hit *hit = list.hits; hit != list.hits + list.count; hit++) {
        sdx_span id = sdx_snapshot_text(snapshot, hit->ref).id;
        size_t slot = (size_t)(id.data[id.size - 1] - '0');
        double wanted = distances[slot][hit->start];
        ck_assert_msg(fabs(hit->distance - wanted) <= tolerance_at(asked, wanted),
                      "t%zu at %u is %.17g away, not %.17g", slot, hit->start, wanted, hit->distance);
        ck_assert(hit->distance <= asked->options.max_distance);
        ck_assert(hit == list.hits || sdx_hits_compare(snapshot, hit - 1, hit) < 0);
        check_next(&subject->texts, asked, distances, wanted, slot, hit->start);
        drop_neighbours(&subject->texts.slots[slot], hit->start, asked->options.exclude, distances[slot]);
    }
    if (list.count < asked->options.k)
        check_next(&subject->texts, asked, distances, asked->options.max_distance, SLOTS, 0);
    for (size_t slot = 0; slot < SLOTS; slot++)
        free(distances[slot]);
    free(list.hits);
    sdx_snapshot_release(snapshot);
    return list.count;
}

/* Questions */

/* The pattern is a stored stretch, often disturbed, or else new. Gaps in it are filled with the value before. */
static void make_question(question *asked, const model *subject, rng *random, kind kind_of_series, size_t length) {
    size_t slot = rng_below(random, 2), way = rng_below(random, 4);
    const plain_text *text = &subject->texts.slots[slot];
    size_t start = rng_below(random, text->length);
    source from = {.kind = kind_of_series};
    double value = 0;
    for (size_t i = 0; i < length; i++) {
        sdx_symbol stored = text->symbols[(start + i) % text->length];
        value = way == 0 ? next_value(&from, random) : sdx_is_gap(stored) ? value : sdx_symbol_to_number(stored);
        asked->pattern[i] = sdx_number_to_symbol(way == 1 ? value * (1 - 0.01 * fabs(uniform(random))) : value);
    }
    const uint64_t excludes[] = {0, 2, sdx_nearest_default_exclude(length), sdx_nearest_default_exclude(length),
                                 3 * length};
    bool normalized = rng_below(random, 3), near = rng_below(random, 5) == 0;
    asked->like_slot = slot;
    asked->like = (sdx_stretch){.text = model_id(slot, asked->like_id), .start = (int64_t)start, .length = length};
    asked->options = (sdx_nearest_options){
        .k = 1 + rng_below(random, rng_below(random, 4) ? 10 : 60),
        .max_distance = near ? fabs(uniform(random)) * sqrt((double)length) : INFINITY,
        .exclude = excludes[rng_below(random, SDX_COUNT(excludes))],
        .normalize = normalized,
        .length = length,
        .like = way == 2 && (text->circular || start + length <= text->length) ? &asked->like : NULL};
}

/* A text is replaced, so that a segment has a tombstone. */
static model make_collection(rng *random, int variant, kind kind_of_series, size_t longest) {
    model subject = model_make((sdx_store_options){0}, model_variant(variant));
    for (size_t slot = 0; slot <= SLOTS; slot++)
        put_series(&subject, slot % SLOTS, random, kind_of_series,
                   slot % SLOTS ? 1 + rng_below(random, longest >> 2 * slot) : longest);
    return subject;
}

START_TEST(finds_the_nearest_in_short_texts) {
    static const int VARIANTS[] = {0, MODEL_EXACT, MODEL_ORDER, MODEL_ANCHORS, MODEL_DICTIONARY};
    static question asked;
    rng random = rng_make(_i);
    model subject = make_collection(&random, VARIANTS[rng_below(&random, SDX_COUNT(VARIANTS))], _i % KINDS, 300);
    size_t hits = 0;
    for (size_t round = 0; round < 30; round++) {
        make_question(&asked, &subject, &random, _i % KINDS, 1 + rng_below(&random, round % 2 ? 8 : 60));
        asked.options.warp = round % 3 ? 0 : rng_below(&random, round % 2 ? 100 : 6);
        hits += check_answer(&subject, &asked, 1);
    }
    ck_assert_uint_gt(hits, 0);
    model_free(&subject);
}

/* The lengths lie on both sides of each change in the method. */
START_TEST(finds_the_nearest_in_long_texts) {
    static const size_t SHORTEST[] = {12, 24, 48, 96, 192, 384};
    static question asked;
    rng random = rng_make(_i);
    model subject = make_collection(&random, 0, _i % KINDS, 9000);
    size_t hits = 0;
    for (size_t round = 0; round < SDX_COUNT(SHORTEST) + 3; round++) {
        bool warps = round >= SDX_COUNT(SHORTEST);
        size_t shortest = SHORTEST[round % SDX_COUNT(SHORTEST)];
        const size_t lengths[] = {shortest - 1, shortest, shortest + rng_below(&random, shortest)};
        make_question(&asked, &subject, &random, _i % KINDS, lengths[rng_below(&random, SDX_COUNT(lengths))]);
        asked.options.warp = warps ? 1 + rng_below(&random, 4) : 0;
        hits += check_answer(&subject, &asked, 1);
    }
    ck_assert_uint_gt(hits, 0);
    model_free(&subject);
}

START_TEST(finds_the_nearest_to_a_long_pattern) {
    static question asked;
    rng random = rng_make(_i);
    model subject = make_collection(&random, MODEL_ANCHORS, (kind)_i, _i == WALK ? 12000 : 4000);
    make_question(&asked, &subject, &random, (kind)_i, 800 + rng_below(&random, MAX_LENGTH - 800));
    check_answer(&subject, &asked, 1);
    model_free(&subject);
}

START_TEST(threads_share_one_search) {
    static question asked;
    rng random = rng_make(_i);
    kind kind_of_series = _i ? TIES : WALK;
    model subject = make_collection(&random, MODEL_ANCHORS, kind_of_series, 300000);
    make_question(&asked, &subject, &random, kind_of_series, _i ? 10 : 100);
    asked.options.max_distance = INFINITY;
    ck_assert_uint_eq(check_answer(&subject, &asked, 3), asked.options.k);
    model_free(&subject);
}

static bool refuse_memory(void *context, uint64_t bytes, sdx_error *error) {
    return bytes <= *(const uint64_t *)context || sdx_fail(error, SDX_TOO_LARGE, "no room");
}

START_TEST(keeps_to_its_budget) {
    sdx_error error;
    static question asked;
    rng random = rng_make(0);
    model subject = make_collection(&random, MODEL_ANCHORS, NOISE, 100000);
    make_question(&asked, &subject, &random, NOISE, 100);
    asked.options = (sdx_nearest_options){SDX_MAX_NEAREST, INFINITY, 10, true, .length = 100};
    sdx_snapshot *snapshot = sdx_store_acquire(subject.store, MODEL_NAME, &error);
    sdx_pattern pattern = {asked.pattern, 100};
    sdx_hit_list list = {0};
    sdx_query_options late = {.budget.deadline = sdx_now()};
    assert_fails(sdx_nearest(snapshot, pattern, &asked.options, &late, &list, &error), SDX_TIMEOUT, "query_seconds");
    sdx_query_options small = {.budget = {.reserve = refuse_memory, .context = &(uint64_t){1 << 20}}};
    assert_fails(sdx_nearest(snapshot, pattern, &asked.options, &small, &list, &error), SDX_TOO_LARGE, "lower k");
    asked.options.k = 10;
    assert_ok(sdx_nearest(snapshot, pattern, &asked.options, &small, &list, &error));
    ck_assert_uint_eq(list.count, 10);
    free(list.hits);
    sdx_snapshot_release(snapshot);
    model_free(&subject);
}

/* There is room for one of two summaries, until its segment is gone. */
START_TEST(summaries_keep_to_their_quota) {
    enum { LENGTH = 8000, ROOM = LENGTH * 3 / 2 };
    sdx_error error;
    static question asked;
    rng random = rng_make(0);
    sdx_summary_quota *quota = sdx_summary_quota_create(ROOM, &error);
    model subjects[2];
    for (size_t i = 0; i < SDX_COUNT(subjects); i++) {
        subjects[i] = model_make((sdx_store_options){0}, model_variant(MODEL_ANCHORS));
        put_series(&subjects[i], 0, &random, WALK, LENGTH);
    }
    for (size_t i = 0; i < 100; i++)
        asked.pattern[i] = sdx_number_to_symbol(uniform(&random));
    asked.options = (sdx_nearest_options){1, INFINITY, 10, true, .length = 100};
    for (size_t round = 0; round < 3; round++) {
        if (round == 2)
            model_free(&subjects[0]);
        sdx_snapshot *snapshot = sdx_store_acquire(subjects[round > 0].store, MODEL_NAME, &error);
        sdx_hit_list list = {0};
        assert_ok(sdx_nearest(snapshot, (sdx_pattern){asked.pattern, 100}, &asked.options,
                              &(sdx_query_options){.budget.summaries = quota}, &list, &error));
        ck_assert_uint_eq(list.count, 1);
        ck_assert_int_eq(snapshot->parts[0].segment->summary.ready, round != 1);
        free(list.hits);
        sdx_snapshot_release(snapshot);
    }
    sdx_summary_quota_release(quota);
    model_free(&subjects[1]);
}
END_TEST

/* Each text has one window, which is read by going round a million times. A flat pattern goes straight
 * to the search, and any other first makes guesses. Either would take far longer than is allowed.
 */
START_TEST(stops_in_time_among_short_circular_texts) {
    enum { TEXTS = 20000, LENGTH = 1000000 };
    sdx_error error;
    model subject = model_make((sdx_store_options){0}, model_variant(0));
    sdx_import *import =
        sdx_import_open(sdx_store_backend(subject.store), MODEL_NAME, &(sdx_import_options){0}, &error);
    assert_ok(import);
    sdx_sink *sink = sdx_import_sink(import);
    sdx_packer packer = sdx_sink_packer(sink);
    const sdx_symbol values[] = {sdx_number_to_symbol(1), sdx_number_to_symbol(1 + _i)};
    for (size_t i = 0; i < TEXTS; i++) {
        char id[8];
        sdx_record record = {i + 1, {id, (size_t)snprintf(id, sizeof id, "%zu", i)}, .topology = SDX_CIRCULAR};
        assert_ok(sdx_packer_add(&packer, values, 1, &error) && sdx_packer_finish(&packer, &record.values, &error) &&
                  sink->add(sink, &record, &error));
    }
    assert_ok(sdx_import_commit(import, &(sdx_import_report){0}, &error));
    sdx_packer_free(&packer);
    sdx_import_free(import);

    sdx_snapshot *snapshot = sdx_store_acquire(subject.store, MODEL_NAME, &error);
    sdx_nearest_options options = {SDX_MAX_NEAREST, INFINITY, 1, true, .length = LENGTH};
    sdx_query_options query = {.budget.deadline = sdx_now() + 0.5};
    sdx_hit_list list = {0};
    assert_fails(sdx_nearest(snapshot, (sdx_pattern){values, 2}, &options, &query, &list, &error), SDX_TIMEOUT,
                 "a shorter pattern");
    ck_assert_double_lt(sdx_now(), query.budget.deadline + 5);
    free(list.hits);
    sdx_snapshot_release(snapshot);
    model_free(&subject);
}

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("nearest", &tests);
    tcase_add_loop_test(tests, finds_the_nearest_in_short_texts, 0, 2 * KINDS);
    tcase_add_loop_test(tests, finds_the_nearest_in_long_texts, 0, KINDS);
    tcase_add_loop_test(tests, finds_the_nearest_to_a_long_pattern, 0, KINDS);
    tcase_add_loop_test(tests, threads_share_one_search, 0, 2);
    tcase_add_test(tests, keeps_to_its_budget);
    tcase_add_test(tests, summaries_keep_to_their_quota);
    tcase_add_loop_test(tests, stops_in_time_among_short_circular_texts, 0, 2);
    return suite;
}
