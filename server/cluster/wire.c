/* Patterns are | all their values, packed as one text's are (field) | count | length of each |.
 * Plans are | count |, and for each | its pattern's length | packed plan (field) |.
 */
#include "server/cluster/wire.h"

#include "core/base/memory.h"
#include "core/text/packer.h"
#include "core/text/values.h"

/* Where a collection of letters keeps no values, the pattern of `like` is numbers of the same shape. */
static bool stands_in(const sdx_patterns *patterns) {
    return patterns->size && !sdx_alphabet_has(patterns->alphabet, patterns->symbols[0]);
}

void sdx_wire_put_patterns(const sdx_patterns *patterns, sdx_buffer *out) {
    sdx_packer packer = sdx_packer_make(stands_in(patterns) ? SDX_NUMBER : patterns->alphabet);
    sdx_span packed;
    sdx_error error;
    if (sdx_packer_add(&packer, patterns->symbols, patterns->size, &error) &&
        sdx_packer_finish(&packer, &packed, &error))
        sdx_field_append(out, packed);
    else
        out->failed = true;
    sdx_packer_free(&packer);
    sdx_varint_append(out, patterns->count);
    for (size_t i = 0; i < patterns->count; i++)
        sdx_varint_append(out, sdx_patterns_at(patterns, i).length);
}

static sdx_values take_values(sdx_wire *wire, const sdx_patterns *patterns) {
    sdx_span packed = sdx_wire_field(wire);
    wire->failed |= !sdx_values_check(packed, &(sdx_error){0});
    if (wire->failed)
        return (sdx_values){0};
    sdx_values values = sdx_values_view(packed);
    wire->failed = values.stripped || (values.gaps && !patterns->gaps) ||
                   (values.alphabet != patterns->alphabet && values.alphabet != SDX_NUMBER);
    return values;
}

bool sdx_wire_take_patterns(sdx_wire *wire, sdx_patterns *patterns, sdx_error *error) {
    sdx_values values = take_values(wire, patterns);
    size_t end = patterns->size + values.length;
    if (!sdx_wire_check(wire, error) ||
        !sdx_reserve(&patterns->symbols, &patterns->capacity, end, sizeof *patterns->symbols, error))
        return false;
    if (values.length)
        sdx_values_read(&values, 0, values.length, patterns->symbols + patterns->size);
    for (uint64_t left = sdx_wire_number(wire, values.length); left; left--) {
        patterns->size += sdx_wire_number(wire, SDX_MIN(end - patterns->size, patterns->max_length));
        if (!sdx_wire_check(wire, error) || !sdx_patterns_end(patterns, error))
            return false;
    }
    return sdx_wire_check(wire, error);
}

bool sdx_wire_take_pattern(sdx_wire *wire, sdx_patterns *patterns, sdx_error *error) {
    if (!sdx_wire_take_patterns(wire, patterns, error))
        return false;
    wire->failed |= patterns->count != 1;
    return sdx_wire_check(wire, error);
}

bool sdx_wire_put_plans(const sdx_patterns *patterns, const sdx_settings *settings, sdx_buffer *out, sdx_error *error) {
    const sdx_index_kind *kind = sdx_settings_index(settings);
    sdx_plans memory = {0};
    bool ok = true;
    sdx_varint_append(out, patterns->count);
    for (size_t i = 0; ok && i < patterns->count; i++) {
        sdx_pattern pattern = sdx_patterns_at(patterns, i);
        const void *plan;
        ok = sdx_plans_make(&memory, settings, &pattern, 1, &plan, error);
        if (ok) {
            sdx_varint_append(out, pattern.length);
            sdx_field_append(out, kind->serialize_plan(plan));
        }
    }
    sdx_plans_free(&memory);
    return ok && sdx_buffer_check(out, error);
}

sdx_serialized_plan *sdx_wire_take_plans(sdx_wire *wire, size_t *count, sdx_error *error) {
    *count = sdx_wire_number(wire, wire->rest.size);
    sdx_serialized_plan *plans = sdx_allocate(*count, sizeof *plans, error);
    if (!plans)
        return NULL;
    for (size_t i = 0; i < *count; i++) {
        plans[i].length = sdx_wire_number(wire, SDX_MAX_LENGTH);
        plans[i].bytes = sdx_wire_field(wire);
    }
    if (sdx_wire_check(wire, error))
        return plans;
    free(plans);
    return NULL;
}

