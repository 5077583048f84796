/* Backward search. A value of the pattern extends the rows whose L starts with its code: the rest of L tells of values
 * beyond the pattern's end.
 */
#include "core/index/order/order.h"
#include "core/index/order/plan.h"
#include "core/index/order/steps.h"

enum {
    ROWS_A_LOOKUP_ENTRY = 8,
    STEPS_A_CANDIDATE = 16, /* about what it costs to locate and verify one */
};

/* The rows of a search start at its cursor. */
typedef struct {
    sdx_order_cursor cursors[SDX_LANES];
    uint64_t counts[SDX_LANES];
    const sdx_order_code *codes[SDX_LANES]; /* that of the first value which has been matched */
} lanes;

/* Goes down a stage, and returns the lanes that have more to go. */
SDX_INLINE sdx_lanes step_down(lanes *all, sdx_lanes set) {
    sdx_lanes deeper = 0;
    for (sdx_lanes rest = set; rest;) {
        unsigned i = sdx_take_lane(&rest);
        const sdx_order_cursor *own = &all->cursors[i];
        sdx_bits_prefetch(&own->stage->last, own->at);
        sdx_bits_prefetch(&own->stage->last, own->at + all->counts[i]);
    }
    while (set) {
        unsigned i = sdx_take_lane(&set);
        sdx_order_cursor *own = &all->cursors[i];
        const sdx_order_stage *stage = own->stage;
        const sdx_order_code code = *all->codes[i];
        bool value = sdx_order_code_at(code, stage->level) == stage->tested;
        uint64_t end = own->at + all->counts[i];
        uint64_t rank = sdx_order_rank_of(value, own->at, sdx_bits_rank(&stage->last, own->at));
        uint64_t count = sdx_order_rank_of(value, end, sdx_bits_rank(&stage->last, end)) - rank;
        bool done = (value & (stage->level + 1 == code.length + code.equal)) | !count;
        sdx_order_descend(own, value, rank, done);
        all->counts[i] = count;
        deeper |= sdx_lane_if(i, !done);
    }
    return deeper;
}

/* Matches one more value in lanes that have rows. Only in a corrupt index does the clamp matter. */
SDX_INLINE void step(lanes *all, sdx_lanes busy, sdx_cpu cpu) {
    for (sdx_lanes set = busy; set;)
        all->codes[sdx_take_lane(&set)]--;
    for (sdx_lanes set = busy; set;)
        set = step_down(all, set);
    for (sdx_lanes set = busy; set;) {
        unsigned i = sdx_take_lane(&set);
        busy ^= sdx_lane_if(i, !all->counts[i]);
    }
    sdx_order_climb(all->cursors, busy, cpu);
    while (busy) {
        unsigned i = sdx_take_lane(&busy);
        const sdx_order_cursor *own = &all->cursors[i];
        all->counts[i] = SDX_MIN(all->counts[i], own->stage->last.length - own->at);
    }
}

SDX_INLINE void start(lanes *all, unsigned lane, const sdx_order_index *index, sdx_row_span rows,
                      const sdx_order_code *matched) {
    all->cursors[lane] = (sdx_order_cursor){.stage = index->layout.stages, .at = rows.begin};
    all->counts[lane] = rows.count;
    all->codes[lane] = matched;
}

/* The caller verifies the rows of a plan that is not exact in any case. A single row goes on to a sample, as
 * locating it would. Several stop once a step has lost none of them, if the steps left would cost more than verifying.
 * `search` holds the result of the step before. */
SDX_INLINE bool finishes_early(const sdx_search *search, uint64_t row, uint64_t count, uint64_t left) {
    const sdx_order_plan *plan = search->plan;
    const sdx_order_index *index = search->index;
    if (plan->is_exact || !index->positions)
        return false;
    return count == 1 ? sdx_bits_get(&index->layout.marks, row)
                      : count == search->count && left >= count * STEPS_A_CANDIDATE;
}

/* Returns the lanes that are left, having given the others their results. */
SDX_INLINE sdx_lanes finish(const lanes *all, sdx_search *searches, sdx_lanes busy) {
    for (sdx_lanes set = busy; set;) {
        unsigned i = sdx_take_lane(&set);
        sdx_search *search = &searches[i];
        uint64_t left = (uint64_t)(all->codes[i] - ((const sdx_order_plan *)search->plan)->codes);
        bool early = finishes_early(search, all->cursors[i].at, all->counts[i], left);
        search->state[SDX_ORDER_SKIPPED] = left;
        search->count = all->counts[i];
        search->begin = search->count ? all->cursors[i].at : 0;
        search->end = search->begin + search->count;
        busy ^= sdx_lane_if(i, !search->count | !left | early);
    }
    return busy;
}

