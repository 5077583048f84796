/* What earlier builds stored opens whole in this one. The fixtures come from the scripts in tests/fixtures. */
#include <signal.h>
#include <stdio.h>

#include "core/store/store.h"
#include "tests/support/shell.h"
#include "tests/support/test.h"

static const char *const FIXTURES[] = {"format-1", "format-2"};

static const struct {
    const char *name, *pattern;
    const char *count, *gapped, *replaced;
} COLLECTIONS[] = {
    {"full", "2,3,1", "6", "[7.6,null,-2,0.30000000000000004,1e300]", "[0.5,0.4,0.7,0.3]"},
    {"positions", "2,3,1", "13", "[2,null,0,1,2]", "[1,1,2,0]"},
    {"minimal", "2,3,1", "6", "[0,null,0,0,1]", "[2,1,1,0]"},
    {"dna", "CGA", "9", "\"CANRGT\"", "\"GCTA\""},
    {"exact", "TAG", "3", "\"CANRGT\"", "\"GCTA\""},
    {"anchors", "CTAG", "2", "\"CANRGT\"", "\"GCTA\""},
    {"dictionary", "TAG", "3", "\"CANRGT\"", "\"GCTA\""},
    {"order", "3,2,4,1", "1", "[7.6,null,-2,0.30000000000000004,1e300]", "[0.5,0.4,0.7,0.3]"},
    {"protein", "CDA", "4", "\"WYX\"", "\"GCTA\""},
    {"text", "bca", "8", "\"naïve 😀\"", "\"cbda\""},
};

static void expect_collection(size_t row, const char *suffix) {
    char script[512], wanted[512];
    (void)snprintf(
        script, sizeof script,
        "c=$ADDRESS/v1/collections/%s%s; curl -sS \"$c/count?pattern=%s\"; "
        "curl -sS $c/texts | grep -o '\"id\":\"[^\"]*' | cut -c7- | tr '\\n' ' '; echo;"
        "curl -sS $c/texts/gapped/%%C3%%BC | grep -o '\"meta.*'; curl -sS $c/texts/replaced | grep -o '\"values.*'",
        COLLECTIONS[row].name, suffix, COLLECTIONS[row].pattern);
    (void)snprintf(wanted, sizeof wanted,
                   "{\"count\":%s}\ngapped/ü long replaced \n\"meta\":{\"scale\":7.6},\"values\":%s}\n\"values\":%s}\n",
                   COLLECTIONS[row].count, COLLECTIONS[row].gapped, COLLECTIONS[row].replaced);
    shell_expect(script, 0, wanted, NULL);
}

static void enter_copy(int format, const char *suffix) {
    char script[256];
    shell_enter();
    (void)snprintf(script, sizeof script, "cp -R \"$SOURCE/tests/fixtures/%s%s/.\" .", FIXTURES[format], suffix);
    shell_expect(script, 0, "", NULL);
}

START_TEST(the_directory_and_the_snapshots_open) {
    enter_copy(_i, "");
    pid_t server = shell_serve("data");
    shell_expect("for file in *.snapshot; do curl -fsS -o /dev/null -T $file "
                 "$ADDRESS/v1/collections/${file%.*}-restored/snapshot || exit; done",
                 0, "", NULL);
    for (size_t row = 0; row < SDX_COUNT(COLLECTIONS); row++) {
        expect_collection(row, "");
        expect_collection(row, "-restored");
    }
    ck_assert_int_eq(shell_stop(server, SIGTERM), 0);
}
END_TEST

/* The hits of some patterns in each collection of a directory, and its texts. */
#define ANSWERS(directory)                                                                              \
    "for c in walk noise mixed distinct bases repeats; do "                                             \
    "case $c in bases | repeats) p='ACG\\nT\\nGATTAC';; *) p='74\\n1 2 3\\n3 1 2 0\\n2 1 4 3';; esac; " \
    "printf \"$p\\n\" | shapedex locate --data " directory " $c --patterns - --sort position && "       \
    "shapedex export --data " directory " --format jsonl $c || exit; done"

