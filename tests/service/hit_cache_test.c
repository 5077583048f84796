#include "core/query/ranking.h"
#include "core/text/number.h"
#include "service/hit_cache.h"
#include "tests/support/model.h"

enum { TEXTS = 3, VALUES = 600, LIMIT = 17 };
/* With this budget, a page that visits hits fails. */
static const sdx_query_budget NO_TIME = {.deadline = 1e-9};
static const sdx_query_options QUERIES[] = {
    {.sort = SDX_BY_POSITION},
    {.sort = SDX_BY_DISTANCE},
    {.exclude = 3},
    {.sort = SDX_BY_DISTANCE, .exclude = 3},
    {.in_texts = {(sdx_span[]){{"*", 1}}, 1}},
};

static model subject;
static sdx_snapshot *snapshot;
static sdx_quota quota;
static sdx_hit_cache *cache;
static sdx_symbol rise[3];
static const sdx_pattern PATTERN = {rise, SDX_COUNT(rise)};

static void set_up(void) {
    sdx_error error;
    rng random = rng_make(0);
    subject = model_make((sdx_store_options){0}, model_variant(SDX_STORAGE_FULL));
    for (size_t slot = 0; slot < TEXTS; slot++) {
        sdx_symbol values[VALUES];
        for (size_t i = 0; i < VALUES; i++)
            values[i] = rng_below(&random, 5);
        model_put(&subject, slot, values, VALUES, slot == 0);
    }
    for (size_t i = 0; i < SDX_COUNT(rise); i++)
        rise[i] = sdx_number_to_symbol((double)i);
    quota = (sdx_quota){.option = "room", .total = UINT64_MAX};
    snapshot = sdx_store_acquire(subject.store, MODEL_NAME, &error);
    cache = sdx_hit_cache_create(&quota, &error);
    assert_ok(snapshot && cache);
}

static void tear_down(void) {
    sdx_hit_cache_free(cache);
    ck_assert_uint_eq(quota.taken, 0);
    sdx_snapshot_release(snapshot);
    model_free(&subject);
}

/* Requires the page to be the one that is made without a cache. Tells whether it was made without visiting hits. */
static bool turn_page(sdx_hit_key key, sdx_query_options options, sdx_progress *progress, bool *more) {
    sdx_error error;
    sdx_hit hits[LIMIT], wanted_hits[LIMIT];
    sdx_page wanted = {wanted_hits, LIMIT, options, .progress = *progress};
    sdx_page page = {hits, LIMIT, options, .progress = *progress};
    page.options.budget = NO_TIME;
    bool was_kept = sdx_hit_cache_locate(cache, key, snapshot, PATTERN, &page, &error);
    if (!was_kept) {
        page = (sdx_page){hits, LIMIT, options, .progress = *progress};
        assert_ok(sdx_hit_cache_locate(cache, key, snapshot, PATTERN, &page, &error));
    }
    assert_ok(sdx_locate(snapshot, PATTERN, &wanted, &error));
    ck_assert(page.size == wanted.size && page.count == wanted.count && page.more == wanted.more);
    ck_assert(page.progress.part == wanted.progress.part && page.progress.candidate == wanted.progress.candidate);
    for (size_t i = 0; i < page.size; i++)
        ck_assert_int_eq(sdx_hits_compare(snapshot, &hits[i], &wanted_hits[i]), 0);
    *progress = page.progress;
    *more = page.more;
    return was_kept;
}

static bool is_kept(sdx_hit_key key) {
    return turn_page(key, QUERIES[0], &(sdx_progress){0}, &(bool){0});
}

START_TEST(visits_hits_once_and_again_after_they_are_dropped) {
    enum { DROPPED_BEFORE = 3 };
    sdx_progress progress = {0};
    size_t pages = 0;
    for (bool more = true; more; pages++) {
        ck_assert(pages != DROPPED_BEFORE || sdx_hit_cache_drop_oldest(cache, sdx_now()));
        ck_assert(turn_page((sdx_hit_key){1, 1}, QUERIES[_i], &progress, &more) == (pages && pages != DROPPED_BEFORE));
    }
    ck_assert_uint_gt(pages, DROPPED_BEFORE + 1);
}
END_TEST

START_TEST(gives_the_same_pages_without_room) {
    quota.total = 2000;
    sdx_progress progress = {0};
    for (bool more = true; more;)
        ck_assert(!turn_page((sdx_hit_key){1, 1}, QUERIES[_i], &progress, &more) && !quota.taken);
}
END_TEST

START_TEST(keeps_hits_that_are_in_use_from_other_queries) {
    const sdx_hit_key first = {1, 1}, other_query = {1, 2}, other_pin = {2, 1};
    ck_assert(!is_kept(first));
    quota.total = quota.taken * 7 / 4;
    for (int round = 0; round < 2; round++)
        ck_assert(is_kept(first) && !is_kept(other_query) && !is_kept(other_pin));
    ck_assert(!sdx_hit_cache_drop_oldest(cache, 0) && sdx_hit_cache_drop_oldest(cache, sdx_now()));
    ck_assert(!is_kept(other_pin));
    ck_assert(is_kept(other_pin));
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("hit cache", &tests);
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_loop_test(tests, visits_hits_once_and_again_after_they_are_dropped, 0, SDX_COUNT(QUERIES));
    tcase_add_loop_test(tests, gives_the_same_pages_without_room, 0, SDX_COUNT(QUERIES));
    tcase_add_test(tests, keeps_hits_that_are_in_use_from_other_queries);
    return suite;
}
