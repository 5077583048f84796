/* Sorts chains by their first bits, and leaves those that tie to tie_sort.c.
 *
 * The first bits of a key choose a bucket. As many of the rest as fit share a word with the slot:
 *
 *     | key after the bucket's bits | slot (slot_bits) |
 */
#include "core/base/memory.h"
#include "core/base/parallel.h"
#include "core/base/word.h"
#include "core/index/cebwt/forest.h"
#include "core/sort/radix.h"

enum {
    MAX_BUCKET_BITS = 16,
    BUCKETS_A_TASK = 64,
    PARTS_A_THREAD = 4,  /* so that a slow thread does not keep the others waiting */
    MIN_PART = 1 << 18,  /* slots, whose cursors then take a byte each */
    SPARE_BUCKETS = 16,  /* empty ones, which keep the parts' cursors out of one set of the cache */
    MAX_GROUP = 1 << 16, /* rows that tie */
};

typedef struct {
    const sdx_forest *forest;
    unsigned slot_bits, bucket_bits, threads, parts;
    size_t buckets, scratch_size;
    uint32_t *cursors; /* the buckets' starts, and then for each part of the slots where it has filled them down to */
    uint64_t *entries;
    uint64_t *scratch;                 /* for each worker */
    uint32_t largest[SDX_MAX_THREADS]; /* group of ties that each has found */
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

/* Keys are cheaper to make twice than to keep: once to count the buckets, and once to fill them. A bucket is
 * filled from its end, so its slots ascend.
 */
SDX_INLINE void visit_keys(const sorter *sort, size_t part, bool fill) {
    const sdx_forest *forest = sort->forest;
    const unsigned bucket_bits = sort->bucket_bits, slot_bits = sort->slot_bits;
    uint32_t *cursors = sort->cursors + (part + fill) * (sort->buckets + SPARE_BUCKETS);
    uint32_t begin = (uint32_t)(forest->slots * (uint64_t)part / sort->parts);
    uint32_t slot = (uint32_t)(forest->slots * (uint64_t)(part + 1) / sort->parts);
    while (slot > begin) {
        size_t piece = sdx_sparse_range(&forest->roots, slot - 1);
        uint64_t key = key_from(forest, piece, slot);
        for (uint32_t stop = SDX_MAX(begin, forest->starts[piece]); slot > stop;) {
            key = extend_key(key, forest->spans[--slot]);
            uint32_t *cursor = &cursors[key >> (63 - bucket_bits)]; /* a key's top bit is always a push */
            if (fill)
                sort->entries[--*cursor] = key << (bucket_bits + 1) >> slot_bits << slot_bits | slot;
            else
                ++*cursor;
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

/* Whether the key reaches past the end of a linear piece, so that all chains with this key are equal. */
static bool key_is_whole(const sorter *sort, uint64_t slot) {
    size_t piece = sdx_sparse_range(&sort->forest->roots, slot);
    return !sort->forest->pieces[piece].circular &&
           2 * (sort->forest->starts[piece + 1] - slot) <= sort->bucket_bits + 64 - sort->slot_bits;
}

/* Leaves the entries as sdx_forest_sort_ties takes them, and returns the size of the largest group. */
static size_t sort_bucket(const sorter *sort, uint64_t *entries, size_t count, uint64_t *scratch) {
    const unsigned slot_bits = sort->slot_bits;
    size_t largest = 0;
    sdx_radix_sort(entries, count, slot_bits, scratch);
    for (size_t begin = 0, end; begin < count; begin = end) {
        bool ascending = true;
        for (end = begin + 1; end < count && !((entries[begin] ^ entries[end]) >> slot_bits); end++)
            ascending &= entries[end - 1] < entries[end];
        bool tied = end - begin > 1 && !key_is_whole(sort, sdx_word_below(entries[begin], slot_bits));
        largest = SDX_MAX(largest, tied ? end - begin : 0);
        if (largest > MAX_GROUP)
            break;
        if (!ascending)
            sdx_radix_sort(entries + begin, end - begin, 0, scratch);
        for (size_t row = begin; row + 1 < end; row++)
            entries[row] = sdx_word_below(entries[row], slot_bits) | (tied ? SDX_TIED : 0);
        entries[end - 1] = sdx_word_below(entries[end - 1], slot_bits);
    }
    return largest;
}

/* Fails if a group is too large. */
static bool sort_buckets(void *context, size_t task, unsigned worker, sdx_error *error) {
    sorter *sort = context;
    size_t largest = sort->largest[worker], stop = SDX_MIN((task + 1) * BUCKETS_A_TASK, sort->buckets);
    for (size_t bucket = task * BUCKETS_A_TASK; bucket < stop && largest <= MAX_GROUP; bucket++) {
        uint32_t row = sort->cursors[bucket], end = sort->cursors[bucket + 1];
        size_t size = sort_bucket(sort, sort->entries + row, end - row, sort->scratch + worker * sort->scratch_size);
        largest = SDX_MAX(largest, size);
    }
    sort->largest[worker] = (uint32_t)largest;
    return largest <= MAX_GROUP || sdx_fail(error, SDX_INTERNAL, "too many ties");
}

static bool sort_entries(sorter *sort) {
    sdx_error ignored; /* giving up is the only way to fail */
    size_t tasks = (sort->buckets + BUCKETS_A_TASK - 1) / BUCKETS_A_TASK;
    sdx_parallel(sort->threads, sort->parts, count_part, sort, &ignored);
    sdx_radix_start_cursors(sort->cursors, sort->parts + 1, sort->buckets + SPARE_BUCKETS);
    sdx_parallel(sort->threads, sort->parts, fill_part, sort, &ignored);
    return sdx_parallel(sort->threads, tasks, sort_buckets, sort, &ignored);
}

bool sdx_forest_sort_keys(const sdx_forest *forest, bool *sorted, sdx_error *error) {
    const uint32_t slots = forest->slots;
    sorter sort = {.forest = forest, .entries = forest->entries};
    sort.slot_bits = sdx_word_highest(slots | 1) + 1;
    sort.bucket_bits = sort.slot_bits > 11 ? SDX_MIN(sort.slot_bits - 9, MAX_BUCKET_BITS) : 0;
    sort.buckets = (size_t)1 << sort.bucket_bits;
    sort.threads = sdx_forest_sort_threads(forest);
    sort.parts = sort.threads > 1 ? SDX_MIN(PARTS_A_THREAD * sort.threads, slots / MIN_PART) : 1;
    sort.scratch_size = SDX_MIN(slots, SDX_RADIX_SCRATCH);
    sort.cursors = sdx_allocate_zeroed((sort.parts + 1) * (sort.buckets + SPARE_BUCKETS), sizeof *sort.cursors, error);
    sort.scratch = sdx_allocate(sort.threads * sort.scratch_size, sizeof *sort.scratch, error);
    bool ok = sort.cursors && sort.scratch;
    *sorted = ok && sort_entries(&sort);
    free(sort.cursors);
    free(sort.scratch);
    uint32_t largest = 0;
    for (unsigned worker = 0; worker < sort.threads; worker++)
        largest = SDX_MAX(largest, sort.largest[worker]);
    return *sorted && largest ? sdx_forest_sort_ties(forest, largest, sorted, error) : ok;
}
