/* The limits, set by their options on the real program. */
#include <poll.h>
#include <signal.h>
#include <sys/socket.h>

#include "service/quota.h"
#include "tests/support/served.h"
#include "tests/support/shell.h"

#define C "/v1/collections/c"
#define SERVE(...) serve((const char *[]){__VA_ARGS__, NULL})

static void serve(const char *const *flags) {
    start_serving_with(flags);
    http_expect(server.port, "POST", C "/texts", "1 2 3", 200, "\"added\":1");
}

START_TEST(holds_the_limits_on_one_request) {
    static const http_step STEPS[] = {
        {"GET", C "/count?pattern=1,2,3", NULL, 413, "too_large"},
        {"POST", C "/count", "{\"patterns\":[[1],[1]]}", 413, "1 at most"},
        {"POST", C "/count", "{\"pattern\":[1.00000000000000000000]}", 413, "30 bytes"},
        {"PUT", C "/texts/t", "{\"values\":[1],\"meta\":[[123456]]}", 201, "\"t\""},
        {"PUT", C "/texts/t", "{\"values\":[1],\"meta\":[[1234567]]}", 413, "10 bytes"},
        {"POST", C "/texts", "{\"values\":[1],\"meta\":[[[1]]]}", 413, "2 levels"},
        {"POST", C "2/texts", ">a\nACGT\n", 200, "\"dna\""},
        {"PUT", C "3", NULL, 413, "max_collections"},
    };
    SERVE("--max-pattern=2", "--max-batch=1", "--max-query-bytes=30", "--max-meta=10", "--max-nesting=3",
          "--max-collections=2");
    http_walk(server.port, STEPS, SDX_COUNT(STEPS));
}
END_TEST

START_TEST(a_budget_is_shared_and_given_back) {
    sdx_error error;
    sdx_quota quota = {.option = "room", .total = 10};
    sdx_reservation first = {.quota = &quota}, second = first;
    assert_ok(sdx_reservation_grow(&first, 3, &error) && sdx_reservation_grow(&first, 6, &error));
    assert_fails(sdx_reservation_grow(&second, 5, &error), SDX_BUSY, "room");
    assert_fails(sdx_reservation_grow(&second, 11, &error), SDX_TOO_LARGE, "room");
    sdx_reservation_release(&first);
    assert_ok(sdx_reservation_grow(&second, 10, &error));
}
END_TEST

static void post_padded(const char *path, const char *start, int size, int status, const char *wanted) {
    sdx_buffer body = {0};
    sdx_buffer_printf(&body, "%-*s", size, start);
    http_expect(server.port, "POST", path, body.data, status, wanted);
    sdx_buffer_free(&body);
}

START_TEST(bodies_take_from_the_budgets) {
    SERVE("--request-memory=1MiB", "--request-disk=2MiB");
    for (int round = 0; round < 2; round++) {
        post_padded(C "/count", "{\"pattern\":[1]}", 1 << 16, 200, "\"count\":3");
        post_padded(C "/count", "{\"pattern\":[1]}", (1 << 16) + 1, 413, "request_memory");
        post_padded(C "2/texts?on_conflict=replace", "1 2", 2 << 20, 200, "\"symbols\":2");
        post_padded(C "2/texts", "1 2", (2 << 20) + 1, 413, "request_disk");
    }
    sdx_buffer flat = {0};
    for (int i = 0; i < 30000; i++)
        sdx_buffer_printf(&flat, "1 ");
    http_expect(server.port, "POST", C "3/texts", flat.data, 200, "\"symbols\":30000");
    http_expect(server.port, "GET", C "3/count?pattern=1&exclude=2", NULL, 413, "request_memory");
    post_padded(C "/count", "{\"pattern\":[1]}", 1 << 16, 200, "\"count\":3");
    sdx_buffer_free(&flat);
}
END_TEST

/* Each file is a line of JSON and many spaces. What counts is the smaller of its window and its content. */
START_TEST(a_decompressor_takes_from_the_budget) {
    static const struct {
        const char *packer, *spaces, *status;
    } FILES[] = {
        {"zstd --long=27", "16M", "413"}, {"xz --lzma2=preset=0,dict=16M", "16M", "413"},
        {"zstd -1", "16M", "200"},        {"gzip -1", "16M", "200"},
        {"zstd --long=27", "1M", "200"},  {"xz --lzma2=preset=0,dict=16M", "1M", "200"},
    };
    SERVE("--request-memory=8MiB");
    shell_enter();
    for (size_t i = 0; i < SDX_COUNT(FILES); i++) {
        sdx_buffer command = {0};
        sdx_buffer_printf(&command,
                          "(echo '{\"id\":\"a\",\"values\":[1]}'; head -c %s /dev/zero | tr '\\0' ' ') | %s | curl -s "
                          "-o /dev/null -w '%%{http_code}' "
                          "--data-binary @- 'http://127.0.0.1:%u" C "2/texts?on_conflict=replace'",
                          FILES[i].spaces, FILES[i].packer, server.port);
        shell_expect(command.data, 0, FILES[i].status, NULL);
        sdx_buffer_free(&command);
    }
}
END_TEST

