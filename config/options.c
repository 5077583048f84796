#include "config/options.h"

#include <ctype.h>
#include <stdio.h>

#include "core/base/memory.h"
#include "core/base/parallel.h"

/* Where a row's value goes, and how it is written. A member of the wrong C type does not compile. */
#define MEMBER(member) (((sdx_options *)NULL)->member)
#define AT(member) .offset = offsetof(sdx_options, member)
// clang-format off
#define STRING(member, word)   {_Generic(MEMBER(member), const char *: sdx_read_string), AT(member), .placeholder = (word)}
#define ADDRESS(member)        {_Generic(MEMBER(member), const char *: sdx_read_address), AT(member), .placeholder = "HOST:PORT"}
#define FORMAT(member)         {_Generic(MEMBER(member), const char *: sdx_read_format), AT(member), .placeholder = "FORMAT"}
#define ON_CONFLICT(member)    {_Generic(MEMBER(member), sdx_on_conflict: sdx_read_on_conflict), AT(member), .placeholder = "CHOICE"}
#define BOOLEAN(member)        {_Generic(MEMBER(member), bool: sdx_read_boolean), AT(member)}
#define SECONDS(member)        {_Generic(MEMBER(member), double: sdx_read_seconds), AT(member), .placeholder = "SECONDS"}
#define PERIOD(member)         {_Generic(MEMBER(member), double: sdx_read_period), AT(member), .placeholder = "SECONDS"}
#define TYPED(member, type, reader, word) \
    {_Generic(&MEMBER(member), __typeof__(type) *: (reader)), AT(member), .placeholder = (word)}
#define INTEGER(reader, member, word, least, most) \
    {_Generic(MEMBER(member), uint32_t: (reader), uint64_t: (reader)), AT(member), .placeholder = (word), \
     .width = sizeof MEMBER(member), .min = (least), .max = (most)}
// clang-format on
#define CHOICE(member, type, reader) TYPED(member, type, reader, "CHOICE")
#define COUNT(member, least, most) INTEGER(sdx_read_count, member, "N", least, most)
#define SIZE(member, least, most) INTEGER(sdx_read_size, member, "SIZE", least, most)

enum {
    SERVE = SDX_COMMAND_SERVE,
    IMPORT = SDX_COMMAND_IMPORT,
    QUERIES = SDX_COMMAND_COUNT | SDX_COMMAND_LOCATE,
    MEMS = SDX_COMMAND_MEMS,
    SCAN = SDX_COMMAND_SCAN,
    ALL = SERVE | IMPORT | QUERIES | MEMS | SCAN | SDX_COMMAND_STATS | SDX_COMMAND_CHECK,
};

