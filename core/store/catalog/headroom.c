#include "core/store/catalog/headroom.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/base/memory.h"

enum { STEP = 1 << 20, SMALLEST_STEP = 64 << 10 };

static bool is_open(const sdx_headroom *headroom) {
    return headroom->file > 0;
}

static void measure(sdx_headroom *headroom) {
    struct stat status;
    if (is_open(headroom) && fstat(headroom->file, &status) == 0)
        headroom->bytes = (uint64_t)status.st_blocks * S_BLKSIZE;
}

void sdx_headroom_open(sdx_headroom *headroom, const char *directory) {
    char path[PATH_MAX];
    if (snprintf(path, sizeof path, "%s/headroom", directory) >= PATH_MAX)
        return;
    if (access(path, R_OK | W_OK) != 0 && errno == EACCES) /* a server that ran as root has left it */
        (void)unlink(path);
    headroom->file = open(path, O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0644);
    measure(headroom);
}

void sdx_headroom_close(sdx_headroom *headroom) {
    if (is_open(headroom))
        close(headroom->file);
}

void sdx_headroom_release(sdx_headroom *headroom) {
    if (is_open(headroom) && ftruncate(headroom->file, 0) == 0)
        headroom->bytes = 0;
}

/* The room lies beyond the file's end where the file system allows, so a copy of the directory does not carry it. */
static bool grow(sdx_headroom *headroom, uint64_t more) {
    off_t from = (off_t)headroom->bytes;
    bool ok = fallocate(headroom->file, FALLOC_FL_KEEP_SIZE, from, (off_t)more) == 0 ||
              (errno == EOPNOTSUPP && posix_fallocate(headroom->file, from, (off_t)more) == 0);
    if (ok)
        headroom->bytes += more;
    else
        measure(headroom); /* a failure may keep what it got */
    return ok;
}

void sdx_headroom_fit(sdx_headroom *headroom, uint64_t catalog_bytes) {
    uint64_t wanted = (catalog_bytes / STEP + 2) * STEP;
    if (headroom->bytes > wanted + STEP)
        sdx_headroom_release(headroom);
    for (uint64_t most = wanted; is_open(headroom) && headroom->bytes < wanted && most >= SMALLEST_STEP;) {
        uint64_t more = SDX_MIN(most, wanted - headroom->bytes);
        if (!grow(headroom, more))
            most = more / 2;
    }
}
