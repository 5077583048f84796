/* Lists of texts in JSON. The entries are all objects (text.h), or all arrays of numbers, which are named as rows are.
 */
#pragma once

#include "core/text/sink.h"
#include "proto/json/reader.h"

typedef enum {
    SDX_LIST_TEXTS, /* the array in {"texts": [...]}, which holds only objects */
    SDX_LIST_ARRAY, /* an array that is the whole file */
    SDX_LIST_LINES, /* JSON Lines: entries with white space between them, up to the end of the file */
} sdx_json_list;

/* `name` is that of sdx_file_options. */
bool sdx_json_list_read(sdx_json_reader *json, sdx_json_list list, const char *name, sdx_sink *sink, sdx_error *error);
