/* Backward search. A symbol of the pattern with h children extends the rows whose L is h; or at least h if its height
 * is 0, since it may then have more children beyond the pattern's end.
 */
#include "core/index/cebwt/cebwt.h"
#include "core/index/cebwt/steps.h"

enum {
    LANES = 128,      /* searches that step together */
    MAX_ROWS = 64,    /* that are finished one by one */
    STEADY_STEPS = 4, /* without losing a row, after which those left are probably all hits */
};

/* The lookup table takes at most a byte a row, and 512 KiB. */
enum { ROWS_A_LOOKUP_ENTRY = 8, MAX_LOOKUP_BITS = 17 };

/* A search under way. It has matched its plan up to the symbol whose one is `bit`. */
typedef struct {
    const sdx_cebwt_index *index;
    const uint64_t *shape;
    uint64_t bit, height;
    uint64_t left;         /* the symbols before that one */
    uint64_t begin, count; /* the rows; during a step, their bits in L and then in F */
    uint64_t down, up;     /* the levels of L, and of F, that the step has yet to pass */
    uint64_t earlier_count;
    uint64_t row_cost; /* of finishing a row, in steps */
} lane;

/* A walk reads more cache lines than a step does. Without positions, it costs more than any pattern has steps. */
SDX_INLINE uint64_t row_cost_of(const sdx_cebwt_index *index) {
    return !index->positions.shape ? UINT32_MAX : sdx_outgrows_cache(index) ? 13 : 7;
}

/* Puts a lane past the symbols whose ones are `prefix`, the first bits of its shape. */
SDX_INLINE void start(lane *own, const sdx_cebwt_index *index, const uint64_t *shape, uint64_t length,
                      uint64_t prefix) {
    sdx_row_span rows = index->lookup_table[prefix / 2];
    uint64_t bit = sdx_word_highest(prefix), matched = sdx_word_ones(prefix);
    *own = (lane){index,
                  shape,
                  bit,
                  sdx_shape_bit(matched - 1, 0) - bit,
                  length - matched,
                  rows.begin,
                  rows.count,
                  .row_cost = row_cost_of(index)};
}

/* Moves on by a symbol, and lists the lanes whose symbol has no children, and the others. Returns the number of those.
 */
SDX_INLINE size_t read_symbols(lane *const *lanes, size_t count, lane **childless, lane **parents) {
    size_t listed = 0;
    for (size_t i = 0; i < count; i++) {
        lane *own = lanes[i];
        uint64_t bit = sdx_words_next(own->shape, own->bit + 1, true), child_count = bit - own->bit - 1;
        own->bit = bit;
        own->height += 1 - child_count;
        own->left--;
        own->down = own->up = child_count;
        childless[i - listed] = parents[listed] = own;
        listed += child_count > 0;
    }
    return listed;
}

SDX_INLINE void prefetch_level(lane *const *lanes, size_t count, bool wanted) {
    for (size_t i = 0; wanted && i < count; i++) {
        sdx_bits_prefetch(&lanes[i]->index->layout.last, lanes[i]->begin);
        sdx_bits_prefetch(&lanes[i]->index->layout.last, lanes[i]->begin + lanes[i]->count);
    }
}

SDX_INLINE void step_childless(lane *own) {
    const sdx_cebwt_index *index = own->index;
    uint64_t begin = own->begin, end = begin + own->count;
    begin = sdx_step_childless(index, begin, sdx_bits_rank(&index->layout.last, begin));
    own->count = sdx_step_childless(index, end, sdx_bits_rank(&index->layout.last, end)) - begin;
    own->begin = begin;
}

/* Keeps the ones of a level of L, and goes to the bits under them. Returns how many lanes stay listed for the next. */
SDX_INLINE size_t step_down(lane **lanes, size_t count) {
    size_t deeper = 0;
    for (size_t i = 0; i < count; i++) {
        lane *own = lanes[i];
        const sdx_cebwt_layout *layout = &own->index->layout;
        uint64_t rank = sdx_bits_rank(&layout->last, own->begin);
        own->count = sdx_bits_rank(&layout->last, own->begin + own->count) - rank;
        own->begin = layout->header.rows + rank;
        lanes[deeper] = own;
        deeper += --own->down > 0;
    }
    return deeper;
}

