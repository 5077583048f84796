/* Signs beyond ASCII are listed both in UTF-8 and in Windows-1252, so that no number has to be converted. */
#include "core/formats/table/cell.h"

#include <float.h>

#include "core/base/memory.h"
#include "core/base/utf8.h"
#include "core/text/ascii.h"

enum { LONGEST_NUMBER = 128, LONGEST_GAP = 13, GROUP_DIGITS = 3 };

static const char GAPS[] =
    "na|nan|n/a|null|none|nil|-|--|---|.|..|...|?|#n/a|#na|#nv|<na>|n.a.|-nan|nat|\\n|missing|"
    "(null)|–|—|…|\x96|\x97|\x85|unavailable|unknown|undefined|not available|no data|nodata|n.d.|n/d|\"\"|";
static const char INFINITIES[] = "inf|-inf|+inf|infinity|-infinity|+infinity|∞|-∞|";

/* The only letters that a gap, an infinity or a currency starts with. They let most words be told at once. */
static const char INITIALS[] = "IMNRU";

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

/* Fortran fills a field with stars if it cannot print the value. */
static bool is_stars(sdx_span text) {
    while (text.size && *text.data == '*')
        text = after(text, 1);
    return !text.size;
}

sdx_cell sdx_cell_read(sdx_span text, char mark) {
    sdx_cell cell = {.kind = SDX_CELL_NUMBER};
    if (!text.size)
        return (sdx_cell){SDX_CELL_GAP, .value = NAN};
    if (read_short(text, mark, &cell))
        return cell;
    char initial = sdx_upper(*text.data);
    if (initial >= 'A' && initial <= 'Z' && !strchr(INITIALS, initial))
        return (sdx_cell){SDX_CELL_WORD, .status = SDX_NUMBER_NONE};
    if (read_long(text, &cell) || read_formatted(text, mark, &cell))
        return cell;
    if (is_stars(text) || (text.size <= LONGEST_GAP && sdx_is_among(text, GAPS)))
        return (sdx_cell){SDX_CELL_GAP, .value = NAN};
    if (text.size <= LONGEST_GAP && sdx_is_among(text, INFINITIES))
        return (sdx_cell){SDX_CELL_GAP, SDX_NUMBER_INFINITE, .value = NAN};
    return (sdx_cell){SDX_CELL_WORD, .status = SDX_NUMBER_NONE};
}

static sdx_span number_before(sdx_span text, sdx_span suffix) {
    return sdx_cell_trim((sdx_span){text.data, text.size - suffix.size});
}

sdx_span sdx_cell_suffix(sdx_span text) {
    sdx_span rest = text, none = {"", 0};
    sdx_cell ignored;
    digit_string number = {0};
    if (!text.size)
        return none;
    (void)take_prefix(&rest, &ignored);
    take_digits(&rest, &number);
    sdx_span past_exponent = rest, exponent = take_exponent(&past_exponent);
    if (exponent.size && sdx_is_digit(exponent.data[exponent.size - 1]))
        rest = past_exponent;
    skip_spaces(&rest);
    if (!number.size || !rest.size || rest.size > SDX_LONGEST_UNIT || (unsigned char)*rest.data < 'A')
        return none;
    if (rest.data[-1] == '.' || (*text.data == '0' && sdx_is_digit(text.data[1]))) /* a code, such as 7203.T */
        return none;
    return sdx_cell_read(number_before(text, rest), '.').kind == SDX_CELL_NUMBER ? rest : none;
}

double sdx_cell_multiplier(sdx_span suffix) {
    if (suffix.size != 1)
        return 0;
    return sdx_upper(*suffix.data) == 'K' ? 1e3 : *suffix.data == 'M' ? 1e6 : *suffix.data == 'B' ? 1e9 : 0;
}

sdx_cell sdx_cell_read_suffixed(sdx_span text, char mark, sdx_span unit) {
    sdx_span suffix = sdx_cell_suffix(text);
    double factor = unit.size ? sdx_span_compare(suffix, unit) == 0 : sdx_cell_multiplier(suffix);
    if (factor == 0)
        return (sdx_cell){SDX_CELL_WORD, .status = SDX_NUMBER_NONE};
    sdx_cell cell = sdx_cell_read(number_before(text, suffix), mark);
    cell.value *= factor;
    if (isinf(cell.value))
        cell.status = SDX_NUMBER_INFINITE;
    else if (factor > 1 && fabs(cell.value - round(cell.value)) <= 2 * DBL_EPSILON * fabs(cell.value))
        cell.value = round(cell.value); /* 1.1K is 1100, though 1.1 * 1000 is not */
    return cell;
}

bool sdx_na_list_read(const char *list, sdx_na_list *na, sdx_error *error) {
    for (na->count = 0; list && *list; list += *list == ',') {
        sdx_span item = {list, strcspn(list, ",")};
        list += item.size;
        if (na->count == SDX_MAX_NA)
            return sdx_fail(error, SDX_BAD_REQUEST, "na: give at most %d cells", SDX_MAX_NA);
        item = sdx_cell_trim(item);
        sdx_cell cell = sdx_cell_read(item, '.');
        na->items[na->count].text = item;
        na->items[na->count++].value = cell.kind == SDX_CELL_NUMBER ? cell.value : NAN;
    }
    return true;
}

bool sdx_na_list_has(const sdx_na_list *na, sdx_span text, const sdx_cell *cell) {
    for (size_t i = 0; i < na->count; i++)
        if (cell->kind == SDX_CELL_NUMBER ? cell->value == na->items[i].value
                                          : sdx_span_compare(text, na->items[i].text) == 0)
            return true;
    return false;
}
