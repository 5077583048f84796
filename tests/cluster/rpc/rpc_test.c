#include "cluster/rpc/rpc_client.h"

#include <math.h>
#include <stdatomic.h>
#include <unistd.h>

#include "cluster/rpc/rpc_transport.h"
#include "core/base/clock.h"
#include "tests/support/nats.h"

enum { SHARDS = 4, ROUNDS = 12, SLOW_MICROSECONDS = 800000, POLL_MICROSECONDS = 10000 };

typedef struct {
    sdx_nats_connection *link;
    sdx_rpc_client *errands;
    _Atomic sdx_code failing;
    atomic_uint handled;
    atomic_bool stuck;
} node;

static test_nats nats;
static sdx_error error;

/* Replies with the shard's number and the request twice. */
static bool echo(void *context, unsigned shard, sdx_span request, double deadline, sdx_buffer *reply,
                 sdx_error *failure) {
    node *own = context;
    own->handled++;
    if (sdx_span_is(request, "slow"))
        usleep(SLOW_MICROSECONDS);
    while (own->stuck)
        usleep(POLL_MICROSECONDS);
    if (sdx_span_is(request, "deadline"))
        return sdx_fail(failure, SDX_CONFLICT, "%.0f minutes", (deadline - sdx_now()) / 60);
    sdx_buffer_printf(reply, "%u", shard);
    sdx_buffer_append(reply, request.data, request.size);
    sdx_buffer_append(reply, request.data, request.size);
    return !own->failing || sdx_fail(failure, own->failing, "shard %u fails", shard);
}

static sdx_nats_connection *open_link(void) {
    sdx_nats_connection *link = sdx_link_open(&(sdx_nats_options){.urls = nats.url, .cluster = "test"}, &error);
    assert_ok(link);
    return link;
}

static void start(node *own, uint64_t held) {
    *own = (node){.link = open_link()};
    assert_ok(own->errands = sdx_rpc_open(own->link, (sdx_shards){SHARDS, held}, 1, 1, echo, own, &error));
    assert_ok(sdx_errands_offer(own->errands, true, &error));
}

static void stop(node *own) {
    sdx_rpc_close(own->errands);
    sdx_link_close(own->link);
}