/* Says whether the lane must go up a level of F. Only in a corrupt index do the levels and the clamp matter. */
SDX_INLINE bool arrive(lane *own, uint64_t bit, uint64_t count) {
    const sdx_cebwt_layout *layout = &own->index->layout;
    own->begin = bit;
    own->count = SDX_MIN(count, layout->header.rows - bit);
    bool below = sdx_below_top(layout, bit);
    return (--own->up > 0) & (count > 0) & below;
}

/* Goes from L to F, where a level has the same place but for level 0. A symbol that may have more children keeps all
 * its bits, and any other keeps the zeros. Returns how many lanes it has listed in `below`, which must go up.
 */
SDX_INLINE size_t step_across(lane **lanes, size_t count, lane **below, bool prefetch, sdx_cpu cpu) {
    size_t exact = 0, listed = 0;
    for (size_t i = 0; i < count; i++) {
        lane *own = lanes[i];
        below[i - exact] = lanes[exact] = own;
        exact += own->height > 0;
    }
    for (size_t i = 0; i < count - exact; i++) {
        lane *own = below[listed] = below[i];
        listed += arrive(own, own->begin - own->index->layout.header.rows, own->count);
    }
    prefetch_level(lanes, exact, prefetch);
    for (size_t i = 0; i < exact; i++) {
        lane *own = lanes[i];
        const sdx_cebwt_layout *layout = &own->index->layout;
        uint64_t end = own->begin + own->count;
        own->begin -= sdx_bits_rank(&layout->last, own->begin);
        own->count = end - sdx_bits_rank(&layout->last, end) - own->begin;
        if (prefetch && own->count)
            sdx_prefetch_across(layout, own->begin);
    }
    for (size_t i = 0; i < exact; i++) {
        lane *own = below[listed] = lanes[i];
        listed += arrive(own, own->count ? sdx_step_across(&own->index->layout, own->begin, cpu) : 0, own->count);
    }
    return listed;
}

SDX_INLINE size_t step_up(lane **lanes, size_t count, bool prefetch, sdx_cpu cpu) {
    for (size_t i = 0; prefetch && i < count; i++)
        sdx_prefetch_up(&lanes[i]->index->layout, lanes[i]->begin);
    size_t below = 0;
    for (size_t i = 0; i < count; i++) {
        lane *own = lanes[below] = lanes[i];
        below += arrive(own, sdx_step_up(&own->index->layout, own->begin, cpu), own->count);
    }
    return below;
}

SDX_INLINE void step(lane *const *lanes, size_t count, sdx_cpu cpu) {
    lane *listed[LANES], *parents[LANES];
    bool prefetch = count > 1 && sdx_outgrows_cache(lanes[0]->index);
    prefetch_level(lanes, count, prefetch);
    size_t parent_count = read_symbols(lanes, count, listed, parents);
    for (size_t i = 0; i < count - parent_count; i++)
        step_childless(listed[i]);
    for (size_t i = 0; i < parent_count; i++)
        listed[i] = parents[i];
    for (size_t deeper = parent_count; deeper; prefetch_level(listed, deeper, prefetch))
        deeper = step_down(listed, deeper);
    for (size_t below = step_across(parents, parent_count, listed, prefetch, cpu); below;)
        below = step_up(listed, below, prefetch, cpu);
}

SDX_TARGET_BMI2 static void step_bmi2(lane *const *lanes, size_t count) {
    step(lanes, count, SDX_CPU_BMI2);
}

/* Requires lanes that have symbols left. */
static void step_all(lane *const *lanes, size_t count) {
    if (count && lanes[0]->index->cpu == SDX_CPU_BMI2)
        step_bmi2(lanes, count);
    else
        step(lanes, count, SDX_CPU_PORTABLE);
}

