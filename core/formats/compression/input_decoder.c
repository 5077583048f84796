#include "core/formats/compression/input_decoder.h"

/* How much is decompressed in search of damage, when the file is refused anyway: a few seconds' worth. */
static const uint64_t SEARCHED_BYTES = UINT64_C(1) << 30;

bool sdx_input_decoder_open(sdx_input_decoder *decoder, sdx_stream *file, sdx_decompression_limits limits,
                            sdx_error *error) {
    *decoder = (sdx_input_decoder){file, .limits = limits};
    for (;;) {
        if (!sdx_stream_fill(decoder->stream, SDX_UTF16_HEAD, error))
            return false;
        const sdx_codec *codec = sdx_codec_of(sdx_stream_window(decoder->stream));
        if (!codec)
            break;
        if (decoder->decompressor_count == SDX_MAX_DECOMPRESSORS)
            return sdx_fail(error, SDX_BAD_FILE, "the file is packed more than twice over: unpack it");
        sdx_decompressor *decompressor = &decoder->decompressors[decoder->decompressor_count++];
        sdx_decompressor_open(decompressor, codec, decoder->stream, &decoder->limits);
        decoder->stream = &decompressor->stream;
    }
    sdx_utf16_order order = sdx_utf16_order_of(sdx_stream_window(decoder->stream));
    if (order != SDX_NOT_UTF16) {
        sdx_utf16_open(&decoder->converter, order, decoder->stream);
        decoder->stream = &decoder->converter.stream;
    }
    return true;
}

static bool drain(sdx_stream *stream, uint64_t max_bytes, sdx_error *error) {
    for (uint64_t start = stream->total; !stream->ended && stream->total - start < max_bytes;) {
        stream->at = stream->end;
        if (!sdx_stream_fill(stream, 1, error))
            return false;
    }
    return true;
}

bool sdx_input_decoder_check(sdx_input_decoder *decoder, bool ok, sdx_error *error) {
    if (!ok && error->code != SDX_BAD_FILE && error->code != SDX_BAD_PATTERN)
        return true;
    bool intact = true;
    for (size_t i = decoder->decompressor_count; i-- > 0;)
        if (!drain(&decoder->decompressors[i].stream, ok && intact ? UINT64_MAX : SEARCHED_BYTES, error))
            intact = false;
    return intact;
}

void sdx_input_decoder_close(sdx_input_decoder *decoder) {
    sdx_stream_free(&decoder->converter.stream);
    for (size_t i = 0; i < decoder->decompressor_count; i++)
        sdx_decompressor_close(&decoder->decompressors[i]);
}
