/* Decompresses a stream as it is read. The contents of its members are joined, and zeros after a member are padding. */
#pragma once

#include "core/base/stream.h"
#include "core/formats/compression/codec.h"

/* The stream points to the decompressor, which must stay where it is. */
typedef struct {
    sdx_stream stream;

    /* The rest is private. */
    sdx_stream *compressed;
    const sdx_codec *codec;
    void *state;
    uint64_t limit, given;
    sdx_codec_member member; /* the latest */
    bool inside_member;
    sdx_error failure; /* it sticks */
} sdx_decompressor;

/* Reading fails with SDX_BAD_FILE where the bytes are cut or corrupt, and with SDX_TOO_LARGE as soon as it is clear
 * that they hold more than `limit`.
 */
void sdx_decompressor_open(sdx_decompressor *decompressor, const sdx_codec *codec, sdx_stream *compressed,
                           uint64_t limit);
void sdx_decompressor_close(sdx_decompressor *decompressor);
