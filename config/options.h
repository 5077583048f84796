/* Every option of every command. To add one, give it a field here or in a struct that is held here, and a row in the
 * table of options.c: flags, the environment, the INI file and --help all follow that table.
 */
#pragma once

#include "cluster/cluster.h"
#include "config/value.h"
#include "core/formats/format.h"
#include "core/query/window.h"
#include "core/store/write/import.h"
#include "server/server.h"

typedef enum {
    SDX_COMMAND_SERVE = 1 << 0,
    SDX_COMMAND_IMPORT = 1 << 1,
    SDX_COMMAND_COUNT = 1 << 2,
    SDX_COMMAND_LOCATE = 1 << 3,
    SDX_COMMAND_STATS = 1 << 4,
    SDX_COMMAND_CHECK = 1 << 5,
    SDX_COMMAND_MEMS = 1 << 6,
    SDX_COMMAND_SCAN = 1 << 7,
} sdx_command;

/* What count, locate, mems and scan are asked. Zeroed, it is every hit, as TSV. */
typedef struct {
    sdx_query_options options;
    sdx_stretch like; /* its text is empty unless it is the pattern */
    bool by_text;
    uint64_t limit, context, min_length;
    sdx_hit_format format;
} sdx_query_flags;

typedef struct {
    const char *config, *data, *patterns;
    unsigned threads;
    sdx_store_options store;
    sdx_server_options server;
    sdx_cluster_options cluster;
    sdx_limits limits;
    sdx_import_options import;
    sdx_file_options file;
    sdx_query_flags query;
} sdx_options;

typedef struct {
    const char *name;       /* as the INI file has it: on_conflict */
    sdx_option_field field; /* within sdx_options */
    const char *fallback;   /* the default, as a user would write it; NULL if the table sets none */
    unsigned commands;      /* the sdx_commands that take it */
    const char *help;
} sdx_option;

/* The table's rows, followed by one for each setting of a collection. */
size_t sdx_option_count(void);
sdx_option sdx_option_at(size_t row);

/* Whether it is part of a question. The environment and the INI file, which all commands share, cannot set those: so
 * they never change an answer unseen, and there a name has one meaning.
 */
bool sdx_option_is_flag_only(const sdx_option *option);

/* Takes '-' and '_' alike. False if no option has this name. Of two that have, it finds the one that `command` takes,
 * or if that is 0, the one that is more than a flag.
 */
bool sdx_option_find(sdx_span name, unsigned command, size_t *row);

/* An option's name in the other two sources: --on-conflict and SHAPEDEX_ON_CONFLICT. */
typedef struct {
    char flag[64], variable[64];
} sdx_spelling;

sdx_spelling sdx_option_spelling(const sdx_option *option);
