/* Room on the disk that a server holds back, in a file that outlasts it. Deleting is how a user makes room
 * on a full disk, but that commit may have to write every page of the catalog to the write-ahead log first.
 *
 * Nothing here fails: where there is no room to hold, the server does without. For one thread at a time.
 */
#pragma once

#include <stdint.h>

/* All zeros is headroom that was never opened, and holds nothing. */
typedef struct {
    int file;
    uint64_t bytes;
} sdx_headroom;

void sdx_headroom_open(sdx_headroom *headroom, const char *directory);
void sdx_headroom_close(sdx_headroom *headroom);

/* Holds a little more than the catalog's size, or a part of that if the disk has no more. */
void sdx_headroom_fit(sdx_headroom *headroom, uint64_t catalog_bytes);
void sdx_headroom_release(sdx_headroom *headroom);
