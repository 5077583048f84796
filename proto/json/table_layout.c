/* A head may end anywhere, so a fault only ends the search. */
#include "proto/json/table_layout.h"

#include "core/base/memory.h"
#include "core/formats/format.h"
#include "core/text/ascii.h"
#include "proto/json/cells.h"

/* Whether an object has a field that no text has, and no texts or values. `*whole` is whether the head has its end. */
static bool is_foreign(sdx_json_reader *json, bool *whole, sdx_error *error) {
    sdx_span name, text;
    sdx_json_type type;
    bool foreign = false, has_id = false, has_array = false, has_scalar = false, more = true;
    for (bool ok = sdx_json_enter(json, error); ok && sdx_json_next_field(json, &name, &more, error) && more;) {
        bool values = sdx_span_is(name, "values"), id = sdx_span_is(name, "id");
        bool known = sdx_is_among(name, "id|circular|meta|labels|length|exact|");
        if (sdx_span_is(name, "texts") || !sdx_json_peek(json, &type, error))
            return false;
        if (values && type != SDX_JSON_NUMBER)
            return type == SDX_JSON_ARRAY && !has_id && sdx_json_enter_array(json, &more, &type, error) &&
                   !sdx_json_is_scalar(type);
        foreign |= !known;
        has_id |= id && type == SDX_JSON_STRING;
        has_array |= !known && type == SDX_JSON_ARRAY;
        has_scalar |= !known && sdx_json_is_scalar(type);
        ok = sdx_json_read_cell(json, type, &text, error);
    }
    *whole = !more;
    return foreign && !(has_id && has_array && !has_scalar); /* which is a text whose `values` is misspelt */
}

/* Whether arrays are the rows of a table, and not each a text: the first has a string, or they all start with Unix
 * times that run one way. Rows of large numbers could do that too, so a time may only be followed by one in a pair.
 */
static bool are_rows(sdx_json_reader *json, sdx_error *error) {
    size_t rows = 0, rises = 0, falls = 0, widest = 0;
    bool large_seconds = false;
    double last = 0, value;
    sdx_json_type type = SDX_JSON_ARRAY;
    for (bool more = true, more_cells;
         more && type == SDX_JSON_ARRAY && sdx_json_enter_array(json, &more_cells, &type, error);) {
        sdx_span text;
        for (size_t column = 0; more_cells; widest = SDX_MAX(widest, column)) {
            if (type == SDX_JSON_STRING && !rows)
                return true;
            if (!sdx_json_read_cell(json, type, &text, error))
                goto ended;
            if (!sdx_json_cell_number(text, &value))
                value = 0;
            if (!sdx_json_peek_element(json, &more_cells, &type, error))
                goto ended;
            if (!column && !sdx_json_is_epoch(value))
                return false;
            if (!column) {
                rises += rows && value > last;
                falls += rows && value < last;
                last = value;
            }
            large_seconds |= column++ == 1 && sdx_json_is_epoch(value);
        }
        rows++;
        if (!sdx_json_peek_element(json, &more, &type, error))
            break;
    }
ended:
    return widest > 1 && !rises != !falls && (!large_seconds || (widest == 2 && rows > 2));
}

bool sdx_json_table_layout_of(sdx_span head, sdx_json_table_layout *layout) {
    sdx_stream stream = sdx_stream_of_memory((sdx_span){head.data, SDX_MIN(head.size, SDX_HEAD_SIZE)});
    sdx_json_reader json = {.stream = &stream};
    sdx_error error = {.code = SDX_OK};
    sdx_json_type type;
    bool more, whole = false;
    *layout = SDX_NO_JSON_TABLE;
    if (!sdx_json_peek(&json, &type, &error))
        type = SDX_JSON_NULL;
    if (type == SDX_JSON_OBJECT) {
        if (is_foreign(&json, &whole, &error))
            *layout = whole && sdx_json_peek(&json, &type, &error) ? SDX_JSON_RECORD_LINES : SDX_JSON_TABLES;
    } else if (type == SDX_JSON_ARRAY && sdx_json_enter_array(&json, &more, &type, &error) &&
               !sdx_json_is_scalar(type) &&
               (type == SDX_JSON_OBJECT ? is_foreign(&json, &whole, &error) : are_rows(&json, &error))) {
        *layout = SDX_JSON_TABLES;
    }
    sdx_json_reader_free(&json);
    return error.code != SDX_INTERNAL;
}
