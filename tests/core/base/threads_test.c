#include "core/base/threads.h"

#include <sched.h>
#include <sys/resource.h>

#include "core/base/memory.h"
#include "tests/support/test.h"

typedef struct {
    int policy, niceness;
} priority;

static bool read_priority(void *context, sdx_error *error) {
    (void)error;
    *(priority *)context = (priority){sched_getscheduler(0), getpriority(PRIO_PROCESS, 0)};
    return true;
}

START_TEST(low_priority_is_not_idle_and_spares_the_caller) {
    sdx_error error;
    priority before, during, after;
    assert_ok(read_priority(&before, &error) && sdx_run_at_low_priority(read_priority, &during, &error) &&
              read_priority(&after, &error));
    ck_assert_int_eq(during.policy, before.policy);
    ck_assert_int_eq(during.niceness, SDX_MIN(before.niceness + 10, 19));
    ck_assert_int_eq(after.niceness, before.niceness);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("threads", &tests);
    tcase_add_test(tests, low_priority_is_not_idle_and_spares_the_caller);
    return suite;
}
