#include "core/formats/compression/utf16.h"

#include <inttypes.h>

#include "core/base/memory.h"
#include "core/base/utf8.h"
#include "core/formats/common/head.h"
#include "core/text/ascii.h"

enum {
    UNIT = 2,
    PAIR = 4,
    MARK = 0xFEFF,
    HIGH_SURROGATE = 0xD800,
    LOW_SURROGATE = 0xDC00,
    SURROGATE_BITS = 10,
    FIRST_PAIRED = 0x10000,
    OPENING = 64, /* bytes; a binary file may hold what looks like UTF-16, but only after its own header */
};

static uint32_t unit_at(const char *at, sdx_utf16_order order) {
    uint32_t first = (unsigned char)at[0], second = (unsigned char)at[1];
    return order == SDX_UTF16_BIG ? first << 8 | second : second << 8 | first;
}

static bool looks_like(sdx_span head, sdx_utf16_order order) {
    size_t ascii = 0;
    for (size_t i = 0; i + UNIT <= head.size; i += UNIT) {
        uint32_t unit = unit_at(head.data + i, order);
        if (!i && unit == MARK)
            return !sdx_head_has(head, UNIT, SDX_BYTES("\0\0")); /* which is UTF-32 */
        if ((unit < ' ' && !sdx_is_space((char)unit)) || (i == OPENING && !ascii))
            return false;
        ascii += unit < 0x80;
    }
    return ascii > head.size / UNIT / 2;
}

sdx_utf16_order sdx_utf16_order_of(sdx_span head) {
    head.size = SDX_MIN(head.size, SDX_UTF16_HEAD);
    return looks_like(head, SDX_UTF16_LITTLE) ? SDX_UTF16_LITTLE
           : looks_like(head, SDX_UTF16_BIG)  ? SDX_UTF16_BIG
                                              : SDX_NOT_UTF16;
}

static bool is_surrogate(uint32_t unit, uint32_t kind) {
    return unit >> SURROGATE_BITS == kind >> SURROGATE_BITS;
}

/* The size of the first character, or 0 if that is not whole. */
static size_t decode(sdx_span bytes, sdx_utf16_order order, uint32_t *code_point) {
    if (bytes.size < UNIT)
        return 0;
    uint32_t first = *code_point = unit_at(bytes.data, order);
    if (!is_surrogate(first, HIGH_SURROGATE))
        return is_surrogate(first, LOW_SURROGATE) ? 0 : UNIT;
    uint32_t second = bytes.size < PAIR ? 0 : unit_at(bytes.data + UNIT, order);
    *code_point = FIRST_PAIRED + ((first - HIGH_SURROGATE) << SURROGATE_BITS) + (second - LOW_SURROGATE);
    return is_surrogate(second, LOW_SURROGATE) ? PAIR : 0;
}

/* A stream always offers room for many characters. */
static bool convert(void *context, char *into, size_t room, size_t *size, sdx_error *error) {
    const sdx_utf16 *converter = context;
    if (!sdx_stream_fill(converter->wide, PAIR, error))
        return false;
    sdx_span rest = sdx_stream_window(converter->wide);
    size_t given = 0, taken;
    uint32_t code_point;
    while (given + SDX_UTF8_MAX_BYTES <= room && (taken = decode(rest, converter->order, &code_point))) {
        given += sdx_utf8_encode(code_point, into + given);
        rest = (sdx_span){rest.data + taken, rest.size - taken};
    }
    converter->wide->at = rest.data;
    *size = given;
    return given || !rest.size ||
           sdx_fail(error, SDX_BAD_FILE,
                    "byte %" PRIu64 ": the file is in UTF-16, but has half a character here: get the whole file, or "
                    "save it as UTF-8; " SDX_CURL_ADVICE,
                    sdx_stream_offset(converter->wide));
}

void sdx_utf16_open(sdx_utf16 *converter, sdx_utf16_order order, sdx_stream *wide) {
    *converter = (sdx_utf16){sdx_stream_of_source(convert, converter), wide, order};
}
