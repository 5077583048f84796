#include "cluster/rpc/rpc_client.h"

#include <math.h>
#include <stdatomic.h>
#include <unistd.h>

#include "cluster/rpc/rpc_transport.h"
#include "core/base/clock.h"
#include "tests/support/nats.h"

enum { SHARDS = 4, ROUNDS = 12, LONG_SECONDS = 60, SLOW_MICROSECONDS = 800000 };

typedef struct {
    sdx_nats_connection *connection;
    sdx_rpc_client *client;
    uint64_t id;
    _Atomic sdx_code failing;
    atomic_uint handled;
    atomic_bool stuck;
} node;

static test_nats nats;
static sdx_error error;
static atomic_bool given_up;

/* Replies with the shard's number and the request twice. */
static bool echo(void *context, unsigned shard, sdx_span request, double deadline, const atomic_bool *cancelled,
                 sdx_buffer *reply, sdx_error *failure) {
    node *own = context;
    own->handled++;
    if (sdx_span_is(request, "slow"))
        usleep(SLOW_MICROSECONDS);
    for (time_t start = time(NULL); own->stuck;)
        keep_waiting(start, "the test to release the handler");
    if (sdx_span_is(request, "endless")) {
        given_up = true;
        for (time_t start = time(NULL); !*cancelled;)
            keep_waiting(start, "the call to be cancelled");
    }
    if (sdx_span_is(request, "deadline"))
        return sdx_fail(failure, SDX_CONFLICT, "in %.0f minutes", (deadline - sdx_now()) / 60);
    sdx_buffer_printf(reply, "%u", shard);
    sdx_buffer_append(reply, request.data, request.size);
    sdx_buffer_append(reply, request.data, request.size);
    return !own->failing || sdx_fail(failure, own->failing, "shard %u fails", shard);
}

static sdx_nats_connection *open_connection(void) {
    sdx_nats_connection *connection =
        sdx_nats_connect(&(sdx_nats_options){.urls = nats.url, .cluster = "test"}, &error);
    assert_ok(connection);
    return connection;
}

static void start_node(node *own, uint64_t held) {
    *own = (node){.connection = open_connection()};
    static uint64_t last_id = 100;
    own->id = ++last_id;
    assert_ok(own->client =
                  sdx_rpc_open(own->connection, own->id, (sdx_shards){SHARDS, held}, 1, 1, echo, own, &error));
    assert_ok(sdx_rpc_set_accepting(own->client, true, &error));
}

static void stop_node(node *own) {
    sdx_rpc_close(own->client);
    sdx_nats_close(own->connection);
}

/* Calls each of the shards, and checks the replies. Sets `*holder`, which may direct the calls, to the last node that
 * replied.
 */
static bool call_shards(node *caller, uint64_t shards, sdx_span request, double seconds, uint64_t *holder) {
    sdx_rpc_call each[SHARDS];
    size_t count = 0;
    for (unsigned shard = 0; shard < SHARDS; shard++)
        if (shards >> shard & 1)
            each[count++] = (sdx_rpc_call){shard, *holder, .request = request};
    bool done = sdx_rpc_run(caller->client, each, count, sdx_now() + seconds, &given_up, &error);
    for (size_t i = 0; i < count; i++) {
        const sdx_buffer *reply = &each[i].reply;
        ck_assert(!done || (reply->size == 1 + 2 * request.size && reply->data[0] == (char)('0' + each[i].shard) &&
                            memcmp(reply->data + 1, request.data, request.size) == 0 &&
                            memcmp(reply->data + 1 + request.size, request.data, request.size) == 0));
        *holder = each[i].node;
        sdx_buffer_free(&each[i].reply);
    }
    return done;
}

static bool call_any(node *caller, uint64_t shards, const char *request, double seconds) {
    return call_shards(caller, shards, sdx_span_of(request), seconds, &(uint64_t){0});
}

/* Returns once NATS knows all that the holder has subscribed to. */
static void await_node(node *caller, node *holder, uint64_t shards) {
    assert_ok(call_shards(caller, shards, sdx_span_of(""), LONG_SECONDS, &(uint64_t){holder->id}));
    holder->handled = 0;
}

static const struct {
    const char *settings;
    size_t sizes[6];
} SIZES[] = {
    {"", {0, 1, 128 << 10, 256 << 10, (256 << 10) + 1, (1 << 20) + 1}},
    {"max_payload: 1024", {466, 467, 933, 934, 935, 20000}},
};

START_TEST(requests_and_replies_have_any_size) {
    nats = test_nats_start(SIZES[_i].settings);
    node caller, holder;
    start_node(&caller, 1);
    start_node(&holder, 6);
    rng random = rng_make(_i);
    sdx_buffer request = {0};
    for (size_t i = 0; i < SDX_COUNT(SIZES->sizes); i++) {
        while (request.size <= SIZES[_i].sizes[i])
            sdx_buffer_append(&request, &(uint64_t){rng_next(&random)}, sizeof(uint64_t));
        assert_ok(call_shards(&caller, 7, (sdx_span){request.data, SIZES[_i].sizes[i]}, LONG_SECONDS, &(uint64_t){0}));
    }
    sdx_buffer_free(&request);
    stop_node(&caller);
    stop_node(&holder);
}
END_TEST

START_TEST(a_cancelled_call_frees_its_holder) {
    nats = test_nats_start("");
    node caller, holder;
    start_node(&caller, 1);
    start_node(&holder, 2);
    await_node(&caller, &holder, 2);
    for (uint64_t shards = 1; shards <= 2; shards++) {
        assert_fails(call_any(&caller, shards, "endless", LONG_SECONDS), SDX_UNAVAILABLE, "cancelled");
        given_up = false;
    }
    assert_ok(call_any(&caller, 2, "x", LONG_SECONDS));
    ck_assert_uint_eq(holder.handled, 2);
    stop_node(&caller);
    stop_node(&holder);
}
END_TEST

