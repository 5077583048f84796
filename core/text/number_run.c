/* A first pass finds the separators of a chunk, 64 bytes at a time. The second converts four fields together, each as
 * the eight bytes of a lane. A field that is longer, or has more than a minus, digits and a point, is read by itself.
 */
#include "core/text/number_run.h"

#include "core/base/memory.h"
#include "core/base/vector.h"
#include "core/base/word.h"
#include "core/text/ascii.h"
#include "core/text/number.h"

enum { CHUNK = 1024, BLOCK = 64, LANES = SDX_DOUBLE_LANES, LONGEST_FIELD = 32 };

typedef uint16_t byte_pairs __attribute__((vector_size(sizeof(sdx_doubles))));

typedef struct {
    char first;
    size_t size; /* 2 if a space follows */
} separator;

/* The separator after the first field, or a space if there is none. In ASCII, all separators lie at or below the comma,
 * and the digits, the point and the minus lie above it.
 */
SDX_INLINE separator find_separator(const char *chunk) {
    uint64_t found = sdx_byte_mask_bits(sdx_bytes_load(chunk) <= ',') |
                     sdx_byte_mask_bits(sdx_bytes_load(chunk + SDX_BYTE_LANES) <= ',') << SDX_BYTE_LANES;
    const char *at = chunk + sdx_word_lowest(found | UINT64_C(1) << LONGEST_FIELD);
    if (*at == ',')
        return (separator){',', at[1] == ' ' ? 2 : 1};
    return (separator){*at == '\t' ? '\t' : ' ', 1};
}

SDX_INLINE uint64_t places_of(const char *block, char byte) {
    uint64_t places = 0;
#pragma GCC unroll 4
    for (size_t i = 0; i < BLOCK; i += SDX_BYTE_LANES)
        places |= sdx_byte_mask_bits(sdx_bytes_load(block + i) == (uint8_t)byte) << i;
    return places;
}

/* Lists where a field starts after each separator, and returns their number. It writes some more, to save branches. */
SDX_INLINE size_t list_starts(const char *chunk, size_t size, separator between, uint64_t *starts) {
    enum { AT_ONCE = 8 };
    size_t count = 0;
    for (size_t block = 0; block < size; block += BLOCK) {
        uint64_t places = places_of(chunk + block, between.first);
        if (between.size > 1)
            places &= places_of(chunk + block + 1, ' ');
        uint64_t *next = starts + count;
        for (count += sdx_word_ones(places); places; next += AT_ONCE)
#pragma GCC unroll 8
            for (size_t i = 0; i < AT_ONCE; i++, places &= places - 1)
                next[i] = block + between.size + sdx_word_lowest(places | UINT64_C(1) << (BLOCK - 1));
    }
    return count;
}

SDX_INLINE bool any(sdx_words lanes) {
    lanes |= __builtin_shufflevector(lanes, lanes, 2, 3, 0, 1);
    return (lanes[0] | lanes[1]) != 0;
}

/* The value of eight digits, of which the first is in the lowest byte. */
SDX_INLINE sdx_doubles value_of(sdx_words digits) {
    sdx_half_words pairs = (sdx_half_words)((byte_pairs)digits * (10 << 8 | 1) >> 8);
    sdx_words fours = (sdx_words)(pairs * (100 << 16 | 1) >> 16);
    sdx_words eights = (sdx_words)((sdx_half_words)fours * (sdx_half_words)((sdx_words){0} + 10000)) + (fours >> 32);
    return (sdx_doubles)(eights | SDX_BITS_OF_2_TO_52) - 0x1p52;
}

/* Four fields. Each has its digits, less '0', in the highest bytes of a lane. */
typedef struct {
    sdx_words digits, size;
    sdx_words negative;
    sdx_words others; /* the high half of each byte that is no digit is not 0 */
    sdx_words odd;    /* not 0 if it must be read by itself */
} fields;

SDX_INLINE fields align_digits(sdx_words text, sdx_words size, bool json) {
    sdx_words negative = (sdx_words)((text & 0xFF) == '-'), digits = (text ^ SDX_EACH_BYTE * '0') >> (negative & 8);
    sdx_words odd = size - 1;
    size += negative;
    odd = (odd | (size - 1)) >> 3;
    if (json)
        odd |= (sdx_words)(((digits & 0xF0FF) == 0) & (size != 1));
    digits <<= -size * 8 & 63;
    return (fields){digits, size, negative, (digits | (digits + SDX_EACH_BYTE * 6)) & SDX_EACH_BYTE * 0xF0, odd};
}

/* For fields that may have a point between their digits. The digits before it move up into its byte, and the same
 * byte, taken as a digit 1, is the power of ten to divide by. Both are exact, so the quotient is rounded rightly.
 */
