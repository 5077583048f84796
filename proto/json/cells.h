/* JSON values as the cells of a table, for tables.c and table_layout.c. */
#pragma once

#include "proto/json/reader.h"

static inline bool sdx_json_is_scalar(sdx_json_type type) {
    return type < SDX_JSON_ARRAY;
}

/* Steps into an array. `*type` is that of its first value, or null if it has none. */
bool sdx_json_enter_array(sdx_json_reader *json, bool *more, sdx_json_type *type, sdx_error *error);

/* Steps to an array's next value, and tells its type if there is one. */
bool sdx_json_peek_element(sdx_json_reader *json, bool *more, sdx_json_type *type, sdx_error *error);

/* Reads any value. Null, an array and an object are gaps. */
bool sdx_json_read_cell(sdx_json_reader *json, sdx_json_type type, sdx_span *text, sdx_error *error);

/* Whether all of a cell is one number. */
bool sdx_json_cell_number(sdx_span text, double *value);

/* From 1973 to 2100, in seconds or in thousandths of them down to nanoseconds. */
bool sdx_json_is_epoch(double value);
