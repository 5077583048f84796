/* Backward search. A symbol of the pattern with h children extends the rows whose L is h; or at least h if its height
 * is 0, since it may then have more children beyond the pattern's end.
 */
#include "core/index/cebwt/cebwt.h"
#include "core/index/cebwt/steps.h"

enum {
    MAX_ROWS = 64,    /* that are finished one by one */
    STEPS_A_ROW = 12, /* what finishing a row costs */
    STEADY_STEPS = 6, /* without losing a row, after which those left are probably all hits */
};

/* The lookup table takes at most an eighth of a byte a row, and 512 KiB. */
enum { ROWS_A_LOOKUP_ENTRY = 64, MAX_LOOKUP_BITS = 17 };

/* How much of a plan has been matched: up to the symbol with `later` symbols after it, whose one is `bit`. */
typedef struct {
    const sdx_cebwt_plan *plan;
    uint64_t later, bit;
} progress;

typedef struct {
    sdx_search *search;
    const sdx_cebwt_index *index;
    progress done;
    uint64_t begin, count;          /* the rows; during a step, their bits in L and then in F */
    uint64_t earlier_count, steady; /* the count a step ago, and for how many steps it has held */

    /* The step under way. */
    uint64_t levels, child_count; /* these count down on the way down L, and up F */
    uint64_t rank, ones;          /* of L, before the bits and among them */
} lane;

SDX_INLINE uint64_t symbols_left(progress done) {
    return done.plan->length - 1 - done.later;
}

/* Moves on by a symbol, and returns its children. */
SDX_INLINE uint64_t next_symbol(progress *done, bool *or_more) {
    uint64_t bit = sdx_words_next(done->plan->shape, done->bit + 1, true), child_count = bit - done->bit - 1;
    done->bit = bit;
    *or_more = bit == sdx_shape_bit(++done->later, 0);
    return child_count;
}