/* Drops the lanes that are done, and those that are better finished a row at a time: with one row, or with a few if
 * they have lost none since the last time that this was `steady`.
 */
SDX_INLINE size_t keep_going(lane **lanes, size_t count, bool steady) {
    size_t going = 0;
    for (size_t i = 0; i < count; i++) {
        lane *own = lanes[going] = lanes[i];
        uint64_t most = steady && own->count == own->earlier_count ? MAX_ROWS : 1;
        own->earlier_count = steady ? own->count : own->earlier_count;
        going += (own->left > 0) & ((own->count > most) | (own->count * own->row_cost > own->left));
    }
    return going;
}

/* Compares the rest of a lane's plan with the shape of a piece, from the one at `at` on. */
SDX_INLINE bool shape_matches(const lane *own, const sdx_cebwt_plan *plan, uint64_t at) {
    const sdx_cebwt_index *index = own->index;
    const uint64_t *shape = index->positions.shape;
    size_t piece = sdx_piece_of_bit(index, at++);
    uint64_t begin = sdx_first_bit(index, piece), end = begin + 2 * (uint64_t)index->pieces[piece].length;
    for (uint64_t bit = own->bit + 1, ones = plan->length - own->left; bit <= plan->last_bit;) {
        if (at == end) {
            /* A piece starts with a one, so that going round it always gets on in the plan. */
            if (!index->pieces[piece].circular || !sdx_words_get(shape, begin))
                return false;
            at = begin;
        }
        uint64_t count = SDX_MIN(64, SDX_MIN(end - at, plan->last_bit + 1 - bit)), mask = UINT64_MAX >> (64 - count);
        uint64_t found = sdx_shape_word(shape, at) & mask, wanted = sdx_shape_word(plan->shape, bit) & mask;
        if (found == wanted) {
            at += count;
            bit += count;
            ones += sdx_word_ones(wanted);
            continue;
        }
        uint64_t same = sdx_word_lowest(found ^ wanted);
        bit += same;
        ones += sdx_word_ones(sdx_word_below(wanted, same));
        if (bit != sdx_shape_bit(ones, 0) || found >> same & 1)
            return false;
        at += found >> same ? same + sdx_word_lowest(found >> same) : count; /* children beyond the pattern's end */
    }
    return true;
}

/* `bits` has the one of each row, if symbols are left. */
SDX_INLINE void finish(const lane *own, const uint32_t *bits, sdx_search *search) {
    uint64_t misses = 0;
    for (uint64_t i = 0; own->left && i < own->count; i++)
        misses = misses << 1 | !shape_matches(own, search->plan, bits[i]);
    search->count = own->count - sdx_word_ones(misses);
    search->begin = search->count ? own->begin : 0;
    search->end = search->count ? own->begin + own->count : 0;
    search->state[SDX_STATE_SKIPPED] = own->left;
    search->state[SDX_STATE_MISSES] = misses;
}

SDX_INLINE uint64_t rows_to_finish(const lane *own) {
    return own->count & -(uint64_t)(own->left > 0);
}

/* Finishes the first lanes, as many as share an index and have rows that can walk together. Returns how many. */
SDX_INLINE size_t finish_some(const lane *lanes, size_t count, sdx_search *searches) {
    uint32_t rows[SDX_WALKS + 1];
    size_t taken = 0, walks = 0;
    for (; taken < count && lanes[taken].index == lanes->index; taken++) {
        size_t more = rows_to_finish(&lanes[taken]);
        if (walks + more > SDX_WALKS)
            break;
        rows[walks] = (uint32_t)lanes[taken].begin;
        for (size_t i = 1; i < more; i++)
            rows[walks + i] = (uint32_t)(lanes[taken].begin + i);
        walks += more;
    }
    if (walks)
        sdx_cebwt_walk(lanes->index, rows, walks);
    const uint32_t *bits = rows;
    for (size_t i = 0; i < taken; bits += rows_to_finish(&lanes[i++]))
        finish(&lanes[i], bits, &searches[i]);
    return taken;
}

