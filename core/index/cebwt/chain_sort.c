/* Sorts chains in three steps: a suffix sort of the pops orders the blocks, one pass tells which neighbours are equal,
 * and prefix doubling orders the chains of blocks.
 *
 * The pops of a slot are the blocks that end with it. Different blocks compare as the pops from their slots on do.
 */
#include <stdatomic.h>

#include "core/base/memory.h"
#include "core/base/parallel.h"
#include "core/base/word.h"
#include "core/index/cebwt/forest.h"
#include "core/sort/cyclic.h"
#include "core/sort/radix.h"

#define NONE UINT32_MAX
#define POPS_ALL UINT32_MAX /* what the end of a linear piece pops */

enum { AHEAD = 32 }; /* iterations between a prefetch and its use */

typedef struct {
    const sdx_forest *forest;
    unsigned parts;
    atomic_size_t tied; /* rows, at the start of a round */
    uint64_t *repeats;  /* a bit a slot: whether its block is that of the row above */
    uint64_t *heads;    /* a bit a row: whether it starts a group of rows that tie so far; then a one and a zero */
    uint64_t *scratch;  /* for each worker */

    /* For the blocks, the forest's heights and the halves of its entries. */
    uint32_t *pops;
    uint32_t *order;
    uint32_t *above; /* for each slot, the one in the row above */

    /* For the chains, the forest's three arrays. */
    uint64_t *entries; /* for each row: | the key of this round (32) | slot (32) | */
    uint32_t *ranks;   /* for each slot, the first row of its group; then a rank for each piece's end */
    uint32_t *jumps;   /* for each slot, the slot 2^round blocks on, or its piece's end */
} sorter;

/* Returns a number above all pops but POPS_ALL. */
static uint32_t count_pops(const sdx_forest *forest, uint32_t *pops) {
    uint32_t most = 0;
    for (size_t piece = 0; piece < forest->count; piece++) {
        uint32_t first = forest->starts[piece], last = forest->starts[piece + 1] - 1;
        for (uint32_t slot = last; slot-- > first;) {
            pops[slot] = 0;
            if (forest->spans[slot] <= last - slot) {
                uint32_t count = ++pops[slot + forest->spans[slot] - 1];
                most = SDX_MAX(most, count);
            }
        }
        pops[last] = forest->pieces[piece].circular ? 0 : POPS_ALL;
    }
    return most + 1;
}

/* Gives each slot the rank of its pops, so that a tall one does not make a large alphabet. Returns the number of
 * letters. `letters` has an entry a slot, which is more than any slot pops.
 */
static uint32_t rank_pops(const sdx_forest *forest, uint32_t *pops, uint32_t *letters) {
    uint32_t most = count_pops(forest, pops), count = 0;
    memset(letters, 0, most * sizeof *letters);
    for (uint32_t slot = 0; slot < forest->slots; slot++)
        if (pops[slot] != POPS_ALL)
            letters[pops[slot]] = 1;
    for (uint32_t value = 0; value < most; value++) {
        uint32_t present = letters[value];
        letters[value] = count;
        count += present;
    }
    for (uint32_t slot = 0; slot < forest->slots; slot++)
        pops[slot] = pops[slot] == POPS_ALL ? count : letters[pops[slot]];
    return count + 1;
}

/* The half of the entries that is idle makes way for what the suffix sort allocates. */
static bool sort_blocks(const sorter *sort, sdx_error *error) {
    const sdx_forest *forest = sort->forest;
    sdx_pages_release(sort->above, (2 * (size_t)forest->symbols - forest->slots) * sizeof *sort->above);
    sdx_cyclic_texts texts = {sort->pops, rank_pops(forest, sort->pops, sort->order), forest->starts, forest->count};
    return sdx_cyclic_sort(&texts, sort->order, error);
}

/* One part of the slots for each thread, with words of its own in a vector of bits. */
static size_t part_start(const sorter *sort, size_t part) {
    size_t slots = sort->forest->slots;
    return part == sort->parts ? slots : slots * part / sort->parts / 64 * 64;
}

static void find_above(void *context, size_t begin, size_t end) {
    const sorter *sort = context;
    for (size_t row = begin; row < end; row++)
        sort->above[sort->order[row]] = row ? sort->order[row - 1] : NONE;
}

/* As in Kasai's method, a slot shares with the row above it at least one pop less than the slot before it did. That
 * holds for equal strings too, as no root is periodic. Endless blocks count as different: they are in order already.
 */
