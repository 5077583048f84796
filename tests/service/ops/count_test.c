/* The plans that a plain count sends to other nodes. tests/server checks the counts themselves. */
#include "service/ops/table.h"
#include "tests/support/model.h"

static sdx_service service;

static sdx_call call_on(const model *subject) {
    sdx_error error;
    service.limits = sdx_default_limits();
    service.threads = 1;
    sdx_call call = {&service, MODEL_NAME, .seconds = 60, .began = sdx_now(),
                     .snapshot = sdx_store_acquire(subject->store, MODEL_NAME, &error)};
    assert_ok(call.snapshot);
    return call;
}

static const sdx_operation *count_operation(void) {
    return sdx_operation_find(sdx_span_of("count"));
}

/* Runs the plans as a holder does, on a collection with one text. */
static bool run_plans(sdx_span plans, const char *match, size_t *count, sdx_error *error) {
    sdx_settings settings = {0};
    ck_assert(sdx_settings_set(&settings, SDX_SETTING_MATCH, sdx_span_of(match), error));
    model subject = model_make((sdx_store_options){0}, settings);
    model_put(&subject, 0, (sdx_symbol[]){3, 1, 2}, 3, false);
    sdx_call call = call_on(&subject);
    sdx_shard_request shard = {.prepared = plans, .snapshot = call.snapshot};
    bool ok = count_operation()->run(&call, &shard, error);
    *count = shard.result.total_count;
    sdx_result_free(&shard.result);
    sdx_snapshot_release(call.snapshot);
    model_free(&subject);
    return ok;
}

START_TEST(carries_plans_whole_and_to_their_own_index) {
    sdx_error error;
    sdx_buffer plans = {0};
    model subject = model_make((sdx_store_options){0}, (sdx_settings){0});
    sdx_call call = call_on(&subject);
    call.request = sdx_request_make(count_operation()->fields, sdx_call_settings(&call), &service.limits);
    assert_ok(sdx_request_read_parameter(&call.request, sdx_span_of("patterns"),
                                         sdx_span_of("[[1,-2.5,1e300,7,7,0.1,3],[0]]"), &error));
    assert_ok(count_operation()->prepare(&call, &plans, &error));
    sdx_request_free(&call.request);
    sdx_snapshot_release(call.snapshot);
    model_free(&subject);

    size_t count;
    for (size_t size = 1; size < plans.size; size++)
        ck_assert(!run_plans((sdx_span){plans.data, size}, "shape", &count, &error));
    assert_ok(run_plans(sdx_buffer_span(&plans), "shape", &count, &error));
    ck_assert_uint_eq(count, 2);
    assert_fails(run_plans(sdx_buffer_span(&plans), "exact", &count, &error), SDX_INTERNAL, "packed plan");
    sdx_buffer_free(&plans);
}
END_TEST

static const sdx_span WRONG_PLANS[] = {
    {"\xFF\xFF\xFF\xFF\x0F\1\1\1", 8}, /* more than there are bytes */
    {"\1\0\1\1", 4},                   /* of no symbols */
    {"\1\xFF\xFF\xFF\x7F\1\1", 7},     /* of more symbols than bits */
    {"\1\1\2\1\0", 5},                 /* with a byte too many */
    {"\1\2\1\x09", 4},                 /* with a height below 0 */
};

START_TEST(refuses_plans_of_no_pattern) {
    sdx_error error;
    size_t count;
    assert_fails(run_plans(WRONG_PLANS[_i], "shape", &count, &error), SDX_INTERNAL, "makes no sense");
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("ops/count", &tests);
    tcase_add_test(tests, carries_plans_whole_and_to_their_own_index);
    tcase_add_loop_test(tests, refuses_plans_of_no_pattern, 0, SDX_COUNT(WRONG_PLANS));
    return suite;
}
