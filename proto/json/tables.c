#include "proto/json/tables.h"

#include <inttypes.h>
#include <stdio.h>

#include "core/base/memory.h"
#include "core/base/quote.h"
#include "core/formats/common/key_index.h"
#include "core/formats/common/rows.h"
#include "core/formats/table/grid.h"
#include "core/text/ascii.h"
#include "core/text/date.h"
#include "proto/json/cells.h"

/* Keys that only wrap a table, and stay out of its ids. */
#define WRAPPERS "data|result|results|values|"

/* A table being gathered. Row 0 has the names, and column 0 is kept for an index. */
typedef struct {
    sdx_grid grid;
    sdx_key_index names, index; /* number the columns and the rows that have keys */
    uint64_t held;
    uint64_t rows, columns; /* of those that have none */
    bool indexed;           /* column 0 is used */
    bool timed;             /* it was given a column "time" */
    bool split;             /* an array has named the columns */
} table;

typedef struct {
    sdx_json_reader json;
    const sdx_file_options *options;
    sdx_sink *sink;
    sdx_buffer path;   /* the keys that lead here, between slashes */
    sdx_buffer field;  /* in a record, between dots */
    sdx_buffer series; /* as Prometheus names it */
    sdx_quotation first_key, left_out;
    size_t tables;
    table *samples; /* of the open record, if that may be a series of Prometheus */
} walker;

static bool is_time(sdx_span text) {
    double value;
    sdx_date date;
    return sdx_json_cell_number(text, &value) ? sdx_json_is_epoch(value) : sdx_date_read(text, &date);
}

static bool is_index(sdx_span key) {
    double value;
    return sdx_json_cell_number(key, &value) || is_time(key);
}

/* Appends the field's name to `key`. */
static bool next_field(sdx_json_reader *json, sdx_buffer *key, bool *more, sdx_json_type *type, sdx_error *error) {
    sdx_span name;
    if (!sdx_json_next_field(json, &name, more, error))
        return false;
    if (*more)
        sdx_buffer_append(key, name.data, name.size);
    return sdx_buffer_check(key, error) && (!*more || sdx_json_peek(json, type, error));
}

/* A value of another type is a fault of the file, and not of the request. */
static bool expect(walker *walk, sdx_json_type type, const char *what, sdx_error *error) {
    if (sdx_json_expect(&walk->json, type, what, error))
        return true;
    if (error->code == SDX_BAD_REQUEST) {
        error->code = SDX_BAD_FILE;
        sdx_json_locate_error(&walk->json, error);
    }
    return false;
}

static bool put_cell(table *into, uint64_t row, uint64_t column, sdx_json_type type, sdx_span text, sdx_error *error) {
    into->grid.has_points |= type == SDX_JSON_NUMBER && memchr(text.data, '.', text.size);
    return sdx_grid_put(&into->grid, row, column, text, error);
}

static bool put_value(walker *walk, table *into, uint64_t row, uint64_t column, sdx_json_type type, sdx_error *error) {
    sdx_span text;
    return sdx_json_read_cell(&walk->json, type, &text, error) && put_cell(into, row, column, type, text, error);
}

static table table_make(const walker *walk) {
    return (table){.grid.limits = walk->options->decompression.whole};
}

/* Reads the first `count` cells as a table, unless they have no numbers. */
static bool send_cells(walker *walk, table *from, size_t count, sdx_error *error) {
    if (!sdx_grid_has_numbers(&from->grid, count, 1)) {
        sdx_grid_drop(&from->grid, count);
        return true;
    }
    sdx_file_options options = *walk->options;
    options.header = options.header ? options.header : "1";
    if (from->timed && !options.time && !options.columns && !options.series)
        options.time = "time";
    from->timed = false;
    sdx_span path = sdx_buffer_span(&walk->path);
    walk->tables++;
    return sdx_grid_read(&from->grid, count, path, &options, walk->sink, error) ||
           sdx_fail_at(error, "the JSON%s%.*s, as a table whose line 1 has the names", path.size ? " in " : "",
                       SDX_SPAN_ARGS(path));
}

/* Sends the table if `ok`, and frees it. */
static bool finish(walker *walk, table *from, bool ok, sdx_error *error) {
    ok = ok && send_cells(walk, from, from->grid.count, error);
    sdx_unpacking_release(from->grid.limits, &from->held);
    sdx_key_index_free(&from->names);
    sdx_key_index_free(&from->index);
    sdx_grid_free(&from->grid);
    return ok;
}