static void mark_repeats_in_root(const sorter *sort, size_t begin, size_t end) {
    const sdx_forest *forest = sort->forest;
    const uint32_t *spans = forest->spans, *pops = sort->pops, *above = sort->above;
    uint32_t shared = 0;
    for (size_t slot = begin; slot < end; slot++) {
        if (slot + AHEAD < forest->slots && above[slot + AHEAD] != NONE)
            __builtin_prefetch(&spans[above[slot + AHEAD]]);
        uint32_t other = above[slot], span = spans[slot];
        if (other != NONE && span != SDX_ENDLESS && span == spans[other]) {
            while (shared < span - 1 && pops[slot + shared] == pops[other + shared])
                shared++;
            sdx_words_raise(sort->repeats, slot, shared >= span - 1);
        }
        shared -= shared > 0;
    }
}

static bool mark_repeats(void *context, size_t part, unsigned worker, sdx_error *error) {
    (void)worker, (void)error;
    const sorter *sort = context;
    for (size_t slot = part_start(sort, part), end = part_start(sort, part + 1), stop; slot < end; slot = stop) {
        size_t piece = sdx_sparse_range(&sort->forest->roots, slot);
        stop = SDX_MIN(end, sort->forest->starts[piece + 1]);
        mark_repeats_in_root(sort, slot, stop);
    }
    return true;
}

static void keep_order(void *context, size_t begin, size_t end) {
    const sorter *sort = context;
    memcpy(sort->ranks + begin, sort->order + begin, (end - begin) * sizeof *sort->order);
}

/* From the order that is kept in the ranks. */
static void find_heads(void *context, size_t begin, size_t end) {
    const sorter *sort = context;
    for (size_t row = begin; row < end; row++) {
        sort->entries[row] = sort->ranks[row];
        sdx_words_raise(sort->heads, row, !sdx_words_get(sort->repeats, sort->ranks[row]));
    }
}

static bool rank_rows(void *context, size_t part, unsigned worker, sdx_error *error) {
    (void)worker, (void)error;
    const sorter *sort = context;
    size_t row = part_start(sort, part), head = row;
    while (!sdx_words_get(sort->heads, head))
        head--;
    for (size_t end = part_start(sort, part + 1); row < end; row++) {
        head = sdx_words_get(sort->heads, row) ? row : head;
        sort->ranks[sort->entries[row]] = (uint32_t)head;
    }
    return true;
}

/* Groups the rows by their first blocks. */
static void group_rows(sorter *sort) {
    sdx_error unused;
    uint32_t slots = sort->forest->slots;
    sdx_parallel_ranges(sort->parts, slots, find_above, sort);
    sdx_parallel(sort->parts, sort->parts, mark_repeats, sort, &unused);
    sdx_parallel_ranges(sort->parts, slots, keep_order, sort);
    sdx_parallel_ranges(sort->parts, slots, find_heads, sort);
    sdx_words_raise(sort->heads, slots, true);
    sdx_parallel(sort->parts, sort->parts, rank_rows, sort, &unused);
    for (uint32_t end = slots; end < slots + sort->forest->count; end++)
        sort->ranks[end] = end;
}

/* Turns the spans into jumps of one block. */
static void start_jumps(const sorter *sort) {
    const sdx_forest *forest = sort->forest;
    for (size_t piece = 0; piece < forest->count; piece++) {
        uint32_t mark = forest->slots + (uint32_t)piece;
        sort->jumps[mark] = mark;
        for (uint32_t slot = forest->starts[piece], end = forest->starts[piece + 1]; slot < end; slot++)
            sort->jumps[slot] = sort->jumps[slot] < end - slot ? slot + sort->jumps[slot] : mark;
    }
}

/* Of the 64 rows from `first` on, those before `end` that tie with the row below. */
static uint64_t ties_below(const sorter *sort, size_t first, size_t end) {
    uint64_t ties = ~sdx_word_join(sort->heads[first / 64], sort->heads[first / 64 + 1], 1);
    return end - first < 64 ? sdx_word_below(ties, end - first) : ties;
}

/* Likewise with the row above. */
static uint64_t ties_above(const sorter *sort, size_t first, size_t end) {
    uint64_t ties = ~sort->heads[first / 64];
    return end - first < 64 ? sdx_word_below(ties, end - first) : ties;
}

