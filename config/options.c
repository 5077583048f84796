#include "config/options.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>

#include "core/base/memory.h"
#include "core/base/parallel.h"
#include "service/ops/table.h"

/* Where a row's value goes, and how it is written. A member of the wrong C type does not compile. */
#define MEMBER(member) (((sdx_options *)NULL)->member)
#define AT(member) .offset = offsetof(sdx_options, member)
// clang-format off
#define STRING(member, word)   {_Generic(MEMBER(member), const char *: sdx_read_string), AT(member), .placeholder = (word)}
#define ADDRESS(member)        {_Generic(MEMBER(member), const char *: sdx_read_address), AT(member), .placeholder = "HOST:PORT"}
#define BOOLEAN(member)        {_Generic(MEMBER(member), bool: sdx_read_boolean), AT(member)}
#define SECONDS(member)        {_Generic(MEMBER(member), double: sdx_read_seconds), AT(member), .placeholder = "SECONDS"}
#define PERIOD(member)         {_Generic(MEMBER(member), double: sdx_read_period), AT(member), .placeholder = "SECONDS"}
#define TYPED(member, type, reader, word) \
    {_Generic(&MEMBER(member), __typeof__(type) *: (reader)), AT(member), .placeholder = (word)}
#define INTEGER(reader, member, word, least, most) \
    {_Generic(MEMBER(member), uint32_t: (reader), uint64_t: (reader)), AT(member), .placeholder = (word), \
     .width = sizeof MEMBER(member), .min = (least), .max = (most)}
// clang-format on
#define COUNT(member, least, most) INTEGER(sdx_read_count, member, "N", least, most)
#define SIZE(member, least, most) INTEGER(sdx_read_size, member, "SIZE", least, most)

/* The groups of options. */
enum {
    LOCAL = 1,
    SERVE = 2,
    THREADS = 4,
    PATTERNS = 8,
    READS = 16,
    FORMATS = 32,
    NATS = 64,
    WRITES = 1024,
    REMOTE = 4096,
    ANYWHERE = LOCAL | REMOTE
};

/* These, and FORMATS, shape the output of a query. */
enum { LINES = 128, PATTERN_LINES = 256, HIT_LINES = 512, EVENTS = 2048 };

/* These belong to one command each, and must be flags too. */
enum { EXPORT = 8192, DELETE = 16384 };

/* The queries come between these two lists. */
static const sdx_command FIRST_COMMANDS[] = {
    {"serve", "", 0, 0, "Answer over HTTP, until SIGTERM or SIGINT.", SDX_SERVE,
     .groups = LOCAL | THREADS | SERVE | NATS | WRITES},
    {"import", " COLLECTION FILE...", 2, SIZE_MAX,
     "Add the texts of files and folders to a collection: all of them, or none.", SDX_IMPORT,
     ANYWHERE | THREADS | WRITES, .operation = &sdx_import_operation},
};

static const sdx_command LAST_COMMANDS[] = {
    {"watch", " COLLECTION [WATCH]", 1, 2, "Print the events of a collection's watches as they come.", SDX_WATCH,
     .groups = REMOTE | EVENTS | FORMATS | LINES},
    {"stats", " COLLECTION", 1, 1, "Print a collection's settings and sizes as JSON.", SDX_STATS, .groups = ANYWHERE},
    {"list", "", 0, 0, "Print a line for each collection.", SDX_LIST, .groups = ANYWHERE | FORMATS | LINES},
    {"texts", " COLLECTION", 1, 1, "Print a line for each text of a collection.", SDX_TEXTS,
     .groups = ANYWHERE | FORMATS | LINES},
    {"export", " COLLECTION [ID]...", 1, SIZE_MAX,
     "Print all texts of a collection, or some, as a file that can be imported.", SDX_EXPORT,
     .groups = ANYWHERE | EXPORT},
    {"delete", " COLLECTION (ID... | --all)", 1, SIZE_MAX, "Remove texts, or a whole collection.", SDX_DELETE_COMMAND,
     .groups = ANYWHERE | WRITES | DELETE},
    {"backup", " COLLECTION FILE", 2, 2, "Save a collection in a snapshot file.", SDX_BACKUP, .groups = ANYWHERE},
    {"restore", " COLLECTION FILE", 2, 2, "Make a new collection from a snapshot file.", SDX_RESTORE,
     .groups = ANYWHERE | THREADS | WRITES},
    {"check", "", 0, 0, "Verify a data directory, and print a line for each collection.", SDX_CHECK, .groups = LOCAL},
    {"recover", " [DIR]...", 0, SIZE_MAX,
     "Start a cluster's stream anew from its nodes' directories, and print what was lost.", SDX_RECOVER,
     .groups = LOCAL | THREADS | NATS | WRITES},
};

