#pragma once

#include "core/formats/format.h"

/* {"texts": [...]}, whose elements json/text.h describes; or a bare array of such objects, of numbers, or of arrays of
 * numbers; or tables, as json/tables.h describes.
 */
extern const sdx_format sdx_json_format;

/* One such object, one array of numbers or one record on each line. */
extern const sdx_format sdx_json_lines_format;

/* Every format that an import reads, for sdx_format_read: the core's, and those that are JSON. */
extern const sdx_format *const sdx_formats[];

/* Reads a file in one of them, as sdx_format_read does. For a snapshot file, the error says how to restore it. */
bool sdx_formats_read(sdx_stream *stream, const sdx_file_options *options, sdx_sink *sink, sdx_error *error);
