#include "tests/support/faulty_io.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tests/support/files.h"

#define VFS_NAME "faulty"

/* Counts a step, and sets errno if it fails. A full disk still lets files shrink and go. */
static bool step_fails(faulty_io *faulty, bool needs_room) {
    size_t step = faulty->steps++;
    if (step < faulty->failing_step || (step > faulty->failing_step && !faulty->fault.lasting) ||
        (faulty->step_failed && !needs_room && faulty->fault.number != EIO))
        return false;
    faulty->step_failed = true;
    errno = faulty->fault.number;
    return true;
}

static test_path path_of(int descriptor) {
    char link[32];
    test_path path;
    (void)snprintf(link, sizeof link, "/proc/self/fd/%d", descriptor);
    ssize_t size = readlink(link, path.text, sizeof path.text - 1);
    if (size < 0)
        ck_abort_msg("cannot read %s", link);
    path.text[size] = '\0';
    return path;
}

static bool write_at(faulty_io *faulty, int descriptor, fragile_file *file, off_t offset, sdx_span bytes) {
    bool first_fault = !faulty->step_failed;
    bool fails = step_fails(faulty, true);
    if (fails)
        bytes.size = first_fault && faulty->fault.short_write ? bytes.size / 2 : 0;
    if (pwrite(descriptor, bytes.data, bytes.size, offset) != (ssize_t)bytes.size)
        ck_abort_msg("cannot write %s", path_of(descriptor).text);
    fragile_file_write(file, (size_t)offset, bytes);
    if (fails)
        errno = faulty->fault.number;
    return !fails;
}

static bool sync_fails(faulty_io *faulty) {
    bool fails = step_fails(faulty, false);
    faulty->sync_failed |= fails;
    return fails;
}

static bool sync_file(faulty_io *faulty, fragile_file *file) {
    bool fails = sync_fails(faulty);
    if (!fails || !faulty->fault.killed)
        fragile_disk_flush(faulty->disk, file, fails ? faulty->fault.flushed : KEEP_ALL);
    if (fails)
        errno = faulty->fault.number;
    return !fails;
}

static bool sync_directory(faulty_io *faulty, const char *path) {
    if (sync_fails(faulty))
        return false;
    fragile_disk_sync_directory(faulty->disk, path);
    return true;
}

/* The sdx_io. */

static int faulty_create(const sdx_io *io, const char *path) {
    faulty_io *faulty = (faulty_io *)io;
    int descriptor = step_fails(faulty, true) ? -1 : sdx_system_io.create(&sdx_system_io, path);
    if (descriptor >= 0)
        fragile_file_truncate(fragile_disk_file(faulty->disk, path), 0);
    return descriptor;
}

static ssize_t faulty_write(const sdx_io *io, int descriptor, const void *data, size_t size) {
    faulty_io *faulty = (faulty_io *)io;
    fragile_file *file = fragile_disk_file(faulty->disk, path_of(descriptor).text);
    off_t end = lseek(descriptor, 0, SEEK_END);
    /* Each call takes a part, so that the caller has to come back for the rest. */
    size = size > 256 ? size - size / 8 : size;
    return write_at(faulty, descriptor, file, end, (sdx_span){data, size}) ? (ssize_t)size : -1;
}

static int faulty_sync(const sdx_io *io, int descriptor) {
    faulty_io *faulty = (faulty_io *)io;
    test_path path = path_of(descriptor);
    struct stat status;
    if (fstat(descriptor, &status) != 0)
        return -1;
    bool ok = S_ISDIR(status.st_mode) ? sync_directory(faulty, path.text)
                                      : sync_file(faulty, fragile_disk_file(faulty->disk, path.text));
    return ok ? 0 : -1;
}

static int faulty_rename(const sdx_io *io, const char *from, const char *to) {
    faulty_io *faulty = (faulty_io *)io;
    if (step_fails(faulty, true) || rename(from, to) != 0)
        return -1;
    fragile_disk_name(faulty->disk, to, fragile_disk_file(faulty->disk, from));
    fragile_disk_name(faulty->disk, from, NULL);
    return 0;
}

static int faulty_unlink(const sdx_io *io, const char *path) {
    faulty_io *faulty = (faulty_io *)io;
    if (step_fails(faulty, false) || unlink(path) != 0)
        return -1;
    fragile_disk_name(faulty->disk, path, NULL);
    return 0;
}

/* The VFS, which answers as SQLite's own for Unix does, but takes no locks. */

typedef struct {
    sqlite3_file base;
    faulty_io *faulty;
    fragile_file *file;
    int descriptor;
    const char *unsynced_name; /* a journal's first sync also syncs its directory, and ignores a failure of that */
} vfs_file;

static bool sync_name(faulty_io *faulty, const char *path) {
    return sync_directory(faulty, dirname(path_under(path, "").text));
}

static int vfs_close(sqlite3_file *base) {
    return close(((vfs_file *)base)->descriptor) == 0 ? SQLITE_OK : SQLITE_IOERR_CLOSE;
}

static int vfs_read(sqlite3_file *base, void *data, int size, sqlite3_int64 offset) {
    memset(data, 0, (size_t)size);
    ssize_t got = pread(((vfs_file *)base)->descriptor, data, (size_t)size, offset);
    if (got < 0)
        return SQLITE_IOERR_READ;
    return got == size ? SQLITE_OK : SQLITE_IOERR_SHORT_READ;
}

