/* Excel's .xlsx workbooks: a zip archive of XML parts (ECMA-376). Each sheet is read as a table.
 *
 * A sheet's cells refer to other parts, which may come after it. So the archive is held in memory and read twice: first
 * for the sheets' names, the styles and the shared strings, and then for the sheets.
 */
#include <inttypes.h>

#include "core/base/memory.h"
#include "core/formats/common/head.h"
#include "core/formats/common/key_index.h"
#include "core/formats/common/rows.h"
#include "core/formats/compression/archive.h"
#include "core/formats/table/grid.h"
#include "core/formats/workbook/xml.h"
#include "core/text/ascii.h"
#include "core/text/number.h"
#include "core/text/times.h"

/* What a style shows of a number. With neither, it is no date. */
enum { SHOWS_DAY = 1, SHOWS_CLOCK = 2 };

enum { MAX_ROWS = 1 << 20, MAX_COLUMNS = 1 << 14 };

/* Strings by their number, from 0. */
typedef struct {
    sdx_buffer bytes;
    size_t *ends, count, capacity;
} string_list;

/* Strings by a key. The first for a key counts. */
typedef struct {
    sdx_key_index keys;
    string_list values;
} string_map;

typedef struct {
    const sdx_file_options *options;
    sdx_sink *sink;
    sdx_decompression_limits *limits;
    uint64_t held;

    string_map names;     /* of sheets, by the id of a relationship */
    string_map relations; /* their ids, by the path of a part below xl/ */
    string_map formats;   /* their codes, by id */
    sdx_buffer styles;    /* what each shows, in a byte */
    string_list strings;
    bool from_1904, in_cell_styles;

    bool in_value, in_phonetics;
    sdx_buffer text;             /* of the open string or cell */
    uint64_t row, column, style; /* of the open cell; the first two count from 1 */
    enum { NUMBER, SHARED, FAULT, TEXT } type;
    sdx_grid grid;

    size_t sheets_read;
    sdx_error refusal; /* of the last sheet that was left out */
} workbook;

static bool is(const char *name, const char *wanted) {
    return strcmp(name, wanted) == 0;
}

static bool list_add(string_list *list, sdx_span text, sdx_error *error) {
    sdx_buffer_append(&list->bytes, text.data, text.size);
    if (!sdx_buffer_check(&list->bytes, error) ||
        !sdx_reserve(&list->ends, &list->capacity, list->count + 1, sizeof *list->ends, error))
        return false;
    list->ends[list->count++] = list->bytes.size;
    return true;
}

static sdx_span list_at(const string_list *list, size_t number) {
    size_t start = number ? list->ends[number - 1] : 0, size = list->ends[number] - start;
    return (sdx_span){size ? list->bytes.data + start : "", size};
}

static uint64_t list_memory(const string_list *list) {
    return list->bytes.capacity + list->capacity * sizeof *list->ends;
}

static void list_free(string_list *list) {
    sdx_buffer_free(&list->bytes);
    free(list->ends);
}

static bool map_add(string_map *map, sdx_span key, sdx_span value, sdx_error *error) {
    uint32_t number;
    return sdx_key_index_add(&map->keys, key, &number, error) &&
           (number < map->values.count || list_add(&map->values, value, error));
}

static bool map_find(const string_map *map, sdx_span key, sdx_span *value) {
    uint32_t number;
    if (!sdx_key_index_find(&map->keys, key, &number))
        return false;
    *value = list_at(&map->values, number);
    return true;
}

static uint64_t map_memory(const string_map *map) {
    return map->keys.bytes + list_memory(&map->values);
}

static void map_free(string_map *map) {
    sdx_key_index_free(&map->keys);
    list_free(&map->values);
}

/* UINT64_MAX unless it is all digits. */
static uint64_t integer_of(sdx_span text) {
    uint64_t value = 0;
    for (size_t i = 0; i < text.size; i++) {
        if (!sdx_is_digit(text.data[i]) || value > UINT32_MAX)
            return UINT64_MAX;
        value = value * 10 + (uint64_t)(text.data[i] - '0');
    }
    return text.size ? value : UINT64_MAX;
}

