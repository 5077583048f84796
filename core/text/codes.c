#include "core/text/codes.h"

#include "core/base/memory.h"
#include "core/base/varint.h"
#include "core/text/number.h"

/* So many codes fill whole bytes, whatever their width. */
enum { GROUP = 8 };

typedef struct {
    sdx_codes codes; /* its bytes go on to the end of the text's codes */
    sdx_span exceptions;
} block;

size_t sdx_codes_size(const sdx_codes *codes) {
    if (codes->coding != SDX_CODING_DIFFERENCES)
        return ((size_t)codes->length * codes->width + 7) / 8;
    size_t widths = 0;
    for (size_t i = 0; i < SDX_MINIBLOCKS; i++)
        widths += codes->widths[i];
    return widths * SDX_MINIBLOCK / 8;
}

/* Codes of one width */

static double double_of(uint64_t bits) {
    double number;
    memcpy(&number, &bits, sizeof number);
    return number;
}

static double float_of(uint32_t bits) {
    float number;
    memcpy(&number, &bits, sizeof number);
    return number;
}

SDX_INLINE double number_at(const sdx_codes *codes, size_t position) {
    if (codes->coding == SDX_CODING_FLOAT32)
        return float_of(sdx_half_word_load(codes->bytes.data + position * sizeof(float)));
    if (codes->coding == SDX_CODING_FLOAT64)
        return double_of(sdx_word_load(codes->bytes.data + position * sizeof(double)));
    uint64_t code = sdx_word_below(sdx_load_bits(codes->bytes, position * codes->width), codes->width);
    double number = (double)(codes->base + (int64_t)code) / sdx_powers_of_ten[codes->decimals];
    return codes->rounds ? (float)number : number;
}

/* Reads whole groups, and returns how many numbers that were. One load gives `per_load` codes. */
SDX_INLINE size_t read_scaled(const sdx_codes *codes, size_t start, size_t count, double *out, size_t per_load) {
    size_t width = codes->width, first = start * width / 8, phase = start * width % 8, groups = count / GROUP;
    while (groups && first + groups * width + sizeof(uint64_t) > codes->bytes.size)
        groups--;
    size_t offsets[GROUP];
#pragma GCC unroll 8
    for (size_t i = 0; i < GROUP; i++)
        offsets[i] = (phase + i / per_load * per_load * width) / 8;
    sdx_words lanes = {0, 1, 2, 3}, within = (lanes & (per_load - 1)) * width, loads = lanes * width - within + phase;
    sdx_words shifts[2] = {loads % 8 + within, (loads + 4 * width) % 8 + within};
    uint64_t mask = (UINT64_C(1) << width) - 1;
    double shift = 0x1p52 - (double)codes->base, power = sdx_powers_of_ten[codes->decimals];
    bool rounds = codes->rounds;
    const char *at = codes->bytes.data + first;
    for (size_t group = 0; group < groups; group++, at += width) {
#pragma GCC unroll 2
        for (size_t half = 0; half < 2; half++) {
            const size_t *from = offsets + 4 * half;
            sdx_words loaded = {sdx_word_load(at + from[0]), sdx_word_load(at + from[1]), sdx_word_load(at + from[2]),
                                sdx_word_load(at + from[3])};
            sdx_doubles integers = (sdx_doubles)((loaded >> shifts[half] & mask) | SDX_BITS_OF_2_TO_52) - shift;
            sdx_doubles_store(out + GROUP * group + 4 * half, sdx_unscale(integers, power, rounds));
        }
    }
    return GROUP * groups;
}

