#include "core/index/order/plan.h"

enum { PROBES = 4 }; /* values that are tried before a pattern is sorted */

size_t sdx_order_plan_size(size_t length) {
    return (sizeof(sdx_order_plan) + length * sizeof(sdx_order_code) + 7) / 8 * 8;
}

static int by_value(const void *a, const void *b, void *pattern) {
    const uint32_t left = *(const uint32_t *)a, right = *(const uint32_t *)b;
    const sdx_symbol *values = pattern;
    if (values[left] != values[right])
        return values[left] < values[right] ? -1 : 1;
    return (left > right) - (left < right);
}

/* Whether two ascending lists of offsets, of which the second follows the first, come within the window. */
static bool come_near(const uint32_t *first, const uint32_t *second, const uint32_t *end, uint32_t window) {
    for (const uint32_t *middle = second; first < middle && second < end;) {
        if (*first + window < *second)
            first++;
        else if (*second + window < *first)
            second++;
        else
            return true;
    }
    return false;
}

/* Whether a value occurs within the window of the next greater one, or is the greatest. */
static bool meets_next(const sdx_symbol *pattern, size_t length, uint32_t window, sdx_symbol value) {
    uint64_t gap = UINT64_MAX - value;
    for (size_t i = 0; i < length; i++)
        gap = SDX_MIN(gap, pattern[i] - value - 1); /* a smaller value wraps round */
    if (gap == UINT64_MAX - value)
        return true;
    for (size_t i = 0; i < length; i++)
        for (size_t k = i - SDX_MIN(i, window); pattern[i] == value && k < length && k <= i + window; k++)
            if (pattern[k] == value + gap + 1)
                return true;
    return false;
}

/* The near comparisons imply all others just if they link the occurrences of each value, and each value to the next
 * greater one: no chain through a third value can stand in for either. */
static bool near_implies_all(const sdx_symbol *pattern, size_t length, uint32_t window, uint32_t *offsets) {
    for (size_t probe = 1; probe <= PROBES; probe++)
        if (!meets_next(pattern, length, window, pattern[length * probe / (PROBES + 1)]))
            return false;
    for (uint32_t i = 0; i < length; i++)
        offsets[i] = i;
    qsort_r(offsets, length, sizeof *offsets, by_value, (void *)pattern);
    for (size_t lower = 0, begin = 0, end; begin < length; lower = begin, begin = end) {
        for (end = begin + 1; end < length && pattern[offsets[end]] == pattern[offsets[begin]]; end++)
            if (offsets[end] - offsets[end - 1] > window)
                return false;
        if (begin && !come_near(offsets + lower, offsets + begin, offsets + end, window))
            return false;
    }
    return true;
}

void sdx_order_make_plan(const sdx_symbol *pattern, size_t length, uint32_t window, void *memory) {
    sdx_order_plan *plan = memory;
    /* Until it is written, the plan is scratch space. */
    bool is_exact = length - 1 <= window || near_implies_all(pattern, length, window, memory);
    *plan = (sdx_order_plan){.length = (uint32_t)length, .is_exact = is_exact};
#pragma GCC unroll 8
    for (unsigned later = 1; later < SDX_MAX_LOOKUP_LENGTH; later++)
        if (later < length)
            plan->types[later] = (uint16_t)sdx_order_type(pattern + length - 1 - later, later, plan->types[later - 1]);
    for (size_t i = 0; i + 1 < length; i++)
        plan->codes[i] = sdx_order_code_of(pattern + i, SDX_MIN(length - 1 - i, window));
}

bool sdx_order_is_exact(const void *plan) {
    return ((const sdx_order_plan *)plan)->is_exact;
}
