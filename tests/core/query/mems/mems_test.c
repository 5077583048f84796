#include "core/query/mems/mems.h"
#include "core/store/segment/snapshot.h"
#include "tests/support/dna.h"

enum { QUERIES = 6 };

static model make_empty(void) {
    return model_make(
        (sdx_store_options){0},
        (sdx_settings){.value = {[SDX_SETTING_MATCH] = SDX_MATCH_EXACT, [SDX_SETTING_ALPHABET] = SDX_DNA}});
}

static bool is_right(const sdx_snapshot *snapshot, const model_texts *texts, sdx_pattern query, const sdx_mem *got,
                     const plain_mem *wanted) {
    sdx_span id = sdx_snapshot_text(snapshot, got->hit.ref).id;
    sdx_ref live;
    return got->start == wanted->start && got->length == wanted->length && got->count == wanted->count &&
           sdx_snapshot_lookup(snapshot, id, &live) && live.part == got->hit.ref.part &&
           oracle_strand_hit(&texts->slots[id.data[id.size - 1] - '0'], got->hit.start, query.symbols + got->start,
                             got->length, got->hit.reverse);
}

static void check_queries(const model *subject, const sdx_pattern *queries, size_t count, sdx_mem_options options) {
    sdx_error error;
    sdx_mem_list list = {0};
    sdx_snapshot *snapshot = sdx_store_acquire(subject->store, MODEL_NAME, &error);
    assert_ok(snapshot && sdx_mems_find(snapshot, queries, count, &options, &list, &error));
    size_t next = 0;
    for (size_t i = 0; i < count; i++) {
        plain_mem *wanted = sdx_allocate(queries[i].length, sizeof *wanted, &error);
        assert_ok(wanted);
        plain_text query = {(sdx_symbol *)queries[i].symbols, queries[i].length, false};
        size_t found = oracle_mems(subject->texts.slots, DNA_SLOTS, &query, options.both_strands, wanted);
        for (const plain_mem *each = wanted; each < wanted + found; each++)
            if (each->length >= options.min_length &&
                (next == list.count || list.mems[next].query != i ||
                 !is_right(snapshot, &subject->texts, queries[i], &list.mems[next++], each)))
                ck_abort_msg("query %zu: the match of %zu from %zu is wrong", i, each->length, each->start);
        free(wanted);
    }
    ck_assert_uint_eq(next, list.count);
    free(list.mems);
    sdx_snapshot_release(snapshot);
}

START_TEST(agrees_with_brute_force_across_segments_removals_and_strands) {
    static const uint64_t MIN_LENGTHS[] = {1, 2, 5, 20, 70};
    static sdx_symbol symbols[QUERIES][DNA_LONGEST_QUERY];
    rng random = rng_make(_i);
    model subject = make_empty();
    dna_fill_slots(&subject.texts, 0, 1, &random);
    dna_store_slots(&subject, 0, 1);
    for (size_t round = 0; round < 4; round++) {
        /* The queries are cut before the write, so they match the texts that it removes. */
        sdx_pattern queries[QUERIES];
        bool both = rng_below(&random, 2);
        for (size_t i = 0; i < QUERIES; i++)
            queries[i] = (sdx_pattern){symbols[i], dna_make_query(&subject.texts, both, &random, symbols[i])};
        if (round) {
            size_t step = 2 + rng_below(&random, DNA_SLOTS);
            dna_fill_slots(&subject.texts, round, step, &random);
            dna_store_slots(&subject, round, step);
        }
        uint64_t min_length = MIN_LENGTHS[rng_below(&random, SDX_COUNT(MIN_LENGTHS))];
        check_queries(&subject, queries, QUERIES, (sdx_mem_options){min_length, .both_strands = both});
    }
    model_free(&subject);
}
END_TEST

/* Random DNA that repeats with a period. The caller frees its symbols. */
static plain_text make_repeat(size_t length, size_t period, rng *random) {
    sdx_error error;
    sdx_symbol *symbols = sdx_allocate(length, sizeof *symbols, &error);
    assert_ok(symbols);
    for (size_t i = 0; i < length; i++)
        symbols[i] = i < period ? rng_below(random, 4) : symbols[i - period];
    return (plain_text){symbols, length, false};
}

