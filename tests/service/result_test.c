#include "service/result.h"
#include "tests/support/test.h"

static void add_item(sdx_result *result, uint64_t rank, const char *id, uint64_t body) {
    sdx_json_writer json = sdx_result_begin_item(result, rank, sdx_span_of(id), (sdx_progress){body, UINT64_MAX});
    sdx_json_put_integer(&json, NULL, body);
    sdx_result_end_item(result);
}

static sdx_result with_totals(uint64_t first, uint64_t second) {
    sdx_error error;
    sdx_result result = {0};
    assert_ok(sdx_result_make_totals(&result, 2, &error));
    result.totals[0] = first;
    result.totals[1] = second;
    return result;
}

START_TEST(merges_by_rank_then_id_then_source) {
    sdx_error error;
    sdx_result results[] = {with_totals(1, 20), with_totals(0, 0), with_totals(3, 400)}, merged = {0};
    add_item(&results[0], 0, "b", 2);
    add_item(&results[0], 7, "", 4);
    add_item(&results[0], UINT64_MAX, "a", 6);
    add_item(&results[2], 0, "ab", 1);
    add_item(&results[2], 1, "a", 3);
    add_item(&results[2], 7, "", 5);
    for (size_t i = 0; i < SDX_COUNT(results); i++) {
        assert_ok(sdx_result_add(&merged, &results[i], i, &error));
        sdx_result_free(&results[i]);
    }
    sdx_result_sort(&merged);
    ck_assert(merged.total_count == 2 && merged.totals[0] == 4 && merged.totals[1] == 420);
    sdx_buffer out = {0};
    sdx_result_write_items(&(sdx_json_writer){.out = &out}, NULL, &merged);
    ck_assert(sdx_span_is(sdx_buffer_span(&out), "[1,2,3,4,5,6]"));
    ck_assert(sdx_span_is(sdx_item_id(&merged, &merged.items[0]), "ab"));
    for (size_t i = 0; i < merged.item_count; i++)
        ck_assert(merged.items[i].source == (i % 2 ? 0 : 2) && merged.items[i].after.part == i + 1);
    sdx_buffer_free(&out);
    sdx_result_free(&merged);
}
END_TEST

START_TEST(joins_bytes_and_refuses_other_totals) {
    sdx_error error;
    sdx_result result = {0}, other = with_totals(1, 2), merged = {0};
    sdx_buffer_append_string(&result.bytes, "ab");
    assert_ok(sdx_result_add(&merged, &result, 0, &error) && sdx_result_add(&merged, &result, 1, &error));
    ck_assert(sdx_span_is(sdx_buffer_span(&merged.bytes), "abab"));
    assert_fails(sdx_result_add(&merged, &other, 2, &error), SDX_INTERNAL, "makes no sense");
    sdx_result_free(&result);
    sdx_result_free(&other);
    sdx_result_free(&merged);
}
END_TEST

static bool are_same(const sdx_result *a, const sdx_result *b) {
    bool same = a->more == b->more && a->next.part == b->next.part && a->next.candidate == b->next.candidate &&
                a->total_count == b->total_count && a->item_count == b->item_count &&
                !sdx_span_compare(sdx_buffer_span(&a->bytes), sdx_buffer_span(&b->bytes));
    for (size_t i = 0; same && i < a->total_count; i++)
        same = a->totals[i] == b->totals[i];
    return same && (!a->item_count || memcmp(a->items, b->items, a->item_count * sizeof *a->items) == 0);
}

/* The turns have nothing, bytes alone, and every part. */
START_TEST(is_decoded_whole_or_not_at_all) {
    sdx_error error;
    sdx_result result = _i == 2 ? with_totals(300, 0) : (sdx_result){0};
    if (_i == 1)
        sdx_buffer_append(&result.bytes, "a\0b", 3);
    if (_i == 2) {
        add_item(&result, UINT64_MAX, "first", 1000);
        add_item(&result, 0, "", 2);
        result.more = true;
        result.next = (sdx_progress){3, UINT64_MAX};
    }
    sdx_buffer bytes = {0};
    sdx_result_encode(&result, &bytes);
    for (size_t size = 0; size <= bytes.size; size++) {
        sdx_result taken = {0};
        bool ok = sdx_result_decode(&taken, &(sdx_wire){.rest = {bytes.data, size}}, &error);
        if (ok != (size == bytes.size) || (ok && !are_same(&result, &taken)))
            ck_abort_msg("wrong with %zu of %zu bytes", size, bytes.size);
        sdx_result_free(&taken);
    }
    sdx_buffer_free(&bytes);
    sdx_result_free(&result);
}
END_TEST

static const sdx_span SENSELESS[] = {
    {"\2\0\0\0\0\0", 6},                                      /* `more` is no boolean */
    {"\0\0\0\xFF\xFF\xFF\xFF\x0F\0\0", 10},                   /* more totals than bytes */
    {"\0\0\0\1\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\x7F\0\0", 15}, /* a total whose sum could overflow */
    {"\0\0\0\0\0\xFF\xFF\xFF\xFF\x0F", 10},                   /* more items than bytes */
    {"\0\0\0\0\1x\1\0\0\0\2\0", 12},                          /* an id beyond the bytes */
    {"\0\0\0\0\1x\1\0\0\0\1\1", 12},                          /* a body beyond them */
};

START_TEST(refuses_what_no_shard_gives) {
    sdx_error error;
    sdx_result taken = {0};
    assert_fails(sdx_result_decode(&taken, &(sdx_wire){.rest = SENSELESS[_i]}, &error), SDX_INTERNAL, "makes no sense");
    sdx_result_free(&taken);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("result", &tests);
    tcase_add_test(tests, merges_by_rank_then_id_then_source);
    tcase_add_test(tests, joins_bytes_and_refuses_other_totals);
    tcase_add_loop_test(tests, is_decoded_whole_or_not_at_all, 0, 3);
    tcase_add_loop_test(tests, refuses_what_no_shard_gives, 0, SDX_COUNT(SENSELESS));
    return suite;
}
