#include "core/succinct/sorted.h"

#include "core/succinct/rank_directory.h"

static unsigned shift_for(uint32_t count, uint32_t limit) {
    return sdx_rank_directory_shift(limit, count / 2);
}

size_t sdx_sorted_words(uint32_t count, uint32_t limit) {
    return (size_t)count + SDX_SORTED_WINDOW + sdx_rank_directory_entries(limit, shift_for(count, limit));
}

sdx_sorted sdx_sorted_view(uint32_t *memory, uint32_t count, uint32_t limit) {
    uint32_t *directory = memory ? memory + count + SDX_SORTED_WINDOW : NULL;
    return (sdx_sorted){memory, directory, count, limit, shift_for(count, limit)};
}

void sdx_sorted_seal(const sdx_sorted *sorted) {
    size_t entries = sdx_rank_directory_entries(sorted->limit, sorted->shift);
    for (size_t i = 0; i < SDX_SORTED_WINDOW; i++)
        sorted->values[sorted->count + i] = UINT32_MAX;
    for (size_t entry = 0; entry < entries; entry++)
        sorted->directory[entry] = 0;
    for (size_t i = 0; i < sorted->count; i++)
        sorted->directory[(sorted->values[i] >> sorted->shift) + 1]++;
    sdx_rank_directory_seal(sorted->directory, entries);
}

static bool values_valid(const sdx_sorted *sorted) {
    bool right = !sorted->count || sorted->values[sorted->count - 1] < sorted->limit;
    for (size_t i = 1; i < sorted->count; i++)
        right &= sorted->values[i - 1] < sorted->values[i];
    for (size_t i = 0; i < SDX_SORTED_WINDOW; i++)
        right &= sorted->values[sorted->count + i] == UINT32_MAX;
    return right;
}

static bool entry_valid(const sdx_sorted *sorted, size_t entry) {
    uint32_t below = sorted->directory[entry];
    return below <= sorted->count && (!below || sorted->values[below - 1] >> sorted->shift < entry) &&
           (below == sorted->count || sorted->values[below] >> sorted->shift >= entry);
}

bool sdx_sorted_valid(const sdx_sorted *sorted) {
    for (size_t entry = sdx_rank_directory_entries(sorted->limit, sorted->shift); entry--;)
        if (!entry_valid(sorted, entry))
            return false;
    return values_valid(sorted);
}
