/* Walks rows back to samples. */
#include "core/index/common/lanes.h"
#include "core/index/dictionary/ebwt.h"

/* A walk stops at offset 0 at the latest, so it stays in its piece. */
SDX_INLINE sdx_place place_after(const sdx_ebwt *ebwt, uint32_t position, uint32_t steps) {
    const uint32_t piece = (uint32_t)sdx_sparse_range(&ebwt->piece_at, position);
    const uint32_t offset = position - ebwt->first_positions[piece] + steps;
    return (sdx_place){piece, position + steps < ebwt->first_positions[piece + 1] ? offset : SDX_NOWHERE};
}

SDX_INLINE void prefetch_row(const sdx_ebwt *ebwt, uint32_t row) {
    sdx_ebwt_prefetch(ebwt, row);
    sdx_bits_prefetch(&ebwt->sampled, row);
}

/* Requires count <= SDX_LANES. */
SDX_INLINE void walk_together(const sdx_ebwt *ebwt, const uint32_t *starts, size_t count, sdx_place *places) {
    uint32_t rows[SDX_LANES], steps[SDX_LANES];
    const uint32_t *samples[SDX_LANES];
    for (size_t lane = 0; lane < count; lane++) {
        prefetch_row(ebwt, rows[lane] = starts[lane]);
        samples[lane] = NULL;
    }
    sdx_lanes walking = sdx_first_lanes(count);
    for (uint32_t step = 0; walking && step < SDX_EBWT_STEP; step++) {
        sdx_lanes arrived = 0;
        for (sdx_lanes left = walking; left;) {
            const unsigned lane = sdx_take_lane(&left);
            arrived |= sdx_lane_if(lane, sdx_bits_get(&ebwt->sampled, rows[lane]));
        }
        walking &= ~arrived;
        while (arrived) {
            const unsigned lane = sdx_take_lane(&arrived);
            steps[lane] = step;
            samples[lane] = &ebwt->sampled_positions[sdx_bits_rank(&ebwt->sampled, rows[lane])];
            __builtin_prefetch(samples[lane]);
        }
        for (sdx_lanes left = walking; left;) {
            const unsigned lane = sdx_take_lane(&left);
            prefetch_row(ebwt, rows[lane] = sdx_ebwt_previous(ebwt, rows[lane]));
        }
    }
    for (size_t lane = 0; lane < count; lane++)
        places[lane] = samples[lane] ? place_after(ebwt, *samples[lane], steps[lane]) : (sdx_place){0, SDX_NOWHERE};
}

static void walk_portable(const sdx_ebwt *ebwt, const uint32_t *rows, size_t count, sdx_place *places) {
    walk_together(ebwt, rows, count, places);
}

SDX_TARGET_BMI2 static void walk_bmi2(const sdx_ebwt *ebwt, const uint32_t *rows, size_t count, sdx_place *places) {
    walk_together(ebwt, rows, count, places);
}

void sdx_ebwt_places(const sdx_ebwt *ebwt, const uint32_t *rows, size_t count, sdx_place *places) {
    const bool bmi2 = sdx_cpu_best() == SDX_CPU_BMI2;
    for (size_t first = 0; first < count; first += SDX_LANES)
        (bmi2 ? walk_bmi2 : walk_portable)(ebwt, rows + first, SDX_MIN(count - first, SDX_LANES), places + first);
}
