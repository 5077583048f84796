/* Picks values out of a server's answer. They stay as they are written, so that printing one changes no digit. What is
 * missing or malformed is empty.
 */
#pragma once

#include "core/base/buffer.h"

/* What stands between the brackets of an array or an object, or between the quotes of a string. */
sdx_span sdx_answer_inside(sdx_span value);

/* Takes the next value off the inside of an array. That of an object gives names and values in turn. */
bool sdx_answer_next(sdx_span *inside, sdx_span *value);

sdx_span sdx_answer_member(sdx_span object, const char *name);

/* A member that is a whole number, or else 0. */
uint64_t sdx_answer_integer(sdx_span object, const char *name);

/* A string without its quotes and escapes, and any other value as it is. The text may lie in `room`, which fails if the
 * string cannot be read.
 */
sdx_span sdx_answer_text(sdx_span value, sdx_buffer *room);

/* Appends a value as a cell of TSV. An array has commas between its elements. */
void sdx_answer_put_cell(sdx_span value, sdx_buffer *out);
