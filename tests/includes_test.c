/* The lint of includes, on small trees that break its rules. */
#include "tests/support/shell.h"
#include "tests/support/test.h"

/* `put FILE HEADER...` writes a file that includes the headers, and creates those that are in quotes. */
#define PUT                                                                                              \
    "put() { for file in \"$@\"; do [[ $file = \\<* ]] || { mkdir -p ${file%/*}; touch $file; }; done\n" \
    "  for header in \"${@:2}\"; do [[ $header = \\<* ]] || header=\\\"$header\\\"\n"                    \
    "    echo \"#include $header\" >>$1; done; }\n"

static const struct {
    const char *tree, *finding;
} TREES[] = {
    {"put cli/a.c cli/a.h server/http/b.h core/base/c.h '<jansson.h>'; put tests/d.c cli/a.h", NULL},
    {"put core/index/x/a.c core/index/y/b.h core/index/c.h; put core/index/d.c core/index/x/a.h", NULL},
    {"put core/index/x/a.c core/store/b.h",
     "core/index/x/a.c:1: includes core/store/b.h, but core/index may not include core/store"},
    {"put core/formats/a.c core/index/b.h", "core/formats may not include core/index"},
    {"put service/a.c service/ops/b.h", "service may not include service/ops"},
    {"put cluster/rpc/a.c cluster/journal/b.h", "cluster/rpc may not include cluster/journal"},
    {"put cli/a.c tests/b.h", "cli may not include tests"},
    {"put cli/b.h; put proto/a.c '<cli/b.h>'", "proto may not include cli"},
    {"put proto/a.c proto/../cli/b.h", "no path from the root"},
    {"put service/a.c '<microhttpd.h>'", "microhttpd is only for server"},
    {"put server/a.c '<nats/nats.h>'", "nats is only for cluster"},
    {"put core/base/a.c '<jansson.h>'", "jansson is only for"},
    {"put plugins/a.c", "plugins: this folder has no row"},
    {"put cli/a.c cli/b.h; put cli/b.c cli/c.h; put cli/c.h cli/a.h", "cli/a -> cli/b -> cli/c -> cli/a"},
    {"put cli/x/a.c cli/y/deep/b.h; put cli/y/c.c cli/x/d.h", "cli/x/ -> cli/y/ -> cli/x/"},
};

START_TEST(fails_on_a_wrong_include_or_a_circle) {
    sdx_buffer script = {0};
    sdx_buffer_printf(&script, "%s%s; python3 \"$SOURCE/scripts/check_includes.py\"", PUT, TREES[_i].tree);
    shell_enter();
    shell_expect(script.data, TREES[_i].finding ? 1 : 0, "", TREES[_i].finding);
    sdx_buffer_free(&script);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("includes", &tests);
    tcase_add_loop_test(tests, fails_on_a_wrong_include_or_a_circle, 0, SDX_COUNT(TREES));
    return suite;
}
