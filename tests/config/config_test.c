#include <stdio.h>
#include <unistd.h>

#include "config/config.h"
#include "core/base/resources.h"
#include "tests/support/files.h"
#include "tests/support/test.h"

enum { MAX_WORDS = 12 };

typedef struct {
    char *words[MAX_WORDS];
    const char *variable, *value; /* in the environment */
    const char *file;             /* what SHAPEDEX_CONFIG names */
} sources;

static sdx_config config;

static void enter(void) {
    ck_assert(clearenv() == 0 && chdir(scratch_directory()) == 0);
}

static void leave(void) {
    sdx_config_free(&config);
}

static bool read_from(const char *name, const sources *given, sdx_error *error) {
    static sources reordered;
    reordered = *given;
    if (given->variable)
        ck_assert(setenv(given->variable, given->value, true) == 0);
    if (given->file) {
        save_file("a.ini", sdx_span_of(given->file));
        ck_assert(setenv("SHAPEDEX_CONFIG", "a.ini", true) == 0);
    }
    sdx_command command;
    ck_assert(sdx_command_find(name, &command));
    return sdx_config_read(&config, &command, reordered.words, error);
}

static const struct {
    sources given;
    const char *listen;
} PRECEDENCE[] = {
    {{{"--listen", "flag:1"}, "SHAPEDEX_LISTEN", "variable:1", "data=d\nlisten=file:1"}, "flag:1"},
    {{{"--listen=first:1", "--listen=last:1"}, .file = "data=d"}, "last:1"},
    {{{NULL}, "SHAPEDEX_LISTEN", "variable:1", "data=d\nlisten=file:1"}, "variable:1"},
    {{{NULL}, "SHAPEDEX_LISTEN", "", "data=d\nlisten=file:1"}, "file:1"},
    {{.file = "\xEF\xBB\xBF# from Windows\r\ndata = d\r\n\r\n  listen = file:1 ; indented\r\n"}, "file:1"},
    {{{"--config", "/dev/null", "--data", "d"}, .file = "listen=file:1"}, "127.0.0.1:7171"},
    {{{NULL}, "SHAPEDEX_DATA", "d", NULL}, "127.0.0.1:7171"},
};

START_TEST(takes_the_first_source_that_has_an_option) {
    sdx_error error;
    assert_ok(read_from("serve", &PRECEDENCE[_i].given, &error));
    ck_assert_str_eq(config.options.server.listen, PRECEDENCE[_i].listen);
    ck_assert_str_eq(config.options.data, "d");
    ck_assert_uint_eq(config.options.server.threads, sdx_processors());
}
END_TEST

static const struct {
    sources given;
    bool circular, said;
    const char *operands;
} WORDS[] = {
    {{.words = {"c", "f"}}, false, false, "c|f|"},
    {{.words = {"--circular", "c", "f"}}, true, true, "c|f|"},
    {{.words = {"c", "f", "--circular"}}, true, true, "c|f|"},
    {{.words = {"--circular", "true", "c"}}, true, true, "c|"},
    {{.words = {"--circular", "false", "c"}}, false, true, "c|"},
    {{{"--circular=false"}, "SHAPEDEX_CIRCULAR", "true", NULL}, false, true, ""},
    {{.file = "circular = true\non-conflict = error"}, true, true, ""},
    {{.words = {"-", "-1 2 3", "--on_conflict", "error", "-.5", ""}}, false, false, "-|-1 2 3|-.5||"},
    {{.words = {"c", "--", "--circular", "--help", "--"}}, false, false, "c|--circular|--help|--|"},
};

START_TEST(tells_flags_from_operands) {
    sdx_error error;
    ck_assert(setenv("SHAPEDEX_DATA", "d", true) == 0);
    assert_ok(read_from("import", &WORDS[_i].given, &error));
    const sdx_settings *settings = &config.options.request.settings;
    ck_assert(settings->value[SDX_SETTING_CIRCULAR] == WORDS[_i].circular);
    ck_assert(settings->given[SDX_SETTING_CIRCULAR] == WORDS[_i].said && !settings->given[SDX_SETTING_ALPHABET]);
    char joined[64] = "";
    for (size_t i = 0; i < config.operand_count; i++)
        (void)snprintf(joined + strlen(joined), sizeof joined - strlen(joined), "%s|", config.operands[i]);
    ck_assert_str_eq(joined, WORDS[_i].operands);
}
END_TEST

START_TEST(leaves_out_the_options_of_other_commands) {
    sdx_error error;
    sources given = {{NULL}, "SHAPEDEX_ROOT", "/opt/shapedex", "data = d\npatterns = p\nthreads = 3"};
    assert_ok(read_from("serve", &given, &error));
    ck_assert(!config.options.patterns && config.options.store.threads == 3 && config.options.server.threads == 3);
}
END_TEST

