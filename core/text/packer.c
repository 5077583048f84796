/* DNA and protein are packed as they come. The form of numbers and text depends on all of their values, so these are
 * gathered at full width, and narrowed in place at the end.
 */
#include "core/text/packer.h"

#include <float.h>
#include <inttypes.h>

#include "core/base/memory.h"
#include "core/base/word.h"
#include "core/text/number.h"
#include "core/text/sequence_parser.h"

enum { STEP = 512 };

/* A gap is gathered as 0 in letters, and as itself in numbers and text, where it must not count towards the form. */
static const uint8_t GATHERED_WIDTH[SDX_ALPHABETS] = {
    [SDX_NUMBER] = 64, [SDX_DNA] = SDX_BASE_WIDTH, [SDX_PROTEIN] = SDX_RESIDUE_WIDTH, [SDX_TEXT] = 32};

/* It stores only whole words, so it may overwrite wider codes that have been read. */
typedef struct {
    char *at;
    uint64_t word;
    unsigned used; /* the bits of `word`, below 64 */
} bit_writer;

static inline void put(bit_writer *writer, uint64_t code, unsigned width) {
    writer->word |= code << writer->used;
    writer->used += width;
    if (writer->used >= 64) {
        sdx_word_store(writer->at, writer->word);
        writer->at += sizeof writer->word;
        writer->used -= 64;
        writer->word = writer->used ? code >> (width - writer->used) : 0;
    }
}

sdx_packer sdx_packer_make(sdx_alphabet alphabet) {
    return (sdx_packer){.alphabet = alphabet};
}

void sdx_packer_free(sdx_packer *packer) {
    sdx_buffer_free(&packer->bytes);
    sdx_buffer_free(&packer->gaps);
    sdx_buffer_free(&packer->header);
    *packer = (sdx_packer){.alphabet = packer->alphabet, .longest = packer->longest, .marks = packer->marks};
}

uint64_t sdx_packer_max_bytes(sdx_alphabet alphabet, uint64_t length) {
    return SDX_MAX_HEADER + (length * GATHERED_WIDTH[alphabet] + 7) / 8;
}

static bool overflows(const sdx_packer *packer, size_t count) {
    return packer->longest && packer->length + count > packer->longest;
}

/* A writer that goes on after the codes so far, with room for `count` more and for a last word. */
static bool resume(sdx_packer *packer, size_t count, bit_writer *writer, sdx_error *error) {
    size_t width = GATHERED_WIDTH[packer->alphabet];
    size_t header = packer->bytes.size ? 0 : SDX_MAX_HEADER;
    char *room = sdx_buffer_room(&packer->bytes, header + count * width / 8 + 2 * sizeof(uint64_t));
    if (!room)
        return sdx_fail_memory(error);
    *writer = (bit_writer){room + header, packer->last_word, (unsigned)(packer->length * width % 64)};
    return true;
}

static void note_gap(sdx_buffer *gaps, size_t position, sdx_symbol symbol) {
    if (gaps->size) {
        char *at = gaps->data + gaps->size - SDX_GAP_BYTES;
        sdx_gap last = sdx_gap_load(at);
        if (last.start + last.length == position && last.symbol == symbol) {
            last.length++;
            sdx_gap_store(at, last);
            return;
        }
    }
    char run[SDX_GAP_BYTES];
    sdx_gap_store(run, (sdx_gap){(uint32_t)position, 1, symbol});
    sdx_buffer_append(gaps, run, sizeof run);
}

/* False, with nothing written, if there is a gap among them. */
static inline bool put_eight_bases(bit_writer *writer, const sdx_symbol *symbols) {
    uint64_t codes = 0, all = 0;
#pragma GCC unroll 8
    for (size_t i = 8; i > 0; i--) {
        codes = (codes << SDX_BASE_WIDTH) + symbols[i - 1];
        all |= symbols[i - 1];
    }
    if (sdx_is_gap(all))
        return false;
    put(writer, codes, 8 * SDX_BASE_WIDTH);
    return true;
}