/* Gives each row that ties its key. That takes two passes, so that the cache misses of each overlap. */
static void fetch_keys(void *context, size_t begin, size_t end) {
    enum { BATCH = 1024 };
    sorter *sort = context;
    uint64_t *entries = sort->entries;
    for (size_t first = begin; first < end;) {
        size_t rows[BATCH], count = 0;
        for (; first < end && count + 64 <= BATCH; first += 64)
            for (uint64_t set = ties_above(sort, first, end) | ties_below(sort, first, end); set; set &= set - 1)
                rows[count++] = first + sdx_word_lowest(set);
        atomic_fetch_add(&sort->tied, count);
        uint32_t targets[BATCH];
        for (size_t i = 0; i < count; i++)
            targets[i] = sort->jumps[(uint32_t)entries[rows[i]]];
        for (size_t i = 0; i < count; i++)
            entries[rows[i]] = (uint64_t)sort->ranks[targets[i]] << 32 | (uint32_t)entries[rows[i]];
    }
}

static void sort_group(const sorter *sort, size_t begin, uint64_t *scratch) {
    uint64_t *entries = sort->entries;
    size_t end = sdx_words_next(sort->heads, begin + 1, true);
    sdx_radix_sort(entries + begin, end - begin, 32, scratch);
    for (size_t row = begin + 1, head = begin; row < end; row++) {
        head = (entries[row] ^ entries[row - 1]) >> 32 ? row : head;
        if (head != begin)
            sort->ranks[(uint32_t)entries[row]] = (uint32_t)head;
    }
}

/* Sorts and ranks the groups that start in a range. Other threads read the heads, so those must wait. */
static bool sort_range(void *context, size_t range, unsigned worker, sdx_error *error) {
    (void)error;
    const sorter *sort = context;
    size_t end = SDX_MIN((range + 1) * SDX_RANGE, sort->forest->slots);
    for (size_t first = range * SDX_RANGE; first < end; first += 64)
        for (uint64_t set = ties_below(sort, first, end) & sort->heads[first / 64]; set; set &= set - 1)
            sort_group(sort, first + sdx_word_lowest(set), sort->scratch + (size_t)worker * SDX_RADIX_SCRATCH);
    return true;
}

static void split_groups(void *context, size_t begin, size_t end) {
    const sorter *sort = context;
    for (size_t first = begin; first < end; first += 64) {
        const uint64_t *entries = sort->entries + first;
        uint64_t heads = 0;
        for (uint64_t set = ties_above(sort, first, end); set; set &= set - 1) {
            const uint64_t *entry = &entries[sdx_word_lowest(set)];
            heads |= (entry[0] ^ entry[-1]) >> 32 ? set & -set : 0;
        }
        sort->heads[first / 64] |= heads;
    }
}

/* Returns whether any rows tied. */
static bool refine_groups(sorter *sort) {
    sdx_error unused;
    size_t slots = sort->forest->slots;
    sort->tied = 0;
    sdx_parallel_ranges(sort->parts, slots, fetch_keys, sort);
    sdx_parallel(sort->parts, (slots + SDX_RANGE - 1) / SDX_RANGE, sort_range, sort, &unused);
    sdx_parallel_ranges(sort->parts, slots, split_groups, sort);
    return sort->tied > 0;
}

/* Chains that tie for ever reach different ends, so no group lasts. Jumps go forward, so they double in place. */
static void sort_groups(sorter *sort) {
    while (refine_groups(sort))
        for (uint32_t slot = 0; slot < sort->forest->slots; slot++)
            sort->jumps[slot] = sort->jumps[sort->jumps[slot]];
}

bool sdx_forest_sort_chains(const sdx_forest *forest, sdx_error *error) {
    const uint32_t slots = forest->slots;
    sorter sort = {
        .forest = forest,
        .parts = sdx_forest_sort_threads(forest),
        .pops = forest->heights,
        .order = (uint32_t *)forest->entries,
        .above = (uint32_t *)forest->entries + slots,
        .entries = forest->entries,
        .ranks = forest->heights,
        .jumps = forest->spans,
    };
    if (!sort_blocks(&sort, error))
        return false;
    sort.repeats = sdx_allocate_zeroed(slots / 64 + 1, sizeof *sort.repeats, error);
    sort.heads = sdx_allocate_zeroed(slots / 64 + 2, sizeof *sort.heads, error);
    sort.scratch = sdx_allocate((size_t)sort.parts * SDX_MIN(slots, SDX_RADIX_SCRATCH), sizeof *sort.scratch, error);
    bool ok = sort.repeats && sort.heads && sort.scratch;
    if (ok && slots) {
        group_rows(&sort);
        start_jumps(&sort);
        sort_groups(&sort);
    }
    free(sort.repeats);
    free(sort.heads);
    free(sort.scratch);
    return ok;
}
