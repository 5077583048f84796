/* The values of one text, packed into a string of bytes that stands by itself and needs no alignment. The same bytes go
 * from the packer to the builder, the log and the segment file.
 *
 *     | form (1) | length (varint) | runs (varint) | width (1) | decimals (1) | base (zigzag varint) | codes | gaps |
 *
 *     form      bits 0 and 1 are the alphabet, bits 2 to 4 the coding, and bit 5 says that there are gaps
 *     runs      only if there are gaps
 *     width     only for SDX_CODING_SCALED and SDX_CODING_BLOCKS
 *     decimals, base
 *               only for SDX_CODING_SCALED
 *     codes     one for each position, as codes.h describes; a gap's code stands for some value of the alphabet
 *     gaps      for each run: | start (4) | length (4) | letter (1) |
 *
 * Sizes are in bytes, and integers are little-endian. A short read of DNA has a header of two bytes.
 */
#pragma once

#include <endian.h>

#include "core/text/alphabet.h"
#include "core/text/codes.h"

/* The longest text. */
#define SDX_MAX_LENGTH UINT32_C(2000000000)

/* The positions from `begin` up to, but without, `end`. */
typedef struct {
    uint32_t begin, end;
} sdx_range;

/* Zeroed, it is empty. Its owner frees `ranges`. */
typedef struct {
    sdx_range *ranges;
    size_t count, capacity;
} sdx_range_list;

/* A run of equal gaps. */
typedef struct {
    uint32_t start, length;
    sdx_symbol symbol;
} sdx_gap;

/* Where stripped values can be read all the same. It need not write the gaps. */
typedef struct sdx_values_source {
    void (*read)(const struct sdx_values_source *source, size_t start, size_t count, sdx_symbol *out);
    const void *context;
    uint32_t text;

    /* Only for a text that has grown (store/segment/tail.h). */
    uint32_t part, base_length;
    void (*read_numbers)(const struct sdx_values_source *source, size_t start, size_t count, double *out);
} sdx_values_source;

/* A view of packed values. */
typedef struct {
    sdx_span bytes;
    sdx_alphabet alphabet;
    uint32_t length;          /* gaps included */
    uint32_t gaps;            /* the number of runs */
    bool stripped;            /* only the length and the gaps are kept */
    sdx_values_source source; /* zeroed, unless whoever holds stripped values sets it */

    /* The rest is private. */
    uint8_t width, decimals;
    uint8_t header_size;
    sdx_coding coding;
    int64_t base;
} sdx_values;

/* Checks bytes from outside in full. Fails with SDX_DAMAGED. */
bool sdx_values_check(sdx_span bytes, sdx_error *error);

/* Takes constant time. Requires bytes that were packed here or have been checked. */
sdx_values sdx_values_view(sdx_span bytes);

/* Requires start + count <= length, and values that are not stripped or have a source. */
void sdx_values_read(const sdx_values *values, size_t start, size_t count, sdx_symbol *out);

/* The same for numbers, and quickest for whole groups. A gap reads as a number that means nothing. */
enum { SDX_NUMBER_GROUP = 8 };
void sdx_values_read_numbers(const sdx_values *values, size_t start, size_t count, double *out);

/* Runs are in order. They never overlap, and touch only where their letters differ. */
sdx_gap sdx_values_gap(const sdx_values *values, size_t run);

/* Appends the stripped form of `values`. */
void sdx_values_strip(const sdx_values *values, sdx_buffer *out);

/* The rest is the part of the layout that the packer shares with the reader. */

enum { SDX_MAX_HEADER = 24, SDX_GAP_BYTES = 9, SDX_BASE_WIDTH = 2, SDX_RESIDUE_WIDTH = 5 };

/* Appends the header for the alphabet, length, gaps, coding, width, decimals and base of `values`. */
void sdx_header_append(const sdx_values *values, sdx_buffer *out);

static inline sdx_gap sdx_gap_load(const char *at) {
    uint32_t fields[2];
    memcpy(fields, at, sizeof fields);
    return (sdx_gap){le32toh(fields[0]), le32toh(fields[1]), SDX_GAP | (unsigned char)at[sizeof fields]};
}

static inline void sdx_gap_store(char *at, sdx_gap gap) {
    uint32_t fields[2] = {htole32(gap.start), htole32(gap.length)};
    memcpy(at, fields, sizeof fields);
    at[sizeof fields] = (char)(gap.symbol & 0xFF);
}

static inline uint64_t sdx_residue_to_code(sdx_symbol residue) {
    return residue == '*' ? 0 : residue - 'A' + 1;
}

static inline sdx_symbol sdx_code_to_residue(uint64_t code) {
    return code ? code - 1 + 'A' : '*';
}