static inline uint64_t gathered_code(sdx_alphabet alphabet, sdx_symbol symbol) {
    if (alphabet == SDX_DNA)
        return sdx_is_gap(symbol) ? 0 : symbol;
    if (alphabet == SDX_PROTEIN)
        return sdx_is_gap(symbol) ? 0 : sdx_residue_to_code(symbol);
    return alphabet == SDX_TEXT ? (uint32_t)symbol : symbol;
}

/* Requires symbols of the alphabet. */
static bool gather(sdx_packer *packer, const sdx_symbol *symbols, size_t count, sdx_error *error) {
    if (count > SDX_MAX_LENGTH - packer->length)
        return sdx_fail(error, SDX_TOO_LARGE, "the text has more than %" PRIu32 " values: split it", SDX_MAX_LENGTH);
    if (overflows(packer, count)) {
        packer->length += count;
        return true;
    }
    bit_writer resumed;
    if (!resume(packer, count, &resumed, error))
        return false;
    bit_writer writer = resumed; /* a copy that can live in registers */
    sdx_alphabet alphabet = packer->alphabet;
    unsigned width = GATHERED_WIDTH[alphabet];
    for (size_t start = 0; start < count; start += 8) {
        size_t stop = SDX_MIN(start + 8, count);
        if (alphabet == SDX_DNA && stop - start == 8 && put_eight_bases(&writer, symbols + start))
            continue;
        for (size_t i = start; i < stop; i++) {
            if (sdx_is_gap(symbols[i]))
                note_gap(&packer->gaps, packer->length + i, symbols[i]);
            put(&writer, gathered_code(alphabet, symbols[i]), width);
        }
    }
    packer->bytes.size = (size_t)(writer.at - packer->bytes.data);
    packer->last_word = writer.word;
    packer->length += count;
    return sdx_buffer_check(&packer->gaps, error);
}

bool sdx_packer_add(sdx_packer *packer, const sdx_symbol *symbols, size_t count, sdx_error *error) {
    sdx_sequence_parser parser = {packer->alphabet, .position = packer->length};
    return sdx_sequence_check(&parser, symbols, count, error) && gather(packer, symbols, count, error);
}

bool sdx_packer_parse(sdx_packer *packer, sdx_span sequence, sdx_error *error) {
    sdx_sequence_parser parser = {packer->alphabet, .rest = sequence, .position = packer->length, .notes = true,
                                  .marks = packer->marks};
    sdx_symbol symbols[STEP];
    for (size_t count = STEP; count == STEP;)
        if (!sdx_sequence_parse(&parser, symbols, STEP, &count, error) || !gather(packer, symbols, count, error))
            return false;
    return true;
}

/* A gathered number or code point; NaN for a gap. */
static inline double gathered_value(const sdx_packer *packer, size_t position) {
    const char *codes = packer->bytes.data + SDX_MAX_HEADER;
    if (packer->alphabet == SDX_NUMBER)
        return sdx_symbol_to_number(sdx_word_load(codes + position * sizeof(uint64_t)));
    uint32_t code;
    memcpy(&code, codes + position * sizeof code, sizeof code);
    code = le32toh(code);
    return code >= (uint32_t)SDX_GAP ? NAN : (double)code;
}

/* Finds the integer from which the reader's division gives back exactly `value`. */
static inline bool scale(double value, unsigned decimals, int64_t *integer) {
    double scaled = value * sdx_powers_of_ten[decimals];
    if (fabs(scaled) > SDX_MAX_EXACT_INTEGER)
        return false;
    *integer = llrint(scaled);
    return (double)*integer / sdx_powers_of_ten[decimals] == value;
}

/* Sets the fewest decimals that serve every value, with their base and width. False if none do. */
static bool choose_scale(const sdx_packer *packer, sdx_values *form) {
    int64_t low = INT64_MAX, high = INT64_MIN, integer;
    for (size_t position = 0; position < packer->length;) {
        double value = gathered_value(packer, position++);
        if (isnan(value))
            continue;
        if (scale(value, form->decimals, &integer)) {
            low = SDX_MIN(low, integer);
            high = SDX_MAX(high, integer);
            continue;
        }
        do {
            if (form->decimals++ == SDX_MAX_EXACT_POWER)
                return false;
        } while (!scale(value, form->decimals, &integer));
        /* More decimals may take the earlier values past 2^53. */
        position = 0;
        low = INT64_MAX;
        high = INT64_MIN;
    }
    form->base = low <= high ? low : 0;
    form->width = (uint8_t)(low < high ? 64 - __builtin_clzll((uint64_t)(high - low)) : 1);
    return true;
}

