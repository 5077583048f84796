#include "core/index/cebwt/cebwt.h"

#include "core/base/memory.h"
#include "core/base/word.h"

enum { AT_ONCE = 4 }; /* stack entries that are compared at once */

static size_t shape_words(size_t length) {
    return length / 32 + 2;
}

size_t sdx_cebwt_plan_size(size_t length) {
    return sizeof(sdx_cebwt_plan) + (shape_words(length) + AT_ONCE + length) * sizeof(uint64_t);
}

/* The stack rises strictly, so where the symbols lie within 64 values it is a set of bits, and needs no branch. This
 * tries the 64 round the last symbol, and returns false if they do not hold all.
 */
SDX_INLINE bool encode_narrow(const sdx_symbol *pattern, size_t length, sdx_cebwt_plan *plan) {
    sdx_symbol least = pattern[length - 1] - SDX_MIN(pattern[length - 1], 32);
    least = SDX_MIN(least, UINT64_MAX - 63);
    uint64_t stack = 0, bit = 0;
    for (size_t later = 0; later < length; later++) {
        uint64_t value = pattern[length - 1 - later] - least;
        if (value > 63)
            return false;
        stack = sdx_word_below(stack, value);
        bit = sdx_shape_bit(later, sdx_word_ones(stack));
        sdx_words_raise(plan->shape, bit, true);
        stack |= (uint64_t)1 << value;
    }
    plan->last_bit = (uint32_t)bit;
    return true;
}

/* The entries of the stack that are smaller than `symbol`, if that is true of all but the top AT_ONCE - 1. */
SDX_INLINE ptrdiff_t depth_under(const sdx_symbol *stack, ptrdiff_t depth, sdx_symbol symbol) {
    return depth - (stack[depth - 1] >= symbol) - (stack[depth - 2] >= symbol) - (stack[depth - 3] >= symbol);
}

/* The same for any symbol. Under the stack lie zeros, which only a 0 would pop. */
SDX_INLINE ptrdiff_t pop(const sdx_symbol *stack, ptrdiff_t depth, sdx_symbol symbol) {
    if (!symbol)
        return 0;
    while (stack[depth - AT_ONCE] >= symbol)
        depth -= AT_ONCE;
    return depth_under(stack, depth, symbol);
}

/* What encode_narrow got done is right, so this writes over it. Each look at the stack must wait for the one before, so
 * it takes two symbols at a time: the second either lies on the first, or pops as if the first had not come. Few pop
 * AT_ONCE entries, so the branch on that is predictable.
 */
SDX_INLINE void encode_wide(const sdx_symbol *pattern, size_t length, sdx_cebwt_plan *plan) {
    sdx_symbol *stack = plan->shape + shape_words(length) + AT_ONCE;
    ptrdiff_t depth = (ptrdiff_t)(length % 2);
    stack[0] = pattern[length - 1];
    plan->shape[0] |= 1;
    uint64_t bit = 0;
    for (size_t later = (size_t)depth; later < length; later += 2) {
        sdx_symbol first = pattern[length - 1 - later], second = pattern[length - 2 - later];
        bool few = stack[depth - AT_ONCE] < SDX_MIN(first, second);
        ptrdiff_t first_depth = few ? depth_under(stack, depth, first) : pop(stack, depth, first);
        depth = few ? depth_under(stack, depth, second) : pop(stack, depth, second);
        depth += (first_depth + 1 - depth) & -(ptrdiff_t)(second > first);
        stack[first_depth] = first;
        stack[depth] = second;
        sdx_words_raise(plan->shape, sdx_shape_bit(later, (uint64_t)first_depth), true);
        bit = sdx_shape_bit(later + 1, (uint64_t)depth++);
        sdx_words_raise(plan->shape, bit, true);
    }
    plan->last_bit = (uint32_t)bit;
}

SDX_INLINE void encode(const sdx_symbol *pattern, size_t length, sdx_cebwt_plan *plan) {
    if (!encode_narrow(pattern, length, plan))
        encode_wide(pattern, length, plan);
}

SDX_TARGET_BMI2 static void encode_bmi2(const sdx_symbol *pattern, size_t length, sdx_cebwt_plan *plan) {
    encode(pattern, length, plan);
}

void sdx_cebwt_make_plan(const sdx_symbol *pattern, size_t length, void *memory, sdx_cpu cpu) {
    sdx_cebwt_plan *plan = memory;
    plan->length = (uint32_t)length;
    memset(plan->shape, 0, (shape_words(length) + AT_ONCE) * sizeof *plan->shape);
    if (cpu == SDX_CPU_BMI2)
        encode_bmi2(pattern, length, plan);
    else
        encode(pattern, length, plan);
}

sdx_span sdx_cebwt_serialize_plan(const void *memory) {
    const sdx_cebwt_plan *plan = memory;
    return (sdx_span){(const char *)plan->shape, plan->last_bit / 8 + 1};
}

/* Any ones are a shape, if none lies so late that its symbol's height would be below 0. */
bool sdx_cebwt_deserialize_plan(sdx_span serialized, size_t length, void *memory) {
    sdx_cebwt_plan *plan = memory;
    if (serialized.size > sdx_shape_bit(length - 1, 0) / 8 + 1)
        return false;
    memset(plan->shape, 0, shape_words(length) * sizeof *plan->shape);
    memcpy(plan->shape, serialized.data, serialized.size);
    uint64_t later = 0, bit = 0;
    for (size_t word = 0; word * sizeof *plan->shape < serialized.size; word++)
        for (uint64_t ones = plan->shape[word]; ones; ones &= ones - 1) {
            bit = 64 * word + sdx_word_lowest(ones);
            if (bit > sdx_shape_bit(later++, 0))
                return false;
        }
    plan->length = (uint32_t)length;
    plan->last_bit = (uint32_t)bit;
    return later == length && serialized.size == bit / 8 + 1;
}

void sdx_cebwt_recover_plan(const void *memory, sdx_symbol *pattern) {
    const sdx_cebwt_plan *plan = memory;
    for (size_t word = 0, later = 0; later < plan->length; word++)
        for (uint64_t ones = plan->shape[word]; ones && later < plan->length; ones &= ones - 1, later++)
            pattern[plan->length - 1 - later] = sdx_shape_bit(later, 0) - (64 * word + sdx_word_lowest(ones));
}
