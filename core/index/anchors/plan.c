#include "core/index/anchors/anchors.h"

#include "core/base/cpu.h"
#include "core/index/anchors/selection.h"

size_t sdx_anchors_plan_size(size_t length) {
    return sizeof(sdx_anchors_plan) + length * sizeof(sdx_symbol);
}

/* Packs the symbols at `first` + i * `step`. Returns false if one does not fit. Four at a time make the chain of
 * dependent shifts short. */
SDX_INLINE bool pack_half(const sdx_symbol *pattern, ptrdiff_t first, ptrdiff_t step, size_t length, uint64_t *words) {
    ptrdiff_t at = first;
    uint64_t seen = 0;
    for (; length >= SDX_PLAN_PER_WORD && !(seen >> SDX_PLAN_WIDTH); length -= SDX_PLAN_PER_WORD) {
        uint64_t word = 0;
        for (size_t i = 0; i < SDX_PLAN_PER_WORD; i += 4, at += 4 * step) {
            const sdx_symbol a = pattern[at], b = pattern[at + step];
            const sdx_symbol c = pattern[at + 2 * step], d = pattern[at + 3 * step];
            const uint64_t high = (a << SDX_PLAN_WIDTH) + b, low = (c << SDX_PLAN_WIDTH) + d;
            word = word << 4 * SDX_PLAN_WIDTH | high << 2 * SDX_PLAN_WIDTH | low;
            seen |= a | b | c | d;
        }
        *words++ = word;
    }
    if (seen >> SDX_PLAN_WIDTH)
        return false;
    uint64_t last = 0;
    for (size_t i = 1; i <= length; i++, at += step) {
        last |= pattern[at] << (64 - i * SDX_PLAN_WIDTH);
        seen |= pattern[at];
    }
    if (length)
        *words = last;
    return !(seen >> SDX_PLAN_WIDTH);
}

void sdx_anchors_make_plan(const sdx_symbol *pattern, size_t length, uint32_t window, void *memory) {
    const uint32_t left = sdx_anchor_of(pattern, sdx_anchoring_for(window)), right = (uint32_t)length - left;
    sdx_anchors_plan *plan = memory;
    *plan = (sdx_anchors_plan){.lengths = {[SDX_RIGHT] = right, [SDX_LEFT] = left},
                               .starts[SDX_LEFT] = (right + SDX_PLAN_PER_WORD - 1) / SDX_PLAN_PER_WORD};
    plan->packed = pack_half(pattern, left, 1, right, plan->words) &&
                   pack_half(pattern, (ptrdiff_t)left - 1, -1, left, plan->words + plan->starts[SDX_LEFT]);
    if (plan->packed)
        return;
    plan->starts[SDX_LEFT] = right;
    memcpy(plan->words, pattern + left, right * sizeof *pattern);
    for (size_t i = 0; i < left; i++)
        plan->words[right + i] = pattern[left - 1 - i];
}
