#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <unistd.h>

#include "cli/commands.h"
#include "cli/io.h"
#include "core/base/memory.h"
#include "runtime/logger.h"

enum { EXIT_WRONG_USE = 2, HELP_COLUMN = 24 };

static sdx_command_function *const RUN[] = {
    [SDX_SERVE] = sdx_run_serve,           [SDX_IMPORT] = sdx_run_import,
    [SDX_QUERY] = sdx_run_query,           [SDX_STATS] = sdx_run_stats,
    [SDX_CHECK] = sdx_run_check,           [SDX_RECOVER] = sdx_run_recover,
    [SDX_WATCH] = sdx_run_watch,           [SDX_LIST] = sdx_run_list,
    [SDX_TEXTS] = sdx_run_texts,           [SDX_EXPORT] = sdx_run_export,
    [SDX_DELETE_COMMAND] = sdx_run_delete, [SDX_BACKUP] = sdx_run_backup,
    [SDX_RESTORE] = sdx_run_restore,
};

static int failure(const sdx_error *error) {
    sdx_output_report("", error->message);
    return EXIT_FAILURE;
}

/* `chosen` is NULL if no command is. */
static int wrong_use(const sdx_command *chosen, const sdx_error *error) {
    sdx_output_report("", error->message);
    (void)fprintf(stderr, "See 'shapedex %s%s--help'.\n", chosen ? chosen->name : "", chosen ? " " : "");
    return EXIT_WRONG_USE;
}

static int finish(sdx_buffer *out) {
    sdx_error error;
    return sdx_output_finish(out, &error) ? EXIT_SUCCESS : failure(&error);
}

static int print_version(void) {
    sdx_buffer out = {0};
    sdx_buffer_append_string(&out, "shapedex " SDX_VERSION "\n");
    return finish(&out);
}

static const char *place_of(const sdx_command *command) {
    if (!sdx_command_is_remote(command))
        return "--data DIR";
    return sdx_command_is_local(command) ? "(--data DIR | --url URL)" : "--url URL";
}

static int print_overview(void) {
    sdx_buffer out = {0};
    sdx_buffer_append_string(&out, "shapedex finds patterns in sequences by shape, by order or exactly.\n\nUsage:\n");
    sdx_command command;
    for (size_t i = 0; sdx_command_at(i, &command); i++)
        sdx_buffer_printf(&out, "  shapedex %s %s [OPTION]...%s\n      %s\n", command.name, place_of(&command),
                          command.operands, command.summary);
    sdx_buffer_append_string(&out, "  shapedex help COMMAND\n  shapedex COMMAND --help\n  shapedex --version\n\n"
                                   "A FILE of - is standard input. The exit status is 0, 1 on failure, or 2 on wrong "
                                   "use.\n");
    return finish(&out);
}

static void describe_values(const sdx_setting_info *setting, sdx_buffer *out) {
    for (size_t i = 0; setting->type == SDX_TYPE_CHOICE && setting->choices[i]; i++)
        sdx_buffer_printf(out, "%s%s", i ? ", " : ": ", setting->choices[i]);
    if (setting->type == SDX_TYPE_INTEGER)
        sdx_buffer_printf(out, ": %u to %u", setting->least, setting->most);
    if (setting->fallback)
        sdx_buffer_printf(out, ", and %u if left out", setting->fallback);
}

static void describe(const sdx_option *option, sdx_buffer *out) {
    const sdx_setting_info *setting = sdx_option_setting(option);
    sdx_option_default fallback = sdx_option_default_of(option);
    size_t start = out->size;
    sdx_spelling spelling = sdx_option_spelling(option);
    sdx_buffer_printf(out, "  %s %s", spelling.flag, option->type.placeholder ? option->type.placeholder : "");
    int width = (int)(out->size - start);
    sdx_buffer_printf(out, "%*s%s", width < HELP_COLUMN ? HELP_COLUMN - width : 1, "", option->help);
    if (setting)
        describe_values(setting, out);
    if (*fallback.text)
        sdx_buffer_printf(out, " (default %s)", fallback.text);
    sdx_buffer_append_string(out, "\n");
}

static void describe_all(const sdx_command *command, bool flag_only, const char *heading, sdx_buffer *out) {
    for (size_t row = 0; row < sdx_option_count(); row++) {
        sdx_option option = sdx_option_at(row);
        if (!sdx_command_takes(command, &option) || sdx_option_is_flag_only(&option) != flag_only)
            continue;
        sdx_buffer_append_string(out, heading);
        heading = "";
        describe(&option, out);
    }
}

static void describe_options(const sdx_command *command, sdx_buffer *out) {
    describe_all(command, false, "Options:\n", out);
    sdx_buffer_append_string(out,
                             "\nAn option comes from its flag (--data), else the environment (SHAPEDEX_DATA), else "
                             "the INI file (data).\n");
    describe_all(command, true, "\nQuery options, which must be flags:\n", out);
}

