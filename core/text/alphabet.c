#include "core/text/alphabet.h"

#include "core/base/utf8.h"
#include "core/text/number.h"
#include "core/text/sequence_parser.h"

enum { SAMPLE_SIZE = 64 << 10 };

const char *const sdx_alphabet_names[SDX_ALPHABETS + 1] = {
    [SDX_NUMBER] = "number", [SDX_DNA] = "dna", [SDX_PROTEIN] = "protein", [SDX_TEXT] = "text"};

static bool is_capital(sdx_symbol letter) {
    return letter >= 'A' && letter <= 'Z';
}

bool sdx_alphabet_has(sdx_alphabet alphabet, sdx_symbol symbol) {
    if (sdx_is_gap(symbol))
        return symbol == SDX_GAP || symbol - SDX_GAP == '-' || is_capital(symbol - SDX_GAP);
    switch (alphabet) {
    case SDX_DNA:
        return symbol < 4;
    case SDX_PROTEIN:
        return is_capital(symbol) || symbol == '*';
    case SDX_TEXT:
        return symbol < 0xD800 || (symbol > 0xDFFF && symbol <= 0x10FFFF);
    default: {
        double value = sdx_symbol_to_number(symbol);
        return isfinite(value) && sdx_number_to_symbol(value) == symbol;
    }
    }
}

/* Each IUPAC letter is an amino acid too, so proportions decide. Stray letters among nine tenths of bases are taken for
 * faults in DNA, which get an error, where reading them as protein would hide them.
 */
static bool looks_like_dna(sdx_span sample) {
    size_t usual = 0, ambiguous = 0, foreign = 0;
    unsigned bases_seen = 0;
    for (size_t i = 0; i < sample.size; i++) {
        char letter = sdx_upper(sample.data[i]);
        unsigned kind = sdx_dna_letters[(unsigned char)letter];
        if (kind >= SDX_DNA_BASE)
            bases_seen |= 1U << (kind - SDX_DNA_BASE);
        if (kind >= SDX_DNA_BASE || letter == 'N')
            usual++;
        else if (kind == SDX_DNA_GAP)
            ambiguous += letter != '-';
        else
            foreign += kind != SDX_DNA_SPACE;
    }
    return foreign ? usual >= 9 * (ambiguous + foreign) : usual >= ambiguous || bases_seen == 0xF;
}

static bool looks_like_protein(sdx_span sample) {
    for (size_t i = 0; i < sample.size; i++) {
        char letter = sample.data[i];
        if (!sdx_alphabet_has(SDX_PROTEIN, (unsigned char)letter) && letter != '\n' && letter != '\r')
            return false;
    }
    return true;
}

static bool starts_with_value(sdx_span bytes) {
    sdx_span word = {bytes.data, 0};
    while (word.size < bytes.size && !sdx_is_separator(bytes.data[word.size]))
        word.size++;
    return sdx_sequence_starts_with_number(word) || sdx_note_read(word, &(double){0});
}

/* "NA" is DNA, and "7 dwarfs" is text: it takes a digit, and most words must be numbers. */
static bool looks_like_numbers(sdx_span sample) {
    size_t numbers = 0, others = 0;
    bool digit = false, inside_word = false;
    for (size_t i = 0; i < sample.size; i++) {
        char letter = sample.data[i];
        bool separator = sdx_is_separator(letter);
        if (!separator && !inside_word)
            ++*(starts_with_value((sdx_span){sample.data + i, sample.size - i}) ? &numbers : &others);
        inside_word = !separator;
        digit |= sdx_is_digit(letter);
    }
    return digit && numbers > others;
}

sdx_alphabet sdx_alphabet_guess(sdx_span sample) {
    if (sample.size > SAMPLE_SIZE)
        sample.size = SAMPLE_SIZE;
    if (looks_like_numbers(sample))
        return SDX_NUMBER;
    if (looks_like_dna(sample))
        return SDX_DNA;
    return looks_like_protein(sample) ? SDX_PROTEIN : SDX_TEXT;
}

void sdx_letters_print(sdx_alphabet alphabet, const sdx_symbol *symbols, size_t count, sdx_buffer *out) {
    char *start = sdx_buffer_room(out, alphabet == SDX_TEXT ? count * SDX_UTF8_MAX_BYTES : count), *at = start;
    if (!start)
        return;
    for (size_t i = 0; i < count; i++) {
        sdx_symbol symbol = symbols[i];
        if (symbol == SDX_GAP)
            *at++ = alphabet == SDX_DNA ? 'N' : 'X';
        else if (sdx_is_gap(symbol) || alphabet == SDX_PROTEIN)
            *at++ = (char)(symbol & 0xFF);
        else if (alphabet == SDX_DNA)
            *at++ = "ACGT"[symbol];
        else
            at += sdx_utf8_encode((uint32_t)symbol, at);
    }
    out->size += (size_t)(at - start);
}
