/* What a cell of a table holds: a number as people and spreadsheets write it, a missing value, or something else. */
#pragma once

#include "core/text/number.h"

typedef enum { SDX_CELL_GAP, SDX_CELL_NUMBER, SDX_CELL_WORD, SDX_CELL_DATE, SDX_CELL_KINDS } sdx_cell_kind;

static inline bool sdx_cell_is_datum(sdx_cell_kind kind) {
    return kind == SDX_CELL_NUMBER || kind == SDX_CELL_DATE;
}

typedef struct {
    sdx_cell_kind kind;       /* a date is a word here: date.h knows them */
    sdx_number_status status; /* SDX_NUMBER_INFINITE for the gap that `inf` is */
    double value;             /* NaN for a gap */
    char mark;                /* the decimal mark that the number proves, '.' or ',', or 0 */
    char doubtful;            /* the mark in a number such as 1,234, which can be read in two ways; or 0 */
    char unit;                /* '%', a letter that stands for the currency, or 0 */
} sdx_cell;

/* A doubtful number is read with `mark` as the decimal mark. Requires a trimmed cell. */
sdx_cell sdx_cell_read(sdx_span text, char mark);

/* What follows the number in a cell such as "10.5 °C" or "1.2K". It is empty if the cell is not like that. */
sdx_span sdx_cell_suffix(sdx_span text);

/* The factor that a suffix such as K stands for, or else 0. */
double sdx_cell_multiplier(sdx_span suffix);

/* Reads a word as a number with that unit after it, or with a multiplier if `unit` is empty. Else it stays a word. */
sdx_cell sdx_cell_read_suffixed(sdx_span text, char mark, sdx_span unit);

enum { SDX_LONGEST_UNIT = 15, SDX_MAX_NA = 32 };

/* The cells that the user says are gaps. It points into the list that it was read from. */
typedef struct {
    size_t count;
    struct {
        sdx_span text;
        double value; /* NaN for a word */
    } items[SDX_MAX_NA];
} sdx_na_list;

/* Reads the parameter `na`, which may be NULL. */
bool sdx_na_list_read(const char *list, sdx_na_list *na, sdx_error *error);

/* Numbers are compared by value, so that -9999 stands for -9999.0 too. */
bool sdx_na_list_has(const sdx_na_list *na, sdx_span text, const sdx_cell *cell);

sdx_span sdx_cell_trim_fully(sdx_span text);

/* Without the white space and no-break spaces at its ends. */
static inline sdx_span sdx_cell_trim(sdx_span text) {
    bool bare = text.size && (signed char)text.data[0] > ' ' && (signed char)text.data[text.size - 1] > ' ';
    return bare ? text : sdx_cell_trim_fully(text);
}
