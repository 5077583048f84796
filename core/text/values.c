#include "core/text/values.h"

#include "core/base/memory.h"
#include "core/base/varint.h"
#include "core/base/vector.h"
#include "core/base/word.h"
#include "core/text/number.h"

enum { ALPHABET_MASK = 3, CODING_SHIFT = 2, CODING_MASK = 7, HAS_GAPS = 1 << 5 };

enum {
    LOADED_BITS = 57, /* what eight bytes hold from any bit of the first */
    MAX_SCALED_WIDTH = 55,
    CHECK_STEP = 512,
};

static const struct {
    uint8_t width;     /* unless the header gives it */
    uint8_t alphabets; /* a bit for each that may have this coding */
} CODINGS[SDX_CODINGS] = {
    [SDX_CODING_NONE] = {0, (1 << SDX_ALPHABETS) - 1},
    [SDX_CODING_BASES] = {SDX_BASE_WIDTH, 1 << SDX_DNA},
    [SDX_CODING_RESIDUES] = {SDX_RESIDUE_WIDTH, 1 << SDX_PROTEIN},
    [SDX_CODING_SCALED] = {0, 1 << SDX_NUMBER | 1 << SDX_TEXT},
    [SDX_CODING_FLOAT32] = {32, 1 << SDX_NUMBER},
    [SDX_CODING_FLOAT64] = {64, 1 << SDX_NUMBER},
};

void sdx_header_append(const sdx_values *values, sdx_buffer *out) {
    uint8_t form = (uint8_t)(values->alphabet | values->coding << CODING_SHIFT | (values->gaps ? HAS_GAPS : 0));
    sdx_buffer_append(out, &form, 1);
    sdx_varint_append(out, values->length);
    if (values->gaps)
        sdx_varint_append(out, values->gaps);
    if (values->coding == SDX_CODING_SCALED) {
        sdx_buffer_append(out, (uint8_t[]){values->width, values->decimals}, 2);
        sdx_varint_append(out, sdx_zigzag(values->base));
    }
}

static bool take_byte(sdx_span *bytes, uint8_t *byte) {
    if (!bytes->size)
        return false;
    *byte = (uint8_t)*bytes->data;
    *bytes = (sdx_span){bytes->data + 1, bytes->size - 1};
    return true;
}

SDX_INLINE bool take_scale(sdx_span *rest, sdx_values *values) {
    uint64_t zigzag;
    if (!take_byte(rest, &values->width) || !take_byte(rest, &values->decimals) || !sdx_varint_take(rest, &zigzag))
        return false;
    values->base = sdx_unzigzag(zigzag);
    return values->width >= 1 && values->width <= MAX_SCALED_WIDTH && zigzag <= 2 * SDX_MAX_EXACT_INTEGER &&
           values->decimals <= (values->alphabet == SDX_NUMBER ? SDX_MAX_EXACT_POWER : 0);
}

/* It sets each member by itself, since clearing the whole struct first takes longer than all the rest. */
SDX_INLINE bool read_header(sdx_span bytes, sdx_values *values) {
    sdx_span rest = bytes;
    uint8_t form;
    uint64_t length, gaps = 0;
    values->bytes = bytes;
    values->source = (sdx_values_source){0};
    values->decimals = 0;
    values->base = 0;
    if (!take_byte(&rest, &form) || form >= 2 * HAS_GAPS || !sdx_varint_take(&rest, &length) ||
        ((form & HAS_GAPS) && !sdx_varint_take(&rest, &gaps)) || length > SDX_MAX_LENGTH || gaps > length)
        return false;
    values->alphabet = form & ALPHABET_MASK;
    values->coding = form >> CODING_SHIFT & CODING_MASK;
    values->length = (uint32_t)length;
    values->gaps = (uint32_t)gaps;
    values->stripped = values->coding == SDX_CODING_NONE;
    if (values->coding >= SDX_CODINGS || !(CODINGS[values->coding].alphabets >> values->alphabet & 1))
        return false;
    values->width = CODINGS[values->coding].width;
    if (values->coding == SDX_CODING_SCALED && !take_scale(&rest, values))
        return false;
    values->header_size = (uint8_t)(bytes.size - rest.size);
    return true;
}

sdx_values sdx_values_view(sdx_span bytes) {
    sdx_values values;
    return read_header(bytes, &values) ? values : (sdx_values){.bytes = bytes};
}

static sdx_span gap_bytes(const sdx_values *values) {
    size_t size = (size_t)values->gaps * SDX_GAP_BYTES;
    return (sdx_span){values->bytes.data + values->bytes.size - size, size};
}

sdx_gap sdx_values_gap(const sdx_values *values, size_t run) {
    return sdx_gap_load(gap_bytes(values).data + run * SDX_GAP_BYTES);
}

/* At least LOADED_BITS from `bit` on, with zeros past the end. */
static inline uint64_t load_bits(sdx_span bytes, uint64_t bit) {
    size_t offset = bit / 8;
    if (offset + 8 <= bytes.size)
        return sdx_word_load(bytes.data + offset) >> bit % 8;
    uint64_t word = 0;
    for (size_t i = bytes.size; i > offset; i--)
        word = word << 8 | (unsigned char)bytes.data[i - 1];
    return word >> bit % 8;
}

