#include "core/formats/compression/decompressor.h"

#include <inttypes.h>

#include "core/base/memory.h"
#include "core/formats/common/head.h"

bool sdx_unpacking_count(sdx_decompression_limits *whole, uint64_t size, sdx_error *error) {
    if (!whole || !whole->bytes)
        return true;
    whole->unpacked += size;
    return whole->unpacked <= whole->bytes ||
           sdx_fail(error, SDX_TOO_LARGE,
                    "the file unpacks to more than the %" PRIu64
                    " bytes that an import may have: split the file, or use `shapedex import`",
                    whole->bytes);
}

bool sdx_unpacking_hold(sdx_decompression_limits *whole, uint64_t *held, uint64_t size, sdx_error *error) {
    if (!whole || !whole->reserve || size <= *held)
        return true;
    whole->held += size - *held;
    *held = size;
    return whole->reserve(whole->context, whole->held, error);
}

void sdx_unpacking_release(sdx_decompression_limits *whole, uint64_t *held) {
    if (whole)
        whole->held -= *held;
    *held = 0;
}

bool sdx_unpacking_load(sdx_decompression_limits *whole, uint64_t *held, sdx_stream *stream, sdx_buffer *bytes,
                        sdx_error *error) {
    do {
        if (!sdx_stream_fill(stream, 1, error))
            return false;
        sdx_span window = sdx_stream_window(stream);
        if (!sdx_unpacking_hold(whole, held, bytes->size + window.size, error))
            return sdx_fail_at(error, "this kind of file is held in memory whole");
        sdx_buffer_append(bytes, window.data, window.size);
        stream->at = stream->end;
    } while (!stream->ended && !bytes->failed);
    return sdx_buffer_check(bytes, error);
}

static sdx_decompression_limits *whole_of(const sdx_decompressor *decompressor) {
    return decompressor->limits->whole ? decompressor->limits->whole : decompressor->limits;
}

static bool fail_here(const sdx_decompressor *decompressor, const char *fault, const char *advice, sdx_error *error) {
    return sdx_fail(error, SDX_BAD_FILE, "byte %" PRIu64 ": the %s data %s: %s",
                    sdx_stream_offset(decompressor->compressed), decompressor->codec->name, fault, advice);
}

static bool has_room_for(const sdx_decompressor *decompressor, uint64_t size, sdx_error *error) {
    uint64_t limit = decompressor->limits->bytes;
    return !limit || size <= limit - decompressor->given ||
           sdx_fail(error, SDX_TOO_LARGE,
                    "the %s data unpacks to more than the %" PRIu64
                    " bytes that an import may have: split the file, or use `shapedex import`",
                    decompressor->codec->name, limit);
}

/* A window is allocated whole, but takes memory only as it fills, which is about a block ahead of what has been given.
 */
static bool reserve_memory(sdx_decompressor *decompressor, size_t fresh, sdx_error *error) {
    enum { AHEAD = 256 << 10 };
    sdx_decompression_limits *limits = whole_of(decompressor);
    const sdx_codec *codec = decompressor->codec;
    uint64_t allocated = codec->memory && limits->reserve ? codec->memory(decompressor->state) : 0;
    uint64_t held = SDX_MIN(allocated, decompressor->given + fresh + AHEAD);
    return sdx_unpacking_hold(limits, &decompressor->held, held, error) ||
           sdx_fail_at(error, "the %s data was packed with a large window, which takes memory to unpack", codec->name);
}

static bool skip_padding(sdx_stream *compressed, sdx_error *error) {
    do {
        if (!sdx_stream_fill(compressed, 1, error))
            return false;
        while (compressed->at < compressed->end && !*compressed->at)
            compressed->at++;
    } while (compressed->at == compressed->end && !compressed->ended);
    return true;
}

/* At the end of the file it succeeds, and enters none. */
static bool enter_member(sdx_decompressor *decompressor, sdx_error *error) {
    if (!skip_padding(decompressor->compressed, error) ||
        !sdx_stream_fill(decompressor->compressed, SDX_MEMBER_HEAD, error))
        return false;
    sdx_span head = sdx_stream_window(decompressor->compressed);
    if (!head.size)
        return !decompressor->member.needs_next_member ||
               fail_here(decompressor, "is cut short, for it lacks the last block that bgzip writes",
                         "get the whole file, or unpack it if it is whole", error);
    decompressor->member = (sdx_codec_member){0};
    if (!decompressor->codec->starts(head, &decompressor->member))
        return fail_here(decompressor, "is followed by other bytes", "get the file again, or pack all of it", error);
    decompressor->inside_member = true;
    return has_room_for(decompressor, decompressor->member.min_size, error) &&
           (decompressor->codec->begin(&decompressor->state) || sdx_fail_memory(error));
}

static bool step(sdx_decompressor *decompressor, sdx_codec_buffers *buffers, sdx_error *error) {
    sdx_stream *compressed = decompressor->compressed;
    if (!sdx_stream_fill(compressed, 1, error))
        return false;
    buffers->in = sdx_stream_window(compressed);
    sdx_codec_status result = decompressor->codec->step(decompressor->state, buffers);
    compressed->at += buffers->taken;
    switch (result) {
    case SDX_CODEC_MORE:
        return buffers->in.size || buffers->given ||
               fail_here(decompressor, "is cut short", "get the whole file; " SDX_CURL_ADVICE, error);
    case SDX_CODEC_END:
        decompressor->inside_member = false;
        return true;
    case SDX_CODEC_CORRUPT:
        return fail_here(decompressor, "is corrupt here or before", "get the file again; " SDX_CURL_ADVICE, error);
    case SDX_CODEC_MEMORY_LIMIT:
        return fail_here(decompressor, "needs too much memory to unpack",
                         "unpack it first, or pack it with a window of 128 MiB or less", error);
    default:
        return sdx_fail_memory(error);
    }
}

static bool decompress(sdx_decompressor *decompressor, sdx_codec_buffers *buffers, sdx_error *error) {
    while (!buffers->given) {
        if (!decompressor->inside_member && !enter_member(decompressor, error))
            return false;
        if (!decompressor->inside_member)
            return true;
        if (!step(decompressor, buffers, error))
            return false;
    }
    return has_room_for(decompressor, buffers->given, error) &&
           sdx_unpacking_count(decompressor->limits->whole, buffers->given, error) &&
           reserve_memory(decompressor, buffers->given, error);
}

static bool read_decompressed(void *context, char *into, size_t room, size_t *size, sdx_error *error) {
    sdx_decompressor *decompressor = context;
    sdx_codec_buffers buffers = {.room = room};
    buffers.out = into;
    if (decompressor->failure.code != SDX_OK || !decompress(decompressor, &buffers, &decompressor->failure)) {
        *error = decompressor->failure;
        return false;
    }
    decompressor->given += buffers.given;
    *size = buffers.given;
    return true;
}

void sdx_decompressor_open(sdx_decompressor *decompressor, const sdx_codec *codec, sdx_stream *compressed,
                           sdx_decompression_limits *limits) {
    *decompressor =
        (sdx_decompressor){sdx_stream_of_source(read_decompressed, decompressor), compressed, codec, .limits = limits};
}

void sdx_decompressor_close(sdx_decompressor *decompressor) {
    sdx_unpacking_release(whole_of(decompressor), &decompressor->held);
    if (decompressor->state)
        decompressor->codec->free(decompressor->state);
    sdx_stream_free(&decompressor->stream);
}
