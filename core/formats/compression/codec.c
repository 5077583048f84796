#include "core/formats/compression/codec.h"

#define ZLIB_CONST
#include <limits.h>
#include <lzma.h>
#include <zlib.h>
#include <zstd.h>
#include <zstd_errors.h>

#include "core/base/memory.h"
#include "core/formats/common/head.h"

/* bgzip writes whole members, so only the empty one that it ends with shows that it was not interrupted. */
static bool starts_gzip(sdx_span head, sdx_member *member) {
    enum { FLAGS = 3, HAS_EXTRA = 4, EXTRA = 12, BLOCK_SIZE = 16 };
    member->needs_sequel = sdx_head_has(head, EXTRA, SDX_BYTES("BC\2\0")) && (head.data[FLAGS] & HAS_EXTRA) &&
                           !sdx_head_has(head, BLOCK_SIZE, SDX_BYTES("\x1B\0"));
    return sdx_head_starts_with(head, SDX_BYTES("\x1F\x8B"));
}

static bool begin_gzip(void **decoder) {
    enum { GZIP_WRAPPER = 16 };
    if (*decoder)
        return inflateReset(*decoder) == Z_OK;
    *decoder = calloc(1, sizeof(z_stream));
    return *decoder && inflateInit2(*decoder, MAX_WBITS + GZIP_WRAPPER) == Z_OK;
}

static sdx_step step_gzip(void *decoder, sdx_transfer *transfer) {
    z_stream *zlib = decoder;
    zlib->next_in = (const Bytef *)transfer->in.data;
    zlib->avail_in = (uInt)SDX_MIN(transfer->in.size, UINT_MAX);
    zlib->next_out = (Bytef *)transfer->out;
    zlib->avail_out = (uInt)SDX_MIN(transfer->room, UINT_MAX);
    int result = inflate(zlib, Z_NO_FLUSH);
    transfer->taken = (size_t)((const char *)zlib->next_in - transfer->in.data);
    transfer->given = (size_t)((char *)zlib->next_out - transfer->out);
    if (result == Z_OK || result == Z_BUF_ERROR)
        return SDX_STEP_MORE;
    return result == Z_STREAM_END ? SDX_STEP_END : result == Z_MEM_ERROR ? SDX_STEP_NO_MEMORY : SDX_STEP_CORRUPT;
}

static void free_gzip(void *decoder) {
    (void)inflateEnd(decoder);
    free(decoder);
}

static bool starts_xz(sdx_span head, sdx_member *member) {
    (void)member;
    return sdx_head_starts_with(head, SDX_BYTES("\xFD\x37zXZ"));
}

static bool begin_xz(void **decoder) {
    if (!*decoder)
        *decoder = calloc(1, sizeof(lzma_stream));
    return *decoder && lzma_stream_decoder(*decoder, UINT64_C(1) << SDX_DECODER_MEMORY_LOG, 0) == LZMA_OK;
}

static sdx_step step_xz(void *decoder, sdx_transfer *transfer) {
    lzma_stream *lzma = decoder;
    lzma->next_in = (const uint8_t *)transfer->in.data;
    lzma->avail_in = transfer->in.size;
    lzma->next_out = (uint8_t *)transfer->out;
    lzma->avail_out = transfer->room;
    lzma_ret result = lzma_code(lzma, LZMA_RUN);
    transfer->taken = transfer->in.size - lzma->avail_in;
    transfer->given = transfer->room - lzma->avail_out;
    switch (result) {
    case LZMA_OK:
    case LZMA_BUF_ERROR:
        return SDX_STEP_MORE;
    case LZMA_STREAM_END:
        return SDX_STEP_END;
    case LZMA_MEMLIMIT_ERROR:
        return SDX_STEP_GREEDY;
    case LZMA_MEM_ERROR:
        return SDX_STEP_NO_MEMORY;
    default:
        return SDX_STEP_CORRUPT;
    }
}

static void free_xz(void *decoder) {
    lzma_end(decoder);
    free(decoder);
}

static bool starts_zstd(sdx_span head, sdx_member *member) {
    bool skippable = sdx_head_has(head, 1, SDX_BYTES("\x2A\x4D\x18")) && (*head.data & 0xF0) == 0x50;
    if (!sdx_head_starts_with(head, SDX_BYTES("\x28\xB5\x2F\xFD")))
        return skippable;
    unsigned long long size = ZSTD_getFrameContentSize(head.data, head.size);
    member->least_size = size == ZSTD_CONTENTSIZE_UNKNOWN || size == ZSTD_CONTENTSIZE_ERROR ? 0 : size;
    return true;
}

static bool begin_zstd(void **decoder) {
    if (*decoder)
        return true;
    *decoder = ZSTD_createDCtx();
    return *decoder && !ZSTD_isError(ZSTD_DCtx_setParameter(*decoder, ZSTD_d_windowLogMax, SDX_DECODER_MEMORY_LOG));
}

static sdx_step step_zstd(void *decoder, sdx_transfer *transfer) {
    ZSTD_inBuffer in = {transfer->in.data, transfer->in.size, 0};
    ZSTD_outBuffer out = {transfer->out, transfer->room, 0};
    size_t result = ZSTD_decompressStream(decoder, &out, &in);
    transfer->taken = in.pos;
    transfer->given = out.pos;
    switch (ZSTD_getErrorCode(result)) {
    case ZSTD_error_no_error:
        return result ? SDX_STEP_MORE : SDX_STEP_END;
    case ZSTD_error_frameParameter_windowTooLarge:
        return SDX_STEP_GREEDY;
    case ZSTD_error_memory_allocation:
        return SDX_STEP_NO_MEMORY;
    default:
        return SDX_STEP_CORRUPT;
    }
}

static void free_zstd(void *decoder) {
    (void)ZSTD_freeDCtx(decoder);
}

const sdx_packing *sdx_packing_of(sdx_span head) {
    static const sdx_packing PACKINGS[] = {
        {"gzip", starts_gzip, begin_gzip, step_gzip, free_gzip},
        {"xz", starts_xz, begin_xz, step_xz, free_xz},
        {"zstd", starts_zstd, begin_zstd, step_zstd, free_zstd},
    };
    for (size_t i = 0; i < SDX_COUNT(PACKINGS); i++)
        if (PACKINGS[i].starts(head, &(sdx_member){0}))
            return &PACKINGS[i];
    return NULL;
}
