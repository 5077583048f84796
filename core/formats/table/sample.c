#include "core/formats/table/sample.h"

#include "core/base/memory.h"
#include "core/formats/table/splitter.h"
#include "core/text/ascii.h"
#include "core/text/date.h"

enum { MAX_ROWS = 1000 };

static const char UNITS[] = "s|ms|sec|min|h|m|mm|cm|km|ft|g|kg|c|f|k|v|mv|w|kw|kwh|mw|pa|hpa|hz|ppm|usd|eur|utc|deg|"
                            "degc|degf|celsius|unit|units|ts|";

const sdx_sample_cell *sdx_sample_at(const sdx_sample *sample, const sdx_sample_row *row, size_t column) {
    static const sdx_sample_cell NOTHING = {.text = {"", 0}};
    return column < row->count ? &sample->cells[row->first + column] : &NOTHING;
}

static sdx_cell_kind kind_at(const sdx_sample *sample, const sdx_sample_row *row, size_t column) {
    return sdx_sample_at(sample, row, column)->read.kind;
}

static char named_delimiter(sdx_span head) {
    size_t quote = head.size && *head.data == '"', size = strlen("sep=");
    bool named = head.size > quote + size && sdx_is_among((sdx_span){head.data + quote, size}, "sep=|");
    return (char)(named ? head.data[quote + size] : 0);
}

bool sdx_sample_is_comment(const sdx_sample *sample, const sdx_sample_row *row) {
    const sdx_sample_cell *first = sdx_sample_at(sample, row, 0);
    sdx_span text = first->text;
    if (row->line == 1 && (sdx_span_is(text, "sep=") || named_delimiter(text)))
        return true;
    return first->read.kind == SDX_CELL_WORD && *text.data == '#' &&
           (text.size == 1 ? row->used == 1 : !sdx_is_digit(text.data[1]));
}

static bool keep_row(sdx_sample *sample, const sdx_row *row, char **room, sdx_error *error) {
    if (!sdx_reserve(&sample->rows, &sample->row_capacity, sample->row_count + 1, sizeof *sample->rows, error) ||
        !sdx_reserve(&sample->cells, &sample->cell_capacity, sample->cell_count + row->count, sizeof *sample->cells,
                     error))
        return false;
    sample->rows[sample->row_count++] = (sdx_sample_row){sample->cell_count, row->count, row->used, row->line};
    for (size_t i = 0; i < row->count; i++) {
        sdx_span text = {memcpy(*room, row->cells[i].data, row->cells[i].size), row->cells[i].size};
        *room += text.size;
        sdx_cell read = sdx_cell_read(text, '.');
        sdx_date date;
        if (read.kind == SDX_CELL_WORD && sdx_date_read(text, &date))
            read.kind = SDX_CELL_DATE;
        sample->cells[sample->cell_count++] = (sdx_sample_cell){text, read};
    }
    return true;
}

static bool gather(sdx_span head, sdx_sample *sample, sdx_error *error) {
    sdx_stream stream = sdx_stream_of_memory(head);
    sdx_splitter rows = sdx_splitter_make(&stream, sample->delimiter);
    char *room = sample->text = sdx_allocate(head.size, 1, error);
    bool ok = room != NULL;
    for (sdx_row row; ok && sample->row_count < MAX_ROWS && stream.at < stream.end;) {
        if (!sdx_splitter_next(&rows, &row, error))
            ok = error->code == SDX_BAD_FILE; /* the delimiter may be wrong; if not, the reader will say so */
        else if (row.used)
            ok = keep_row(sample, &row, &room, error);
    }
    sdx_splitter_free(&rows);
    return ok;
}

static bool has_datum(const sdx_sample *sample, const sdx_sample_row *row) {
    for (size_t i = 0; i < row->used; i++)
        if (sdx_cell_is_datum(kind_at(sample, row, i)))
            return !sdx_sample_is_comment(sample, row);
    return false;
}

