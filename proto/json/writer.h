/* Appends compact JSON to a buffer, and places the commas itself.
 *
 * Every function that writes a value takes its `key`, which must need no escapes. The key is NULL for an element of an
 * array, for the outermost value, and after sdx_json_put_key. As with any buffer, the caller checks once, at the end.
 */
#pragma once

#include "core/base/quote.h"

/* Set `out`, and leave `comma` false. */
typedef struct {
    sdx_buffer *out;
    bool comma; /* whether one is due before the next value */
} sdx_json_writer;

void sdx_json_begin_object(sdx_json_writer *json, const char *key);
void sdx_json_end_object(sdx_json_writer *json);
void sdx_json_begin_array(sdx_json_writer *json, const char *key);
void sdx_json_end_array(sdx_json_writer *json);

void sdx_json_put_integer(sdx_json_writer *json, const char *key, uint64_t value);
void sdx_json_put_number(sdx_json_writer *json, const char *key, double value);
void sdx_json_put_boolean(sdx_json_writer *json, const char *key, bool value);
void sdx_json_put_string(sdx_json_writer *json, const char *key, sdx_span text);
void sdx_json_put_null(sdx_json_writer *json, const char *key);

/* Takes bytes that are JSON already: a value or, without a key, some members of an object. */
void sdx_json_put_raw(sdx_json_writer *json, const char *key, sdx_span bytes);

/* Writes {"code": ..., "message": ...}. */
void sdx_json_put_error(sdx_json_writer *json, const char *key, const sdx_error *error);

/* The code that is written with this name, or SDX_INTERNAL if there is none. */
sdx_code sdx_code_named(const char *name);

/* Writes a key that may be any text. Its value follows. */
void sdx_json_put_key(sdx_json_writer *json, sdx_span key);