/* The members of a request that are numbers, each with its least and greatest value. */
#define NUMBERS(X)                             \
    X(given, 0, UINT64_MAX)                    \
    X(patterns.alphabet, 0, SDX_ALPHABETS - 1) \
    X(patterns.min_length, 0, SDX_MAX_LENGTH)  \
    X(patterns.max_length, 0, SIZE_MAX)        \
    X(like.start, 0, SDX_MAX_LENGTH)           \
    X(like.length, 0, SDX_MAX_LENGTH)          \
    X(options.match, 0, SDX_SAME_VALUES)       \
    X(options.both_strands, 0, true)           \
    X(options.min_count, 0, UINT64_MAX)        \
    X(options.sort, 0, SDX_BY_DISTANCE)        \
    X(options.exclude, 0, SDX_MAX_LENGTH)      \
    X(limit, 1, SDX_MAX_PAGE)                  \
    X(start, 0, SDX_MAX_LENGTH)                \
    X(length, 0, SDX_MAX_LENGTH)               \
    X(context, 0, SDX_MAX_CONTEXT)             \
    X(width, 1, SDX_MAX_WIDTH)                 \
    X(min_length, 1, SDX_MAX_LENGTH)           \
    X(by, 0, SDX_BY_DEFAULT)                   \
    X(merge, 0, true)                          \
    X(labels, 0, true)                         \
    X(by_text, 0, true)

static void put_string(const char *string, sdx_buffer *out) {
    sdx_field_append(out, sdx_span_of(string ? string : ""));
}

void sdx_wire_put_request(const sdx_request *request, sdx_buffer *out) {
#define PUT(member, least, most) sdx_varint_append(out, request->member);
    NUMBERS(PUT)
#undef PUT
    put_string(request->like.text, out);
    put_string(request->in_text, out);
    sdx_wire_put_patterns(&request->patterns, out);
}

static bool take_string(sdx_wire *wire, char **string, sdx_error *error) {
    sdx_span text = sdx_wire_field(wire);
    if (!text.size)
        return true;
    *string = strndup(text.data, text.size);
    return *string || sdx_fail_memory(error);
}

static uint64_t take_between(sdx_wire *wire, uint64_t least, uint64_t most) {
    uint64_t value = sdx_wire_number(wire, most);
    wire->failed |= value < least;
    return value;
}

/* Handlers trust `given` to tell what is there. */
static bool has_what_is_given(const sdx_request *request) {
    size_t count = request->patterns.count;
    switch (request->given & (SDX_FIELD(PATTERN) | SDX_FIELD(PATTERNS) | SDX_FIELD(LIKE) | SDX_FIELD(QUERY))) {
    case 0:
        return count == 0;
    case SDX_FIELD(PATTERN):
    case SDX_FIELD(QUERY):
        return count == 1;
    case SDX_FIELD(LIKE):
        return count <= 1 && request->like.text;
    case SDX_FIELD(PATTERNS):
        return !request->by_text;
    default:
        return false;
    }
}

bool sdx_wire_take_request(sdx_wire *wire, sdx_request *request, sdx_error *error) {
#define TAKE(member, least, most) request->member = (__typeof__(request->member))take_between(wire, least, most);
    NUMBERS(TAKE)
#undef TAKE
    request->patterns.gaps = request->given & SDX_FIELD(QUERY);
    if (!take_string(wire, &request->like.text, error) || !take_string(wire, &request->in_text, error) ||
        !sdx_wire_take_patterns(wire, &request->patterns, error))
        return false;
    wire->failed |= !has_what_is_given(request);
    return sdx_wire_check(wire, error);
}

bool sdx_wire_patterns_fit(const sdx_patterns *patterns, const sdx_settings *settings) {
    return !patterns->count || (patterns->alphabet == sdx_settings_alphabet(settings) &&
                                patterns->min_length == sdx_settings_min_pattern(settings) &&
                                !(stands_in(patterns) && sdx_settings_keep_values(settings)));
}