/* Sets the kinds, the width of the widest row, and `*usual` to the most common width of a row with data. */
static bool profile(sdx_sample *sample, size_t *usual, sdx_error *error) {
    const sdx_sample_row *end = sample->rows + sample->row_count;
    for (const sdx_sample_row *row = sample->rows; row < end; row++)
        sample->width = SDX_MAX(sample->width, row->count);
    struct {
        uint16_t kinds[SDX_CELL_KINDS], rows_ending;
    } *counts = sdx_allocate_zeroed(sample->width + 1, sizeof *counts, error);
    sample->kinds = counts ? sdx_allocate_zeroed(sample->width, sizeof *sample->kinds, error) : NULL;
    for (const sdx_sample_row *row = sample->rows; sample->kinds && row < end; row++) {
        if (!has_datum(sample, row))
            continue;
        sample->has_data = true;
        if (++counts[row->used].rows_ending >= counts[*usual].rows_ending)
            *usual = row->used;
        for (size_t i = 0; i < row->used; i++) {
            const sdx_sample_cell *cell = sdx_sample_at(sample, row, i);
            sdx_cell_kind kind = cell->read.kind;
            if (kind != SDX_CELL_GAP && ++counts[i].kinds[kind] >= counts[i].kinds[sample->kinds[i]])
                sample->kinds[i] = kind;
            sample->explained += sdx_cell_is_datum(kind) ? cell->text.size + 1 : 0;
        }
    }
    free(counts);
    return sample->kinds != NULL;
}

/* How a row's cells compare with their columns. */
typedef struct {
    size_t fitting, clashing; /* in the columns of numbers and dates */
    size_t fitting_dates, missing_dates, words;
} row_fit;