static void read_codes(const sdx_values *values, size_t start, size_t count, uint64_t *out) {
    enum { BASES_A_LOAD = LOADED_BITS / SDX_BASE_WIDTH };
    sdx_span bytes = values->bytes;
    uint64_t width = values->width, mask = UINT64_MAX >> (64 - width) % 64;
    uint64_t bit = values->header_size * UINT64_C(8) + start * width;
    size_t done = 0;
    for (; width == SDX_BASE_WIDTH && done + BASES_A_LOAD <= count; done += BASES_A_LOAD, bit += BASES_A_LOAD * width) {
        uint64_t word = load_bits(bytes, bit);
#pragma GCC unroll 28
        for (size_t i = 0; i < BASES_A_LOAD; i++)
            out[done + i] = word >> i * SDX_BASE_WIDTH & 3;
    }
    for (; done < count; done++, bit += width)
        out[done] = load_bits(bytes, bit) & mask;
}

static double float32_of(uint64_t code) {
    uint32_t bits = (uint32_t)code;
    float value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

static double float64_of(uint64_t code) {
    double value;
    memcpy(&value, &code, sizeof value);
    return value;
}

/* Reads what the codes stand for, also where a gap hides them. */
static void decode(const sdx_values *values, size_t start, size_t count, sdx_symbol *out) {
    int64_t base = values->base;
    double scale = sdx_powers_of_ten[values->decimals];
    read_codes(values, start, count, out);
    if (values->coding == SDX_CODING_RESIDUES) {
        for (size_t i = 0; i < count; i++)
            out[i] = sdx_code_to_residue(out[i]);
    } else if (values->alphabet == SDX_TEXT) {
        for (size_t i = 0; i < count; i++)
            out[i] += (uint64_t)base;
    } else if (values->coding == SDX_CODING_SCALED) {
        for (size_t i = 0; i < count; i++)
            out[i] = sdx_number_to_symbol((double)(base + (int64_t)out[i]) / scale);
    } else if (values->coding == SDX_CODING_FLOAT32) {
        for (size_t i = 0; i < count; i++)
            out[i] = sdx_number_to_symbol(float32_of(out[i]));
    } else if (values->coding == SDX_CODING_FLOAT64) {
        for (size_t i = 0; i < count; i++)
            out[i] = sdx_number_to_symbol(float64_of(out[i]));
    }
}

/* The first run that covers `position` or lies after it, or `gaps` if there is none. */
static size_t gap_after(const sdx_values *values, size_t position) {
    size_t low = 0, high = values->gaps;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        sdx_gap gap = sdx_values_gap(values, middle);
        if (gap.start + gap.length <= position)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

void sdx_values_read(const sdx_values *values, size_t start, size_t count, sdx_symbol *out) {
    size_t end = start + count;
    if (values->source.read)
        values->source.read(&values->source, start, count, out);
    else
        decode(values, start, count, out);
    for (size_t run = gap_after(values, start); run < values->gaps; run++) {
        sdx_gap gap = sdx_values_gap(values, run);
        if (gap.start >= end)
            break;
        size_t stop = SDX_MIN(end, (size_t)gap.start + gap.length);
        for (size_t position = SDX_MAX(start, gap.start); position < stop; position++)
            out[position - start] = gap.symbol;
    }
}

/* Reads whole groups of eight scaled numbers, which start at a byte, and returns how many numbers that were. A code is
 * put into the low bits of the double 2^52, which converts it without an instruction that few processors have.
 */
SDX_INLINE size_t read_scaled_groups(const sdx_values *values, size_t start, size_t count, double *out,
                                     size_t per_load) {
    typedef uint64_t words __attribute__((vector_size(sizeof(sdx_doubles))));
    size_t width = values->width, offsets[8], first = values->header_size + start / 8 * width;
    size_t loadable = values->bytes.size - SDX_MIN(values->bytes.size, first + sizeof(uint64_t));
    size_t groups = SDX_MIN(count / 8, loadable / width);
    words shifts[2];
    for (size_t i = 0; i < 8; i++) {
        offsets[i] = i / per_load * per_load * width / 8;
        shifts[i / 4][i % 4] = i * width - 8 * offsets[i];
    }
    uint64_t mask = (UINT64_C(1) << width) - 1;
    double shift = 0x1p52 - (double)values->base, scale = sdx_powers_of_ten[values->decimals];
    const char *at = values->bytes.data + first;
    for (size_t group = 0; group < groups; group++, at += width) {
#pragma GCC unroll 2
        for (size_t half = 0; half < 2; half++) {
            const size_t *from = offsets + 4 * half;
            words loaded = {sdx_word_load(at + from[0]), sdx_word_load(at + from[1 / per_load]),
                            sdx_word_load(at + from[2 / per_load * per_load]),
                            sdx_word_load(at + from[3 / per_load * per_load])};
            sdx_doubles numbers = (sdx_doubles)((loaded >> shifts[half] & mask) | UINT64_C(0x433) << 52) - shift;
            numbers = scale > 1 ? numbers / scale : numbers;
            sdx_doubles_store(out + 8 * group + 4 * half, numbers);
        }
    }
    return 8 * groups;
}

/* Reads as many of the numbers as it can in vectors, and returns how many. Requires a start that is a multiple of 8. */
SDX_VECTORIZED static size_t read_in_vectors(const sdx_values *values, size_t start, size_t count, double *out) {
    if (values->source.read || BYTE_ORDER != LITTLE_ENDIAN)
        return 0;
    if (values->coding == SDX_CODING_SCALED) {
        if (values->width > 52 || values->base <= -(INT64_C(1) << 52))
            return 0;
        return 4 * values->width <= LOADED_BITS + 3 ? read_scaled_groups(values, start, count, out, 4)
               : 2 * values->width <= LOADED_BITS   ? read_scaled_groups(values, start, count, out, 2)
                                                    : read_scaled_groups(values, start, count, out, 1);
    }
    const char *codes = values->bytes.data + values->header_size + start / 8 * values->width;
    if (values->coding == SDX_CODING_FLOAT64) {
        memcpy(out, codes, count * sizeof *out);
        return count;
    }
    size_t done = 0;
    for (; done + SDX_DOUBLE_LANES <= count; done += SDX_DOUBLE_LANES)
        sdx_doubles_store(out + done, sdx_doubles_of_floats(codes + done * sizeof(float)));
    return done;
}

static void read_through_symbols(const sdx_values *values, size_t start, size_t count, double *out) {
    sdx_symbol symbols[CHECK_STEP];
    for (size_t done = 0, step; done < count; done += step) {
        step = SDX_MIN(count - done, CHECK_STEP);
        sdx_values_read(values, start + done, step, symbols);
        for (size_t i = 0; i < step; i++)
            out[done + i] = sdx_is_gap(symbols[i]) ? 0 : sdx_symbol_to_number(symbols[i]);
    }
}

void sdx_values_read_numbers(const sdx_values *values, size_t start, size_t count, double *out) {
    if (values->source.read_numbers) {
        values->source.read_numbers(&values->source, start, count, out);
        return;
    }
    size_t done = SDX_MIN(-start % SDX_NUMBER_GROUP, count);
    read_through_symbols(values, start, done, out);
    if (count - done >= SDX_NUMBER_GROUP)
        done += read_in_vectors(values, start + done, count - done, out + done);
    read_through_symbols(values, start + done, count - done, out + done);
}

void sdx_values_strip(const sdx_values *values, sdx_buffer *out) {
    sdx_values stripped = *values;
    stripped.coding = SDX_CODING_NONE;
    sdx_header_append(&stripped, out);
    sdx_span gaps = gap_bytes(values);
    sdx_buffer_append(out, gaps.data, gaps.size);
}

static bool check_gaps(const sdx_values *values, sdx_error *error) {
    sdx_gap last = {0};
    for (size_t run = 0; run < values->gaps; run++) {
        sdx_gap gap = sdx_values_gap(values, run);
        uint32_t earliest = last.start + last.length + (gap.symbol == last.symbol);
        if (!gap.length || gap.start < earliest || (uint64_t)gap.start + gap.length > values->length ||
            !sdx_alphabet_has(values->alphabet, gap.symbol))
            return sdx_fail(error, SDX_DAMAGED, "run %zu of the gaps in packed values is invalid", run + 1);
        last = gap;
    }
    return true;
}

static bool check_codes(const sdx_values *values, sdx_error *error) {
    bool any_code_is_valid = values->stripped || values->coding == SDX_CODING_BASES ||
                             (values->coding == SDX_CODING_SCALED && values->alphabet == SDX_NUMBER);
    if (any_code_is_valid)
        return true;
    sdx_symbol symbols[CHECK_STEP];
    for (size_t start = 0; start < values->length; start += CHECK_STEP) {
        size_t count = SDX_MIN(values->length - start, CHECK_STEP);
        decode(values, start, count, symbols);
        for (size_t i = 0; i < count; i++)
            if (sdx_is_gap(symbols[i]) || !sdx_alphabet_has(values->alphabet, symbols[i]))
                return sdx_fail(error, SDX_DAMAGED, "the packed value at position %zu is not in the %s alphabet",
                                start + i, sdx_alphabet_names[values->alphabet]);
    }
    return true;
}

bool sdx_values_check(sdx_span bytes, sdx_error *error) {
    sdx_values values;
    if (!read_header(bytes, &values))
        return sdx_fail(error, SDX_DAMAGED, "the header of packed values is invalid");
    size_t size =
        values.header_size + ((size_t)values.length * values.width + 7) / 8 + (size_t)values.gaps * SDX_GAP_BYTES;
    if (size != bytes.size)
        return sdx_fail(error, SDX_DAMAGED, "packed values take %zu bytes, but their header needs %zu", bytes.size,
                        size);
    return check_gaps(&values, error) && check_codes(&values, error);
}
