/* What the commands do to a data directory that is shared, copied, damaged or another's. */
#include <signal.h>
#include <unistd.h>

#include "tests/support/files.h"
#include "tests/support/shell.h"
#include "tests/support/test.h"

#define FINGERPRINT "(find data -printf '%p %s %T@\\n' | sort; cat data/catalog.db* | cksum)"
#define SQL(script) "python3 -c \"import sqlite3; sqlite3.connect('data/catalog.db').executescript('''" script "''')\""

static void enter(void) {
    shell_enter();
    save_file("wave.txt", sdx_span_of("5\n4\n7\n3\n"));
    ck_assert(setenv("SHAPEDEX_DATA", "data", true) == 0);
    shell_expect("shapedex import c wave.txt >report", 0, "", NULL);
}

/* A killed server leaves its writes in the write-ahead log. Here they replace the only file by another. */
static void write_and_kill(void) {
    pid_t server = shell_serve("data");
    shell_expect("curl -fsS -X PUT $ADDRESS/v1/collections/c/texts/new -H 'Content-Type: application/json' "
                 "-d '{\"values\": [1, 2]}' >answer\n"
                 "curl -fsS $ADDRESS/v1/collections/c/freeze -H 'Content-Type: application/json' "
                 "-d '{\"merge\": true}' >answer",
                 0, "", NULL);
    shell_stop(server, SIGKILL);
}

START_TEST(readers_change_no_file) {
    enter();
    write_and_kill();
    shell_expect("rm data/lock; touch data/segments/00000009.segment.partial; " FINGERPRINT " >before\n"
                 "shapedex check; shapedex count c 1; shapedex stats c >report; " FINGERPRINT " | cmp - before",
                 0, "c\tok\ttexts: 2, symbols: 6\n6\n", NULL);
}
END_TEST

START_TEST(an_old_catalog_costs_no_segment) {
    enter();
    write_and_kill();
    if (_i) /* as in a copy that was made just after the commit */
        save_file("data/segments/00000002.pending", sdx_span_of(""));
    shell_expect("rm data/catalog.db-wal; " FINGERPRINT " >before; shapedex check >report", 1, "", "damaged");
    shell_expect(FINGERPRINT " | cmp - before; cut -f 2 report | uniq", 0, "damaged\norphan\n", NULL);
    shell_expect("shapedex import saved $(grep orphan report | cut -f 1) >report; shapedex count saved 1", 0, "6\n",
                 ".orphan");
    ck_assert_int_eq(shell_stop(shell_serve("data"), SIGTERM), 0);
    shell_expect("grep -c '\"orphan\"' .log; shapedex import --data other c data/segments/*.orphan >report\n"
                 "shapedex locate --data other c '1 2' | sort",
                 0, "1\n1\tnew\t0\n1\twave\t1\n", NULL);
}
END_TEST

START_TEST(an_old_catalog_does_not_claim_a_newer_file_of_the_same_number) {
    enter();
    shell_expect("echo 1 2 3 | shapedex import --data newer d - >report; cp newer/segments/* data/segments\n"
                 "shapedex check | cut -f 1,2",
                 1, "c\tdamaged\ndata/segments/00000001.segment\torphan\n", "1 of 1");
    pid_t server = shell_serve("data");
    shell_expect("curl -fsS -X DELETE $ADDRESS/v1/collections/c >answer", 0, "", NULL);
    ck_assert_int_eq(shell_stop(server, SIGTERM), 0);
    shell_expect("grep -c '\"orphan\"' .log; cmp newer/segments/* data/segments/00000001.orphan", 0, "1\n", NULL);
}
END_TEST

START_TEST(only_marked_segments_are_deleted) {
    enter();
    shell_expect("cd data/segments; echo old >00000003.orphan; echo a >00000002.segment; echo b >00000003.segment\n"
                 "touch 00000001.pending 00000002.pending; cd ../..; shapedex check | cut -f 1,2",
                 1, "c\tok\ndata/segments/00000003.orphan\torphan\ndata/segments/00000003.segment\torphan\n",
                 "does not know: 2");
    shell_expect("shapedex import d wave.txt >report; ls data/segments; cat data/segments/*.orphan", 0,
                 "00000001.segment\n00000002.segment\n00000003.orphan\n00000004.orphan\nold\nb\n", "00000004.orphan");
}
END_TEST