/* Requires count <= LANES. */
SDX_INLINE void find(sdx_search *searches, size_t count) {
    lane lanes[LANES], *going[LANES];
    for (size_t i = 0; i < count; i++) {
        const sdx_cebwt_index *index = searches[i].index;
        const sdx_cebwt_plan *plan = searches[i].plan;
        going[i] = &lanes[i];
        start(going[i], index, plan->shape, plan->length, sdx_word_below(plan->shape[0], index->lookup_bits));
    }
    for (size_t left = count, steps = 0; left; steps++) {
        left = steps % STEADY_STEPS ? keep_going(going, left, false) : keep_going(going, left, true);
        step_all(going, left);
    }
    for (size_t done = 0; done < count;)
        done += finish_some(lanes + done, count - done, searches + done);
}

SDX_TARGET_BMI2 static void find_bmi2(sdx_search *searches, size_t count) {
    find(searches, count);
}

void sdx_cebwt_find(sdx_search *searches, size_t count) {
    for (size_t done = 0; done < count; done += LANES) {
        if (((const sdx_cebwt_index *)searches->index)->cpu == SDX_CPU_BMI2)
            find_bmi2(searches + done, SDX_MIN(count - done, LANES));
        else
            find(searches + done, SDX_MIN(count - done, LANES));
    }
}

void sdx_cebwt_count_suffixes(const sdx_index *index, const void *plan, uint64_t *counts) {
    const sdx_cebwt_plan *whole = plan;
    lane own;
    for (start(&own, index, whole->shape, whole->length, 1); own.count; step_all(&(lane *){&own}, 1)) {
        counts[whole->length - 1 - own.left] += own.count;
        if (!own.left)
            break;
    }
}

/* Fills in the prefixes from `first` up to `end`, which have the same highest one. Each is a step on from the prefix
 * without that one. Those that no plan has are left without rows.
 */
static void extend_prefixes(const sdx_cebwt_index *index, uint64_t first, uint64_t end) {
    uint64_t prefixes[LANES], bit = sdx_word_highest(first);
    lane lanes[LANES], *going[LANES] = {0};
    size_t count = 0;
    for (uint64_t prefix = first; prefix < end; prefix += 2) {
        uint64_t shorter = sdx_word_below(prefix, bit);
        if (!index->lookup_table[shorter / 2].count || bit > sdx_shape_bit(sdx_word_ones(shorter), 0))
            continue;
        prefixes[count] = prefix;
        going[count] = &lanes[count];
        start(going[count], index, &prefixes[count], MAX_LOOKUP_BITS, shorter);
        count++;
    }
    step_all(going, count);
    for (size_t i = 0; i < count; i++)
        index->lookup_table[prefixes[i] / 2] = (sdx_row_span){(uint32_t)lanes[i].begin, (uint32_t)lanes[i].count};
}

bool sdx_cebwt_make_lookup_table(sdx_cebwt_index *index, sdx_error *error) {
    index->lookup_bits =
        SDX_MIN(sdx_word_highest(index->layout.header.rows / ROWS_A_LOOKUP_ENTRY | 1) + 1, MAX_LOOKUP_BITS);
    index->lookup_table =
        sdx_allocate_zeroed((size_t)1 << (index->lookup_bits - 1), sizeof *index->lookup_table, error);
    if (!index->lookup_table)
        return false;
    index->lookup_table[0].count = index->layout.header.rows; /* any symbol has the shape of a pattern's last */
    for (uint64_t end = 4; end <= UINT64_C(1) << index->lookup_bits; end *= 2)
        for (uint64_t first = end / 2 + 1; first < end; first += 2 * (uint64_t)LANES)
            extend_prefixes(index, first, SDX_MIN(first + 2 * (uint64_t)LANES, end));
    return true;
}