/* Sets `*place` to the row or column that has this key, from 1. */
static bool place_of(table *in, sdx_key_index *keys, sdx_span key, uint64_t *place, bool *fresh, sdx_error *error) {
    uint32_t count = keys->count, number = 0;
    bool ok = sdx_key_index_add(keys, key, &number, error) &&
              sdx_unpacking_hold(in->grid.limits, &in->held, in->names.bytes + in->index.bytes, error);
    *place = (uint64_t)number + 1;
    *fresh = number == count;
    return ok;
}

static bool column_named(table *in, sdx_span name, uint64_t *column, sdx_error *error) {
    bool fresh;
    return place_of(in, &in->names, name, column, &fresh, error) &&
           (!fresh || sdx_grid_put(&in->grid, 0, *column, name, error));
}

/* An index that starts with a small number only counts the rows, and is left out. */
static bool put_index(table *into, uint64_t row, sdx_span label, sdx_error *error) {
    enum { FIRST_YEAR = 1000 };
    double value;
    if (row == 1) {
        into->indexed = !sdx_json_cell_number(label, &value) || value >= FIRST_YEAR;
        into->timed = is_time(label);
        if (into->indexed && !sdx_grid_put(&into->grid, 0, 0, sdx_span_of(is_index(label) ? "time" : "index"), error))
            return false;
    }
    return !into->indexed || sdx_grid_put(&into->grid, row, 0, label, error);
}

static bool row_named(table *in, sdx_span key, uint64_t *row, sdx_error *error) {
    bool fresh;
    return place_of(in, &in->index, key, row, &fresh, error) && (!fresh || put_index(in, *row, key, error));
}

/* Names a column of rows that have no names: "time" if it starts them with one, or else its number.
 */
static bool name_by_place(table *into, uint64_t column, sdx_span cell, sdx_error *error) {
    char number[24];
    (void)snprintf(number, sizeof number, "%" PRIu64, column);
    bool time = column == 1 && is_time(cell);
    into->timed |= time;
    sdx_span name = sdx_span_of(time ? "time" : number);
    return sdx_grid_put(&into->grid, 0, into->columns = column, name, error);
}

/* Reads an array of cells. `*words` stays true only if they all are. */
static bool read_row(walker *walk, table *into, uint64_t row, bool *words, sdx_error *error) {
    sdx_json_type type;
    sdx_span text;
    bool more;
    if (!expect(walk, SDX_JSON_ARRAY, "a row", error) || !sdx_json_enter_array(&walk->json, &more, &type, error))
        return false;
    for (uint64_t column = 1; more; column++) {
        if (!sdx_json_read_cell(&walk->json, type, &text, error) ||
            (!into->split && column > into->columns && !name_by_place(into, column, text, error)) ||
            !put_cell(into, row, column, type, text, error))
            return false;
        *words = *words && type == SDX_JSON_STRING && !is_index(text);
        if (!sdx_json_peek_element(&walk->json, &more, &type, error))
            return false;
    }
    return true;
}

/* Reads the rest of an array of rows. A first row of words names the columns. */
static bool read_rows(walker *walk, table *into, sdx_error *error) {
    bool words = !into->split;
    for (uint64_t row = 1;; row++) {
        bool more;
        if (!read_row(walk, into, row, &words, error) || !sdx_json_next_element(&walk->json, &more, error))
            return false;
        if (!more)
            return true;
        for (size_t i = 0; words && i < into->grid.count; i++)
            into->grid.cells[i].row = 0;
        row -= words;
        words = false;
    }
}

static bool read_table_of_rows(walker *walk, sdx_error *error) {
    table rows = table_make(walk);
    return finish(walk, &rows, read_rows(walk, &rows, error), error);
}

/* Makes a name such as up{job=api} of the labels of a series. */
static bool read_metric(walker *walk, sdx_error *error) {
    sdx_buffer labels = {0}, key = {0};
    sdx_json_type type;
    sdx_span text;
    bool more, ok = sdx_json_enter(&walk->json, error);
    walk->series.size = 0;
    for (; ok && (ok = next_field(&walk->json, &key, &more, &type, error)) && more; key.size = 0) {
        if (!(ok = sdx_json_read_cell(&walk->json, type, &text, error)) || walk->series.size + labels.size > SDX_MAX_ID)
            continue;
        if (sdx_span_is(sdx_buffer_span(&key), "__name__"))
            sdx_buffer_append(&walk->series, text.data, text.size);
        else
            sdx_buffer_printf(&labels, "%c%.*s=%.*s", labels.size ? ',' : '{', SDX_SPAN_ARGS(sdx_buffer_span(&key)),
                              SDX_SPAN_ARGS(text));
    }
    sdx_buffer_printf(&walk->series, "%.*s%s", SDX_SPAN_ARGS(sdx_buffer_span(&labels)),
                      labels.size         ? "}"
                      : walk->series.size ? ""
                                          : "value");
    ok = ok && sdx_buffer_check(&labels, error) && sdx_buffer_check(&walk->series, error);
    sdx_buffer_free(&labels);
    sdx_buffer_free(&key);
    return ok;
}

