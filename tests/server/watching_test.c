/* What an operator sees: readiness, metrics, the log, and `shapedex check`. */
#include <signal.h>

#include "tests/support/shell.h"
#include "tests/support/test.h"

#define CURL "curl -s -o /dev/null "
#define C "$ADDRESS/v1/collections/"

static pid_t serve_two_collections(void) {
    shell_enter();
    ck_assert_int_eq(setenv("SHAPEDEX_LOG_REQUESTS", "true", true), 0);
    pid_t server = shell_serve("db");
    shell_expect(CURL C "a/texts -d '1 2 3'; " CURL C "a/freeze -d ''; " CURL C "b/texts -d '4 5'", 0, "", NULL);
    return server;
}

START_TEST(metrics_count_what_happened) {
    pid_t server = serve_two_collections();
    shell_expect("curl -s $ADDRESS/readyz", 0, "{\"status\":\"ready\",\"writable\":true}\n", NULL);
    shell_expect("curl -s " C "a/count?pattern=1 " C "a/count?pattern=2 " C
                 "a/count?pattern=x $ADDRESS/nowhere $ADDRESS/metrics | "
                 "grep -E "
                 "'^shapedex_(requests_total.*(count|none).* "
                 "[1-9]|request_seconds_count.*/count|symbols|writable|.*\"freeze\")'",
                 0,
                 "shapedex_requests_total{route=\"GET /v1/collections/{name}/count\",status=\"200\"} 2\n"
                 "shapedex_requests_total{route=\"GET /v1/collections/{name}/count\",status=\"400\"} 1\n"
                 "shapedex_requests_total{route=\"none\",status=\"404\"} 1\n"
                 "shapedex_request_seconds_count{route=\"GET /v1/collections/{name}/count\"} 3\n"
                 "shapedex_symbols{collection=\"a\",tier=\"static\"} 3\n"
                 "shapedex_symbols{collection=\"b\",tier=\"static\"} 0\n"
                 "shapedex_symbols{collection=\"a\",tier=\"dynamic\"} 0\n"
                 "shapedex_symbols{collection=\"b\",tier=\"dynamic\"} 2\n"
                 "shapedex_rewrites_total{kind=\"freeze\",outcome=\"done\"} 1\n"
                 "shapedex_rewrites_total{kind=\"freeze\",outcome=\"failed\"} 0\n"
                 "shapedex_writable 1\n",
                 NULL);
    shell_expect(CURL C "a/count -d '{\"pattern\":[1]}' && curl -s $ADDRESS/healthz $ADDRESS/metrics | "
                        "grep -E 'POST.*/count.,status=.(200|503)'",
                 0,
                 "shapedex_requests_total{route=\"POST /v1/collections/{name}/count\",status=\"200\"} 1\n"
                 "shapedex_requests_total{route=\"POST /v1/collections/{name}/count\",status=\"503\"} 0\n",
                 NULL);
    ck_assert_int_eq(shell_stop(server, SIGTERM), 0);
}
END_TEST

START_TEST(the_log_is_json_whatever_is_sent) {
    pid_t server = serve_two_collections();
    shell_expect(CURL "$ADDRESS --request-target \"$(printf '/\"}\\033\\377?pattern=hidden')\"", 0, "", NULL);
    ck_assert_int_eq(shell_stop(server, SIGTERM), 0);
    shell_expect("jq -r .event .log | sort | uniq -c | xargs", 0, "1 freeze 4 request 1 started 1 stopped\n", NULL);
    shell_expect("jq -c 'select(.status == 404) | .path' .log", 0, "\"/\\\"}\\u001b\xEF\xBF\xBD\"\n", NULL);
    shell_expect("jq -c 'select(.event == \"freeze\") | [.level, .collection, .symbols]' .log", 0,
                 "[\"info\",\"a\",3]\n", NULL);
}
END_TEST

START_TEST(damage_is_found_and_mended_by_a_restore) {
    pid_t server = serve_two_collections();
    shell_expect("curl -s " C "a/snapshot -o a.snapshot", 0, "", NULL);
    shell_expect("shapedex check --data db", 1, "", "held by");
    ck_assert_int_eq(shell_stop(server, SIGTERM), 0);
    shell_expect("shapedex check --data db", 0, "a\tok\ttexts: 1, symbols: 3\nb\tok\ttexts: 1, symbols: 2\n", NULL);
    shell_expect("echo >> db/segments/00000001.segment; shapedex check --data db | cut -f1,2", 1, "a\tdamaged\nb\tok\n",
                 "damaged collections: 1 of 2");

    server = shell_serve("db");
    shell_expect("jq -r 'select(.level == \"error\") | .event' .log; curl -s $ADDRESS/metrics | grep ^shapedex_damaged",
                 0, "damaged\nshapedex_damaged{collection=\"a\"} 1\nshapedex_damaged{collection=\"b\"} 0\n", NULL);
    shell_expect(CURL "-X DELETE " C "a; " CURL C "a/snapshot -T a.snapshot; curl -s " C "a/count?pattern=1,2", 0,
                 "{\"count\":2}\n", NULL);
    ck_assert_int_eq(shell_stop(server, SIGTERM), 0);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("watching", &tests);
    tcase_add_test(tests, metrics_count_what_happened);
    tcase_add_test(tests, the_log_is_json_whatever_is_sent);
    tcase_add_test(tests, damage_is_found_and_mended_by_a_restore);
    return suite;
}