/* Reads as many of the numbers as it can, and returns how many. */
SDX_INLINE size_t read_in_vectors(const sdx_codes *codes, size_t start, size_t count, double *out) {
    if (count < GROUP)
        return 0;
    if (codes->coding == SDX_CODING_SCALED) {
        if (codes->width > 52 || codes->base <= -(INT64_C(1) << 52))
            return 0;
        return 4 * codes->width <= SDX_LOADED_BITS   ? read_scaled(codes, start, count, out, 4)
               : 2 * codes->width <= SDX_LOADED_BITS ? read_scaled(codes, start, count, out, 2)
                                                     : read_scaled(codes, start, count, out, 1);
    }
    const char *first = codes->bytes.data + start * (codes->width / 8);
    if (codes->coding == SDX_CODING_FLOAT64) {
        memcpy(out, first, count * sizeof *out);
        return count;
    }
    size_t done = 0;
    for (; done + SDX_DOUBLE_LANES <= count; done += SDX_DOUBLE_LANES)
        sdx_doubles_store(out + done, sdx_doubles_of_floats(first + done * sizeof(float)));
    return done;
}

SDX_INLINE void read_one_width(const sdx_codes *codes, size_t start, size_t count, double *out) {
    for (size_t i = read_in_vectors(codes, start, count, out); i < count; i++)
        out[i] = number_at(codes, start + i);
}

/* Differences. They are added up in 32 bits, where damaged ones wrap round. */

/* Vectors take these from memory sooner than from the registers in which they could be computed. */
#define PLANE(width) \
    { width, 32 - 4 * (width), (1 << (width)) - 1, 1 << (width) >> 1 }
static const struct {
    uint32_t width, split, mask, half;
} PLANES[SDX_PLANE_WIDTH + 1] = {PLANE(0), PLANE(1), PLANE(2), PLANE(3), PLANE(4),
                                 PLANE(5), PLANE(6), PLANE(7), PLANE(8)};

/* One load gives two runs, which then part for the halves of their word. */
SDX_INLINE sdx_miniblock unpack_plane(const char *at, size_t width) {
    sdx_words pairs = {sdx_word_load(at), sdx_word_load(at + width), sdx_word_load(at + 2 * width),
                       sdx_word_load(at + 3 * width)};
    sdx_half_words first = (sdx_half_words)pairs, second = (sdx_half_words)(pairs << PLANES[width].split);
    sdx_half_words runs = __builtin_shufflevector(first, second, 0, 9, 2, 11, 4, 13, 6, 15);
    sdx_miniblock plane;
#pragma GCC unroll 4
    for (size_t row = 0; row < 4; row++, runs >>= PLANES[width].width)
        plane.rows[row] = runs & PLANES[width].mask;
    return plane;
}

SDX_INLINE sdx_miniblock unpack_differences(const char *at, size_t width) {
    sdx_miniblock codes;
    sdx_half_words half = {0};
    if (__builtin_expect(width <= SDX_PLANE_WIDTH, true)) {
        codes = unpack_plane(at, width);
        half += PLANES[width].half;
    } else {
        codes = unpack_plane(at, SDX_PLANE_WIDTH);
        half += 1U << width >> 1;
        for (size_t shift = SDX_PLANE_WIDTH; shift < width; shift += SDX_PLANE_WIDTH) {
            sdx_miniblock plane = unpack_plane(at + shift * SDX_MINIBLOCK / 8, SDX_MIN(width - shift, SDX_PLANE_WIDTH));
#pragma GCC unroll 4
            for (size_t row = 0; row < 4; row++)
                codes.rows[row] |= plane.rows[row] << shift;
        }
    }
#pragma GCC unroll 4
    for (size_t row = 0; row < 4; row++)
        codes.rows[row] -= half;
    return codes;
}

/* The prefix sums, on top of `*total`, which has the same in all lanes and becomes the last of them. */
SDX_INLINE sdx_miniblock add_up(const sdx_miniblock *steps, sdx_half_words *total) {
    const sdx_half_words none = {0}, runs = (steps->rows[0] + steps->rows[1]) + (steps->rows[2] + steps->rows[3]);
    sdx_half_words swapped = __builtin_shufflevector(runs, runs, 4, 5, 6, 7, 0, 1, 2, 3), pairs = runs + swapped;
    pairs += __builtin_shufflevector(none, pairs, 3, 8, 9, 10, 7, 12, 13, 14);
    pairs += __builtin_shufflevector(none, pairs, 2, 3, 8, 9, 6, 7, 12, 13) + *total;
    *total = __builtin_shufflevector(pairs, pairs, 3, 3, 3, 3, 7, 7, 7, 7);
    sdx_miniblock sums;
    sums.rows[3] = pairs - __builtin_shufflevector(swapped, none, 0, 1, 2, 3, 12, 13, 14, 15);
#pragma GCC unroll 3
    for (size_t row = 3; row > 0; row--)
        sums.rows[row - 1] = sums.rows[row] - steps->rows[row];
    return sums;
}