static sdx_command command_of(const sdx_operation *query) {
    const sdx_query_command *own = query->command;
    bool patterns = own->input == SDX_INPUT_PATTERNS;
    unsigned input = patterns ? PATTERNS | PATTERN_LINES : own->input == SDX_INPUT_READS ? READS : 0;
    unsigned output = LINES | FORMATS | (own->has_hits && patterns ? HIT_LINES : 0);
    return (sdx_command){query->name,
                         patterns ? " COLLECTION (PATTERN | --patterns FILE | --like STRETCH)" : " COLLECTION FILE...",
                         2,
                         patterns ? 2 : SIZE_MAX,
                         own->summary,
                         SDX_QUERY,
                         ANYWHERE | THREADS | input | output,
                         (query->fields | own->more_fields) & ~own->fewer_fields,
                         query};
}

bool sdx_command_at(size_t number, sdx_command *command) {
    if (number < SDX_COUNT(FIRST_COMMANDS)) {
        *command = FIRST_COMMANDS[number];
        command->fields = command->operation ? command->operation->fields : 0;
        return true;
    }
    number -= SDX_COUNT(FIRST_COMMANDS);
    for (const sdx_operation *const *query = sdx_queries; *query; query++) {
        if ((*query)->command && number-- == 0) {
            *command = command_of(*query);
            return true;
        }
    }
    if (number < SDX_COUNT(LAST_COMMANDS))
        *command = LAST_COMMANDS[number];
    return number < SDX_COUNT(LAST_COMMANDS);
}

bool sdx_command_find(const char *name, sdx_command *command) {
    for (size_t number = 0; sdx_command_at(number, command); number++)
        if (strcmp(name, command->name) == 0)
            return true;
    return false;
}

bool sdx_command_is_local(const sdx_command *command) {
    return command->groups & LOCAL;
}

bool sdx_command_is_remote(const sdx_command *command) {
    return command->groups & REMOTE;
}

