/* From element `window` on, an element no longer depends on where the row starts: it is the letter of its position. So
 * rows whose heads tie are in the order of the suffixes of letters that start `window` positions later.
 */
#include <string.h>

#include "core/base/memory.h"
#include "core/index/order/sort.h"
#include "core/sort/cyclic.h"
#include "core/sort/radix.h"
#include "core/sort/root.h"

enum { AHEAD = 16 }; /* rows between a prefetch and its use */

/* Gives the ends letters above all others, in the order of their pieces, and returns the size of the alphabet. A piece
 * of one value has no tail, and shares its letter, which keeps the alphabet within the suffix sort's limit.
 */
static uint32_t mark_ends(const sdx_comparisons *all, uint32_t *letters) {
    uint32_t letter = 2 * all->window + 1;
    for (size_t piece = 0; piece < all->count; piece++)
        if (!all->pieces[piece].circular)
            letters[all->starts[piece + 1] - 1] = letter += all->pieces[piece].length > 1;
    return letter + 1;
}

/* Replaces the letters by the ranks of their suffixes. The copies of a period get the ranks of the first, since the
 * suffix sort leaves them in no set order.
 */
static bool rank_suffixes(const sdx_comparisons *all, uint32_t *letters, sdx_error *error) {
    sdx_cyclic_texts texts = {letters, mark_ends(all, letters), all->starts, all->count};
    uint32_t *order = sdx_allocate_aligned(all->rows, sizeof *order, error);
    uint32_t *periods = sdx_allocate(all->count, sizeof *periods, error);
    bool ok = order && periods && sdx_cyclic_sort(&texts, order, error);
    if (ok) {
        for (size_t piece = 0; piece < all->count; piece++)
            periods[piece] = sdx_letters_root_length(letters + all->starts[piece], sdx_piece_rows(all->pieces[piece]));
        for (uint32_t row = 0; row < all->rows; row++)
            letters[order[row]] = row;
        for (size_t piece = 0; piece < all->count; piece++)
            for (uint32_t position = all->starts[piece] + periods[piece]; position < all->starts[piece + 1]; position++)
                letters[position] = letters[position - periods[piece]];
    }
    free(order);
    free(periods);
    return ok;
}

static uint32_t tail_of(const sdx_comparisons *all, uint32_t position) {
    const uint32_t *start = &all->starts[sdx_sparse_range(&all->by_position, position)];
    uint32_t tail = position + all->window;
    return tail < start[1] ? tail : start[0] + (tail - start[0]) % (start[1] - start[0]);
}

/* Leaves each position in the lower half of its entry. */
static void sort_ties(const sdx_comparisons *all, const uint32_t *ranks, uint64_t *entries, uint64_t *scratch) {
    for (size_t row = 0, begin = 0; row < all->rows; row++) {
        if (row + AHEAD < all->rows)
            __builtin_prefetch(ranks + SDX_MIN((uint32_t)entries[row + AHEAD] + all->window, all->rows));
        bool last = row + 1 == all->rows || !(entries[row + 1] & SDX_TIED);
        uint32_t position = (uint32_t)entries[row];
        if (row > begin || !last)
            entries[row] = (uint64_t)ranks[tail_of(all, position)] << 32 | position;
        if (last && row > begin)
            sdx_radix_sort(entries + begin, row + 1 - begin, 0, scratch);
        if (last)
            begin = row + 1;
    }
}

bool sdx_order_sort_tails(sdx_comparisons *all, uint64_t *entries, sdx_error *error) {
    uint32_t *letters = sdx_comparisons_take_letters(all);
    uint64_t *scratch = NULL;
    if (rank_suffixes(all, letters, error))
        scratch = sdx_allocate(SDX_MIN(all->rows, SDX_RADIX_SCRATCH), sizeof *scratch, error);
    bool ok = scratch;
    if (ok)
        sort_ties(all, letters, entries, scratch);
    free(letters);
    free(scratch);
    return ok;
}
