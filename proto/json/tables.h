/* JSON that other programs write: records, rows that start with a time, objects of arrays, what pandas' to_json gives,
 * and a Prometheus range. Each table in it goes through the table reader.
 */
#pragma once

#include "core/formats/format.h"

typedef enum { SDX_NO_JSON_TABLE, SDX_JSON_TABLES, SDX_JSON_RECORD_LINES } sdx_json_table_layout;

/* Texts as text.h describes them, and plain arrays of numbers, are no tables. Fails only for lack of memory. */
bool sdx_json_table_layout_of(sdx_span head, sdx_json_table_layout *layout);

bool sdx_json_tables_read(sdx_stream *stream, sdx_json_table_layout layout, const sdx_file_options *options,
                          sdx_sink *sink, sdx_error *error);
