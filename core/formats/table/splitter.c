/* libcsv reads each row that has a quoted cell. Any other row is one line, which is cut where it lies. So is a row
 * with a stray quote, and one with white space between its cells.
 */
#include "core/formats/table/splitter.h"

#include <inttypes.h>

#include "core/base/memory.h"
#include "core/formats/common/head.h"
#include "core/formats/table/cell.h"
#include "core/text/ascii.h"

enum { PARSER_GROWTH = 64 << 10 };

sdx_splitter sdx_splitter_make(sdx_stream *stream, char delimiter) {
    sdx_splitter splitter = {.lines = {stream, .alphabet = SDX_TEXT}, .delimiter = delimiter};
    /* Unless it is strict, the parser lets a misplaced quote swallow the rows after it. */
    (void)csv_init(&splitter.parser, CSV_STRICT); /* fails only for NULL */
    csv_set_delim(&splitter.parser, (unsigned char)delimiter);
    csv_set_blk_size(&splitter.parser, PARSER_GROWTH);
    return splitter;
}

void sdx_splitter_free(sdx_splitter *splitter) {
    csv_free(&splitter->parser);
    sdx_buffer_free(&splitter->long_line);
    sdx_buffer_free(&splitter->unquoted);
    free(splitter->cells);
}

static bool refuse_length(uint64_t line, sdx_error *error) {
    return sdx_fail(error, SDX_BAD_FILE,
                    "line %" PRIu64 ": the row does not end within %dMiB: close its quote, or " SDX_CURL_ADVICE, line,
                    SDX_LONGEST_ROW >> 20);
}

/* The data is NULL after the last line. */
static bool next_line(sdx_splitter *splitter, sdx_span *text, sdx_error *error) {
    sdx_text_line line;
    splitter->long_line.size = 0;
    do {
        if (!sdx_line_reader_next(&splitter->lines, &line, error))
            return false;
        *text = line.text;
        if (!line.text.data || (line.starts && line.ends && line.text.size <= SDX_LONGEST_ROW))
            return true;
        if (splitter->long_line.size + line.text.size > SDX_LONGEST_ROW)
            return refuse_length(splitter->lines.number, error);
        sdx_buffer_append(&splitter->long_line, line.text.data, line.text.size);
    } while (!line.ends);
    *text = sdx_buffer_span(&splitter->long_line);
    return sdx_buffer_check(&splitter->long_line, error);
}

static inline void add_cell(sdx_splitter *splitter, sdx_span cell) {
    sdx_error ignored;
    if (splitter->count < splitter->capacity ||
        sdx_reserve(&splitter->cells, &splitter->capacity, splitter->count + 1, sizeof cell, &ignored))
        splitter->cells[splitter->count++] = cell;
    else
        splitter->failed = true;
}

/* False if a cell is quoted. A comment's quotes need not pair up, so they do not count. */
static bool cut(sdx_splitter *splitter, sdx_span line) {
    bool comment = line.size > 1 && line.data[0] == '#' && line.data[1] == ' ';
    char delimiter = splitter->delimiter;
    for (const char *at = line.data, *end = at + line.size;; at++) {
        const char *start = at;
        at = memchr(at, delimiter, (size_t)(end - at));
        sdx_span cell = sdx_cell_trim((sdx_span){start, (size_t)((at ? at : end) - start)});
        if (cell.size && *cell.data == '"' && !comment)
            return false;
        add_cell(splitter, cell);
        if (!at)
            return true;
    }
}

/* Whether a cell ends at this byte of white space. A unit in brackets stays with the name before it. */
static bool blank_ends_cell(char delimiter, const char *at, const char *end) {
    if (*at != ' ' || end - at < 3 || sdx_is_space(at[1]))
        return true;
    if ((at[1] == '(' || at[1] == '[') && !sdx_is_digit(at[2]))
        return false;
    if (delimiter == SDX_BLANKS_BUT_CLOCK)
        return !sdx_is_digit(at[1]) || !memchr(at + 2, ':', SDX_MIN(2, (size_t)(end - at - 2)));
    return delimiter == SDX_BLANKS;
}

/* The first quote after `at` that stands at a cell's end, or NULL. */
static const char *closing_quote(char delimiter, const char *at, const char *end) {
    while ((at = memchr(at + 1, '"', (size_t)(end - at - 1)))) {
        const char *next = at + 1;
        while (next < end && *next == ' ' && !sdx_delimiter_is_blank(delimiter))
            next++;
        if (next == end || (sdx_delimiter_is_blank(delimiter) ? sdx_is_space(*next) : *next == delimiter))
            break;
    }
    return at;
}

