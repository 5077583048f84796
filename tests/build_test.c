/* The Makefile on machines that lack something, and with the flags of packagers. Nothing here builds the program. */
#include "tests/support/shell.h"
#include "tests/support/test.h"

#define MAKE "make -s -C \"$SOURCE\" BUILD=\"$PWD/out\" "
#define NO_LIBRARIES "PKG_CONFIG_LIBDIR=\"$PWD\" "

static const struct {
    const char *command, *missing;
} LACKS[] = {
    {NO_LIBRARIES MAKE "-k -j2", "libmicrohttpd jansson"},
    {"cp -L $(pkg-config --variable pcfiledir jansson)/jansson.pc .; " NO_LIBRARIES MAKE, "libmicrohttpd liburcu-bp"},
    {MAKE "PKG_CONFIG=no-pkg-config", "Not found: no-pkg-config. Run"},
    {MAKE "CPPFLAGS=-nostdinc", "Not found: libarchive libsndfile libbz2 libcsv libsdsl. Run"},
    {MAKE "CXX=no-compiler", "Not found: no-compiler. Run"},
};

START_TEST(make_says_in_one_line_what_to_run) {
    shell_enter();
    shell_result got = shell_run(LACKS[_i].command);
    ck_assert_msg(got.status == 2 && !*got.out && has_tokens(got.err, LACKS[_i].missing) &&
                      has_tokens(got.err, "scripts/packages.sh build") && !strchr(got.err, '\n')[1],
                  "make gave %d, and printed %s%s", got.status, got.out, got.err);
    shell_expect("test ! -e out", 0, "", NULL);
}
END_TEST

/* With -n nothing is installed, and MAKE=true stands for the make that runs once the packages are there. */
START_TEST(targets_that_install_packages_need_none_to_start) {
    shell_enter();
    shell_expect(MAKE "-n MAKE=true PKG_CONFIG=no-pkg-config CC=no-compiler "
                      "run test lint soak fuzz bench deb format uninstall clean >/dev/null",
                 0, "", NULL);
}
END_TEST

START_TEST(pkg_config_is_not_called_for_each_file) {
    shell_enter();
    shell_expect(
        "printf '#!/bin/sh\\necho \"$*\" >>~/calls; exec pkg-config \"$@\"\\n' >counting; chmod +x counting\n" MAKE
        "-n PKG_CONFIG=\"$PWD/counting\" all >/dev/null; sort calls | uniq -d",
        0, "", NULL);
}
END_TEST

/* Link-time optimization may put the embedded files and the code that names them into different objects. */
START_TEST(the_embedded_files_link_with_lto) {
    shell_enter();
    shell_expect(MAKE "CC=gcc CFLAGS='-O2 -fPIC -flto' \"$PWD/out/obj/server/assets.o\" >/dev/null; cd \"$SOURCE\"\n"
                      "gcc -shared -flto=auto -flto-partition=max ~/out/obj/server/assets.o -o ~/assets.so",
                 0, "", NULL);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("build", &tests);
    tcase_add_loop_test(tests, make_says_in_one_line_what_to_run, 0, SDX_COUNT(LACKS));
    tcase_add_test(tests, targets_that_install_packages_need_none_to_start);
    tcase_add_test(tests, pkg_config_is_not_called_for_each_file);
    tcase_add_test(tests, the_embedded_files_link_with_lto);
    return suite;
}
