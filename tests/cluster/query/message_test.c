#include "cluster/query/message.h"
#include "service/ops/table.h"
#include "tests/support/fields.h"
#include "tests/support/test.h"

static sdx_service service;
static sdx_buffer message;

/* What a holder has made of the message. */
static struct {
    const sdx_operation *operation;
    sdx_call call;
    sdx_shard_request shard;
    char collection[SDX_MAX_NAME + 1];
} taken;

static void forget_taken(void) {
    sdx_request_free(&taken.call.request);
    sdx_result_free(&taken.shard.result);
    service.limits = sdx_default_limits();
    taken.call = (sdx_call){.service = &service};
    taken.shard = (sdx_shard_request){0};
}

static void tear_down(void) {
    forget_taken();
    sdx_buffer_free(&message);
}

static const sdx_operation *operation_named(const char *name) {
    return sdx_operation_find(sdx_span_of(name));
}

/* A call of locate, as a node would send it. */
static sdx_call make_call(void) {
    return (sdx_call){&service,
                      "c",
                      sdx_span_of("id"),
                      100,
                      .sequence = UINT64_MAX,
                      .began = sdx_now(),
                      .request = field_sample(operation_named("locate")->fields, SDX_FIELD_PATTERN, 0)};
}

static bool take_request(size_t size, sdx_error *error) {
    forget_taken();
    sdx_wire wire = {.rest = {message.data, size}};
    sdx_span name;
    if (!sdx_shard_request_decode_name(&wire, &name, error))
        return false;
    taken.operation = sdx_operation_find(name);
    ck_assert_ptr_nonnull(taken.operation);
    return sdx_shard_request_decode(&wire, taken.operation, &taken.call, taken.collection, &taken.shard, error);
}

/* The second turn sends prepared bytes in place of the fields. */
START_TEST(carries_a_request_whole_or_not_at_all) {
    sdx_error error;
    const sdx_operation *operation = operation_named(_i ? "count" : "locate");
    sdx_call call = make_call();
    sdx_shard_request shard = {.pin.number = UINT64_MAX - 1,
                               .pinning = SDX_PIN_IF_MORE,
                               .limit = SDX_MAX_PAGE,
                               .progress = {5, UINT64_MAX},
                               .prepared = sdx_span_of(_i ? "plans" : "")};
    sdx_shard_request_encode(operation, &call, &shard, &message);
    sdx_request_free(&call.request);
    for (size_t size = 0; size < message.size; size++)
        assert_fails(take_request(size, &error), SDX_INTERNAL, "makes no sense");
    assert_ok(take_request(message.size, &error));
    ck_assert(taken.operation == operation && taken.call.sequence == UINT64_MAX && sdx_span_is(taken.call.id, "id"));
    ck_assert_str_eq(taken.call.collection, "c");
    ck_assert(taken.call.seconds <= 100 && taken.call.seconds > 99.9 - (sdx_now() - call.began));
    ck_assert(taken.shard.pin.number == UINT64_MAX - 1 && taken.shard.pinning == SDX_PIN_IF_MORE);
    ck_assert(taken.shard.limit == SDX_MAX_PAGE && taken.shard.progress.part == 5 &&
              taken.shard.progress.candidate == UINT64_MAX);
    ck_assert(sdx_span_is(taken.shard.prepared, _i ? "plans" : "") && taken.call.request.patterns.size == (_i ? 0 : 3));
}
END_TEST

enum { LONG_NAME, LARGE_PAGE, EMPTY_PAGE, NO_PINNING, NOT_PREPARED, NO_PATTERN, PIN_OF_NOTHING, FAULTS };

START_TEST(refuses_a_request_that_no_node_sends) {
    sdx_error error;
    char long_name[SDX_MAX_NAME + 2] = {0};
    memset(long_name, 'n', SDX_MAX_NAME + 1);
    const char *name = "locate";
    sdx_call call = make_call();
    sdx_shard_request shard = {.limit = 1};
    switch (_i) {
    case LONG_NAME:
        call.collection = long_name;
        break;
    case LARGE_PAGE:
        shard.limit = SDX_MAX_PAGE + 1;
        break;
    case EMPTY_PAGE:
        name = "texts";
        shard.limit = 0;
        break;
    case NO_PINNING:
        shard.pinning = SDX_PIN_ALWAYS + 1;
        break;
    case NOT_PREPARED:
        shard.prepared = sdx_span_of("plans");
        break;
    case NO_PATTERN:
        call.request.given = SDX_FIELD(LIKE);
        call.request.like = (sdx_stretch){sdx_span_of("t"), .length = 1};
        sdx_patterns_clear(&call.request.patterns);
        break;
    default:
        name = "collections";
        shard.pinning = SDX_PIN_ALWAYS;
    }
    sdx_shard_request_encode(operation_named(name), &call, &shard, &message);
    sdx_request_free(&call.request);
    assert_fails(take_request(message.size, &error), SDX_INTERNAL, "makes no sense");
}
END_TEST

/* Such a request starts with the number of its task, which is below 32. Whatever follows must not be read. */
START_TEST(refuses_a_request_of_the_first_release) {
    sdx_error error;
    sdx_call call = make_call();
    sdx_shard_request_encode(operation_named("locate"), &call, &(sdx_shard_request){.limit = 1}, &message);
    sdx_request_free(&call.request);
    assert_ok(take_request(message.size, &error));
    for (char task = 0; task < 32; task++) {
        message.data[0] = task;
        assert_fails(take_request(message.size, &error), SDX_UNAVAILABLE, "run the same release");
    }
}
END_TEST

static bool take_reply(size_t size, sdx_error *error) {
    forget_taken();
    return sdx_shard_reply_decode((sdx_span){message.data, size}, &taken.call, &taken.shard, error);
}

START_TEST(carries_a_reply_whole_or_not_at_all) {
    sdx_error error;
    sdx_shard_request shard = {.pin.number = UINT64_MAX, .result.more = true};
    sdx_buffer_append_string(&shard.result.bytes, "found");
    sdx_shard_reply_encode(&shard, NULL, &message);
    sdx_result_free(&shard.result);
    for (size_t size = 0; size < message.size; size++) {
        assert_fails(take_reply(size, &error), SDX_INTERNAL, "makes no sense");
        ck_assert(!taken.call.stale);
    }
    assert_ok(take_reply(message.size, &error));
    ck_assert(taken.shard.pin.number == UINT64_MAX && taken.shard.result.more &&
              sdx_span_is(sdx_buffer_span(&taken.shard.result.bytes), "found"));
    message.data[0] = 2;
    assert_fails(take_reply(message.size, &error), SDX_INTERNAL, "makes no sense");
}
END_TEST

START_TEST(a_stale_reply_marks_the_call) {
    sdx_error error;
    sdx_shard_reply_encode(&(sdx_shard_request){0}, &(sdx_error){SDX_UNAVAILABLE, "it is forgotten"}, &message);
    assert_fails(take_reply(message.size, &error), SDX_UNAVAILABLE, "shard 0: it is forgotten");
    ck_assert(taken.call.stale);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("query/message", &tests);
    tcase_add_checked_fixture(tests, NULL, tear_down);
    tcase_add_loop_test(tests, carries_a_request_whole_or_not_at_all, 0, 2);
    tcase_add_loop_test(tests, refuses_a_request_that_no_node_sends, 0, FAULTS);
    tcase_add_test(tests, refuses_a_request_of_the_first_release);
    tcase_add_test(tests, carries_a_reply_whole_or_not_at_all);
    tcase_add_test(tests, a_stale_reply_marks_the_call);
    return suite;
}
