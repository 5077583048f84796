/* Vectors of floating-point numbers and of bytes, as the compiler offers them on every processor.
 *
 * A function that is marked SDX_VECTORIZED is compiled twice on x86-64, and the loader picks the version for AVX2 where
 * the processor has it. Sanitized builds have only the portable version, so the tests run both.
 */
#pragma once

#include <stdint.h>
#include <string.h>

#include "core/base/word.h"

#if defined(__x86_64__) && __GNUC__ >= 12 && !defined(__clang__) && !defined(__SANITIZE_ADDRESS__)
#define SDX_VECTORIZED __attribute__((target_clones("arch=x86-64-v3", "default")))
#else
#define SDX_VECTORIZED
#endif

enum { SDX_FLOAT_LANES = 8, SDX_DOUBLE_LANES = 4 };

typedef float sdx_floats __attribute__((vector_size(32)));
typedef double sdx_doubles __attribute__((vector_size(32)));
typedef uint64_t sdx_words __attribute__((vector_size(32)));
typedef uint32_t sdx_half_words __attribute__((vector_size(32)));

/* What comparing those gives: all ones in a lane where the comparison holds. */
typedef int32_t sdx_float_mask __attribute__((vector_size(32)));
typedef int64_t sdx_double_mask __attribute__((vector_size(32)));

/* The same at any address. With memcpy in their place, GCC would move the halves of a vector through the stack. */
typedef sdx_floats sdx_unaligned_floats __attribute__((aligned(1), may_alias));
typedef sdx_doubles sdx_unaligned_doubles __attribute__((aligned(1), may_alias));
typedef sdx_words sdx_unaligned_words __attribute__((aligned(1), may_alias));

SDX_INLINE sdx_floats sdx_floats_load(const float *at) {
    return *(const sdx_unaligned_floats *)at;
}

SDX_INLINE sdx_doubles sdx_doubles_load(const double *at) {
    return *(const sdx_unaligned_doubles *)at;
}

SDX_INLINE sdx_words sdx_words_load(const uint64_t *at) {
    return *(const sdx_unaligned_words *)at;
}

SDX_INLINE void sdx_floats_store(float *at, sdx_floats lanes) {
    *(sdx_unaligned_floats *)at = lanes;
}

SDX_INLINE void sdx_doubles_store(double *at, sdx_doubles lanes) {
    *(sdx_unaligned_doubles *)at = lanes;
}

SDX_INLINE void sdx_words_store(uint64_t *at, sdx_words lanes) {
    *(sdx_unaligned_words *)at = lanes;
}

/* The double 2^52 plus a smaller integer has these bits and those of the integer. That converts a vector either way,
 * without an instruction that few processors have.
 */
#define SDX_BITS_OF_2_TO_52 (UINT64_C(0x433) << 52)

/* Each lane if it is above 0, and else 0, also for NaN. */
#define SDX_POSITIVE_PART(lanes) ((__typeof__(lanes))((__typeof__((lanes) > 0))(lanes) & ((lanes) > 0)))

/* A number in every lane. GCC fills them one by one unless the number is the operand of some arithmetic. */
#define SDX_FLOATS_OF(number) ((sdx_floats){0} + (number))

/* The compiler makes one instruction of each of these loops. Where a lane is NaN, they give that of `b`. */
SDX_INLINE sdx_floats sdx_floats_min(sdx_floats a, sdx_floats b) {
    for (int i = 0; i < SDX_FLOAT_LANES; i++)
        a[i] = a[i] < b[i] ? a[i] : b[i];
    return a;
}

SDX_INLINE sdx_floats sdx_floats_max(sdx_floats a, sdx_floats b) {
    for (int i = 0; i < SDX_FLOAT_LANES; i++)
        a[i] = a[i] > b[i] ? a[i] : b[i];
    return a;
}

SDX_INLINE sdx_doubles sdx_doubles_min(sdx_doubles a, sdx_doubles b) {
    for (int i = 0; i < SDX_DOUBLE_LANES; i++)
        a[i] = a[i] < b[i] ? a[i] : b[i];
    return a;
}

SDX_INLINE sdx_doubles sdx_doubles_max(sdx_doubles a, sdx_doubles b) {
    for (int i = 0; i < SDX_DOUBLE_LANES; i++)
        a[i] = a[i] > b[i] ? a[i] : b[i];
    return a;
}

SDX_INLINE sdx_floats sdx_floats_root(sdx_floats lanes) {
    for (int i = 0; i < SDX_FLOAT_LANES; i++)
        lanes[i] = __builtin_sqrtf(lanes[i]);
    return lanes;
}

