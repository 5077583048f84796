/* What the formats that hold rows of numbers have in common. */
#pragma once

#include "core/text/sink.h"

/* Gives the sink a warning, which is formatted as by printf. */
void sdx_warn(sdx_sink *sink, const char *format, ...) SDX_PRINTF(2);

/* Sets the sink's alphabet to number. If it has another, that is an SDX_BAD_FILE. */
bool sdx_rows_require_numbers(sdx_sink *sink, sdx_error *error);

/* Warns if there are more rows than values in the widest, since then the columns were probably meant. */
void sdx_rows_warn_if_tall(sdx_sink *sink, uint64_t rows, uint64_t widest);

/* The next two make ids for texts that the file does not name. `name` is the one in sdx_file_options, so it may be NULL
 * or empty.
 *
 * This one replaces `id` by "NAME/", or by nothing if there is no name. The caller appends the rest.
 */
void sdx_id_begin(const char *name, sdx_buffer *id);

/* Replaces `id` by the id of a row, counted from 1. If `row` is 0, it gives the id of a file's only text. */
void sdx_id_of_row(const char *name, uint64_t row, sdx_buffer *id);
