/* Signs beyond ASCII are listed both in UTF-8 and in Windows-1252, so that no number has to be converted. */
#include "core/formats/table/cell.h"

#include <float.h>

#include "core/base/memory.h"
#include "core/base/utf8.h"
#include "core/text/ascii.h"

enum { LONGEST_NUMBER = 128, LONGEST_GAP = 7, GROUP_DIGITS = 3 };

static const char GAPS[] = "na|nan|n/a|null|none|nil|-|--|---|.|..|...|?|#n/a|#na|#nv|<na>|n.a.|-nan|nat|\\n|missing|"
                           "(null)|–|—|…|\x96|\x97|\x85|";

typedef struct {
    const char *text;
    char meaning;
} sign;

/* Each list ends with an empty row. */
static const sign MINUSES[] = {{"-", '-'}, {"+", '+'}, {"−", '-'}, {"–", '-'}, {"\x96", '-'}, {0}};
static const sign UNITS[] = {{"%", '%'},    {"$", '$'},    {"€", 'E'},    {"£", 'L'},  {"¥", 'Y'},
                             {"₹", 'I'},    {"₩", 'W'},    {"₽", 'P'},  {"R$", 'R'}, {"US$", '$'},
                             {"\x80", 'E'}, {"\xA3", 'L'}, {"\xA5", 'Y'}, {0}};
static const sign MARKS[] = {{".", '.'},
                             {",", ','},
                             {" ", ' '},
                             {"\xC2\xA0", ' '},
                             {"\xE2\x80\xAF", ' '},
                             {"\xE2\x80\x89", ' '},
                             {"\xA0", ' '},
                             {"'", '\''},
                             {"’", '\''},
                             {"\x92", '\''},
                             {0}};

static sdx_span after(sdx_span text, size_t size) {
    return (sdx_span){text.data + size, text.size - size};
}

/* Consumes a sign at the start, and returns its meaning, or else 0. */
static char take(sdx_span *text, const sign *signs) {
    for (; text->size && signs->text; signs++) {
        if (*signs->text != *text->data)
            continue;
        size_t size = strlen(signs->text);
        if (size <= text->size && memcmp(text->data, signs->text, size) == 0) {
            *text = after(*text, size);
            return signs->meaning;
        }
    }
    return 0;
}

static void skip_spaces(sdx_span *text) {
    for (sdx_span rest = *text = sdx_skip_space(*text); take(&rest, MARKS) == ' ';)
        rest = *text = sdx_skip_space(rest);
}

sdx_span sdx_cell_trim_fully(sdx_span text) {
    skip_spaces(&text);
    while (text.size) {
        char last = text.data[text.size - 1];
        if (last == '\xA0' && text.size > 1 && text.data[text.size - 2] == '\xC2')
            text.size -= 2;
        else if (sdx_is_space(last) || (last == '\xA0' && !sdx_utf8_valid(text)))
            text.size--;
        else
            break;
    }
    return text;
}

/* The digits of a number, and the marks among them. */
typedef struct {
    char digits[LONGEST_NUMBER + 2];
    size_t size;
    size_t marks, last_at; /* the digits before the last mark */
    char first, last;
    bool regular; /* all marks but the last are alike, and all stand as marks of thousands do */
} digit_string;

static void add_mark(digit_string *number, char mark) {
    size_t run = number->size - number->last_at;
    if (!number->marks++) {
        number->first = mark;
        number->regular = run >= 1 && run <= GROUP_DIGITS && number->digits[0] != '0';
    } else {
        bool lakh = mark == ',' && number->first == ',' && run == 2; /* 12,34,567 */
        number->regular &= number->last == number->first && (run == GROUP_DIGITS || lakh);
    }
    number->last = mark;
    number->last_at = number->size;
}

static void take_digits(sdx_span *text, digit_string *number) {
    while (text->size && number->size < LONGEST_NUMBER) {
        if (sdx_is_digit(*text->data)) {
            number->digits[number->size++] = *text->data;
            *text = after(*text, 1);
            continue;
        }
        sdx_span rest = *text;
        char mark = take(&rest, MARKS);
        if (!mark || (mark != '.' && !(rest.size && sdx_is_digit(*rest.data))))
            break;
        add_mark(number, mark);
        *text = rest;
    }
}

