/* Decompresses a stream as it is read. The contents of its members are joined, and zeros after a member are padding. */
#pragma once

#include "core/base/stream.h"
#include "core/formats/compression/codec.h"

/* What unpacking one file may take. Zeroed, it is anything. */
typedef struct sdx_decompression_limits {
    uint64_t bytes; /* that each decompressor may give, and all that is inside the file together; unless it is 0 */

    /* Unless it is NULL, it is asked whenever they come to hold more memory, with the bytes of all together. */
    bool (*reserve)(void *context, uint64_t bytes, sdx_error *error);
    void *context;
    uint64_t held, unpacked;

    /* For what is inside a file, such as a member of an archive: the limits of the outermost file, which count for all.
     */
    struct sdx_decompression_limits *whole;
} sdx_decompression_limits;

/* These four take the limits of the outermost file, or NULL for none. The first counts bytes that came out of it. */
bool sdx_unpacking_count(sdx_decompression_limits *whole, uint64_t size, sdx_error *error);

/* Raises the memory that one user holds, which is `*held`, to at least `size`. */
bool sdx_unpacking_hold(sdx_decompression_limits *whole, uint64_t *held, uint64_t size, sdx_error *error);
void sdx_unpacking_release(sdx_decompression_limits *whole, uint64_t *held);

/* Appends the rest of a stream to `bytes`, and holds their memory. */
bool sdx_unpacking_load(sdx_decompression_limits *whole, uint64_t *held, sdx_stream *stream, sdx_buffer *bytes,
                        sdx_error *error);

/* The stream points to the decompressor, which must stay where it is. */
typedef struct {
    sdx_stream stream;

    /* The rest is private. */
    sdx_stream *compressed;
    const sdx_codec *codec;
    void *state;
    sdx_decompression_limits *limits;
    uint64_t given, held;
    sdx_codec_member member; /* the latest */
    bool inside_member;
    sdx_error failure; /* it sticks */
} sdx_decompressor;

/* Reading fails with SDX_BAD_FILE where the bytes are cut or corrupt, and with SDX_TOO_LARGE as soon as it is clear
 * that they hold more than the limits allow, which must outlive it.
 */
void sdx_decompressor_open(sdx_decompressor *decompressor, const sdx_codec *codec, sdx_stream *compressed,
                           sdx_decompression_limits *limits);
void sdx_decompressor_close(sdx_decompressor *decompressor);
