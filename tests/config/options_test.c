/* Holds the example file and the manual against the table, in both directions. */
#include <stdio.h>

#include "config/config.h"
#include "tests/support/files.h"
#include "tests/support/shell.h"
#include "tests/support/test.h"

static sdx_buffer file, wanted;

static size_t occurrences(const char *text, const char *part) {
    size_t count = 0;
    for (; (text = strstr(text, part)); text++)
        count++;
    return count;
}

static void expect_once(const char *path) {
    ck_assert_msg(occurrences(file.data, wanted.data) == 1, "%s should have this once: %s", path, wanted.data);
    wanted.size = 0;
}

static bool read_serve(sdx_config *config, char **words, sdx_error *error) {
    sdx_command serve;
    ck_assert(sdx_command_find("serve", &serve));
    return sdx_config_read(config, &serve, words, error);
}

START_TEST(the_example_file_shows_each_option_with_its_default) {
    const char *path = "config/shapedex.ini";
    load_text(path, &file);
    for (size_t row = 0; row < sdx_option_count(); row++) {
        sdx_option option = sdx_option_at(row);
        const sdx_setting_info *setting = sdx_option_setting(&option);
        sdx_setting_word word =
            sdx_settings_word(&(sdx_settings){0}, setting ? (sdx_setting)(setting - sdx_setting_table) : 0);
        sdx_option_default shown = sdx_option_default_of(&option);
        const char *fallback = setting ? word.text : *shown.text ? shown.text : NULL;
        if (!option.help || strcmp(option.name, "config") == 0 || sdx_option_is_flag_only(&option))
            continue;
        sdx_buffer_printf(&wanted, "\n;%s = %s%s", option.name, fallback ? fallback : "", fallback ? "\n" : "");
        expect_once(path);
    }
}
END_TEST

START_TEST(the_example_file_is_valid_with_every_line_in_force) {
    load_text("config/shapedex.ini", &file);
    for (char *at = file.data; (at = strstr(at, "\n;"));)
        *++at = ' ';
    sdx_buffer_printf(&wanted, "%s/all.ini", scratch_directory());
    save_file(wanted.data, sdx_buffer_span(&file));
    sdx_error error;
    sdx_config config;
    ck_assert(clearenv() == 0);
    assert_ok(read_serve(&config, (char *[]){"--config", wanted.data, NULL}, &error));
    sdx_config_free(&config);
}
END_TEST

START_TEST(the_defaults_for_freezing_are_those_of_the_store) {
    sdx_error error;
    sdx_config config;
    ck_assert(clearenv() == 0);
    assert_ok(read_serve(&config, (char *[]){"--data", "d", NULL}, &error));
    const sdx_store_options *store = &config.options.store;
    ck_assert(store->freezer.freeze_seconds == SDX_DEFAULT_FREEZE_SECONDS &&
              store->freezer.freeze_symbols == SDX_DEFAULT_FREEZE_SYMBOLS);
    sdx_config_free(&config);
}
END_TEST

START_TEST(the_default_limits_are_those_of_the_server) {
    sdx_error error;
    sdx_config config;
    ck_assert(clearenv() == 0);
    assert_ok(read_serve(&config, (char *[]){"--data", "d", NULL}, &error));
    sdx_options expected = {.limits = sdx_default_limits()};
    for (size_t row = 0; row < sdx_option_count(); row++) {
        sdx_option option = sdx_option_at(row);
        size_t at = option.type.offset, size = option.type.width ? option.type.width : sizeof(double);
        if (at - offsetof(sdx_options, limits) < sizeof(sdx_limits))
            ck_assert_msg(memcmp((char *)&config.options + at, (char *)&expected + at, size) == 0, "%s", option.name);
    }
    sdx_config_free(&config);
}
END_TEST

static void describe_values(const sdx_setting_info *setting) {
    for (size_t i = 0; setting->type == SDX_TYPE_CHOICE && setting->choices[i]; i++)
        sdx_buffer_printf(&wanted, "%s`%s`", i ? ", " : ": ", setting->choices[i]);
    if (setting->type == SDX_TYPE_INTEGER)
        sdx_buffer_printf(&wanted, ": %u to %u", setting->least, setting->most);
    if (setting->fallback)
        sdx_buffer_printf(&wanted, ", and %u if left out", setting->fallback);
}

static void describe(const sdx_option *option) {
    const char *placeholder = option->type.placeholder, *separator = "";
    sdx_spelling spelling = sdx_option_spelling(option);
    sdx_buffer_printf(&wanted, "\n| `%s%s%s` | ", spelling.flag, placeholder ? " " : "",
                      placeholder ? placeholder : "");
    sdx_command command;
    for (size_t number = 0; sdx_command_at(number, &command); number++)
        if (sdx_command_takes(&command, option)) {
            sdx_buffer_printf(&wanted, "%s%s", separator, command.name);
            separator = ", ";
        }
    sdx_option_default fallback = sdx_option_default_of(option);
    if (*fallback.text)
        sdx_buffer_printf(&wanted, " | `%s` | %s", fallback.text, option->help);
    else
        sdx_buffer_printf(&wanted, " | | %s", option->help);
    if (sdx_option_setting(option))
        describe_values(sdx_option_setting(option));
    sdx_buffer_printf(&wanted, " |\n");
}

START_TEST(the_manual_has_a_row_for_each_option) {
    const char *path = "docs/cli.md";
    load_text(path, &file);
    size_t rows = 0;
    for (size_t row = 0; row < sdx_option_count(); row++) {
        sdx_option option = sdx_option_at(row);
        if (!option.help)
            continue;
        rows++;
        describe(&option);
        expect_once(path);
    }
    ck_assert_uint_eq(occurrences(file.data, "\n| `--"), rows);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("config/options", &tests);
    tcase_add_test(tests, the_example_file_shows_each_option_with_its_default);
    tcase_add_test(tests, the_example_file_is_valid_with_every_line_in_force);
    tcase_add_test(tests, the_defaults_for_freezing_are_those_of_the_store);
    tcase_add_test(tests, the_default_limits_are_those_of_the_server);
    tcase_add_test(tests, the_manual_has_a_row_for_each_option);
    return suite;
}
