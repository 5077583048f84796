#include "core/formats/common/lines.h"

#include <inttypes.h>

#include "core/base/memory.h"
#include "core/text/sequence_parser.h"

enum { SHORTEST_PART = 64 << 10, LONGEST_VALUE = 1 << 20 };

/* The index of the first `byte` in the window, or the window's size. */
static inline size_t find(const sdx_stream *stream, char byte, uint64_t *none_before) {
    sdx_span window = sdx_stream_window(stream);
    uint64_t offset = sdx_stream_offset(stream);
    size_t index = *none_before > offset ? *none_before - offset : 0;
    if (index < window.size && window.data[index] != byte) {
        const char *found = memchr(window.data + index, byte, window.size - index);
        index = found ? (size_t)(found - window.data) : window.size;
    }
    *none_before = offset + index;
    return index;
}

static bool give(sdx_line_reader *lines, size_t size, bool ends, sdx_text_line *line) {
    sdx_stream *stream = lines->stream;
    if (!lines->inside_line) {
        lines->number++;
        lines->first = (char)(size ? *stream->at : 0);
    }
    *line = (sdx_text_line){{stream->at, size}, !lines->inside_line, ends, lines->first};
    lines->inside_line = !ends;
    stream->at += size;
    if (ends && stream->at < stream->end)
        lines->after_cr = *stream->at++ == '\r';
    return true;
}

bool sdx_line_reader_next(sdx_line_reader *lines, sdx_text_line *line, sdx_error *error) {
    sdx_stream *stream = lines->stream;
    for (;;) {
        if (lines->after_cr && stream->at < stream->end) {
            stream->at += *stream->at == '\n';
            lines->after_cr = false;
        }
        sdx_span window = sdx_stream_window(stream);
        size_t lf = find(stream, '\n', &lines->no_lf_before), cr = find(stream, '\r', &lines->no_cr_before);
        size_t size = SDX_MIN(lf, cr);
        if (size < window.size || (stream->ended && (size || lines->inside_line)))
            return give(lines, size, true, line);
        if (stream->ended) {
            *line = (sdx_text_line){0};
            return true;
        }
        size_t whole = size >= SHORTEST_PART ? sdx_sequence_whole_values(lines->alphabet, window) : 0;
        if (whole)
            return give(lines, whole, false, line);
        if (size > LONGEST_VALUE)
            return sdx_fail(error, SDX_BAD_FILE,
                            "line %" PRIu64 ": no value ends within %d bytes: put commas or spaces between the values",
                            lines->number + !lines->inside_line, LONGEST_VALUE);
        /* Doubling keeps the search for a whole value linear, however small the reads are. */
        if (!sdx_stream_fill(stream, size >= SHORTEST_PART ? 2 * size : size + 1, error))
            return false;
    }
}

bool sdx_skip_byte_order_mark(sdx_stream *stream, sdx_error *error) {
    sdx_span mark = sdx_span_of("\xEF\xBB\xBF");
    if (!sdx_stream_fill(stream, mark.size, error))
        return false;
    if (sdx_stream_window(stream).size >= mark.size && memcmp(stream->at, mark.data, mark.size) == 0)
        stream->at += mark.size;
    return true;
}

sdx_span sdx_skip_comments(sdx_span head, char comment) {
    while ((head = sdx_skip_space(head)).size && *head.data == comment)
        while (head.size && *head.data != '\n' && *head.data != '\r')
            head = (sdx_span){head.data + 1, head.size - 1};
    return head;
}