static int vfs_write(sqlite3_file *base, const void *data, int size, sqlite3_int64 offset) {
    vfs_file *self = (vfs_file *)base;
    if (write_at(self->faulty, self->descriptor, self->file, offset, (sdx_span){data, (size_t)size}))
        return SQLITE_OK;
    return errno == ENOSPC ? SQLITE_FULL : SQLITE_IOERR_WRITE;
}

static int vfs_truncate(sqlite3_file *base, sqlite3_int64 size) {
    vfs_file *self = (vfs_file *)base;
    if (step_fails(self->faulty, false) || ftruncate(self->descriptor, size) != 0)
        return SQLITE_IOERR_TRUNCATE;
    fragile_file_truncate(self->file, (size_t)size);
    return SQLITE_OK;
}

static int vfs_sync(sqlite3_file *base, int flags) {
    (void)flags;
    vfs_file *self = (vfs_file *)base;
    if (!sync_file(self->faulty, self->file))
        return SQLITE_IOERR_FSYNC;
    if (self->unsynced_name)
        (void)sync_name(self->faulty, self->unsynced_name);
    self->unsynced_name = NULL;
    return SQLITE_OK;
}

static int vfs_size(sqlite3_file *base, sqlite3_int64 *size) {
    *size = lseek(((vfs_file *)base)->descriptor, 0, SEEK_END);
    return *size < 0 ? SQLITE_IOERR_FSTAT : SQLITE_OK;
}

static int vfs_lock(sqlite3_file *base, int level) {
    (void)base, (void)level;
    return SQLITE_OK;
}

static int vfs_is_reserved(sqlite3_file *base, int *reserved) {
    (void)base;
    *reserved = 0;
    return SQLITE_OK;
}

static int vfs_control(sqlite3_file *base, int operation, void *argument) {
    (void)base, (void)operation, (void)argument;
    return SQLITE_NOTFOUND;
}

static int vfs_characteristics(sqlite3_file *base) {
    (void)base;
    return SQLITE_IOCAP_POWERSAFE_OVERWRITE;
}

static const sqlite3_io_methods METHODS = {
    .iVersion = 1,
    .xClose = vfs_close,
    .xRead = vfs_read,
    .xWrite = vfs_write,
    .xTruncate = vfs_truncate,
    .xSync = vfs_sync,
    .xFileSize = vfs_size,
    .xLock = vfs_lock,
    .xUnlock = vfs_lock,
    .xCheckReservedLock = vfs_is_reserved,
    .xFileControl = vfs_control,
    .xDeviceCharacteristics = vfs_characteristics,
};

static int vfs_open(sqlite3_vfs *vfs, const char *path, sqlite3_file *base, int flags, int *granted) {
    faulty_io *faulty = vfs->pAppData;
    bool creates = flags & SQLITE_OPEN_CREATE;
    base->pMethods = NULL;
    if (creates && access(path, F_OK) != 0 && step_fails(faulty, true))
        return SQLITE_CANTOPEN;
    int descriptor = open(path, O_RDWR | (creates ? O_CREAT : 0), 0644);
    if (descriptor < 0)
        return SQLITE_CANTOPEN;
    const char *journal = creates && !(flags & SQLITE_OPEN_MAIN_DB) ? path : NULL;
    *(vfs_file *)base = (vfs_file){{&METHODS}, faulty, fragile_disk_file(faulty->disk, path), descriptor, journal};
    if (granted)
        *granted = flags;
    return SQLITE_OK;
}

static int vfs_delete(sqlite3_vfs *vfs, const char *path, int durably) {
    faulty_io *faulty = vfs->pAppData;
    if (faulty_unlink(&faulty->io, path) != 0)
        return errno == ENOENT ? SQLITE_IOERR_DELETE_NOENT : SQLITE_IOERR_DELETE;
    return !durably || sync_name(faulty, path) ? SQLITE_OK : SQLITE_IOERR_DIR_FSYNC;
}

void faulty_io_start(faulty_io *faulty, const char *root, rng *random) {
    *faulty = (faulty_io){{faulty_create, faulty_write, faulty_sync, faulty_rename, faulty_unlink, VFS_NAME},
                          *sqlite3_vfs_find(NULL),
                          .disk = fragile_disk_make(root, random)};
    faulty->vfs.zName = VFS_NAME;
    faulty->vfs.szOsFile = sizeof(vfs_file);
    faulty->vfs.pAppData = faulty;
    faulty->vfs.xOpen = vfs_open;
    faulty->vfs.xDelete = vfs_delete;
    ck_assert_int_eq(sqlite3_vfs_register(&faulty->vfs, false), SQLITE_OK);
    faulty_io_heal(faulty);
}

void faulty_io_stop(faulty_io *faulty) {
    ck_assert_int_eq(sqlite3_vfs_unregister(&faulty->vfs), SQLITE_OK);
    fragile_disk_free(faulty->disk);
}

void faulty_io_fail(faulty_io *faulty, size_t passing, io_fault fault) {
    faulty->fault = fault;
    faulty->steps = 0;
    faulty->failing_step = passing;
    faulty->step_failed = faulty->sync_failed = false;
}

void faulty_io_heal(faulty_io *faulty) {
    faulty_io_fail(faulty, SIZE_MAX, (io_fault){0});
}
