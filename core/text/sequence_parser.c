#include "core/text/sequence_parser.h"

#include <inttypes.h>
#include <stdio.h>

#include "core/base/memory.h"
#include "core/base/quote.h"
#include "core/base/utf8.h"
#include "core/text/number.h"
#include "core/text/number_run.h"

enum { LONGEST_QUOTE = 40, SAMPLE_SIZE = 64 << 10 };

/* A run of numbers costs as much to start as reading several does. So it is tried only where so many bytes are left,
 * and once in so many values.
 */
enum { SHORTEST_RUN = 16, RUN_SPACING = 32 };

#define LETTER(capital, kind) [capital] = (kind), [(capital) - 'A' + 'a'] = (kind)
#define BASE(capital, symbol) LETTER(capital, SDX_DNA_BASE + (symbol))
#define GAP(capital) LETTER(capital, SDX_DNA_GAP)
#define SPACE(letter) [letter] = SDX_DNA_SPACE

const unsigned char sdx_dna_letters[256] = {
    BASE('A', 0), BASE('C', 1), BASE('G', 2), BASE('T', 3), BASE('U', 3), GAP('R'),    GAP('Y'),           GAP('S'),
    GAP('W'),     GAP('K'),     GAP('M'),     GAP('B'),     GAP('D'),     GAP('H'),    GAP('V'),           GAP('N'),
    SPACE(' '),   SPACE('\t'),  SPACE('\n'),  SPACE('\v'),  SPACE('\f'),  SPACE('\r'), ['-'] = SDX_DNA_GAP};

static const char *const GAP_WORDS[] = {"NAN", "NA", "NULL", NULL};
static const char *const INFINITE_WORDS[] = {"INF", "INFINITY", NULL};

/* Is asked for each gap that is met. */
static bool refuses_gaps(sdx_sequence_parser *parser) {
    parser->has_gap = true;
    return parser->pattern && !parser->gaps;
}

static sdx_code fault_code(const sdx_sequence_parser *parser) {
    return parser->pattern ? SDX_BAD_PATTERN : SDX_BAD_FILE;
}

/* Fails for the value `offset` places after the position. */
static bool refuse(const sdx_sequence_parser *parser, size_t offset, sdx_span value, const char *problem,
                   sdx_error *error) {
    return sdx_fail(error, fault_code(parser), "%s at position %zu %s", sdx_quote(value, LONGEST_QUOTE).text,
                    parser->position + offset, problem);
}

static bool refuse_letter(const sdx_sequence_parser *parser, size_t offset, const char *at, const char *problem,
                          sdx_error *error) {
    uint32_t code_point;
    size_t left = parser->rest.size - (size_t)(at - parser->rest.data);
    size_t size = sdx_utf8_decode((sdx_span){at, left}, &code_point);
    return refuse(parser, offset, (sdx_span){at, SDX_MAX(size, 1)}, problem, error);
}

static bool advance(sdx_sequence_parser *parser, const char *at, size_t read, size_t *count) {
    parser->rest = (sdx_span){at, parser->rest.size - (size_t)(at - parser->rest.data)};
    parser->position += read;
    *count = read;
    return true;
}

/* Reads eight letters without a branch. False if one of them is not a base. */
static bool read_eight_bases(const char *at, sdx_symbol *out) {
    unsigned common = SDX_DNA_BASE;
#pragma GCC unroll 8
    for (size_t i = 0; i < 8; i++) {
        unsigned kind = sdx_dna_letters[(unsigned char)at[i]];
        common &= kind;
        out[i] = kind % SDX_DNA_BASE;
    }
    return common;
}

static bool is_dna_mark(char letter) {
    return letter == '.' || letter == '?' || sdx_upper(letter) == 'X';
}

static bool read_dna(sdx_sequence_parser *parser, sdx_symbol *out, size_t room, size_t *count, sdx_error *error) {
    const char *at = parser->rest.data, *end = at + parser->rest.size;
    size_t read = 0;
    while (at < end && read < room) {
        size_t step = SDX_MIN(8, SDX_MIN((size_t)(end - at), room - read));
        if (step == 8 && read_eight_bases(at, out + read)) {
            at += 8;
            read += 8;
            continue;
        }
        for (; step; step--, at++) {
            unsigned kind = sdx_dna_letters[(unsigned char)*at];
            if (kind >= SDX_DNA_BASE)
                out[read++] = kind - SDX_DNA_BASE;
            else if (kind == SDX_DNA_GAP && refuses_gaps(parser))
                return refuse_letter(parser, read, at, SDX_GAP_IN_PATTERN, error);
            else if (kind == SDX_DNA_GAP)
                out[read++] = SDX_GAP | (unsigned char)sdx_upper(*at);
            else if (parser->marks && is_dna_mark(*at))
                out[read++] = SDX_GAP | (*at == '.' ? '-' : 'N');
            else if (kind != SDX_DNA_SPACE)
                return refuse_letter(parser, read, at, "is not DNA: write A, C, G and T, or use another alphabet",
                                     error);
        }
    }
    return advance(parser, at, read, count);
}

