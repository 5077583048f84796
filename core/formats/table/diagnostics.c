/* Turns a table's cells into text for people: names and labels in UTF-8, and quotations in errors and warnings. */
#include "core/formats/table/reader.h"

#include <iconv.h>
#include <inttypes.h>

#include "core/base/memory.h"
#include "core/base/quote.h"
#include "core/base/utf8.h"

enum { LONGEST_LIST = 400 };

static bool convert(sdx_span cell, sdx_buffer *out, sdx_error *error) {
    size_t room = cell.size * SDX_UTF8_MAX_BYTES;
    char *from = (char *)cell.data, *to = sdx_buffer_room(out, room);
    if (!to)
        return sdx_fail_memory(error);
    iconv_t converter = iconv_open("UTF-8", "WINDOWS-1252");
    if ((intptr_t)converter == -1)
        return sdx_fail_errno(error, "cannot convert from Windows-1252");
    bool ok = iconv(converter, &from, &cell.size, &to, &room) != (size_t)-1;
    (void)iconv_close(converter);
    out->size = (size_t)(to - out->data);
    return ok || sdx_fail(error, SDX_BAD_FILE, "a cell is neither UTF-8 nor Windows-1252: save the file as UTF-8");
}

bool sdx_table_decode(sdx_table *table, sdx_span cell, sdx_buffer *out, sdx_error *error) {
    size_t start = out->size;
    if (sdx_utf8_valid(cell))
        sdx_buffer_append(out, cell.data, cell.size);
    else if (convert(cell, out, error))
        table->converted = true;
    else
        return false;
    for (size_t i = start; i < out->size; i++)
        if ((unsigned char)out->data[i] < ' ')
            out->data[i] = ' ';
    return sdx_buffer_check(out, error);
}

void sdx_table_cite(const sdx_column *column, uint64_t line, sdx_span cell, sdx_buffer *out) {
    sdx_buffer_printf(out, "line %" PRIu64 ", column %s: %s", line,
                      sdx_quote(sdx_buffer_span(&column->name), SDX_LONGEST_QUOTE).text,
                      sdx_quote(cell, SDX_LONGEST_QUOTE).text);
}

void sdx_table_list(const sdx_column *column, sdx_buffer *list) {
    if (list->size >= LONGEST_LIST) {
        if (list->data[list->size - 1] == '"')
            sdx_buffer_append_string(list, ", ...");
        return;
    }
    sdx_buffer_printf(list, "%s%s", list->size ? ", " : "",
                      sdx_quote(sdx_buffer_span(&column->name), SDX_LONGEST_QUOTE).text);
}
