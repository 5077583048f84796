/* A pattern in the form that a search of the order index uses. */
#pragma once

#include "core/index/order/code.h"

enum { SDX_MAX_LOOKUP_LENGTH = 6 }; /* values whose order type has a number */

typedef struct {
    uint32_t length;
    bool is_exact;
    uint16_t types[SDX_MAX_LOOKUP_LENGTH]; /* the number of the order type of the last 1, 2, ... values */
    sdx_order_code codes[];                /* of each value but the last */
} sdx_order_plan;

/* Order types are numbered by length, and then in a mixed radix: a value has 2k + 1 places among the k after it. This
 * is the first number of those with more than `length` values. */
SDX_INLINE unsigned sdx_order_types_up_to(size_t length) {
    unsigned total = 0;
    for (unsigned later = 0, types = 1; later < length; later++, types *= 2 * later + 1)
        total += types;
    return total;
}

/* The number of the order type of values[0] and the `later` values after it, whose own number is `shorter`. */
SDX_INLINE unsigned sdx_order_type(const sdx_symbol *values, unsigned later, unsigned shorter) {
    unsigned place = 0;
#pragma GCC unroll 8
    for (unsigned i = 1; i <= later; i++)
        place += (unsigned)(values[i] < values[0]) + (values[i] <= values[0]);
    return sdx_order_types_up_to(later) + (shorter - sdx_order_types_up_to(later - 1)) * (2 * later + 1) + place;
}

size_t sdx_order_plan_size(size_t length);
void sdx_order_make_plan(const sdx_symbol *pattern, size_t length, uint32_t window, void *memory);
bool sdx_order_is_exact(const void *plan);