/* A merge rewrites just the segments whose positions had to be recoded. */
START_TEST(long_texts_answer_as_if_imported_today) {
    enter_copy(_i, "-long");
    shell_expect(
        "$SOURCE/tests/fixtures/make_long.sh shapedex today && (" ANSWERS("today/data") ") >wanted && (" ANSWERS(
            "data") ") | cmp - wanted && test $(wc -l <wanted) -gt 5000",
        0, "", NULL);
    pid_t server = shell_serve("data");
    shell_expect("ls data/segments >before; for c in walk noise mixed distinct bases repeats walk; do "
                 "curl -fsS -o /dev/null $ADDRESS/v1/collections/$c/freeze -d '{\"merge\":true}' || exit; done",
                 0, "", NULL);
    ck_assert_int_eq(shell_stop(server, SIGTERM), 0);
    shell_expect("(" ANSWERS("data") ") | cmp - wanted && ls data/segments | grep -cxFf before", 0, _i ? "6\n" : "1\n",
                 NULL);
}
END_TEST

/* The first pattern of each ends in the tail that is in a file, and the second spans both joints. */
START_TEST(tails_open) {
    enter_copy(1, "-tails");
    pid_t server = shell_serve("data");
    shell_expect("ask() { c=$ADDRESS/v1/collections/$1; curl -sS -g \"$c/count?patterns=$2\"; "
                 "curl -sS \"$c/texts/dated?labels=true\" | jq -c '[.values, .labels[7, 8]]'; }; "
                 "ask shapes [[4,1,5,9],[1,5,9,2,6,5]]; ask bases [%22TTAC%22,%22TACAGG%22]; "
                 "ask hashes [%22qui%22,%22%20quick%22]",
                 0,
                 "{\"counts\":[2,2]}\n[[3,1,4,1,5,9,2,6,5,3,null,8],\"2021-01-02T04:00\",\"2021-01-03T01:00\"]\n"
                 "{\"counts\":[2,2]}\n[\"GATTACAGGCNT\",\"2021-01-02T04:00\",\"2021-01-03T01:00\"]\n"
                 "{\"counts\":[2,2]}\n[\"the quick fö\",\"2021-01-02T04:00\",\"2021-01-03T01:00\"]\n",
                 NULL);
    ck_assert_int_eq(shell_stop(server, SIGTERM), 0);
}
END_TEST

/* Each text's positions in January 2021, for each format. NULL if it must be imported again. */
static const struct {
    const char *id, *last_label, *january[SDX_COUNT(FIXTURES)];
} DATED[] = {
    {"us/low", "1/4/2021", {"2-4 ", "2-4 "}},
    {"us/high", "1/4/2021", {"2-4 ", "2-4 "}},
    {"monthly/v", "Feb 2021", {"2-3 ", "2-3 "}},
    {"told/v", "01/03/2021", {NULL, "0-1 "}},
    {"untold/v", "01/03/2021", {NULL, NULL}},
    {"mixed", "2021-01-31T23:59:59.999Z", {"0-1 2-3 ", "0-1 2-3 "}},
    {"seasons", "fall", {"", ""}},
    {"logged", "2021-01-01T01:30+01:00", {"1-2 ", "1-2 "}},
};

static void expect_january(const sdx_text *text, const char *id, const char *wanted) {
    sdx_error error;
    sdx_period january;
    sdx_range_list list = {0};
    ck_assert(sdx_period_parse(sdx_span_of("2021-01"), &january));
    if (!wanted) {
        assert_fails(sdx_text_ranges_in(text, january, &list, &error), SDX_UNSUPPORTED, "import it again");
        ck_assert_ptr_nonnull(strstr(error.message, id));
        return;
    }
    assert_ok(sdx_text_ranges_in(text, january, &list, &error));
    sdx_buffer found = {0};
    for (size_t i = 0; i < list.count; i++)
        sdx_buffer_printf(&found, "%u-%u ", list.ranges[i].begin, list.ranges[i].end);
    ck_assert_str_eq(found.size ? found.data : "", wanted);
    sdx_buffer_free(&found);
    free(list.ranges);
}

