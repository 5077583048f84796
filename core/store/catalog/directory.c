#include "core/store/catalog/directory.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/base/memory.h"
#include "core/store/segment/segment_file.h"

#define SEGMENTS "segments"
#define SEGMENT_SUFFIX ".segment"

typedef struct {
    char text[PATH_MAX];
} file_path;

static file_path path_in(const sdx_directory *directory, const char *name) {
    file_path path;
    (void)snprintf(path.text, sizeof path.text, "%s/%.60s", directory->path, name);
    return path;
}

static file_path path_of_segment(const sdx_directory *directory, uint64_t file) {
    file_path path;
    (void)snprintf(path.text, sizeof path.text, "%s/" SEGMENTS "/%08" PRIu64 SEGMENT_SUFFIX, directory->path, file);
    return path;
}

static bool make_directory(const char *path, sdx_error *error) {
    return access(path, F_OK) == 0 || mkdir(path, 0777) == 0 || errno == EEXIST ||
           sdx_fail_errno(error, "cannot create the directory %s", path);
}

/* Syncs even the names that exist, since an earlier attempt may have ended before it did; but only where it could have
 * made them.
 */
static bool make_with_parents(const sdx_directory *directory, sdx_error *error) {
    file_path path = path_in(directory, "");
    file_path parent = {{path.text[0] == '/' ? '/' : '.'}};
    for (char *slash = path.text; (slash = strchr(slash + 1, '/')); *slash = '/') {
        *slash = '\0';
        if (!make_directory(path.text, error) ||
            (access(parent.text, R_OK | W_OK) == 0 && !sdx_sync_directory(directory->io, parent.text, error)))
            return false;
        parent = path;
    }
    return true;
}

static bool take_lock(sdx_directory *directory, sdx_error *error) {
    file_path path = path_in(directory, "lock");
    directory->lock = open(path.text, O_RDWR | O_CREAT | O_CLOEXEC, 0644);
    if (directory->lock < 0)
        return sdx_fail_errno(error, "cannot open %s", path.text);
    if (flock(directory->lock, LOCK_EX | LOCK_NB) == 0)
        return true;
    if (errno != EWOULDBLOCK)
        return sdx_fail_errno(error, "cannot lock %s", path.text);
    return sdx_fail(error, SDX_BUSY,
                    "%s is held by a running server or another command; use its HTTP interface, or "
                    "stop it first",
                    directory->path);
}

/* The folder of segments is made after the catalog. To start a new catalog beside it would delete all its files. */
static bool find_or_make(const sdx_directory *directory, bool create, sdx_error *error) {
    struct stat status;
    if (stat(directory->catalog_path, &status) != 0) {
        if (errno != ENOENT)
            return sdx_fail_errno(error, "cannot read %s", directory->catalog_path);
        status.st_size = 0;
    }
    if (status.st_size > 0)
        return true;
    if (access(path_in(directory, SDX_LEDGER_FILE).text, F_OK) == 0)
        return sdx_fail(error, SDX_CONFLICT,
                        "%s belongs to a node of a cluster; serve it with --nats and use its HTTP interface, or choose "
                        "another directory",
                        directory->path);
    if (access(path_in(directory, SEGMENTS).text, F_OK) == 0)
        return sdx_fail(error, SDX_DAMAGED, "%s is missing or empty; restore the data directory from a backup",
                        directory->catalog_path);
    if (create)
        return make_with_parents(directory, error);
    return sdx_fail(error, SDX_NO_COLLECTION, "%s is not a data directory; import a file to make it one",
                    directory->path);
}

bool sdx_directory_open(sdx_directory *directory, const sdx_io *io, const char *path, bool create, sdx_error *error) {
    *directory = (sdx_directory){.io = io, .lock = -1};
    if (!*path || strlen(path) >= sizeof directory->path)
        return sdx_fail(error, SDX_BAD_REQUEST, "the path of the data directory is empty or too long");
    memcpy(directory->path, path, strlen(path));
    memcpy(directory->catalog_path, path_in(directory, SDX_CATALOG_FILE).text, sizeof directory->catalog_path);
    return find_or_make(directory, create, error) && take_lock(directory, error);
}

void sdx_directory_close(sdx_directory *directory) {
    if (directory->lock >= 0)
        close(directory->lock);
}