START_TEST(a_connection_too_many_is_told_so) {
    start_serving_with((const char *[]){"--max-connections=1", NULL});
    FILE *first = http_connect(server.port);
    http_send_request(first, "GET", "/v1/collections", NULL);
    http_reply served = http_receive(first, true), refused = http_call(server.port, "GET", "/v1/collections", NULL);
    ck_assert(served.status == 200 && refused.status == 503 && has_tokens(refused.head.data, "Retry-After: 1") &&
              strstr(refused.head.data, "Connection: close"));
    http_expect(server.port, "GET", "/healthz", NULL, 200, "ok");
    http_reply_free(&served);
    http_reply_free(&refused);
    ck_assert_int_eq(fclose(first), 0);
}
END_TEST

START_TEST(a_trickle_does_not_keep_a_connection) {
    enum { MAX_DROPS = 200, PAUSE_MILLISECONDS = 50 };
    SERVE("--idle-seconds=1");
    FILE *clients[] = {http_connect(server.port), http_connect(server.port)};
    http_send(clients[0], "GET /healthz HTTP/1.1\r\nSlow: ");
    http_send(clients[1], "POST " C "/texts HTTP/1.1\r\nContent-Length: 9999\r\n\r\n");
    int alive = 2;
    for (int drop = 0; alive && drop < MAX_DROPS; drop++) {
        alive =
            (send(fileno(clients[0]), "1", 1, MSG_NOSIGNAL) > 0) + (send(fileno(clients[1]), "1", 1, MSG_NOSIGNAL) > 0);
        (void)poll(NULL, 0, PAUSE_MILLISECONDS);
    }
    ck_assert(!alive && fclose(clients[0]) == 0 && fclose(clients[1]) == 0);
}
END_TEST

/* There is no time to locate a hit, so only a count can have found that they are too many. */
START_TEST(exclude_refuses_before_it_locates) {
    sdx_buffer flat = {0};
    for (int i = 0; i < 30000; i++)
        sdx_buffer_printf(&flat, "1 ");
    SERVE("--request-memory=1MiB", "--query-seconds=0.000001");
    http_expect(server.port, "POST", C "2/texts", flat.data, 200, "\"symbols\":30000");
    http_expect(server.port, "GET", C "2/locate?pattern=1&exclude=2", NULL, 413, "request_memory");
    sdx_buffer_free(&flat);
}
END_TEST

/* Every window is a hit that takes 50,000 values to verify, so the limit passes in the midst of one text. */
START_TEST(a_tolerant_query_stops_at_its_time_limit) {
    sdx_buffer flat = {0};
    for (int i = 0; i < 150000; i++)
        sdx_buffer_printf(&flat, "1 ");
    SERVE("--query-seconds=0.05");
    http_expect(server.port, "POST", C "2/texts?name=a", flat.data, 200, "\"symbols\":150000");
    http_expect(server.port, "GET", C "2/count?mismatches=8&like={\"text\":\"a\",\"start\":-50000}", NULL, 503,
                "query_seconds");
    sdx_buffer_free(&flat);
}
END_TEST

START_TEST(connections_fit_the_open_files) {
    shell_enter();
    shell_expect("ulimit -Sn 100; ulimit -Hn 600; mkfifo out\n"
                 "timeout 20 shapedex serve --data db --listen 127.0.0.1:0 >out 2>log & read -r _ <out\n"
                 "kill $!; wait $!; jq '.max_connections // empty' log",
                 0, "44\n", NULL);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("limits", &tests);
    tcase_add_checked_fixture(tests, NULL, stop_serving);
    tcase_add_test(tests, holds_the_limits_on_one_request);
    tcase_add_test(tests, a_budget_is_shared_and_given_back);
    tcase_add_test(tests, bodies_take_from_the_budgets);
    tcase_add_test(tests, a_decompressor_takes_from_the_budget);
    tcase_add_test(tests, a_connection_too_many_is_told_so);
    tcase_add_test(tests, a_trickle_does_not_keep_a_connection);
    tcase_add_test(tests, exclude_refuses_before_it_locates);
    tcase_add_test(tests, a_tolerant_query_stops_at_its_time_limit);
    tcase_add_test(tests, connections_fit_the_open_files);
    return suite;
}