/* Requires 1 <= count <= SDX_LANES. */
SDX_INLINE void find(sdx_search *searches, size_t count, sdx_cpu cpu) {
    lanes all;
    for (unsigned i = 0; i < count; i++) {
        const sdx_order_index *index = searches[i].index;
        const sdx_order_plan *plan = searches[i].plan;
        size_t known = SDX_MIN(plan->length, index->lookup_length);
        start(&all, i, index, index->lookup_table[plan->types[known - 1]], plan->codes + plan->length - known);
        searches[i] = (sdx_search){.index = index, .plan = plan};
    }
    for (sdx_lanes busy = sdx_first_lanes(count); (busy = finish(&all, searches, busy));)
        step(&all, busy, cpu);
}

static void find_portable(sdx_search *searches, size_t count) {
    find(searches, count, SDX_CPU_PORTABLE);
}

SDX_TARGET_BMI2 static void find_bmi2(sdx_search *searches, size_t count) {
    find(searches, count, SDX_CPU_BMI2);
}

void sdx_order_find(sdx_search *searches, size_t count) {
    for (size_t first = 0; first < count; first += SDX_LANES) {
        const sdx_order_index *index = searches[first].index;
        (index->cpu == SDX_CPU_BMI2 ? find_bmi2 : find_portable)(searches + first, SDX_MIN(count - first, SDX_LANES));
    }
}

/* One step by itself, from rows that are not empty. */
static sdx_row_span extend(const sdx_order_index *index, sdx_row_span rows, const sdx_order_code *code) {
    lanes one;
    start(&one, 0, index, rows, code + 1);
    step(&one, sdx_lane_if(0, true), SDX_CPU_PORTABLE);
    return (sdx_row_span){one.counts[0] ? (uint32_t)one.cursors[0].at : 0, (uint32_t)one.counts[0]};
}

void sdx_order_count_suffixes(const sdx_index *index, const void *plan, uint64_t *counts) {
    const sdx_order_plan *pattern = plan;
    sdx_row_span rows = ((const sdx_order_index *)index)->lookup_table[0];
    counts[0] += rows.count;
    for (size_t later = 1; later < pattern->length && rows.count; later++) {
        rows = extend(index, rows, &pattern->codes[pattern->length - 1 - later]);
        counts[later] += rows.count;
    }
}

/* Puts a value before the `later` ones at `values`, in each place among them: on each, and just beside it. They lie
 * far enough apart for all that are yet to come. */
// NOLINTNEXTLINE(misc-no-recursion): it is at most SDX_MAX_LOOKUP_LENGTH deep
static void fill_lookup_table(const sdx_order_index *index, sdx_symbol *values, unsigned later, unsigned shorter) {
    if (later == index->lookup_length || !index->lookup_table[shorter].count)
        return;
    sdx_symbol *longer = values - 1, gap = (sdx_symbol)1 << (SDX_MAX_LOOKUP_LENGTH - later);
    for (unsigned i = 0; i < 3 * later; i++) {
        *longer = values[i / 3] - gap + i % 3 * gap;
        unsigned type = sdx_order_type(longer, later, shorter);
        if (index->lookup_table[type].count)
            continue;
        sdx_order_code code = sdx_order_code_of(longer, later);
        index->lookup_table[type] = extend(index, index->lookup_table[shorter], &code);
        fill_lookup_table(index, longer, later + 1, type);
    }
}

bool sdx_order_make_lookup_table(sdx_order_index *index, sdx_error *error) {
    unsigned length = SDX_MIN(index->layout.header.window + 1, SDX_MAX_LOOKUP_LENGTH);
    while (length > 1 && sdx_order_types_up_to(length) > index->symbols / ROWS_A_LOOKUP_ENTRY)
        length--;
    index->lookup_length = length;
    index->lookup_table = sdx_allocate_zeroed(sdx_order_types_up_to(length), sizeof *index->lookup_table, error);
    if (!index->lookup_table)
        return false;
    sdx_symbol values[SDX_MAX_LOOKUP_LENGTH] = {[SDX_MAX_LOOKUP_LENGTH - 1] = 1 << SDX_MAX_LOOKUP_LENGTH};
    index->lookup_table[0].count = index->symbols;
    fill_lookup_table(index, &values[SDX_MAX_LOOKUP_LENGTH - 1], 1, 0);
    return true;
}