static const sdx_option TABLE[] = {
    {"config", STRING(config, "FILE"), NULL, ANYWHERE, "an INI file of options"},
    {"data", STRING(data, "DIR"), NULL, LOCAL, "the data directory"},
    {"url", TYPED(url, const char *, sdx_read_url, "URL"), NULL, REMOTE,
     "the server to work through, as http://HOST:PORT"},
    {"tls_ca", STRING(tls_ca, "FILE"), NULL, REMOTE,
     "PEM certificates that vouch for that server, in place of the system's"},
    {"threads", COUNT(threads, 0, SDX_MAX_THREADS), "0", THREADS, "how many threads work; 0 is one for each processor"},
    {"memory", SIZE(store.memory, 64 << 20, UINT64_MAX), NULL, LOCAL,
     "what building and merging indexes may take; half of the memory by default"},
    {"listen", ADDRESS(server.listen), "127.0.0.1:7171", SERVE, "where to listen; port 0 picks a free one"},
    {"freeze_seconds", PERIOD(store.freezer.freeze_seconds), "60", SERVE,
     "how long new texts stay in the dynamic index"},
    {"freeze_symbols", COUNT(store.freezer.freeze_symbols, 1, UINT32_MAX), "16000000", SERVE,
     "the size at which a dynamic index is frozen sooner"},
    {"keep_events", COUNT(store.watching.keep_events, 1, 10000000), "100000", WRITES,
     "how many of a collection's latest events are kept"},
    {"read_only", BOOLEAN(store.read_only), "false", SERVE,
     "refuse writes, change no file, and share the directory with other readers"},
    {"log_requests", BOOLEAN(server.log_requests), "false", SERVE, "log a line for each request"},
    {"api_key", STRING(server.access.api_key, "KEY"), NULL, SERVE | REMOTE,
     "the key that allows everything; needed to listen beyond loopback"},
    {"api_key_file", STRING(server.access.api_key_file, "FILE"), NULL, SERVE | REMOTE, "a file that holds that key"},
    {"read_key", STRING(server.access.read_key, "KEY"), NULL, SERVE | REMOTE,
     "a key that allows only queries and reads"},
    {"read_key_file", STRING(server.access.read_key_file, "FILE"), NULL, SERVE | REMOTE,
     "a file that holds the key for reads"},
    {"cors_origins", STRING(server.access.cors_origins, "LIST"), NULL, SERVE,
     "the origins of other sites whose pages may call the server"},
    {"tls_certificate", STRING(server.tls_certificate, "FILE"), NULL, SERVE, "a PEM certificate chain, to speak HTTPS"},
    {"tls_key", STRING(server.tls_key, "FILE"), NULL, SERVE, "the certificate's private key, in PEM"},
    {"nats", STRING(cluster.nats.urls, "URLS"), NULL, NATS,
     "join a cluster through these NATS servers, between commas"},
    {"shards", TYPED(cluster.shards, sdx_shards, sdx_read_shards, "SHARDS"), NULL, SERVE,
     "the shards that this node holds, of how many: 0,1/3; one of one by default"},
    {"cluster", STRING(cluster.nats.cluster, "NAME"), "shapedex", NATS,
     "the cluster's name, which tells it from others on the same NATS"},
    {"cluster_seconds", PERIOD(cluster.timeout_seconds), "10", NATS,
     "how long a request waits for NATS or for a shard"},
    {"stream_bytes", SIZE(cluster.stream_bytes, 8 << 20, INT64_MAX), "16GiB", NATS,
     "the most that the stream of writes may take on a NATS server"},
    {"trim_bytes", SIZE(cluster.trim_bytes, 64 << 10, INT64_MAX), "64MiB", SERVE,
     "the size above which that stream is trimmed"},
    {"nats_user", STRING(cluster.nats.user, "NAME"), NULL, NATS, "the user that NATS knows the node as"},
    {"nats_password_file", STRING(cluster.nats.password_file, "FILE"), NULL, NATS,
     "a file that holds that user's password"},
    {"nats_token_file", STRING(cluster.nats.token_file, "FILE"), NULL, NATS, "a file that holds a token for NATS"},
    {"nats_credentials", STRING(cluster.nats.credentials_file, "FILE"), NULL, NATS,
     "a NATS credentials file, with a JWT and its seed"},
    {"nats_tls_ca", STRING(cluster.nats.tls_ca, "FILE"), NULL, NATS,
     "PEM certificates that vouch for NATS, to speak TLS with it"},
    {"nats_tls_certificate", STRING(cluster.nats.tls_certificate, "FILE"), NULL, NATS,
     "a PEM certificate that the node shows to NATS"},
    {"nats_tls_key", STRING(cluster.nats.tls_key, "FILE"), NULL, NATS, "that certificate's private key, in PEM"},
    {"max_import_bytes", SIZE(limits.import_bytes, 1, INT64_MAX), "4GiB", SERVE,
     "the largest body of an import, a text or a snapshot"},
    {"max_query_bytes", SIZE(limits.query_bytes, 1, UINT32_MAX), "16MiB", SERVE,
     "the largest body of any other request"},
    {"max_pattern", COUNT(limits.pattern_values, 1, INT32_MAX), "1000000", SERVE | READS,
     "the most values in a pattern"},
    {"max_batch", COUNT(limits.batch_patterns, 1, UINT32_MAX), "100000", SERVE, "the most patterns in a batch"},
    {"max_meta", SIZE(limits.meta_bytes, 2, SDX_MAX_META), "16KiB", SERVE, "the largest meta of a text"},
    {"max_nesting", COUNT(limits.nesting, 3, SDX_MAX_NESTING), "32", SERVE, "the most levels of JSON in a text"},
    {"request_memory", SIZE(limits.request_memory, 1 << 20, UINT64_MAX), "1GiB", SERVE,
     "what all bodies and their parsed patterns may take"},
    {"request_disk", SIZE(limits.request_disk, 0, UINT64_MAX), "16GiB", SERVE, "what all bodies may take on disk"},
    {"max_connections", COUNT(limits.connections, 1, 1000000), "1000", SERVE, "the most open connections"},
    {"idle_seconds", COUNT(limits.idle_seconds, 1, 86400), "60", SERVE,
     "how long a client may be silent, or take over a request's headers"},
    {"query_seconds", PERIOD(limits.query_seconds), "30", SERVE, "how long a query may run"},
    {"max_collections", COUNT(store.max_collections, 1, UINT32_MAX), "1000", SERVE, "the most collections"},
    {"max_cursors", COUNT(limits.pinned_snapshots, 1, 1 << 24), "65536", SERVE,
     "the most states of collections that open cursors hold"},
    {"cursor_memory", SIZE(limits.cursor_memory, 1 << 20, UINT64_MAX), "1GiB", SERVE, "what all open cursors may take"},
    {"summary_memory", SIZE(limits.summary_memory, 0, UINT64_MAX), "1GiB", SERVE,
     "what the summaries that speed up nearest may take"},
    {"workers", COUNT(limits.workers, 1, 4096), "64", SERVE, "how many slow reads run at a time, and how many writes"},
    {"queue", COUNT(limits.queued, 0, 1000000), "512", SERVE, "how many more of each wait"},
    {"patterns", STRING(patterns, "FILE"), NULL, PATTERNS, "a file with one pattern a line, or FASTA, FASTQ or .npy"},
    {"after", STRING(events.after, "ID"), NULL, EVENTS, "print only the events after the one with this id"},
    {"new", BOOLEAN(events.only_new), NULL, EVENTS, "print only the events that come from now on"},
    {"limit", COUNT(events.limit, 1, UINT64_MAX), NULL, EVENTS, "exit once N events are printed"},
    {"format", TYPED(format, sdx_line_format, sdx_read_line_format, "FORMAT"), "tsv", FORMATS,
     "how lines are printed: tsv, jsonl or, for hits, bed"},
    {"header", BOOLEAN(extras.header), NULL, LINES, "first print a line with the names of the columns"},
    {"names", BOOLEAN(extras.names), NULL, PATTERN_LINES,
     "print each pattern's name from FASTA or FASTQ, in place of its number"},
    {"ends", BOOLEAN(extras.ends), NULL, HIT_LINES, "print each hit's end after its start"},
    {"labels", BOOLEAN(extras.labels), NULL, HIT_LINES,
     "print the labels of each hit's first and last value, such as dates or bars"},
    {"format", TYPED(export_format, sdx_export_format, sdx_read_export_format, "FORMAT"), "jsonl", EXPORT,
     "the kind of file: jsonl, csv or fasta"},
    {"all", BOOLEAN(delete_all), NULL, DELETE, "delete the collection itself, with all its texts and watches"},
};

