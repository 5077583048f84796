/* A segment in its file. Integers are little-endian, and zeros pad the header and each section to a cache line:
 *
 *     | "SDXSEGMT" | version (64) | size (64) and checksum (64) of each section | sections ... |
 *
 * The catalog holds the header's checksum, so every byte is covered, and a file cannot stand in for another.
 */
#pragma once

#include "core/base/io.h"
#include "core/store/segment/segment.h"

/* Writes the file durably, and sets `*checksum` to its header's. */
bool sdx_segment_file_write(const sdx_io *io, const char *path, const sdx_segment *segment, uint64_t *checksum,
                            sdx_error *error);

bool sdx_is_segment_file(sdx_span bytes);

/* Checks a file's bytes, and its header against `checksum` unless that is NULL. Fails with SDX_DAMAGED. */
bool sdx_segment_file_read(sdx_span bytes, const uint64_t *checksum, sdx_segment_contents *contents, sdx_error *error);

/* Maps and checks the file. Fails with SDX_DAMAGED if it is not what was written. */
sdx_segment *sdx_segment_file_open(const char *path, sdx_file_id file, const sdx_settings *settings, sdx_error *error);
