/* Chooses the codings of numbers and code points, and writes their codes (codes.h). Every number comes back exactly. */
#pragma once

#include "core/text/values.h"

/* Appends a block of 1 to SDX_BLOCK_CODES symbols. Of gaps it keeps nothing. `unscaled` starts at 0, and counts
 * the blocks in a row that were not scaled.
 */
void sdx_code_block_append(sdx_alphabet alphabet, const sdx_symbol *symbols, size_t count, size_t *unscaled,
                           sdx_buffer *out);

/* Appends what follows the blocks, and returns its width. `offsets` has a 64-bit word for each block. */
uint8_t sdx_code_directory_append(sdx_span offsets, sdx_buffer *out);

/* Finds the narrowest coding of one width for all of `values`. False if that takes more than `max_width` bits. */
bool sdx_one_width_choose(const sdx_values *values, uint64_t max_width, sdx_codes *form);

/* Appends the codes of `values` in the form that was chosen for them. */
void sdx_one_width_append(const sdx_values *values, const sdx_codes *form, sdx_buffer *out);