/* The # of a comment stays with the first word, so that a header in a comment has a cell for each column. */
static void cut_at_blanks(sdx_splitter *splitter, sdx_span line) {
    line = sdx_cell_trim(line);
    bool may_close = true; /* until a search fails, so that no line is searched again and again */
    for (const char *at = line.data, *end = at + line.size; at < end;) {
        const char *start = at, *quote = NULL;
        if (*at == '"' && may_close)
            may_close = (quote = closing_quote(splitter->delimiter, at, end)) != NULL;
        if (at == line.data && *at == '#')
            at = sdx_skip_space((sdx_span){at + 1, line.size - 1}).data;
        while (!quote && at < end && !(sdx_is_space(*at) && blank_ends_cell(splitter->delimiter, at, end)))
            at++;
        add_cell(splitter, sdx_cell_trim(quote ? (sdx_span){start + 1, (size_t)(quote - start - 1)}
                                               : (sdx_span){start, (size_t)(at - start)}));
        for (at = quote ? quote + 1 : at; at < end && sdx_is_space(*at);)
            at++;
    }
    if (!line.size)
        add_cell(splitter, line);
}

/* Only quotes at both ends of a cell count as such. False if a cell starts with one, and has no other. */
static bool cut_past_stray_quotes(sdx_splitter *splitter, sdx_span line) {
    bool may_close = true;
    splitter->count = 0;
    for (const char *at = line.data, *end = at + line.size;; at++) {
        while (at < end && *at == ' ')
            at++;
        const char *start = at, *quote = NULL;
        bool opens = at < end && *at == '"';
        if (opens && may_close)
            may_close = (quote = closing_quote(splitter->delimiter, at, end)) != NULL;
        at = quote ? quote : at;
        at = memchr(at, splitter->delimiter, (size_t)(end - at));
        sdx_span cell = {start, (size_t)((at ? at : end) - start)};
        if (quote)
            cell = (sdx_span){start + 1, (size_t)(quote - start - 1)};
        else if (opens && (!cell.size || !memchr(start + 1, '"', cell.size - 1)))
            return false;
        add_cell(splitter, sdx_cell_trim(cell));
        if (!at)
            return true;
    }
}

static void take_cell(void *bytes, size_t size, void *context) {
    sdx_splitter *splitter = context;
    sdx_buffer_append(&splitter->unquoted, bytes, size);
    add_cell(splitter, (sdx_span){"", size});
}

static void take_row_end(int letter, void *context) {
    (void)letter;
    ((sdx_splitter *)context)->row_ended = true;
}

static bool feed(sdx_splitter *splitter, sdx_span bytes) {
    return csv_parse(&splitter->parser, bytes.data, bytes.size, take_cell, take_row_end, splitter) == bytes.size;
}

/* For a row that the parser rejects, which started at `line` and has come as far as `text`. */
static bool mend_quotes(sdx_splitter *splitter, uint64_t line, sdx_span text, sdx_error *error) {
    if (csv_error(&splitter->parser) > CSV_EPARSE)
        return sdx_fail_memory(error);
    (void)csv_fini(&splitter->parser, NULL, NULL, NULL); /* starts over */
    if (text.data && line == splitter->lines.number && cut_past_stray_quotes(splitter, text))
        return true;
    return sdx_fail(error, SDX_BAD_FILE,
                    "line %" PRIu64 ": a quote is not closed, or stands inside a cell: put quotes round the whole "
                    "cell, and write a quote within it twice",
                    line);
}

static bool parse(sdx_splitter *splitter, sdx_span line, sdx_error *error) {
    uint64_t first = splitter->lines.number;
    splitter->count = splitter->unquoted.size = 0;
    splitter->row_ended = false;
    for (size_t size = 0;;) {
        if (!line.data || !feed(splitter, line) || !feed(splitter, sdx_span_of("\n")))
            return mend_quotes(splitter, first, line, error);
        if (splitter->row_ended)
            break;
        if ((size += line.size + 1) > SDX_LONGEST_ROW)
            return refuse_length(first, error);
        if (!next_line(splitter, &line, error))
            return false;
    }
    if (!sdx_buffer_check(&splitter->unquoted, error))
        return false;
    for (size_t i = 0, offset = 0; i < splitter->count; i++) {
        size_t size = splitter->cells[i].size;
        if (size)
            splitter->cells[i] = sdx_cell_trim((sdx_span){splitter->unquoted.data + offset, size});
        offset += size;
    }
    return true;
}

bool sdx_splitter_next(sdx_splitter *splitter, sdx_row *row, sdx_error *error) {
    sdx_span line;
    splitter->count = 0;
    if (!next_line(splitter, &line, error))
        return false;
    uint64_t number = splitter->lines.number;
    bool is_quoted_gap = line.size == 2 && sdx_span_is(line, "\"\"");
    if (line.data && sdx_delimiter_is_blank(splitter->delimiter))
        cut_at_blanks(splitter, line);
    else if (line.data && !cut(splitter, line) && !parse(splitter, line, error))
        return false;
    *row = (sdx_row){splitter->cells, splitter->count, splitter->count, number};
    while (row->used && !is_quoted_gap && !row->cells[row->used - 1].size)
        row->used--;
    return !splitter->failed || sdx_fail_memory(error);
}
