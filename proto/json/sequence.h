/* Sequences of values in JSON: an array of numbers with null for a gap, or a string. They are read and written a chunk
 * at a time, so a long one is never held unpacked.
 */
#pragma once

#include "core/text/packer.h"
#include "core/text/patterns.h"
#include "proto/json/reader.h"
#include "proto/json/writer.h"

/* Reads one pattern and ends it. A fault in its values is an SDX_BAD_PATTERN. */
bool sdx_sequence_read_pattern(sdx_json_reader *reader, sdx_patterns *patterns, sdx_error *error);

/* Adds a text's values to `packer`. A fault in them is an SDX_BAD_FILE. With `guess`, the packer must be empty, and is
 * replaced by one for the alphabet that the values show.
 */
bool sdx_sequence_read_values(sdx_json_reader *reader, sdx_packer *packer, bool guess, sdx_error *error);

void sdx_sequence_write(sdx_json_writer *json, const char *key, sdx_alphabet alphabet, const sdx_symbol *symbols,
                        size_t count);

/* The same in steps. */
void sdx_sequence_write_start(sdx_json_writer *json, const char *key, sdx_alphabet alphabet);
void sdx_sequence_write_part(sdx_json_writer *json, sdx_alphabet alphabet, const sdx_symbol *symbols, size_t count);
void sdx_sequence_write_end(sdx_json_writer *json, sdx_alphabet alphabet);