/* Compares the rest of a plan with the shape of a piece, from the one at `sample` on. */
SDX_INLINE bool shape_matches(const sdx_cebwt_index *index, uint64_t sample, progress done) {
    const sdx_cebwt_plan *plan = done.plan;
    size_t piece = sdx_piece_of_bit(index, sample);
    uint64_t begin = sdx_first_bit(index, piece), end = begin + 2 * (uint64_t)index->pieces[piece].length;
    uint64_t at = sample + 1, bit = done.bit + 1, ones = done.later + 1;
    while (bit <= plan->last_bit) {
        if (at == end) {
            /* A piece starts with a one, so that going round it always gets on in the plan. */
            if (!index->pieces[piece].circular || !sdx_bits_get(&index->layout.shape, begin))
                return false;
            at = begin;
        }
        uint64_t count = SDX_MIN(64 - at % 64, SDX_MIN(end - at, plan->last_bit + 1 - bit));
        uint64_t mask = UINT64_MAX >> (64 - count);
        uint64_t found = *sdx_bits_word(&index->layout.shape, at / 64) >> at % 64 & mask;
        uint64_t wanted = sdx_word_join(plan->shape[bit / 64], plan->shape[bit / 64 + 1], bit % 64) & mask;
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

/* Searches on from one row until it is sampled. */
SDX_INLINE bool row_matches(const sdx_cebwt_index *index, uint64_t row, progress done, sdx_cpu cpu) {
    const sdx_cebwt_layout *layout = &index->layout;
    while (symbols_left(done)) {
        if (sdx_bits_get(&layout->marks, row))
            return shape_matches(index, layout->samples[sdx_bits_rank(&layout->marks, row)], done);
        bool or_more;
        uint64_t wanted = next_symbol(&done, &or_more), child_count = sdx_step_row(index, &row, cpu);
        if (or_more ? child_count < wanted : child_count != wanted)
            return false;
    }
    return true;
}

SDX_INLINE bool should_finish(const lane *own) {
    const sdx_cebwt_layout *layout = &own->index->layout;
    uint64_t left = symbols_left(own->done);
    if (!left || !own->count)
        return true;
    if (!layout->samples)
        return false;
    bool few = (own->count <= MAX_ROWS) & (left >= own->count * STEPS_A_ROW), single = own->count == 1;
    bool sampled = sdx_bits_get(&layout->marks, own->begin & -(uint64_t)(few & single));
    return few & ((single & sampled) | (!single & (own->steady >= STEADY_STEPS)));
}

SDX_INLINE void finish(const lane *own, sdx_cpu cpu) {
    sdx_search *search = own->search;
    uint64_t skipped = symbols_left(own->done), misses = 0;
    for (uint64_t i = 0; skipped && i < own->count; i++)
        misses = misses << 1 | !row_matches(own->index, own->begin + i, own->done, cpu);
    search->count = own->count - sdx_word_ones(misses);
    search->begin = search->count ? own->begin : 0;
    search->end = search->count ? own->begin + own->count : 0;
    search->state[SDX_STATE_SKIPPED] = skipped;
    search->state[SDX_STATE_MISSES] = misses;
}

SDX_INLINE void rank_bits(lane *own) {
    const sdx_cebwt_layout *layout = &own->index->layout;
    uint64_t rank = sdx_bits_rank(&layout->last, own->begin);
    own->ones = sdx_bits_rank(&layout->last, own->begin + own->count) - rank;
    own->rank = rank;
    sdx_bits_prefetch(&layout->last, layout->header.rows + rank);
    sdx_bits_prefetch(&layout->last, layout->header.rows + rank + own->ones);
}

SDX_INLINE void arrive(lane *own, uint64_t row, uint64_t count) {
    own->begin = row;
    own->count = count;
    sdx_bits_prefetch(&own->index->layout.last, row);
    sdx_bits_prefetch(&own->index->layout.last, row + count);
    if (own->index->layout.samples)
        sdx_bits_prefetch(&own->index->layout.marks, count == 1 ? row : 0);
}

/* The lanes whose next symbol has children, must have just so many, and needs a level of L below the first. */
typedef struct {
    sdx_lanes with_children, exactly, deeper;
} needs;

SDX_INLINE needs begin_step(lane *lanes, sdx_lanes set) {
    needs wanted = {0, 0, 0};
    while (set) {
        unsigned i = sdx_take_lane(&set);
        lane *own = &lanes[i];
        bool or_more;
        own->steady = (own->steady + 1) & -(uint64_t)(own->count == own->earlier_count);
        own->earlier_count = own->count;
        own->child_count = next_symbol(&own->done, &or_more);
        own->levels = own->child_count - or_more; /* only an exact number needs a look at its own level */
        wanted.with_children |= sdx_lane_if(i, own->child_count);
        wanted.exactly |= sdx_lane_if(i, !or_more);
        wanted.deeper |= sdx_lane_if(i, own->levels);
        rank_bits(own);
    }
    return wanted;
}

SDX_INLINE void step_childless(lane *lanes, sdx_lanes set) {
    while (set) {
        lane *own = &lanes[sdx_take_lane(&set)];
        uint64_t row = sdx_step_childless(own->index, own->begin, own->rank);
        arrive(own, row, sdx_step_childless(own->index, own->begin + own->count, own->rank + own->ones) - row);
    }
}

/* Goes down a level of L, and returns the lanes that have more to go. */
SDX_INLINE sdx_lanes step_down(lane *lanes, sdx_lanes set) {
    sdx_lanes deeper = 0;
    while (set) {
        unsigned i = sdx_take_lane(&set);
        lane *own = &lanes[i];
        own->begin = own->index->layout.header.rows + own->rank;
        own->count = own->ones;
        rank_bits(own);
        deeper |= sdx_lane_if(i, --own->levels);
    }
    return deeper;
}

/* The bits under the ones of a level have the same place in F as in L. This finds the place of the zeros, and leaves
 * it in `rank` and `ones` likewise.
 */
SDX_INLINE void step_across(lane *lanes, sdx_lanes set, sdx_cpu cpu) {
    for (sdx_lanes rest = set; rest;) {
        const lane *own = &lanes[sdx_take_lane(&rest)];
        sdx_prefetch_across(&own->index->layout, own->begin - own->rank);
    }
    while (set) {
        lane *own = &lanes[sdx_take_lane(&set)];
        own->ones = own->count - own->ones;
        own->rank = own->ones ? sdx_step_across(&own->index->layout, own->begin - own->rank, cpu) : 0;
    }
}

/* Goes up a level of F if `climb`, and returns the lanes that are still below the top. Only in a corrupt index
 * do the count of children and the clamp matter.
 */
SDX_INLINE sdx_lanes step_up(lane *lanes, sdx_lanes set, bool climb, sdx_cpu cpu) {
    sdx_lanes below = 0;
    while (set) {
        unsigned i = sdx_take_lane(&set);
        lane *own = &lanes[i];
        const sdx_cebwt_layout *layout = &own->index->layout;
        if (climb)
            own->rank = sdx_step_up(layout, own->rank, cpu);
        sdx_prefetch_up(layout, own->rank);
        arrive(own, own->rank, SDX_MIN(own->ones, layout->header.rows - own->rank));
        own->child_count--;
        below |= sdx_lane_if(i, (own->child_count > 0) & (own->ones > 0) & sdx_below_top(layout, own->rank));
    }
    return below;
}

SDX_INLINE void step(lane *lanes, sdx_lanes busy, sdx_cpu cpu) {
    needs wanted = begin_step(lanes, busy);
    step_childless(lanes, busy & ~wanted.with_children);
    for (sdx_lanes set = wanted.deeper; set;)
        set = step_down(lanes, set);
    step_across(lanes, wanted.with_children & wanted.exactly, cpu);
    for (sdx_lanes set = step_up(lanes, wanted.with_children, false, cpu); set;)
        set = step_up(lanes, set, true, cpu);
}

/* Puts a lane past the symbols whose ones are `prefix`, the first bits of its plan. */
SDX_INLINE void look_up_prefix(lane *own, const sdx_cebwt_index *index, const sdx_cebwt_plan *plan, uint64_t prefix) {
    sdx_row_span rows = index->lookup_table[prefix / 2];
    own->index = index;
    own->done = (progress){plan, sdx_word_ones(prefix) - 1, sdx_word_highest(prefix)};
    own->steady = own->earlier_count = 0;
    arrive(own, rows.begin, rows.count);
}

SDX_INLINE void start(lane *own, sdx_search *search) {
    const sdx_cebwt_index *index = search->index;
    const sdx_cebwt_plan *plan = search->plan;
    own->search = search;
    look_up_prefix(own, index, plan, sdx_word_below(plan->shape[0], index->lookup_bits));
}

SDX_INLINE void find(sdx_search *searches, size_t count, sdx_cpu cpu) {
    lane lanes[SDX_LANES];
    sdx_lanes busy = 0;
    for (size_t started = 0; busy || started < count;) {
        for (sdx_lanes idle = ~busy; idle && started < count;) {
            unsigned i = sdx_take_lane(&idle);
            start(&lanes[i], &searches[started++]);
            busy |= sdx_lane_if(i, true);
        }
        sdx_lanes ready = 0;
        for (sdx_lanes set = busy; set;) {
            unsigned i = sdx_take_lane(&set);
            ready |= sdx_lane_if(i, should_finish(&lanes[i]));
        }
        busy &= ~ready;
        while (ready)
            finish(&lanes[sdx_take_lane(&ready)], cpu);
        step(lanes, busy, cpu);
    }
}

SDX_TARGET_BMI2 static void find_bmi2(sdx_search *searches, size_t count) {
    find(searches, count, SDX_CPU_BMI2);
}

void sdx_cebwt_find(sdx_search *searches, size_t count) {
    if (count && ((const sdx_cebwt_index *)searches->index)->cpu == SDX_CPU_BMI2)
        find_bmi2(searches, count);
    else
        find(searches, count, SDX_CPU_PORTABLE);
}

void sdx_cebwt_count_suffixes(const sdx_index *index, const void *plan, uint64_t *counts) {
    lane own;
    for (look_up_prefix(&own, index, plan, 1); own.count; step(&own, sdx_lane_if(0, true), SDX_CPU_PORTABLE)) {
        counts[own.done.later] += own.count;
        if (!symbols_left(own.done))
            break;
    }
}

/* Each prefix is one step on from the prefix without its highest one. Those that no plan has are left without rows. */
static void fill_lookup_table(const sdx_cebwt_index *index, sdx_cebwt_plan *plan) {
    index->lookup_table[0].count = index->layout.header.rows; /* any symbol has the shape of a pattern's last */
    for (uint64_t prefix = 3; !(prefix >> index->lookup_bits); prefix += 2) {
        uint64_t bit = sdx_word_highest(prefix), shorter = sdx_word_below(prefix, bit);
        if (!index->lookup_table[shorter / 2].count || bit > sdx_shape_bit(sdx_word_ones(shorter), 0))
            continue;
        lane own;
        plan->shape[0] = prefix;
        look_up_prefix(&own, index, plan, shorter);
        step(&own, sdx_lane_if(0, true), SDX_CPU_PORTABLE);
        index->lookup_table[prefix / 2] = (sdx_row_span){(uint32_t)own.begin, (uint32_t)own.count};
    }
}

bool sdx_cebwt_make_lookup_table(sdx_cebwt_index *index, sdx_error *error) {
    index->lookup_bits =
        SDX_MIN(sdx_word_highest(index->layout.header.rows / ROWS_A_LOOKUP_ENTRY | 1) + 1, MAX_LOOKUP_BITS);
    index->lookup_table =
        sdx_allocate_zeroed((size_t)1 << (index->lookup_bits - 1), sizeof *index->lookup_table, error);
    sdx_cebwt_plan *plan = sdx_allocate_zeroed(1, sdx_cebwt_plan_size(MAX_LOOKUP_BITS), error);
    bool ok = index->lookup_table && plan;
    if (ok)
        fill_lookup_table(index, plan);
    free(plan);
    return ok;
}
