/* Requests as common clients write them, on the real binary. */
#include "tests/support/served.h"

#define C "/v1/collections/c"
#define WALK(steps) http_walk(server.port, steps, SDX_COUNT(steps))

START_TEST(a_query_may_be_longer_than_a_pattern) {
    sdx_buffer body = {0};
    sdx_buffer_printf(&body, "{\"query\":\"%1000000sGATTACA\"}", "");
    memset(strchr(body.data, ' '), 'N', 1000000);
    http_expect(server.port, "POST", C "/texts?match=exact&dictionary=true", ">a\nGATTACA\n", 200, "\"added\":1");
    http_expect(server.port, "POST", C "/scan", body.data, 200, "\"start\":1000000");
    http_expect(server.port, "POST", C "2/texts?match=exact", ">a\nGATTACA\n", 200, "\"added\":1");
    http_expect(server.port, "POST", C "2/mems?min_length=7", body.data, 200, "\"start\":1000000");
    sdx_buffer_free(&body);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("requests", &tests);
    tcase_add_checked_fixture(tests, start_serving, stop_serving);
    tcase_add_test(tests, a_query_may_be_longer_than_a_pattern);
    return suite;
}
