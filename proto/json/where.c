/* A value is brought into a form whose bytes are equal just if the values are: a byte for its kind, and then the
 * characters of a string, the bits of a double, or the word of anything else.
 */
#include "proto/json/where.h"

#include "core/base/memory.h"
#include "core/text/number.h"
#include "proto/json/reader.h"
#include "proto/limits.h"

enum { MAX_QUOTE = 64 };

/* A name or a value, in `bytes`. */
typedef struct {
    size_t offset, size;
} slice;

typedef struct {
    slice name;
    size_t first, count; /* its values, which are sorted */
} member;

struct sdx_where {
    member members[SDX_MAX_WHERE_MEMBERS];
    size_t member_count;
    slice *values;
    size_t value_count, value_capacity;
    sdx_buffer bytes;
};

void sdx_where_free(sdx_where *where) {
    if (!where)
        return;
    sdx_buffer_free(&where->bytes);
    free(where->values);
    free(where);
}

static sdx_span span_of(const sdx_where *where, slice part) {
    return (sdx_span){part.size ? where->bytes.data + part.offset : "", part.size};
}

static const member *member_named(const sdx_where *where, sdx_span name) {
    for (const member *each = where->members; each < where->members + where->member_count; each++)
        if (each->name.size == name.size && sdx_span_compare(span_of(where, each->name), name) == 0)
            return each;
    return NULL;
}

/* A long integer that no double equals, such as a serial number, is not rounded: its neighbours would equal it. */
static bool read_double(sdx_span word, double *value) {
    const char *at = word.data;
    return sdx_number_scan(&at, word.data + word.size, value) == SDX_NUMBER_OK;
}

/* Requires a word or a string. A string that is cut short is still longer than any in a meta. */
static bool append_value(sdx_json_reader *json, sdx_json_type type, sdx_buffer *out, sdx_error *error) {
    sdx_span text;
    double number;
    if (!(type == SDX_JSON_STRING ? sdx_json_string(json, SDX_MAX_META, &text, error)
                                  : sdx_json_word(json, &text, error)))
        return false;
    bool is_double = type == SDX_JSON_NUMBER && read_double(text, &number);
    if (is_double) {
        number += 0.0; /* -0 becomes 0 */
        text = (sdx_span){(const char *)&number, sizeof number};
    }
    sdx_buffer_append(out, type == SDX_JSON_STRING ? "s" : is_double ? "d" : "w", 1);
    sdx_buffer_append(out, text.data, text.size);
    return sdx_buffer_check(out, error);
}

/* Parsing */

static bool read_value(sdx_where *where, sdx_json_reader *json, sdx_error *error) {
    sdx_json_type type;
    if (!sdx_json_peek(json, &type, error))
        return false;
    if (type == SDX_JSON_NULL || type > SDX_JSON_STRING)
        return sdx_fail(error, SDX_BAD_REQUEST, "a value must be a string, a number or a boolean, not %s",
                        sdx_json_type_name(type));
    if (where->value_count == SDX_MAX_WHERE_VALUES)
        return sdx_fail(error, SDX_TOO_LARGE, "all members together may have %d values at most; list fewer",
                        SDX_MAX_WHERE_VALUES);
    size_t offset = where->bytes.size;
    if (!append_value(json, type, &where->bytes, error) ||
        !sdx_reserve(&where->values, &where->value_capacity, where->value_count + 1, sizeof *where->values, error))
        return false;
    where->values[where->value_count++] = (slice){offset, where->bytes.size - offset};
    return true;
}

static bool read_values(sdx_where *where, sdx_json_reader *json, sdx_error *error) {
    sdx_json_type type;
    if (!sdx_json_peek(json, &type, error))
        return false;
    if (type != SDX_JSON_ARRAY)
        return read_value(where, json, error);
    bool more = true, ok = sdx_json_enter(json, error);
    while (ok && (ok = sdx_json_next_element(json, &more, error)) && more)
        ok = read_value(where, json, error);
    return ok;
}

static int compare_values(const void *a, const void *b, void *where) {
    return sdx_span_compare(span_of(where, *(const slice *)a), span_of(where, *(const slice *)b));
}

