#include "core/formats/compression/codec.h"

#define ZLIB_CONST
#include <bzlib.h>
#include <limits.h>
#include <lzma.h>
#include <zlib.h>
#include <zstd.h>
#include <zstd_errors.h>

#include "core/base/memory.h"
#include "core/formats/common/head.h"

/* bgzip writes whole members, so only the empty one that it ends with shows that it was not interrupted. */
static bool starts_gzip(sdx_span head, sdx_codec_member *member) {
    enum { FLAGS = 3, HAS_EXTRA = 4, EXTRA = 12, BLOCK_SIZE = 16 };
    member->needs_next_member = sdx_head_has(head, EXTRA, SDX_BYTES("BC\2\0")) && (head.data[FLAGS] & HAS_EXTRA) &&
                                !sdx_head_has(head, BLOCK_SIZE, SDX_BYTES("\x1B\0"));
    return sdx_head_starts_with(head, SDX_BYTES("\x1F\x8B"));
}

static bool begin_gzip(void **state) {
    enum { GZIP_WRAPPER = 16 };
    if (*state)
        return inflateReset(*state) == Z_OK;
    *state = calloc(1, sizeof(z_stream));
    return *state && inflateInit2(*state, MAX_WBITS + GZIP_WRAPPER) == Z_OK;
}

static sdx_codec_status step_gzip(void *state, sdx_codec_buffers *buffers) {
    z_stream *zlib = state;
    zlib->next_in = (const Bytef *)buffers->in.data;
    zlib->avail_in = (uInt)SDX_MIN(buffers->in.size, UINT_MAX);
    zlib->next_out = (Bytef *)buffers->out;
    zlib->avail_out = (uInt)SDX_MIN(buffers->room, UINT_MAX);
    int result = inflate(zlib, Z_NO_FLUSH);
    buffers->taken = (size_t)((const char *)zlib->next_in - buffers->in.data);
    buffers->given = (size_t)((char *)zlib->next_out - buffers->out);
    if (result == Z_OK || result == Z_BUF_ERROR)
        return SDX_CODEC_MORE;
    return result == Z_STREAM_END ? SDX_CODEC_END : result == Z_MEM_ERROR ? SDX_CODEC_NO_MEMORY : SDX_CODEC_CORRUPT;
}

static void free_gzip(void *state) {
    (void)inflateEnd(state);
    free(state);
}

/* After its level comes a block, or the end. */
static bool starts_bzip2(sdx_span head, sdx_codec_member *member) {
    (void)member;
    return sdx_head_starts_with(head, SDX_BYTES("BZh")) &&
           (sdx_head_has(head, 4, SDX_BYTES("1AY&SY")) || sdx_head_has(head, 4, SDX_BYTES("\x17rE8P\x90")));
}

static bool begin_bzip2(void **state) {
    if (*state)
        (void)BZ2_bzDecompressEnd(*state);
    else
        *state = calloc(1, sizeof(bz_stream));
    return *state && BZ2_bzDecompressInit(*state, 0, 0) == BZ_OK;
}

static sdx_codec_status step_bzip2(void *state, sdx_codec_buffers *buffers) {
    bz_stream *bzip2 = state;
    bzip2->next_in = (char *)buffers->in.data;
    bzip2->avail_in = (unsigned)SDX_MIN(buffers->in.size, UINT_MAX);
    bzip2->next_out = buffers->out;
    bzip2->avail_out = (unsigned)SDX_MIN(buffers->room, UINT_MAX);
    int result = BZ2_bzDecompress(bzip2);
    buffers->taken = (size_t)(bzip2->next_in - buffers->in.data);
    buffers->given = (size_t)(bzip2->next_out - buffers->out);
    if (result == BZ_OK)
        return SDX_CODEC_MORE;
    return result == BZ_STREAM_END ? SDX_CODEC_END : result == BZ_MEM_ERROR ? SDX_CODEC_NO_MEMORY : SDX_CODEC_CORRUPT;
}

static void free_bzip2(void *state) {
    (void)BZ2_bzDecompressEnd(state);
    free(state);
}

/* At the highest level, by bzip2's manual. */
static uint64_t memory_of_bzip2(const void *state) {
    (void)state;
    return 3700000;
}

