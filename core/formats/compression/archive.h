/* The files in a zip or tar archive, one after another, as libarchive reads them. Nothing is written anywhere, so a
 * member's name is only a name.
 */
#pragma once

#include "core/formats/compression/decompressor.h"

typedef struct sdx_unpacker sdx_unpacker;

typedef struct {
    const char *path;   /* without a leading "/", "./" or "../"; NULL after the last member */
    sdx_stream *stream; /* its bytes */
} sdx_archive_member;

bool sdx_starts_zip(sdx_span head);
bool sdx_starts_tar(sdx_span head);

/* Every byte of every member counts against `limits`, which may be NULL. Returns NULL on failure. */
sdx_unpacker *sdx_unpacker_open(sdx_stream *archive, sdx_decompression_limits *limits, sdx_error *error);

/* Takes NULL. */
void sdx_unpacker_close(sdx_unpacker *unpacker);

/* Moves to the next regular file, which lasts until the next call. */
bool sdx_unpacker_next(sdx_unpacker *unpacker, sdx_archive_member *member, sdx_error *error);

/* Reads the rest of the member, whose checksum comes last. */
bool sdx_unpacker_drain(sdx_unpacker *unpacker, sdx_error *error);
