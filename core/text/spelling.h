/* How a time is written as a label: a template, as for strftime.
 *
 *     | zone in minutes (zigzag varint) | items, to the end |
 *
 * An item is a byte of UTF-8, which stands for itself, or | 0xFF | field (1) | digits (1) |. A field is a part of the
 * time in that zone, such as its month. spelling.c lists them.
 */
#pragma once

#include "core/text/label_list.h"
#include "core/text/times.h"

/* Appends a guess at the spelling of a label. One label may leave it open whether 01 is the day or the month, so the
 * guess holds for other labels only as far as printing shows. It need not be sound.
 */
void sdx_spelling_guess(sdx_span label, sdx_time time, sdx_buffer *out);

/* Checks bytes from outside in full: whatever the time, they print a valid label. */
bool sdx_spelling_is_sound(sdx_span spelling);

/* Requires a sound spelling, and a time that a timeline can hold. */
void sdx_spelling_print(sdx_span spelling, sdx_time time, sdx_label *label);