static int compare_numbers(const void *a, const void *b) {
    uint64_t left = *(const uint64_t *)a;
    uint64_t right = *(const uint64_t *)b;
    return (left > right) - (left < right);
}

static bool is_leftover(const char *name, const uint64_t *live, size_t count) {
    const char *last_dot = strrchr(name, '.');
    if (last_dot && strcmp(last_dot, SDX_PARTIAL_SUFFIX) == 0)
        return true;
    char *rest;
    uint64_t file = strtoull(name, &rest, 10);
    return rest != name && strcmp(rest, SEGMENT_SUFFIX) == 0 &&
           !(count && bsearch(&file, live, count, sizeof file, compare_numbers));
}

/* The folder must never be on the disk without the catalog. The syncs also cover the write-ahead log's name: SQLite
 * ignores a failure to sync it, and a log that it deleted could come back and name a file that was cleaned up.
 */
static bool make_folder(const sdx_directory *directory, const char *path, sdx_error *error) {
    return sdx_sync_directory(directory->io, directory->path, error) && make_directory(path, error) &&
           sdx_sync_directory(directory->io, directory->path, error);
}

static bool delete_leftover(const sdx_directory *directory, const char *name, sdx_error *error) {
    file_path path;
    if (snprintf(path.text, sizeof path.text, "%s/" SEGMENTS "/%s", directory->path, name) >= PATH_MAX)
        return true; /* no name of ours is so long */
    return directory->io->unlink(directory->io, path.text) == 0 || sdx_fail_errno(error, "cannot delete %s", path.text);
}

bool sdx_directory_clean(sdx_directory *directory, const uint64_t *live, size_t count, sdx_error *error) {
    directory->last_file = count ? live[count - 1] : 0;
    file_path path = path_in(directory, SEGMENTS);
    if (!make_folder(directory, path.text, error))
        return false;
    DIR *folder = opendir(path.text);
    if (!folder)
        return sdx_fail_errno(error, "cannot read %s", path.text);
    bool ok = true;
    errno = 0;
    for (const struct dirent *entry; ok && (entry = readdir(folder)); errno = 0)
        ok = !is_leftover(entry->d_name, live, count) || delete_leftover(directory, entry->d_name, error);
    ok = ok && (errno == 0 || sdx_fail_errno(error, "cannot read %s", path.text));
    closedir(folder);
    return ok;
}

sdx_segment *sdx_directory_save(sdx_directory *directory, const sdx_segment *segment, sdx_error *error) {
    sdx_file_id file = {.number = ++directory->last_file};
    if (!sdx_segment_file_write(directory->io, path_of_segment(directory, file.number).text, segment, &file.checksum,
                                error))
        return NULL;
    sdx_segment *mapped = sdx_directory_load(directory, file, &segment->settings, error);
    if (mapped)
        mapped->since = segment->since;
    else
        sdx_directory_delete(directory, file.number);
    return mapped;
}

sdx_segment *sdx_directory_load(const sdx_directory *directory, sdx_file_id file, const sdx_settings *settings,
                                sdx_error *error) {
    return sdx_segment_file_open(path_of_segment(directory, file.number).text, file, settings, error);
}

void sdx_directory_delete(const sdx_directory *directory, uint64_t file) {
    (void)directory->io->unlink(directory->io, path_of_segment(directory, file).text);
}

int sdx_directory_scratch_file(const sdx_directory *directory, sdx_error *error) {
    file_path path = path_in(directory, SEGMENTS "/XXXXXX" SDX_PARTIAL_SUFFIX);
    int descriptor = mkostemps(path.text, sizeof SDX_PARTIAL_SUFFIX - 1, O_CLOEXEC);
    if (descriptor < 0)
        sdx_error_set_errno(error, "cannot create a scratch file in %s", directory->path);
    else
        (void)unlink(path.text); /* or else the next start does */
    return descriptor;
}

static uint64_t size_of(const char *path) {
    struct stat status;
    return stat(path, &status) == 0 ? (uint64_t)status.st_size : 0;
}

uint64_t sdx_directory_catalog_bytes(const sdx_directory *directory) {
    return size_of(directory->catalog_path) + size_of(path_in(directory, SDX_CATALOG_FILE "-wal").text);
}