START_TEST(takes_query_options_from_flags_alone) {
    sdx_error error;
    sources given = {
        {"--match=order", "--like", "a:1:b:2:3"}, "SHAPEDEX_FORMAT", "bed", "data=d\nmatch=shape\nformat=fasta"};
    assert_ok(read_from("locate", &given, &error));
    const sdx_request *query = &config.options.request;
    ck_assert(query->options.match == SDX_SAME_ORDER && config.options.format == SDX_LINES_TSV);
    ck_assert(sdx_span_is(query->like.text, "a:1:b") && query->like.start == 2 && query->like.length == 3);
}
END_TEST

#define FIFTY "01234567890123456789012345678901234567890123456789"

static const struct {
    sources given;
    const char *naming;
} REFUSED[] = {
    {{.file = ""}, "--data DIR"},
    {{.words = {"--thread=2"}}, "there is no flag --thread;"},
    {{.words = {"-t"}}, "there is no flag -t;"},
    {{.words = {"--=2"}}, "there is no flag --;"},
    {{.words = {"--listen", "a:1"}}, "--listen is a flag of another command"},
    {{.words = {"--data"}}, "--data needs a value"},
    {{.words = {"--data", "--circular"}}, "--data needs a value"},
    {{.words = {"--data="}}, "--data: the value is empty"},
    {{.words = {"--threads", "-1"}}, "--threads: the value must be a whole number from 0 to 256, not \"-1\""},
    {{.words = {"--root", "top"}}, "--root: root must be min or max, not \"top\""},
    {{.words = {"--window", "65"}}, "--window: window must be a whole number from 1 to 64, not \"65\""},
    {{.words = {"--circular=1"}}, "--circular: "},
    {{.variable = "SHAPEDEX_ON_CONFLICT", .value = "merge"}, "SHAPEDEX_ON_CONFLICT: "},
    {{.file = "# one\n\nthreads = many\nthread = 2\n"}, "a.ini, line 3: threads: the value must be"},
    {{.words = {"--threads=1"}, .file = "threads = many"}, "a.ini, line 1: threads: "},
    {{.file = "listen = nowhere"}, "a.ini, line 1: listen: "},
    {{.file = "data = d\nthread = 2"}, "a.ini, line 2: there is no option \"thread\""},
    {{.file = "data = d\ndata = e"}, "a.ini, line 2: data is set twice"},
    {{.file = "data = d\ncircular\nthread = 2"}, "a.ini, line 2: write KEY = VALUE"},
    {{.file = "[serve]\ndata = d"}, "a.ini, line 2: data is under [serve]"},
    {{.file = "sort = distance"}, "a.ini, line 1: sort is a query option; remove this line, and give the flag"},
    {{.words = {"--format", "bed"}}, "--format: "},
    {{.words = {"--format", "docx"}}, "fasta"},
    {{.file = "config = b.ini"}, "a.ini, line 1: one configuration file cannot name another"},
    {{.file = "\ndata = " FIFTY FIFTY FIFTY FIFTY}, "a.ini, line 2: the line is longer"},
    {{.words = {"--config", "/dev/zero"}}, "/dev/zero, line 1: the line has a NUL"},
};

START_TEST(names_the_source_of_a_fault) {
    sdx_error error;
    assert_fails(read_from("import", &REFUSED[_i].given, &error), SDX_BAD_REQUEST, REFUSED[_i].naming);
}
END_TEST

START_TEST(defaults_fit_a_small_container) {
    static const uint64_t MIB = 1 << 20;
    static const struct {
        sources given;
        uint64_t memory, disk;
    } CASES[] = {
        {{.words = {"--data", "d"}}, 16, 32},
        {{.words = {"--data", "d", "--request-memory", "1GiB"}}, 1024, 32},
        {{{"--data", "d"}, "SHAPEDEX_REQUEST_DISK", "1GiB", NULL}, 16, 1024},
        {{{"--data", "d"}, .file = "request_memory = 1GiB"}, 1024, 32},
    };
    sdx_error error;
    assert_ok(read_from("serve", &CASES[_i].given, &error));
    sdx_config_fit(&config, 64 * MIB, 64 * MIB);
    ck_assert_uint_eq(config.options.limits.request_memory, CASES[_i].memory * MIB);
    ck_assert_uint_eq(config.options.limits.request_disk, CASES[_i].disk * MIB);
    ck_assert_uint_eq(config.options.limits.cursor_memory, 8 * MIB);
    ck_assert_uint_eq(config.options.limits.summary_memory, 4 * MIB);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("config/config", &tests);
    tcase_add_checked_fixture(tests, enter, leave);
    tcase_add_loop_test(tests, takes_the_first_source_that_has_an_option, 0, SDX_COUNT(PRECEDENCE));
    tcase_add_loop_test(tests, tells_flags_from_operands, 0, SDX_COUNT(WORDS));
    tcase_add_test(tests, leaves_out_the_options_of_other_commands);
    tcase_add_test(tests, takes_query_options_from_flags_alone);
    tcase_add_loop_test(tests, names_the_source_of_a_fault, 0, SDX_COUNT(REFUSED));
    tcase_add_loop_test(tests, defaults_fit_a_small_container, 0, 4);
    return suite;
}
