#include "runtime/stop_signal.h"

#include <math.h>
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/support/test.h"

static void hang_after_a_signal(void) {
    sdx_error error;
    (void)alarm(60);
    if (!sdx_stop_signal_watch(&error) || sdx_stop_signal_wait(0) || kill(getpid(), SIGTERM) != 0 ||
        !sdx_stop_signal_wait(INFINITY) || !sdx_stop_signal_wait(0))
        _exit(1);
    for (;;)
        (void)pause();
}

START_TEST(ends_a_process_that_does_not_stop_by_itself) {
    pid_t child = fork();
    if (child == 0)
        hang_after_a_signal();
    int status;
    ck_assert(child > 0 && waitpid(child, &status, 0) == child);
    ck_assert(WIFEXITED(status) && WEXITSTATUS(status) == 0);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("stop_signal", &tests);
    tcase_add_test(tests, ends_a_process_that_does_not_stop_by_itself);
    return suite;
}