/* The samples of a series are a table of their own. Any other array in a record is left out. */
static bool read_array_in_record(walker *walk, sdx_error *error) {
    sdx_span field = sdx_buffer_span(&walk->field), text;
    sdx_json_type type;
    bool more;
    if (!sdx_json_enter_array(&walk->json, &more, &type, error))
        return false;
    if (walk->samples && type == SDX_JSON_ARRAY && sdx_span_is(field, "values"))
        return read_rows(walk, walk->samples, error);
    if (more)
        walk->left_out = sdx_quote(field, SDX_LONGEST_QUOTE);
    while (more)
        if (!sdx_json_read_cell(&walk->json, type, &text, error) ||
            !sdx_json_peek_element(&walk->json, &more, &type, error))
            return false;
    return true;
}

/* A field of a nested object is named a.b, as pandas does. */
static bool read_record(walker *walk, table *into, uint64_t row, sdx_error *error) {
    size_t outer = walk->field.size;
    sdx_json_type type;
    bool more, ok = sdx_json_enter(&walk->json, error);
    for (; ok && (ok = next_field(&walk->json, &walk->field, &more, &type, error)) && more; walk->field.size = outer) {
        sdx_span field = sdx_buffer_span(&walk->field);
        uint64_t column;
        if (type == SDX_JSON_ARRAY) {
            ok = read_array_in_record(walk, error);
        } else if (type != SDX_JSON_OBJECT) {
            ok = column_named(into, field, &column, error) && put_value(walk, into, row, column, type, error);
        } else if (walk->samples && sdx_span_is(field, "metric")) {
            ok = read_metric(walk, error);
        } else {
            sdx_buffer_append(&walk->field, ".", 1);
            ok = read_record(walk, into, row, error);
        }
    }
    return ok;
}

/* A record whose `metric` names its `values`, which are pairs of a time and a value. Either may come first. */
static bool read_series(walker *walk, table *records, sdx_error *error) {
    table samples = table_make(walk);
    walk->samples = &samples;
    walk->series.size = 0;
    bool ok = read_record(walk, records, ++records->rows, error) &&
              (!walk->series.size || sdx_grid_put(&samples.grid, 0, 2, sdx_buffer_span(&walk->series), error));
    walk->samples = NULL;
    return finish(walk, &samples, ok, error);
}

typedef enum { IN_ARRAY, ON_LINES, OF_SERIES } record_list;

/* In an array, after the first was peeked at; or on lines. */
static bool read_records(walker *walk, record_list list, sdx_error *error) {
    table records = table_make(walk);
    const sdx_stream *stream = walk->json.stream;
    bool ok = true;
    for (bool more = true; ok && more;) {
        sdx_json_type type;
        ok = expect(walk, SDX_JSON_OBJECT, "a record", error) &&
             (list == OF_SERIES ? read_series(walk, &records, error)
                                : read_record(walk, &records, ++records.rows, error));
        if (ok && list != ON_LINES)
            ok = sdx_json_next_element(&walk->json, &more, error);
        else if (ok && !(more = sdx_json_peek(&walk->json, &type, error)))
            ok = error->code == SDX_BAD_JSON && stream->ended && stream->at == stream->end;
    }
    return finish(walk, &records, ok, error);
}

/* Arrays of one length that follow each other are the columns of one table. pandas' split names them in `columns`. */
static bool read_column(walker *walk, table *into, sdx_span name, sdx_json_type type, sdx_error *error) {
    bool names = type == SDX_JSON_STRING ? sdx_is_among(name, "columns|column_names|")
                                         : !into->grid.count && sdx_span_is(name, "columns");
    bool index = sdx_span_is(name, "index");
    size_t start = into->grid.count;
    uint64_t count = 0, column = into->columns + 1;
    for (bool more = true; more;) {
        sdx_span text;
        count++;
        if (!sdx_json_read_cell(&walk->json, type, &text, error) ||
            !(index ? put_index(into, count, text, error)
                    : put_cell(into, names ? 0 : count, names ? count : column, type, text, error)) ||
            !sdx_json_peek_element(&walk->json, &more, &type, error))
            return false;
    }
    into->split |= names;
    if (names || index)
        return true;
    bool ends_table = into->rows && into->rows != count;
    into->rows = count;
    into->columns++;
    return sdx_grid_put(&into->grid, 0, column, name, error) && (!ends_table || send_cells(walk, into, start, error));
}

