/* The commands and their options. Flags, the environment, the INI file and --help all follow the tables of options.c.
 *
 * An option of the program is a member here, or in a struct that is held here, and a row in that table. The queries are
 * commands by their own table (service/ops/table.c), and the fields of an operation are flags by theirs
 * (proto/fields.c).
 */
#pragma once

#include "cluster/cluster.h"
#include "config/value.h"
#include "server/server.h"
#include "service/command.h"
#include "service/operation.h"

typedef enum {
    SDX_SERVE,
    SDX_IMPORT,
    SDX_QUERY,
    SDX_STATS,
    SDX_CHECK,
    SDX_RECOVER,
    SDX_WATCH,
    SDX_LIST,
    SDX_TEXTS,
    SDX_EXPORT,
    SDX_DELETE_COMMAND,
    SDX_BACKUP,
    SDX_RESTORE,
} sdx_command_kind;

typedef struct {
    const char *name;
    const char *operands;
    size_t min_operands, max_operands; /* --patterns or --like counts as one */
    const char *summary;
    sdx_command_kind kind;
    unsigned groups;                /* of the options that it takes */
    sdx_field_set fields;           /* that it takes as options too */
    const sdx_operation *operation; /* of a query */
} sdx_command;

/* False past the last one. */
bool sdx_command_at(size_t number, sdx_command *command);

/* False if there is none of this name. */
bool sdx_command_find(const char *name, sdx_command *command);

/* Whether it can work on a data directory, and whether through a server. */
bool sdx_command_is_local(const sdx_command *command);
bool sdx_command_is_remote(const sdx_command *command);

/* The name of the command, or of the command's option, that `name` may be a slip for; NULL if none is close. */
const char *sdx_command_suggest(const char *name);
const char *sdx_option_suggest(sdx_span name, const sdx_command *command);

/* Which events `watch` prints. */
typedef struct {
    const char *after;
    bool only_new;
    uint64_t limit; /* 0 for none */
} sdx_event_options;

typedef struct {
    const char *config, *data, *patterns;
    const char *url, *tls_ca;
    sdx_event_options events;
    unsigned threads;
    sdx_store_options store;
    sdx_server_options server;
    sdx_cluster_options cluster;
    sdx_limits limits;
    sdx_request request; /* of an import or a query, without its patterns */
    sdx_line_format format;
    sdx_line_extras extras;
    sdx_export_format export_format;
    bool delete_all;
} sdx_options;

typedef struct {
    const char *name;     /* as the INI file has it: on_conflict */
    sdx_option_type type; /* its offset is in sdx_options */
    const char *fallback; /* the default, as a user would write it; NULL for none, and for a field */
    unsigned groups;      /* the commands with one of these take it; 0 for a field */
    const char *help;     /* NULL for a field that is no option */
} sdx_option;

/* The table's rows, followed by one for each field. */
size_t sdx_option_count(void);
sdx_option sdx_option_at(size_t row);

bool sdx_command_takes(const sdx_command *command, const sdx_option *option);

/* Whether it is part of a query. The environment and the INI file, which all commands share, cannot set those: so they
 * never change an answer unseen, and there a name has one meaning.
 */
bool sdx_option_is_flag_only(const sdx_option *option);

/* Its default, or that of its field, as --help shows it. It is empty if there is none. */
typedef struct {
    char text[32];
} sdx_option_default;

sdx_option_default sdx_option_default_of(const sdx_option *option);

/* The setting that it is, or NULL. */
const sdx_setting_info *sdx_option_setting(const sdx_option *option);

/* Takes '-' and '_' alike. False if no option has this name. Of two that have, it finds the one that `command` takes,
 * or if that is NULL, the one that is more than a flag.
 */
bool sdx_option_find(sdx_span name, const sdx_command *command, size_t *row);

/* An option's name in the other two sources: --on-conflict and SHAPEDEX_ON_CONFLICT. */
typedef struct {
    char flag[64], variable[64];
} sdx_spelling;

sdx_spelling sdx_option_spelling(const sdx_option *option);
