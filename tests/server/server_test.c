/* The server inside the test's process, where its limits can be small and a write can be held up. */
#include <netdb.h>
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/resource.h>
#include <unistd.h>

#include "core/base/io.h"
#include "server/listener.h"
#include "server/server.h"
#include "tests/support/http.h"

#define C "/v1/collections/c"
#define FROZEN_RAMP "\"static\":{\"segments\":1,\"symbols\":6}"

static sdx_io io;
static atomic_bool hold_next_write;
static sem_t write_held, write_released;

static const char *data;
static sdx_store *store;
static sdx_server *server;
static sdx_limits limits;
static unsigned port;

static int create_when_released(const sdx_io *self, const char *path) {
    if (atomic_exchange(&hold_next_write, false)) {
        sem_post(&write_held);
        sem_wait(&write_released);
    }
    return sdx_system_io.create(self, path);
}

static void open_store(void) {
    sdx_error error;
    store = sdx_store_open(data, &(sdx_store_options){.create = true, .io = &io}, &error);
    assert_ok(store);
}

static void set_up(void) {
    ck_assert(sem_init(&write_held, 0, 0) == 0 && sem_init(&write_released, 0, 0) == 0);
    io = sdx_system_io;
    io.create = create_when_released;
    limits = sdx_default_limits();
    data = scratch_directory();
    open_store();
}

static void serve(void) {
    sdx_error error;
    server = sdx_server_start(store, &(sdx_server_options){.listen = "127.0.0.1:0", .threads = 1, .limits = &limits},
                              &error);
    assert_ok(server);
    port = port_of_url(sdx_server_url(server));
}

static void serve_a_ramp(void) {
    serve();
    http_expect(port, "POST", C "/texts", "1 2 3 4 5 6", 200, "\"symbols\":6");
}

static void *stop_server(void *unused) {
    if (server)
        sdx_server_stop(server);
    server = NULL;
    return unused;
}

static void tear_down(void) {
    stop_server(NULL);
    sdx_store_close(store);
}

/* Ends the connection. `wanted` is in the answer's headers or body. */
static void expect_reply(FILE *connection, int status, const char *wanted) {
    http_reply reply = http_receive(connection, true);
    ck_assert_msg(reply.status == status &&
                      (has_tokens(reply.head.data, wanted) || has_tokens(reply.body.data, wanted)),
                  "got %s%s", reply.head.data, reply.body.data);
    http_reply_free(&reply);
    ck_assert_int_eq(fclose(connection), 0);
}

static FILE *send_raw(const char *bytes) {
    FILE *connection = http_connect(port);
    http_send(connection, bytes);
    return connection;
}

START_TEST(refuses_a_large_body_before_it_is_sent) {
    serve();
    expect_reply(send_raw("POST " C "/count HTTP/1.1\r\nContent-Length: 16777217\r\n\r\n"), 413, "16777216 bytes");
    expect_reply(send_raw("POST " C "/texts HTTP/1.1\r\nContent-Length: 4294967297\r\n\r\n"), 413, "4294967296 bytes");
    expect_reply(send_raw("PUT " C "/texts/t HTTP/1.1\r\nContent-Length: 4294967297\r\n\r\n"), 413, "4294967296 bytes");
    expect_reply(send_raw("PUT " C "/snapshot HTTP/1.1\r\nContent-Length: 4294967297\r\n\r\n"), 413,
                 "4294967296 bytes");
    expect_reply(send_raw("POST " C "/texts?nam=x HTTP/1.1\r\nExpect: 100-continue\r\nContent-Length: 9\r\n\r\n"), 400,
                 "nam");
}
END_TEST

START_TEST(holds_its_size_limits) {
    limits.import_bytes = 11;
    limits.pattern_values = 3;
    limits.batch_patterns = 2;
    limits.page_values = 2;
    serve_a_ramp();
#define CHUNKED_IMPORT "POST " C "2/texts HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n6\r\n1 2 3 \r\n"
    expect_reply(send_raw(CHUNKED_IMPORT "6\r\n4 5 66\r\n0\r\n\r\n"), 413, "too_large");
    expect_reply(send_raw(CHUNKED_IMPORT "5\r\n4 5 6\r\n0\r\n\r\n"), 200, "\"symbols\":6");
    http_expect(port, "POST", C "/count", "{\"patterns\":[[1,2,3],[1]]}", 200, "[4,6]");
    http_expect(port, "POST", C "/count", "{\"patterns\":[[1],[1],[1]]}", 413, "2 at most");
    http_expect(port, "POST", C "/count", "{\"pattern\":[1,2,3,4]}", 413, "too_large");

    for (int length = 1; length <= 3; length += 2) {
        http_reply page =
            http_call(port, "GET", length == 1 ? C "/extract?pattern=1" : C "/extract?pattern=1,2,3", NULL);
        ck_assert_uint_eq(json_array_size(json_object_get(page.json, "hits")), length == 1 ? 2 : 1);
        ck_assert(json_is_string(json_object_get(page.json, "next")));
        http_reply_free(&page);
    }
}
END_TEST

