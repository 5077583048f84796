#include "core/text/alphabet.h"

#include "core/base/utf8.h"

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
    default:
        return sdx_symbol_is_number(symbol);
    }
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
