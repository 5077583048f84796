#include "core/query/sort.h"

#include "tests/support/model.h"

enum { MANY = 150001 };

typedef struct {
    size_t comparisons, cancel_at;
    atomic_bool cancelled;
} watcher;

static int compare(const void *a, const void *b, void *context) {
    watcher *own = context;
    if (++own->comparisons == own->cancel_at)
        own->cancelled = true;
    uint32_t left = *(const uint32_t *)a, right = *(const uint32_t *)b;
    return (left > right) - (left < right);
}

static uint32_t items[MANY];

static bool sort_shuffled(size_t count, watcher *own, sdx_error *error) {
    rng random = rng_make(0);
    for (size_t i = 0; i < count; i++) {
        size_t other = rng_below(&random, i + 1);
        items[i] = items[other];
        items[other] = (uint32_t)i / 2;
    }
    return sdx_sort_in_time(items, count, sizeof *items, compare, own,
                            &(sdx_query_budget){.cancelled = &own->cancelled}, error);
}

static const size_t COUNTS[] = {0, 1, 2, 8192, 8193, MANY};

START_TEST(sorts_any_number_of_items) {
    sdx_error error;
    assert_ok(sort_shuffled(COUNTS[_i], &(watcher){0}, &error));
    size_t in_place = 0;
    for (size_t i = 0; i < COUNTS[_i]; i++)
        in_place += items[i] == i / 2;
    ck_assert_uint_eq(in_place, COUNTS[_i]);
}
END_TEST

/* In the first run, midway, and in the last merge. */
START_TEST(stops_soon_after_it_is_cancelled) {
    sdx_error error;
    watcher whole = {0};
    assert_ok(sort_shuffled(MANY, &whole, &error));
    const size_t moments[] = {1, whole.comparisons / 2, whole.comparisons - MANY + 100};
    for (size_t i = 0; i < SDX_COUNT(moments); i++) {
        watcher own = {.cancel_at = moments[i]};
        assert_fails(sort_shuffled(MANY, &own, &error), SDX_UNAVAILABLE, "cancelled");
        ck_assert_uint_lt(own.comparisons - own.cancel_at, 100000);
    }
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("sort", &tests);
    tcase_add_loop_test(tests, sorts_any_number_of_items, 0, SDX_COUNT(COUNTS));
    tcase_add_test(tests, stops_soon_after_it_is_cancelled);
    return suite;
}
