#include "tests/support/shell.h"
#include "tests/support/test.h"

/* Runs a target on the program under test, which -o keeps make from building again with other flags. */
#define MAKE(target)                                                                                  \
    "program=$(readlink shapedex) && make -s -C \"$SOURCE\" -o \"$program\" BUILD=\"${program%/*}\" " \
    "DESTDIR=\"$PWD/a stage\" PREFIX=/opt/sdx " target

START_TEST(an_installation_counts_documents_each_flag_and_can_be_removed) {
    shell_enter();
    shell_expect(MAKE("install"), 0, "", NULL);
    shell_expect("cd 'a stage/opt/sdx' && echo 5 3 4 1 2 | bin/shapedex import --data ~/db --name first readings - "
                 ">/dev/null 2>&1 && bin/shapedex count --config share/doc/shapedex/shapedex.ini --data ~/db readings "
                 "'2 1 3'",
                 0, "2\n", NULL);
    shell_expect("for command in $(shapedex --help | awk '$3 ~ /^[(]?--[du]/ { print $2 }'); do "
                 "shapedex $command --help; done | awk '/^  --/ { print $1 }' >flags && test -s flags && "
                 "tr -d '\\\\' <'a stage/opt/sdx/share/man/man1/shapedex.1' | sed -n 's/^fB\\([a-z0-9-]*\\)fR.*/\\1/p' "
                 "| diff flags -",
                 0, "", NULL);
    shell_expect(
        "cd 'a stage/opt/sdx/share' && grep -l -e --by-text bash-completion/*/shapedex zsh/*/_shapedex | wc -l", 0,
        "2\n", NULL);
    shell_expect("cd 'a stage/opt/sdx/share/doc/shapedex' && sed 's/`[^`]*`//g' *.md | grep -oE '\\]\\([^):#]+[)#]' | "
                 "sed 's/^..//; s/.$//' | sort -u >~/links && grep -x deploy/nats.conf ~/links && "
                 "xargs ls <~/links >/dev/null",
                 0, "deploy/nats.conf\n", NULL);
    shell_expect(MAKE("uninstall") " && find 'a stage' ! -type d", 0, "", NULL);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("install", &tests);
    tcase_add_test(tests, an_installation_counts_documents_each_flag_and_can_be_removed);
    return suite;
}
