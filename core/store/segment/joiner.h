/* Packs stretches of stored texts, one after another, as one text with its labels. Zeroed, it is empty. */
#pragma once

#include "core/store/segment/text.h"
#include "core/text/packer.h"

typedef struct {
    sdx_text first;
    sdx_packer values;
    sdx_label_packer labels;

    /* The series of a table have the same labels, so those of one text are kept for the next. */
    sdx_label_slice *slices;
    size_t count, capacity;
    sdx_buffer key, last_key; /* the slices' bytes and bounds */
    sdx_span last_labels;
} sdx_joiner;

/* Requires a text that has not grown, values that can be read, and labels in all stretches or in none. The text's bytes
 * must last until the joiner has finished.
 */
bool sdx_joiner_add(sdx_joiner *joiner, const sdx_text *text, sdx_range range, sdx_error *error);

/* Views the first text with all that was added, until the next call, and starts over. */
bool sdx_joiner_finish(sdx_joiner *joiner, sdx_text *joined, sdx_error *error);
void sdx_joiner_free(sdx_joiner *joiner);
