/* Watches what stands between the values of a line of plain numbers, for signs that they could mean other numbers. */
#pragma once

#include "core/base/buffer.h"

/* Zeroed, it is at the start of a line. */
typedef struct {
    char last;             /* the last byte of the line so far, or 0 */
    bool after_value;      /* the line has had a value */
    unsigned tabs, commas; /* since the last value */
    bool comma_among_digits, space_alone, empty_tab_cell;
} sdx_spacing;

/* Takes the next part of the line. */
void sdx_spacing_track(sdx_spacing *seen, sdx_span part);

/* Fails with SDX_BAD_FILE if the line so far can be read in two ways. */
bool sdx_spacing_check(const sdx_spacing *seen, sdx_error *error);
