/* The blocks of an r-index, and an open one. Each part starts at a cache line, and numbers are in the machine's byte
 * order.
 *
 *     index block:      | header | symbols | periods | rows to read from | lookup table | levels |
 *     a level:          | lines of runs | their starts |   or   | lines of plain digits |
 *     positions block:  | header | sampled rows | their numbers | starts of the shifts | their lengths and targets |
 *
 * LF sorts the rows by their letter, stably. The levels are the passes of a radix sort that does so in base 5, from the
 * lowest digit up: each holds one digit of the letters, in the order that the pass before has left them in. No pass
 * splits a run. Four bases and the end letter make one level.
 */
#pragma once

#include "core/index/rindex/construction/parts.h"
#include "core/index/rindex/level.h"
#include "core/succinct/buckets.h"
#include "core/succinct/sparse.h"

enum { SDX_RINDEX_LANES = 16 };

/* One copy of each cycle is sampled at offset 0, step, 2 * step and so on. The samples are numbered piece by piece. */
typedef struct {
    uint32_t step, count;
} sdx_sampling;

typedef struct {
    uint32_t rows, symbols, runs;
    sdx_sampling reading;
    uint32_t shifts;
    uint32_t run_lines[SDX_MAX_LEVELS]; /* 0 for a plain level */
} sdx_rindex_header;

typedef struct {
    uint32_t length, target;
} sdx_shift_rest;

typedef struct {
    sdx_rindex_header header;
    sdx_symbol *symbols;
    uint32_t *periods;      /* as in the parts */
    uint32_t *reading_rows; /* of the samples for reading, by number */

    /* The rows of each string of `lookup_length` letters. Its number has a digit, letter - 1, for each letter, in base
     * `symbols`; the last letter is the lowest. */
    sdx_row_range *lookup_table;
    uint32_t lookup_length, lookup_size;

    uint32_t level_count;
    sdx_level levels[SDX_MAX_LEVELS];

    sdx_sampling locating; /* the header of the positions block */
    sdx_buckets sampled_rows;
    sdx_packed sample_numbers; /* in the order of their rows */
    sdx_sorted shift_starts;
    sdx_shift_rest *shifts;
} sdx_rindex_layout;

/* Requires that the periods add up to no more than an index holds. */
sdx_sampling sdx_sampling_of(const uint32_t *periods, size_t piece_count, uint32_t step);

/* Each points the parts that the headers imply into a block, and returns its size. A NULL block only measures. */
size_t sdx_rindex_lay_out_index(sdx_rindex_layout *layout, size_t piece_count, char *block);
size_t sdx_rindex_lay_out_positions(sdx_rindex_layout *layout, char *block);

/* Fills in the lookup table, once the levels are sealed. */
void sdx_rindex_fill_lookup_table(const sdx_rindex_layout *layout);

typedef struct {
    sdx_rindex_layout layout;
    sdx_alphabet_map alphabet; /* it views the layout's symbols */

    const sdx_piece *pieces;
    /* Of each piece, and then the total: its first position, and the number of its first sample of each kind. */
    uint32_t *first_positions, *first_reading, *first_locating;
    sdx_sparse piece_at, piece_of_sample;
    uint32_t max_copies; /* of a root in a piece */
} sdx_rindex_index;