static bool read_member(sdx_where *where, sdx_span name, sdx_json_reader *json, sdx_error *error) {
    int quoted = (int)SDX_MIN(name.size, MAX_QUOTE);
    if (member_named(where, name))
        return sdx_fail(error, SDX_BAD_REQUEST, "where: \"%.*s\" is given twice; put its values in one list", quoted,
                        name.size ? name.data : "");
    if (where->member_count == SDX_MAX_WHERE_MEMBERS)
        return sdx_fail(error, SDX_TOO_LARGE, "where has %d members at most; name fewer", SDX_MAX_WHERE_MEMBERS);
    member *added = &where->members[where->member_count++];
    *added = (member){{where->bytes.size, name.size}, .first = where->value_count};
    sdx_buffer_append(&where->bytes, name.data, name.size);
    if (!sdx_buffer_check(&where->bytes, error))
        return false;
    if (!read_values(where, json, error))
        return sdx_fail_at(error, "where: \"%.*s\"", quoted, span_of(where, added->name).data);
    added->count = where->value_count - added->first;
    if (added->count > 1)
        qsort_r(where->values + added->first, added->count, sizeof *where->values, compare_values, where);
    return true;
}

sdx_where *sdx_where_parse(sdx_span json, sdx_error *error) {
    sdx_stream stream = sdx_stream_of_memory(json);
    sdx_json_reader reader = {.stream = &stream, .longest_name = SDX_MAX_META};
    sdx_where *where = sdx_allocate_zeroed(1, sizeof *where, error);
    sdx_span name;
    bool more = true;
    bool ok = where && sdx_json_expect(&reader, SDX_JSON_OBJECT, "where", error) && sdx_json_enter(&reader, error);
    while (ok && (ok = sdx_json_next_field(&reader, &name, &more, error)) && more)
        ok = read_member(where, name, &reader, error);
    sdx_json_reader_free(&reader);
    if (ok)
        return where;
    sdx_where_free(where);
    return NULL;
}

/* Testing */

static bool allows(const sdx_where *where, const member *wanted, sdx_span value) {
    for (size_t low = wanted->first, high = low + wanted->count; low < high;) {
        size_t middle = low + (high - low) / 2;
        int order = sdx_span_compare(span_of(where, where->values[middle]), value);
        if (order == 0)
            return true;
        if (order < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return false;
}

/* Reads the value of one member of a meta. `met` has a bit for each member of `where`. */
static bool test_member(const sdx_where *where, sdx_span name, sdx_json_reader *json, sdx_buffer *scratch,
                        uint64_t *met, sdx_error *error) {
    const member *wanted = member_named(where, name);
    uint64_t bit = wanted ? UINT64_C(1) << (wanted - where->members) : 0;
    sdx_json_type type;
    scratch->size = 0;
    *met &= ~bit;
    if (!sdx_json_peek(json, &type, error))
        return false;
    if (!wanted || type > SDX_JSON_STRING)
        return sdx_json_copy(json, SIZE_MAX, scratch, error);
    if (!append_value(json, type, scratch, error))
        return false;
    *met |= allows(where, wanted, sdx_buffer_span(scratch)) ? bit : 0;
    return true;
}

bool sdx_where_test(const void *where, sdx_span meta, bool *passes, sdx_error *error) {
    const sdx_where *self = where;
    *passes = self->member_count == 0;
    if (*passes || !meta.size || meta.data[0] != '{')
        return true;
    sdx_stream stream = sdx_stream_of_memory(meta);
    sdx_json_reader json = {.stream = &stream, .longest_name = SDX_MAX_META};
    sdx_buffer scratch = {0};
    sdx_span name;
    uint64_t met = 0;
    bool more = true, ok = sdx_json_expect(&json, SDX_JSON_OBJECT, "meta", error) && sdx_json_enter(&json, error);
    while (ok && (ok = sdx_json_next_field(&json, &name, &more, error)) && more)
        ok = test_member(self, name, &json, &scratch, &met, error);
    *passes = (size_t)__builtin_popcountll(met) == self->member_count;
    sdx_buffer_free(&scratch);
    sdx_json_reader_free(&json);
    return ok;
}
