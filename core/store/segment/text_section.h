/* Writes the section of a segment that holds its texts (segment.h). Texts with the same labels share them (text.h). */
#pragma once

#include "core/store/segment/batch.h"

/* Fills an empty buffer, which the caller frees whatever this returns. Unless it keeps the values, it strips them. */
bool sdx_text_section_write(const sdx_batch *batch, bool keeps_values, sdx_buffer *section, sdx_error *error);
