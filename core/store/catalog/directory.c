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
#define MARKER_SUFFIX ".pending"

typedef struct {
    char text[PATH_MAX];
} file_path;

static file_path path_in(const sdx_directory *directory, const char *name) {
    file_path path;
    (void)snprintf(path.text, sizeof path.text, "%s/%.60s", directory->path, name);
    return path;
}

static file_path path_of(const sdx_directory *directory, uint64_t file, const char *suffix) {
    file_path path;
    (void)snprintf(path.text, sizeof path.text, "%s/" SEGMENTS "/%08" PRIu64 "%.10s", directory->path, file, suffix);
    return path;
}

static bool exists(file_path path) {
    return access(path.text, F_OK) == 0;
}

/* What root makes in another's directory goes to that owner, who might otherwise be unable to read it. */
static bool hand_over(const sdx_directory *directory, file_path path, sdx_error *error) {
    struct stat wanted, status;
    if (geteuid() != 0)
        return true;
    if (stat(directory->path, &wanted) != 0 || lstat(path.text, &status) != 0)
        return errno == ENOENT || sdx_fail_errno(error, "cannot read %s", path.text);
    return status.st_uid != 0 || (wanted.st_uid == 0 && (wanted.st_gid == 0 || status.st_gid != 0)) ||
           lchown(path.text, wanted.st_uid, wanted.st_gid) == 0 ||
           sdx_fail_errno(error, "run this as the owner of the data directory, since root cannot give it %s",
                          path.text);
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

/* A copy may lack the file, and then no writer holds it. */
static bool take_lock(sdx_directory *directory, sdx_error *error) {
    file_path path = path_in(directory, "lock");
    bool shared = directory->read_only;
    directory->lock = open(path.text, (shared ? O_RDONLY : O_RDWR | O_CREAT) | O_CLOEXEC, 0644);
    if (directory->lock < 0)
        return (shared && errno == ENOENT) || sdx_fail_errno(error, "cannot open %s", path.text);
    if (flock(directory->lock, (shared ? LOCK_SH : LOCK_EX) | LOCK_NB) == 0)
        return shared || hand_over(directory, path, error);
    if (errno != EWOULDBLOCK)
        return sdx_fail_errno(error, "cannot lock %s", path.text);
    return sdx_fail(error, SDX_BUSY,
                    "%s is held by a running server or another command; use its HTTP interface, or "
                    "stop it first",
                    directory->path);
}

/* The folder of segments is made after the catalog. To start a new catalog beside it would disown all its files. */
static bool find_or_make(const sdx_directory *directory, bool create, sdx_error *error) {
    struct stat status;
    if (stat(directory->catalog_path, &status) != 0) {
        if (errno != ENOENT)
            return sdx_fail_errno(error, "cannot read %s", directory->catalog_path);
        status.st_size = 0;
    }
    if (status.st_size > 0)
        return true;
    if (exists(path_in(directory, SDX_LEDGER_FILE)))
        return sdx_fail(error, SDX_CONFLICT,
                        "%s belongs to a node of a cluster; serve it with --nats and use its HTTP interface, or choose "
                        "another directory",
                        directory->path);
    if (exists(path_in(directory, SEGMENTS)))
        return sdx_fail(error, SDX_DAMAGED, "%s is missing or empty; restore the data directory from a backup",
                        directory->catalog_path);
    if (create)
        return make_with_parents(directory, error);
    return sdx_fail(error, SDX_NO_COLLECTION, "%s is not a data directory; import a file to make it one",
                    directory->path);
}

bool sdx_directory_open(sdx_directory *directory, const sdx_io *io, const char *path, sdx_open_mode mode,
                        sdx_error *error) {
    *directory = (sdx_directory){.io = io, .lock = -1, .read_only = mode == SDX_OPEN_READ};
    if (!*path || strlen(path) >= sizeof directory->path)
        return sdx_fail(error, SDX_BAD_REQUEST, "the path of the data directory is empty or too long");
    memcpy(directory->path, path, strlen(path));
    memcpy(directory->catalog_path, path_in(directory, SDX_CATALOG_FILE).text, sizeof directory->catalog_path);
    return find_or_make(directory, mode == SDX_OPEN_CREATE, error) && take_lock(directory, error);
}

void sdx_directory_close(sdx_directory *directory) {
    if (directory->lock >= 0)
        close(directory->lock);
    sdx_buffer_free(&directory->orphans);
}

bool sdx_directory_writable(const sdx_directory *directory, sdx_error *error) {
    return !directory->read_only || sdx_fail(error, SDX_FORBIDDEN, "the data directory is open for reading only");
}

static int compare_numbers(const void *a, const void *b) {
    uint64_t left = *(const uint64_t *)a;
    uint64_t right = *(const uint64_t *)b;
    return (left > right) - (left < right);
}

/* The folder must never be on the disk without the catalog. The syncs also cover the write-ahead log's name: SQLite
 * ignores a failure to sync it, and a log that it deleted could come back and name a file that was cleaned up.
 */
static bool make_folder(const sdx_directory *directory, sdx_error *error) {
    file_path path = path_in(directory, SEGMENTS);
    return hand_over(directory, path_in(directory, SDX_CATALOG_FILE), error) &&
           hand_over(directory, path_in(directory, SDX_CATALOG_FILE "-wal"), error) &&
           sdx_sync_directory(directory->io, directory->path, error) && make_directory(path.text, error) &&
           hand_over(directory, path, error) && sdx_sync_directory(directory->io, directory->path, error);
}

static bool delete_leftover(const sdx_directory *directory, const char *name, sdx_error *error) {
    file_path path;
    if (directory->read_only)
        return true;
    if (snprintf(path.text, sizeof path.text, "%s/" SEGMENTS "/%s", directory->path, name) >= PATH_MAX)
        return true; /* no name of ours is so long */
    return directory->io->unlink(directory->io, path.text) == 0 || sdx_fail_errno(error, "cannot delete %s", path.text);
}

static bool list_orphan(sdx_directory *directory, file_path path, sdx_error *error) {
    sdx_buffer_append(&directory->orphans, path.text, strlen(path.text) + 1);
    return sdx_buffer_check(&directory->orphans, error);
}

/* Numbers are used again, so an earlier orphan may have this one. Sets `*path` to where the file now is. */
static bool set_aside(const sdx_directory *directory, uint64_t file, file_path *path, sdx_error *error) {
    file_path from = *path = path_of(directory, file, SDX_SEGMENT_SUFFIX);
    if (directory->read_only)
        return true;
    while (exists(*path = path_of(directory, file, SDX_ORPHAN_SUFFIX)))
        file++;
    return directory->io->rename(directory->io, from.text, path->text) == 0 ||
           sdx_fail_errno(error, "cannot set %s aside", from.text);
}

bool sdx_directory_set_aside_if_other(sdx_directory *directory, sdx_file_id file, sdx_error *error) {
    file_path path = path_of(directory, file.number, SDX_SEGMENT_SUFFIX);
    sdx_span mapping;
    sdx_segment_contents contents;
    if (!sdx_file_map(path.text, &mapping, error))
        return error->code == SDX_DAMAGED || sdx_fail_at(error, "%s", path.text);
    bool is_other = !sdx_segment_file_read(mapping, &file.checksum, &contents, error) &&
                    sdx_segment_file_read(mapping, NULL, &contents, error);
    sdx_file_unmap(mapping);
    /* sdx_directory_reconcile lists a file that has been renamed. */
    return !is_other || (directory->read_only ? list_orphan(directory, path, error)
                                              : set_aside(directory, file.number, &path, error));
}

/* Whether path_of gives this name to some `*file`. */
static bool is_numbered(const sdx_directory *directory, const char *name, const char *suffix, uint64_t *file) {
    *file = strtoull(name, NULL, 10);
    file_path path = path_of(directory, *file, suffix);
    return strcmp(strrchr(path.text, '/') + 1, name) == 0;
}

/* A catalog that names a missing file may be older than the folder, and a marked file may be what replaced that one. */
static bool has_all(const sdx_directory *directory, const uint64_t *live, size_t count) {
    while (count && exists(path_of(directory, live[count - 1], SDX_SEGMENT_SUFFIX)))
        count--;
    return !count;
}

static bool reconcile_file(sdx_directory *directory, const char *name, const uint64_t *live, size_t count,
                           bool trusts_markers, sdx_error *error) {
    const char *last_dot = strrchr(name, '.');
    uint64_t file;
    if (last_dot && strcmp(last_dot, SDX_PARTIAL_SUFFIX) == 0)
        return delete_leftover(directory, name, error);
    if (is_numbered(directory, name, SDX_ORPHAN_SUFFIX, &file))
        return list_orphan(directory, path_of(directory, file, SDX_ORPHAN_SUFFIX), error);
    if (!is_numbered(directory, name, SDX_SEGMENT_SUFFIX, &file) ||
        (count && bsearch(&file, live, count, sizeof file, compare_numbers)))
        return true;
    if (trusts_markers && exists(path_of(directory, file, MARKER_SUFFIX)))
        return delete_leftover(directory, name, error);
    file_path path;
    return set_aside(directory, file, &path, error) && list_orphan(directory, path, error);
}

bool sdx_directory_reconcile(sdx_directory *directory, const uint64_t *live, size_t count, sdx_error *error) {
    directory->last_file = count ? live[count - 1] : 0;
    if (!directory->read_only && !make_folder(directory, error))
        return false;
    file_path path = path_in(directory, SEGMENTS);
    struct dirent **entries;
    int found = scandir(path.text, &entries, NULL, alphasort);
    if (found < 0)
        return errno == ENOENT || sdx_fail_errno(error, "cannot read %s", path.text);
    bool ok = true, trusts_markers = has_all(directory, live, count);
    for (int i = 0; ok && i < found; i++)
        ok = reconcile_file(directory, entries[i]->d_name, live, count, trusts_markers, error);
    for (int i = 0; i < found; i++) {
        uint64_t file;
        if (ok && is_numbered(directory, entries[i]->d_name, MARKER_SUFFIX, &file))
            ok = delete_leftover(directory, entries[i]->d_name, error);
        free(entries[i]);
    }
    free((void *)entries);
    return ok;
}

void sdx_directory_mark(const sdx_directory *directory, uint64_t file) {
    int descriptor = directory->io->create(directory->io, path_of(directory, file, MARKER_SUFFIX).text);
    if (descriptor >= 0)
        close(descriptor);
}

void sdx_directory_unmark(const sdx_directory *directory, uint64_t file) {
    (void)directory->io->unlink(directory->io, path_of(directory, file, MARKER_SUFFIX).text);
}

sdx_segment *sdx_directory_save(sdx_directory *directory, const sdx_segment *segment, sdx_error *error) {
    sdx_file_id file = {.number = ++directory->last_file};
    file_path path = path_of(directory, file.number, SDX_SEGMENT_SUFFIX);
    if (!sdx_directory_writable(directory, error))
        return NULL;
    sdx_directory_mark(directory, file.number);
    bool saved = sdx_segment_file_write(directory->io, path.text, segment, &file.checksum, error) &&
                 hand_over(directory, path, error);
    sdx_segment *mapped = saved ? sdx_directory_load(directory, file, &segment->settings, error) : NULL;
    if (mapped)
        mapped->since = segment->since;
    else
        sdx_directory_delete(directory, file.number);
    return mapped;
}

sdx_segment *sdx_directory_load(const sdx_directory *directory, sdx_file_id file, const sdx_settings *settings,
                                sdx_error *error) {
    return sdx_segment_file_open(path_of(directory, file.number, SDX_SEGMENT_SUFFIX).text, file, settings, error);
}

void sdx_directory_delete(const sdx_directory *directory, uint64_t file) {
    if (directory->io->unlink(directory->io, path_of(directory, file, SDX_SEGMENT_SUFFIX).text) == 0 || errno == ENOENT)
        sdx_directory_unmark(directory, file);
}

int sdx_directory_scratch_file(const sdx_directory *directory, sdx_error *error) {
    file_path path = path_in(directory, SEGMENTS "/XXXXXX" SDX_PARTIAL_SUFFIX);
    const char *temporary = getenv("TMPDIR");
    const char *place = !directory->read_only ? directory->path : temporary && *temporary ? temporary : P_tmpdir;
    if (directory->read_only)
        (void)snprintf(path.text, sizeof path.text, "%s/shapedex-XXXXXX" SDX_PARTIAL_SUFFIX, place);
    int descriptor = mkostemps(path.text, sizeof SDX_PARTIAL_SUFFIX - 1, O_CLOEXEC);
    if (descriptor < 0)
        sdx_error_set_errno(error, "cannot create a scratch file in %s", place);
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