/* A duration, such as [h]:mm, stays a number of days. */
static char shown_by_code(sdx_span code) {
    int shown = 0;
    bool has_m = false;
    for (size_t i = 0; i < code.size && i < UINT8_MAX; i++) {
        char letter = sdx_upper(code.data[i]);
        if (letter == '"' || letter == '[') {
            const char *end = memchr(code.data + i + 1, letter == '[' ? ']' : '"', code.size - i - 1);
            sdx_span inside = {code.data + i + 1, end ? (size_t)(end - code.data) - i - 1 : code.size - i - 1};
            if (letter == '[' && sdx_is_among(inside, "h|hh|m|mm|s|ss|"))
                return 0;
            i += inside.size + 1;
        }
        i += letter == '\\' || letter == '_' || letter == '*';
        shown |= letter == 'Y' || letter == 'D' ? SHOWS_DAY : letter == 'H' || letter == 'S' ? SHOWS_CLOCK : 0;
        has_m |= letter == 'M';
    }
    return (char)(has_m && !shown ? SHOWS_DAY : shown);
}

static char shown_by_format(const workbook *book, sdx_span id) {
    sdx_span code;
    if (map_find(&book->formats, id, &code))
        return shown_by_code(code);
    uint64_t n = integer_of(id); /* of a format that is built in */
    if (n == 22)
        return SHOWS_DAY | SHOWS_CLOCK;
    if ((n >= 18 && n <= 21) || (n >= 32 && n <= 35) || n == 45 || n == 47)
        return SHOWS_CLOCK;
    return (n >= 14 && n <= 17) || (n >= 27 && n <= 36) || (n >= 50 && n <= 58) ? SHOWS_DAY : 0;
}

static sdx_span below_xl(sdx_span path) {
    size_t skipped = sdx_head_starts_with(path, SDX_BYTES("/xl/"))  ? 4
                     : sdx_head_starts_with(path, SDX_BYTES("xl/")) ? 3
                                                                    : 0;
    return (sdx_span){path.data + skipped, path.size - skipped};
}

static void start_text(workbook *book, const char *name) {
    book->in_phonetics |= is(name, "rPh");
    book->in_value = !book->in_phonetics && (is(name, "v") || is(name, "t"));
}

static void end_text(workbook *book, const char *name) {
    book->in_phonetics &= !is(name, "rPh");
    book->in_value = false;
}

static bool add_text(void *context, sdx_span text, sdx_error *error) {
    workbook *book = context;
    if (book->in_value && book->text.size <= SDX_LONGEST_GRID_CELL)
        sdx_buffer_append(&book->text, text.data, text.size);
    return sdx_buffer_check(&book->text, error);
}

static bool start_definition(void *context, const char *name, const char **attributes, sdx_error *error) {
    workbook *book = context;
    start_text(book, name);
    if (is(name, "sheet"))
        return map_add(&book->names, sdx_xml_attribute(attributes, "id"), sdx_xml_attribute(attributes, "name"), error);
    if (is(name, "Relationship"))
        return map_add(&book->relations, below_xl(sdx_xml_attribute(attributes, "Target")),
                       sdx_xml_attribute(attributes, "Id"), error);
    if (is(name, "numFmt"))
        return map_add(&book->formats, sdx_xml_attribute(attributes, "numFmtId"),
                       sdx_xml_attribute(attributes, "formatCode"), error);
    if (is(name, "workbookPr"))
        book->from_1904 |= sdx_is_among(sdx_xml_attribute(attributes, "date1904"), "1|true|");
    book->in_cell_styles |= is(name, "cellXfs");
    if (is(name, "xf") && book->in_cell_styles)
        sdx_buffer_append(&book->styles, &(char){shown_by_format(book, sdx_xml_attribute(attributes, "numFmtId"))}, 1);
    if (is(name, "si"))
        book->text.size = 0;
    return sdx_buffer_check(&book->styles, error);
}

static bool end_definition(void *context, const char *name, sdx_error *error) {
    workbook *book = context;
    end_text(book, name);
    book->in_cell_styles &= !is(name, "cellXfs");
    return (!is(name, "si") || list_add(&book->strings, sdx_buffer_span(&book->text), error)) &&
           sdx_unpacking_hold(book->limits, &book->held,
                              map_memory(&book->names) + map_memory(&book->relations) + map_memory(&book->formats) +
                                  book->styles.capacity + list_memory(&book->strings),
                              error);
}

