#include "core/base/clock.h"
#include "core/store/segment/snapshot.h"
#include "core/store/store.h"
#include "server/cursors.h"
#include "tests/support/test.h"

enum { QUERY = 7, PROMISED_SECONDS = 60 };

static sdx_store *store;
static sdx_snapshot *first, *second;
static sdx_cursors *cursors; /* with room for one snapshot */

static sdx_snapshot *make_collection(const char *name) {
    sdx_error error;
    bool created;
    assert_ok(sdx_store_create(store, name, &(sdx_settings){0}, &created, &error));
    return sdx_store_acquire(store, name, &error);
}

static void set_up(void) {
    sdx_error error;
    store = sdx_store_open(scratch_directory(), &(sdx_store_options){.create = true}, &error);
    assert_ok(store);
    first = make_collection("first");
    second = make_collection("second");
    cursors = sdx_cursors_create(1, &error);
    assert_ok(cursors);
}

static void tear_down(void) {
    sdx_cursors_free(cursors);
    sdx_snapshot_release(first);
    sdx_snapshot_release(second);
    sdx_store_close(store);
}

START_TEST(pins_a_snapshot_once_until_it_expires) {
    sdx_error error;
    char token[SDX_TOKEN_SIZE], other[SDX_TOKEN_SIZE];
    sdx_progress progress = {0};
    double issued = sdx_now();
    assert_ok(sdx_cursors_issue(cursors, first, QUERY, (sdx_progress){3, UINT64_MAX, 7}, token, &error));
    assert_ok(sdx_cursors_issue(cursors, first, QUERY + 1, progress, other, &error));
    assert_fails(sdx_cursors_issue(cursors, second, QUERY, progress, other, &error), SDX_BUSY, "try again");

    sdx_cursors_expire(cursors, issued + PROMISED_SECONDS);
    sdx_snapshot *pinned = sdx_cursors_redeem(cursors, token, first, QUERY, &progress, &error);
    ck_assert(pinned == first && progress.part == 3 && progress.candidate == UINT64_MAX && progress.count == 7);
    sdx_snapshot_release(pinned);

    sdx_cursors_expire(cursors, sdx_now() + SDX_CURSOR_SECONDS);
    assert_ok(sdx_cursors_issue(cursors, second, QUERY, progress, other, &error));
    assert_fails(sdx_cursors_redeem(cursors, token, first, QUERY, &progress, &error), SDX_CURSOR_EXPIRED, "first page");
}
END_TEST

START_TEST(renews_a_pin_only_for_its_collection) {
    sdx_error error;
    uint64_t number;
    assert_ok(sdx_cursors_pin(cursors, first, &number, &error));
    assert_fails(sdx_cursors_renew(cursors, number, "second", &error), SDX_CURSOR_EXPIRED, "first page");
    assert_fails(sdx_cursors_renew(cursors, number + 1, "first", &error), SDX_CURSOR_EXPIRED, "first page");

    double first_end = sdx_now() + SDX_CURSOR_SECONDS;
    while (sdx_now() + SDX_CURSOR_SECONDS <= first_end)
        continue;
    for (int turn = 0; turn < 2; turn++) {
        sdx_snapshot *pinned = sdx_cursors_renew(cursors, number, "first", &error);
        ck_assert(pinned == first);
        sdx_snapshot_release(pinned);
        sdx_cursors_expire(cursors, first_end);
    }
    sdx_cursors_expire(cursors, sdx_now() + SDX_CURSOR_SECONDS);
    assert_fails(sdx_cursors_renew(cursors, number, "first", &error), SDX_CURSOR_EXPIRED, "first page");
}
END_TEST

START_TEST(tells_many_pins_apart) {
    enum { PINS = 10000 };
    static char tokens[PINS][SDX_TOKEN_SIZE];
    static const sdx_snapshot *pinned[PINS];
    sdx_error error;
    sdx_progress progress = {0};
    sdx_cursors *many = sdx_cursors_create(PINS, &error);
    for (size_t i = 0; i < PINS; i++) {
        sdx_snapshot *state = sdx_snapshot_copy(first, &error);
        assert_ok(many && state && sdx_cursors_issue(many, state, QUERY, progress, tokens[i], &error));
        pinned[i] = state;
        sdx_snapshot_release(state);
    }
    assert_fails(sdx_cursors_issue(many, first, QUERY, progress, tokens[0], &error), SDX_BUSY, "10000 states");
    for (size_t i = 0; i < PINS; i++) {
        sdx_snapshot *state = sdx_cursors_redeem(many, tokens[i], first, QUERY, &progress, &error);
        if (state != pinned[i])
            ck_abort_msg("cursor %zu gave another state", i);
        sdx_snapshot_release(state);
    }
    sdx_cursors_free(many);
}
END_TEST

START_TEST(refuses_a_token_with_any_digit_changed) {
    sdx_error error;
    char token[SDX_TOKEN_SIZE];
    sdx_progress progress = {0};
    assert_ok(sdx_cursors_issue(cursors, first, QUERY, progress, token, &error));
    for (char *digit = token; *digit; digit++) {
        char original = *digit;
        *digit = original == '0' ? '1' : '0';
        assert_fails(sdx_cursors_redeem(cursors, token, first, QUERY, &progress, &error), SDX_BAD_REQUEST, "cursor");
        *digit = original;
    }
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("cursors", &tests);
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests, pins_a_snapshot_once_until_it_expires);
    tcase_add_test(tests, renews_a_pin_only_for_its_collection);
    tcase_add_test(tests, tells_many_pins_apart);
    tcase_add_test(tests, refuses_a_token_with_any_digit_changed);
    return suite;
}
