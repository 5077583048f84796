/* Sorts chains by their first bits, and compares the few that tie directly.
 *
 * The first bits of a key choose a bucket. As many of the rest as fit share a word with the slot:
 *
 *     | key after the bucket's bits | slot (slot_bits) |
 */
#include <stdatomic.h>

#include "core/base/memory.h"
#include "core/base/parallel.h"
#include "core/base/word.h"
#include "core/index/cebwt/forest.h"
#include "core/sort/radix.h"

enum {
    MAX_BUCKET_BITS = 16,
    BUCKETS_A_TASK = 64,
};

/* Ties may cost about a third of what the general sort would. The unit is one symbol compared. The budget grows
 * with the rows that are done, so that input with too many ties is found out early.
 */
enum { COMPARISON_COST = 128, BLOCK_COST = 16, BUDGET_A_ROW = 256, ADVANCE_A_SLOT = 16 };

typedef struct {
    const sdx_forest *forest;
    unsigned slot_bits, bucket_bits, parts;
    size_t buckets, scratch_size;
    uint32_t *cursors; /* for each part of the slots, one a bucket; the last part's end up at the buckets' ends */
    uint64_t *entries;
    uint64_t *scratch; /* for each worker */
    atomic_int_least64_t budget;
} sorter;

/* A slot's chain is the next slot's with a push in front, and a pop where its block ends. */
SDX_INLINE uint64_t extend_key(uint64_t key, uint32_t span) {
    uint64_t after = UINT64_MAX >> SDX_MIN(2 * ((uint64_t)span - 1), 63);
    return ((key & ~after) | (key & after) >> 1 | (after ^ after >> 1)) >> 1;
}

/* The key of what follows the slots of a root before `slot`. Each slot gives a bit or more, so 64 of them determine it.
 */
static uint64_t key_from(const sdx_forest *forest, size_t piece, uint32_t slot) {
    uint32_t start = forest->starts[piece], period = forest->starts[piece + 1] - start;
    uint32_t count = forest->pieces[piece].circular ? 64 : SDX_MIN(64, start + period - slot);
    uint64_t key = UINT64_MAX;
    for (uint32_t offset = (slot - start + count) % period; count--;) {
        offset = (offset ? offset : period) - 1;
        key = extend_key(key, forest->spans[start + offset]);
    }
    return key;
}

/* Keys are cheaper to make twice than to keep: once to count the buckets, and once to fill them. */
SDX_INLINE void visit_keys(const sorter *sort, size_t part, bool fill) {
    const sdx_forest *forest = sort->forest;
    const unsigned bucket_bits = sort->bucket_bits, slot_bits = sort->slot_bits;
    uint32_t *cursors = sort->cursors + part * sort->buckets;
    uint32_t begin = (uint32_t)(forest->slots * (uint64_t)part / sort->parts);
    uint32_t slot = (uint32_t)(forest->slots * (uint64_t)(part + 1) / sort->parts);
    while (slot > begin) {
        size_t piece = sdx_sparse_range(&forest->roots, slot - 1);
        uint64_t key = key_from(forest, piece, slot);
        for (uint32_t stop = SDX_MAX(begin, forest->starts[piece]); slot > stop;) {
            key = extend_key(key, forest->spans[--slot]);
            uint32_t row = cursors[key >> (63 - bucket_bits)]++; /* a key's top bit is always a push */
            if (fill)
                sort->entries[row] = key << (bucket_bits + 1) >> slot_bits << slot_bits | slot;
        }
    }
}

static bool count_part(void *context, size_t part, unsigned worker, sdx_error *error) {
    (void)worker, (void)error;
    visit_keys(context, part, false);
    return true;
}

static bool fill_part(void *context, size_t part, unsigned worker, sdx_error *error) {
    (void)worker, (void)error;
    visit_keys(context, part, true);
    return true;
}

typedef struct {
    const sdx_forest *forest;
    unsigned slot_bits, key_bits;
    int64_t budget;
} tie_sorter;

/* A place in a root. */
typedef struct {
    uint32_t slot, start, end;
} reader;

static reader read_from(const sdx_forest *forest, uint64_t slot) {
    const uint32_t *start = &forest->starts[sdx_sparse_range(&forest->roots, slot)];
    return (reader){(uint32_t)slot, start[0], start[1]};
}

static int compare_pops(tie_sorter *ties, uint32_t slot_a, uint32_t slot_b, uint32_t count) {
    enum { STRIDE = 16 };
    const uint32_t *a = ties->forest->pops + slot_a, *b = ties->forest->pops + slot_b;
    size_t same = 0;
    for (; same + STRIDE <= count; same += STRIDE) {
        uint32_t difference = 0;
        for (size_t i = 0; i < STRIDE; i++)
            difference |= a[same + i] ^ b[same + i];
        if (difference)
            break;
    }
    while (same < count && a[same] == b[same])
        same++;
    ties->budget -= (int64_t)same + BLOCK_COST;
    return same == count ? 0 : a[same] < b[same] ? -1 : 1;
}

/* Two periodic strings that agree for the sum of their periods agree for ever. */
static int compare_round(tie_sorter *ties, reader a, reader b) {
    int order = 0;
    for (uint32_t left = a.end - a.start + b.end - b.start; left && !order;) {
        uint32_t count = SDX_MIN(left, SDX_MIN(a.end - a.slot, b.end - b.slot));
        order = compare_pops(ties, a.slot, b.slot, count);
        a.slot = a.slot + count == a.end ? a.start : a.slot + count;
        b.slot = b.slot + count == b.end ? b.start : b.slot + count;
        left -= count;
    }
    return order;
}

