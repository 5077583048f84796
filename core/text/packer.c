/* DNA and protein are packed as they come, and numbers and text a block at a time. If blocks turn out to save nothing,
 * as in noise, the text is packed again at one width, which is quicker to read. So is a text shorter than a block.
 */
#include "core/text/packer.h"

#include <inttypes.h>

#include "core/base/memory.h"
#include "core/text/number_packer.h"
#include "core/text/sequence_parser.h"

enum { STEP = 512, CODE_POINT_WIDTH = 21 };

static const uint8_t MAX_WIDTH[SDX_ALPHABETS] = {
    [SDX_NUMBER] = 64, [SDX_DNA] = SDX_BASE_WIDTH, [SDX_PROTEIN] = SDX_RESIDUE_WIDTH, [SDX_TEXT] = CODE_POINT_WIDTH};

sdx_packer sdx_packer_make(sdx_alphabet alphabet) {
    return (sdx_packer){.alphabet = alphabet};
}

void sdx_packer_free(sdx_packer *packer) {
    sdx_buffer_free(&packer->bytes);
    sdx_buffer_free(&packer->pending);
    sdx_buffer_free(&packer->offsets);
    sdx_buffer_free(&packer->gaps);
    sdx_buffer_free(&packer->header);
    *packer = (sdx_packer){.alphabet = packer->alphabet, .longest = packer->longest, .marks = packer->marks};
}

uint64_t sdx_packer_max_bytes(sdx_alphabet alphabet, uint64_t length) {
    return SDX_MAX_HEADER + (length * MAX_WIDTH[alphabet] + 7) / 8;
}

static bool overflows(const sdx_packer *packer, size_t count) {
    return packer->longest && packer->length + count > packer->longest;
}

static void leave_room_for_header(sdx_buffer *bytes) {
    if (!bytes->size && sdx_buffer_room(bytes, SDX_MAX_HEADER))
        bytes->size = SDX_MAX_HEADER;
}