static bool all_are_floats(const sdx_packer *packer) {
    for (size_t position = 0; position < packer->length; position++) {
        double value = gathered_value(packer, position);
        if (!isnan(value) && (fabs(value) > FLT_MAX || (float)value != value))
            return false;
    }
    return true;
}

static void choose_coding(const sdx_packer *packer, sdx_values *form) {
    bool scaled = choose_scale(packer, form);
    if ((!scaled || form->width > 32) && all_are_floats(packer)) {
        form->coding = SDX_CODING_FLOAT32;
        form->width = 32;
    } else if (scaled) {
        form->coding = SDX_CODING_SCALED;
    } else {
        form->coding = SDX_CODING_FLOAT64;
        form->width = 64;
    }
}

static uint64_t code_of(const sdx_values *form, double value) {
    if (isnan(value))
        return 0;
    if (form->coding == SDX_CODING_SCALED)
        return (uint64_t)(llrint(value * sdx_powers_of_ten[form->decimals]) - form->base);
    if (form->coding == SDX_CODING_FLOAT32) {
        float narrow = (float)value;
        uint32_t bits;
        memcpy(&bits, &narrow, sizeof bits);
        return bits;
    }
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

static void narrow(sdx_packer *packer, const sdx_values *form) {
    bit_writer writer = {.at = packer->bytes.data + SDX_MAX_HEADER};
    for (size_t position = 0; position < packer->length; position++)
        put(&writer, code_of(form, gathered_value(packer, position)), form->width);
    sdx_word_store(writer.at, writer.word);
}

static bool pack(sdx_packer *packer, sdx_span *packed, sdx_error *error) {
    bit_writer writer;
    if (!resume(packer, 0, &writer, error))
        return false;
    sdx_word_store(writer.at, writer.word);
    sdx_values form = {.alphabet = packer->alphabet,
                       .length = (uint32_t)packer->length,
                       .gaps = (uint32_t)(packer->gaps.size / SDX_GAP_BYTES),
                       .width = GATHERED_WIDTH[packer->alphabet]};
    if (packer->alphabet == SDX_DNA || packer->alphabet == SDX_PROTEIN) {
        form.coding = packer->alphabet == SDX_DNA ? SDX_CODING_BASES : SDX_CODING_RESIDUES;
    } else {
        choose_coding(packer, &form);
        narrow(packer, &form);
    }
    sdx_buffer *bytes = &packer->bytes, *header = &packer->header;
    bytes->size = SDX_MAX_HEADER + (packer->length * form.width + 7) / 8;
    sdx_buffer_append(bytes, packer->gaps.data, packer->gaps.size);
    sdx_header_append(&form, header);
    if (!sdx_buffer_check(bytes, error) || !sdx_buffer_check(header, error) || !sdx_buffer_check(&packer->gaps, error))
        return false;
    size_t start = SDX_MAX_HEADER - header->size;
    memcpy(bytes->data + start, header->data, header->size);
    *packed = (sdx_span){bytes->data + start, bytes->size - start};
    return true;
}

static bool pack_length(sdx_packer *packer, sdx_span *packed, sdx_error *error) {
    sdx_header_append(&(sdx_values){.alphabet = packer->alphabet, .length = (uint32_t)packer->length}, &packer->header);
    *packed = sdx_buffer_span(&packer->header);
    return sdx_buffer_check(&packer->header, error);
}

bool sdx_packer_finish(sdx_packer *packer, sdx_span *packed, sdx_error *error) {
    bool ok = (overflows(packer, 0) ? pack_length : pack)(packer, packed, error);
    packer->length = packer->bytes.size = packer->gaps.size = packer->header.size = 0;
    packer->last_word = 0;
    return ok;
}