SDX_INLINE sdx_doubles value_with_point(fields *four) {
    sdx_words is_whole = (sdx_words)(four->others == 0),
              point = (four->others & -four->others & SDX_EACH_BYTE * 0x10) >> 4;
    sdx_words before = (point - 1) & ~is_whole, after = -(point << 8) | is_whole;
    four->odd |= (four->others & ~(point * 0xFF)) | ((four->digits & ~(before | after)) ^ point * ('.' ^ '0')) |
                 point >> 56 | (point >> (-four->size * 8 & 63) & 1);
    return value_of((four->digits & before) << 8 | (four->digits & after)) /
           value_of(point | (is_whole & UINT64_C(1) << 56));
}

/* As sdx_number_to_symbol. */
SDX_INLINE sdx_words symbols_of(sdx_doubles size, sdx_words negative) {
    return (sdx_words)size ^ (negative & (sdx_words)(size > 0)) ^ UINT64_C(1) << 63;
}

/* Of all that sdx_number_scan takes, JSON forbids +1, .5, 01 and 1. with no digit after the point. */
static bool is_json(const char *number) {
    const char *first = number + (*number == '-'), *at = first;
    while (sdx_is_digit(*at))
        at++;
    return at > first && (*first != '0' || at == first + 1) && (*at != '.' || sdx_is_digit(at[1]));
}

/* It may look past the field, which is quicker, since a separator ends a number. */
static bool read_field(const char *field, size_t size, bool json, sdx_symbol *out) {
    const char *at = field;
    double value;
    if (size > LONGEST_FIELD || sdx_number_scan(&at, field + size + sizeof(uint64_t), &value) != SDX_NUMBER_OK ||
        at != field + size || (json && !is_json(field)))
        return false;
    *out = sdx_number_to_symbol(value);
    return true;
}

/* Reads fields as long as they are numbers, and returns how many. Requires starts for whole vectors of them. */
SDX_INLINE size_t read_fields(const char *chunk, const uint64_t *starts, size_t count, separator between, bool json,
                              sdx_symbol *out) {
    for (size_t next = 0; next < count; next += LANES) {
        size_t i = count < LANES ? 0 : SDX_MIN(next, count - LANES); /* the last four may overlap those before */
        const uint64_t *from = starts + i;
        sdx_words text = {sdx_word_load(chunk + from[0]), sdx_word_load(chunk + from[1]),
                          sdx_word_load(chunk + from[2]), sdx_word_load(chunk + from[3])};
        sdx_words size = sdx_words_load(from + 1) - sdx_words_load(from);
        fields four = align_digits(text, size - between.size, json);
        bool are_integers = !any(four.others | four.odd);
        sdx_words symbols = symbols_of(are_integers ? value_of(four.digits) : value_with_point(&four), four.negative);
        if (count >= LANES && (are_integers || !any(four.odd))) {
            sdx_words_store(out + i, symbols);
            continue;
        }
        for (size_t lane = 0; lane < LANES && i + lane < count; lane++) {
            out[i + lane] = symbols[lane];
            if (four.odd[lane] &&
                !read_field(chunk + from[lane], from[lane + 1] - from[lane] - between.size, json, &out[i + lane]))
                return i + lane;
        }
    }
    return count;
}

/* Reads from a copy of the first bytes, which has room to look past their end. Sets `*after` to the size of the last
 * number's separator if the run may go on behind that, and else to 0.
 */
SDX_VECTORIZED static size_t read_chunk(const char **at, const char *end, bool json, sdx_symbol *out, size_t room,
                                        size_t *after) {
    char chunk[CHUNK + 2 * BLOCK];
    uint64_t starts[CHUNK + 2 * BLOCK];
    size_t left = (size_t)(end - *at), size = SDX_MIN(left, CHUNK);
    memcpy(chunk, *at, size);
    memset(chunk + size, 0, (size_t)2 * BLOCK);
    separator between = find_separator(chunk);
    *after = 0;
    if (json && between.first != ',')
        return 0;
    if (!json && size == left) {
        chunk[size++] = between.first;
        chunk[size] = between.size > 1 ? ' ' : '\0';
    }
    starts[0] = 0;
    size_t listed = list_starts(chunk, size, between, starts + 1);
    for (size_t i = 1; i < LANES; i++) /* in case there are too few for a vector */
        starts[listed + i] = 0;
    size_t read = read_fields(chunk, starts, SDX_MIN(listed, room), between, json, out);
    if (read) {
        *at += starts[read] - between.size;
        *after = read == listed && left > CHUNK ? between.size : 0;
    }
    return read;
}

size_t sdx_number_run_read(const char **at, const char *end, bool json, sdx_symbol *out, size_t room) {
    size_t count = 0, after = 0;
    do {
        const char *next = *at + after;
        size_t read = read_chunk(&next, end, json, out + count, room - count, &after);
        count += read;
        *at = read ? next : *at;
    } while (after && count < room);
    return count;
}
