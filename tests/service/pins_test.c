#include "core/base/clock.h"
#include "core/store/segment/snapshot.h"
#include "core/store/store.h"
#include "core/text/number.h"
#include "service/pins.h"
#include "tests/support/model.h"
#include "tests/support/test.h"

enum { PROMISED_SECONDS = 60 };

static sdx_store *store;
static sdx_snapshot *first, *second;
static sdx_pins *pins; /* with room for one snapshot */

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
    pins = sdx_pins_create(1, UINT64_MAX, &error);
    assert_ok(pins);
}

static void tear_down(void) {
    sdx_pins_free(pins);
    sdx_snapshot_release(first);
    sdx_snapshot_release(second);
    sdx_store_close(store);
}

START_TEST(pins_a_snapshot_once_until_it_expires) {
    sdx_error error;
    uint64_t number, other;
    double added = sdx_now();
    assert_ok(sdx_pins_add(pins, 0, first, &number, &error));
    assert_ok(sdx_pins_add(pins, 0, first, &other, &error));
    ck_assert(number && other == number);
    assert_fails(sdx_pins_add(pins, 0, second, &other, &error), SDX_BUSY, "try again");

    sdx_pins_expire(pins, added + PROMISED_SECONDS);
    sdx_snapshot *pinned = sdx_pins_renew(pins, number, "first", &error);
    ck_assert(pinned == first);
    sdx_snapshot_release(pinned);

    sdx_pins_expire(pins, sdx_now() + SDX_PIN_SECONDS);
    assert_ok(sdx_pins_add(pins, 0, second, &other, &error));
    assert_fails(sdx_pins_renew(pins, number, "first", &error), SDX_CURSOR_EXPIRED, "first page");
}
END_TEST

START_TEST(renews_a_pin_only_for_its_collection) {
    sdx_error error;
    uint64_t number;
    assert_ok(sdx_pins_add(pins, 0, first, &number, &error));
    assert_fails(sdx_pins_renew(pins, number, "second", &error), SDX_CURSOR_EXPIRED, "first page");
    assert_fails(sdx_pins_renew(pins, number + 1, "first", &error), SDX_CURSOR_EXPIRED, "first page");

    double first_end = sdx_now() + SDX_PIN_SECONDS;
    while (sdx_now() + SDX_PIN_SECONDS <= first_end)
        continue;
    for (int turn = 0; turn < 2; turn++) {
        sdx_snapshot *pinned = sdx_pins_renew(pins, number, "first", &error);
        ck_assert(pinned == first);
        sdx_snapshot_release(pinned);
        sdx_pins_expire(pins, first_end);
    }
    sdx_pins_expire(pins, sdx_now() + SDX_PIN_SECONDS);
    assert_fails(sdx_pins_renew(pins, number, "first", &error), SDX_CURSOR_EXPIRED, "first page");
}
END_TEST

START_TEST(tells_many_pins_apart) {
    enum { PINS = 10000 };
    static uint64_t numbers[PINS];
    static const sdx_snapshot *pinned[PINS];
    sdx_error error;
    sdx_pins *many = sdx_pins_create(PINS, UINT64_MAX, &error);
    for (size_t i = 0; i < PINS; i++) {
        sdx_snapshot *state = sdx_snapshot_copy(first, &error);
        assert_ok(many && state && sdx_pins_add(many, 0, state, &numbers[i], &error));
        pinned[i] = state;
        sdx_snapshot_release(state);
    }
    assert_fails(sdx_pins_add(many, 0, first, &numbers[0], &error), SDX_BUSY, "10000 states");
    for (size_t i = 0; i < PINS; i++) {
        sdx_snapshot *state = sdx_pins_renew(many, numbers[i], "first", &error);
        if (state != pinned[i])
            ck_abort_msg("pin %zu gave another state", i);
        sdx_snapshot_release(state);
    }
    sdx_pins_free(many);
}
END_TEST

enum { VALUES = 2000, MEMORY = 100000 };

/* Replaces the only text, and pins the new state. */
static bool pin_anew(sdx_pins *table, model *subject, uint64_t *number, sdx_error *error) {
    static sdx_symbol values[VALUES];
    for (size_t i = 0; i < VALUES; i++)
        values[i] = i;
    model_put(subject, 0, values, VALUES, false);
    sdx_snapshot *state = sdx_store_acquire(subject->store, MODEL_NAME, error);
    bool ok = state && sdx_pins_add(table, 0, state, number, error);
    sdx_snapshot_release(state);
    return ok;
}

START_TEST(charges_what_states_keep_alive_and_drops_hits_for_it) {
    sdx_error error;
    uint64_t oldest, number;
    model subject = model_make((sdx_store_options){0}, model_variant(SDX_STORAGE_FULL));
    sdx_pins *table = sdx_pins_create(SIZE_MAX, MEMORY, &error);
    assert_ok(table && pin_anew(table, &subject, &oldest, &error));
    sdx_snapshot *state = sdx_pins_renew(table, oldest, MODEL_NAME, &error);
    sdx_hit hit;
    sdx_page page = {&hit, 1, .options = {.sort = SDX_BY_POSITION}};
    sdx_pattern any = {&(sdx_symbol){sdx_number_to_symbol(1)}, 1};
    assert_ok(state &&
              sdx_hit_cache_locate(sdx_pins_hit_cache(table), (sdx_hit_key){oldest, 0}, state, any, &page, &error));
    sdx_snapshot_release(state);

    size_t states = 1;
    while (states < MEMORY / VALUES && pin_anew(table, &subject, &number, &error))
        states++;
    ck_assert_uint_gt(states, 3);
    assert_fails(pin_anew(table, &subject, &number, &error), SDX_BUSY, "cursor_memory");
    ck_assert(!sdx_hit_cache_drop_oldest(sdx_pins_hit_cache(table), sdx_now()));
    state = sdx_pins_renew(table, oldest, MODEL_NAME, &error);
    assert_ok(state);
    sdx_snapshot_release(state);

    sdx_pins_expire(table, sdx_now() + SDX_PIN_SECONDS);
    for (size_t i = 0; i < states; i++)
        assert_ok(pin_anew(table, &subject, &number, &error));
    sdx_pins_free(table);
    model_free(&subject);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("pins", &tests);
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests, pins_a_snapshot_once_until_it_expires);
    tcase_add_test(tests, renews_a_pin_only_for_its_collection);
    tcase_add_test(tests, tells_many_pins_apart);
    tcase_add_test(tests, charges_what_states_keep_alive_and_drops_hits_for_it);
    return suite;
}
