/* Orders the groups of rows whose keys tie.
 *
 * Two slots with the same child count are in the order of the slots after them. In near-copies, most groups are the
 * predecessors of another group, and so can inherit its order. Each group is therefore sorted when a pass from right to
 * left comes to its first slot, its leader. Only the members that inherit nothing from the group before are compared.
 */
#include <stdatomic.h>

#include "core/base/memory.h"
#include "core/base/parallel.h"
#include "core/base/vector.h"
#include "core/base/word.h"
#include "core/index/cebwt/forest.h"

#define NONE UINT32_MAX

enum {
    STRETCH = 4096, /* slots a task */
    STRIDE = 2048,  /* slots between the checkpoints of a long comparison */
    AHEAD = 8,      /* groups between a prefetch and its use */
    LISTS = 5,      /* of a worker */
};

/* Ties may cost about half of what the general sort would. The unit is one word compared. The budget grows with the
 * rows that are done, so that input with too many ties is found out early.
 */
enum { STEP_COST = 32, BUDGET_A_ROW = 96, ADVANCE_A_SLOT = 16 };

/* The halves of the forest's entry i. */
typedef struct {
    uint32_t slot; /* of row i, with SDX_TIED until it is sorted */
    uint32_t led;  /* 1 + the first row of the group that slot i leads, or 0 */
} entry;

typedef struct {
    const sdx_forest *forest;
    entry *entries;
    uint32_t largest; /* group */
    uint32_t *lists;  /* for each worker */
    atomic_int_least64_t budget;

    /* A cache of long matches. The child counts from a checkpoint up to `end` equal those `distance` slots on:
     *
     *     | distance (32) | end (32) |
     *
     * There are more places than checkpoints, so the place and the distance imply the checkpoint.
     */
    atomic_uint_least64_t *matches;
    size_t match_mask;
} sorter;

typedef struct {
    const sorter *sort;
    int64_t budget;
    uint32_t count;
    uint32_t *members; /* the slots of the group, ascending */
    uint32_t *order;   /* indexes of members, in the order of their chains */
    uint32_t *former;  /* the members of the group before */
    uint32_t *newcomers, *scratch;
} group;

/* Comparing two chains */

/* A place in a root. */
typedef struct {
    uint32_t slot, first, last;
    uint32_t later; /* positions after the first slot's */
    bool circular;
} reader;

static reader read_from(const sdx_forest *forest, uint32_t slot) {
    size_t piece = sdx_sparse_range(&forest->roots, slot);
    return (reader){slot, forest->starts[piece], forest->starts[piece + 1] - 1,
                    forest->symbols - 1 - forest->positions[piece], forest->pieces[piece].circular};
}

/* Requires a slot that is not the last of its root. */
SDX_INLINE uint32_t inner_child_count(const uint32_t *heights, uint32_t slot) {
    return (heights[slot + 1] & ~SDX_LAST) + 1 - heights[slot];
}

static uint32_t child_count(const uint32_t *heights, const reader *at) {
    if (at->slot < at->last)
        return inner_child_count(heights, at->slot);
    return at->circular ? (heights[at->first] & ~SDX_LAST) + 1 : 0;
}

/* Returns false at the end of a linear piece. */
static bool step(reader *at) {
    bool wraps = at->slot == at->last;
    at->slot = wraps ? at->first : at->slot + 1;
    return !wraps || at->circular;
}

static uint64_t bit_ahead(const sdx_forest *forest, const reader *at, uint32_t ahead) {
    return sdx_shape_bit(at->later - (at->slot + ahead - at->first), forest->heights[at->slot + ahead]);
}

SDX_INLINE uint64_t word_under(const uint64_t *shape, uint64_t bit) {
    return sdx_word_join(bit < 64 ? 0 : shape[bit / 64 - 1], shape[bit / 64], bit % 64);
}

/* How many child counts, up to `count`, are the same under two ones of the shape. Each ends with the next one down. */
SDX_VECTORIZED static uint32_t match_shape(group *ties, uint64_t bit_a, uint64_t bit_b, uint32_t count) {
    const uint64_t *shape = ties->sort->forest->shape;
    uint32_t same = 0;
    int64_t cost = STEP_COST;
    for (; same < count; bit_a -= 64, bit_b -= 64, cost++) {
        uint64_t word = word_under(shape, bit_a), difference = word ^ word_under(shape, bit_b);
        if (difference) {
            same += sdx_word_ones(word >> sdx_word_highest(difference) >> 1);
            break;
        }
        same += sdx_word_ones(word);
    }
    ties->budget -= cost;
    return SDX_MIN(same, count);
}

static atomic_uint_least64_t *match_at(const sorter *sort, uint64_t distance, uint32_t checkpoint) {
    return &sort->matches[((distance * 0x9E3779B97F4A7C15 >> 32) + checkpoint) & sort->match_mask];
}