/* Decides whether the last mark is the decimal one, and if so puts a point there. False if the marks make no sense. */
static bool place_point(digit_string *number, char assumed, bool has_exponent, sdx_cell *cell) {
    if (!number->marks)
        return true;
    char last = number->last;
    bool may_group =
        number->regular && last == number->first && !has_exponent && number->size - number->last_at == GROUP_DIGITS;
    bool may_part = (last == '.' || last == ',') && (number->marks == 1 || (number->regular && last != number->first));
    if (may_group && may_part)
        cell->doubtful = last;
    else if (may_part)
        cell->mark = last;
    else if (!may_group)
        return false;
    else if (last == '.' || last == ',')
        cell->mark = last == '.' ? ',' : '.';
    if (may_part && (!may_group || last == assumed)) {
        char *point = number->digits + number->last_at;
        memmove(point + 1, point, number->size++ - number->last_at);
        *point = '.';
    }
    return true;
}

static sdx_span take_exponent(sdx_span *text) {
    size_t size = 0;
    if (text->size > 1 && sdx_upper(*text->data) == 'E')
        for (size = 2; size < text->size && sdx_is_digit(text->data[size]);)
            size++;
    sdx_span exponent = {text->data, size};
    *text = after(*text, size);
    return exponent;
}

/* Consumes what may stand before the digits, such as -$ or $-, and returns whether that has a minus. */
static bool take_prefix(sdx_span *text, sdx_cell *cell) {
    if (sdx_is_digit(*text->data))
        return false;
    char minus = take(text, MINUSES);
    cell->unit = take(text, UNITS);
    if (cell->unit)
        skip_spaces(text);
    if (!minus)
        minus = take(text, MINUSES);
    return minus == '-';
}

static bool read_formatted(sdx_span text, char mark, sdx_cell *cell) {
    bool bracketed = text.size > 2 && *text.data == '(' && text.data[text.size - 1] == ')'; /* a loss, in accounts */
    if (bracketed)
        text = (sdx_span){text.data + 1, text.size - 2};
    bool negative = take_prefix(&text, cell);
    digit_string number;
    number.size = number.marks = number.last_at = 0;
    take_digits(&text, &number);
    sdx_span exponent = take_exponent(&text);
    if (text.size && !cell->unit) {
        skip_spaces(&text);
        cell->unit = take(&text, UNITS);
    }
    if (text.size || !number.size || (bracketed && negative) || number.size + exponent.size > LONGEST_NUMBER ||
        !place_point(&number, mark, exponent.size, cell))
        return false;
    memcpy(number.digits + number.size, exponent.data, exponent.size);
    const char *at = number.digits, *end = at + number.size + exponent.size;
    cell->status = sdx_number_scan(&at, end, &cell->value);
    if (negative || bracketed)
        cell->value = -cell->value;
    return at == end;
}

/* Reads the usual cell in one pass: perhaps a minus, then few enough digits for a double to hold them exactly, with
 * at most one mark among them.
 */
static inline bool read_short(sdx_span text, char mark, sdx_cell *cell) {
    const char *first = text.data + (*text.data == '-'), *end = text.data + text.size, *point = NULL;
    int64_t digits = 0;
    if (first == end || end - first > DBL_DIG)
        return false;
    for (const char *at = first; at < end; at++) {
        if (sdx_is_digit(*at))
            digits = digits * 10 + (*at - '0');
        else if ((*at == '.' || *at == ',') && !point && at + 1 < end)
            point = at;
        else
            return false;
    }
    ptrdiff_t places = point ? end - point - 1 : 0;
    if (places == GROUP_DIGITS && point > first && point - first <= GROUP_DIGITS && *first != '0') {
        cell->doubtful = *point;
        places = *point == mark ? places : 0;
    } else if (point) {
        cell->mark = *point;
    }
    cell->value = (double)(first > text.data ? -digits : digits) / sdx_powers_of_ten[places];
    return true;
}

/* Reads a number as a program would write it, if it is too long to be doubtful. */
static bool read_long(sdx_span text, sdx_cell *cell) {
    const char *at = text.data, *end = at + text.size;
    if (text.size <= strlen("+123.456"))
        return false;
    cell->status = sdx_number_scan(&at, end, &cell->value);
    if (at == end && memchr(text.data, '.', text.size))
        cell->mark = '.';
    return at == end;
}

sdx_cell sdx_cell_read(sdx_span text, char mark) {
    sdx_cell cell = {.kind = SDX_CELL_NUMBER};
    if (!text.size)
        return (sdx_cell){SDX_CELL_GAP, .value = NAN};
    if (read_short(text, mark, &cell) || read_long(text, &cell) || read_formatted(text, mark, &cell))
        return cell;
    if (text.size <= LONGEST_GAP && sdx_is_among(text, GAPS))
        return (sdx_cell){SDX_CELL_GAP, .value = NAN};
    if (sdx_is_among(text, "inf|-inf|infinity|-infinity|"))
        return (sdx_cell){SDX_CELL_NUMBER, .status = SDX_NUMBER_INFINITE};
    return (sdx_cell){SDX_CELL_WORD, .status = SDX_NUMBER_NONE};
}
