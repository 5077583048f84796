#include "core/text/values.h"

#include "core/base/memory.h"
#include "core/base/varint.h"

enum { ALPHABET_MASK = 3, CODING_SHIFT = 2, CODING_MASK = 7, HAS_GAPS = 1 << 5 };

enum { STEP = 4 * SDX_BLOCK_CODES };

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
    [SDX_CODING_BLOCKS] = {0, 1 << SDX_NUMBER | 1 << SDX_TEXT},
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
    } else if (values->coding == SDX_CODING_BLOCKS) {
        sdx_buffer_append(out, &values->width, 1);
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
    return values->alphabet == SDX_NUMBER || !values->decimals;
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
    if (!(CODINGS[values->coding].alphabets >> values->alphabet & 1))
        return false;
    values->width = CODINGS[values->coding].width;
    if ((values->coding == SDX_CODING_SCALED && !take_scale(&rest, values)) ||
        (values->coding == SDX_CODING_BLOCKS && !take_byte(&rest, &values->width)))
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

static sdx_codes codes_of(const sdx_values *values) {
    size_t size = values->bytes.size - values->header_size - gap_bytes(values).size;
    return (sdx_codes){{values->bytes.data + values->header_size, size},
                       values->length,
                       values->coding,
                       .width = values->width,
                       .decimals = values->decimals,
                       .base = values->base};
}

static void read_codes(const sdx_values *values, size_t start, size_t count, uint64_t *out) {
    enum { BASES_A_LOAD = SDX_LOADED_BITS / SDX_BASE_WIDTH };
    sdx_span bytes = values->bytes;
    uint64_t width = values->width, mask = UINT64_MAX >> (64 - width) % 64;
    uint64_t bit = values->header_size * UINT64_C(8) + start * width;
    size_t done = 0;
    for (; width == SDX_BASE_WIDTH && done + BASES_A_LOAD <= count; done += BASES_A_LOAD, bit += BASES_A_LOAD * width) {
        uint64_t word = sdx_load_bits(bytes, bit);
#pragma GCC unroll 28
        for (size_t i = 0; i < BASES_A_LOAD; i++)
            out[done + i] = word >> i * SDX_BASE_WIDTH & 3;
    }
    for (; done < count; done++, bit += width)
        out[done] = sdx_load_bits(bytes, bit) & mask;
}

SDX_INLINE sdx_words symbols_of(sdx_alphabet alphabet, sdx_doubles numbers) {
    if (alphabet == SDX_TEXT)
        return (sdx_words)(numbers + 0x1p52) ^ SDX_BITS_OF_2_TO_52;
    sdx_double_mask bits = (sdx_double_mask)(numbers + 0.0);
    return (sdx_words)(bits ^ ((bits < 0) | INT64_MIN));
}

SDX_VECTORIZED static void decode_numbers(const sdx_values *values, size_t start, size_t count, sdx_symbol *out) {
    sdx_codes codes = codes_of(values);
    sdx_alphabet alphabet = values->alphabet;
    double numbers[STEP];
    for (size_t step; count; start += step, out += step, count -= step) {
        step = SDX_MIN(count, STEP - start % SDX_BLOCK_CODES);
        sdx_codes_read(&codes, start, step, numbers);
        size_t i = 0;
        for (; i + SDX_DOUBLE_LANES <= step; i += SDX_DOUBLE_LANES)
            sdx_words_store(out + i, symbols_of(alphabet, sdx_doubles_load(numbers + i)));
        for (; i < step; i++)
            out[i] = symbols_of(alphabet, (sdx_doubles){numbers[i]})[0];
    }
}

/* Reads what the codes stand for, also where a gap hides them. */
static void decode(const sdx_values *values, size_t start, size_t count, sdx_symbol *out) {
    if (values->alphabet == SDX_NUMBER || values->coding == SDX_CODING_BLOCKS) {
        decode_numbers(values, start, count, out);
        return;
    }
    uint64_t base = (uint64_t)values->base;
    read_codes(values, start, count, out);
    if (values->alphabet == SDX_PROTEIN) {
        for (size_t i = 0; i < count; i++)
            out[i] = sdx_code_to_residue(out[i]);
    } else if (values->alphabet == SDX_TEXT) {
        for (size_t i = 0; i < count; i++)
            out[i] += base;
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

static void read_through_symbols(const sdx_values *values, size_t start, size_t count, double *out) {
    sdx_symbol symbols[STEP];
    for (size_t done = 0, step; done < count; done += step) {
        step = SDX_MIN(count - done, STEP);
        sdx_values_read(values, start + done, step, symbols);
        for (size_t i = 0; i < step; i++)
            out[done + i] = sdx_is_gap(symbols[i]) ? 0 : sdx_symbol_to_number(symbols[i]);
    }
}

void sdx_values_read_numbers(const sdx_values *values, size_t start, size_t count, double *out) {
    if (values->source.read_numbers) {
        values->source.read_numbers(&values->source, start, count, out);
    } else if (values->source.read) {
        read_through_symbols(values, start, count, out);
    } else {
        sdx_codes codes = codes_of(values);
        sdx_codes_read(&codes, start, count, out);
    }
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

static bool check_letters(const sdx_values *values, sdx_error *error) {
    if (values->stripped || values->alphabet == SDX_DNA || values->alphabet == SDX_NUMBER)
        return true;
    sdx_symbol symbols[STEP];
    for (size_t start = 0; start < values->length; start += STEP) {
        size_t count = SDX_MIN(values->length - start, STEP);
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
    if ((size_t)values.gaps * SDX_GAP_BYTES > bytes.size - values.header_size)
        return sdx_fail(error, SDX_DAMAGED, "packed values are too short for their gaps");
    sdx_codes codes = codes_of(&values);
    return sdx_codes_check(&codes, error) && check_gaps(&values, error) && check_letters(&values, error);
}
