/* The columns of a table share their labels in a segment. Each must keep them, whatever becomes of the others. */
#include <signal.h>
#include <stdio.h>

#include "tests/support/shell.h"
#include "tests/support/test.h"

#define FUNCTIONS                                                               \
    "c=$ADDRESS/v1/collections; send() { curl -fsS -o /dev/null \"$@\"; }; "    \
    "size() { curl -fsS $c/$1 | grep -o '\"labels\":[0-9]*' | cut -d: -f2; }; " \
    "same() { curl -fsS \"$c/$1/texts/$2?labels=true\" | grep -o '20[0-9-]*T[0-9:]*' | cmp - dates; }; "

enum { ROWS = 2000 };

static const char *const SETTINGS[] = {"storage=full", "storage=minimal", "match=exact"};

static void write_table(rng *random) {
    FILE *table = fopen("table.csv", "w"), *dates = fopen("dates", "w");
    ck_assert(table && dates && fputs("time,a,b,c\n", table) >= 0);
    time_t time = 1600000000;
    for (int row = 0; row < ROWS; row++, time += 1 + (time_t)rng_below(random, 200)) {
        char date[32];
        ck_assert(strftime(date, sizeof date, "%FT%T", gmtime_r(&time, &(struct tm){0})));
        ck_assert(fprintf(table, "%s,%d,%d,%d\n", date, row % 3, row % 5, row % 7) > 0);
        ck_assert(fprintf(dates, "%s\n", date) > 0);
    }
    ck_assert(fclose(table) == 0 && fclose(dates) == 0);
}

START_TEST(columns_share_their_labels) {
    rng random = rng_make(_i);
    shell_enter();
    write_table(&random);
    ck_assert_int_eq(setenv("SETTINGS", SETTINGS[_i], true), 0);
    pid_t server = shell_serve("data");
    shell_expect(FUNCTIONS "send --data-binary @table.csv \"$c/one/texts?columns=a\" && "
                           "send --data-binary @table.csv \"$c/all/texts?$SETTINGS\" && send -X POST $c/all/freeze && "
                           "test $(size one) -gt 1500 -a $(size one) -lt 2200 -a $(size all) = $(size one)",
                 0, "", NULL);
    ck_assert_int_eq(shell_stop(server, SIGTERM), 0);

    server = shell_serve("data");
    shell_expect(FUNCTIONS "same all a && same all c && send -X DELETE $c/all/texts/a && "
                           "curl -fsS -o copy $c/all/snapshot && send -T copy $c/copy/snapshot && "
                           "send -d '{\"merge\":true}' $c/all/freeze && "
                           "same all b && same all c && same copy b && same copy c && "
                           "test $(size all) = $(size one) -a $(size copy) = $(size one)",
                 0, "", NULL);
    ck_assert_int_eq(shell_stop(server, SIGTERM), 0);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("shared labels", &tests);
    tcase_add_loop_test(tests, columns_share_their_labels, 0, SDX_COUNT(SETTINGS));
    return suite;
}
