/* The blocks of an r-index, and an open one. Each part starts at a cache line, and numbers are in the machine's byte
 * order.
 *
 *     index block:      | header | symbols | periods | sample rows | lookup table | for each level: lines | their
 * starts | positions block:  | sampled rows | their positions | starts of the shifts | their lengths and targets |
 *
 * LF sorts the rows by their letter, stably. The levels are the passes of a radix sort that does so in base 5, from the
 * lowest digit up: each holds one digit of the letters, in the order that the pass before has left them in. No pass
 * splits a run. Four bases and the end letter make one level.
 */
#pragma once

#include "core/index/rindex/construction/parts.h"
#include "core/succinct/runs.h"
#include "core/succinct/sparse.h"

enum { SDX_RINDEX_LANES = 16 };

typedef struct {
    uint32_t rows, symbols, runs, step, samples, shifts;
    uint32_t lines[SDX_MAX_LEVELS];
} sdx_rindex_header;

typedef struct {
    uint32_t length, target;
} sdx_shift_rest;

typedef struct {
    sdx_rindex_header header;
    sdx_symbol *symbols;
    uint32_t *periods, *sample_rows; /* as in the parts */

    /* The rows of each string of `lookup_length` letters. Its number has a digit, letter - 1, for each letter, in base
     * `symbols`; the last letter is the lowest. */
    sdx_row_range *lookup_table;
    uint32_t lookup_length, lookup_size;

    uint32_t level_count;
    sdx_runs levels[SDX_MAX_LEVELS];

    sdx_sorted sampled_rows;
    uint32_t *sampled_positions;
    sdx_sorted shift_starts;
    sdx_shift_rest *shifts;
} sdx_rindex_layout;

/* Each points the parts that the header implies into a block, and returns its size. A NULL block only measures. */
size_t sdx_rindex_lay_out_index(sdx_rindex_layout *layout, size_t piece_count, char *block);
size_t sdx_rindex_lay_out_positions(sdx_rindex_layout *layout, char *block);

/* Fills in the lookup table, once the levels are sealed. */
void sdx_rindex_fill_lookup_table(const sdx_rindex_layout *layout);

typedef struct {
    sdx_rindex_layout layout;
    sdx_alphabet_map alphabet; /* it views the layout's symbols */

    const sdx_piece *pieces;
    uint32_t *first_positions, *first_samples; /* of each piece, and then the total */
    sdx_sparse piece_at;
    uint32_t max_copies; /* of a root in a piece */
} sdx_rindex_index;
