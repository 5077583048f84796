/* The files of a data directory:
 *
 *     lock                 held by the one process that uses the directory
 *     catalog.db           what is live (catalog.h)
 *     segments/N.segment   segment files, and anything that is on its way to becoming one
 */
#pragma once

#include <limits.h>

#include "core/base/io.h"
#include "core/store/segment/segment.h"

#define SDX_CATALOG_FILE "catalog.db"

/* What the directory of a cluster's node has in its place. Its stores are further down. */
#define SDX_LEDGER_FILE "ledger.db"

typedef struct {
    const sdx_io *io;
    char path[PATH_MAX - 64]; /* leaves room for every name in it */
    char catalog_path[PATH_MAX];
    int lock;
    atomic_uint_fast64_t last_file;
} sdx_directory;

/* Takes the lock, or fails with SDX_BUSY. Whatever it returns, the directory is to be closed. */
bool sdx_directory_open(sdx_directory *directory, const sdx_io *io, const char *path, bool create, sdx_error *error);
void sdx_directory_close(sdx_directory *directory);

/* Deletes what a crash left: every segment file that is not in `live`, which is sorted. Call it with the catalog
 * open, and before any file is saved.
 */
bool sdx_directory_clean(sdx_directory *directory, const uint64_t *live, size_t count, sdx_error *error);

/* Writes a segment to a new file, and returns the segment that maps it. */
sdx_segment *sdx_directory_save(sdx_directory *directory, const sdx_segment *segment, sdx_error *error);

sdx_segment *sdx_directory_load(const sdx_directory *directory, sdx_file_id file, const sdx_settings *settings,
                                sdx_error *error);

/* Those who map the file keep their view. If it cannot be deleted now, the next start does it. */
void sdx_directory_delete(const sdx_directory *directory, uint64_t file);

int sdx_directory_scratch_file(const sdx_directory *directory, sdx_error *error);

/* With its write-ahead log. */
uint64_t sdx_directory_catalog_bytes(const sdx_directory *directory);
