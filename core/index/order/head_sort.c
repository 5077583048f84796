/* Sorts rows by the first part of their keys, then each group that ties by the next part, and so on.
 *
 * The top bits of the first part choose a bucket. The rest of it, and each later part, shares a word with the position:
 *
 *     | part of the key | position (position_bits) |
 */
#include <stdatomic.h>

#include "core/base/memory.h"
#include "core/base/parallel.h"
#include "core/base/word.h"
#include "core/index/order/sort.h"
#include "core/sort/radix.h"

enum {
    MAX_BUCKET_BITS = 17,
    BUCKETS_A_TASK = 64,
    MAX_THREADS = 16, /* each has up to a MiB of its own */
    BATCH = 256,      /* keys that are made at a time */
    AHEAD = 16,       /* rows between a prefetch and its use */
};

/* Parts beyond the window may cost about as much as sorting the tails would. The unit is one part of one key. The
 * budget grows with the rows that are done, so that input with too many ties is found out early.
 */
enum { BUDGET_A_ROW = 3, ROWS_AN_ADVANCE = 2 };

typedef struct {
    const sdx_comparisons *all;
    uint64_t *entries;
    unsigned position_bits, threads;
    sdx_key_part first, prefix; /* the prefix is the start of the first part that numbers the buckets */
    size_t buckets, scratch_size;
    uint32_t
        *cursors; /* for each thread's share of the positions, one a bucket; the last end up at the buckets' ends */
    uint64_t *scratch; /* for each thread */
    atomic_int_least64_t budget;
    atomic_bool tied; /* once it is set, the tails will be sorted anyway, and nothing more is spent */
} sorter;

/* Keys are cheaper to make twice than to keep: once to count the buckets, and once to fill them. */
SDX_INLINE void visit_keys(const sorter *sort, size_t share, bool fill) {
    const unsigned position_bits = sort->position_bits, rest_bits = sort->first.bits - sort->prefix.bits;
    uint32_t *cursors = sort->cursors + share * sort->buckets;
    uint64_t rows = sort->all->rows, end = rows * (share + 1) / sort->threads, keys[BATCH];
    for (uint64_t position = rows * share / sort->threads; position < end; position += BATCH) {
        size_t count = SDX_MIN(BATCH, end - position);
        for (size_t i = 0; i < count; i++)
            keys[i] = position + i;
        sdx_comparisons_keys(sort->all, fill ? sort->first : sort->prefix, keys, count);
        for (size_t i = 0; i < count; i++) {
            uint32_t row = cursors[fill ? keys[i] >> rest_bits : keys[i]]++;
            if (fill)
                sort->entries[row] = sdx_word_below(keys[i], rest_bits) << position_bits | (position + i);
        }
    }
}

static bool count_share(void *context, size_t share, unsigned worker, sdx_error *error) {
    (void)worker, (void)error;
    visit_keys(context, share, false);
    return true;
}

static bool fill_share(void *context, size_t share, unsigned worker, sdx_error *error) {
    (void)worker, (void)error;
    visit_keys(context, share, true);
    return true;
}

typedef struct {
    const sdx_comparisons *all;
    unsigned position_bits;
    uint64_t *scratch;
    int64_t budget;
    bool tied;
} tie_sorter;

/* Rows whose keys agree before element `depth`. */
typedef struct {
    uint64_t *entries;
    size_t count;
    uint64_t depth;
} group;

static void resolve_ties(tie_sorter *ties, group rows);

/* Sorts entries that hold their keys up to `depth`, and leaves only their positions. It resolves every group that ties
 * but the largest, which it returns, so that the recursion is shallow.
 */
static group split(tie_sorter *ties, group rows) {
    const unsigned bits = ties->position_bits;
    const sdx_comparisons *all = ties->all;
    uint64_t *entries = rows.entries;
    sdx_radix_sort(entries, rows.count, bits, ties->scratch);
    group largest = {entries, 0, rows.depth};
    for (size_t row = 0, begin = 0; row < rows.count; row++) {
        if (row + AHEAD < rows.count) {
            uint64_t ahead = sdx_word_below(entries[row + AHEAD], bits) + rows.depth;
            __builtin_prefetch(all->columns + SDX_MIN(ahead, all->rows) * all->words);
        }
        bool last = row + 1 == rows.count || (entries[row] ^ entries[row + 1]) >> bits;
        entries[row] = sdx_word_below(entries[row], bits);
        if (!last)
            continue;
        group found = {entries + begin, row + 1 - begin, rows.depth};
        begin = row + 1;
        if (found.count == 1)
            continue;
        resolve_ties(ties, found.count > largest.count ? largest : found);
        if (found.count > largest.count)
            largest = found;
    }
    return largest;
}

static void add_next_part(const tie_sorter *ties, group *rows) {
    sdx_key_part part = sdx_key_part_at(ties->all, rows->depth, 64 - ties->position_bits);
    uint64_t keys[BATCH];
    for (size_t row = 0; row < rows->count; row += BATCH) {
        size_t count = SDX_MIN(BATCH, rows->count - row);
        for (size_t i = 0; i < count; i++)
            keys[i] = rows->entries[row + i];
        sdx_comparisons_keys(ties->all, part, keys, count);
        for (size_t i = 0; i < count; i++)
            rows->entries[row + i] |= keys[i] << ties->position_bits;
    }
    rows->depth += part.count;
}

