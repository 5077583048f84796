/* The files of a data directory:
 *
 *     lock                 held by the one process that writes, or shared by those that read
 *     catalog.db           what is live (catalog.h)
 *     segments/N.segment   segment files, and anything that is on its way to becoming one
 *     segments/N.pending   an empty marker: segment N is on its way into the catalog or out of it
 *     segments/N.orphan    a segment file that was set aside
 *
 * A segment file that the catalog does not name is unfinished work only if it has a marker, and no live file is
 * missing. Otherwise it is an orphan, and may be the only copy of its texts, as when the catalog is older than the
 * files. So a marker that fails or is lost costs no more than a needless orphan.
 */
#pragma once

#include <limits.h>

#include "core/base/buffer.h"
#include "core/base/io.h"
#include "core/store/segment/segment.h"

#define SDX_CATALOG_FILE "catalog.db"
#define SDX_SEGMENT_SUFFIX ".segment"
#define SDX_ORPHAN_SUFFIX ".orphan"

/* What the directory of a cluster's node has in its place. Its stores are further down. */
#define SDX_LEDGER_FILE "ledger.db"

typedef enum { SDX_OPEN_READ, SDX_OPEN_WRITE, SDX_OPEN_CREATE } sdx_open_mode;

typedef struct {
    const sdx_io *io;
    char path[PATH_MAX - 64]; /* leaves room for every name in it */
    char catalog_path[PATH_MAX];
    int lock;
    bool read_only;
    sdx_buffer orphans; /* their paths, each followed by a NUL */
    atomic_uint_fast64_t last_file;
} sdx_directory;

/* Takes the lock, or fails with SDX_BUSY. Whatever it returns, the directory is to be closed. */
bool sdx_directory_open(sdx_directory *directory, const sdx_io *io, const char *path, sdx_open_mode mode,
                        sdx_error *error);
void sdx_directory_close(sdx_directory *directory);

/* Fails with SDX_FORBIDDEN if it was opened for reading. */
bool sdx_directory_writable(const sdx_directory *directory, sdx_error *error);

/* Lists the orphans, given the `live` files in order. Unless it only reads, it sets them aside, and deletes unfinished
 * work. Call it with the catalog open, and before any file is saved.
 */
bool sdx_directory_reconcile(sdx_directory *directory, const uint64_t *live, size_t count, sdx_error *error);

/* Makes an orphan of a sound file that has the number but is not the one that the catalog recorded, as a catalog older
 * than the files may find. Call it before sdx_directory_reconcile.
 */
bool sdx_directory_set_aside_if_other(sdx_directory *directory, sdx_file_id file, sdx_error *error);

/* Makes or removes a file's marker. */
void sdx_directory_mark(const sdx_directory *directory, uint64_t file);
void sdx_directory_unmark(const sdx_directory *directory, uint64_t file);

/* Writes a segment to a new file with a marker, and returns the segment that maps it. */
sdx_segment *sdx_directory_save(sdx_directory *directory, const sdx_segment *segment, sdx_error *error);

sdx_segment *sdx_directory_load(const sdx_directory *directory, sdx_file_id file, const sdx_settings *settings,
                                sdx_error *error);

/* Requires its marker. Those who map the file keep their view. If it cannot be deleted now, the next start does it. */
void sdx_directory_delete(const sdx_directory *directory, uint64_t file);

/* A reader makes it among the system's temporary files. */
int sdx_directory_scratch_file(const sdx_directory *directory, sdx_error *error);

/* With its write-ahead log. */
uint64_t sdx_directory_catalog_bytes(const sdx_directory *directory);
