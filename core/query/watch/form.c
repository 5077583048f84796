#include "core/query/watch/form.h"

#include "core/base/memory.h"

static uint32_t shape_code(const sdx_symbol *value, size_t reach, sdx_symbol turn) {
    for (size_t back = 1; back <= reach; back++)
        if ((*(value - back) ^ turn) <= (*value ^ turn))
            return UINT32_C(1) << 2 * (back - 1);
    return 0;
}

static uint32_t order_code(const sdx_symbol *value, size_t reach) {
    uint32_t code = 0;
    for (const sdx_symbol *other = value - reach; other < value; other++)
        code = 4 * code + (*other < *value) + (*other <= *value);
    return code;
}

static uint32_t value_code(sdx_symbol value) {
    return (uint32_t)((value ^ value >> 32) * UINT64_C(0x9E3779B97F4A7C15) >> 32);
}

void sdx_form_encode(const sdx_window_matcher *matcher, const sdx_symbol *values, size_t count, uint32_t *codes) {
    for (size_t i = 0; i < count; i++) {
        size_t reach = SDX_MIN(i, SDX_MAX_FORM - 1);
        codes[i] = matcher->match == SDX_SAME_SHAPE   ? shape_code(values + i, reach, matcher->turn)
                   : matcher->match == SDX_SAME_ORDER ? order_code(values + i, reach)
                                                      : value_code(values[i]);
    }
}