static bool read_protein(sdx_sequence_parser *parser, sdx_symbol *out, size_t room, size_t *count, sdx_error *error) {
    const char *at = parser->rest.data, *end = at + parser->rest.size;
    size_t read = 0;
    for (; at < end && read < room; at++) {
        unsigned capital = (unsigned char)*at & ~(unsigned)('a' - 'A');
        if (capital >= 'A' && capital <= 'Z')
            out[read++] = capital;
        else if (*at == '*' || (*at == '.' && parser->marks))
            out[read++] = '*';
        else if (*at == '?' && parser->marks)
            out[read++] = 'X';
        else if (*at == '-' && refuses_gaps(parser))
            return refuse_letter(parser, read, at, SDX_GAP_IN_PATTERN, error);
        else if (*at == '-')
            out[read++] = SDX_GAP | '-';
        else if (!sdx_is_space(*at))
            return refuse_letter(parser, read, at, "is not protein: write letters and *, or use another alphabet",
                                 error);
    }
    return advance(parser, at, read, count);
}

static bool read_text(sdx_sequence_parser *parser, sdx_symbol *out, size_t room, size_t *count, sdx_error *error) {
    const char *at = parser->rest.data, *end = at + parser->rest.size;
    size_t read = 0;
    while (at < end && read < room) {
        uint32_t code_point;
        size_t size = sdx_utf8_decode((sdx_span){at, (size_t)(end - at)}, &code_point);
        if (!size)
            return refuse_letter(parser, read, at, "is not UTF-8: convert the text to UTF-8", error);
        out[read++] = code_point;
        at += size;
    }
    return advance(parser, at, read, count);
}

static sdx_span word_at(const char *at, const char *end) {
    sdx_span word = {at, 0};
    while (at + word.size < end && !sdx_is_separator(at[word.size]))
        word.size++;
    return word;
}

/* Ignores case, and a sign, since C prints -nan. */
static bool is_one_of(sdx_span word, const char *const *capitals) {
    if (word.size && (*word.data == '-' || *word.data == '+'))
        word = (sdx_span){word.data + 1, word.size - 1};
    for (; *capitals; capitals++) {
        size_t same = 0;
        while (same < word.size && (*capitals)[same] && sdx_upper(word.data[same]) == (*capitals)[same])
            same++;
        if (same == word.size && !(*capitals)[same])
            return true;
    }
    return false;
}

/* Reads the word at `*at`, as the value `offset` places after the position. */
static bool read_number(sdx_sequence_parser *parser, size_t offset, const char **at, sdx_symbol *out,
                        sdx_error *error) {
    const char *start = *at, *end = parser->rest.data + parser->rest.size;
    double value = 0;
    sdx_number_status status = sdx_number_scan(at, end, &value);
    if (*at < end && !sdx_is_separator(**at))
        status = SDX_NUMBER_NONE;
    if (status == SDX_NUMBER_OK) {
        *out = sdx_number_to_symbol(value);
        return true;
    }
    sdx_span word = word_at(start, end);
    if (parser->notes && sdx_note_read(word, &value)) {
        *at = start + word.size;
        *out = sdx_number_to_symbol(value);
        return true;
    }
    if (parser->notes && sdx_note_lacks_octave(word))
        return refuse(parser, offset, word,
                      "is not a number, nor a note with its octave: write notes as in C4 F#4 Bb3, where C4 is middle C",
                      error);
    if (is_one_of(word, INFINITE_WORDS))
        status = SDX_NUMBER_INFINITE;
    if (!is_one_of(word, GAP_WORDS))
        return refuse(parser, offset, word, sdx_number_problem(status), error);
    *at = start + word.size;
    *out = SDX_GAP;
    return !refuses_gaps(parser) || refuse(parser, offset, word, SDX_GAP_IN_PATTERN, error);
}

static bool read_numbers(sdx_sequence_parser *parser, sdx_symbol *out, size_t room, size_t *count, sdx_error *error) {
    const char *at = parser->rest.data, *end = at + parser->rest.size;
    size_t read = 0, next_run = 0;
    while (read < room) {
        while (at < end && sdx_is_space(*at))
            at++;
        if (at < end && *at != ',') {
            size_t run = 0;
            if (read >= next_run && end - at >= SHORTEST_RUN) {
                run = sdx_number_run_read(&at, end, false, out + read, room - read);
                next_run = read + RUN_SPACING;
            }
            if (!run && !read_number(parser, read, &at, &out[read], error))
                return false;
            read += SDX_MAX(run, 1);
            parser->after_comma = false;
            continue;
        }
        bool comma = at < end;
        if (parser->after_comma || (comma && parser->position + read == 0)) {
            if (refuses_gaps(parser))
                return sdx_fail(error, SDX_BAD_PATTERN,
                                "the empty cell at position %zu is a gap: remove a comma, or set wildcards",
                                parser->position + read);
            out[read++] = SDX_GAP;
        }
        parser->after_comma = comma;
        if (!comma)
            break;
        at++;
    }
    return advance(parser, at, read, count);
}

