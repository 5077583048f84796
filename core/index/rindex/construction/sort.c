#include "core/index/rindex/construction/sort.h"

#include "core/index/common/rotations.h"

bool sdx_rows_by_sort(const sdx_cycles *cycles, sdx_rows *rows, sdx_error *error) {
    sdx_rotations rotations;
    bool ok = sdx_rotations_sort(&rotations, cycles, error) && sdx_rows_init(rows, cycles, error);
    for (size_t rank = 0; ok && rank < rotations.count; rank++) {
        sdx_rotation rotation = sdx_rotation_at(&rotations, rank);
        sdx_rows_add(rows, rotation.letter, &cycles->each[rotation.piece], rotation.offset);
    }
    sdx_rotations_free(&rotations);
    return ok;
}
