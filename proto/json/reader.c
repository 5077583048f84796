#include "proto/json/reader.h"

#include <inttypes.h>

#include "core/base/memory.h"
#include "core/text/number_run.h"
#include "proto/limits.h"

/* The longest word has room for every digit that can matter to a double. */
enum { LONGEST_WORD = 1024, LONGEST_NAME = 64, END = -1 };

#define fail_unexpected(...) (sdx_json_unexpected(__VA_ARGS__), false)
#define fail_here(reader, error, ...) (sdx_error_set(error, __VA_ARGS__), sdx_json_locate_error(reader, error), false)

void sdx_json_reader_free(sdx_json_reader *reader) {
    sdx_buffer_free(&reader->unescaped);
    sdx_buffer_free(&reader->joined);
}

static int next_byte(const sdx_json_reader *reader) {
    const sdx_stream *stream = reader->stream;
    return stream->at < stream->end ? (unsigned char)*stream->at : END;
}

void sdx_json_locate_error(const sdx_json_reader *reader, sdx_error *error) {
    sdx_error_prefix(error, "line %" PRIu64 ", column %" PRIu64, reader->newlines + 1,
                     sdx_stream_offset(reader->stream) - reader->line_offset + 1);
}

void sdx_json_unexpected(const sdx_json_reader *reader, const char *expected, sdx_error *error) {
    int byte = next_byte(reader);
    if (byte == END)
        sdx_error_set(error, SDX_BAD_JSON, "expected %s, but the JSON ends here", expected);
    else if (byte >= ' ' && byte <= '~')
        sdx_error_set(error, SDX_BAD_JSON, "expected %s, but found '%c'", expected, byte);
    else
        sdx_error_set(error, SDX_BAD_JSON, "expected %s, but found the byte 0x%02X", expected, (unsigned)byte);
    sdx_json_locate_error(reader, error);
}

/* Afterwards the window holds the whole of a word that starts there. */
static inline bool skip_space(sdx_json_reader *reader, sdx_error *error) {
    sdx_stream *stream = reader->stream;
    for (;; stream->at++) {
        if (!stream->ended && stream->end - stream->at <= LONGEST_WORD &&
            !sdx_stream_fill(stream, LONGEST_WORD + 1, error))
            return false;
        int byte = next_byte(reader);
        if (byte == '\n') {
            reader->newlines++;
            reader->line_offset = sdx_stream_offset(stream) + 1;
        } else if (byte != ' ' && byte != '\t' && byte != '\r') {
            return true;
        }
    }
}

static bool take(sdx_json_reader *reader, const char *text) {
    sdx_span window = sdx_stream_window(reader->stream);
    size_t size = strlen(text);
    bool found = window.size >= size && memcmp(window.data, text, size) == 0;
    if (found)
        reader->stream->at += size;
    return found;
}

static bool is_digit(int byte) {
    return byte >= '0' && byte <= '9';
}

bool sdx_json_peek(sdx_json_reader *reader, sdx_json_type *type, sdx_error *error) {
    if (!skip_space(reader, error))
        return false;
    int byte = next_byte(reader);
    if (is_digit(byte) || byte == '-')
        *type = SDX_JSON_NUMBER;
    else if (byte == '"')
        *type = SDX_JSON_STRING;
    else if (byte == '[')
        *type = SDX_JSON_ARRAY;
    else if (byte == '{')
        *type = SDX_JSON_OBJECT;
    else if (byte == 't' || byte == 'f')
        *type = SDX_JSON_BOOLEAN;
    else if (byte == 'n')
        *type = SDX_JSON_NULL;
    else if (sdx_stream_offset(reader->stream) == 0 && take(reader, "\xEF\xBB\xBF")) /* a byte-order mark */
        return sdx_json_peek(reader, type, error);
    else
        return fail_unexpected(reader, byte == 'N' ? "a value (JSON has no NaN: a gap is null)" : "a value", error);
    return true;
}