static bool spend_budget(tie_sorter *ties, group rows) {
    if (rows.depth < ties->all->window)
        return true;
    ties->budget -= (int64_t)rows.count;
    ties->tied |= ties->budget < 0;
    return !ties->tied;
}

static void resolve_ties(tie_sorter *ties, group rows) {
    for (; rows.count > 1; rows = split(ties, rows)) {
        if (sdx_key_has_ended(ties->all, (uint32_t)rows.entries[0], rows.depth)) {
            sdx_radix_sort(rows.entries, rows.count, 0, ties->scratch);
            return;
        }
        if (!spend_budget(ties, rows)) {
            for (size_t row = 1; row < rows.count; row++)
                rows.entries[row] |= SDX_TIED;
            return;
        }
        add_next_part(ties, &rows);
    }
}

static bool sort_buckets(void *context, size_t task, unsigned worker, sdx_error *error) {
    (void)error;
    sorter *sort = context;
    const uint32_t *ends = sort->cursors + (sort->threads - 1) * sort->buckets;
    size_t bucket = task * BUCKETS_A_TASK, stop = SDX_MIN(bucket + BUCKETS_A_TASK, sort->buckets);
    uint32_t row = bucket ? ends[bucket - 1] : 0;
    int64_t shared = atomic_load(&sort->budget);
    tie_sorter ties = {sort->all, sort->position_bits, sort->scratch + worker * sort->scratch_size,
                       shared + (int64_t)(ends[stop - 1] - row) * BUDGET_A_ROW, atomic_load(&sort->tied)};
    for (; bucket < stop; row = ends[bucket++])
        if (ends[bucket] > row)
            resolve_ties(&ties, split(&ties, (group){sort->entries + row, ends[bucket] - row, sort->first.count}));
    atomic_fetch_add(&sort->budget, ties.budget - shared);
    if (ties.tied)
        atomic_store(&sort->tied, true);
    return true;
}

static bool sort_entries(sorter *sort, sdx_error *error) {
    if (!sdx_parallel(sort->threads, sort->threads, count_share, sort, error))
        return false;
    sdx_radix_start_cursors(sort->cursors, sort->threads, sort->buckets);
    return sdx_parallel(sort->threads, sort->threads, fill_share, sort, error) &&
           sdx_parallel(sort->threads, (sort->buckets + BUCKETS_A_TASK - 1) / BUCKETS_A_TASK, sort_buckets, sort,
                        error);
}

/* Fills the entries, sorted by as much of their keys as the budget allows, and tells whether any are left tied. */
static bool sort_heads(const sdx_comparisons *all, uint64_t *entries, bool *tied, sdx_error *error) {
    sorter sort = {.all = all, .budget = all->rows / ROWS_AN_ADVANCE};
    sort.entries = entries;
    sort.position_bits = sdx_word_highest(all->rows) + 1;
    sort.threads = SDX_MAX(1, SDX_MIN(SDX_MIN(all->threads, MAX_THREADS), all->rows / SDX_RANGE));
    sort.prefix = sdx_key_part_at(all, 0, SDX_MIN(SDX_MAX(sort.position_bits, 3) - 3, MAX_BUCKET_BITS));
    sort.first = sdx_key_part_at(all, 0, sort.prefix.bits + 64 - sort.position_bits);
    sort.buckets = (size_t)1 << sort.prefix.bits;
    sort.scratch_size = SDX_MIN(all->rows, SDX_RADIX_SCRATCH);
    sort.cursors = sdx_allocate_zeroed(sort.threads * sort.buckets, sizeof *sort.cursors, error);
    sort.scratch = sdx_allocate(sort.threads * sort.scratch_size, sizeof *sort.scratch, error);
    bool ok = sort.cursors && sort.scratch && sort_entries(&sort, error);
    *tied = atomic_load(&sort.tied);
    free(sort.cursors);
    free(sort.scratch);
    return ok;
}

uint32_t *sdx_order_sort(const sdx_pieces *pieces, unsigned window, unsigned threads, sdx_error *error) {
    sdx_comparisons all;
    uint64_t *entries = NULL;
    if (sdx_comparisons_init(&all, pieces, window, threads, error))
        entries = sdx_allocate_aligned(all.rows, sizeof *entries, error);
    bool tied;
    bool ok =
        entries && sort_heads(&all, entries, &tied, error) && (!tied || sdx_order_sort_tails(&all, entries, error));
    const size_t rows = all.rows;
    sdx_comparisons_free(&all);
    uint32_t *positions = ok ? sdx_allocate_aligned(rows, sizeof *positions, error) : NULL;
    for (size_t row = 0; positions && row < rows; row++)
        positions[row] = (uint32_t)entries[row];
    free(entries);
    return positions;
}

/* A row has an entry (8 bytes), and either a column (4 to 16, by the window), or a letter, a place in the order of
 * suffixes and a share of that sort's buckets (12). The third term is the threads' own space.
 */
uint64_t sdx_order_sort_memory(uint64_t rows, uint64_t pieces) {
    return 24 * rows + 32 * pieces + SDX_MIN(16 * rows, 16 << 20) + 4096;
}
