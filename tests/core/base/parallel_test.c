#include "core/base/parallel.h"

#include <stdatomic.h>

#include "tests/support/test.h"

enum { TASKS = 5000, THREADS = 4 };

typedef struct {
    size_t first_failure;
    atomic_int runs[TASKS];
    atomic_bool busy[THREADS];
} run_counts;

static bool run(void *context, size_t task, unsigned worker, sdx_error *error) {
    run_counts *seen = context;
    if (worker >= THREADS || atomic_exchange(&seen->busy[worker], true))
        return sdx_fail(error, SDX_INTERNAL, "worker %u is not free", worker);
    seen->runs[task]++;
    seen->busy[worker] = false;
    return task < seen->first_failure || sdx_fail(error, SDX_BAD_FILE, "task %zu failed", task);
}

START_TEST(runs_each_task_once) {
    sdx_error error;
    run_counts seen = {.first_failure = TASKS};
    assert_ok(sdx_parallel((unsigned)_i, TASKS, run, &seen, &error));
    for (size_t task = 0; task < TASKS; task++)
        if (seen.runs[task] != 1)
            ck_abort_msg("task %zu ran %d times", task, seen.runs[task]);
}
END_TEST

START_TEST(stops_with_the_earliest_error) {
    sdx_error error;
    run_counts seen = {.first_failure = 100};
    assert_fails(sdx_parallel(THREADS, TASKS, run, &seen, &error), SDX_BAD_FILE, "task 100 failed");
    ck_assert(seen.runs[99] == 1 && seen.runs[100 + THREADS] == 0);
}
END_TEST

static void mark_range(void *context, size_t begin, size_t end) {
    unsigned char *marks = context;
    for (size_t i = begin; i < end; i++)
        if (i / SDX_RANGE * SDX_RANGE == begin)
            marks[i]++;
}

START_TEST(ranges_cover_a_loop_once) {
    static const size_t COUNTS[] = {0, 1, SDX_RANGE, 2 * (size_t)SDX_RANGE + 1};
    unsigned char marks[3 * SDX_RANGE] = {0};
    sdx_parallel_ranges(THREADS, COUNTS[_i], mark_range, marks);
    for (size_t i = 0; i < sizeof marks; i++)
        if (marks[i] != (i < COUNTS[_i]))
            ck_abort_msg("element %zu was visited %d times", i, marks[i]);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("parallel", &tests);
    tcase_add_loop_test(tests, runs_each_task_once, 0, THREADS + 1);
    tcase_add_test(tests, stops_with_the_earliest_error);
    tcase_add_loop_test(tests, ranges_cover_a_loop_once, 0, 4);
    return suite;
}
