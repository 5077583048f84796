/* The blocks of an order index, and an open one. Numbers are in the machine's byte order.
 *
 *     index block:      | header | each stage's ones | each stage's L and F | F's hints |
 *     positions block:  | marks | samples |
 *
 * Without `positions`, only the starts of pieces and periods are sampled, and both parts end the index block.
 *
 * F is the code of a row's position, and L that of the position before it, round the end of its piece. The end of a
 * linear piece has the empty code. Each column is a wavelet matrix with three stages a level, whose bits say whether a
 * code holds LESS there; if not, whether GREATER; and if not, whether EQUAL. The next level has the ones of the first
 * stage and then those of the second. So the codes with a given prefix have the same place in L as in F. F lacks level
 * 0, by which the rows are sorted.
 */
#pragma once

#include "core/index/common/pieces.h"
#include "core/index/order/code.h"
#include "core/succinct/bits.h"
#include "core/succinct/packed.h"
#include "core/succinct/sparse.h"

enum {
    SDX_LEVEL_STAGES = SDX_CODE_END,
    SDX_MAX_STAGES = SDX_LEVEL_STAGES * (SDX_MAX_WINDOW + 1),
    SDX_SAMPLE_BITS = 144, /* a walk to a sample reads fewer bits of L than this */
};

typedef struct {
    uint32_t rows, window, levels, samples;
} sdx_order_header;

typedef struct {
    sdx_bits last, first; /* L and F */
    uint32_t ones;
    uint32_t offset; /* where its ones start in the next level */
    uint32_t row;    /* at level 0: where they start in F */
    uint32_t split;  /* the bits from here on come from the second stage of the level above */
    uint8_t level;
    uint8_t tested; /* the SDX_CODE_ value that its bits test for */
} sdx_order_stage;

typedef struct {
    sdx_order_header header;
    sdx_order_stage *stages;
    sdx_bits marks;     /* the sampled rows */
    sdx_packed samples; /* their positions */
} sdx_order_layout;

/* Fills in the stages from the number of ones of each, and returns false if no codes have those. */
bool sdx_order_link_stages(const sdx_order_layout *layout, const uint32_t *ones);

/* Points the parts that the header and the stages imply into blocks, and sets their sizes. NULL data only measures. */
void sdx_order_lay_out(sdx_order_layout *layout, bool positions, sdx_span blocks[SDX_INDEX_BLOCKS]);

typedef struct {
    sdx_order_layout layout;
    sdx_cpu cpu;
    const sdx_piece *pieces;
    bool positions;
    uint32_t symbols;   /* the rows that are not ends, which come first */
    uint32_t max_steps; /* of a walk, if the index is intact */
    uint32_t *starts;
    sdx_sparse by_position;

    /* The rows of each order type of up to `lookup_length` values, by the number that a plan gives it. */
    sdx_row_span *lookup_table;
    unsigned lookup_length;
} sdx_order_index;