static const sdx_option TABLE[] = {
    {"config", STRING(config, "FILE"), NULL, ALL, "an INI file of options"},
    {"data", STRING(data, "DIR"), NULL, ALL, "the data directory; required"},
    {"threads", COUNT(threads, 0, SDX_MAX_THREADS), "0", SERVE | IMPORT | QUERIES | MEMS | SCAN,
     "how many threads work; 0 is one for each processor"},
    {"memory", SIZE(store.memory, 64 << 20, UINT64_MAX), NULL, ALL,
     "what building and merging indexes may take; half of the memory by default"},
    {"listen", ADDRESS(server.listen), "127.0.0.1:7171", SERVE, "where to listen; port 0 picks a free one"},
    {"freeze_seconds", PERIOD(store.freezer.freeze_seconds), "60", SERVE,
     "how long new texts stay in the dynamic index"},
    {"freeze_symbols", COUNT(store.freezer.freeze_symbols, 1, UINT32_MAX), "16000000", SERVE,
     "the size at which a dynamic index is frozen sooner"},
    {"log_requests", BOOLEAN(server.log_requests), "false", SERVE, "log a line for each request"},
    {"api_key", STRING(server.access.api_key, "KEY"), NULL, SERVE,
     "the key that allows everything; needed to listen beyond loopback"},
    {"api_key_file", STRING(server.access.api_key_file, "FILE"), NULL, SERVE, "a file that holds that key"},
    {"read_key", STRING(server.access.read_key, "KEY"), NULL, SERVE, "a key that allows only queries and reads"},
    {"read_key_file", STRING(server.access.read_key_file, "FILE"), NULL, SERVE, "a file that holds the key for reads"},
    {"cors_origins", STRING(server.access.cors_origins, "LIST"), NULL, SERVE,
     "the origins of other sites whose pages may call the server"},
    {"tls_certificate", STRING(server.tls_certificate, "FILE"), NULL, SERVE, "a PEM certificate chain, to speak HTTPS"},
    {"tls_key", STRING(server.tls_key, "FILE"), NULL, SERVE, "the certificate's private key, in PEM"},
    {"nats", STRING(cluster.nats.urls, "URLS"), NULL, SERVE,
     "join a cluster through these NATS servers, between commas"},
    {"shards", TYPED(cluster.shards, sdx_shards, sdx_read_shards, "SHARDS"), NULL, SERVE,
     "the shards that this node holds, of how many: 0,1/3; one of one by default"},
    {"cluster", STRING(cluster.nats.cluster, "NAME"), "shapedex", SERVE,
     "the cluster's name, which tells it from others on the same NATS"},
    {"cluster_seconds", PERIOD(cluster.timeout_seconds), "10", SERVE,
     "how long a request waits for NATS or for a shard"},
    {"nats_user", STRING(cluster.nats.user, "NAME"), NULL, SERVE, "the user that NATS knows the node as"},
    {"nats_password_file", STRING(cluster.nats.password_file, "FILE"), NULL, SERVE,
     "a file that holds that user's password"},
    {"nats_token_file", STRING(cluster.nats.token_file, "FILE"), NULL, SERVE, "a file that holds a token for NATS"},
    {"nats_credentials", STRING(cluster.nats.credentials_file, "FILE"), NULL, SERVE,
     "a NATS credentials file, with a JWT and its seed"},
    {"nats_tls_ca", STRING(cluster.nats.tls_ca, "FILE"), NULL, SERVE,
     "PEM certificates that vouch for NATS, to speak TLS with it"},
    {"nats_tls_certificate", STRING(cluster.nats.tls_certificate, "FILE"), NULL, SERVE,
     "a PEM certificate that the node shows to NATS"},
    {"nats_tls_key", STRING(cluster.nats.tls_key, "FILE"), NULL, SERVE, "that certificate's private key, in PEM"},
    {"max_import_bytes", SIZE(limits.import_bytes, 1, INT64_MAX), "4GiB", SERVE,
     "the largest body of an import, a text or a snapshot"},
    {"max_query_bytes", SIZE(limits.query_bytes, 1, UINT32_MAX), "16MiB", SERVE,
     "the largest body of any other request"},
    {"max_pattern", COUNT(limits.pattern_values, 1, INT32_MAX), "1000000", SERVE | MEMS,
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
    {"workers", COUNT(limits.workers, 1, 4096), "64", SERVE, "how many slow reads run at a time, and how many writes"},
    {"queue", COUNT(limits.queued, 0, 1000000), "512", SERVE, "how many more of each wait"},
    {"patterns", STRING(patterns, "FILE"), NULL, QUERIES, "a file with one pattern a line, or FASTA"},
    {"like", TYPED(query.like, sdx_stretch, sdx_read_stretch, "STRETCH"), NULL, QUERIES,
     "take the pattern from a stored text: TEXT:START:LENGTH"},
    {"match", CHOICE(query.options.match, sdx_strictness, sdx_read_strictness), NULL, QUERIES,
     "a match as strict as the collection's, or stricter: shape, order or exact"},
    {"min_count", COUNT(query.options.min_count, 1, INT64_MAX), NULL, QUERIES,
     "use the pattern's longest suffix that has so many hits"},
    {"strands", CHOICE(query.options.both_strands, bool, sdx_read_strands), "forward", QUERIES | MEMS | SCAN,
     "the strands of DNA to search: forward or both"},
    {"in_text", TYPED(query.options.in_text, sdx_span, sdx_read_span, "TEXT"), NULL, QUERIES,
     "only the hits in the text with this id"},
    {"sort", CHOICE(query.options.sort, sdx_sort, sdx_read_sort), NULL, QUERIES,
     "the order of a pattern's hits: position or distance"},
    {"exclude", COUNT(query.options.exclude, 0, SDX_MAX_LENGTH), NULL, QUERIES,
     "in that order, drop a hit that starts fewer than N positions from a kept one"},
    {"by_text", BOOLEAN(query.by_text), NULL, SDX_COMMAND_COUNT, "print a count for each text that has hits"},
    {"limit", COUNT(query.limit, 1, INT64_MAX), NULL, SDX_COMMAND_LOCATE,
     "print only the first N hits of each pattern"},
    {"context", COUNT(query.context, 0, SDX_MAX_CONTEXT), NULL, SDX_COMMAND_LOCATE,
     "print each hit's values, and N more on each side"},
    {"format", TYPED(query.format, sdx_hit_format, sdx_read_hit_format, "FORMAT"), "tsv", SDX_COMMAND_LOCATE | SCAN,
     "how hits are printed: tsv, bed or jsonl"},
    {"min_length", COUNT(query.min_length, 1, SDX_MAX_LENGTH), "20", MEMS,
     "print only the matches of at least N values"},
    {"name", STRING(file.name, "NAME"), NULL, IMPORT, "names the texts that have no id, in place of the file's name"},
    {"format", FORMAT(file.format), NULL, IMPORT, "read the files as this, whatever they look like"},
    {"columns", STRING(file.columns, "LIST"), NULL, IMPORT,
     "the columns of a table to import, by name or number; all numeric ones by default"},
    {"group", STRING(file.group, "LIST"), NULL, IMPORT, "the columns that tell apart the series of a stacked table"},
    {"decimal", STRING(file.decimal, "CHOICE"), NULL, IMPORT,
     "a table's decimal mark, where its numbers do not show it: point or comma"},
    {"dates", STRING(file.dates, "CHOICE"), NULL, IMPORT,
     "the order within a table's dates, where they do not show it: dmy, mdy or ymd"},
    {"on_conflict", ON_CONFLICT(import.on_conflict), "error", IMPORT,
     "for an id that the collection has: error, replace or skip"},
};

size_t sdx_option_count(void) {
    return SDX_COUNT(TABLE) + SDX_SETTINGS;
}

sdx_option sdx_option_at(size_t row) {
    static const char *const PLACEHOLDERS[] = {
        [SDX_TYPE_CHOICE] = "CHOICE", [SDX_TYPE_BOOLEAN] = NULL, [SDX_TYPE_INTEGER] = "N"};
    if (row < SDX_COUNT(TABLE))
        return TABLE[row];
    sdx_setting setting = (sdx_setting)(row - SDX_COUNT(TABLE));
    const sdx_setting_info *info = &sdx_setting_table[setting];
    sdx_option_field field = {sdx_read_setting, AT(import.settings), .placeholder = PLACEHOLDERS[info->type],
                              .setting = info};
    /* A setting has no default here: one that is not given comes from the collection, or from the file. */
    return (sdx_option){info->name, field, NULL, IMPORT, info->help};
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
    return option->field.offset - offsetof(sdx_options, query) < sizeof(sdx_query_flags);
}

bool sdx_option_find(sdx_span name, unsigned command, size_t *row) {
    bool found = false;
    for (size_t at = 0; at < sdx_option_count(); at++) {
        sdx_option option = sdx_option_at(at);
        bool preferred = command ? (option.commands & command) != 0 : !sdx_option_is_flag_only(&option);
        if (is_named(name, option.name) && (preferred || !found)) {
            *row = at;
            found = true;
        }
    }
    return found;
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