size_t sdx_option_count(void) {
    return SDX_COUNT(TABLE) + SDX_FIELDS;
}

static const char *placeholder_of(const sdx_field_info *field) {
    static const char *const OF_SETTING[] = {[SDX_TYPE_CHOICE] = "CHOICE", [SDX_TYPE_INTEGER] = "N"};
    if (field->setting)
        return OF_SETTING[field->setting->type];
    return field->type == SDX_VALUE_INTEGER ? "N" : field->words ? "CHOICE" : field->placeholder;
}

sdx_option sdx_option_at(size_t row) {
    if (row < SDX_COUNT(TABLE))
        return TABLE[row];
    sdx_field field = (sdx_field)(row - SDX_COUNT(TABLE));
    sdx_field_info info = sdx_field_describe(field);
    return (sdx_option){
        info.name, {sdx_read_field, AT(request), placeholder_of(&info), .field = field}, .help = info.help};
}

/* A setting has no default here: one that is not given comes from the collection, or from the file. */
sdx_option_default sdx_option_default_of(const sdx_option *option) {
    sdx_option_default shown = {""};
    sdx_field_info field = option->groups ? (sdx_field_info){0} : sdx_field_describe(option->type.field);
    const char *word = field.words && field.initial - field.min <= field.max - field.min
                           ? field.words[field.initial - field.min]
                       : field.type == SDX_VALUE_BOOLEAN && field.initial ? "true"
                                                                          : option->fallback;
    if (word)
        (void)snprintf(shown.text, sizeof shown.text, "%s", word);
    else if (field.initial && !field.flag_max)
        (void)snprintf(shown.text, sizeof shown.text, "%" PRIu64, field.initial);
    return shown;
}