/* Adds a key to the path. The caller restores the path's size. */
static bool descend(walker *walk, sdx_span key, sdx_error *error) {
    if (key.size && !sdx_is_among(key, WRAPPERS))
        sdx_buffer_printf(&walk->path, "%s%.*s", walk->path.size ? "/" : "", SDX_SPAN_ARGS(key));
    return sdx_buffer_check(&walk->path, error);
}

static bool read_array(walker *walk, table *outer, sdx_span name, sdx_error *error) {
    sdx_json_type type;
    bool more;
    if (!sdx_json_enter_array(&walk->json, &more, &type, error))
        return false;
    if (!more)
        return true;
    if (sdx_json_is_scalar(type))
        return read_column(walk, outer, name, type, error);
    if (type == SDX_JSON_ARRAY && outer->split)
        return read_rows(walk, outer, error);
    return descend(walk, name, error) &&
           (type == SDX_JSON_ARRAY ? read_table_of_rows(walk, error)
                                   : read_records(walk, sdx_span_is(name, "result") ? OF_SERIES : IN_ARRAY, error));
}

/* The first key and value show what an object is: a column of `outer` by its index, records by theirs, or a holder of
 * columns and tables, whose other values are passed over.
 */
static bool read_object(walker *walk, table *outer, sdx_span name, sdx_error *error) {
    table own = table_make(walk);
    sdx_buffer key = {0};
    sdx_json_type type = SDX_JSON_NULL;
    uint64_t row, column = 0;
    bool more = false, ok = sdx_json_enter(&walk->json, error) && next_field(&walk->json, &key, &more, &type, error);
    bool is_column = ok && more && sdx_json_is_scalar(type) && is_index(sdx_buffer_span(&key));
    bool by_time = ok && more && type == SDX_JSON_OBJECT && is_time(sdx_buffer_span(&key));
    if (!*walk->first_key.text)
        walk->first_key = sdx_quote(sdx_buffer_span(&key), SDX_LONGEST_QUOTE);
    if (is_column)
        ok = sdx_grid_put(&outer->grid, 0, column = ++outer->columns, name.size ? name : sdx_span_of("value"), error);
    else
        ok = ok && descend(walk, name, error);
    for (size_t path = walk->path.size; ok && more;
         key.size = 0, ok = ok && next_field(&walk->json, &key, &more, &type, error)) {
        sdx_span field = sdx_buffer_span(&key), text;
        if (is_column)
            ok = row_named(outer, field, &row, error) && put_value(walk, outer, row, column, type, error);
        else if (type == SDX_JSON_OBJECT && by_time)
            ok = row_named(&own, field, &row, error) && read_record(walk, &own, row, error);
        else if (type == SDX_JSON_OBJECT)
            ok = read_object(walk, &own, field, error);
        else
            ok = type == SDX_JSON_ARRAY ? read_array(walk, &own, field, error)
                                        : sdx_json_read_cell(&walk->json, type, &text, error);
        walk->path.size = path;
    }
    sdx_buffer_free(&key);
    return finish(walk, &own, ok, error);
}

static bool read_document(walker *walk, sdx_error *error) {
    table top = table_make(walk);
    sdx_json_type type;
    bool ok = sdx_json_peek(&walk->json, &type, error) &&
              (type == SDX_JSON_OBJECT ? read_object : read_array)(walk, &top, (sdx_span){0}, error) &&
              sdx_json_finish(&walk->json, error);
    return finish(walk, &top, ok, error);
}

static bool refuse(const walker *walk, sdx_error *error) {
    walk->sink->textless = true;
    if (*walk->first_key.text)
        return sdx_fail(error, SDX_BAD_REQUEST,
                        "the JSON starts with the field %s, and has no table of numbers: give records, arrays of "
                        "numbers, or a JSON import, such as {\"texts\": [{\"values\": [1, 2]}]}",
                        walk->first_key.text);
    return sdx_fail(error, SDX_BAD_FILE,
                    "the JSON has no table of numbers: give records with numbers, or write every text as {\"id\": "
                    "\"a\", \"values\": [1, 2]}");
}

bool sdx_json_tables_read(sdx_stream *stream, sdx_json_table_layout layout, const sdx_file_options *options,
                          sdx_sink *sink, sdx_error *error) {
    walker walk = {{.stream = stream, .longest_name = SDX_MAX_ID}, options, .sink = sink};
    bool ok = (layout == SDX_JSON_RECORD_LINES ? read_records(&walk, ON_LINES, error) : read_document(&walk, error)) &&
              (walk.tables || refuse(&walk, error));
    if (ok && *walk.left_out.text)
        sdx_warn(sink, "arrays inside records, such as %s, were left out", walk.left_out.text);
    sdx_json_reader_free(&walk.json);
    sdx_buffer_free(&walk.path);
    sdx_buffer_free(&walk.field);
    sdx_buffer_free(&walk.series);
    return ok;
}
