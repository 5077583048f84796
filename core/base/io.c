#include "core/base/io.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

static int system_create(const sdx_io *io, const char *path) {
    (void)io;
    return open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0644);
}

static ssize_t system_write(const sdx_io *io, int descriptor, const void *data, size_t size) {
    (void)io;
    return write(descriptor, data, size);
}

static int system_sync(const sdx_io *io, int descriptor) {
    (void)io;
    return fsync(descriptor);
}

static int system_rename(const sdx_io *io, const char *from, const char *to) {
    (void)io;
    return rename(from, to);
}

static int system_unlink(const sdx_io *io, const char *path) {
    (void)io;
    return unlink(path);
}

const sdx_io sdx_system_io = {system_create, system_write, system_sync, system_rename, system_unlink, NULL};

static bool write_fully(const sdx_io *io, int descriptor, sdx_span bytes) {
    while (bytes.size) {
        ssize_t written = TEMP_FAILURE_RETRY(io->write(io, descriptor, bytes.data, bytes.size));
        if (written < 0)
            return false;
        bytes = (sdx_span){bytes.data + written, bytes.size - (size_t)written};
    }
    return true;
}

bool sdx_write_all(int descriptor, sdx_span bytes, sdx_error *error) {
    return write_fully(&sdx_system_io, descriptor, bytes) || sdx_fail_errno(error, "cannot write");
}

bool sdx_write_chunks(int descriptor, const sdx_span *chunks, size_t count, sdx_error *error) {
    char gathered[64 << 10];
    size_t size = 0;
    for (size_t i = 0; i < count; i++) {
        if (chunks[i].size <= sizeof gathered - size) {
            if (chunks[i].size)
                memcpy(gathered + size, chunks[i].data, chunks[i].size);
            size += chunks[i].size;
            continue;
        }
        if (!sdx_write_all(descriptor, (sdx_span){gathered, size}, error) ||
            !sdx_write_all(descriptor, chunks[i], error))
            return false;
        size = 0;
    }
    return sdx_write_all(descriptor, (sdx_span){gathered, size}, error);
}

static bool add_suffix(char out[PATH_MAX], const char *path, const char *suffix, sdx_error *error) {
    return snprintf(out, PATH_MAX, "%s%s", path, suffix) < PATH_MAX ||
           sdx_fail(error, SDX_INTERNAL, "the path is too long: %s", path);
}

bool sdx_sync_directory(const sdx_io *io, const char *directory, sdx_error *error) {
    int descriptor = open(directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    bool ok = (descriptor >= 0 && io->sync(io, descriptor) == 0) || sdx_fail_errno(error, "cannot sync %s", directory);
    if (descriptor >= 0)
        close(descriptor);
    return ok;
}

static bool sync_name(const sdx_io *io, const char *path, sdx_error *error) {
    char copy[PATH_MAX];
    return add_suffix(copy, path, "", error) && sdx_sync_directory(io, dirname(copy), error);
}

static bool write_synced(const sdx_io *io, const char *path, const sdx_span *chunks, size_t count, sdx_error *error) {
    int descriptor = io->create(io, path);
    if (descriptor < 0)
        return sdx_fail_errno(error, "cannot create %s", path);
    bool ok = true;
    for (size_t i = 0; ok && i < count; i++)
        ok = write_fully(io, descriptor, chunks[i]) || sdx_fail_errno(error, "cannot write %s", path);
    ok = ok && (io->sync(io, descriptor) == 0 || sdx_fail_errno(error, "cannot sync %s", path));
    if (close(descriptor) != 0 && ok)
        ok = sdx_fail_errno(error, "cannot close %s", path);
    return ok;
}

bool sdx_file_write(const sdx_io *io, const char *path, const sdx_span *chunks, size_t count, sdx_error *error) {
    char partial[PATH_MAX];
    if (!add_suffix(partial, path, SDX_PARTIAL_SUFFIX, error))
        return false;
    bool renamed = write_synced(io, partial, chunks, count, error) &&
                   (io->rename(io, partial, path) == 0 || sdx_fail_errno(error, "cannot rename %s", partial));
    if (renamed && sync_name(io, path, error))
        return true;
    (void)io->unlink(io, renamed ? path : partial); /* the first error is the one to report */
    return false;
}

bool sdx_descriptor_map(int descriptor, sdx_span *mapped, sdx_error *error) {
    struct stat status;
    if (fstat(descriptor, &status) != 0)
        return sdx_fail_errno(error, "cannot read the file's size");
    if (status.st_size == 0)
        return sdx_fail(error, SDX_DAMAGED, "the file is empty");
    void *data = mmap(NULL, (size_t)status.st_size, PROT_READ, MAP_SHARED, descriptor, 0);
    if (data == MAP_FAILED)
        return sdx_fail_errno(error, "cannot map the file");
    *mapped = (sdx_span){data, (size_t)status.st_size};
    return true;
}

bool sdx_file_map(const char *path, sdx_span *mapped, sdx_error *error) {
    int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0)
        return errno == ENOENT ? sdx_fail(error, SDX_DAMAGED, "the file is missing")
                               : sdx_fail_errno(error, "cannot open the file");
    bool ok = sdx_descriptor_map(descriptor, mapped, error);
    close(descriptor);
    return ok;
}

void sdx_file_unmap(sdx_span mapped) {
    if (mapped.data)
        munmap((void *)mapped.data, mapped.size);
}

void sdx_file_let_go(sdx_span mapped) {
    (void)madvise((void *)mapped.data, mapped.size, MADV_DONTNEED); /* only a hint */
}