static bool read_definitions(workbook *book, const sdx_archive_member *part, sdx_error *error) {
    static const sdx_xml_handlers HANDLERS = {start_definition, end_definition, add_text};
    return !sdx_is_among(sdx_span_of(part->path),
                         "xl/workbook.xml|xl/_rels/workbook.xml.rels|xl/styles.xml|xl/sharedstrings.xml|") ||
           sdx_xml_read(part->stream, &HANDLERS, book, error) || sdx_fail_at(error, "%s", part->path);
}

/* A row or a cell that does not say where it is follows the one before. */
static bool start_in_sheet(void *context, const char *name, const char **attributes, sdx_error *error) {
    workbook *book = context;
    start_text(book, name);
    sdx_span place = sdx_xml_attribute(attributes, "r");
    if (is(name, "row")) {
        book->row = place.size ? integer_of(place) : book->row + 1;
        book->column = 0;
    } else if (is(name, "c")) {
        uint64_t column = 0;
        for (size_t i = 0; i < place.size && i < 4 && place.data[i] >= 'A' && place.data[i] <= 'Z'; i++)
            column = column * 26 + (uint64_t)(place.data[i] - 'A' + 1);
        book->column = column ? column : book->column + 1;
        book->style = integer_of(sdx_xml_attribute(attributes, "s"));
        sdx_span type = sdx_xml_attribute(attributes, "t");
        book->type = sdx_is_among(type, "|n|") ? NUMBER
                     : sdx_span_is(type, "s")  ? SHARED
                     : sdx_span_is(type, "e")  ? FAULT
                                               : TEXT;
        book->text.size = 0;
    }
    return (book->row <= MAX_ROWS && book->column <= MAX_COLUMNS) ||
           sdx_fail(error, SDX_BAD_FILE, "a cell lies outside the sheet: save the workbook again");
}

/* Replaces a count of days by its date. The system of 1900 counts a 29 February that the year did not have. */
static void write_date(workbook *book, int shown) {
    enum { DAY_MS = 86400000, DAYS_TO_1970 = 25569, DAYS_TO_1904 = 1462, MARCH_1900 = 61, YEAR_10000 = 2958466 };
    sdx_buffer *text = &book->text;
    const char *at = text->data, *end = at + text->size;
    double days;
    if (sdx_number_scan(&at, end, &days) != SDX_NUMBER_OK || at != end || days < 0 || days >= YEAR_10000)
        return;
    int64_t ms = llround(days * DAY_MS), clock = ms % DAY_MS, day = ms / DAY_MS;
    bool has_day = day || (shown & SHOWS_DAY);
    day += book->from_1904 ? DAYS_TO_1904 : day < MARCH_1900;
    sdx_civil_time date = sdx_civil_time_of((day - DAYS_TO_1970) * SDX_TIME_DAY);
    text->size = 0;
    if (has_day)
        sdx_buffer_printf(text, "%04d-%02d-%02d", date.year, date.month, date.day);
    if (clock || (shown & SHOWS_CLOCK))
        sdx_buffer_printf(text, "%s%02d:%02d:%02d", has_day ? " " : "", (int)(clock / 3600000),
                          (int)(clock / 60000 % 60), (int)(clock / 1000 % 60));
    if (clock % 1000)
        sdx_buffer_printf(text, ".%03d", (int)(clock % 1000));
}

static bool end_in_sheet(void *context, const char *name, sdx_error *error) {
    workbook *book = context;
    end_text(book, name);
    if (!is(name, "c") || !book->text.size)
        return true;
    if (book->type == NUMBER && book->style < book->styles.size && book->styles.data[book->style])
        write_date(book, book->styles.data[book->style]);
    else if (book->type == NUMBER && memchr(book->text.data, '.', book->text.size))
        book->grid.has_points = true;
    sdx_span text = book->type == FAULT ? sdx_span_of("NA") : sdx_buffer_span(&book->text);
    if (book->type == SHARED) {
        uint64_t number = integer_of(text);
        if (number >= book->strings.count)
            return sdx_fail(error, SDX_BAD_FILE,
                            "row %" PRIu64 ": a cell names a string that the workbook lacks: save it again", book->row);
        text = list_at(&book->strings, number);
    }
    return sdx_buffer_check(&book->text, error) &&
           sdx_grid_put(&book->grid, book->row - 1, book->column - 1, text, error);
}