START_TEST(answers_a_batch_that_moves_to_a_worker) {
    serve_a_ramp();
    sdx_buffer body = {0}, counts = {0};
    sdx_buffer_printf(&body, "{\"patterns\":[[1]");
    sdx_buffer_printf(&counts, "{\"counts\":[6");
    for (int i = 0; i < 100; i++) {
        sdx_buffer_printf(&body, ",[1,%d]", i % 3);
        sdx_buffer_printf(&counts, ",%d", i % 3 ? 5 : 0);
    }
    sdx_buffer_printf(&body, "]}");
    sdx_buffer_printf(&counts, "]}");
    http_expect(port, "POST", C "/count", body.data, 200, counts.data);
    sdx_buffer_free(&body);
    sdx_buffer_free(&counts);
}
END_TEST

/* Returns once a worker is inside the freeze. */
static FILE *begin_held_freeze(void) {
    atomic_store(&hold_next_write, true);
    FILE *connection = http_connect(port);
    http_send_request(connection, "POST", C "/freeze", NULL);
    sem_wait(&write_held);
    return connection;
}

START_TEST(answers_queries_while_writers_are_full) {
    serve_a_ramp();
    stop_server(NULL);
    limits.workers = 1;
    limits.queued = 0;
    serve();
    FILE *freeze = begin_held_freeze();
    http_expect(port, "GET", C "/count?pattern=1", NULL, 200, "{\"count\":6}");
    http_expect(port, "GET", C "/locate?pattern=1", NULL, 200, "{\"count\":6,");
    expect_reply(send_raw("DELETE " C "/texts/text HTTP/1.1\r\n\r\n"), 503, "\r\nRetry-After: 1\r\n");
    sem_post(&write_released);
    expect_reply(freeze, 200, FROZEN_RAMP);
}
END_TEST

START_TEST(refuses_a_cursor_beyond_the_bound_and_serves_the_rest) {
    static const http_step STEPS[] = {
        {"GET", C "/locate?pattern=1&limit=1", NULL, 200, "\"next\":\""},
        {"GET", C "/locate?pattern=1,2&limit=1", NULL, 200, "\"next\":\""},
        {"PUT", C "/texts/new", "{\"values\":[1]}", 201, "new"},
        {"GET", C "/locate?pattern=1&limit=1", NULL, 503, "raise limit"},
        {"GET", C "/locate?pattern=1&limit=7", NULL, 200, "\"next\":null"},
    };
    limits.pinned_snapshots = 1;
    serve_a_ramp();
    http_walk(port, STEPS, SDX_COUNT(STEPS));
}
END_TEST

START_TEST(finishes_a_running_request_when_it_stops) {
    serve_a_ramp();
    FILE *freeze = begin_held_freeze(), *stalled = send_raw("POST " C "/texts HTTP/1.1\r\nContent-Length: 9\r\n\r\n1");
    FILE *watcher = http_connect(port);
    pthread_t stopper;
    bool stopping = false;
    time_t start = time(NULL);
    for (int status = 200; status == 200; stopping = true) {
        keep_waiting(start, "the server to refuse requests");
        http_send_request(watcher, "GET", "/healthz", NULL);
        http_reply reply = http_receive(watcher, true);
        status = reply.status;
        ck_assert(status == 200 || (stopping && strstr(reply.body.data, "unavailable")));
        http_reply_free(&reply);
        ck_assert(stopping || pthread_create(&stopper, NULL, stop_server, NULL) == 0);
    }
    sem_post(&write_released);
    expect_reply(freeze, 200, FROZEN_RAMP);
    ck_assert(pthread_join(stopper, NULL) == 0 && fclose(stalled) == 0 && fclose(watcher) == 0);
}
END_TEST