static bool starts_xz(sdx_span head, sdx_codec_member *member) {
    (void)member;
    return sdx_head_starts_with(head, SDX_BYTES("\xFD\x37zXZ"));
}

static bool begin_xz(void **state) {
    if (!*state)
        *state = calloc(1, sizeof(lzma_stream));
    return *state && lzma_stream_decoder(*state, UINT64_C(1) << SDX_DECODER_MEMORY_LOG, 0) == LZMA_OK;
}

static sdx_codec_status step_xz(void *state, sdx_codec_buffers *buffers) {
    lzma_stream *lzma = state;
    lzma->next_in = (const uint8_t *)buffers->in.data;
    lzma->avail_in = buffers->in.size;
    lzma->next_out = (uint8_t *)buffers->out;
    lzma->avail_out = buffers->room;
    lzma_ret result = lzma_code(lzma, LZMA_RUN);
    buffers->taken = buffers->in.size - lzma->avail_in;
    buffers->given = buffers->room - lzma->avail_out;
    switch (result) {
    case LZMA_OK:
    case LZMA_BUF_ERROR:
        return SDX_CODEC_MORE;
    case LZMA_STREAM_END:
        return SDX_CODEC_END;
    case LZMA_MEMLIMIT_ERROR:
        return SDX_CODEC_MEMORY_LIMIT;
    case LZMA_MEM_ERROR:
        return SDX_CODEC_NO_MEMORY;
    default:
        return SDX_CODEC_CORRUPT;
    }
}

static void free_xz(void *state) {
    lzma_end(state);
    free(state);
}

static uint64_t memory_of_xz(const void *state) {
    return lzma_memusage(state);
}

static bool starts_zstd(sdx_span head, sdx_codec_member *member) {
    bool skippable = sdx_head_has(head, 1, SDX_BYTES("\x2A\x4D\x18")) && (*head.data & 0xF0) == 0x50;
    if (!sdx_head_starts_with(head, SDX_BYTES("\x28\xB5\x2F\xFD")))
        return skippable;
    unsigned long long size = ZSTD_getFrameContentSize(head.data, head.size);
    member->min_size = size == ZSTD_CONTENTSIZE_UNKNOWN || size == ZSTD_CONTENTSIZE_ERROR ? 0 : size;
    return true;
}

static bool begin_zstd(void **state) {
    if (*state)
        return true;
    *state = ZSTD_createDCtx();
    return *state && !ZSTD_isError(ZSTD_DCtx_setParameter(*state, ZSTD_d_windowLogMax, SDX_DECODER_MEMORY_LOG));
}

static sdx_codec_status step_zstd(void *state, sdx_codec_buffers *buffers) {
    ZSTD_inBuffer in = {buffers->in.data, buffers->in.size, 0};
    ZSTD_outBuffer out = {buffers->out, buffers->room, 0};
    size_t result = ZSTD_decompressStream(state, &out, &in);
    buffers->taken = in.pos;
    buffers->given = out.pos;
    switch (ZSTD_getErrorCode(result)) {
    case ZSTD_error_no_error:
        return result ? SDX_CODEC_MORE : SDX_CODEC_END;
    case ZSTD_error_frameParameter_windowTooLarge:
        return SDX_CODEC_MEMORY_LIMIT;
    case ZSTD_error_memory_allocation:
        return SDX_CODEC_NO_MEMORY;
    default:
        return SDX_CODEC_CORRUPT;
    }
}

static void free_zstd(void *state) {
    (void)ZSTD_freeDCtx(state);
}

static uint64_t memory_of_zstd(const void *state) {
    return ZSTD_sizeof_DCtx(state);
}

const sdx_codec *sdx_codec_of(sdx_span head) {
    static const sdx_codec CODECS[] = {
        {"gzip", starts_gzip, begin_gzip, step_gzip, free_gzip, NULL},
        {"bzip2", starts_bzip2, begin_bzip2, step_bzip2, free_bzip2, memory_of_bzip2},
        {"xz", starts_xz, begin_xz, step_xz, free_xz, memory_of_xz},
        {"zstd", starts_zstd, begin_zstd, step_zstd, free_zstd, memory_of_zstd},
    };
    for (size_t i = 0; i < SDX_COUNT(CODECS); i++)
        if (CODECS[i].starts(head, &(sdx_codec_member){0}))
            return &CODECS[i];
    return NULL;
}