static int compare_chains(tie_sorter *ties, reader a, reader b) {
    const uint32_t *spans = ties->forest->spans;
    while (a.slot < a.end && b.slot < b.end) {
        uint32_t span = spans[a.slot];
        if (span != spans[b.slot] || span == SDX_ENDLESS)
            return compare_round(ties, a, b);
        int order = compare_pops(ties, a.slot, b.slot, span - 1); /* the last pops also count blocks round this one */
        if (order)
            return order;
        a.slot += span;
        b.slot += span;
    }
    return (a.slot == a.end) - (b.slot == b.end);
}

static bool precedes(tie_sorter *ties, uint64_t entry_a, uint64_t entry_b) {
    reader a = read_from(ties->forest, sdx_word_below(entry_a, ties->slot_bits));
    reader b = read_from(ties->forest, sdx_word_below(entry_b, ties->slot_bits));
    ties->budget -= COMPARISON_COST;
    int order = compare_chains(ties, a, b);
    return order ? order < 0 : a.slot < b.slot;
}

/* A merge sort, for its few comparisons. It stops early when the budget is spent. */
static void sort_ties(tie_sorter *ties, uint64_t *entries, size_t count, uint64_t *scratch) {
    if (count < 2 || ties->budget < 0)
        return;
    size_t half = count / 2;
    sort_ties(ties, entries, half, scratch);
    sort_ties(ties, entries + half, count - half, scratch);
    memcpy(scratch, entries, half * sizeof *entries);
    for (size_t left = 0, right = half; left < half && ties->budget >= 0;) {
        uint64_t *to = &entries[left + right - half];
        *to = right < count && precedes(ties, entries[right], scratch[left]) ? entries[right++] : scratch[left++];
    }
}

/* Whether the key reaches past the end of a linear piece, so that all chains with this key are equal. */
static bool key_is_whole(const tie_sorter *ties, uint64_t entry) {
    uint64_t slot = sdx_word_below(entry, ties->slot_bits);
    size_t piece = sdx_sparse_range(&ties->forest->roots, slot);
    return !ties->forest->pieces[piece].circular && 2 * (ties->forest->starts[piece + 1] - slot) <= ties->key_bits;
}

static void sort_bucket(tie_sorter *ties, uint64_t *entries, size_t count, uint64_t *scratch) {
    sdx_radix_sort(entries, count, ties->slot_bits, scratch);
    for (size_t begin = 0, end; begin < count; begin = end) {
        for (end = begin + 1; end < count && !((entries[begin] ^ entries[end]) >> ties->slot_bits);)
            end++;
        if (end - begin == 1)
            continue;
        if (key_is_whole(ties, entries[begin]))
            sdx_radix_sort(entries + begin, end - begin, 0, scratch);
        else if (end - begin <= SDX_RADIX_SCRATCH)
            sort_ties(ties, entries + begin, end - begin, scratch);
        else
            ties->budget = -1;
    }
    for (size_t row = 0; row < count; row++)
        entries[row] = sdx_word_below(entries[row], ties->slot_bits);
}

/* Fails when the budget is spent. */
static bool sort_buckets(void *context, size_t task, unsigned worker, sdx_error *error) {
    sorter *sort = context;
    const uint32_t *ends = sort->cursors + (sort->parts - 1) * sort->buckets;
    size_t bucket = task * BUCKETS_A_TASK, stop = SDX_MIN(bucket + BUCKETS_A_TASK, sort->buckets);
    uint32_t row = bucket ? ends[bucket - 1] : 0;
    int64_t shared = atomic_load(&sort->budget);
    tie_sorter ties = {sort->forest, sort->slot_bits, sort->bucket_bits + 64 - sort->slot_bits,
                       shared + (int64_t)(ends[stop - 1] - row) * BUDGET_A_ROW};
    for (; bucket < stop && ties.budget >= 0; row = ends[bucket++])
        sort_bucket(&ties, sort->entries + row, ends[bucket] - row, sort->scratch + worker * sort->scratch_size);
    atomic_fetch_add(&sort->budget, ties.budget - shared);
    return ties.budget >= 0 || sdx_fail(error, SDX_INTERNAL, "too many ties");
}

static bool sort_entries(sorter *sort) {
    sdx_error ignored; /* giving up is the only way to fail */
    size_t tasks = (sort->buckets + BUCKETS_A_TASK - 1) / BUCKETS_A_TASK;
    sdx_parallel(sort->parts, sort->parts, count_part, sort, &ignored);
    sdx_radix_start_cursors(sort->cursors, sort->parts, sort->buckets);
    sdx_parallel(sort->parts, sort->parts, fill_part, sort, &ignored);
    return sdx_parallel(sort->parts, tasks, sort_buckets, sort, &ignored);
}

bool sdx_forest_sort_keys(const sdx_forest *forest, bool *sorted, sdx_error *error) {
    const uint32_t slots = forest->slots;
    sorter sort = {.forest = forest, .entries = forest->entries, .budget = (int64_t)slots * ADVANCE_A_SLOT};
    sort.slot_bits = sdx_word_highest(slots | 1) + 1;
    sort.bucket_bits = sort.slot_bits > 11 ? SDX_MIN(sort.slot_bits - 7, MAX_BUCKET_BITS) : 0;
    sort.buckets = (size_t)1 << sort.bucket_bits;
    sort.parts = sdx_forest_sort_threads(forest);
    sort.scratch_size = SDX_MIN(slots, SDX_RADIX_SCRATCH);
    sort.cursors = sdx_allocate_zeroed(sort.parts * sort.buckets, sizeof *sort.cursors, error);
    sort.scratch = sdx_allocate(sort.parts * sort.scratch_size, sizeof *sort.scratch, error);
    bool ok = sort.cursors && sort.scratch;
    *sorted = ok && sort_entries(&sort);
    free(sort.cursors);
    free(sort.scratch);
    return ok;
}
