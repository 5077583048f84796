/* A time for each value of a text, packed into one string of bytes. They may be in any order, and may repeat.
 *
 *     | in order (1) | blocks of 512 times | offset of each block (4 each, little-endian) |
 *
 *     block   | form (1) | shift | first | unit | step | codes | exceptions |
 *
 * A block holds numbers: its first, and the difference from each to the next, which is unit * (step + code + extra).
 * A number is a time, unless bit 7 of the form is set. Then it counts months from the year 0, and the time is `shift`
 * after that month's start; `shift` is stored only in that case. The other bits of the form are the width of a code.
 * Codes are packed from the lowest bit and padded to a byte, so those of regular steps take no room.
 *
 * An extra is 0, but for the few differences that no code reaches, such as holes. The exceptions list those, to the
 * block's end, each as how many differences lie between it and the last one, and its extra. That count and the unit are
 * varints, and the other numbers zigzag varints.
 *
 * No block depends on another, so more times change only the last. The number of times is not stored.
 */
#pragma once

#include "core/base/buffer.h"
#include "core/text/times.h"
#include "core/text/values.h"

/* Requires count > 0, and times that are SDX_NO_TIME or lie from SDX_FIRST_TIME to SDX_LAST_TIME. */
bool sdx_timeline_append(const sdx_time *times, size_t count, sdx_buffer *out, sdx_error *error);

/* Checks bytes from outside in full. */
bool sdx_timeline_is_sound(sdx_span packed, size_t count);

/* The rest requires times that were packed here or have been checked. */

/* Requires position < count. */
sdx_time sdx_timeline_get(sdx_span packed, size_t count, size_t position);

/* Requires a range within `count`. */
void sdx_timeline_read(sdx_span packed, size_t count, sdx_range range, sdx_time *out);

/* For times in order it reads one block. */
sdx_time sdx_timeline_latest(sdx_span packed, size_t count);

/* Appends the maximal runs of positions whose times lie in the period. They count from `first`, and one
 * that goes on from the list's last is joined to that. For times in order it is a binary search.
 */
bool sdx_timeline_find(sdx_span packed, size_t count, sdx_period period, uint32_t first, sdx_range_list *out,
                       sdx_error *error);
