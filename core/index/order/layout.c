#include "core/index/order/layout.h"

#include "core/index/common/block_layout.h"

bool sdx_order_link_stages(const sdx_order_layout *layout, const uint32_t *ones) {
    uint32_t length = layout->header.rows, split = UINT32_MAX;
    for (size_t level = 0; level < layout->header.levels; level++, ones += SDX_LEVEL_STAGES) {
        const uint32_t less = ones[SDX_CODE_LESS], greater = ones[SDX_CODE_GREATER];
        const uint32_t rows[SDX_LEVEL_STAGES] = {
            [SDX_CODE_EQUAL] = greater, [SDX_CODE_LESS] = greater + ones[SDX_CODE_EQUAL]};
        for (size_t tested = 0; tested < SDX_LEVEL_STAGES; tested++) {
            if (ones[tested] > length)
                return false;
            layout->stages[SDX_LEVEL_STAGES * level + tested] = (sdx_order_stage){
                .last.length = length,
                .ones = ones[tested],
                .offset = tested == SDX_CODE_GREATER ? less : 0,
                .row = rows[tested],
                .split = tested == SDX_CODE_LESS ? split : UINT32_MAX,
                .level = (uint8_t)level,
                .tested = (uint8_t)tested,
            };
            length -= ones[tested];
        }
        length = less + greater;
        split = less;
    }
    return !length;
}

static void lay_out_samples(sdx_order_layout *layout, sdx_block_layout *from) {
    layout->samples.width = sdx_packed_width(layout->header.rows);
    layout->marks = sdx_block_bits(from, layout->header.rows);
    layout->samples.bytes =
        sdx_block_part(from, (uint64_t)layout->header.samples * layout->samples.width / 64 + 2, sizeof(uint64_t));
}

static void lay_out_columns(const sdx_order_layout *layout, sdx_block_layout *from) {
    size_t count = (size_t)SDX_LEVEL_STAGES * layout->header.levels;
    sdx_order_stage *end = layout->stages + count;
    sdx_block_part(from, 1, sizeof layout->header + count * sizeof(uint32_t));
    sdx_block_align(from);
    for (sdx_order_stage *stage = layout->stages; stage < end; stage++) {
        stage->last = sdx_block_bits(from, stage->last.length);
        if (stage->level)
            stage->first = sdx_block_bits(from, stage->last.length);
    }
    for (sdx_order_stage *stage = layout->stages + SDX_LEVEL_STAGES; stage < end; stage++) {
        stage->first.hints[0] =
            sdx_block_part(from, sdx_bits_hints(stage->first.length - stage->ones), sizeof(uint32_t));
        stage->first.hints[1] = sdx_block_part(from, sdx_bits_hints(stage->ones), sizeof(uint32_t));
    }
    sdx_block_align(from);
}

void sdx_order_lay_out(sdx_order_layout *layout, bool positions, sdx_span blocks[SDX_INDEX_BLOCKS]) {
    sdx_block_layout index = {(char *)blocks[SDX_BLOCK_INDEX].data, 0},
                     more = {(char *)blocks[SDX_BLOCK_POSITIONS].data, 0};
    lay_out_columns(layout, &index);
    lay_out_samples(layout, positions ? &more : &index);
    blocks[SDX_BLOCK_INDEX].size = index.size;
    blocks[SDX_BLOCK_POSITIONS].size = more.size;
}
