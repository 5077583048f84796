/* The fingerprint that holds a cursor to its query, for every field of every operation that has pages. */
#include "server/routes.h"
#include "tests/support/fields.h"
#include "tests/support/test.h"

/* What docs/api.md lets a client change from page to page. It is listed here, and not taken from the fields' roles. */
static const sdx_field_set MAY_CHANGE = SDX_FIELD(LIMIT) | SDX_FIELD(CURSOR) | SDX_FIELD(CONTEXT) | SDX_FIELD(LEFT_OUT);

static uint64_t fingerprint_of(const sdx_operation *operation, sdx_field field, size_t sample) {
    sdx_request request = field_sample(operation->fields, field, sample);
    uint64_t fingerprint = sdx_request_fingerprint(&request);
    sdx_request_free(&request);
    return fingerprint;
}

static void check_field(const sdx_operation *operation, sdx_field field) {
    bool may_change = MAY_CHANGE >> field & 1;
    for (size_t a = 0; a < field_sample_count(field); a++)
        for (size_t b = 0; b <= a; b++) {
            bool same = fingerprint_of(operation, field, a) == fingerprint_of(operation, field, b);
            ck_assert_msg(same == (may_change || a == b), "a cursor of %s is %sheld to %s", operation->name,
                          same ? "not " : "", sdx_field_describe(field).name);
        }
}

START_TEST(a_cursor_is_held_to_every_field_that_selects_hits) {
    sdx_error error;
    sdx_router router;
    size_t paged = 0;
    assert_ok(sdx_routes_make(&router, &error));
    for (size_t i = 0; i < router.count; i++) {
        const sdx_operation *operation = router.routes[i].operation;
        if (!(operation->fields & SDX_FIELD(CURSOR)))
            continue;
        paged++;
        for (sdx_field_set left = operation->fields; left;)
            check_field(operation, sdx_field_set_pop(&left));
    }
    ck_assert_uint_ge(paged, 4);
    free(router.routes);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("request", &tests);
    tcase_add_test(tests, a_cursor_is_held_to_every_field_that_selects_hits);
    return suite;
}