SDX_INLINE sdx_doubles sdx_doubles_round(sdx_doubles lanes) {
    for (int i = 0; i < SDX_DOUBLE_LANES; i++)
        lanes[i] = __builtin_rint(lanes[i]);
    return lanes;
}

SDX_INLINE sdx_doubles sdx_doubles_round_to_floats(sdx_doubles lanes) {
    typedef float half __attribute__((vector_size(sizeof(sdx_floats) / 2)));
    half floats = __builtin_convertvector(lanes, half);
    return (sdx_doubles){floats[0], floats[1], floats[2], floats[3]};
}

SDX_INLINE sdx_doubles sdx_doubles_abs(sdx_doubles lanes) {
    return (sdx_doubles)((sdx_double_mask)lanes & INT64_MAX);
}

/* Reads four floats, which need no alignment at all. */
SDX_INLINE sdx_doubles sdx_doubles_of_floats(const void *at) {
    float four[SDX_DOUBLE_LANES];
    memcpy(four, at, sizeof four);
    return (sdx_doubles){four[0], four[1], four[2], four[3]};
}

SDX_INLINE sdx_doubles sdx_doubles_of_integers(const int32_t *four) {
    return (sdx_doubles){four[0], four[1], four[2], four[3]};
}

SDX_INLINE sdx_floats sdx_floats_join(sdx_doubles low, sdx_doubles high) {
    typedef float half __attribute__((vector_size(sizeof(sdx_floats) / 2)));
    return __builtin_shufflevector(__builtin_convertvector(low, half), __builtin_convertvector(high, half), 0, 1, 2, 3,
                                   4, 5, 6, 7);
}

SDX_INLINE float sdx_floats_sum(sdx_floats lanes) {
    lanes += __builtin_shufflevector(lanes, lanes, 4, 5, 6, 7, 0, 1, 2, 3);
    lanes += __builtin_shufflevector(lanes, lanes, 2, 3, 0, 1, 6, 7, 4, 5);
    return lanes[0] + lanes[1];
}

/* Bit i is set if lane i is. */
SDX_INLINE unsigned sdx_mask_bits(sdx_float_mask mask) {
#if defined(__x86_64__) && !defined(__SANITIZE_ADDRESS__)
    sdx_floats lanes = (sdx_floats)mask;
    return (unsigned)(__builtin_ia32_movmskps(__builtin_shufflevector(lanes, lanes, 0, 1, 2, 3)) |
                      __builtin_ia32_movmskps(__builtin_shufflevector(lanes, lanes, 4, 5, 6, 7)) << 4);
#else
    sdx_float_mask bits = mask & (sdx_float_mask){1, 2, 4, 8, 16, 32, 64, 128};
    bits |= __builtin_shufflevector(bits, bits, 4, 5, 6, 7, 0, 1, 2, 3);
    bits |= __builtin_shufflevector(bits, bits, 2, 3, 0, 1, 6, 7, 4, 5);
    return (unsigned)(bits[0] | bits[1]);
#endif
}

#define SDX_DOUBLES_SUM(lanes) (((lanes)[0] + (lanes)[1]) + ((lanes)[2] + (lanes)[3]))

enum { SDX_BYTE_LANES = 16 };

typedef uint8_t sdx_bytes __attribute__((vector_size(SDX_BYTE_LANES)));
typedef int8_t sdx_byte_mask __attribute__((vector_size(SDX_BYTE_LANES)));

SDX_INLINE sdx_bytes sdx_bytes_load(const void *at) {
    sdx_bytes lanes;
    memcpy(&lanes, at, sizeof lanes);
    return lanes;
}

/* Bit i is set if lane i is. Without an instruction for that, a multiplication adds up the bits of eight lanes. */
SDX_INLINE uint64_t sdx_byte_mask_bits(sdx_byte_mask mask) {
#ifdef __SSE2__
    typedef char chars __attribute__((vector_size(SDX_BYTE_LANES)));
    return (unsigned)__builtin_ia32_pmovmskb128((chars)mask);
#else
    typedef uint64_t words __attribute__((vector_size(SDX_BYTE_LANES)));
    words bits = (words)((sdx_bytes)mask & (sdx_bytes){1, 2, 4, 8, 16, 32, 64, 128, 1, 2, 4, 8, 16, 32, 64, 128});
    return bits[0] * SDX_EACH_BYTE >> 56 | bits[1] * SDX_EACH_BYTE >> 56 << 8;
#endif
}