/* Asks each of the shards, and checks the replies. Sets `*holder`, which may pin them, to the last that replied. */
static bool ask(node *asker, uint64_t shards, sdx_span request, double seconds, uint64_t *holder) {
    sdx_rpc_call each[SHARDS];
    size_t count = 0;
    for (unsigned shard = 0; shard < SHARDS; shard++)
        if (shards >> shard & 1)
            each[count++] = (sdx_rpc_call){shard, *holder, .request = request};
    bool done = sdx_rpc_run(asker->errands, each, count, sdx_now() + seconds, &error);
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

static bool ask_any(node *asker, uint64_t shards, const char *request, double seconds) {
    return ask(asker, shards, sdx_span_of(request), seconds, &(uint64_t){0});
}

/* Returns once NATS knows all that the holder has subscribed to. */
static void await_node(node *asker, node *holder, uint64_t shards) {
    assert_ok(ask(asker, shards, sdx_span_of(""), INFINITY, &(uint64_t){sdx_rpc_node_id(holder->errands)}));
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
    node asker, holder;
    start(&asker, 1);
    start(&holder, 6);
    rng random = rng_make(_i);
    sdx_buffer request = {0};
    for (size_t i = 0; i < SDX_COUNT(SIZES->sizes); i++) {
        while (request.size <= SIZES[_i].sizes[i])
            sdx_buffer_append(&request, &(uint64_t){rng_next(&random)}, sizeof(uint64_t));
        assert_ok(ask(&asker, 7, (sdx_span){request.data, SIZES[_i].sizes[i]}, INFINITY, &(uint64_t){0}));
    }
    sdx_buffer_free(&request);
    stop(&asker);
    stop(&holder);
}
END_TEST

START_TEST(errors_and_deadlines_travel) {
    nats = test_nats_start("");
    node asker, holder;
    start(&asker, 1);
    start(&holder, 2);
    assert_fails(ask_any(&asker, 2, "deadline", 600), SDX_CONFLICT, "10 minutes");
    assert_fails(ask_any(&asker, 2, "deadline", INFINITY), SDX_CONFLICT, "inf minutes");
    holder.handled = 0;
    assert_ok(ask_any(&asker, 3, "slow", INFINITY));
    ck_assert_uint_eq(holder.handled, 1);
    holder.stuck = true;
    for (int waiting = 0; waiting < 2; waiting++)
        assert_fails(ask_any(&asker, 2, "x", -1), SDX_TIMEOUT, "shard 1");
    assert_fails(ask_any(&asker, 2, "x", INFINITY), SDX_BUSY, "shard 1 has 2 requests");
    holder.stuck = false;
    stop(&asker);
    stop(&holder);
}
END_TEST

static const sdx_code REFUSALS[] = {SDX_UNAVAILABLE, SDX_BUSY, SDX_DAMAGED};

START_TEST(a_refusal_leads_to_another_holder) {
    nats = test_nats_start("");
    node asker, refuser, holder;
    start(&asker, 1);
    start(&refuser, 3);
    start(&holder, 3);
    await_node(&asker, &refuser, 1);
    await_node(&asker, &holder, 1);
    sdx_code code = REFUSALS[_i];
    asker.failing = refuser.failing = code;
    for (int round = 0; round < ROUNDS; round++)
        assert_ok(ask_any(&asker, 3, "x", INFINITY));
    holder.failing = code;
    assert_fails(ask_any(&asker, 2, "x", INFINITY), code, "shard 1 fails");
    stop(&asker);
    stop(&refuser);
    stop(&holder);
}
END_TEST

START_TEST(what_is_missing_is_named) {
    nats = test_nats_start("");
    node asker, holder;
    start(&asker, 1);
    start(&holder, 2);
    uint64_t pin = sdx_rpc_node_id(holder.errands);
    assert_ok(sdx_errands_offer(holder.errands, false, &error));
    assert_fails(ask_any(&asker, 11, "x", 0.5), SDX_UNAVAILABLE, "holds shard 1, shard 3;");
    assert_ok(ask(&asker, 2, sdx_span_of("x"), INFINITY, &pin));
    stop(&holder);
    assert_fails(ask(&asker, 2, sdx_span_of("x"), INFINITY, &pin), SDX_CURSOR_EXPIRED, "shard 1");
    test_nats_stop(&nats);
    assert_fails(ask_any(&asker, 3, "x", 0.5), SDX_UNAVAILABLE, "NATS");
    assert_ok(ask_any(&asker, 1, "x", INFINITY));
    stop(&asker);
}
END_TEST

/* A holder of shard 1 whose notes are written by hand. */
typedef struct {
    sdx_post *post;
    atomic_uint asked;
} stub;

/* Says nothing after a first piece that is wrong, and a last one that does not follow it. */
static void break_off(void *context, const sdx_note *note) {
    static const char ZEROS[300 << 10];
    stub *own = context;
    if (note->kind != SDX_NOTE_ASK)
        return;
    own->asked++;
    sdx_note reply = {SDX_NOTE_REPLY, .ticket = note->ticket};
    sdx_post_send(own->post, note->from, reply, (sdx_span){ZEROS, sizeof ZEROS});
    reply.offset = sizeof ZEROS - 1;
    sdx_post_send(own->post, note->from, reply, (sdx_span){ZEROS, sizeof ZEROS});
}

START_TEST(a_holder_that_falls_silent_is_avoided) {
    nats = test_nats_start("");
    node asker, holder;
    start(&asker, 1);
    start(&holder, 2);
    sdx_nats_connection *link = open_link();
    stub silent = {0};
    assert_ok(silent.post = sdx_post_create(link, break_off, &silent, &error));
    assert_ok(sdx_post_join(silent.post, 2, &error) && sdx_post_listen(silent.post, &error));
    while (!silent.asked)
        assert_ok(ask_any(&asker, 2, "x", INFINITY));
    for (int round = 0; round < ROUNDS; round++)
        assert_ok(ask_any(&asker, 2, "x", INFINITY));
    ck_assert_uint_eq(silent.asked, 1);
    sdx_post_free(silent.post);
    sdx_link_close(link);
    stop(&asker);
    stop(&holder);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("errands", &tests);
    tcase_add_loop_test(tests, requests_and_replies_have_any_size, 0, SDX_COUNT(SIZES));
    tcase_add_test(tests, errors_and_deadlines_travel);
    tcase_add_loop_test(tests, a_refusal_leads_to_another_holder, 0, SDX_COUNT(REFUSALS));
    tcase_add_test(tests, what_is_missing_is_named);
    tcase_add_test(tests, a_holder_that_falls_silent_is_avoided);
    return suite;
}
