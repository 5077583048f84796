/* The shared parts of a state against plain arrays. An earlier copy must never see a later change. */
#include <stdio.h>

#include "core/base/memory.h"
#include "core/store/state/state.h"
#include "tests/support/test.h"

enum { IDS = 60, ROUNDS = 400 };

typedef struct {
    char text[16];
} word;

static sdx_span spell(word *out, uint64_t number) {
    return (sdx_span){out->text, number ? (size_t)snprintf(out->text, sizeof out->text, "%u", (unsigned)number) : 0};
}

static void check_marks(const sdx_mark_tree *tree, const uint64_t *values) {
    for (size_t id = 1; id < IDS; id++)
        ck_assert(!sdx_span_compare(sdx_mark_tree_get(tree, spell(&(word){0}, id)), spell(&(word){0}, values[id])));
}

START_TEST(marks_are_a_persistent_map) {
    sdx_error error;
    rng random = rng_make(0);
    sdx_mark_tree *tree = NULL;
    uint64_t values[IDS] = {0}, before[IDS];
    for (int round = 0; round < ROUNDS; round++) {
        sdx_mark_tree *earlier = sdx_mark_tree_retain(tree);
        memcpy(before, values, sizeof values);
        for (int i = 0; i < 4; i++) {
            size_t id = 1 + rng_below(&random, IDS - 1);
            values[id] = rng_below(&random, 2) * rng_below(&random, 1000);
            assert_ok(sdx_mark_tree_set(&tree, spell(&(word){0}, id), spell(&(word){0}, values[id]), &error));
        }
        check_marks(tree, values);
        check_marks(earlier, before);
        sdx_mark_tree_release(earlier);
    }
    for (size_t id = 1; id < IDS; id++)
        assert_ok(sdx_mark_tree_set(&tree, spell(&(word){0}, id), sdx_span_of(""), &error));
    ck_assert_ptr_null(tree);
}
END_TEST

/* Event n has the sequence n, and details whose size follows from that. Some fill more than a block. */
static sdx_event event_at(uint64_t n) {
    static const char DETAILS[20000];
    return (sdx_event){{n, 1}, sdx_span_of("w"), {DETAILS, n % 97 ? n * 31 % 900 : sizeof DETAILS}};
}

static void check_events(const sdx_event_log *log, uint64_t dropped, uint64_t newest, uint64_t after) {
    ck_assert(sdx_event_log_dropped(log).sequence == dropped && sdx_event_log_newest(log).sequence == newest);
    sdx_event_reader reader = sdx_event_log_read(log, (sdx_event_position){after, 1});
    sdx_event event;
    for (uint64_t n = SDX_MAX(dropped, after) + 1; n <= newest; n++)
        if (!sdx_event_reader_next(&reader, &event) || event.position.sequence != n ||
            event.details.size != event_at(n).details.size)
            ck_abort_msg("event %u is wrong", (unsigned)n);
    ck_assert(!sdx_event_reader_next(&reader, &event));
}

START_TEST(a_log_keeps_its_latest_events) {
    sdx_error error;
    rng random = rng_make(_i);
    sdx_watch_options options = {.keep_events = (uint64_t[]){1, 7, 200}[_i]};
    sdx_state state = {0};
    for (uint64_t round = 0, dropped = 0, newest = 0; round < ROUNDS; round++) {
        sdx_state earlier = sdx_state_retain(&state), copy = {0};
        uint64_t omitted = rng_below(&random, 50) == 0, previous = newest + omitted;
        uint64_t last = previous + 1 + rng_below(&random, 12);
        sdx_buffer batch = {0}, records = {0};
        sdx_event_batch_begin((sdx_event_position){previous, previous > 0}, &batch);
        for (uint64_t n = previous + 1; n <= last; n++) {
            sdx_event event = event_at(n);
            sdx_event_append(&event, &batch);
        }
        sdx_state_append_events(last, &batch, &records);
        assert_ok(sdx_state_apply(&state, sdx_buffer_span(&records), NULL, options, &error));
        check_events(earlier.events, dropped, newest, 0);
        dropped = SDX_MAX(omitted ? previous : dropped, last - SDX_MIN(last, options.keep_events));
        newest = last;
        check_events(state.events, dropped, newest, dropped + rng_below(&random, newest - dropped + 2));

        records.size = 0;
        sdx_state_dump(&state, &records);
        assert_ok(sdx_state_apply(&copy, sdx_buffer_span(&records), NULL, options, &error));
        check_events(copy.events, dropped, newest, 0);
        sdx_buffer_free(&records);
        sdx_state_release(&copy);
        sdx_state_release(&earlier);
    }
    sdx_state_release(&state);
}
END_TEST

START_TEST(watches_are_limited) {
    sdx_error error;
    sdx_watch_list *list = NULL;
    sdx_span query = sdx_span_of("{}");
    bool ok = true;
    for (uint64_t n = 1; ok && n <= SDX_MAX_WATCHES; n++)
        ok = sdx_watch_list_set(&list, spell(&(word){0}, n), query, NULL, NULL, &error);
    assert_ok(ok && sdx_watch_list_set(&list, sdx_span_of("7"), query, NULL, NULL, &error));
    assert_fails(sdx_watch_list_set(&list, sdx_span_of("more"), query, NULL, NULL, &error), SDX_TOO_LARGE, "10000");
    query.size = SDX_MAX_WATCH_BYTES;
    assert_fails(sdx_watch_list_set(&list, sdx_span_of("7"), query, NULL, NULL, &error), SDX_TOO_LARGE, "MiB");
    sdx_watch_list_release(list);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("state", &tests);
    tcase_add_test(tests, marks_are_a_persistent_map);
    tcase_add_loop_test(tests, a_log_keeps_its_latest_events, 0, 3);
    tcase_add_test(tests, watches_are_limited);
    return suite;
}