const char *sdx_json_type_name(sdx_json_type type) {
    static const char *const NAMES[] = {
        [SDX_JSON_NULL] = "null",       [SDX_JSON_BOOLEAN] = "a boolean", [SDX_JSON_NUMBER] = "a number",
        [SDX_JSON_STRING] = "a string", [SDX_JSON_ARRAY] = "an array",    [SDX_JSON_OBJECT] = "an object",
    };
    return NAMES[type];
}

bool sdx_json_expect(sdx_json_reader *reader, sdx_json_type wanted, const char *what, sdx_error *error) {
    sdx_json_type type;
    sdx_span word;
    if (!sdx_json_peek(reader, &type, error))
        return false;
    if (type == wanted)
        return true;
    if (!sdx_json_peek_word(reader, &type, &word, error))
        return false;
    return sdx_fail(error, SDX_BAD_REQUEST, "%s must be %s, not %s", what, sdx_json_type_name(wanted),
                    sdx_json_type_name(type));
}

static bool take_digits(sdx_json_reader *reader) {
    const char *start = reader->stream->at, *at = start, *end = reader->stream->end;
    while (at < end && is_digit(*at))
        at++;
    reader->stream->at = at;
    return at > start;
}

static bool take_number(sdx_json_reader *reader) {
    (void)take(reader, "-");
    if (!take(reader, "0") && !take_digits(reader))
        return false;
    if (take(reader, ".") && !take_digits(reader))
        return false;
    if (!take(reader, "e") && !take(reader, "E"))
        return true;
    (void)(take(reader, "+") || take(reader, "-"));
    return take_digits(reader);
}

bool sdx_json_word(sdx_json_reader *reader, sdx_span *word, sdx_error *error) {
    const char *start = reader->stream->at;
    bool number = *start == '-' || is_digit(*start);
    bool whole = number ? take_number(reader) : take(reader, "null") || take(reader, "true") || take(reader, "false");
    *word = (sdx_span){start, (size_t)(reader->stream->at - start)};
    if (word->size > LONGEST_WORD) {
        reader->stream->at = start;
        return fail_here(reader, error, SDX_BAD_JSON, "a number has more than %d characters; round it", LONGEST_WORD);
    }
    return whole || fail_unexpected(reader, number ? "a digit" : "a value", error);
}

bool sdx_json_peek_word(sdx_json_reader *reader, sdx_json_type *type, sdx_span *word, sdx_error *error) {
    return sdx_json_peek(reader, type, error) && (*type >= SDX_JSON_STRING || sdx_json_word(reader, word, error));
}

bool sdx_json_enter(sdx_json_reader *reader, sdx_error *error) {
    if (reader->depth == SDX_MAX_NESTING)
        return fail_here(reader, error, SDX_TOO_LARGE, "JSON may be nested %d deep at most", SDX_MAX_NESTING);
    reader->stream->at++;
    reader->depth++;
    reader->at_first = true;
    return true;
}

static inline bool next_member(sdx_json_reader *reader, char closing, bool *more, sdx_error *error) {
    if (!skip_space(reader, error))
        return false;
    bool first = reader->at_first;
    reader->at_first = false;
    *more = next_byte(reader) != closing;
    if (*more)
        return first || take(reader, ",") ||
               fail_unexpected(reader, closing == ']' ? "',' or ']'" : "',' or '}'", error);
    reader->stream->at++;
    reader->depth--;
    return true;
}

bool sdx_json_next_element(sdx_json_reader *reader, bool *more, sdx_error *error) {
    return next_member(reader, ']', more, error);
}

