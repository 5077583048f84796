/* The compression formats gzip, bzip2, xz and zstd, each behind the same few functions. A compressed file is a
 * sequence of members. That is gzip's word: bzip2 and xz call them streams, and zstd frames.
 */
#pragma once

#include <stdint.h>

#include "core/base/error.h"
#include "core/base/span.h"

/* Enough of a member to know its codec, and to read its header's claims. */
enum { SDX_MEMBER_HEAD = 18 };

/* What a decoder may take. The strongest presets of xz and zstd need 65 and 128 MiB. */
enum { SDX_DECODER_MEMORY_LOG = 28 };

typedef struct {
    sdx_span in;
    char *out;
    size_t room;
    size_t taken, given; /* the step sets these */
} sdx_codec_buffers;

typedef enum {
    SDX_CODEC_MORE,
    SDX_CODEC_END,
    SDX_CODEC_CORRUPT,
    SDX_CODEC_MEMORY_LIMIT,
    SDX_CODEC_NO_MEMORY
} sdx_codec_status;

/* What the head of a member says. */
typedef struct {
    uint64_t min_size;      /* once decompressed */
    bool needs_next_member; /* a whole file does not end with it */
} sdx_codec_member;

typedef struct {
    const char *name;
    bool (*starts)(sdx_span head, sdx_codec_member *member);

    /* Makes the codec's state ready for a member, and creates the state if `*state` is NULL. False means no memory. */
    bool (*begin)(void **state);
    sdx_codec_status (*step)(void *state, sdx_codec_buffers *buffers);
    void (*free)(void *state);

    /* What the state has allocated. It is NULL if that is always little. */
    uint64_t (*memory)(const void *state);
} sdx_codec;

/* The codec of a file that starts with `head`, or NULL. */
const sdx_codec *sdx_codec_of(sdx_span head);
