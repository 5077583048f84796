/* Runs the examples in the docs. In a block marked "console", a line that starts with "$ " is a command, which goes on
 * after a line that ends in a backslash, and the lines up to the next one are what it prints. A command that
 * starts with "C=" sets that variable for the rest of its page. Each page has a server of its own, with the demo.
 */
#include <signal.h>

#include "tests/support/shell.h"
#include "tests/support/test.h"

static const char BLOCK[] = "```console\n", PROMPT[] = "$ ", FENCE[] = "```", DEMO_ADDRESS[] = "127.0.0.1:7171";

static sdx_buffer page, variable, command, shown;

static bool starts_with(const char *text, const char *start) {
    return strncmp(text, start, strlen(start)) == 0;
}

static const char *next_line(const char *at) {
    const char *end = strchrnul(at, '\n');
    ck_assert_msg(*end, "a block of examples has no end");
    return end + 1;
}

/* Points the command at the test's own server. */
static const char *read_command(const char *at) {
    const char *end = next_line(at);
    while (end[-2] == '\\')
        end = next_line(end);
    command.size = 0;
    for (const char *address; (address = strstr(at, DEMO_ADDRESS)) && address < end;
         at = address + strlen(DEMO_ADDRESS))
        sdx_buffer_printf(&command, "%.*s%s", (int)(address - at), at, getenv("ADDRESS"));
    bool aimed = command.size > 0 || (variable.size > 0 && memmem(at, (size_t)(end - at), "$C", strlen("$C")));
    ck_assert_msg(aimed || !(starts_with(at, "curl") || starts_with(at, "C=")), "an example must call %s",
                  DEMO_ADDRESS);
    sdx_buffer_printf(&command, "%.*s", (int)(end - at), at);
    return end;
}

static const char *read_shown(const char *at) {
    const char *end = at;
    while (!starts_with(end, PROMPT) && !starts_with(end, FENCE))
        end = next_line(end);
    shown.size = 0;
    sdx_buffer_printf(&shown, "%.*s", (int)(end - at), at);
    return end;
}

static void run_command(void) {
    sdx_buffer script = {0};
    sdx_buffer_printf(&script, "%s%s", variable.size ? variable.data : "", command.data);
    shell_expect(script.data, 0, shown.data, NULL);
    if (starts_with(command.data, "C="))
        sdx_buffer_printf(&variable, "%s", command.data);
    sdx_buffer_free(&script);
}

static void run_examples(void) {
    size_t count = 0;
    for (const char *at = page.data; (at = strstr(at, BLOCK));) {
        for (at += strlen(BLOCK); !starts_with(at, FENCE); count++) {
            ck_assert_msg(starts_with(at, PROMPT), "a block of examples must start with a command: %.80s", at);
            at = read_shown(read_command(at + strlen(PROMPT)));
            run_command();
        }
    }
    ck_assert_uint_gt(count, 0);
}

static const char *const PAGES[] = {"README.md", "docs/api.md", "docs/cli.md", "docs/guide.md", "docs/operations.md"};

START_TEST(the_examples_print_what_the_page_shows) {
    load_text(PAGES[_i], &page);
    shell_enter();
    shell_expect("ln -s \"$SOURCE/demo\" demo; \"$SOURCE\"/scripts/load-demo.sh shapedex loaded | wc -l", 0, "5\n",
                 NULL);
    shell_expect("\"$SOURCE\"/scripts/load-demo.sh shapedex loaded", 0, "", NULL);
    pid_t server = shell_serve("loaded");
    run_examples();
    ck_assert_int_eq(shell_stop(server, SIGTERM), 0);
}
END_TEST

START_TEST(every_page_with_examples_is_listed) {
    for (size_t i = 0; i < SDX_COUNT(PAGES); i++)
        sdx_buffer_printf(&shown, "%s\n", PAGES[i]);
    shell_enter();
    shell_expect("cd \"$SOURCE\"; grep -l '^```console' *.md demo/*.md docs/*.md | sort", 0, shown.data, NULL);
}
END_TEST

/* The manual page shows no output, so its examples only have to succeed. The test starts the server itself. */
START_TEST(the_examples_of_the_manual_page_work) {
    shell_enter();
    shell_expect("printf '>g\\nGATTACAGGCTTAACGGATCCAT\\n' | tee units.fa | gzip | tee reads.fq.gz >genome.fa.gz\n"
                 "sed -n '/^\\.EX/,/^\\.EE/ { /^\\./d; s/\\\\-/-/g; s/\\\\(aq/\\x27/g; s/\\\\e$/\\\\/; p }' "
                 "\"$SOURCE/docs/shapedex.1.in\" >examples\n"
                 "sed '/^shapedex serve/,$d' examples | bash -e >printed; grep -x 2 printed",
                 0, "2\n", NULL);
    pid_t server = shell_serve("db");
    shell_expect("sed \"1,/^shapedex serve/d; s/curl 127.0.0.1:7171/curl -s $ADDRESS/\" examples | bash -e", 0,
                 "{\"count\":2}\n", NULL);
    ck_assert_int_eq(shell_stop(server, SIGTERM), 0);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("docs/examples", &tests);
    tcase_add_loop_test(tests, the_examples_print_what_the_page_shows, 0, SDX_COUNT(PAGES));
    tcase_add_test(tests, every_page_with_examples_is_listed);
    tcase_add_test(tests, the_examples_of_the_manual_page_work);
    return suite;
}