/* Two products are much quicker than a division. If the high part of a reciprocal has 22 bits, its product with an
 * integer below 2^31 is exact, and adding that of the low part misses the quotient by less than 2^-73 of it. A quotient
 * by 10^8 or less is never so near to the middle between two doubles, so both round to the same one. The integers of a
 * block lie within 2^30 of its base.
 */
enum { MAX_MULTIPLIED_BASE = 1 << 30 };
#define HIGH_PART(power, bit) ((double)(int)((double)(INT64_C(1) << (bit)) / (power)) / (double)(INT64_C(1) << (bit)))
#define RECIPROCAL(power, bit) \
    { HIGH_PART(power, bit), (1 - HIGH_PART(power, bit) * (power)) / (power) }
static const struct {
    double high, low;
} RECIPROCALS[] = {RECIPROCAL(1, 21),   RECIPROCAL(1e1, 25), RECIPROCAL(1e2, 28),
                   RECIPROCAL(1e3, 31), RECIPROCAL(1e4, 35), RECIPROCAL(1e5, 38),
                   RECIPROCAL(1e6, 41), RECIPROCAL(1e7, 45), RECIPROCAL(1e8, 48)};

typedef enum { KEEP, MULTIPLY, MULTIPLY_AND_ROUND, DIVIDE } unscaling;

SDX_INLINE sdx_doubles unscale(const sdx_codes *codes, unscaling how, sdx_doubles sums) {
    sdx_doubles integers = sums + (double)codes->base;
    if (how == KEEP)
        return integers;
    if (how == DIVIDE)
        return sdx_unscale(integers, sdx_powers_of_ten[codes->decimals], codes->rounds);
    sdx_doubles numbers = integers * RECIPROCALS[codes->decimals].high + integers * RECIPROCALS[codes->decimals].low;
    return how == MULTIPLY ? numbers : sdx_doubles_round_to_floats(numbers);
}

/* It takes a copy of the codes, since the compiler must assume that storing a vector changes any other. */
SDX_INLINE void unscale_all(sdx_codes codes, unscaling how, const int32_t *sums, size_t count, double *out) {
    enum { STEP = 4 * SDX_DOUBLE_LANES };
    size_t i = 0;
    for (; i + STEP <= count; i += STEP)
#pragma GCC unroll 4
        for (size_t k = 0; k < STEP; k += SDX_DOUBLE_LANES)
            sdx_doubles_store(out + i + k, unscale(&codes, how, sdx_doubles_of_integers(sums + i + k)));
    for (; i + SDX_DOUBLE_LANES <= count; i += SDX_DOUBLE_LANES)
        sdx_doubles_store(out + i, unscale(&codes, how, sdx_doubles_of_integers(sums + i)));
    for (; i < count; i++)
        out[i] = unscale(&codes, how, (sdx_doubles){sums[i]})[0];
}

