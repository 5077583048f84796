#include "core/formats/common/rows.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

enum { LONGEST_WARNING = 1024 };

void sdx_warn(sdx_sink *sink, const char *format, ...) {
    char message[LONGEST_WARNING];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    sink->warn(sink, message);
}

bool sdx_rows_require_numbers(sdx_sink *sink, sdx_error *error) {
    if (sink->alphabet_known && sink->alphabet != SDX_NUMBER)
        return sdx_fail_textless(
            sink, error, SDX_BAD_FILE,
            "the file is read as numbers, but the collection's alphabet is %s: import it into a number "
            "collection, or give letters as JSON or FASTA",
            sdx_alphabet_names[sink->alphabet]);
    sink->alphabet = SDX_NUMBER;
    sink->alphabet_known = true;
    return true;
}

void sdx_rows_warn_if_tall(sdx_sink *sink, uint64_t rows, uint64_t widest) {
    if (widest && rows > widest)
        sdx_warn(sink,
                 "each of the %" PRIu64 " rows was read as a text of up to %" PRIu64
                 " values: if the columns are the texts, transpose the array",
                 rows, widest);
}

void sdx_id_begin(const char *name, sdx_buffer *id) {
    id->size = 0;
    if (name && *name)
        sdx_buffer_printf(id, "%s/", name);
}

void sdx_id_of_row(const char *name, uint64_t row, sdx_buffer *id) {
    if (row) {
        sdx_id_begin(name, id);
        sdx_buffer_printf(id, "%" PRIu64, row);
    } else {
        id->size = 0;
        sdx_buffer_append_string(id, name && *name ? name : "text");
    }
}