static void expect_dates(int format, const char *name) {
    sdx_error error;
    sdx_store *store = sdx_store_open("data", &(sdx_store_options){0}, &error);
    sdx_snapshot *snapshot = store ? sdx_store_acquire(store, name, &error) : NULL;
    assert_ok(snapshot);
    for (size_t i = 0; i < SDX_COUNT(DATED); i++) {
        sdx_ref ref;
        sdx_label label;
        assert_ok(sdx_snapshot_find(snapshot, sdx_span_of(DATED[i].id), &ref, &error));
        sdx_text text = sdx_snapshot_text(snapshot, ref);
        sdx_labels_get(text.labels, text.values.length, text.values.length - 1, &label);
        ck_assert(sdx_span_is(sdx_label_span(&label), DATED[i].last_label));
        for (int again = 0; again < 2; again++)
            expect_january(&text, DATED[i].id, DATED[i].january[format]);
    }
    sdx_snapshot_release(snapshot);
    sdx_store_close(store);
}

START_TEST(times_last_through_merges_and_snapshots) {
    enter_copy(_i, "-dates");
    expect_dates(_i, "dates");
    pid_t server = shell_serve("data");
    shell_expect("c=$ADDRESS/v1/collections; send() { curl -fsS -o /dev/null \"$@\"; }; "
                 "send -T dates.snapshot $c/restored/snapshot && send -d '{\"merge\":true}' $c/dates/freeze && "
                 "curl -fsS -o merged $c/dates/snapshot && send -T merged $c/merged/snapshot",
                 0, "", NULL);
    ck_assert_int_eq(shell_stop(server, SIGTERM), 0);
    expect_dates(_i, "dates");
    expect_dates(_i, "restored");
    expect_dates(_i, "merged");
}
END_TEST

/* The version is what makes an older release refuse the directory. SQLite keeps it at byte 60. */
START_TEST(only_changes_raise_the_version) {
    static const char *const CHANGES[] = {
        "curl -fsS -o /dev/null -X POST $ADDRESS/v1/collections/dates/freeze",
        "curl -fsS -o /dev/null -X PUT -d '{\"values\":[1]}' $ADDRESS/v1/collections/dates/texts/new",
        "curl -fsS -o /dev/null -X PUT -d '{\"pattern\":[1]}' $ADDRESS/v1/collections/dates/watches/new",
    };
    static const char VERSION[] = "od -An -j63 -N1 -tu1 data/catalog.db | tr -d ' '";
    enter_copy(0, "-dates");
    shell_expect("shapedex check --data data >/dev/null && shapedex stats --data data dates >/dev/null && "
                 "shapedex count --data data dates 1,2 >/dev/null && "
                 "diff -r -x lock data \"$SOURCE/tests/fixtures/format-1-dates/data\"",
                 0, "", NULL);
    shell_expect(VERSION, 0, "1\n", NULL);
    pid_t server = shell_serve("data");
    shell_expect(CHANGES[_i], 0, "", NULL);
    ck_assert_int_eq(shell_stop(server, SIGTERM), 0);
    shell_expect(VERSION, 0, "2\n", NULL);
    server = shell_serve("data");
    shell_expect("curl -fsS $ADDRESS/v1/collections/dates/watches | jq '.watches | length'", 0, _i == 2 ? "1\n" : "0\n",
                 NULL);
    ck_assert_int_eq(shell_stop(server, SIGTERM), 0);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("fixtures", &tests);
    tcase_add_loop_test(tests, the_directory_and_the_snapshots_open, 0, SDX_COUNT(FIXTURES));
    tcase_add_loop_test(tests, long_texts_answer_as_if_imported_today, 0, SDX_COUNT(FIXTURES));
    tcase_add_test(tests, tails_open);
    tcase_add_loop_test(tests, times_last_through_merges_and_snapshots, 0, SDX_COUNT(FIXTURES));
    tcase_add_loop_test(tests, only_changes_raise_the_version, 0, 3);
    return suite;
}
