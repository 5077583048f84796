#include "core/formats/compression/input_decoder.h"

/* How much is unpacked in search of damage, when the file is refused anyway: a few seconds' worth. */
static const uint64_t SEARCHED_BYTES = UINT64_C(1) << 30;

bool sdx_input_decoder_open(sdx_input_decoder *layers, sdx_stream *file, uint64_t limit, sdx_error *error) {
    *layers = (sdx_input_decoder){.stream = file};
    for (;;) {
        if (!sdx_stream_fill(layers->stream, SDX_UTF16_HEAD, error))
            return false;
        const sdx_packing *packing = sdx_packing_of(sdx_stream_window(layers->stream));
        if (!packing)
            break;
        if (layers->packings == SDX_MAX_PACKINGS)
            return sdx_fail(error, SDX_BAD_FILE, "the file is packed more than twice over: unpack it");
        sdx_unpacker *unpacker = &layers->unpackers[layers->packings++];
        sdx_unpacker_open(unpacker, packing, layers->stream, limit ? limit : UINT64_MAX);
        layers->stream = &unpacker->stream;
    }
    sdx_utf16_order order = sdx_utf16_order_of(sdx_stream_window(layers->stream));
    if (order != SDX_NOT_UTF16) {
        sdx_utf16_open(&layers->converter, order, layers->stream);
        layers->stream = &layers->converter.stream;
    }
    return true;
}

static bool drain(sdx_stream *stream, uint64_t most, sdx_error *error) {
    for (uint64_t start = stream->total; !stream->ended && stream->total - start < most;) {
        stream->at = stream->end;
        if (!sdx_stream_fill(stream, 1, error))
            return false;
    }
    return true;
}

bool sdx_input_decoder_check(sdx_input_decoder *layers, bool ok, sdx_error *error) {
    if (!ok && error->code != SDX_BAD_FILE && error->code != SDX_BAD_PATTERN)
        return true;
    bool sound = true;
    for (size_t i = layers->packings; i-- > 0;)
        if (!drain(&layers->unpackers[i].stream, ok && sound ? UINT64_MAX : SEARCHED_BYTES, error))
            sound = false;
    return sound;
}

void sdx_input_decoder_close(sdx_input_decoder *layers) {
    sdx_stream_free(&layers->converter.stream);
    for (size_t i = 0; i < layers->packings; i++)
        sdx_unpacker_close(&layers->unpackers[i]);
}