static bool check_buffers(const sdx_packer *packer, sdx_error *error) {
    return sdx_buffer_check(&packer->bytes, error) && sdx_buffer_check(&packer->pending, error) &&
           sdx_buffer_check(&packer->offsets, error) && sdx_buffer_check(&packer->gaps, error) &&
           sdx_buffer_check(&packer->header, error);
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

/* DNA and protein */

/* False, with nothing written, if there is a gap among them. */
static inline bool put_eight_bases(sdx_bit_writer *writer, const sdx_symbol *symbols) {
    uint64_t codes = 0, all = 0;
#pragma GCC unroll 8
    for (size_t i = 8; i > 0; i--) {
        codes = (codes << SDX_BASE_WIDTH) + symbols[i - 1];
        all |= symbols[i - 1];
    }
    if (sdx_is_gap(all))
        return false;
    sdx_put_bits(writer, codes, 8 * SDX_BASE_WIDTH);
    return true;
}

/* A writer that goes on after the codes so far, with room for `count` more. Its `at` is NULL if there is no memory. */
static sdx_bit_writer resume_letters(sdx_packer *packer, size_t count) {
    unsigned width = MAX_WIDTH[packer->alphabet];
    return (sdx_bit_writer){sdx_buffer_room(&packer->bytes, count * width / 8 + 2 * sizeof(uint64_t)),
                            packer->last_word, (unsigned)(packer->length * width % 64)};
}

static void pause_letters(sdx_packer *packer, sdx_bit_writer writer) {
    packer->bytes.size = (size_t)(writer.at - packer->bytes.data);
    packer->last_word = writer.word;
}

static void gather_letters(sdx_packer *packer, const sdx_symbol *symbols, size_t count) {
    bool dna = packer->alphabet == SDX_DNA;
    unsigned width = MAX_WIDTH[packer->alphabet];
    sdx_bit_writer writer = resume_letters(packer, count);
    if (!writer.at)
        return;
    for (size_t start = 0; start < count; start += 8) {
        size_t stop = SDX_MIN(start + 8, count);
        if (dna && stop - start == 8 && put_eight_bases(&writer, symbols + start))
            continue;
        for (size_t i = start; i < stop; i++) {
            sdx_symbol symbol = symbols[i];
            if (sdx_is_gap(symbol))
                note_gap(&packer->gaps, packer->length + i, symbol);
            sdx_put_bits(&writer, sdx_is_gap(symbol) ? 0 : dna ? symbol : sdx_residue_to_code(symbol), width);
        }
    }
    pause_letters(packer, writer);
}

/* False, with nothing written, unless all are bases. */
SDX_INLINE bool put_written_bases(sdx_bit_writer *writer, const char *letters, unsigned count) {
    uint64_t codes = 0, common = SDX_DNA_BASE;
#pragma GCC unroll 16
    for (unsigned i = count; i > 0; i--) {
        uint64_t kind = sdx_dna_letters[(unsigned char)letters[i - 1]];
        codes = (codes << SDX_BASE_WIDTH) + kind - SDX_DNA_BASE;
        common &= kind;
    }
    if (common)
        sdx_put_bits(writer, codes, count * SDX_BASE_WIDTH);
    return common;
}

/* Packs a start of written DNA that has only bases, which need no parser. Returns the rest. */
static sdx_span gather_written_bases(sdx_packer *packer, sdx_span letters) {
    enum { RUN = 16 };
    leave_room_for_header(&packer->bytes);
    sdx_bit_writer writer = resume_letters(packer, letters.size);
    if (!writer.at)
        return letters;
    size_t done = 0, last = letters.size % RUN;
    while (done + RUN <= letters.size && put_written_bases(&writer, letters.data + done, RUN))
        done += RUN;
    if (done + last == letters.size && put_written_bases(&writer, letters.data + done, (unsigned)last))
        done += last;
    pause_letters(packer, writer);
    packer->length += done;
    return (sdx_span){letters.data + done, letters.size - done};
}

static void finish_letters(sdx_packer *packer, sdx_values *form) {
    char word[sizeof(uint64_t)];
    sdx_word_store(word, packer->last_word);
    sdx_buffer_append(&packer->bytes, word, (packer->length * MAX_WIDTH[packer->alphabet] % 64 + 7) / 8);
    form->coding = packer->alphabet == SDX_DNA ? SDX_CODING_BASES : SDX_CODING_RESIDUES;
}

/* Numbers and text */

static const sdx_symbol *pending_symbols(const sdx_packer *packer) {
    return (const void *)packer->pending.data;
}

static void pack_pending(sdx_packer *packer) {
    char offset[sizeof(uint64_t)];
    sdx_word_store(offset, packer->bytes.size - SDX_MAX_HEADER);
    sdx_buffer_append(&packer->offsets, offset, sizeof offset);
    sdx_code_block_append(packer->alphabet, pending_symbols(packer), packer->pending.size / sizeof(sdx_symbol),
                          &packer->unscaled, &packer->bytes);
    packer->pending.size = 0;
}

static void gather_numbers(sdx_packer *packer, const sdx_symbol *symbols, size_t count) {
    for (size_t i = 0; i < count; i++)
        if (sdx_is_gap(symbols[i]))
            note_gap(&packer->gaps, packer->length + i, symbols[i]);
    for (size_t done = 0, step; done < count; done += step) {
        step = SDX_MIN(count - done, SDX_BLOCK_CODES - (packer->length + done) % SDX_BLOCK_CODES);
        sdx_buffer_append(&packer->pending, symbols + done, step * sizeof *symbols);
        if (packer->pending.size == SDX_BLOCK_CODES * sizeof *symbols)
            pack_pending(packer);
    }
}

static void read_pending(const sdx_values_source *source, size_t start, size_t count, sdx_symbol *out) {
    memcpy(out, pending_symbols(source->context) + start, count * sizeof *out);
}

/* False, with nothing written, if that would take more than `max_width` bits a value. */
static bool pack_at_one_width(const sdx_values *values, uint64_t max_width, sdx_values *form, sdx_buffer *out) {
    sdx_codes codes;
    if (!sdx_one_width_choose(values, max_width, &codes))
        return false;
    if (sdx_buffer_room(out, SDX_MAX_HEADER + sdx_codes_size(&codes) + sizeof(uint64_t))) {
        leave_room_for_header(out);
        sdx_one_width_append(values, &codes, out);
    }
    form->coding = codes.coding;
    form->width = codes.width;
    form->decimals = codes.decimals;
    form->base = codes.base;
    return true;
}

static void finish_numbers(sdx_packer *packer, sdx_values *form) {
    if (packer->length < SDX_BLOCK_CODES) {
        sdx_values pending = {
            .alphabet = form->alphabet, .length = form->length, .source = {read_pending, .context = packer}};
        (void)pack_at_one_width(&pending, MAX_WIDTH[form->alphabet], form, &packer->bytes);
        return;
    }
    if (packer->pending.size)
        pack_pending(packer);
    form->coding = SDX_CODING_BLOCKS;
    form->width = sdx_code_directory_append(sdx_buffer_span(&packer->offsets), &packer->bytes);
}

/* Requires the blocks and then the gaps in the packer's bytes. */
static void drop_useless_blocks(sdx_packer *packer, sdx_values *form) {
    sdx_values blocks = *form;
    blocks.bytes = sdx_buffer_span(&packer->bytes);
    blocks.header_size = SDX_MAX_HEADER;
    uint64_t width = (blocks.bytes.size - SDX_MAX_HEADER - packer->gaps.size) * 8 / packer->length;
    sdx_buffer again = {0};
    if (pack_at_one_width(&blocks, width, form, &again)) {
        sdx_buffer_append(&again, packer->gaps.data, packer->gaps.size);
        sdx_buffer_free(&packer->bytes);
        packer->bytes = again;
    }
}

/* All alphabets */

/* Requires symbols of the alphabet. */
static bool gather(sdx_packer *packer, const sdx_symbol *symbols, size_t count, sdx_error *error) {
    if (count > SDX_MAX_LENGTH - packer->length)
        return sdx_fail(error, SDX_TOO_LARGE, "the text has more than %" PRIu32 " values: split it", SDX_MAX_LENGTH);
    if (overflows(packer, count)) {
        packer->length += count;
        return true;
    }
    leave_room_for_header(&packer->bytes);
    if (sdx_alphabet_is_biological(packer->alphabet))
        gather_letters(packer, symbols, count);
    else
        gather_numbers(packer, symbols, count);
    packer->length += count;
    return check_buffers(packer, error);
}

/* A quick test, which spares most numbers the full check. */
static bool are_finite_or_gaps(const sdx_symbol *symbols, size_t count) {
    for (size_t i = 0; i < count; i++)
        if (!sdx_symbol_is_number(symbols[i]) && symbols[i] != SDX_GAP)
            return false;
    return true;
}

bool sdx_packer_add(sdx_packer *packer, const sdx_symbol *symbols, size_t count, sdx_error *error) {
    return ((packer->alphabet == SDX_NUMBER && are_finite_or_gaps(symbols, count)) ||
            sdx_sequence_check(&(sdx_sequence_parser){packer->alphabet, .position = packer->length}, symbols, count,
                               error)) &&
           gather(packer, symbols, count, error);
}

bool sdx_packer_parse(sdx_packer *packer, sdx_span sequence, sdx_error *error) {
    if (packer->alphabet == SDX_DNA && sequence.size && sequence.size <= SDX_MAX_LENGTH - packer->length &&
        !overflows(packer, sequence.size)) {
        sequence = gather_written_bases(packer, sequence);
        if (!sequence.size)
            return true;
    }
    sdx_sequence_parser parser = {packer->alphabet, .rest = sequence, .position = packer->length, .notes = true,
                                  .marks = packer->marks};
    sdx_symbol symbols[STEP];
    for (size_t count = STEP; count == STEP;)
        if (!sdx_sequence_parse(&parser, symbols, STEP, &count, error) || !gather(packer, symbols, count, error))
            return false;
    return true;
}

static bool pack(sdx_packer *packer, sdx_span *packed, sdx_error *error) {
    sdx_buffer *bytes = &packer->bytes, *header = &packer->header;
    sdx_values form = {.alphabet = packer->alphabet,
                       .length = (uint32_t)packer->length,
                       .gaps = (uint32_t)(packer->gaps.size / SDX_GAP_BYTES)};
    leave_room_for_header(bytes);
    if (!check_buffers(packer, error))
        return false;
    if (sdx_alphabet_is_biological(packer->alphabet))
        finish_letters(packer, &form);
    else
        finish_numbers(packer, &form);
    sdx_buffer_append(bytes, packer->gaps.data, packer->gaps.size);
    if (!check_buffers(packer, error))
        return false;
    if (form.coding == SDX_CODING_BLOCKS)
        drop_useless_blocks(packer, &form);
    sdx_header_append(&form, header);
    if (!check_buffers(packer, error))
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
    packer->length = packer->bytes.size = packer->pending.size = packer->offsets.size = 0;
    packer->unscaled = packer->gaps.size = packer->header.size = 0;
    packer->last_word = 0;
    return ok;
}
