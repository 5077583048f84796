/* Vectors of floating-point numbers, as the compiler offers them on every processor.
 *
 * A function that is marked SDX_VECTORIZED is compiled twice on x86-64, and the loader picks the version for AVX2 where
 * the processor has it. Sanitized builds have only the portable version, so the tests run both.
 */
#pragma once

#include <stdint.h>
#include <string.h>

#include "core/base/cpu.h"

#if defined(__x86_64__) && __GNUC__ >= 12 && !defined(__clang__) && !defined(__SANITIZE_ADDRESS__)
#define SDX_VECTORIZED __attribute__((target_clones("arch=x86-64-v3", "default")))
#else
#define SDX_VECTORIZED
#endif

enum { SDX_FLOAT_LANES = 8, SDX_DOUBLE_LANES = 4 };

typedef float sdx_floats __attribute__((vector_size(32)));
typedef double sdx_doubles __attribute__((vector_size(32)));

/* What comparing those gives: all ones in a lane where the comparison holds. */
typedef int32_t sdx_float_mask __attribute__((vector_size(32)));
typedef int64_t sdx_double_mask __attribute__((vector_size(32)));

SDX_INLINE sdx_floats sdx_floats_load(const float *at) {
    sdx_floats lanes;
    memcpy(&lanes, at, sizeof lanes);
    return lanes;
}

SDX_INLINE sdx_doubles sdx_doubles_load(const double *at) {
    sdx_doubles lanes;
    memcpy(&lanes, at, sizeof lanes);
    return lanes;
}

#define SDX_LANES_STORE(at, lanes) memcpy((at), (__typeof__(lanes)[]){lanes}, sizeof(lanes))

/* Each lane if it is above 0, and else 0, also for NaN. */
#define SDX_POSITIVE_PART(lanes) ((__typeof__(lanes))((__typeof__((lanes) > 0))(lanes) & ((lanes) > 0)))

/* `a` where the mask is set, and else `b`. */
#define SDX_DOUBLES_CHOOSE(mask, a, b) \
    ((sdx_doubles)(((sdx_double_mask)(a) & (mask)) | ((sdx_double_mask)(b) & ~(mask))))

#define SDX_DOUBLES_SUM(lanes) (((lanes)[0] + (lanes)[1]) + ((lanes)[2] + (lanes)[3]))

/* Requires lanes that are not negative. */
SDX_INLINE sdx_doubles sdx_doubles_root(sdx_doubles lanes) {
    return (sdx_doubles){__builtin_sqrt(lanes[0]), __builtin_sqrt(lanes[1]), __builtin_sqrt(lanes[2]),
                         __builtin_sqrt(lanes[3])};
}
