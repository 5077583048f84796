/* A value's code is its search path in the binary search tree that the values after it make, if they are inserted in
 * their order: a turn at each node that it passes, and then an equal value or the end of the tree.
 */
#pragma once

#include "core/base/memory.h"
#include "core/base/symbol.h"
#include "core/base/word.h"

/* The most later values that a value is compared with. Its turns must fit one word. */
enum { SDX_MAX_WINDOW = 64 };

/* What a code holds at a level. */
enum { SDX_CODE_LESS, SDX_CODE_GREATER, SDX_CODE_EQUAL, SDX_CODE_END };

/* A build holds one for each position. Equal codes have equal bytes. */
typedef struct __attribute__((packed)) {
    uint64_t turns; /* from bit 0 on, set where the value is the greater */
    uint8_t length : 7, equal : 1;
} sdx_order_code;

/* The code of values[0] among the `count` values after it. Requires count <= 64.
 *
 * The path passes the values that are nearer than all before them on their side. A distance to the wrong side wraps
 * round, and is never the nearer.
 */
SDX_INLINE sdx_order_code sdx_order_code_of(const sdx_symbol *values, size_t count) {
    uint64_t own = values[0], above = UINT64_MAX - own, below = own, turns = 0, length = 0;
    size_t next = 1;
    for (; next <= count && values[next] != own; next++) {
        uint64_t up = values[next] - own - 1, down = own - values[next] - 1;
        turns |= (uint64_t)(down < below) << length;
        length += (uint64_t)(down < below) + (up < above);
        above = SDX_MIN(above, up);
        below = SDX_MIN(below, down);
    }
    return (sdx_order_code){turns, length & 127, next <= count};
}

/* Requires level <= code.length. A branch here would often be mispredicted. */
SDX_INLINE unsigned sdx_order_code_at(sdx_order_code code, unsigned level) {
    unsigned turn = code.turns >> level % 64 & 1, last = SDX_CODE_END - (unsigned)code.equal;
    return turn ^ ((turn ^ last) & -(unsigned)(level == code.length));
}
