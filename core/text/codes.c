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

/* Reads whole groups, and returns how many numbers that were. A code is put into the low bits of the double 2^52, which
 * converts it without an instruction that few processors have.
 */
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
            sdx_doubles integers = (sdx_doubles)((loaded >> shifts[half] & mask) | UINT64_C(0x433) << 52) - shift;
            sdx_doubles_store(out + GROUP * group + 4 * half, sdx_unscale(integers, power, rounds));
        }
    }
    return GROUP * groups;
}

/* Reads as many of the numbers as it can, and returns how many. */
SDX_INLINE size_t read_in_vectors(const sdx_codes *codes, size_t start, size_t count, double *out) {
    if (count < GROUP || BYTE_ORDER != LITTLE_ENDIAN)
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

SDX_VECTORIZED static void read_one_width(const sdx_codes *codes, size_t start, size_t count, double *out) {
    for (size_t i = read_in_vectors(codes, start, count, out); i < count; i++)
        out[i] = number_at(codes, start + i);
}

/* Differences. They are added up in 32 bits, where damaged ones wrap round. */

typedef uint32_t four_sums __attribute__((vector_size(16)));
typedef uint32_t eight_sums __attribute__((vector_size(32)));

/* One load gives a pair of codes, which then part for the halves of their word. */
SDX_INLINE eight_sums unpack_differences(const char *group, size_t width) {
    sdx_words pairs = {sdx_word_load(group), sdx_word_load(group + width / 4), sdx_word_load(group + width / 2),
                       sdx_word_load(group + 3 * width / 4)};
    eight_sums widths = (eight_sums){0} + (uint32_t)width, limits = ((eight_sums){0} + 1) << widths;
    pairs >>= (sdx_words)(widths * (eight_sums)(sdx_words){0, 2, 4, 6}) % 8;
    eight_sums first = (eight_sums)pairs, second = (eight_sums)(pairs << (32 - width));
    eight_sums codes = BYTE_ORDER == LITTLE_ENDIAN ? __builtin_shufflevector(first, second, 0, 9, 2, 11, 4, 13, 6, 15)
                                                   : __builtin_shufflevector(first, second, 1, 8, 3, 10, 5, 12, 7, 14);
    return (codes & (limits - 1)) - limits / 2;
}

/* The prefix sums of each half. */
SDX_INLINE eight_sums add_up_halves(eight_sums lanes) {
    lanes += __builtin_shufflevector((eight_sums){0}, lanes, 3, 8, 9, 10, 7, 12, 13, 14);
    return lanes + __builtin_shufflevector((eight_sums){0}, lanes, 2, 3, 8, 9, 6, 7, 12, 13);
}

SDX_INLINE sdx_doubles doubles_of(four_sums sums) {
    return (sdx_doubles){(int32_t)sums[0], (int32_t)sums[1], (int32_t)sums[2], (int32_t)sums[3]};
}

/* Reads the miniblocks from `first` up to `end`. Of those before, it needs only the total. */
SDX_INLINE void read_miniblocks(const sdx_codes *codes, size_t first, size_t end, double *out, double power) {
    const char *at = codes->bytes.data;
    double base = (double)codes->base;
    bool rounds = codes->rounds;
    four_sums last = {0};
    if (first) {
        eight_sums total = {0};
        for (size_t i = 0; i < first; i++) {
            size_t width = codes->widths[i];
#pragma GCC unroll 4
            for (size_t done = 0; done < SDX_MINIBLOCK; done += GROUP, at += width)
                total += unpack_differences(at, width);
        }
        total = add_up_halves(total);
        last += total[3] + total[7];
    }
    for (size_t i = first; i < end; i++) {
        size_t width = codes->widths[i];
#pragma GCC unroll 4
        for (size_t done = 0; done < SDX_MINIBLOCK; done += GROUP, at += width, out += GROUP) {
            eight_sums sums = add_up_halves(unpack_differences(at, width));
            four_sums low = __builtin_shufflevector(sums, sums, 0, 1, 2, 3) + last;
            four_sums high =
                __builtin_shufflevector(sums, sums, 4, 5, 6, 7) + __builtin_shufflevector(low, low, 3, 3, 3, 3);
            last = __builtin_shufflevector(high, high, 3, 3, 3, 3);
            sdx_doubles_store(out, sdx_unscale(doubles_of(low) + base, power, rounds));
            sdx_doubles_store(out + SDX_DOUBLE_LANES, sdx_unscale(doubles_of(high) + base, power, rounds));
        }
    }
}

SDX_INLINE void read_differences(const sdx_codes *codes, size_t start, size_t count, double *out) {
    double room[SDX_BLOCK_CODES], *to = (start | count) % SDX_MINIBLOCK ? room : out;
    size_t first = start / SDX_MINIBLOCK, end = (start + count + SDX_MINIBLOCK - 1) / SDX_MINIBLOCK;
    if (codes->decimals)
        read_miniblocks(codes, first, end, to, sdx_powers_of_ten[codes->decimals]);
    else
        read_miniblocks(codes, first, end, to, 1); /* a copy without branches */
    if (to == room)
        memcpy(out, room + start % SDX_MINIBLOCK, count * sizeof *out);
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

/* Requires that the block starts before the padding. False if it is cut off before its codes. */
SDX_INLINE bool open_block(const sdx_codes *codes, size_t number, block *out) {
    size_t offset = block_offset(codes, number);
    const uint8_t *header = (const uint8_t *)codes->bytes.data + offset;
    sdx_coding coding = header[0] & ((1 << SDX_BLOCK_DECIMALS_SHIFT) - 1);
    bool scaled = coding != SDX_CODING_FLOAT32 && coding != SDX_CODING_FLOAT64;
    offset += !scaled ? 1 : coding == SDX_CODING_DIFFERENCES ? 2 + SDX_MINIBLOCKS : 3;
    sdx_span rest = {codes->bytes.data + offset, codes->bytes.size - offset};
    uint64_t base = 0;
    size_t exceptions = scaled ? header[1] % SDX_BLOCK_ROUNDS * (size_t)SDX_EXCEPTION_BYTES : 0;
    if (scaled && (!sdx_varint_take(&rest, &base) || exceptions > rest.size))
        return false;
    out->exceptions = (sdx_span){rest.data, exceptions};
    out->codes.bytes = (sdx_span){rest.data + exceptions, rest.size - exceptions};
    out->codes.length = (uint32_t)SDX_MIN(codes->length - number * SDX_BLOCK_CODES, SDX_BLOCK_CODES);
    out->codes.coding = coding;
    out->codes.decimals = header[0] >> SDX_BLOCK_DECIMALS_SHIFT;
    out->codes.rounds = scaled && header[1] & SDX_BLOCK_ROUNDS;
    out->codes.base = sdx_unzigzag(base);
    memcpy(out->codes.widths, header + 2, SDX_MINIBLOCKS);
    if (!scaled)
        out->codes.width = coding == SDX_CODING_FLOAT32 ? 32 : 64;
    return true;
}

SDX_VECTORIZED static void read_blocks(const sdx_codes *codes, size_t start, size_t count, double *out) {
    block opened;
    for (size_t number = start / SDX_BLOCK_CODES, from = start % SDX_BLOCK_CODES;
         count && open_block(codes, number, &opened); number++, from = 0) {
        size_t step = SDX_MIN(count, SDX_BLOCK_CODES - from);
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

void sdx_codes_read(const sdx_codes *codes, size_t start, size_t count, double *out) {
    if (codes->coding == SDX_CODING_BLOCKS)
        read_blocks(codes, start, count, out);
    else
        read_one_width(codes, start, count, out);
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
        return codes->coding == SDX_CODING_FLOAT32 || codes->coding == SDX_CODING_FLOAT64;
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
    block opened;
    if (block_offset(codes, number) != *offset || !open_block(codes, number, &opened) || !form_is_valid(&opened.codes))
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
