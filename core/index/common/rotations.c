#include "core/index/common/rotations.h"

#include "core/base/memory.h"
#include "core/sort/cyclic.h"

bool sdx_rotations_sort(sdx_rotations *rotations, const sdx_cycles *cycles, sdx_error *error) {
    *rotations = (sdx_rotations){.count = cycles->length};
    if (!(rotations->starts = sdx_allocate_zeroed(cycles->count + 1, sizeof *rotations->starts, error)) ||
        !(rotations->letters = sdx_allocate_aligned(cycles->length, sizeof *rotations->letters, error)) ||
        !(rotations->order = sdx_allocate_aligned(cycles->length, sizeof *rotations->order, error)))
        return false;
    uint32_t *starts = rotations->starts;
    for (size_t piece = 0; piece < cycles->count; piece++) {
        sdx_cycles_encode(cycles, piece, 0, cycles->each[piece].period, rotations->letters + starts[piece]);
        starts[piece + 1] = starts[piece] + cycles->each[piece].period;
    }
    sdx_cyclic_texts texts = {rotations->letters, sdx_cycles_alphabet_size(cycles), starts, cycles->count};
    return (!cycles->count || sdx_cyclic_sort(&texts, rotations->order, error)) &&
           sdx_sparse_init(&rotations->piece_at, starts, cycles->count, cycles->length, error);
}

void sdx_rotations_free(sdx_rotations *rotations) {
    sdx_sparse_free(&rotations->piece_at);
    free(rotations->starts);
    free(rotations->letters);
    free(rotations->order);
}
