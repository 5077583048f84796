/* A user's bytes, in quotes: as a message shows them, or as a JSON string. */
#pragma once

#include "core/base/buffer.h"

enum { SDX_LONGEST_QUOTE = 60 };

typedef struct {
    char text[SDX_LONGEST_QUOTE + sizeof "\"\\xNN...\""];
} sdx_quotation;

/* In quotes, and cut after about `longest` bytes, at most SDX_LONGEST_QUOTE. Bytes that would not show become \xNN. */
sdx_quotation sdx_quote(sdx_span text, size_t longest);

/* Appends a string as JSON has it, for answers and for the meta that a file gives its texts. It takes any
 * bytes: each one that is not part of well-formed UTF-8 becomes U+FFFD. */
void sdx_json_write_string(sdx_span text, sdx_buffer *out);

/* The same without the quotes, for a string that is written in parts. */
void sdx_json_write_escaped(sdx_span text, sdx_buffer *out);
