#include "proto/json/sequence.h"

#include "core/base/memory.h"
#include "core/text/number.h"
#include "core/text/sequence_parser.h"

enum { CHUNK = 512, LONGEST_QUOTE = 40, LONGEST_CARRY = 64 << 10 };

/* Where values go: one of `patterns` and `packer`. */
typedef struct {
    sdx_patterns *patterns;
    sdx_packer *packer;
    sdx_alphabet alphabet;
    bool guess;
    sdx_code fault;
} target;

static void set_alphabet(target *to, sdx_alphabet shown) {
    sdx_packer_free(to->packer);
    to->packer->alphabet = shown;
    to->alphabet = shown;
    to->guess = false;
}

static bool add_symbols(const target *to, const sdx_symbol *symbols, size_t count, sdx_error *error) {
    return to->packer ? sdx_packer_add(to->packer, symbols, count, error)
                      : sdx_patterns_add(to->patterns, symbols, count, error);
}

static bool add_text(const target *to, sdx_span text, sdx_error *error) {
    return to->packer ? sdx_packer_parse(to->packer, text, error) : sdx_patterns_parse(to->patterns, text, error);
}

static bool read_element(sdx_json_reader *reader, sdx_code fault, size_t position, sdx_symbol *symbol,
                         sdx_error *error) {
    sdx_json_type type;
    sdx_span word;
    if (!sdx_json_peek_word(reader, &type, &word, error))
        return false;
    if (type == SDX_JSON_NULL) {
        *symbol = SDX_GAP;
        return true;
    }
    if (type != SDX_JSON_NUMBER)
        return sdx_fail(error, fault, "the value at position %zu must be a number, not %s", position,
                        sdx_json_type_name(type));
    double value;
    const char *at = word.data;
    sdx_number_status status = sdx_number_scan(&at, word.data + word.size, &value);
    if (status != SDX_NUMBER_OK)
        return sdx_fail(error, fault, "%.*s at position %zu %s", (int)SDX_MIN(word.size, LONGEST_QUOTE), word.data,
                        position, sdx_number_problem(status));
    *symbol = sdx_number_to_symbol(value);
    return true;
}

static bool read_array(sdx_json_reader *reader, const target *to, sdx_error *error) {
    sdx_symbol chunk[CHUNK];
    if (!sdx_json_enter(reader, error))
        return false;
    bool more;
    for (size_t position = 0; sdx_json_next_element(reader, &more, error);) {
        size_t held = position % CHUNK;
        if (!more)
            return !held || add_symbols(to, chunk, held, error);
        if (!read_element(reader, to->fault, position, &chunk[held], error))
            break;
        position += 1 + sdx_json_more_numbers(reader, &chunk[held + 1], CHUNK - held - 1);
        if (position % CHUNK == 0 && !add_symbols(to, chunk, CHUNK, error))
            break;
    }
    return false;
}

/* A part may end inside a number, whose start is then carried over to the next one. */
static bool add_numbers(const target *to, const sdx_json_part *part, sdx_buffer *carry, sdx_error *error) {
    if (part->last && !carry->size)
        return add_text(to, part->text, error);
    sdx_buffer_append(carry, part->text.data, part->text.size);
    if (!sdx_buffer_check(carry, error))
        return false;
    size_t size = part->last ? carry->size : sdx_sequence_whole_values(SDX_NUMBER, sdx_buffer_span(carry));
    if (!add_text(to, (sdx_span){carry->data, size}, error))
        return false;
    carry->size -= size;
    memmove(carry->data, carry->data + size, carry->size);
    return carry->size <= LONGEST_CARRY ||
           sdx_fail(error, to->fault, "%d bytes in a row hold no whole number; put commas or spaces between numbers",
                    LONGEST_CARRY);
}

static bool read_string(sdx_json_reader *reader, target *to, sdx_error *error) {
    sdx_buffer carry = {0};
    sdx_json_part part = {0};
    bool ok = true;
    while (ok && !part.last && (ok = sdx_json_string_part(reader, &part, error))) {
        if (to->guess)
            set_alphabet(to, sdx_alphabet_guess(part.text));
        ok = to->alphabet == SDX_NUMBER ? add_numbers(to, &part, &carry, error) : add_text(to, part.text, error);
    }
    sdx_buffer_free(&carry);
    return ok;
}

static bool read_sequence(sdx_json_reader *reader, target *to, sdx_error *error) {
    sdx_json_type type;
    sdx_span word;
    if (!sdx_json_peek_word(reader, &type, &word, error))
        return false;
    if (type == SDX_JSON_STRING)
        return read_string(reader, to, error);
    if (to->guess)
        set_alphabet(to, SDX_NUMBER);
    sdx_alphabet alphabet = to->alphabet;
    if (type == SDX_JSON_ARRAY && alphabet == SDX_NUMBER)
        return read_array(reader, to, error);
    return sdx_fail(error, to->fault, "values of the alphabet %s are written as %s, not as %s",
                    sdx_alphabet_names[alphabet], alphabet == SDX_NUMBER ? "an array or a string" : "a string",
                    sdx_json_type_name(type));
}

bool sdx_sequence_read_pattern(sdx_json_reader *reader, sdx_patterns *patterns, sdx_error *error) {
    target to = {.patterns = patterns, .alphabet = patterns->alphabet, .fault = SDX_BAD_PATTERN};
    return read_sequence(reader, &to, error) && sdx_patterns_end(patterns, error);
}

bool sdx_sequence_read_values(sdx_json_reader *reader, sdx_packer *packer, bool guess, sdx_error *error) {
    target to = {.packer = packer, .alphabet = packer->alphabet, .guess = guess, .fault = SDX_BAD_FILE};
    return read_sequence(reader, &to, error);
}

void sdx_sequence_write_start(sdx_json_writer *json, const char *key, sdx_alphabet alphabet) {
    if (alphabet == SDX_NUMBER)
        sdx_json_begin_array(json, key);
    else
        sdx_json_put_raw(json, key, sdx_span_of("\""));
}

void sdx_sequence_write_end(sdx_json_writer *json, sdx_alphabet alphabet) {
    if (alphabet == SDX_NUMBER)
        sdx_json_end_array(json);
    else
        sdx_buffer_append_string(json->out, "\"");
}

static void write_letters(sdx_alphabet alphabet, const sdx_symbol *symbols, size_t count, sdx_buffer *out) {
    sdx_buffer letters = {0};
    sdx_letters_print(alphabet, symbols, count, &letters);
    sdx_json_write_escaped(sdx_buffer_span(&letters), out);
    out->failed |= letters.failed;
    sdx_buffer_free(&letters);
}

void sdx_sequence_write_part(sdx_json_writer *json, sdx_alphabet alphabet, const sdx_symbol *symbols, size_t count) {
    if (alphabet != SDX_NUMBER) {
        write_letters(alphabet, symbols, count, json->out);
        return;
    }
    for (size_t i = 0; i < count; i++) {
        if (sdx_is_gap(symbols[i]))
            sdx_json_put_null(json, NULL);
        else
            sdx_json_put_number(json, NULL, sdx_symbol_to_number(symbols[i]));
    }
}

void sdx_sequence_write(sdx_json_writer *json, const char *key, sdx_alphabet alphabet, const sdx_symbol *symbols,
                        size_t count) {
    sdx_sequence_write_start(json, key, alphabet);
    sdx_sequence_write_part(json, alphabet, symbols, count);
    sdx_sequence_write_end(json, alphabet);
}