static const char *const SETTINGS[] = {"", "--match exact", "--match order", "--storage positions --root max"};

START_TEST(a_segment_gives_its_texts_back) {
    enter();
    ck_assert(setenv("SETTINGS", SETTINGS[_i], true) == 0);
    shell_expect("printf '>g\\nGATTACA\\n>h\\nCATNNTAC\\n' | shapedex import $SETTINGS d - >first\n"
                 "shapedex import $SETTINGS e data/segments/00000002.segment >second\n"
                 "cmp <(sed 's/^d/e/' first) second\n"
                 "cmp <(shapedex locate d TAC 2>note | sort) <(shapedex locate e TAC 2>note | sort)",
                 0, "", NULL);
    if (_i)
        shell_expect("shapedex import f data/segments/00000002.segment", 1, "", "other settings");
}
END_TEST

START_TEST(readers_share_a_directory) {
    enter();
    ck_assert(setenv("SHAPEDEX_READ_ONLY", "true", true) == 0);
    shell_expect(FINGERPRINT " >before", 0, "", NULL);
    pid_t server = shell_serve("data");
    shell_expect("shapedex count c 1; curl -sS -X DELETE -o answer -w '%{http_code}\\n' $ADDRESS/v1/collections/c\n"
                 "printf '{\"pattern\": [1, 2]%2000000s}' '' |\n"
                 "curl -sS -H 'Content-Type: application/json' --data-binary @- $ADDRESS/v1/collections/c/count",
                 0, "4\n403\n{\"count\":1}\n", NULL);
    shell_expect("shapedex import d wave.txt", 1, "", "held by");
    ck_assert_int_eq(shell_stop(server, SIGTERM), 0);
    shell_expect(FINGERPRINT " | cmp - before", 0, "", NULL);
}
END_TEST

static const char *const DAMAGES[] = {
    SQL("UPDATE settings SET value = 'shope' WHERE collection = 'c' AND name = 'match';"),
    SQL("UPDATE settings SET name = 'rout' WHERE collection = 'c' AND name = 'root';"),
    SQL("DELETE FROM settings WHERE collection = 'c';"),
    SQL("UPDATE collections SET name = '?' WHERE name = 'c';"),
    "echo >>data/segments/00000001.segment",
};

START_TEST(a_damaged_row_costs_one_collection) {
    enter();
    shell_expect("shapedex import d wave.txt >report", 0, "", NULL);
    shell_expect(DAMAGES[_i], 0, "", NULL);
    shell_expect("shapedex count d 1; shapedex check | cut -f 1,2", 1, "4\nc\tdamaged\nd\tok\n", "1 of 2");
    pid_t server = shell_serve("data");
    shell_expect("curl -fsS -X DELETE $ADDRESS/v1/collections/c >answer", 0, "", NULL);
    ck_assert_int_eq(shell_stop(server, SIGTERM), 0);
    shell_expect("shapedex check | cut -f 1,2", 0, "d\tok\n", NULL);
}
END_TEST

START_TEST(root_keeps_the_owner) {
    enter();
    shell_expect("rm -r data; mkdir data; chown 1:2 data; umask 027; shapedex import c wave.txt >report\n"
                 "find data -printf '%U:%G\\n' | sort -u",
                 0, "1:2\n", NULL);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("cli/directory", &tests);
    tcase_add_test(tests, readers_change_no_file);
    tcase_add_loop_test(tests, an_old_catalog_costs_no_segment, 0, 2);
    tcase_add_test(tests, an_old_catalog_does_not_claim_a_newer_file_of_the_same_number);
    tcase_add_test(tests, only_marked_segments_are_deleted);
    tcase_add_loop_test(tests, a_segment_gives_its_texts_back, 0, SDX_COUNT(SETTINGS));
    tcase_add_test(tests, readers_share_a_directory);
    tcase_add_loop_test(tests, a_damaged_row_costs_one_collection, 0, SDX_COUNT(DAMAGES));
    if (geteuid() == 0)
        tcase_add_test(tests, root_keeps_the_owner);
    return suite;
}