/* It adds up the miniblocks from the first to the last that is wanted. */
SDX_INLINE void read_differences(const sdx_codes *codes, size_t start, size_t count, double *out) {
    sdx_block_integers sums;
    sdx_half_words total = {0};
    const char *at = codes->bytes.data;
#pragma GCC unroll 4
    for (size_t i = 0; i < SDX_MINIBLOCKS; i++) {
        sdx_miniblock steps = unpack_differences(at, codes->widths[i]), added = add_up(&steps, &total);
        sdx_miniblock_transpose(&added, &sums.miniblocks[i]);
        if ((i + 1) * SDX_MINIBLOCK >= start + count)
            break;
        at += codes->widths[i] * (size_t)SDX_MINIBLOCK / 8;
    }
    if (!codes->decimals)
        unscale_all(*codes, KEEP, sums.at + start, count, out);
    else if (codes->decimals >= SDX_COUNT(RECIPROCALS) || llabs(codes->base) > MAX_MULTIPLIED_BASE)
        unscale_all(*codes, DIVIDE, sums.at + start, count, out);
    else if (codes->rounds)
        unscale_all(*codes, MULTIPLY_AND_ROUND, sums.at + start, count, out);
    else
        unscale_all(*codes, MULTIPLY, sums.at + start, count, out);
}

/* Blocks */

static size_t block_count(const sdx_codes *codes) {
    return ((size_t)codes->length + SDX_BLOCK_CODES - 1) / SDX_BLOCK_CODES;
}

/* With the padding. */
static size_t directory_size(const sdx_codes *codes) {
    return (block_count(codes) * codes->width + 7) / 8 + SDX_BLOCKS_PADDING;
}

SDX_INLINE size_t block_offset(const sdx_codes *codes, size_t number) {
    const char *directory = codes->bytes.data + codes->bytes.size - directory_size(codes);
    size_t bit = number * codes->width;
    return sdx_word_below(sdx_word_load(directory + bit / 8) >> bit % 8, codes->width);
}

/* Requires that the block starts before the padding. Its codes may start anywhere, unless it has been checked. */
SDX_INLINE block open_block(const sdx_codes *codes, size_t number) {
    size_t offset = block_offset(codes, number);
    const sdx_block_header *header = (const sdx_block_header *)(codes->bytes.data + offset);
    size_t base_size = header->base_size % sizeof(uint64_t);
    uint64_t base = sdx_word_below(sdx_word_load(codes->bytes.data + offset + sizeof *header), 8 * base_size);
    offset += sizeof *header + base_size;
    sdx_span exceptions = {codes->bytes.data + offset, header->count % SDX_BLOCK_ROUNDS * (size_t)SDX_EXCEPTION_BYTES};
    offset += exceptions.size;
    block opened;
    opened.exceptions = exceptions;
    opened.codes.bytes = (sdx_span){codes->bytes.data + offset, codes->bytes.size - offset};
    opened.codes.length = (uint32_t)SDX_MIN(codes->length - number * SDX_BLOCK_CODES, SDX_BLOCK_CODES);
    opened.codes.coding = header->form % (1 << SDX_BLOCK_DECIMALS_SHIFT);
    opened.codes.decimals = header->form >> SDX_BLOCK_DECIMALS_SHIFT;
    opened.codes.rounds = header->count & SDX_BLOCK_ROUNDS;
    opened.codes.base = sdx_unzigzag(base);
    memcpy(opened.codes.widths, header->widths, SDX_MINIBLOCKS);
    return opened;
}

/* A block is opened while the one before it is read, since each of its loads waits for another. */
SDX_VECTORIZED static void read_blocks(const sdx_codes *text, size_t start, size_t count, double *out) {
    const sdx_codes codes = *text;
    size_t number = start / SDX_BLOCK_CODES;
    block next = open_block(&codes, number);
    for (size_t from = start % SDX_BLOCK_CODES; count; from = 0) {
        block opened = next;
        size_t step = SDX_MIN(count, SDX_BLOCK_CODES - from);
        if (step < count)
            next = open_block(&codes, ++number);
        if (opened.codes.coding == SDX_CODING_DIFFERENCES)
            read_differences(&opened.codes, from, step, out);
        else
            read_one_width(&opened.codes, from, step, out);
        for (size_t at = 0; at < opened.exceptions.size; at += SDX_EXCEPTION_BYTES) {
            size_t position = (uint8_t)opened.exceptions.data[at] - from;
            if (position < step)
                out[position] = double_of(sdx_word_load(opened.exceptions.data + at + 1));
        }
        out += step;
        count -= step;
    }
}