static model make_with_start_of(const plain_text *query, size_t length) {
    sdx_error error;
    model subject = make_empty();
    sdx_symbol *symbols = sdx_allocate(length, sizeof *symbols, &error);
    assert_ok(symbols);
    subject.texts.slots[0] = (plain_text){memcpy(symbols, query->symbols, length * sizeof *symbols), length, false};
    dna_store_slots(&subject, 0, 1);
    return subject;
}

START_TEST(agrees_with_brute_force_in_broken_tandem_repeats) {
    enum { LENGTH = 1300, HELD = 70 };
    rng random = rng_make(_i);
    plain_text query = make_repeat(LENGTH, 1 + rng_below(&random, 12), &random);
    model subject = make_with_start_of(&query, HELD + rng_below(&random, 12));
    for (size_t i = 0; i < 3; i++)
        query.symbols[rng_below(&random, LENGTH)] = i ? rng_below(&random, 4) : SDX_GAP;
    check_queries(&subject, &(sdx_pattern){query.symbols, LENGTH}, 1,
                  (sdx_mem_options){_i % 2 ? HELD : 1, .both_strands = _i % 3 == 0});
    free(query.symbols);
    model_free(&subject);
}
END_TEST

/* Searching each of these matches in full would take a billion steps for the shortest period. */
START_TEST(finds_every_shift_of_a_long_repeat) {
    enum { LENGTH = 70000, HELD = 35000 }; /* multiples of every period */
    static const size_t PERIODS[] = {1, 7, 5000};
    sdx_error error;
    rng random = rng_make(_i);
    size_t period = PERIODS[_i];
    plain_text text = make_repeat(LENGTH, period, &random);
    for (size_t i = 0; i < LENGTH; i++)
        text.symbols[i] = i % period ? text.symbols[i] % 3 : 3; /* so that there is no shorter period */
    model subject = make_with_start_of(&text, HELD);
    sdx_snapshot *snapshot = sdx_store_acquire(subject.store, MODEL_NAME, &error);
    sdx_mem_list list = {0};
    assert_ok(sdx_mems_find(snapshot, &(sdx_pattern){text.symbols, LENGTH}, 1, &(sdx_mem_options){.min_length = 1},
                            &list, &error));
    ck_assert_uint_eq(list.count, (LENGTH - HELD) / period + 1);
    for (size_t i = 0; i < list.count; i++) {
        const sdx_mem *mem = &list.mems[i];
        if (mem->start != i * period || mem->length != HELD || mem->count != 1 || mem->hit.start)
            ck_abort_msg("match %zu is wrong", i);
    }
    free(list.mems);
    free(text.symbols);
    sdx_snapshot_release(snapshot);
    model_free(&subject);
}
END_TEST

static bool refuse(void *most, uint64_t bytes, sdx_error *error) {
    return bytes <= *(uint64_t *)most || sdx_fail(error, SDX_TOO_LARGE, "no room");
}

START_TEST(keeps_to_its_time_and_memory) {
    enum { LENGTH = 8000, HELD = 10 };
    sdx_error error;
    rng random = rng_make(0);
    plain_text text = make_repeat(LENGTH, 1, &random);
    model subject = make_with_start_of(&text, HELD);
    sdx_snapshot *snapshot = sdx_store_acquire(subject.store, MODEL_NAME, &error);
    sdx_pattern query = {text.symbols, LENGTH};
    sdx_mem_list list = {0};
    uint64_t most = LENGTH * sizeof(sdx_mem) / 2;
    sdx_mem_options options = {HELD, .budget = {.reserve = refuse, .context = &most}};
    assert_fails(sdx_mems_find(snapshot, &query, 1, &options, &list, &error), SDX_TOO_LARGE, "no room");
    options.min_length++;
    assert_ok(sdx_mems_find(snapshot, &query, 1, &options, &list, &error) && !list.count);
    options.budget.deadline = sdx_now();
    assert_fails(sdx_mems_find(snapshot, &query, 1, &options, &list, &error), SDX_TIMEOUT, "query_seconds");
    free(list.mems);
    free(text.symbols);
    sdx_snapshot_release(snapshot);
    model_free(&subject);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("query/mems", &tests);
    tcase_add_loop_test(tests, agrees_with_brute_force_across_segments_removals_and_strands, 0, 6);
    tcase_add_loop_test(tests, agrees_with_brute_force_in_broken_tandem_repeats, 0, 4);
    tcase_add_loop_test(tests, finds_every_shift_of_a_long_repeat, 0, 3);
    tcase_add_test(tests, keeps_to_its_time_and_memory);
    return suite;
}
