#include "core/index/order/layout.h"

#include "core/index/common/block_layout.h"

bool sdx_order_link_stages(const sdx_order_layout *layout, const uint32_t *ones) {
    uint32_t length = layout->header.rows, split = UINT32_MAX;
    for (size_t level = 0; level < layout->header.levels; level++, ones += SDX_LEVEL_STAGES) {
        const uint32_t less = ones[SDX_CODE_LESS], greater = ones[SDX_CODE_GREATER];
        const uint32_t rows[SDX_LEVEL_STAGES] = {
            [SDX_CODE_EQUAL] = greater, [SDX_CODE_LESS] = greater + ones[SDX_CODE_EQUAL]};
        for (size_t asks = 0; asks < SDX_LEVEL_STAGES; asks++) {
            if (ones[asks] > length)
                return false;
            layout->stages[SDX_LEVEL_STAGES * level + asks] = (sdx_order_stage){
                .last.length = length,
                .ones = ones[asks],
                .offset = asks == SDX_CODE_GREATER ? less : 0,
                .row = rows[asks],
                .split = asks == SDX_CODE_LESS ? split : UINT32_MAX,
                .level = (uint8_t)level,
                .asks = (uint8_t)asks,
            };
            length -= ones[asks];
        }
        length = less + greater;
        split = less;
    }
    return !length;
}

static void cut_samples(sdx_order_layout *layout, sdx_cutter *from) {
    layout->sample_bits = sdx_word_highest(layout->header.rows | 1) + 1;
    layout->marks = sdx_cut_bits(from, layout->header.rows);
    layout->samples = sdx_cut(from, (uint64_t)layout->header.samples * layout->sample_bits / 64 + 2, sizeof(uint64_t));
}

static void cut_columns(const sdx_order_layout *layout, sdx_cutter *from) {
    size_t count = (size_t)SDX_LEVEL_STAGES * layout->header.levels;
    sdx_order_stage *end = layout->stages + count;
    sdx_cut(from, 1, sizeof layout->header + count * sizeof(uint32_t));
    sdx_cut_to_line(from);
    for (sdx_order_stage *stage = layout->stages; stage < end; stage++) {
        stage->last = sdx_cut_bits(from, stage->last.length);
        if (stage->level)
            stage->first = sdx_cut_bits(from, stage->last.length);
    }
    for (sdx_order_stage *stage = layout->stages + SDX_LEVEL_STAGES; stage < end; stage++) {
        stage->first.hints[0] = sdx_cut(from, sdx_bits_hints(stage->first.length - stage->ones), sizeof(uint32_t));
        stage->first.hints[1] = sdx_cut(from, sdx_bits_hints(stage->ones), sizeof(uint32_t));
    }
    sdx_cut_to_line(from);
}

void sdx_order_lay(sdx_order_layout *layout, bool positions, sdx_span blocks[SDX_INDEX_BLOCKS]) {
    sdx_cutter index = {(char *)blocks[SDX_BLOCK_INDEX].data, 0}, more = {(char *)blocks[SDX_BLOCK_POSITIONS].data, 0};
    cut_columns(layout, &index);
    cut_samples(layout, positions ? &more : &index);
    blocks[SDX_BLOCK_INDEX].size = index.size;
    blocks[SDX_BLOCK_POSITIONS].size = more.size;
}