static int print_help(const sdx_command *chosen) {
    sdx_buffer out = {0};
    sdx_buffer_printf(&out, "Usage: shapedex %s %s [OPTION]...%s\n\n%s\n\n", chosen->name, place_of(chosen),
                      chosen->operands, chosen->summary);
    describe_options(chosen, &out);
    return finish(&out);
}

static bool check_operands(const sdx_command *chosen, const sdx_config *config, sdx_error *error) {
    bool from_file = config->options.patterns != NULL, like = config->options.request.given & SDX_FIELD(LIKE);
    if (from_file && like)
        return sdx_fail(error, SDX_BAD_REQUEST, "both --like and --patterns give the pattern; leave one out");
    if (chosen->kind == SDX_DELETE_COMMAND && config->options.delete_all == (config->operand_count > 1))
        return sdx_fail(error, SDX_BAD_REQUEST,
                        "delete needs either the ids of texts, or --all for the whole collection");
    size_t count = config->operand_count + from_file + like;
    if (count < chosen->min_operands)
        return sdx_fail(error, SDX_BAD_REQUEST, "%s needs%s", chosen->name, chosen->operands);
    if (count <= chosen->max_operands)
        return true;
    const char *advice = from_file                   ? "the patterns come from a file already"
                         : like                      ? "--like gives the pattern already"
                         : chosen->kind == SDX_QUERY ? "put the whole pattern in quotes"
                                                     : "leave it out";
    return sdx_fail(error, SDX_BAD_REQUEST, "\"%s\" is one word too many; %s",
                    config->operands[chosen->max_operands - from_file - like], advice);
}

/* All that a running server writes to standard error is its log. */
static void report_warnings(const sdx_config *config) {
    const sdx_buffer *warnings = &config->warnings;
    for (size_t at = 0; !warnings->failed && at < warnings->size; at += strlen(warnings->data + at) + 1) {
        if (config->command.kind == SDX_SERVE) {
            sdx_buffer line = sdx_log_begin(SDX_LOG_INFO, "config_warning");
            sdx_log_string(&line, "message", sdx_span_of(warnings->data + at));
            sdx_log_end(&line);
        } else {
            sdx_output_report("warning: ", warnings->data + at);
        }
    }
}

static int execute(const sdx_command *chosen, const sdx_config *config) {
    sdx_error error;
    if (RUN[chosen->kind](config, &error))
        return EXIT_SUCCESS;
    if (error.code == SDX_BUSY && !config->options.url && sdx_command_is_remote(chosen)) {
        sdx_error held = error;
        sdx_error_set(&error, SDX_BUSY, "%s; to go through the server, give --url http://HOST:PORT in place of --data",
                      held.message);
    }
    /* Some of the server's options are judged only as it starts. */
    return chosen->kind == SDX_SERVE && error.code == SDX_BAD_REQUEST ? wrong_use(chosen, &error) : failure(&error);
}

static int run(const sdx_command *chosen, char **words) {
    sdx_error error;
    sdx_config config;
    int status;
    bool ok = sdx_config_read(&config, chosen, words, &error);
    report_warnings(&config);
    if (!ok || (!config.help && !check_operands(chosen, &config, &error)))
        status = wrong_use(chosen, &error);
    else if (config.help)
        status = print_help(chosen);
    else
        status = execute(chosen, &config);
    sdx_config_free(&config);
    return status;
}

static bool prepare_process(sdx_error *error) {
    /* A data file would take the number of a closed standard descriptor, and be printed into. What holds the number
     * instead is open the wrong way round, so using it still fails.
     */
    for (int descriptor = STDIN_FILENO; descriptor <= STDERR_FILENO; descriptor++)
        if (fcntl(descriptor, F_GETFD) < 0 && open("/dev/null", descriptor == STDIN_FILENO ? O_WRONLY : O_RDONLY) < 0)
            return sdx_fail_errno(error, "cannot open /dev/null");
    /* A limit on the size of files then fails a write, as a full disk does. */
    return signal(SIGXFSZ, SIG_IGN) != SIG_ERR || sdx_fail_errno(error, "cannot ignore SIGXFSZ");
}

int main(int count, char **words) {
    sdx_error error;
    if (!prepare_process(&error))
        return failure(&error);
    bool helps = count > 2 && strcmp(words[1], "help") == 0;
    const char *name = count > 1 ? words[1 + helps] : "";
    if (strcmp(name, "--help") == 0 || strcmp(name, "-h") == 0 || strcmp(name, "help") == 0)
        return print_overview();
    if (strcmp(name, "--version") == 0)
        return print_version();
    sdx_command command;
    if (sdx_command_find(name, &command))
        return helps ? print_help(&command) : run(&command, words + 2);
    const char *meant = sdx_command_suggest(name);
    if (!*name || *name == '-')
        sdx_error_set(&error, SDX_BAD_REQUEST, "the first word must be a command, such as serve or count");
    else if (meant)
        sdx_error_set(&error, SDX_BAD_REQUEST, "there is no command \"%s\"; did you mean %s?", name, meant);
    else
        sdx_error_set(&error, SDX_BAD_REQUEST, "there is no command \"%s\"", name);
    return wrong_use(NULL, &error);
}
