#include "proto/json/where.h"

#include "core/base/buffer.h"
#include "tests/support/test.h"

#define SEVENTY "0123456789012345678901234567890123456789012345678901234567890123456789"

/* A single quote stands for a double one. */
static const struct {
    const char *where, *meta;
    bool passes;
} CASES[] = {
    {"{}", "", true},
    {"{'a':1}", "", false},
    {"{'a':1}", "[{'a':1}]", false},
    {"{'a':1}", "{'b':{'a':1}}", false},
    {"{'a':1}", "{'b':[{},'}'],'a':1.0e0}", true},
    {"{'a':1}", "{'a':true}", false},
    {"{'a':1}", "{'a':'1'}", false},
    {"{'a':1}", "{'a':[1]}", false},
    {"{'a':1}", "{'a':1,'a':2}", false},
    {"{'a':2}", "{'a':1,'a':2}", true},
    {"{'a':0}", "{'a':-0.0}", true},
    {"{'a':true}", "{'a':'true'}", false},
    {"{'a':false}", "{'a':null}", false},
    {"{'a':[]}", "{'a':1}", false},
    {"{'a':[9,'x',false,3,'']}", "{'a':false}", true},
    {"{'':''}", "{'':''}", true},
    {"{'a':1,'b':2}", "{'a':1,'a':1}", false},
    {"{'a':1,'b':2}", "{'b':2,'c':3,'a':1}", true},
    {"{'a':1,'b':2}", "{'a':2,'b':1}", false},
    {"{'\\u00fc':'a/b'}", "{'ü':'a\\/b'}", true},
    {"{'" SEVENTY "a':1}", "{'" SEVENTY "b':1}", false},
    {"{'" SEVENTY "a':1}", "{'" SEVENTY "a':1}", true},
    {"{'a':9007199254740993}", "{'a':9007199254740992}", false},
    {"{'a':9007199254740993}", "{'a':9007199254740993}", true},
    {"{'a':1e16}", "{'a':10000000000000000}", true},
    {"{'a':1e999}", "{'a':2e999}", false},
};

static sdx_span as_json(const char *text, char out[256]) {
    size_t size = 0;
    for (; text[size]; size++)
        out[size] = (char)(text[size] == '\'' ? '"' : text[size]);
    return (sdx_span){out, size};
}

START_TEST(compares_members_by_their_values) {
    sdx_error error;
    char json[256];
    bool passes = !CASES[_i].passes;
    sdx_where *where = sdx_where_parse(as_json(CASES[_i].where, json), &error);
    assert_ok(where && sdx_where_test(where, as_json(CASES[_i].meta, json), &passes, &error));
    ck_assert_msg(passes == CASES[_i].passes, "%s is wrong for %s", CASES[_i].where, CASES[_i].meta);
    sdx_where_free(where);
}
END_TEST

/* Every member has the values from 0 up. */
static sdx_where *parse_large(int members, int values, sdx_error *error) {
    sdx_buffer json = {0};
    for (int member = 0; member < members; member++) {
        sdx_buffer_printf(&json, "%s\"%d\":[0", member ? "]," : "{", member);
        for (int value = 1; value < values; value++)
            sdx_buffer_printf(&json, ",%d", value);
    }
    sdx_buffer_printf(&json, "]}");
    sdx_where *where = sdx_where_parse(sdx_buffer_span(&json), error);
    sdx_buffer_free(&json);
    return where;
}

START_TEST(takes_members_and_values_up_to_its_limits) {
    sdx_error error;
    bool passes = false;
    sdx_buffer meta = {0};
    for (int member = 0; member < SDX_MAX_WHERE_MEMBERS; member++)
        sdx_buffer_printf(&meta, "%s\"%d\":%d", member ? "," : "{", member, member);
    sdx_buffer_printf(&meta, "}");
    sdx_where *where = parse_large(SDX_MAX_WHERE_MEMBERS, SDX_MAX_WHERE_MEMBERS, &error);
    assert_ok(where && sdx_where_test(where, sdx_buffer_span(&meta), &passes, &error));
    ck_assert(passes);
    sdx_where_free(where);
    sdx_buffer_free(&meta);
    assert_ok(where = parse_large(1, SDX_MAX_WHERE_VALUES, &error));
    sdx_where_free(where);
    assert_fails(parse_large(SDX_MAX_WHERE_MEMBERS + 1, 1, &error), SDX_TOO_LARGE, "64 members");
    assert_fails(parse_large(1, SDX_MAX_WHERE_VALUES + 1, &error), SDX_TOO_LARGE, "10000 values");
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("where", &tests);
    tcase_add_loop_test(tests, compares_members_by_their_values, 0, SDX_COUNT(CASES));
    tcase_add_test(tests, takes_members_and_values_up_to_its_limits);
    return suite;
}
