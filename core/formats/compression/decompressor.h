/* A stream of what a packed stream holds. Its members are joined, and zeros after a member are padding. */
#pragma once

#include "core/base/stream.h"
#include "core/formats/compression/codec.h"

/* The stream points to the unpacker, which must stay where it is. */
typedef struct {
    sdx_stream stream;

    /* The rest is private. */
    sdx_stream *packed;
    const sdx_packing *packing;
    void *decoder;
    uint64_t limit, given;
    sdx_member member; /* the latest */
    bool inside_member;
    sdx_error failure; /* it sticks */
} sdx_unpacker;

/* Reading fails with SDX_BAD_FILE where the bytes are cut or corrupt, and with SDX_TOO_LARGE as soon as it is clear
 * that they hold more than `limit`.
 */
void sdx_unpacker_open(sdx_unpacker *unpacker, const sdx_packing *packing, sdx_stream *packed, uint64_t limit);
void sdx_unpacker_close(sdx_unpacker *unpacker);
