/* What every test program has. Each defines test_suite; main runs it. */
#pragma once

#include <check.h>
#include <stdint.h>
#include <time.h>

#include "core/base/error.h"
#include "core/base/memory.h"
#include "tests/support/match.h"

Suite *test_suite(void);

/* A suite with one case, which `*tests` is set to. */
Suite *suite_with_case(const char *name, TCase **tests);

/* Both need an sdx_error named `error` in scope. */
#define assert_ok(call)                                          \
    do {                                                         \
        if (!(call))                                             \
            ck_abort_msg("%s failed: %s", #call, error.message); \
    } while (0)
#define assert_fails(call, wanted_code, naming) check_failure(!(call), &error, wanted_code, naming, __FILE__, __LINE__)
void check_failure(bool failed, const sdx_error *error, sdx_code code, const char *naming, const char *file, int line);

/* For a loop that polls: sleeps a moment, and fails the test once a minute has passed since `start`, a time(NULL). */
void keep_waiting(time_t start, const char *what);

/* Random numbers from the seed that main prints, which TEST_SEED sets. */
typedef struct {
    uint64_t state;
} rng;

/* Each `stream` gives other numbers; a loop test passes its _i. */
rng rng_make(int stream);
uint64_t rng_next(rng *random);

/* Requires bound >= 1. */
size_t rng_below(rng *random, size_t bound);

/* The path of a new, empty directory, which is deleted when the program ends. It lasts until the test does. */
const char *scratch_directory(void);
