#include "core/succinct/sparse.h"

#include "core/base/memory.h"
#include "core/succinct/rank_directory.h"

/* Enough that most entries are empty when the values are few, which keeps the search's branch predictable. */
enum { SPARE_ENTRIES = 64 };

bool sdx_sparse_init(sdx_sparse *sparse, const uint32_t *values, size_t count, uint32_t limit, sdx_error *error) {
    unsigned shift = sdx_rank_directory_shift(limit, count + SPARE_ENTRIES);
    size_t entries = sdx_rank_directory_entries(limit, shift);
    *sparse = (sdx_sparse){values, count, sdx_allocate(entries, sizeof(uint32_t), error), shift};
    if (!sparse->directory)
        return false;
    uint32_t below = 0;
    for (size_t entry = 0; entry < entries; entry++) {
        while (below < count && (uint64_t)values[below] >> shift < entry)
            below++;
        sparse->directory[entry] = below;
    }
    return true;
}

void sdx_sparse_free(sdx_sparse *sparse) {
    free(sparse->directory);
    sparse->directory = NULL;
}
