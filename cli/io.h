/* The files that the command line names, standard output and standard error. */
#pragma once

#include "core/base/buffer.h"
#include "core/base/stream.h"

/* The stream points to the descriptor, so an open input must stay where it is. */
typedef struct {
    const char *label; /* for messages */
    int descriptor;
    sdx_stream stream;
} sdx_input;

static inline bool sdx_is_standard_input(const char *path) {
    return strcmp(path, "-") == 0;
}

/* Whether the file is there to be read. It is not opened, which would disturb a named pipe. */
bool sdx_input_check(const char *path, sdx_error *error);

/* Close it only if this succeeds. */
bool sdx_input_open(sdx_input *input, const char *path, sdx_error *error);
void sdx_input_close(sdx_input *input);

/* A long output is flushed whenever it has about this many bytes. */
enum { SDX_OUTPUT_BYTES = 64 << 10 };

/* Writes the buffer to standard output and empties it. Fails if the buffer has. */
bool sdx_output_flush(sdx_buffer *out, sdx_error *error);

/* The same, and frees the buffer. */
bool sdx_output_finish(sdx_buffer *out, sdx_error *error);

/* Prints the line "shapedex: LABELMESSAGE" on standard error, with control characters escaped. */
void sdx_output_report(const char *label, const char *message);
