/* Undoes the compression and the UTF-16 encoding of a file, both of which it tells from the bytes:
 *
 *     file -> gzip, bzip2, xz or zstd -> the same again, as a download may be -> UTF-16 -> `stream`
 */
#pragma once

#include "core/formats/compression/decompressor.h"
#include "core/formats/compression/utf16.h"

enum { SDX_MAX_DECOMPRESSORS = 2 };

/* It points into itself, so it must stay where it was opened. */
typedef struct {
    sdx_stream *stream; /* the file's own, if nothing wraps it */
    sdx_decompression_limits limits;

    /* The rest is private. */
    sdx_decompressor decompressors[SDX_MAX_DECOMPRESSORS];
    size_t decompressor_count;
    sdx_utf16 converter;
} sdx_input_decoder;

/* Close the decoder even if this fails. */
bool sdx_input_decoder_open(sdx_input_decoder *decoder, sdx_stream *file, sdx_decompression_limits limits,
                            sdx_error *error);
void sdx_input_decoder_close(sdx_input_decoder *decoder);

/* Ends the reading, which succeeded if `ok` and otherwise left its `error`. Fails if the compressed data is damaged.
 * Its checksum comes last, so damage may first show as a fault in the content: such an error is replaced by its cause.
 */
bool sdx_input_decoder_check(sdx_input_decoder *decoder, bool ok, sdx_error *error);