/* A sheet of notes, or one without the columns that were asked for, must not keep the others from being read. */
static bool read_sheet(workbook *book, const sdx_archive_member *part, sdx_error *error) {
    static const sdx_xml_handlers HANDLERS = {start_in_sheet, end_in_sheet, add_text};
    sdx_span id, name;
    if (!map_find(&book->relations, below_xl(sdx_span_of(part->path)), &id) || !map_find(&book->names, id, &name))
        return true;
    book->row = book->column = 0;
    sdx_grid *grid = &book->grid;
    if (!sdx_xml_read(part->stream, &HANDLERS, book, error))
        return sdx_fail_at(error, "sheet \"%.*s\"", SDX_SPAN_ARGS(name));
    if (!grid->count)
        return true;
    if (!sdx_grid_has_numbers(grid, grid->count, 0)) {
        sdx_grid_drop(grid, grid->count);
        sdx_warn(book->sink, "sheet \"%.*s\" is left out: it has no numbers", SDX_SPAN_ARGS(name));
        return true;
    }
    if (sdx_grid_read(grid, grid->count, name, book->options, book->sink, error)) {
        book->sheets_read++;
        return true;
    }
    bool textless = book->sink->textless;
    if (!textless && error->code != SDX_BAD_REQUEST)
        return sdx_fail_at(error, "sheet \"%.*s\"", SDX_SPAN_ARGS(name));
    book->sink->textless = false;
    sdx_warn(book->sink, "sheet \"%.*s\" is left out: %s", SDX_SPAN_ARGS(name), error->message);
    if (!textless)
        book->refusal = *error;
    return true;
}

static bool read_parts(workbook *book, sdx_span file, bool (*read)(workbook *, const sdx_archive_member *, sdx_error *),
                       sdx_error *error) {
    sdx_stream stream = sdx_stream_of_memory(file);
    sdx_unpacker *parts = sdx_unpacker_open(&stream, book->limits, error);
    sdx_archive_member part;
    bool ok = parts != NULL;
    while (ok && (ok = sdx_unpacker_next(parts, &part, error)) && part.path)
        ok = read(book, &part, error);
    sdx_unpacker_close(parts);
    return ok;
}

static bool read_workbook(workbook *book, sdx_span file, sdx_error *error) {
    if (!sdx_starts_zip(file))
        return sdx_fail(error, SDX_BAD_FILE, "the file is no .xlsx workbook: leave `format` out");
    uint64_t unpacked = book->limits ? book->limits->unpacked : 0;
    if (!read_parts(book, file, read_definitions, error))
        return false;
    if (!book->names.values.count)
        return sdx_fail_textless(
            book->sink, error, SDX_BAD_FILE,
            "the file is an Office document, but no .xlsx workbook: save its table as .xlsx or CSV");
    if (book->limits) /* the same bytes come again */
        book->limits->unpacked = unpacked;
    if (!sdx_rows_require_numbers(book->sink, error) || !read_parts(book, file, read_sheet, error))
        return false;
    if (book->sheets_read || !book->refusal.code)
        return true;
    *error = book->refusal;
    return false;
}

static bool read_xlsx(sdx_stream *stream, const sdx_file_options *options, sdx_sink *sink, sdx_error *error) {
    sdx_decompression_limits *limits = options->decompression.whole;
    workbook book = {options, sink, limits, .grid.limits = limits};
    sdx_buffer file = {0};
    uint64_t held = 0;
    bool ok =
        sdx_unpacking_load(limits, &held, stream, &file, error) && read_workbook(&book, sdx_buffer_span(&file), error);
    map_free(&book.names);
    map_free(&book.relations);
    map_free(&book.formats);
    list_free(&book.strings);
    sdx_buffer_free(&book.styles);
    sdx_buffer_free(&book.text);
    sdx_grid_free(&book.grid);
    sdx_buffer_free(&file);
    sdx_unpacking_release(limits, &book.held);
    sdx_unpacking_release(limits, &held);
    return ok;
}

/* By the name of the first member, since any other zip archive may hold a workbook. */
static bool recognise_xlsx(sdx_span head) {
    enum { FIRST_NAME = 30 };
    static const char *const STARTS[] = {"[Content_Types].xml", "_rels/",      "docProps/", "xl/",
                                         "customXml/",          "docMetadata/"};
    for (size_t i = 0; sdx_starts_zip(head) && i < SDX_COUNT(STARTS); i++)
        if (sdx_head_has(head, FIRST_NAME, sdx_span_of(STARTS[i])))
            return true;
    return false;
}

const sdx_format sdx_xlsx_format = {"xlsx", recognise_xlsx, read_xlsx};