START_TEST(errors_and_deadlines_travel) {
    nats = test_nats_start("");
    node caller, holder;
    start_node(&caller, 1);
    start_node(&holder, 2);
    assert_fails(call_any(&caller, 2, "deadline", 600), SDX_CONFLICT, "in 10 minutes");
    assert_fails(call_any(&caller, 2, "deadline", INFINITY), SDX_CONFLICT, "in inf minutes");
    holder.handled = 0;
    assert_ok(call_any(&caller, 3, "slow", LONG_SECONDS));
    ck_assert_uint_eq(holder.handled, 1);
    holder.stuck = true;
    for (int waiting = 0; waiting < 2; waiting++)
        assert_fails(call_any(&caller, 2, "x", -1), SDX_TIMEOUT, "shard 1 was not done in time");
    assert_fails(call_any(&caller, 2, "x", LONG_SECONDS), SDX_BUSY, "shard 1 has 2 requests");
    holder.stuck = false;
    stop_node(&caller);
    stop_node(&holder);
}
END_TEST

static const sdx_code REJECTIONS[] = {SDX_UNAVAILABLE, SDX_BUSY, SDX_DAMAGED};

START_TEST(a_rejected_call_goes_to_another_holder) {
    nats = test_nats_start("");
    node caller, rejecter, holder;
    start_node(&caller, 1);
    start_node(&rejecter, 3);
    start_node(&holder, 3);
    await_node(&caller, &rejecter, 1);
    await_node(&caller, &holder, 1);
    sdx_code code = REJECTIONS[_i];
    caller.failing = rejecter.failing = code;
    for (int round = 0; round < ROUNDS; round++)
        assert_ok(call_any(&caller, 3, "x", LONG_SECONDS));
    holder.failing = code;
    assert_fails(call_any(&caller, 2, "x", LONG_SECONDS), code, "shard 1 fails");
    stop_node(&caller);
    stop_node(&rejecter);
    stop_node(&holder);
}
END_TEST

START_TEST(what_is_missing_is_named) {
    nats = test_nats_start("");
    node caller, holder;
    start_node(&caller, 1);
    start_node(&holder, 2);
    uint64_t node_id = holder.id;
    assert_ok(sdx_rpc_set_accepting(holder.client, false, &error));
    assert_fails(call_any(&caller, 11, "x", 0.5), SDX_UNAVAILABLE, "holds shard 1, shard 3;");
    assert_ok(call_shards(&caller, 2, sdx_span_of("x"), LONG_SECONDS, &node_id));
    stop_node(&holder);
    assert_fails(call_shards(&caller, 2, sdx_span_of("x"), LONG_SECONDS, &node_id), SDX_CURSOR_EXPIRED,
                 "shard 1 has left");
    test_nats_stop(&nats);
    assert_fails(call_any(&caller, 3, "x", 0.5), SDX_UNAVAILABLE, "not connected to NATS");
    assert_ok(call_any(&caller, 1, "x", LONG_SECONDS));
    stop_node(&caller);
}
END_TEST

/* A holder of shard 1 whose frames are written by hand. */
typedef struct {
    sdx_rpc_transport *transport;
    atomic_uint calls;
} stub;

/* Says nothing after a first chunk that is wrong, and a last one that does not follow it. */
static void break_off(void *context, const sdx_rpc_frame *frame) {
    static const char ZEROS[300 << 10];
    stub *own = context;
    if (frame->kind != SDX_FRAME_START)
        return;
    own->calls++;
    sdx_rpc_frame reply = {SDX_FRAME_REPLY, .attempt_id = frame->attempt_id};
    sdx_rpc_transport_send(own->transport, frame->from, reply, (sdx_span){ZEROS, sizeof ZEROS});
    reply.offset = sizeof ZEROS - 1;
    sdx_rpc_transport_send(own->transport, frame->from, reply, (sdx_span){ZEROS, sizeof ZEROS});
}

START_TEST(a_holder_that_falls_silent_is_avoided) {
    nats = test_nats_start("");
    node caller, holder;
    start_node(&caller, 1);
    start_node(&holder, 2);
    sdx_nats_connection *connection = open_connection();
    stub silent = {0};
    assert_ok(silent.transport = sdx_rpc_transport_create(connection, 2, break_off, &silent, &error));
    assert_ok(sdx_rpc_transport_join(silent.transport, 2, &error) &&
              sdx_rpc_transport_listen(silent.transport, &error));
    for (time_t start = time(NULL); !silent.calls; keep_waiting(start, "a call to reach the silent holder"))
        assert_ok(call_any(&caller, 2, "x", LONG_SECONDS));
    for (int round = 0; round < ROUNDS; round++)
        assert_ok(call_any(&caller, 2, "x", LONG_SECONDS));
    ck_assert_uint_eq(silent.calls, 1);
    sdx_rpc_transport_free(silent.transport);
    sdx_nats_close(connection);
    stop_node(&caller);
    stop_node(&holder);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("rpc", &tests);
    tcase_add_loop_test(tests, requests_and_replies_have_any_size, 0, SDX_COUNT(SIZES));
    tcase_add_test(tests, a_cancelled_call_frees_its_holder);
    tcase_add_test(tests, errors_and_deadlines_travel);
    tcase_add_loop_test(tests, a_rejected_call_goes_to_another_holder, 0, SDX_COUNT(REJECTIONS));
    tcase_add_test(tests, what_is_missing_is_named);
    tcase_add_test(tests, a_holder_that_falls_silent_is_avoided);
    return suite;
}
