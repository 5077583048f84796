#include "core/store/catalog/headroom.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

enum { STEP = 1 << 20, SMALLEST_STEP = 64 << 10 };

static bool is_open(const sdx_headroom *headroom) {
    return headroom->file > 0;
}

void sdx_headroom_open(sdx_headroom *headroom, const char *directory) {
    char path[PATH_MAX];
    struct stat status;
    if (snprintf(path, sizeof path, "%s/headroom", directory) >= PATH_MAX)
        return;
    if (access(path, R_OK | W_OK) != 0 && errno == EACCES) /* a server that ran as root has left it */
        (void)unlink(path);
    headroom->file = open(path, O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0644);
    /* A copy of the file may be sparse, and then holds nothing. */
    if (is_open(headroom) && fstat(headroom->file, &status) == 0 && status.st_blocks * S_BLKSIZE >= status.st_size)
        headroom->bytes = (uint64_t)status.st_size;
}

void sdx_headroom_close(sdx_headroom *headroom) {
    if (is_open(headroom))
        close(headroom->file);
}

static void cut(sdx_headroom *headroom, uint64_t bytes) {
    if (is_open(headroom) && ftruncate(headroom->file, (off_t)bytes) == 0)
        headroom->bytes = bytes;
}

void sdx_headroom_fit(sdx_headroom *headroom, uint64_t catalog_bytes) {
    uint64_t wanted = (catalog_bytes / STEP + 2) * STEP;
    if (headroom->bytes > wanted + STEP)
        cut(headroom, wanted);
    if (!is_open(headroom) || headroom->bytes >= wanted)
        return;
    for (uint64_t more = wanted - headroom->bytes; more >= SMALLEST_STEP; more /= 2) {
        if (posix_fallocate(headroom->file, (off_t)headroom->bytes, (off_t)more) == 0) {
            headroom->bytes += more;
            return;
        }
        cut(headroom, headroom->bytes); /* a failure may keep what it got */
    }
}

void sdx_headroom_release(sdx_headroom *headroom) {
    cut(headroom, 0);
}
