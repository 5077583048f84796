/* Appends compact JSON to a buffer. Callers write the punctuation and the names of fields themselves. */
#pragma once

#include "core/base/quote.h"

void sdx_json_write_integer(uint64_t value, sdx_buffer *out);
void sdx_json_write_boolean(bool value, sdx_buffer *out);

/* Appends {"code": ..., "message": ...}. */
void sdx_json_write_error(const sdx_error *error, sdx_buffer *out);

/* The comma that goes before each member but the first. */
static inline void sdx_json_write_separator(size_t member, sdx_buffer *out) {
    sdx_buffer_append(out, ",", member > 0);
}
