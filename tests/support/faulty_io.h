/* An sdx_io, with its SQLite VFS, whose steps can fail and whose disk can lose power. A step is a create, write, sync,
 * truncate, rename or unlink. For one thread at a time.
 */
#pragma once

#include <sqlite3.h>

#include "core/base/io.h"
#include "tests/support/fragile_disk.h"

typedef struct {
    int number;       /* the errno */
    bool lasting;     /* every later step fails too */
    bool short_write; /* a write stores half of its bytes first */
    bool killed;      /* the process is gone, so a sync was never tried; else a failed one keeps just `flushed` */
    survival flushed;
} io_fault;

typedef struct {
    sdx_io io; /* first, so that the seam is the whole */
    sqlite3_vfs vfs;
    fragile_disk *disk;

    io_fault fault;
    size_t steps, failing_step;
    bool step_failed, sync_failed; /* since the fault was set: whether any step failed, and whether a sync did */
} faulty_io;

/* Empties `root`, under which all files must lie. There is one of these at a time, and it must not move. */
void faulty_io_start(faulty_io *faulty, const char *root, rng *random);
void faulty_io_stop(faulty_io *faulty);

/* Lets so many steps pass, and fails the next. */
void faulty_io_fail(faulty_io *faulty, size_t passing, io_fault fault);
void faulty_io_heal(faulty_io *faulty);
