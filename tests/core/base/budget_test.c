#include <stdatomic.h>
#include <unistd.h>

#include "core/base/budget.h"
#include "core/base/parallel.h"
#include "tests/support/test.h"

enum { TOTAL = 100 };

typedef struct {
    sdx_memory_budget budget;
    atomic_uint_fast64_t held;
} shared;

static bool hold_a_share(void *context, size_t task, unsigned worker, sdx_error *error) {
    (void)worker;
    shared *all = context;
    rng random = rng_make((int)task);
    uint64_t share = 1 + rng_below(&random, TOTAL + 20);
    sdx_memory_budget_take(&all->budget, share);
    uint64_t held = atomic_fetch_add(&all->held, share) + share;
    usleep(100);
    all->held -= share;
    sdx_memory_budget_give(&all->budget, share);
    return held <= SDX_MAX(TOTAL, share) || sdx_fail(error, SDX_INTERNAL, "more than the total was held");
}

START_TEST(shares_never_pass_the_total) {
    sdx_error error;
    assert_ok(sdx_parallel(8, 400, hold_a_share, &(shared){sdx_memory_budget_make(TOTAL), 0}, &error));
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("budget", &tests);
    tcase_add_test(tests, shares_never_pass_the_total);
    return suite;
}
