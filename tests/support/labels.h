#pragma once

#include "core/text/labels.h"

/* Replaces the buffer's contents by the times of packed labels, each as UTC or "-" with a "|" after it, or by
 * "ambiguous". Midnight and a fraction of 0 are left out. The C library does the calendar.
 */
void write_times(sdx_span labels, size_t count, sdx_buffer *out);