/* How many of the next `count` child counts are the same. Requires that none is the last of a root. */
static uint32_t match(group *ties, const reader *a, const reader *b, uint32_t count) {
    const sorter *sort = ties->sort;
    const uint32_t start = SDX_MIN(a->slot, b->slot), end = start + count;
    const uint64_t distance = SDX_MAX(a->slot, b->slot) - start;
    uint32_t at = start, unknown = 0; /* the checkpoints that it has passed before the cache knew one */
    while (at < end) {
        uint32_t checkpoint = at / STRIDE + 1, stop = SDX_MIN(end, checkpoint * STRIDE);
        at += match_shape(ties, bit_ahead(sort->forest, a, at - start), bit_ahead(sort->forest, b, at - start),
                          stop - at);
        if (at < checkpoint * STRIDE)
            break;
        uint64_t known = atomic_load_explicit(match_at(sort, distance, checkpoint), memory_order_relaxed);
        if (known >> 32 == distance)
            at = SDX_MIN(end, (uint32_t)known);
        else
            unknown += checkpoint == start / STRIDE + unknown + 1;
    }
    for (; unknown; unknown--)
        atomic_store_explicit(match_at(sort, distance, start / STRIDE + unknown), distance << 32 | at,
                              memory_order_relaxed);
    return at - start;
}

/* Where child counts first differ, the block with fewer children closes first, which makes its chain the later one.
 * That stands unless they differ again inside that block. Two periodic strings that agree for the sum of their periods
 * agree for ever.
 */
static int compare_chains(group *ties, reader a, reader b) {
    const sdx_forest *forest = ties->sort->forest;
    int order = 0;
    for (uint32_t left = a.last - a.first + b.last - b.first + 2;;) {
        uint32_t same = match(ties, &a, &b, SDX_MIN(left, SDX_MIN(a.last - a.slot, b.last - b.slot)));
        if (same == left)
            return order;
        a.slot += same;
        b.slot += same;
        left -= same;
        ties->budget -= STEP_COST;
        uint32_t children_a = child_count(forest->heights, &a), children_b = child_count(forest->heights, &b);
        if (children_a != children_b) {
            order = children_a < children_b ? 1 : -1;
            left = forest->spans[order > 0 ? a.slot : b.slot];
        }
        bool more_a = step(&a), more_b = step(&b);
        if (!--left)
            return order;
        if (!more_a || !more_b)
            return more_b - more_a;
    }
}

/* Its answer means nothing once the budget is spent. */
static bool precedes(group *ties, uint32_t member_a, uint32_t member_b) {
    if (ties->budget < 0)
        return false;
    const sdx_forest *forest = ties->sort->forest;
    int order =
        compare_chains(ties, read_from(forest, ties->members[member_a]), read_from(forest, ties->members[member_b]));
    return order ? order < 0 : member_a < member_b;
}

/* Sorting a group */

/* A merge sort, for its few comparisons. */
static void sort_members(group *ties, uint32_t *list, size_t count) {
    if (count < 2)
        return;
    size_t half = count / 2;
    sort_members(ties, list, half);
    sort_members(ties, list + half, count - half);
    const uint32_t *lower = memcpy(ties->scratch, list, half * sizeof *list);
    for (size_t left = 0, right = half; left < half;) {
        uint32_t *to = &list[left + right - half];
        *to = right < count && precedes(ties, list[right], lower[left]) ? list[right++] : lower[left++];
    }
}

/* Turns the order of the former members into that of their predecessors, as far as those are members and have the same
 * child count. Lists the other members as newcomers, and returns their number.
 */
static uint32_t inherit_order(group *ties, uint32_t former_count) {
    const uint32_t *heights = ties->sort->forest->heights, *former = ties->former;
    uint32_t *heirs = ties->scratch, newcomers = 0, children = NONE, next = 0;
    for (uint32_t member = 0; member < ties->count; member++) {
        uint32_t slot = ties->members[member];
        while (next < former_count && former[next] <= slot)
            heirs[next++] = NONE;
        bool inherits = next < former_count && former[next] == slot + 1 && heights[slot] != SDX_LAST;
        if (inherits && children == NONE)
            children = inner_child_count(heights, slot);
        if (inherits && children == inner_child_count(heights, slot))
            heirs[next++] = member;
        else
            ties->newcomers[newcomers++] = member;
    }
    for (uint32_t rank = 0, kept = 0; rank < former_count; rank++)
        if (ties->order[rank] < next && heirs[ties->order[rank]] != NONE)
            ties->order[kept++] = heirs[ties->order[rank]];
    return newcomers;
}

