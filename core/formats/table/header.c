/* Finds a table's header in its sample, by how each row differs from the values below it. */
#include "core/formats/table/sample.h"

#include "core/base/memory.h"
#include "core/formats/common/head.h"
#include "core/formats/table/splitter.h"
#include "core/text/ascii.h"
#include "core/text/date.h"

/* With what loggers write under the names: the parts of a date, and how a value was sampled. */
static const char UNITS[] = "s|ms|sec|min|h|m|mm|cm|km|ft|g|kg|c|f|k|v|mv|w|kw|kwh|mw|pa|hpa|hz|ppm|usd|eur|utc|deg|"
                            "degc|degf|degt|celsius|volts|unit|units|ts|yr|mo|dy|hr|mn|#yr|rn|smp|avg|tot|$|€|£|";

/* How a row's cells compare with their columns. */
typedef struct {
    size_t fitting, clashing; /* in the columns of numbers and dates */
    size_t fitting_dates, missing_dates, words;
} row_fit;

static row_fit compare(const sdx_sample *sample, const sdx_sample_row *row) {
    row_fit found = {0};
    for (size_t i = 0; i < row->used; i++) {
        sdx_cell_kind kind = sdx_sample_kind_at(sample, row, i);
        found.words += kind == SDX_CELL_WORD;
        found.missing_dates += kind == SDX_CELL_GAP && sample->kinds[i] == SDX_CELL_DATE;
        if (kind == SDX_CELL_GAP || !sdx_cell_is_datum(sample->kinds[i]))
            continue;
        found.fitting += kind == sample->kinds[i];
        found.clashing += kind != sample->kinds[i];
        found.fitting_dates += kind == sample->kinds[i] && kind == SDX_CELL_DATE;
    }
    return found;
}

static bool has_compact_dates(const sdx_sample *sample, const sdx_sample_row *row, size_t start) {
    for (size_t i = start; i < row->used; i++) {
        sdx_span text = sdx_sample_at(sample, row, i)->text, below = sdx_sample_at(sample, row + 1, i)->text;
        if (text.size != strlen("20210301") || sdx_compact_date_read(text) == SDX_NO_TIME ||
            sdx_compact_date_read(below) != SDX_NO_TIME)
            return false;
    }
    return row->used >= start + 3;
}

/* Whether the numbers after the first cell count up: from 0 after an empty cell, as pandas names columns, or through
 * years or days. Requires a row below.
 */
static bool counts_up(const sdx_sample *sample, const sdx_sample_row *row) {
    size_t start = 1;
    while (start < row->used && sdx_sample_kind_at(sample, row, start) == SDX_CELL_WORD)
        start++;
    if (sdx_sample_kind_at(sample, row, 0) == SDX_CELL_WORD && has_compact_dates(sample, row, start))
        return true;
    double first = sdx_sample_at(sample, row, start)->read.value;
    for (size_t i = start; i < row->used; i++)
        if (sdx_sample_kind_at(sample, row, i) != SDX_CELL_NUMBER ||
            sdx_sample_at(sample, row, i)->read.value != first + (double)(i - start))
            return false;
    if (!sdx_sample_at(sample, row, 0)->text.size && start == 1 && first == 0)
        return true;
    return sdx_sample_kind_at(sample, row, 0) == SDX_CELL_WORD && row->used >= start + 2 && first >= 1700 &&
           first <= 2100;
}

/* R and pandas write no name over the names or numbers of the rows. Between blanks, no empty cell shows that. */
static bool lacks_first_name(const sdx_sample *sample, const sdx_sample_row *row) {
    const sdx_cell *below = &sdx_sample_at(sample, row + 1, 0)->read;
    return sdx_delimiter_is_blank(sample->delimiter) && row->count + 1 == sample->usual &&
           (below->kind != SDX_CELL_NUMBER || below->value == 0 || below->value == 1);
}

/* A line of dashes under the names. */
static bool is_rule(const sdx_sample *sample, const sdx_sample_row *row) {
    return sdx_head_starts_with(sdx_sample_at(sample, row, 0)->text, SDX_BYTES("----"));
}

