#include "core/index/cebwt/layout.h"

#include "core/index/common/block_layout.h"

size_t sdx_cebwt_lay_index(sdx_cebwt_layout *layout, char *block) {
    const sdx_cebwt_header *header = &layout->header;
    sdx_cutter from = {.size = SDX_CACHE_LINE};
    from.block = block;
    layout->last = sdx_cut_bits(&from, (uint64_t)header->rows + header->kids);
    layout->first = sdx_cut_bits(&from, header->kids);
    layout->first.hints[0] = sdx_cut(&from, sdx_bits_hints(header->parents), sizeof(uint32_t));
    layout->first.hints[1] = sdx_cut(&from, sdx_bits_hints(header->kids - header->parents), sizeof(uint32_t));
    layout->kept_rows = sdx_cut(&from, header->pieces, sizeof(uint32_t));
    layout->kept_pieces = sdx_cut(&from, header->pieces, sizeof(uint32_t));
    layout->periods = sdx_cut(&from, header->pieces, sizeof(uint32_t));
    layout->rotations = sdx_cut(&from, header->pieces, sizeof(uint32_t));
    return from.size;
}

size_t sdx_cebwt_lay_positions(sdx_cebwt_layout *layout, size_t samples, char *block) {
    sdx_cutter from = {0};
    from.block = block;
    layout->marks = sdx_cut_bits(&from, layout->header.rows);
    layout->shape = sdx_cut_bits(&from, 2 * (uint64_t)layout->header.rows);
    layout->samples = sdx_cut(&from, samples, sizeof(uint32_t));
    return from.size;
}
