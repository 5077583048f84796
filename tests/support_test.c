/* The helpers that other tests rely on to fail. */
#include "tests/support/match.h"
#include "tests/support/served.h"
#include "tests/support/shell.h"

static const struct {
    const char *text, *wanted;
    bool found;
} MATCHES[] = {
    {"{\"count\":3}", "\"count\":3", true},
    {"{\"count\":30}", "\"count\":3", false},
    {"{\"count\":3.5}", "\"count\":3", false},
    {"{\"count\":3e9}", "\"count\":3", false},
    {"[{\"count\":30},{\"count\":3}]", "\"count\":3", true},
    {"[13,4]", "3,4]", false},
    {"[-3,4]", "3,4]", false},
    {"[0.3,4]", "3,4]", false},
    {"[-3,4]", "-3,4]", true},
    {"it ends at line 3.", "line 3", true},
    {"no_text", "text", false},
    {"texts", "text", false},
    {"café", "caf", false},
    {"text", "text", true},
    {"text", "", false},
};

START_TEST(a_match_cuts_no_word_and_no_number) {
    ck_assert_msg(has_tokens(MATCHES[_i].text, MATCHES[_i].wanted) == MATCHES[_i].found, "%s in %s", MATCHES[_i].wanted,
                  MATCHES[_i].text);
}
END_TEST

/* A failed expectation ends the process, so each wrong one runs in a suite of its own. */
static void expect_failure(const TTest *test, const char *naming) {
    TCase *tests;
    SRunner *runner = srunner_create(suite_with_case("wrong", &tests));
    tcase_add_test(tests, test);
    srunner_set_fork_status(runner, CK_FORK);
    srunner_run(runner, "wrong", "wrong", CK_SILENT);
    ck_assert_int_eq(srunner_ntests_failed(runner), 1);
    TestResult **failures = srunner_failures(runner);
    ck_assert_msg(strstr(tr_msg(failures[0]), naming), "it failed otherwise: %s", tr_msg(failures[0]));
    free(failures);
    srunner_free(runner);
}

START_TEST(take_10_symbols_for_1) {
    http_expect(server.port, "POST", "/v1/collections/c/texts", "0 1 2 3 4 5 6 7 8 9", 200, "\"symbols\":1");
}
END_TEST

START_TEST(http_expect_refuses_part_of_a_number) {
    start_serving();
    expect_failure(take_10_symbols_for_1, "\"symbols\":10");
    stop_serving();
}
END_TEST

START_TEST(take_line_30_for_line_3) {
    shell_expect("echo line 30 >&2", 0, "", "line 3");
}
END_TEST

START_TEST(shell_expect_refuses_part_of_a_number) {
    shell_enter();
    expect_failure(take_line_30_for_line_3, "line 30");
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("support", &tests);
    tcase_add_loop_test(tests, a_match_cuts_no_word_and_no_number, 0, SDX_COUNT(MATCHES));
    tcase_add_test(tests, http_expect_refuses_part_of_a_number);
    tcase_add_test(tests, shell_expect_refuses_part_of_a_number);
    return suite;
}
