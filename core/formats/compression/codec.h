/* The ways to pack a file, each behind the same few functions. A packed file is a row of members (gzip's word; xz
 * says streams, and zstd frames).
 */
#pragma once

#include <stdint.h>

#include "core/base/error.h"
#include "core/base/span.h"

/* Enough of a member to know its packing, and to read its header's claims. */
enum { SDX_MEMBER_HEAD = 18 };

/* What a decoder may take. The strongest presets of xz and zstd need 65 and 128 MiB. */
enum { SDX_DECODER_MEMORY_LOG = 28 };

typedef struct {
    sdx_span in;
    char *out;
    size_t room;
    size_t taken, given; /* the step sets these */
} sdx_transfer;

typedef enum { SDX_STEP_MORE, SDX_STEP_END, SDX_STEP_CORRUPT, SDX_STEP_GREEDY, SDX_STEP_NO_MEMORY } sdx_step;

/* What the head of a member says. */
typedef struct {
    uint64_t least_size; /* once unpacked */
    bool needs_sequel;   /* a whole file does not end with it */
} sdx_member;

typedef struct {
    const char *name;
    bool (*starts)(sdx_span head, sdx_member *member);

    /* Makes a decoder ready for a member, and creates it if `*decoder` is NULL. False means no memory. */
    bool (*begin)(void **decoder);
    sdx_step (*step)(void *decoder, sdx_transfer *transfer);
    void (*free)(void *decoder);
} sdx_packing;

/* The packing of a file that starts with `head`, or NULL. */
const sdx_packing *sdx_packing_of(sdx_span head);
