/* Reads a command's options. Each comes from its flag, else the environment, else the INI file, else its default. */
#pragma once

#include "config/options.h"

/* It points into itself, so it must stay where it was read. */
typedef struct {
    sdx_options options;
    char **operands; /* the words that are not flags, in order */
    size_t operand_count;
    bool help;           /* --help was given, and nothing else has been read */
    sdx_buffer warnings; /* about the INI file, each ended by a NUL; there may be some after an error too */

    sdx_command command;
    struct sdx_option_state *states; /* one for each option */
} sdx_config;

/* `words` follow the command's name and end with NULL. They are reordered, and must outlive the config. An error names
 * the flag, the variable, or the file and its line. Free the config even then.
 */
bool sdx_config_read(sdx_config *config, const sdx_command *command, char **words, sdx_error *error);

/* Lowers the limits that were not given, so that they fit so much memory and a file system of this size. Reading does
 * that for the machine at hand.
 */
void sdx_config_fit(sdx_config *config, uint64_t memory, uint64_t disk);

void sdx_config_free(sdx_config *config);
