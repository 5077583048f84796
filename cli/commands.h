/* The program. main.c reads a command's options (config/), checks the number of its operands, and calls one of these.
 * All queries share the third: it reads their input (blocks.h), and has the query's own file turn it into lines.
 * With --url, a server answers them instead (remote_query.h). Most other commands use a target (target.h), which is
 * either.
 */
#pragma once

#include "config/config.h"

typedef bool sdx_command_function(const sdx_config *config, sdx_error *error);

sdx_command_function sdx_run_serve, sdx_run_import, sdx_run_query, sdx_run_stats, sdx_run_check, sdx_run_recover,
    sdx_run_watch, sdx_run_list, sdx_run_texts, sdx_run_export, sdx_run_delete, sdx_run_backup, sdx_run_restore;

/* The collection that the first operand names. The data directory is held only during this call, so a long query does
 * not keep a server from starting.
 */
sdx_snapshot *sdx_open_collection(const sdx_config *config, sdx_error *error);
