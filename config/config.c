#include "config/config.h"

#include <ctype.h>

#include "config/ini_file.h"
#include "core/base/memory.h"
#include "core/base/resources.h"
#include "service/watch_engine.h"

struct sdx_option_state {
    bool given;      /* by a source that goes before the one being read */
    char *from_file; /* the INI file's value, which a string option may point to */
};

static bool store(sdx_options *options, const sdx_option *option, const char *word, const char *source,
                  sdx_error *error) {
    return option->type.read(&option->type, word, (char *)options + option->type.offset, error) ||
           sdx_fail_at(error, "%s", source);
}

static bool is_open(const sdx_config *config, size_t row) {
    sdx_option option = sdx_option_at(row);
    return !config->states[row].given && sdx_command_takes(&config->command, &option);
}

/* "-" is standard input, and "-1 2 3" a pattern. */
static bool is_flag(const char *word) {
    return word[0] == '-' && (word[1] == '-' || isalpha((unsigned char)word[1]));
}

static bool asks_for_help(char **words) {
    for (; *words && strcmp(*words, "--") != 0; words++)
        if (strcmp(*words, "--help") == 0 || strcmp(*words, "-h") == 0)
            return true;
    return false;
}

static bool is_value_for(const sdx_option *option, const char *word) {
    if (option->type.placeholder)
        return strncmp(word, "--", 2) != 0;
    return strcmp(word, "true") == 0 || strcmp(word, "false") == 0;
}

static bool fail_unknown_flag(const sdx_config *config, sdx_span flag, sdx_error *error) {
    size_t dashes = flag.data[1] == '-' ? 2 : 1;
    sdx_option meant = {.name =
                            sdx_option_suggest((sdx_span){flag.data + dashes, flag.size - dashes}, &config->command)};
    if (meant.name)
        return sdx_fail(error, SDX_BAD_REQUEST, "there is no flag %.*s; did you mean %s?", SDX_SPAN_ARGS(flag),
                        sdx_option_spelling(&meant).flag);
    return sdx_fail(error, SDX_BAD_REQUEST, "there is no flag %.*s; if it is not meant as one, put -- before it",
                    SDX_SPAN_ARGS(flag));
}

/* `data` and `url` both say where to work, so the first source that has either decides for both. */
static void close_place(sdx_config *config) {
    for (size_t row = 0; (config->options.data || config->options.url) && row < sdx_option_count(); row++) {
        size_t offset = sdx_option_at(row).type.offset;
        config->states[row].given |= offset == offsetof(sdx_options, data) || offset == offsetof(sdx_options, url);
    }
}

/* Reads the flag at words[*at], and leaves `*at` on the last word that belongs to it. */
static bool read_flag(sdx_config *config, char **words, size_t *at, sdx_error *error) {
    const char *word = words[*at], *next = words[*at + 1];
    sdx_span flag = {word, strcspn(word, "=")};
    size_t row;
    if (word[1] != '-' || !sdx_option_find((sdx_span){word + 2, flag.size - 2}, &config->command, &row))
        return fail_unknown_flag(config, flag, error);
    sdx_option option = sdx_option_at(row);
    sdx_spelling spelling = sdx_option_spelling(&option);
    if (!sdx_command_takes(&config->command, &option))
        return sdx_fail(error, SDX_BAD_REQUEST, "%s is a flag of another command", spelling.flag);

    const char *value = "true";
    if (word[flag.size] == '=')
        value = word + flag.size + 1;
    else if (next && is_value_for(&option, next))
        value = words[++*at];
    else if (option.type.placeholder)
        return sdx_fail(error, SDX_BAD_REQUEST, "%s needs a value: %s %s", spelling.flag, spelling.flag,
                        option.type.placeholder);
    config->states[row].given = true;
    return store(&config->options, &option, value, spelling.flag, error);
}

