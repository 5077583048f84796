/* JSON that other programs write: records, rows that start with a time, objects of arrays, what pandas' to_json gives,
 * and a Prometheus range. Each table in it goes through the table reader.
 */
#pragma once

#include "core/formats/format.h"
#include "proto/json/table_layout.h"

bool sdx_json_tables_read(sdx_stream *stream, sdx_json_table_layout layout, const sdx_file_options *options,
                          sdx_sink *sink, sdx_error *error);