size_t sdx_json_more_numbers(sdx_json_reader *reader, sdx_symbol *symbols, size_t room) {
    enum { SHORT_ARRAY = 1024 };
    const char *at = reader->stream->at, *end = reader->stream->end;
    if (!room || end - at <= 2 || *at != ',')
        return 0;
    at += at[1] == ' ' ? 2 : 1;
    if (!is_digit(*at) && *at != '-')
        return 0;
    const char *bracket = memchr(at, ']', SDX_MIN((size_t)(end - at), SHORT_ARRAY)); /* spares the run what follows */
    size_t count = sdx_number_run_read(&at, bracket ? bracket : end, true, symbols, room);
    if (count)
        reader->stream->at = at;
    return count;
}

static bool reach_name(sdx_json_reader *reader, sdx_error *error) {
    return skip_space(reader, error) &&
           (next_byte(reader) == '"' || fail_unexpected(reader, "a field's name in double quotes", error));
}

static bool pass_colon(sdx_json_reader *reader, sdx_error *error) {
    return skip_space(reader, error) && (take(reader, ":") || fail_unexpected(reader, "':'", error));
}

bool sdx_json_next_field(sdx_json_reader *reader, sdx_span *name, bool *more, sdx_error *error) {
    if (!next_member(reader, '}', more, error))
        return false;
    size_t longest = SDX_MAX(reader->longest_name, LONGEST_NAME);
    return !*more ||
           (reach_name(reader, error) && sdx_json_string(reader, longest, name, error) && pass_colon(reader, error));
}

bool sdx_json_finish(sdx_json_reader *reader, sdx_error *error) {
    return skip_space(reader, error) &&
           (next_byte(reader) == END || fail_unexpected(reader, "nothing after the JSON value", error));
}

static bool emit(sdx_span text, size_t limit, sdx_buffer *out, sdx_error *error) {
    if (out->size + text.size > limit)
        return sdx_fail(error, SDX_TOO_LARGE, "it has more than %zu bytes, which is the limit", limit);
    sdx_buffer_append(out, text.data, text.size);
    return sdx_buffer_check(out, error);
}

static bool copy_string(sdx_json_reader *reader, size_t limit, sdx_buffer *out, sdx_error *error) {
    sdx_json_part part = {0};
    bool ok = emit(sdx_span_of("\""), limit, out, error);
    while (ok && !part.last)
        ok = sdx_json_string_part(reader, &part, error) && emit(part.written, limit, out, error);
    return ok && emit(sdx_span_of("\""), limit, out, error);
}

static bool copy_name(sdx_json_reader *reader, size_t limit, sdx_buffer *out, sdx_error *error) {
    return reach_name(reader, error) && copy_string(reader, limit, out, error) && pass_colon(reader, error) &&
           emit(sdx_span_of(":"), limit, out, error);
}

static bool copy_members(sdx_json_reader *reader, bool object, size_t limit, sdx_buffer *out, sdx_error *error) {
    const char *brackets = object ? "{}" : "[]";
    if (!sdx_json_enter(reader, error) || !emit((sdx_span){brackets, 1}, limit, out, error))
        return false;
    for (bool first = true, more; next_member(reader, brackets[1], &more, error); first = false) {
        if (!more)
            return emit((sdx_span){brackets + 1, 1}, limit, out, error);
        if (!emit(sdx_span_of(first ? "" : ","), limit, out, error) ||
            (object && !copy_name(reader, limit, out, error)) || !sdx_json_copy(reader, limit, out, error))
            break;
    }
    return false;
}

bool sdx_json_copy(sdx_json_reader *reader, size_t limit, sdx_buffer *out, sdx_error *error) {
    sdx_json_type type;
    sdx_span word;
    if (!sdx_json_peek(reader, &type, error))
        return false;
    if (type == SDX_JSON_ARRAY || type == SDX_JSON_OBJECT)
        return copy_members(reader, type == SDX_JSON_OBJECT, limit, out, error);
    if (type == SDX_JSON_STRING)
        return copy_string(reader, limit, out, error);
    return sdx_json_word(reader, &word, error) && emit(word, limit, out, error);
}