static row_fit compare(const sdx_sample *sample, const sdx_sample_row *row) {
    row_fit found = {0};
    for (size_t i = 0; i < row->used; i++) {
        sdx_cell_kind kind = kind_at(sample, row, i);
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

/* Whether the numbers after the first cell count up in ones: from 0 after an empty cell, as pandas names columns, or
 * through years.
 */
static bool counts_up(const sdx_sample *sample, const sdx_sample_row *row) {
    size_t start = 1;
    while (start < row->used && kind_at(sample, row, start) == SDX_CELL_WORD)
        start++;
    double first = sdx_sample_at(sample, row, start)->read.value;
    for (size_t i = start; i < row->used; i++)
        if (kind_at(sample, row, i) != SDX_CELL_NUMBER ||
            sdx_sample_at(sample, row, i)->read.value != first + (double)(i - start))
            return false;
    if (!sdx_sample_at(sample, row, 0)->text.size && start == 1 && first == 0)
        return true;
    return kind_at(sample, row, 0) == SDX_CELL_WORD && row->used >= start + 2 && first >= 1700 && first <= 2100;
}

static bool could_be_header(const sdx_sample *sample, const sdx_sample_row *row, size_t usual) {
    row_fit found = compare(sample, row);
    bool adjoins = row[1].line == row->line + 1;
    if (sdx_sample_is_comment(sample, row))
        return adjoins && row->used == usual && usual > 1 && !found.fitting && !sdx_sample_is_comment(sample, row + 1);
    if (found.fitting)
        return counts_up(sample, row);
    if (row->count < usual)
        return adjoins && found.words > 1;
    return found.clashing && (row->used > 1 || usual == 1);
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

/* The nearest row above `full` that can name the columns, or the one above that if it holds their units. */
static const sdx_sample_row *find_header(const sdx_sample *sample, const sdx_sample_row *full, size_t usual) {
    for (const sdx_sample_row *row = full; row-- > sample->rows;) {
        if (!could_be_header(sample, row, usual))
            continue;
        bool under_names = row > sample->rows && row[-1].line + 1 == row->line && row[-1].used >= row->used &&
                           usual > 1 && could_be_header(sample, row - 1, usual);
        return under_names && looks_like_units(sample, row) ? row - 1 : row;
    }
    /* Some of the names may be numbers, as in "depth,10,20". */
    if (full == sample->rows || full[-1].used < usual || kind_at(sample, full - 1, 0) != SDX_CELL_WORD ||
        sample->kinds[0] == SDX_CELL_WORD || sdx_sample_is_comment(sample, full - 1))
        return NULL;
    return compare(sample, full - 1).fitting_dates ? NULL : full - 1;
}

static bool starts_body(const sdx_sample *sample, const sdx_sample_row *row, size_t usual) {
    row_fit found = compare(sample, row);
    if (sdx_sample_is_comment(sample, row))
        return false;
    /* A row of gaps may have a word in a column of text, but without its date it holds units. */
    if (!found.clashing && !found.missing_dates && (!found.words || (sample->header && row->count >= usual)))
        return true;
    return found.fitting && (sample->header || row->count >= usual);
}

/* Works upwards from the first row that is wholly like those below it. */
static void find_parts(sdx_sample *sample, size_t usual) {
    const sdx_sample_row *full = sample->rows, *last = sample->rows + sample->row_count - 1;
    for (; full < last; full++) {
        row_fit found = compare(sample, full);
        if (found.fitting && !found.clashing && full->used >= usual && !sdx_sample_is_comment(sample, full))
            break;
    }
    sample->header = find_header(sample, full, usual);
    if (!sample->header && full < last && counts_up(sample, full))
        sample->header = full++;
    const sdx_sample_row *body = sample->header ? sample->header + 1 : sample->rows;
    while (body < full && !starts_body(sample, body, usual))
        body++;
    sample->body = (size_t)(body - sample->rows);
    sample->width = sample->header ? sample->header->count : 0;
    for (; !sample->header && body <= last; body++)
        if (has_datum(sample, body))
            sample->width = SDX_MAX(sample->width, body->count);
}

static bool take_with(sdx_span head, char delimiter, sdx_sample *sample, sdx_error *error) {
    size_t usual = 0;
    *sample = (sdx_sample){.delimiter = delimiter};
    if (!gather(head, sample, error) || (sample->row_count && !profile(sample, &usual, error)))
        return false;
    if (sample->has_data)
        find_parts(sample, usual);
    return true;
}

/* A delimiter that parts the header beats none. "1,5" explains as much as one number as it does as two. Then the header
 * decides, or else the user's mark. */
static bool is_better(const sdx_sample *new, const sdx_sample *old, char mark) {
    if (old->width == 1 && old->header && new->width > 1 && new->header &&new->header->line == old->header->line)
        return true;
    if (new->explained != old->explained)
        return new->explained > old->explained;
    if (!new->header != !old->header)
        return new->header != NULL;
    return new->width > old->width && (new->header || new->delimiter != mark);
}

bool sdx_sample_take(sdx_span head, char delimiter, char mark, sdx_sample *sample, sdx_error *error) {
    if (!delimiter)
        delimiter = named_delimiter(head);
    if (delimiter)
        return take_with(head, delimiter, sample, error);
    /* The first is tried even if the file lacks it, and then stands for a single column. */
    bool ok = take_with(head, ';', sample, error);
    for (const char *other = "\t|,"; ok && *other; other++) {
        if (!memchr(head.data, *other, head.size))
            continue;
        sdx_sample candidate;
        ok = take_with(head, *other, &candidate, error);
        if (ok && is_better(&candidate, sample, mark)) {
            sdx_sample_free(sample);
            *sample = candidate;
        } else {
            sdx_sample_free(&candidate);
        }
    }
    return ok;
}

void sdx_sample_free(sdx_sample *sample) {
    free(sample->rows);
    free(sample->cells);
    free(sample->kinds);
    free(sample->text);
    *sample = (sdx_sample){0};
}
