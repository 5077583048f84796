/* Reads the input of a query's command, a block at a time. */
#pragma once

#include "config/config.h"

/* Writes the answers to standard output. */
typedef bool sdx_block_answerer(void *context, const sdx_input_block *block, sdx_error *error);

/* Has each block answered. The patterns or reads that come before a bad one are answered too, and an empty read is
 * passed over. For a server, `snapshot` is NULL: reads are then not cut, and `like` is a block without a pattern.
 */
bool sdx_blocks_read(const sdx_config *config, const sdx_settings *settings, const sdx_snapshot *snapshot,
                     sdx_block_answerer *answer, void *context, sdx_error *error);