bool sdx_command_takes(const sdx_command *command, const sdx_option *option) {
    return option->groups ? option->groups & command->groups
                          : option->help && command->fields >> option->type.field & 1;
}

const sdx_setting_info *sdx_option_setting(const sdx_option *option) {
    return option->groups ? NULL : sdx_field_describe(option->type.field).setting;
}

static bool is_named(sdx_span given, const char *name) {
    if (given.size != strlen(name))
        return false;
    for (size_t i = 0; i < given.size; i++)
        if ((given.data[i] == '-' ? '_' : given.data[i]) != name[i])
            return false;
    return true;
}

bool sdx_option_is_flag_only(const sdx_option *option) {
    return option->groups
               ? (option->groups & (FORMATS | LINES | PATTERN_LINES | HIT_LINES | EVENTS | EXPORT | DELETE)) != 0
               : !(sdx_import_operation.fields >> option->type.field & 1);
}

bool sdx_option_find(sdx_span name, const sdx_command *command, size_t *row) {
    bool found = false;
    for (size_t at = 0; at < sdx_option_count(); at++) {
        sdx_option option = sdx_option_at(at);
        bool preferred = command ? sdx_command_takes(command, &option) : !sdx_option_is_flag_only(&option);
        if (option.help && is_named(name, option.name) && (preferred || !found)) {
            *row = at;
            found = true;
        }
    }
    return found;
}

enum { LONGEST_SLIP = 32 };

/* The fewest letters to insert, drop, change or swap with their neighbour. Neither word may pass LONGEST_SLIP. */
static size_t edit_distance(sdx_span typed, sdx_span name) {
    size_t distance[LONGEST_SLIP + 1][LONGEST_SLIP + 1] = {0};
    for (size_t i = 0; i <= typed.size; i++) {
        for (size_t k = 0; k <= name.size; k++) {
            distance[i][k] = i + k;
            if (!i || !k)
                continue;
            bool differ =
                (typed.data[i - 1] == '-' ? '_' : tolower((unsigned char)typed.data[i - 1])) != name.data[k - 1];
            size_t least = SDX_MIN(distance[i - 1][k], distance[i][k - 1]) + 1;
            if (i > 1 && k > 1 && typed.data[i - 1] == name.data[k - 2] && typed.data[i - 2] == name.data[k - 1])
                least = SDX_MIN(least, distance[i - 2][k - 2] + 1);
            distance[i][k] = SDX_MIN(least, distance[i - 1][k - 1] + differ);
        }
    }
    return distance[typed.size][name.size];
}

typedef struct {
    const char *name;
    size_t distance;
} suggestion;

/* A slip changes at most a third of a word. */
static void consider(suggestion *best, sdx_span typed, const char *name) {
    if (typed.size > LONGEST_SLIP || strlen(name) > LONGEST_SLIP)
        return;
    size_t distance = edit_distance(typed, sdx_span_of(name));
    if (distance <= typed.size / 3 && (!best->name || distance < best->distance))
        *best = (suggestion){name, distance};
}

const char *sdx_command_suggest(const char *name) {
    suggestion best = {0};
    sdx_command command;
    for (size_t number = 0; sdx_command_at(number, &command); number++)
        consider(&best, sdx_span_of(name), command.name);
    return best.name;
}

const char *sdx_option_suggest(sdx_span name, const sdx_command *command) {
    suggestion best = {0};
    for (size_t row = 0; row < sdx_option_count(); row++) {
        sdx_option option = sdx_option_at(row);
        if (sdx_command_takes(command, &option))
            consider(&best, name, option.name);
    }
    return best.name;
}

sdx_spelling sdx_option_spelling(const sdx_option *option) {
    sdx_spelling spelling;
    (void)snprintf(spelling.flag, sizeof spelling.flag, "--%s", option->name);
    (void)snprintf(spelling.variable, sizeof spelling.variable, "SHAPEDEX_%s", option->name);
    for (char *at = spelling.flag; (at = strchr(at, '_'));)
        *at = '-';
    for (char *at = spelling.variable; *at; at++)
        *at = (char)toupper((unsigned char)*at);
    return spelling;
}
