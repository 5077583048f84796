#include <semaphore.h>

#include "runtime/workers.h"
#include "tests/support/test.h"

enum { THREADS = 3, QUEUED = 2 };

typedef struct {
    sem_t started, released;
} gate;

static void take(sem_t *semaphore) {
    for (time_t start = time(NULL); sem_trywait(semaphore) != 0;)
        keep_waiting(start, "a job to start or to be released");
}

static void wait_at_gate(void *context) {
    gate *at = context;
    sem_post(&at->started);
    take(&at->released);
}

START_TEST(runs_some_queues_some_and_refuses_the_rest) {
    sdx_error error;
    gate at;
    ck_assert(sem_init(&at.started, 0, 0) == 0 && sem_init(&at.released, 0, 0) == 0);
    sdx_workers *workers = sdx_workers_create(THREADS, QUEUED, &error);
    assert_ok(workers);
    sdx_job jobs[THREADS + QUEUED], extra = {.run = wait_at_gate, .context = &at};
    for (size_t i = 0; i < SDX_COUNT(jobs); i++) {
        jobs[i] = extra;
        assert_ok(sdx_workers_submit(workers, &jobs[i], &error));
    }
    for (int i = 0; i < THREADS; i++)
        take(&at.started);
    assert_fails(sdx_workers_submit(workers, &extra, &error), SDX_BUSY, "5 slow requests");
    ck_assert_int_ne(sem_trywait(&at.started), 0);
    sdx_job continuation = {.run = wait_at_gate, .context = &at, .continues = true};
    assert_ok(sdx_workers_submit(workers, &continuation, &error));
    assert_fails(sdx_workers_submit(workers, &extra, &error), SDX_BUSY, "6 slow requests");

    for (size_t i = 0; i <= SDX_COUNT(jobs); i++)
        sem_post(&at.released);
    sdx_workers_close(workers);
    int started_later = 0;
    sem_getvalue(&at.started, &started_later);
    ck_assert_int_eq(started_later, QUEUED + 1);
    assert_fails(sdx_workers_submit(workers, &extra, &error), SDX_UNAVAILABLE, "stopping");
    sdx_workers_free(workers);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("workers", &tests);
    tcase_add_test(tests, runs_some_queues_some_and_refuses_the_rest);
    return suite;
}
