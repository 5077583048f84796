#include "tests/support/test.h"

#include <ftw.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

enum { TIMEOUT_SECONDS = 240, WAIT_SECONDS = 60, POLL_MICROSECONDS = 5000, MAX_SCRATCH_DIRECTORIES = 1024 };

static uint64_t seed;
static char scratch_root[] = "/tmp/shapedex-test-XXXXXX";

Suite *suite_with_case(const char *name, TCase **tests) {
    Suite *suite = suite_create(name);
    *tests = tcase_create(name);
    tcase_set_timeout(*tests, TIMEOUT_SECONDS);
    suite_add_tcase(suite, *tests);
    return suite;
}

void check_failure(bool failed, const sdx_error *error, sdx_code code, const char *naming, const char *file, int line) {
    ck_assert_msg(failed, "%s:%d: succeeded, but should fail naming '%s'", file, line, naming);
    ck_assert_msg(error->code == code && has_tokens(error->message, naming),
                  "%s:%d: got code %d, '%s'; wanted code %d, naming '%s'", file, line, error->code, error->message,
                  code, naming);
}

void keep_waiting(time_t start, const char *what) {
    ck_assert_msg(time(NULL) - start < WAIT_SECONDS, "waited %d seconds for %s", WAIT_SECONDS, what);
    usleep(POLL_MICROSECONDS);
}

rng rng_make(int stream) {
    rng mixer = {seed + ((uint64_t)stream << 32)};
    return (rng){rng_next(&mixer)};
}

/* SplitMix64. */
uint64_t rng_next(rng *random) {
    uint64_t bits = random->state += 0x9E3779B97F4A7C15;
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9;
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EB;
    return bits ^ bits >> 31;
}

size_t rng_below(rng *random, size_t bound) {
    return rng_next(random) % bound;
}

const char *scratch_directory(void) {
    static char paths[MAX_SCRATCH_DIRECTORIES][sizeof scratch_root + sizeof "/XXXXXX"];
    static size_t count;
    ck_assert_uint_lt(count, MAX_SCRATCH_DIRECTORIES);
    char *path = paths[count++];
    (void)snprintf(path, sizeof *paths, "%s/XXXXXX", scratch_root);
    ck_assert_ptr_nonnull(mkdtemp(path));
    return path;
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *walk) {
    (void)status, (void)type, (void)walk;
    return remove(path);
}

int main(void) {
    const char *given = getenv("TEST_SEED");
    seed = given ? strtoull(given, NULL, 10) : (uint64_t)time(NULL);
    if (printf("TEST_SEED=%" PRIu64 " ", seed) < 0 || fflush(stdout) != 0 || !mkdtemp(scratch_root))
        return EXIT_FAILURE;
    SRunner *runner = srunner_create(test_suite());
    srunner_run_all(runner, CK_ENV);
    bool passed = srunner_ntests_run(runner) > 0 && srunner_ntests_failed(runner) == 0;
    srunner_free(runner);
    bool cleaned = nftw(scratch_root, remove_entry, 16, FTW_DEPTH | FTW_PHYS) == 0;
    return passed && cleaned ? EXIT_SUCCESS : EXIT_FAILURE;
}