START_TEST(reports_a_full_disk_and_carries_on) {
    enum { BODY_BYTES = 3 << 20 };
    static char body[BODY_BYTES + 1];
    memset(body, '\n', BODY_BYTES);
    body[0] = '1';
    serve();
    struct rlimit before;
    ck_assert(signal(SIGXFSZ, SIG_IGN) != SIG_ERR && getrlimit(RLIMIT_FSIZE, &before) == 0);
    ck_assert_int_eq(setrlimit(RLIMIT_FSIZE, &(struct rlimit){BODY_BYTES / 2, before.rlim_max}), 0);
    http_expect(port, "POST", C "/texts", body, 507, "disk_full");
    ck_assert_int_eq(setrlimit(RLIMIT_FSIZE, &before), 0);
    http_expect(port, "POST", C "/texts", body, 200, "\"added\":1");
}
END_TEST

static char created_path[4096];

static int rename_and_note(const sdx_io *self, const char *from, const char *to) {
    (void)snprintf(created_path, sizeof created_path, "%s", to);
    return sdx_system_io.rename(self, from, to);
}

START_TEST(lists_a_damaged_collection_with_its_error) {
    io.rename = rename_and_note;
    serve_a_ramp();
    http_expect(port, "POST", C "/freeze", NULL, 200, FROZEN_RAMP);
    tear_down();
    ck_assert_int_eq(truncate(created_path, 10), 0);
    open_store();
    serve();
    http_expect(port, "GET", "/v1/collections", NULL, 200, "[{\"name\":\"c\",\"error\":{\"code\":\"damaged\",");
    http_expect(port, "GET", C "/count?pattern=1", NULL, 500, "damaged");
    http_expect(port, "GET", C "/snapshot", NULL, 500, "damaged");
    http_expect(port, "PUT", C "/texts/t", "{\"values\":[1]}", 500, "damaged");
    http_expect(port, "POST", C "/freeze", NULL, 500, "damaged");
    http_expect(port, "DELETE", C, NULL, 200, "deleted");
}
END_TEST

START_TEST(names_an_address_that_it_cannot_use) {
    static const char *const MALFORMED[] = {"7171", "127.0.0.1", "127.0.0.1:", "127.0.0.1:65536",
                                            ":0",   "::1:0",     "[]:0"};
    sdx_error error;
    for (size_t i = 0; i < SDX_COUNT(MALFORMED); i++)
        assert_fails(sdx_server_start(store, &(sdx_server_options){.listen = MALFORMED[i], .threads = 1}, &error),
                     SDX_BAD_REQUEST, "HOST:PORT");
    serve();
    const char *taken = sdx_server_url(server) + strlen("http://");
    assert_fails(sdx_server_start(store, &(sdx_server_options){.listen = taken, .threads = 1}, &error), SDX_INTERNAL,
                 taken);
}
END_TEST

/* On addresses alone, so that a fault here cannot open a port to the network. */
START_TEST(tells_loopback_from_other_addresses) {
    static const struct {
        const char *host;
        bool loopback;
    } HOSTS[] = {{"127.0.0.1", true}, {"127.9.9.9", true}, {"::1", true},
                 {"0.0.0.0", false},  {"::", false},       {"192.0.2.127", false}};
    for (size_t i = 0; i < SDX_COUNT(HOSTS); i++) {
        struct addrinfo *parsed;
        ck_assert_int_eq(getaddrinfo(HOSTS[i].host, NULL, &(struct addrinfo){.ai_flags = AI_NUMERICHOST}, &parsed), 0);
        ck_assert_msg(sdx_is_loopback(parsed->ai_addr) == HOSTS[i].loopback, "%s", HOSTS[i].host);
        freeaddrinfo(parsed);
    }
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("server", &tests);
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests, refuses_a_large_body_before_it_is_sent);
    tcase_add_test(tests, holds_its_size_limits);
    tcase_add_test(tests, answers_a_batch_that_moves_to_a_worker);
    tcase_add_test(tests, answers_queries_while_writers_are_full);
    tcase_add_test(tests, refuses_a_cursor_beyond_the_bound_and_serves_the_rest);
    tcase_add_test(tests, finishes_a_running_request_when_it_stops);
    tcase_add_test(tests, reports_a_full_disk_and_carries_on);
    tcase_add_test(tests, lists_a_damaged_collection_with_its_error);
    tcase_add_test(tests, names_an_address_that_it_cannot_use);
    tcase_add_test(tests, tells_loopback_from_other_addresses);
    return suite;
}
