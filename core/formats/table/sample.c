#include "core/formats/table/sample.h"

#include "core/base/memory.h"
#include "core/formats/table/splitter.h"
#include "core/text/ascii.h"
#include "core/text/date.h"

enum { MAX_ROWS = 1000 };

const sdx_sample_cell *sdx_sample_at(const sdx_sample *sample, const sdx_sample_row *row, size_t column) {
    static const sdx_sample_cell NOTHING = {.text = {"", 0}};
    return column < row->count ? &sample->cells[row->first + column] : &NOTHING;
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

static bool keep_row(sdx_sample *sample, const sdx_row *row, const sdx_na_list *na, char **room, sdx_error *error) {
    if (!sdx_reserve(&sample->rows, &sample->row_capacity, sample->row_count + 1, sizeof *sample->rows, error) ||
        !sdx_reserve(&sample->cells, &sample->cell_capacity, sample->cell_count + row->count, sizeof *sample->cells,
                     error))
        return false;
    sample->width = SDX_MAX(sample->width, row->count);
    sample->rows[sample->row_count++] = (sdx_sample_row){sample->cell_count, row->count, row->used, row->line};
    for (size_t i = 0; i < row->count; i++) {
        sdx_span text = {memcpy(*room, row->cells[i].data, row->cells[i].size), row->cells[i].size};
        *room += text.size;
        sdx_cell read = sdx_cell_read(text, '.');
        sdx_date date;
        if (read.kind == SDX_CELL_WORD && sdx_na_list_has(na, text, &read))
            read = (sdx_cell){SDX_CELL_GAP, .value = NAN};
        if (read.kind == SDX_CELL_WORD && sdx_date_read(text, &date))
            read.kind = SDX_CELL_DATE;
        sample->cells[sample->cell_count++] = (sdx_sample_cell){text, read};
    }
    return true;
}

static bool gather(sdx_span head, const sdx_na_list *na, sdx_sample *sample, sdx_error *error) {
    sdx_stream stream = sdx_stream_of_memory(head);
    sdx_splitter rows = sdx_splitter_make(&stream, sample->delimiter);
    char *room = sample->text = sdx_allocate(head.size, 1, error);
    bool ok = room != NULL;
    for (sdx_row row; ok && sample->row_count < MAX_ROWS && stream.at < stream.end;) {
        if (!sdx_splitter_next(&rows, &row, error))
            ok = error->code == SDX_BAD_FILE; /* the delimiter may be wrong; if not, the reader will say so */
        else if (row.used)
            ok = keep_row(sample, &row, na, &room, error);
    }
    sdx_splitter_free(&rows);
    return ok;
}

bool sdx_sample_has_datum(const sdx_sample *sample, const sdx_sample_row *row) {
    for (size_t i = 0; i < row->used; i++)
        if (sdx_cell_is_datum(sdx_sample_kind_at(sample, row, i)))
            return !sdx_sample_is_comment(sample, row);
    return false;
}

/* What the cells of a column have after their numbers. */
typedef struct {
    sdx_span first, suffix;        /* the first cell with one */
    bool other_word, bare_number;  /* it has a word without one; a number without one, other than 0 */
    bool suffixes_differ, is_unit; /* the latter if some suffix is no multiplier */
    bool measures;                 /* the cells vary or have fractions, unlike the name of an interval such as 5m */
} suffix_survey;

static void survey_suffix(const sdx_sample_cell *cell, suffix_survey *seen) {
    seen->bare_number |= cell->read.kind == SDX_CELL_NUMBER && cell->read.value != 0;
    if (seen->other_word || cell->read.kind == SDX_CELL_NUMBER || cell->read.kind == SDX_CELL_GAP)
        return;
    sdx_span suffix = sdx_cell_suffix(cell->text);
    seen->other_word = !suffix.size || cell->read.kind == SDX_CELL_DATE;
    if (!seen->first.size) {
        seen->first = cell->text;
        seen->suffix = suffix;
    }
    seen->suffixes_differ |= sdx_span_compare(suffix, seen->suffix) != 0;
    seen->is_unit |= sdx_cell_multiplier(suffix) == 0;
    seen->measures |= sdx_span_compare(cell->text, seen->first) != 0 || memchr(cell->text.data, '.', cell->text.size);
}

/* Whether the column is numbers, and if so with what unit. With a space before it on every cell, K is kelvin. */
static bool settle_suffix(const suffix_survey *seen, sdx_span *unit) {
    if (!seen->first.size || seen->other_word)
        return false;
    bool uniform = !seen->suffixes_differ && !seen->bare_number;
    bool kelvin = uniform && sdx_span_is(seen->suffix, "K") && seen->suffix.data[-1] == ' ';
    if (!seen->is_unit && !kelvin)
        return seen->measures || seen->bare_number;
    if (uniform && seen->measures)
        *unit = seen->suffix;
    return unit->size;
}

/* Turns words such as "10.5 °C" and "1.2K" into numbers, where their whole column agrees. Names such as 3M look the
 * same, so only rows with other data count; or if there are none, all rows but the first.
 */
static bool read_suffixes(sdx_sample *sample, sdx_error *error) {
    bool counts[MAX_ROWS], any = false;
    sample->units = sdx_allocate_zeroed(sample->width, sizeof *sample->units, error);
    suffix_survey *seen = sample->units ? sdx_allocate_zeroed(sample->width, sizeof *seen, error) : NULL;
    if (!seen)
        return false;
    size_t row_count = sample->row_count;
    for (size_t row = 0; row < row_count; row++)
        any |= counts[row] = sdx_sample_has_datum(sample, &sample->rows[row]);
    for (size_t row = 0; row < row_count; row++)
        for (size_t i = 0; (any && sample->width > 1 ? counts[row] : row > 0) && i < sample->rows[row].used; i++)
            survey_suffix(sdx_sample_at(sample, &sample->rows[row], i), &seen[i]);
    for (size_t row = 0; row < row_count; row++) {
        for (size_t i = 0; (!any || sample->width == 1 || counts[row]) && i < sample->rows[row].used; i++) {
            sdx_sample_cell *cell = &sample->cells[sample->rows[row].first + i];
            if (cell->read.kind == SDX_CELL_WORD && settle_suffix(&seen[i], &sample->units[i]))
                cell->read = sdx_cell_read_suffixed(cell->text, '.', sample->units[i]);
        }
    }
    free(seen);
    return true;
}

/* Sets the kinds, and what is known of the rows with data. */
static bool profile(sdx_sample *sample, sdx_error *error) {
    const sdx_sample_row *end = sample->rows + sample->row_count;
    struct {
        uint16_t kinds[SDX_CELL_KINDS], rows_ending;
    } *counts = sdx_allocate_zeroed(sample->width + 1, sizeof *counts, error);
    sample->kinds = counts ? sdx_allocate_zeroed(sample->width, sizeof *sample->kinds, error) : NULL;
    for (const sdx_sample_row *row = sample->rows; sample->kinds && row < end; row++) {
        if (!sdx_sample_has_datum(sample, row))
            continue;
        sample->data_rows++;
        sample->widest = SDX_MAX(sample->widest, row->used);
        if (++counts[row->used].rows_ending >= counts[sample->usual].rows_ending)
            sample->usual = row->used;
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

static bool take_with(sdx_span head, char delimiter, const sdx_sample_hints *hints, sdx_sample *sample,
                      sdx_error *error) {
    *sample = (sdx_sample){.delimiter = delimiter};
    if (!gather(head, &hints->na, sample, error) ||
        (sample->row_count && !(read_suffixes(sample, error) && profile(sample, error))))
        return false;
    if (sample->data_rows)
        sdx_sample_find_header(sample, hints);
    return true;
}

/* A delimiter that parts the header beats none. "1,5" explains as much as one number as it does as two. Then the header
 * decides, or else the user's mark. */
static bool is_better(const sdx_sample *new, const sdx_sample *old, const sdx_sample_hints *hints) {
    if (old->width == 1 && old->header && new->width > 1 && new->header &&new->header->line == old->header->line)
        return true;
    if (new->explained != old->explained)
        return new->explained > old->explained;
    if (!new->header != !old->header)
        return new->header != NULL;
    return new->width > old->width && (new->header || new->delimiter != hints->mark);
}

static bool has_columns(const sdx_sample *sample) {
    return sample->width > 1 && 2 * sample->data_rows > sample->row_count - sample->body;
}

static size_t bytes_in_words(const sdx_sample *sample) {
    size_t bytes = 0;
    for (const sdx_sample_row *row = sample->rows + sample->body; row < sample->rows + sample->row_count; row++)
        for (size_t i = 0; i < row->used && !sdx_sample_is_comment(sample, row); i++)
            if (sdx_sample_kind_at(sample, row, i) == SDX_CELL_WORD)
                bytes += sdx_sample_at(sample, row, i)->text.size + 1;
    return bytes;
}

/* Prose has blanks too, and so have the cells of other tables. So they must make most of the rows data, or all of them
 * if another delimiter makes columns.
 */
static bool blanks_are_better(const sdx_sample *new, const sdx_sample *old, const sdx_sample_hints *hints) {
    if (!new->data_rows || new->width < 2)
        return false;
    if (has_columns(old))
        return new->explained > old->explained && !bytes_in_words(new);
    return new->explained + hints->prefer_blanks > old->explained &&new->explained >= bytes_in_words(new);
}

static bool names_each_column(const sdx_sample *sample) {
    return sample->header && sample->header->used == sample->usual;
}

static bool names_are_better(const sdx_sample *new, const sdx_sample *old, const sdx_sample_hints *hints) {
    (void)hints;
    return names_each_column(new) && new->explained >= old->explained;
}

typedef bool (*sample_judge)(const sdx_sample *new, const sdx_sample *old, const sdx_sample_hints *hints);

static bool try_delimiter(sdx_span head, char delimiter, sample_judge prefers, const sdx_sample_hints *hints,
                          sdx_sample *best, sdx_error *error) {
    sdx_sample candidate;
    bool ok = take_with(head, delimiter, hints, &candidate, error);
    if (ok && prefers(&candidate, best, hints)) {
        sdx_sample_free(best);
        *best = candidate;
    } else {
        sdx_sample_free(&candidate);
    }
    return ok;
}

bool sdx_sample_take(sdx_span head, const sdx_sample_hints *hints, sdx_sample *sample, sdx_error *error) {
    char given = (char)(hints->delimiter ? hints->delimiter : named_delimiter(head));
    if (given)
        return take_with(head, given, hints, sample, error);
    /* The first is tried even if the file lacks it, and then stands for a single column. */
    bool ok = take_with(head, ';', hints, sample, error);
    for (const char *other = "\t|,"; ok && *other; other++)
        ok = !memchr(head.data, *other, head.size) || try_delimiter(head, *other, is_better, hints, sample, error);
    if (ok && !(has_columns(sample) && sample->header) && memchr(head.data, ' ', head.size))
        ok = try_delimiter(head, SDX_BLANKS, blanks_are_better, hints, sample, error);
    static const char NARROWER[] = {SDX_BLANKS_BUT_CLOCK, SDX_WIDE_BLANKS};
    for (size_t i = 0; ok && i < SDX_COUNT(NARROWER); i++)
        if (sample->delimiter == SDX_BLANKS && !names_each_column(sample))
            ok = try_delimiter(head, NARROWER[i], names_are_better, hints, sample, error);
    return ok;
}

sdx_column_stats sdx_sample_stats(const sdx_sample *sample, size_t column) {
    sdx_column_stats found = {.whole = true, .least = INFINITY, .most = -INFINITY};
    double last = NAN, step = NAN;
    unsigned orders = SDX_ANY_DATE_ORDER;
    for (size_t row = sample->body; row < sample->row_count; row++) {
        const sdx_sample_cell *cell = sdx_sample_at(sample, &sample->rows[row], column);
        double value = cell->read.value;
        sdx_date date;
        if (cell->read.kind != sample->kinds[column] || !sdx_cell_is_datum(cell->read.kind))
            continue;
        if (cell->read.kind == SDX_CELL_DATE && sdx_date_read(cell->text, &date)) {
            orders = orders & date.orders ? orders & date.orders : date.orders;
            value = date.seconds[__builtin_ctz(orders)];
        }
        found.count++;
        found.ups += value > last;
        found.downs += value < last;
        found.even_steps += value - last == step;
        found.whole &= value == floor(value);
        found.least = fmin(found.least, value);
        found.most = fmax(found.most, value);
        step = value - last;
        last = value;
    }
    return found;
}

void sdx_sample_free(sdx_sample *sample) {
    free(sample->rows);
    free(sample->cells);
    free(sample->kinds);
    free(sample->units);
    free(sample->text);
    *sample = (sdx_sample){0};
}