bool sdx_sequence_parse(sdx_sequence_parser *parser, sdx_symbol *out, size_t room, size_t *count, sdx_error *error) {
    static bool (*const READERS[SDX_ALPHABETS])(sdx_sequence_parser *, sdx_symbol *, size_t, size_t *, sdx_error *) = {
        [SDX_NUMBER] = read_numbers, [SDX_DNA] = read_dna, [SDX_PROTEIN] = read_protein, [SDX_TEXT] = read_text};
    if (!parser->rest.size)
        parser->rest.data = ""; /* no arithmetic on NULL */
    return READERS[parser->alphabet](parser, out, room, count, error);
}

bool sdx_sequence_check(sdx_sequence_parser *parser, const sdx_symbol *symbols, size_t count, sdx_error *error) {
    size_t i = 0;
    while (parser->alphabet == SDX_NUMBER && i < count && sdx_symbol_is_number(symbols[i]))
        i++;
    for (; i < count; i++) {
        size_t position = parser->position + i;
        if (sdx_is_gap(symbols[i]) && refuses_gaps(parser))
            return sdx_fail(error, SDX_BAD_PATTERN, "the value at position %zu %s", position, SDX_GAP_IN_PATTERN);
        if (sdx_alphabet_has(parser->alphabet, symbols[i]))
            continue;
        if (parser->alphabet == SDX_NUMBER && isinf(sdx_symbol_to_number(symbols[i])))
            return sdx_fail(error, fault_code(parser), "the value at position %zu %s", position,
                            sdx_number_problem(SDX_NUMBER_INFINITE));
        return sdx_fail(error, fault_code(parser), "the symbol %" PRIu64 " at position %zu is not in the %s alphabet",
                        symbols[i], position, sdx_alphabet_names[parser->alphabet]);
    }
    return true;
}

size_t sdx_sequence_whole_values(sdx_alphabet alphabet, sdx_span bytes) {
    size_t size = bytes.size;
    if (alphabet != SDX_NUMBER) {
        /* Leaves out a last letter of several bytes, which may go on. */
        for (size_t back = 1; back < SDX_UTF8_MAX_BYTES && back <= size; back++)
            if ((unsigned char)bytes.data[size - back] >= 0xC0)
                return size - back;
        return size;
    }
    while (size && !sdx_is_separator(bytes.data[size - 1]))
        size--;
    while (size && sdx_is_space(bytes.data[size - 1]))
        size--;
    return size - (size && bytes.data[size - 1] == ',');
}

bool sdx_sequence_starts_with_number(sdx_span bytes) {
    while (bytes.size && sdx_is_separator(*bytes.data))
        bytes = (sdx_span){bytes.data + 1, bytes.size - 1};
    if (!bytes.size)
        return false;
    sdx_span word = word_at(bytes.data, bytes.data + bytes.size);
    const char *at = word.data, *end = at + word.size;
    double value;
    return (sdx_number_scan(&at, end, &value) != SDX_NUMBER_NONE && at == end) || is_one_of(word, GAP_WORDS) ||
           is_one_of(word, INFINITE_WORDS);
}

/* Guessing the alphabet. */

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

/* "NA" is DNA, and "7 dwarfs" is text: it takes a digit, and most words must be numbers. */
static bool looks_like_numbers(sdx_span sample) {
    size_t numbers = 0, others = 0;
    bool digit = false, inside_word = false;
    for (size_t i = 0; i < sample.size; i++) {
        char letter = sample.data[i];
        bool separator = sdx_is_separator(letter);
        if (!separator && !inside_word) {
            sdx_span word = word_at(sample.data + i, sample.data + sample.size);
            ++*(sdx_sequence_starts_with_number(word) || sdx_note_read(word, &(double){0}) ? &numbers : &others);
        }
        inside_word = !separator;
        digit |= sdx_is_digit(letter);
    }
    return digit && numbers > others;
}

sdx_alphabet sdx_alphabet_guess(sdx_span sample) {
    sample.size = SDX_MIN(sample.size, SAMPLE_SIZE);
    if (looks_like_numbers(sample))
        return SDX_NUMBER;
    if (looks_like_dna(sample))
        return SDX_DNA;
    return looks_like_protein(sample) ? SDX_PROTEIN : SDX_TEXT;
}