static bool read_words(sdx_config *config, char **words, sdx_error *error) {
    bool flags_ended = false;
    for (size_t at = 0; words[at]; at++) {
        if (flags_ended || !is_flag(words[at]))
            config->operands[config->operand_count++] = words[at];
        else if (strcmp(words[at], "--") == 0)
            flags_ended = true;
        else if (!read_flag(config, words, &at, error))
            return false;
    }
    close_place(config);
    return !config->options.data || !config->options.url ||
           sdx_fail(error, SDX_BAD_REQUEST, "both --data and --url say where to work; leave one out");
}

/* An empty variable counts as unset, since that is how container tools pass on one that is. */
static bool read_environment(sdx_config *config, sdx_error *error) {
    for (size_t row = 0; row < sdx_option_count(); row++) {
        sdx_option option = sdx_option_at(row);
        sdx_spelling spelling = sdx_option_spelling(&option);
        const char *value = getenv(spelling.variable);
        if (!value || !*value || sdx_option_is_flag_only(&option) || !is_open(config, row))
            continue;
        config->states[row].given = true;
        if (!store(&config->options, &option, value, spelling.variable, error))
            return false;
        close_place(config);
    }
    return true;
}

/* Other programs read these differently. The value is not quoted, since it may be a secret. */
static void warn_of_surprises(sdx_config *config, const char *key, const char *value) {
    const char *path = config->options.config;
    if (*value == '#' || strstr(value, " #") || strstr(value, "\t#"))
        sdx_buffer_printf(&config->warnings,
                          "%s: the # and what follows it are part of the value of %s; if that is a comment, start it "
                          "with ; instead%c",
                          path, key, 0);
    if ((*value == '"' || *value == '\'') && strchr(value + 1, *value))
        sdx_buffer_printf(&config->warnings,
                          "%s: the quotes are part of the value of %s; remove them unless that is meant%c", path, key,
                          0);
}

/* One file serves all commands, and each checks the whole of it. */
static bool read_entry(void *context, const char *key, const char *value, sdx_error *error) {
    sdx_config *config = context;
    size_t row;
    if (!sdx_option_find(sdx_span_of(key), NULL, &row))
        return sdx_fail(error, SDX_BAD_REQUEST, "there is no option \"%s\"", key);
    sdx_option option = sdx_option_at(row);
    struct sdx_option_state *state = &config->states[row];
    if (option.type.offset == offsetof(sdx_options, config))
        return sdx_fail(error, SDX_BAD_REQUEST, "one configuration file cannot name another; remove this line");
    sdx_spelling spelling = sdx_option_spelling(&option);
    if (sdx_option_is_flag_only(&option))
        return sdx_fail(error, SDX_BAD_REQUEST, "%s is a query option; remove this line, and give the flag %s", key,
                        spelling.flag);
    if (state->from_file)
        return sdx_fail(error, SDX_BAD_REQUEST, "%s is set twice; keep one of the lines", key);
    state->from_file = strdup(value);
    warn_of_surprises(config, key, value);
    if (!state->from_file || config->warnings.failed)
        return sdx_fail_memory(error);
    sdx_options unused = {0};
    return store(is_open(config, row) ? &config->options : &unused, &option, state->from_file, key, error);
}

static bool read_defaults(sdx_options *options, const sdx_command *command, sdx_error *error) {
    options->limits = sdx_default_limits();
    options->request = sdx_request_make(command->fields, &(sdx_settings){0}, &options->limits);
    for (size_t row = 0; row < sdx_option_count(); row++) {
        sdx_option option = sdx_option_at(row);
        if (option.fallback && !store(options, &option, option.fallback, option.name, error))
            return false;
    }
    return true;
}

