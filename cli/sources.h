/* The files of an import: those that the command line names, and those in the folders that it names. */
#pragma once

#include <stdint.h>

#include "core/base/buffer.h"

typedef struct {
    sdx_buffer path;
    sdx_buffer name;  /* for texts without an id; empty for none */
    uint64_t size;    /* SDX_UNKNOWN_SIZE for a pipe */
    bool in_folder;   /* nobody chose it, so it may be a stray */
    bool is_stray;    /* it has turned out to be one */
    sdx_span segment; /* its mapping if it is a segment file, which opening the store may rename */
} sdx_source;

#define SDX_UNKNOWN_SIZE UINT64_MAX

/* Set the first three, and leave the rest zeroed. */
typedef struct {
    const char *name; /* the option, or NULL */
    const char *data; /* the data directory or NULL; it is never read, even if a folder holds it */
    bool several;     /* operands; then each folder's name starts the names of its files */

    sdx_source *files;
    size_t count, capacity;
    size_t folders, left_out;
} sdx_sources;

/* A file's name without its directory and extensions, which names the texts that have no id. */
sdx_span sdx_file_stem(const char *path);

/* Adds a file, or those of a folder and its subfolders in the byte order of their names, without hidden ones. */
bool sdx_sources_add(sdx_sources *sources, char *operand, sdx_error *error);

/* Counts the file, and warns of it. */
void sdx_sources_leave_out(sdx_sources *sources, const char *path, const char *reason);

/* 0 if a size is unknown. */
uint64_t sdx_sources_size(const sdx_sources *sources);

void sdx_sources_free(sdx_sources *sources);
