/* A strict pull reader of JSON (RFC 8259), which holds a bounded window of its stream however long a value is.
 *
 * Text that is not JSON is an SDX_BAD_JSON that names its line and column, both from 1; a column counts bytes. A span
 * that a function gives lasts until the next call on the reader.
 */
#pragma once

#include "core/base/stream.h"
#include "core/base/symbol.h"

/* Those before the string are words. */
typedef enum {
    SDX_JSON_NULL,
    SDX_JSON_BOOLEAN,
    SDX_JSON_NUMBER,
    SDX_JSON_STRING,
    SDX_JSON_ARRAY,
    SDX_JSON_OBJECT,
} sdx_json_type;

/* Set `stream`, and leave the rest zeroed. */
typedef struct {
    sdx_stream *stream;
    size_t longest_name;            /* may be set too, where names are data that must not be cut short */
    uint64_t newlines, line_offset; /* the lines before this one, and where it starts */
    unsigned depth;
    bool at_first;  /* an array or object was entered, and nothing of it has been read */
    bool in_string; /* between the parts of a string */
    sdx_buffer unescaped, joined;
} sdx_json_reader;

void sdx_json_reader_free(sdx_json_reader *reader);

/* Moves to the next value and tells its type. Each function that reads a value requires that this came first. */
bool sdx_json_peek(sdx_json_reader *reader, sdx_json_type *type, sdx_error *error);

/* The same where only one type will do. Another is an SDX_BAD_REQUEST that names `what`. */
bool sdx_json_expect(sdx_json_reader *reader, sdx_json_type wanted, const char *what, sdx_error *error);

/* Such as "an array". */
const char *sdx_json_type_name(sdx_json_type type);

/* Reads null, true, false or a number, as it is written. */
bool sdx_json_word(sdx_json_reader *reader, sdx_span *word, sdx_error *error);

/* Peeks, and reads the value too if it is a word. A first letter alone does not prove a type. */
bool sdx_json_peek_word(sdx_json_reader *reader, sdx_json_type *type, sdx_span *word, sdx_error *error);

/* Steps into an array or object. Deeper than SDX_MAX_NESTING is SDX_TOO_LARGE. */
bool sdx_json_enter(sdx_json_reader *reader, sdx_error *error);

/* These two move to the next value inside, or step out and clear `*more`. A very long name is cut short. */
bool sdx_json_next_element(sdx_json_reader *reader, bool *more, sdx_error *error);
bool sdx_json_next_field(sdx_json_reader *reader, sdx_span *name, bool *more, sdx_error *error);

/* After an element of an array, reads up to `room` further ones in a single pass, for as long as they are numbers that
 * a double holds, on the same line and spaced alike. Returns how many; whatever comes next is left to the other
 * functions. */
size_t sdx_json_more_numbers(sdx_json_reader *reader, sdx_symbol *symbols, size_t room);

/* Appends a value as it is written, less the white space between its tokens. It is SDX_TOO_LARGE if `out` would then
 * hold more than `limit` bytes.
 */
bool sdx_json_copy(sdx_json_reader *reader, size_t limit, sdx_buffer *out, sdx_error *error);

/* Requires that only white space is left. */
bool sdx_json_finish(sdx_json_reader *reader, sdx_error *error);

/* Some kilobytes of a string, which end with a whole character. */
typedef struct {
    sdx_span text;    /* UTF-8, which may hold NULs */
    sdx_span written; /* the same with its escapes */
    bool last;
} sdx_json_part;

bool sdx_json_string_part(sdx_json_reader *reader, sdx_json_part *part, sdx_error *error);

/* Reads a whole string, and gives no more than its first `limit` bytes. */
bool sdx_json_string(sdx_json_reader *reader, size_t limit, sdx_span *text, sdx_error *error);

/* Puts the reader's line and column in front of the message. */
void sdx_json_locate_error(const sdx_json_reader *reader, sdx_error *error);

/* Sets the SDX_BAD_JSON for finding something other than `expected` where the reader is. */
void sdx_json_unexpected(const sdx_json_reader *reader, const char *expected, sdx_error *error);
