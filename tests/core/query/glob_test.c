#include <fnmatch.h>

#include "core/query/glob.h"
#include "tests/support/test.h"

static void fill(char *text, size_t length, const char *letters, rng *random) {
    for (size_t i = 0; i < length; i++)
        text[i] = letters[rng_below(random, strlen(letters))];
    text[length] = '\0';
}

START_TEST(agrees_with_fnmatch_on_ascii) {
    rng random = rng_make(0);
    for (int round = 0; round < 100000; round++) {
        char glob[8], id[8], prefix[SDX_MAX_GLOB];
        fill(glob, rng_below(&random, sizeof glob), "aa/**?\\", &random);
        fill(id, rng_below(&random, sizeof id), "aaa//*\\", &random);
        if (!sdx_glob_check(sdx_span_of(glob), &(sdx_error){0}))
            continue;
        bool fits = fnmatch(glob, id, 0) == 0;
        size_t size = sdx_glob_prefix(sdx_span_of(glob), prefix);
        if (sdx_glob_matches(sdx_span_of(glob), sdx_span_of(id)) != fits || (fits && strncmp(id, prefix, size) != 0))
            ck_abort_msg("%s is wrong for %s", glob, id);
    }
}
END_TEST

static const struct {
    const char *glob, *id;
    bool fits;
} CASES[] = {
    {"?", "ü", true},     {"??", "ü", false},   {"*??", "€", false},    {"?€*", "😀€", true},
    {"\\ü?", "üü", true}, {"[ab]", "a", false}, {"[ab]", "[ab]", true},
};

START_TEST(takes_whole_characters_and_plain_brackets) {
    ck_assert(sdx_glob_matches(sdx_span_of(CASES[_i].glob), sdx_span_of(CASES[_i].id)) == CASES[_i].fits);
}
END_TEST

/* Trying every way to share the id among these stars would never end. */
START_TEST(many_stars_are_no_trouble) {
    sdx_error error;
    char glob[SDX_MAX_GLOB + 1], id[SDX_MAX_ID];
    memset(id, 'a', sizeof id);
    for (size_t i = 0; i < sizeof glob; i++)
        glob[i] = i % 2 ? 'a' : '*';
    ck_assert(sdx_glob_matches((sdx_span){glob, 1000}, (sdx_span){id, sizeof id}));
    glob[999] = 'b';
    ck_assert(!sdx_glob_matches((sdx_span){glob, 1000}, (sdx_span){id, sizeof id}));
    assert_fails(sdx_glob_check((sdx_span){glob, sizeof glob}, &error), SDX_BAD_REQUEST, "2048 bytes");
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("glob", &tests);
    tcase_add_test(tests, agrees_with_fnmatch_on_ascii);
    tcase_add_loop_test(tests, takes_whole_characters_and_plain_brackets, 0, SDX_COUNT(CASES));
    tcase_add_test(tests, many_stars_are_no_trouble);
    return suite;
}
