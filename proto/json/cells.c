#include "proto/json/cells.h"

#include "core/formats/table/grid.h"
#include "core/text/number.h"

bool sdx_json_cell_number(sdx_span text, double *value) {
    const char *at = text.data;
    return text.size && sdx_number_scan(&at, text.data + text.size, value) != SDX_NUMBER_NONE &&
           at == text.data + text.size;
}

bool sdx_json_is_epoch(double value) {
    for (int i = 0; i < 3 && value >= 1e11; i++)
        value /= 1000;
    return value >= 1e8 && value < 4.1e9;
}

bool sdx_json_enter_array(sdx_json_reader *json, bool *more, sdx_json_type *type, sdx_error *error) {
    *type = SDX_JSON_NULL;
    return sdx_json_enter(json, error) && sdx_json_next_element(json, more, error) &&
           (!*more || sdx_json_peek(json, type, error));
}

bool sdx_json_peek_element(sdx_json_reader *json, bool *more, sdx_json_type *type, sdx_error *error) {
    return sdx_json_next_element(json, more, error) && (!*more || sdx_json_peek(json, type, error));
}

bool sdx_json_read_cell(sdx_json_reader *json, sdx_json_type type, sdx_span *text, sdx_error *error) {
    if (type == SDX_JSON_STRING)
        return sdx_json_string(json, SDX_LONGEST_GRID_CELL + 1, text, error);
    if (sdx_json_is_scalar(type) ? !sdx_json_word(json, text, error) : !sdx_json_enter(json, error))
        return false;
    for (bool more = !sdx_json_is_scalar(type); more;) {
        sdx_json_type inner;
        if (!(type == SDX_JSON_ARRAY ? sdx_json_next_element(json, &more, error)
                                     : sdx_json_next_field(json, text, &more, error)) ||
            (more && !(sdx_json_peek(json, &inner, error) && sdx_json_read_cell(json, inner, text, error))))
            return false;
    }
    if (type == SDX_JSON_NULL || !sdx_json_is_scalar(type))
        *text = sdx_span_of("NA");
    return true;
}