static bool could_be_header(const sdx_sample *sample, const sdx_sample_row *row) {
    row_fit found = compare(sample, row);
    bool adjoins = row[1].line == row->line + 1, blanks = sdx_delimiter_is_blank(sample->delimiter);
    if (sdx_sample_is_comment(sample, row))
        return adjoins && row->used == sample->usual && sample->usual > 1 && !found.fitting;
    if (is_rule(sample, row))
        return false;
    if (found.fitting)
        return counts_up(sample, row);
    if (row->count < sample->usual)
        return adjoins && (blanks ? found.words && lacks_first_name(sample, row) : found.words > 1);
    if (blanks && row->used > sample->widest) /* the words of a title */
        return false;
    return found.clashing && (row->used > 1 || sample->usual == 1);
}

static bool looks_like_units(const sdx_sample *sample, const sdx_sample_row *row) {
    size_t units = 0, filled = 0;
    for (size_t i = 0; i < row->used; i++) {
        sdx_span text = sdx_sample_at(sample, row, i)->text;
        if (!text.size || (sample->kinds[i] != SDX_CELL_NUMBER))
            continue;
        filled++;
        bool repeats = i && sdx_span_compare(text, sdx_sample_at(sample, row, i - 1)->text) == 0;
        units += repeats || *text.data == '(' || *text.data == '[' || *text.data == '%' ||
                 (text.size <= 6 && (memchr(text.data, '/', text.size) || memchr(text.data, '\xB0', text.size))) ||
                 sdx_is_among(text, UNITS);
    }
    return 2 * units >= filled;
}

static bool adjoins_row_above(const sdx_sample *sample, const sdx_sample_row *row) {
    return row > sample->rows && row[-1].line + 1 == row->line;
}

static bool holds_units(const sdx_sample *sample, const sdx_sample_row *row) {
    if (!adjoins_row_above(sample, row) || row[-1].used < row->used || sample->usual == 1 ||
        !could_be_header(sample, row - 1))
        return false;
    return looks_like_units(sample, row) || (sdx_span_is(sdx_sample_at(sample, row, 0)->text, "TS") &&
                                             sdx_span_is(sdx_sample_at(sample, row - 1, 0)->text, "TIMESTAMP"));
}

/* The nearest row above `full` that can name the columns, or the one above it and any other rows of units. Of several
 * comments, only the last can be that nearest row.
 */
static const sdx_sample_row *find_names(const sdx_sample *sample, const sdx_sample_row *full) {
    size_t usual = sample->usual;
    for (const sdx_sample_row *row = full; row > sample->rows;) {
        row--;
        if (!could_be_header(sample, row) ||
            (sdx_sample_is_comment(sample, row) && sdx_sample_is_comment(sample, row + 1)))
            continue;
        while (holds_units(sample, row))
            row--;
        return row;
    }
    /* Some of the names may be numbers, as in "depth,10,20". */
    if (full == sample->rows || full[-1].used < usual || sdx_sample_kind_at(sample, full - 1, 0) != SDX_CELL_WORD ||
        sample->kinds[0] == SDX_CELL_WORD || sdx_sample_is_comment(sample, full - 1) || is_rule(sample, full - 1))
        return NULL;
    return compare(sample, full - 1).fitting_dates ? NULL : full - 1;
}

static bool starts_body(const sdx_sample *sample, const sdx_sample_row *row) {
    row_fit found = compare(sample, row);
    if (sdx_sample_is_comment(sample, row))
        return false;
    /* A row of gaps may have a word in a column of text, but without its date it holds units. */
    if (!found.clashing && !found.missing_dates && (!found.words || (sample->header && row->count >= sample->usual)))
        return true;
    return found.fitting && (sample->header || row->count >= sample->usual);
}