/* Requires sorted newcomers. */
static void insert_newcomers(group *ties, uint32_t newcomers) {
    uint32_t *order = ties->order;
    for (uint32_t heirs = ties->count - newcomers; newcomers--;) {
        uint32_t newcomer = ties->newcomers[newcomers], low = 0;
        for (uint32_t high = heirs; low < high;) {
            uint32_t middle = (low + high) / 2;
            if (precedes(ties, order[middle], newcomer))
                low = middle + 1;
            else
                high = middle;
        }
        memmove(order + low + newcomers + 1, order + low, (heirs - low) * sizeof *order);
        order[low + newcomers] = newcomer;
        heirs = low;
    }
}

static void sort_group(group *ties, entry *rows) {
    uint32_t *members = ties->former, former_count = ties->count, count = 0;
    do
        members[count] = rows[count].slot & ~SDX_TIED;
    while (rows[count++].slot & SDX_TIED);
    ties->former = ties->members;
    ties->members = members;
    ties->count = count;
    ties->budget += (int64_t)count * BUDGET_A_ROW;

    uint32_t newcomers = inherit_order(ties, former_count);
    sort_members(ties, ties->newcomers, newcomers);
    insert_newcomers(ties, newcomers);
    for (uint32_t rank = 0; rank < count; rank++)
        rows[rank].slot = members[ties->order[rank]];
}

/* Sorts the groups whose leaders are in a stretch. Fails when the budget is spent. */
static bool sort_stretch(void *context, size_t task, unsigned worker, sdx_error *error) {
    sorter *sort = context;
    uint32_t rows[STRETCH];
    size_t count = 0, size = sort->largest;
    for (size_t slot = SDX_MIN((task + 1) * STRETCH, sort->forest->slots); slot-- > task * STRETCH;) {
        rows[count] = sort->entries[slot].led - 1;
        count += sort->entries[slot].led > 0;
    }
    uint32_t *lists = sort->lists + (size_t)worker * LISTS * size;
    int64_t shared = atomic_load(&sort->budget);
    group ties = {sort, shared, 0, lists, lists + size, lists + 2 * size, lists + 3 * size, lists + 4 * size};
    for (size_t i = 0; i < count && ties.budget >= 0; i++) {
        const entry *coming = &sort->entries[rows[SDX_MIN(i + AHEAD, count - 1)]];
        __builtin_prefetch(coming);
        __builtin_prefetch(&coming[SDX_MIN(ties.count, sort->entries + sort->forest->slots - coming)]);
        sort_group(&ties, &sort->entries[rows[i]]);
    }
    atomic_fetch_add(&sort->budget, ties.budget - shared);
    return ties.budget >= 0 || sdx_fail(error, SDX_INTERNAL, "too many ties");
}

/* Gives each group's row to its leader. It lists the groups first, so that the cache misses overlap. */
static void find_leaders(void *context, size_t begin, size_t end) {
    enum { BATCH = 1024 };
    entry *entries = context;
    uint32_t above = begin ? entries[begin - 1].slot : 0;
    uint32_t heads[BATCH] = {0};
    for (size_t row = begin; row < end;) {
        uint32_t count = 0;
        for (size_t stop = SDX_MIN(row + BATCH, end); row < stop; above = entries[row++].slot) {
            heads[count] = (uint32_t)row;
            count += (entries[row].slot & ~above) >= SDX_TIED;
        }
        for (uint32_t i = 0; i < count; i++)
            entries[entries[heads[i]].slot & ~SDX_TIED].led = heads[i] + 1;
    }
}

bool sdx_forest_sort_ties(const sdx_forest *forest, uint32_t largest, bool *sorted, sdx_error *error) {
    const size_t slots = forest->slots, list_bytes = LISTS * sizeof(uint32_t) * largest;
    const unsigned threads = (unsigned)SDX_MIN(sdx_forest_sort_threads(forest), 1 + slots / list_bytes);
    sorter sort = {forest, (entry *)forest->entries, largest, .budget = (int64_t)slots * ADVANCE_A_SLOT};
    sort.match_mask = ((size_t)16 << sdx_word_highest(slots / STRIDE + 1)) - 1;
    sort.matches = sdx_allocate_zeroed(sort.match_mask + 1, sizeof *sort.matches, error);
    sort.lists = sdx_allocate(threads, list_bytes, error);
    bool ok = sort.matches && sort.lists;
    if (ok) {
        sdx_error ignored; /* giving up is the only way to fail */
        sdx_parallel_ranges(threads, slots, find_leaders, sort.entries);
        *sorted = sdx_parallel(threads, (slots + STRETCH - 1) / STRETCH, sort_stretch, &sort, &ignored);
    }
    free(sort.matches);
    free(sort.lists);
    return ok;
}