static bool complete(sdx_options *options, const sdx_command *command, sdx_error *error) {
    if ((options->request.context || options->extras.labels) && options->format == SDX_LINES_BED)
        return sdx_fail(error, SDX_BAD_REQUEST, "BED has no place for %s; leave it out, or use --format tsv or jsonl",
                        options->request.context ? "--context" : "--labels");
    if (options->extras.header && options->format == SDX_LINES_JSONL)
        return sdx_fail(error, SDX_BAD_REQUEST,
                        "JSON Lines has no place for --header; leave it out, or use --format tsv or bed");
    if (options->format == SDX_LINES_BED && !(command->kind == SDX_QUERY && command->operation->command->has_hits))
        return sdx_fail(error, SDX_BAD_REQUEST, "BED has no place for what %s prints; use --format tsv or jsonl",
                        command->name);
    if (options->events.after && options->events.only_new)
        return sdx_fail(error, SDX_BAD_REQUEST, "both --after and --new say where to start; leave one out");
    if (options->cluster.shards.count && !options->cluster.nats.urls)
        return sdx_fail(error, SDX_BAD_REQUEST,
                        "shards are for a cluster; name its servers with --nats, or leave them out");
    if (options->store.read_only && options->cluster.nats.urls)
        return sdx_fail(error, SDX_BAD_REQUEST,
                        "a node must store its cluster's writes; leave out --read-only or --nats");
    options->server.access.read_only = options->store.read_only;
    if (command->kind != SDX_SERVE) /* the others have no option to raise it */
        options->store.max_collections = 0;
    if (options->threads == 0)
        options->threads = sdx_processors();
    options->store.threads = options->server.threads = options->threads;
    options->store.watching.engine = &sdx_json_watch_engine;
    options->server.limits = &options->limits;
    if (options->data) /* one INI file may have both */
        options->url = NULL;
    if (options->url)
        return true;
    if (!sdx_command_is_local(command))
        return sdx_fail(error, SDX_BAD_REQUEST,
                        "no server is given; name it with --url http://HOST:PORT, with SHAPEDEX_URL, or "
                        "as url in the file of --config");
    return options->data || sdx_fail(error, SDX_BAD_REQUEST,
                                     "no data directory is given; name it with --data DIR, with SHAPEDEX_DATA, or as "
                                     "data in the file of --config%s",
                                     sdx_command_is_remote(command) ? ", or name a server with --url" : "");
}

static void lower_default(const sdx_config *config, const char *name, uint64_t *value, uint64_t most) {
    size_t row;
    if (sdx_option_find(sdx_span_of(name), NULL, &row) && !config->states[row].given && !config->states[row].from_file)
        *value = SDX_MIN(*value, most);
}

/* Building indexes gets half of the memory, so a sixteenth is left for the dynamic indexes and all else. */
void sdx_config_fit(sdx_config *config, uint64_t memory, uint64_t disk) {
    sdx_limits *limits = &config->options.limits;
    lower_default(config, "request_memory", &limits->request_memory, memory / 4);
    lower_default(config, "cursor_memory", &limits->cursor_memory, memory / 8);
    lower_default(config, "summary_memory", &limits->summary_memory, memory / 16);
    lower_default(config, "request_disk", &limits->request_disk, disk / 2);
}

bool sdx_config_read(sdx_config *config, const sdx_command *command, char **words, sdx_error *error) {
    *config = (sdx_config){.command = *command, .operands = words, .help = asks_for_help(words)};
    if (config->help)
        return true;
    sdx_options *options = &config->options;
    config->states = sdx_allocate_zeroed(sdx_option_count(), sizeof *config->states, error);
    bool ok = config->states && read_defaults(options, command, error) && read_words(config, words, error) &&
              read_environment(config, error) &&
              (!options->config || sdx_ini_read(options->config, read_entry, config, error)) &&
              complete(options, command, error);
    if (ok && command->kind == SDX_SERVE)
        sdx_config_fit(config, sdx_available_memory(), sdx_file_system_size(options->data));
    return ok;
}

void sdx_config_free(sdx_config *config) {
    for (size_t row = 0; config->states && row < sdx_option_count(); row++)
        free(config->states[row].from_file);
    free(config->states);
    sdx_buffer_free(&config->warnings);
    sdx_request_free(&config->options.request);
}