/* Works upwards from the first row that is wholly like those below it. */
static void find_parts(sdx_sample *sample) {
    const sdx_sample_row *full = sample->rows, *last = sample->rows + sample->row_count - 1;
    for (; full < last; full++) {
        row_fit found = compare(sample, full);
        if (found.fitting && !found.clashing && full->used >= sample->usual && !sdx_sample_is_comment(sample, full))
            break;
    }
    sample->header = find_names(sample, full);
    if (!sample->header && full < last && counts_up(sample, full))
        sample->header = full++;
    const sdx_sample_row *body = sample->header ? sample->header + 1 : sample->rows;
    while (body < full && !starts_body(sample, body))
        body++;
    sample->body = (size_t)(body - sample->rows);
    sample->header_rows = sample->header != NULL;
}

/* A name over several columns may stand in the first of them alone. */
static sdx_span name_over(const sdx_sample *sample, const sdx_sample_row *row, size_t column) {
    while (column && !sdx_sample_at(sample, row, column)->text.size)
        column--;
    return column || sample->kinds[0] == SDX_CELL_NUMBER ? sdx_sample_at(sample, row, column)->text : sdx_span_of("");
}

/* Whether the first name of numbers recurs in `names`, and `other` tells the two columns apart. */
static bool tells_apart(const sdx_sample *sample, const sdx_sample_row *names, const sdx_sample_row *other) {
    size_t first = 0;
    while (first < names->used && sample->kinds[first] != SDX_CELL_NUMBER)
        first++;
    sdx_span name = sdx_sample_at(sample, names, first)->text;
    if (!name.size || other->count < names->used || sdx_sample_has_datum(sample, other))
        return false;
    for (size_t i = first + 1; i < names->used; i++)
        if (sdx_span_compare(sdx_sample_at(sample, names, i)->text, name) == 0)
            return sdx_span_compare(name_over(sample, other, first), name_over(sample, other, i)) != 0;
    return false;
}

/* Takes in a second row where names repeat, as with tickers and fields, and then the name of pandas' index below. */
static void add_levels(sdx_sample *sample) {
    const sdx_sample_row *names = sample->header, *body = sample->rows + sample->body;
    if (names + 1 < body && tells_apart(sample, names, names + 1)) {
        sample->header_rows = 2;
    } else if (adjoins_row_above(sample, names) && tells_apart(sample, names, names - 1)) {
        sample->header--;
        sample->header_rows = 2;
    }
    if (sample->header_rows == 2 && sample->header + 2 < body && sample->header[2].used == 1)
        sample->header_rows++;
}

/* The header keeps its place below any titles. It grows into the rows above it before it takes rows of values. */
static void set_header_rows(sdx_sample *sample, size_t count) {
    size_t start = sample->header ? (size_t)(sample->header - sample->rows) : sample->body;
    if (!count && sample->header && sdx_sample_has_datum(sample, sample->header))
        sample->body = start;
    while (start && start + count > sample->body && sample->rows[start - 1].count >= sample->usual &&
           !sdx_sample_is_comment(sample, &sample->rows[start - 1]))
        start--;
    sample->header = count ? &sample->rows[start] : NULL;
    sample->header_rows = SDX_MIN(count, sample->row_count - start);
    if (count)
        sample->body = SDX_MAX(sample->body, start + sample->header_rows);
}

void sdx_sample_find_header(sdx_sample *sample, const sdx_sample_hints *hints) {
    find_parts(sample);
    if (hints->header_known)
        set_header_rows(sample, hints->header_rows);
    else if (sample->header)
        add_levels(sample);
    sample->unnamed = sample->header && sample->body < sample->row_count && lacks_first_name(sample, sample->header);
    sample->width = 0;
    for (size_t i = 0; sample->header && i < sample->header_rows; i++)
        sample->width = SDX_MAX(sample->width, sample->header[i].count + (i ? 0 : sample->unnamed));
    for (size_t i = sample->body; !sample->header && i < sample->row_count; i++)
        if (sdx_sample_has_datum(sample, &sample->rows[i]))
            sample->width = SDX_MAX(sample->width, sample->rows[i].count);
}
