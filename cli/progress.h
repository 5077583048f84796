/* A line on standard error that shows how far an import has come, if that is a terminal. */
#pragma once

#include "cli/input.h"
#include "core/store/write/import.h"

/* Zeroed, it has shown nothing. */
typedef struct {
    uint64_t read_bytes, total_bytes; /* of the files before the open one, and of all; 0 if a size is unknown */
    const sdx_input *input;           /* the open file, if any */
    double shown_at;
} sdx_progress_line;

/* Makes an import with these options update the line, unless standard error is no terminal. */
void sdx_progress_line_attach(sdx_progress_line *line, uint64_t total_bytes, sdx_import_options *options);

/* Call it before anything else is printed. */
void sdx_progress_line_erase(sdx_progress_line *line);