SDX_VECTORIZED static void read_text(const sdx_codes *codes, size_t start, size_t count, double *out) {
    read_one_width(codes, start, count, out);
}

void sdx_codes_read(const sdx_codes *codes, size_t start, size_t count, double *out) {
    if (codes->coding != SDX_CODING_BLOCKS)
        read_text(codes, start, count, out);
    else if (count)
        read_blocks(codes, start, count, out);
}

/* Checks */

static bool floats_are_finite(const sdx_codes *codes) {
    bool finite = true;
    if (codes->coding == SDX_CODING_FLOAT32 || codes->coding == SDX_CODING_FLOAT64)
        for (size_t i = 0; i < codes->length; i++)
            finite &= isfinite(number_at(codes, i)) != 0;
    return finite;
}

static bool form_is_valid(const sdx_codes *codes) {
    bool valid = codes->decimals <= SDX_MAX_EXACT_POWER && sdx_zigzag(codes->base) <= 2 * SDX_MAX_EXACT_INTEGER &&
                 (codes->decimals || !codes->rounds);
    if (codes->coding == SDX_CODING_SCALED)
        return valid && codes->width >= 1 && codes->width <= SDX_MAX_SCALED_WIDTH;
    if (codes->coding != SDX_CODING_DIFFERENCES)
        return (codes->coding == SDX_CODING_FLOAT32 && codes->width == 32) ||
               (codes->coding == SDX_CODING_FLOAT64 && codes->width == 64);
    for (size_t i = 0; i < SDX_MINIBLOCKS; i++)
        valid &= codes->widths[i] <= SDX_MAX_DIFFERENCE_WIDTH;
    return valid;
}

static bool exceptions_are_valid(const block *opened) {
    for (size_t at = 0; at < opened->exceptions.size; at += SDX_EXCEPTION_BYTES)
        if ((uint8_t)opened->exceptions.data[at] >= opened->codes.length ||
            !isfinite(double_of(sdx_word_load(opened->exceptions.data + at + 1))))
            return false;
    return true;
}

/* Moves `offset` from the block's start to its end, which may lie in the directory. */
static bool block_is_valid(const sdx_codes *codes, size_t number, size_t *offset) {
    if (block_offset(codes, number) != *offset)
        return false;
    block opened = open_block(codes, number);
    if (!form_is_valid(&opened.codes))
        return false;
    *offset = codes->bytes.size - opened.codes.bytes.size + sdx_codes_size(&opened.codes);
    return *offset <= codes->bytes.size && exceptions_are_valid(&opened) && floats_are_finite(&opened.codes);
}

static bool check_blocks(const sdx_codes *codes, sdx_error *error) {
    if (codes->width > SDX_LOADED_BITS || directory_size(codes) > codes->bytes.size)
        return sdx_fail(error, SDX_DAMAGED, "the directory of packed values is invalid");
    size_t offset = 0, end = codes->bytes.size - directory_size(codes);
    for (size_t number = 0; number < block_count(codes); number++)
        if (offset >= end || !block_is_valid(codes, number, &offset))
            return sdx_fail(error, SDX_DAMAGED, "block %zu of packed values is invalid", number + 1);
    return offset == end || sdx_fail(error, SDX_DAMAGED, "the blocks of packed values do not end at their directory");
}

bool sdx_codes_check(const sdx_codes *codes, sdx_error *error) {
    if (codes->coding == SDX_CODING_BLOCKS)
        return check_blocks(codes, error);
    if (codes->coding == SDX_CODING_SCALED && !form_is_valid(codes))
        return sdx_fail(error, SDX_DAMAGED, "the scale of packed values is invalid");
    if (sdx_codes_size(codes) != codes->bytes.size)
        return sdx_fail(error, SDX_DAMAGED, "packed values have %zu bytes of codes, but their header needs %zu",
                        codes->bytes.size, sdx_codes_size(codes));
    return floats_are_finite(codes) || sdx_fail(error, SDX_DAMAGED, "a packed value is not a finite number");
}
