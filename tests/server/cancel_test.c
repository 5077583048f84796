/* Work that nobody waits for, on the real program. */
#include <sys/socket.h>

#include "tests/support/served.h"

#define C "/v1/collections/c"

/* One worker, and a text in which a filtered count takes a while. */
static void set_up(void) {
    start_serving_with((const char *[]){"--workers=1", "--threads=1", "--query-seconds=3600", NULL});
    sdx_buffer flat = {0};
    for (int i = 0; i < 200000; i++)
        sdx_buffer_printf(&flat, "1 ");
    http_expect(server.port, "POST", C "/texts", flat.data, 200, "\"symbols\":200000");
    sdx_buffer_free(&flat);
}

static FILE *begin_counts(int patterns) {
    sdx_buffer body = {0};
    sdx_buffer_printf(&body, "{\"exclude\":2,\"patterns\":[[1]");
    for (int i = 1; i < patterns; i++)
        sdx_buffer_printf(&body, ",[1]");
    sdx_buffer_printf(&body, "]}");
    FILE *connection = http_connect(server.port);
    http_send_request(connection, "POST", C "/count", body.data);
    sdx_buffer_free(&body);
    return connection;
}

/* It would run for many minutes. The one network thread has taken it when it answers a later request. */
static FILE *begin_endless_query(void) {
    FILE *connection = begin_counts(10000);
    http_expect(server.port, "GET", C "/locate?pattern=1&limit=1", NULL, 200, "\"count\":200000");
    return connection;
}

static bool metrics_have(const char *wanted) {
    http_reply reply = http_call(server.port, "GET", "/metrics", NULL);
    bool found = strstr(reply.body.data, wanted);
    http_reply_free(&reply);
    return found;
}

START_TEST(cancels_the_running_and_the_waiting_queries_of_clients_that_left) {
    FILE *running = begin_endless_query(), *waiting = begin_endless_query();
    ck_assert(fclose(waiting) == 0 && fclose(running) == 0);
    for (time_t start = time(NULL); !metrics_have("status=\"0\"} 2\n");)
        keep_waiting(start, "both queries to end unanswered");
    http_expect(server.port, "GET", C "/count?pattern=1&exclude=2", NULL, 200, "\"count\":100000");
}
END_TEST

START_TEST(answers_a_client_that_has_only_finished_sending) {
    FILE *running = begin_endless_query(), *patient = begin_counts(2000);
    ck_assert_int_eq(shutdown(fileno(patient), SHUT_WR), 0);
    http_reply reply = http_receive(patient, false);
    ck_assert_int_eq(reply.status, 100);
    http_reply_free(&reply);

    /* Both are still there to be told of the stop, which does not wait for their ends. */
    stop_serving();
    FILE *connections[] = {running, patient};
    for (size_t i = 0; i < SDX_COUNT(connections); i++) {
        reply = http_receive(connections[i], true);
        ck_assert(reply.status == 503 && strstr(reply.body.data, "stopping"));
        http_reply_free(&reply);
        ck_assert_int_eq(fclose(connections[i]), 0);
    }
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("cancel", &tests);
    tcase_add_checked_fixture(tests, set_up, stop_serving);
    tcase_add_test(tests, cancels_the_running_and_the_waiting_queries_of_clients_that_left);
    tcase_add_test(tests, answers_a_client_that_has_only_finished_sending);
    return suite;
}
