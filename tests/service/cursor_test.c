#include "service/cursor.h"
#include "tests/support/test.h"

enum { QUERY = 7 };

static sdx_buffer text;

static void tear_down(void) {
    sdx_buffer_free(&text);
}

static void write_cursor(const sdx_cursor *cursor) {
    sdx_error error;
    text.size = 0;
    assert_ok(sdx_cursor_write(cursor, QUERY, &text, &error));
    sdx_buffer_append(&text, "", 1);
}

static void assert_foreign(uint64_t query, unsigned shard_count) {
    sdx_error error;
    sdx_cursor cursor;
    assert_fails(sdx_cursor_read(&cursor, text.data, query, shard_count, &error), SDX_BAD_REQUEST, "cursor");
}

static bool same_shard(const sdx_cursor *a, const sdx_cursor *b, unsigned shard) {
    return a->pins[shard].node == b->pins[shard].node && a->pins[shard].number == b->pins[shard].number &&
           memcmp(&a->shards[shard], &b->shards[shard], sizeof *a->shards) == 0;
}

START_TEST(fits_a_request_and_a_url_with_any_number_of_shards) {
    sdx_error error;
    sdx_cursor written = {.count = UINT64_MAX, .length = SDX_MAX_LENGTH}, read;
    for (unsigned last = 0; last < SDX_MAX_SHARDS; last++) {
        uint64_t large = UINT64_MAX - last;
        written.kept = written.open |= sdx_shard_bit(last);
        written.pins[last] = (sdx_pin){large, .number = large - 1};
        written.shards[last] = (sdx_shard_progress){{large - 2, .candidate = large - 3}, large - 4};
        write_cursor(&written);
        size_t length = strspn(text.data, "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_");
        assert_ok(sdx_cursor_read(&read, text.data, QUERY, last + 1, &error));
        bool same = read.count == written.count && read.length == written.length && read.open == written.open &&
                    read.kept == written.kept;
        for (unsigned shard = 0; shard <= last; shard++)
            same &= same_shard(&written, &read, shard);
        ck_assert(same && !text.data[length] && length <= SDX_MAX_CURSOR);
    }
    sdx_limits limits = sdx_default_limits();
    sdx_request request = sdx_request_make(SDX_FIELD(CURSOR), &(sdx_settings){0}, &limits);
    assert_ok(sdx_request_read_parameter(&request, sdx_span_of("cursor"), sdx_span_of(text.data), &error));
    sdx_request_free(&request);
}
END_TEST

/* The three counts leave each number of bits over in the last digit. */
START_TEST(refuses_a_cursor_that_was_changed) {
    sdx_error error;
    sdx_cursor written = {UINT64_C(1) << 7 * _i, .open = 4, .kept = 5,
                          .pins = {{1, .number = 8}, [2] = {2, .number = 9}}},
               read;
    write_cursor(&written);
    assert_ok(sdx_cursor_read(&read, text.data, QUERY, 3, &error));
    ck_assert(read.open == 4 && read.kept == 5 && read.pins[0].node == 1 && read.pins[2].node == 2);
    assert_foreign(QUERY + 1, 3);
    assert_foreign(QUERY, 2);
    for (char *digit = text.data; *digit; digit++) {
        char original = *digit;
        const char others[] = {original == 'A' ? 'B' : 'A', (char)(original + 1), '=', '\0'};
        for (size_t i = 0; i < sizeof others; i++) {
            *digit = others[i];
            assert_foreign(QUERY, 3);
        }
        *digit = original;
    }
    for (text.size--; text.size <= SDX_MAX_CURSOR; assert_foreign(QUERY, 3))
        sdx_buffer_printf(&text, "%.*s", (int)(text.size / 64 + 1), "AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA");
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("cursor", &tests);
    tcase_add_checked_fixture(tests, NULL, tear_down);
    tcase_add_test(tests, fits_a_request_and_a_url_with_any_number_of_shards);
    tcase_add_loop_test(tests, refuses_a_cursor_that_was_changed, 0, 3);
    return suite;
}
