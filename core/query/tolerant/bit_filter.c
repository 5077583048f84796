#include "core/query/tolerant/bit_filter.h"

#include "core/base/cpu.h"
#include "core/base/memory.h"

enum { BITS = 64 };

/* Bases and residues are their own hashes. */
SDX_INLINE size_t hash_of(sdx_symbol symbol) {
    return symbol < 256 ? symbol : (symbol ^ symbol >> 32) * UINT64_C(0x9E3779B97F4A7C15) >> 56;
}

/* The stretch with the fewest wildcards, as its first value and the one after its last. */
static void choose_values(const sdx_tolerant_matcher *matcher, uint32_t *first, uint32_t *end) {
    *first = *end = 0;
    for (uint32_t from = 0, to = 0; to < matcher->count; to++) {
        while (matcher->values[to].place - matcher->values[from].place >= BITS)
            from++;
        if (to + 1 - from > *end - *first)
            *first = from, *end = to + 1;
    }
}

static void note_takers(sdx_bit_filter *filter, const sdx_pattern_value *first, const sdx_pattern_value *end) {
    uint64_t wildcards = UINT64_MAX;
    for (const sdx_pattern_value *value = first; value < end; value++) {
        uint64_t bit = UINT64_C(1) << (value->place - filter->begin);
        wildcards &= ~bit;
        filter->takers[hash_of(value->symbol)] |= bit;
        for (sdx_symbol letter = 0; value->letters && letter <= 'Z'; letter++)
            filter->takers[letter] |= sdx_pattern_value_takes(value, letter) ? bit : 0;
    }
    for (size_t i = 0; i < SDX_COUNT(filter->takers); i++)
        filter->takers[i] |= wildcards;
}

static void note_rises(sdx_bit_filter *filter, const sdx_pattern_value *first, const sdx_pattern_value *end) {
    sdx_symbol turn = filter->matcher->turn;
    for (const sdx_pattern_value *value = first + 1; value < end; value++) {
        uint64_t bit = (uint64_t)(value->place == value[-1].place + 1) << (end[-1].place - value->place);
        filter->pairs |= bit;
        filter->rises |= (value[-1].symbol ^ turn) <= (value->symbol ^ turn) ? bit : 0;
    }
}

void sdx_bit_filter_make(sdx_bit_filter *filter, const sdx_tolerant_matcher *matcher) {
    uint32_t first, end;
    choose_values(matcher, &first, &end);
    const sdx_pattern_value *values = matcher->values;
    size_t begin = end ? values[first].place : 0;
    *filter = (sdx_bit_filter){matcher, begin, .width = end ? values[end - 1].place + 1 - begin : 1};
    (matcher->match == SDX_SAME_VALUES ? note_takers : note_rises)(filter, values + first, values + end);
}

/* Bit i of prefixes[d] says that the first i + 1 places end here with at most d mismatches. */
SDX_INLINE size_t run_on_values(const sdx_bit_filter *filter, const sdx_symbol *values, size_t count, unsigned most,
                                uint32_t *starts) {
    uint64_t prefixes[SDX_MAX_MISMATCHES + 1] = {0};
    size_t passed = 0, last = filter->width - 1;
    for (size_t i = 0; i < count + last; i++) {
        uint64_t takers = filter->takers[hash_of(values[i])];
        for (unsigned d = most; d > 0; d--)
            prefixes[d] = (prefixes[d] << 1 & takers) | prefixes[d - 1] << 1 | 1;
        prefixes[0] = (prefixes[0] << 1 | 1) & takers;
        if (prefixes[most] >> last & 1)
            starts[passed++] = (uint32_t)(i - last);
    }
    return passed;
}

/* Leaving out a place mends at most the pairs on its two sides. */
SDX_INLINE size_t run_on_rises(const sdx_bit_filter *filter, const sdx_symbol *values, size_t count, unsigned most,
                               uint32_t *starts) {
    sdx_symbol turn = filter->matcher->turn, before = 0;
    uint64_t rises = 0;
    size_t passed = 0, last = filter->width - 1;
    for (size_t i = 0; i < count + last; i++) {
        rises = rises << 1 | (before <= (values[i] ^ turn));
        before = values[i] ^ turn;
        uint64_t conflicts = (rises ^ filter->rises) & filter->pairs;
        for (unsigned d = 0; d < most; d++)
            conflicts &= ~((conflicts & -conflicts) * 3);
        if (!conflicts && i >= last)
            starts[passed++] = (uint32_t)(i - last);
    }
    return passed;
}

SDX_INLINE size_t run(const sdx_bit_filter *filter, const sdx_symbol *values, size_t count, unsigned most,
                      uint32_t *starts) {
    return filter->matcher->match == SDX_SAME_VALUES
               ? run_on_values(filter, values + filter->begin, count, most, starts)
               : run_on_rises(filter, values + filter->begin, count, most, starts);
}

/* The usual numbers of mismatches get loops of their own, which keep their state in registers. */
size_t sdx_bit_filter_run(const sdx_bit_filter *filter, const sdx_symbol *values, size_t count, uint32_t *starts) {
    switch (filter->matcher->most) {
    case 0:
        return run(filter, values, count, 0, starts);
    case 1:
        return run(filter, values, count, 1, starts);
    case 2:
        return run(filter, values, count, 2, starts);
    default:
        return run(filter, values, count, filter->matcher->most, starts);
    }
}
