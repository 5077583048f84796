/*     patterns   | all their values, packed as one text's are | count | the length of each |
 *     request    | alphabet | max_length | shortened | count | so many times: field, value | patterns |
 */
#include "proto/wire.h"

#include "core/base/memory.h"
#include "core/text/packer.h"
#include "core/text/values.h"

/* Where a collection of letters keeps no values, the pattern of `like` is numbers of the same shape. */
static bool is_reconstructed(const sdx_patterns *patterns) {
    return patterns->size && !sdx_alphabet_has(patterns->alphabet, patterns->symbols[0]);
}

bool sdx_request_suits(const sdx_request *request, const sdx_settings *settings) {
    const sdx_patterns *patterns = &request->patterns;
    for (size_t i = 0; i < patterns->count; i++)
        if (sdx_patterns_at(patterns, i).length < sdx_request_min_pattern(request->allowed, settings))
            return false;
    return !patterns->count || (patterns->alphabet == sdx_settings_alphabet(settings) &&
                                !(is_reconstructed(patterns) && sdx_settings_keep_values(settings)));
}

void sdx_wire_put_patterns(const sdx_patterns *patterns, sdx_buffer *out) {
    sdx_packer packer = sdx_packer_make(is_reconstructed(patterns) ? SDX_NUMBER : patterns->alphabet);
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
    sdx_span packed = sdx_wire_bytes(wire);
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

/* The patterns have no member of their own, and follow all fields. */
static void put_value(const sdx_request *request, const sdx_field_info *field, sdx_buffer *out) {
    for (const sdx_field_info *member = field->members; member && member->name; member++)
        put_value(request, member, out);
    if (sdx_field_is_text(field))
        sdx_field_append(out, sdx_field_text(request, field));
    else if (field->size)
        sdx_varint_append(out, sdx_field_number(request, field));
}

static bool take_value(sdx_wire *wire, sdx_request *request, const sdx_field_info *field, sdx_error *error) {
    for (const sdx_field_info *member = field->members; member && member->name; member++)
        if (!take_value(wire, request, member, error))
            return false;
    if (sdx_field_is_text(field)) {
        sdx_span text = sdx_wire_bytes(wire);
        return sdx_wire_check(wire, error) &&
               ((field->optional && !text.size) || sdx_request_copy_text(request, field, text, error));
    }
    if (field->size) {
        uint64_t value = sdx_wire_number(wire, UINT64_MAX);
        uint64_t magnitude = field->type == SDX_VALUE_SIGNED ? SDX_MIN(value, -value) : value;
        wire->failed |= magnitude > field->max || (magnitude < field->min && !(field->optional && !value));
        sdx_field_store_number(request, field, wire->failed ? 0 : value);
    }
    return sdx_wire_check(wire, error);
}

void sdx_wire_put_request(const sdx_request *request, sdx_field_set fields, sdx_buffer *out) {
    sdx_field_set sent = 0;
    for (sdx_field_set left = request->given & fields; left;) {
        sdx_field field = sdx_field_set_pop(&left);
        sent |= (sdx_field_set)(sdx_field_describe(field).role != SDX_STAYS) << field;
    }
    sdx_varint_append(out, request->patterns.alphabet);
    sdx_varint_append(out, request->patterns.max_length);
    sdx_varint_append(out, request->shortened);
    sdx_varint_append(out, (uint64_t)__builtin_popcountll(sent));
    while (sent) {
        sdx_field field = sdx_field_set_pop(&sent);
        sdx_field_info info = sdx_field_describe(field);
        sdx_varint_append(out, field);
        put_value(request, &info, out);
    }
    sdx_wire_put_patterns(fields & SDX_PATTERN_FIELDS ? &request->patterns : &(sdx_patterns){0}, out);
}

/* Operations trust `given` to tell what is there. */
static bool has_given_patterns(const sdx_request *request) {
    size_t count = request->patterns.count;
    switch (request->given & SDX_PATTERN_FIELDS) {
    case 0:
        return count == 0;
    case SDX_FIELD(PATTERN):
    case SDX_FIELD(QUERY):
        return count == 1;
    case SDX_FIELD(LIKE):
        return count <= 1;
    case SDX_FIELD(PATTERNS):
        return true;
    default:
        return false;
    }
}

bool sdx_wire_take_request(sdx_wire *wire, sdx_request *request, sdx_error *error) {
    request->patterns.alphabet = (sdx_alphabet)sdx_wire_number(wire, SDX_ALPHABETS - 1);
    request->patterns.max_length = sdx_wire_number(wire, SIZE_MAX);
    request->shortened = sdx_wire_number(wire, true);
    for (uint64_t left = sdx_wire_number(wire, SDX_FIELDS); left; left--) {
        sdx_field field = (sdx_field)sdx_wire_number(wire, SDX_FIELDS - 1);
        sdx_field_info info = sdx_field_describe(field);
        wire->failed |= !(request->allowed >> field & 1) || info.role == SDX_STAYS;
        request->given |= (sdx_field_set)1 << field;
        if (!take_value(wire, request, &info, error))
            return false;
    }
    request->patterns.gaps = request->given & SDX_FIELD(QUERY) || request->options.wildcards;
    return sdx_wire_take_patterns(wire, &request->patterns, error) &&
           sdx_wire_require(has_given_patterns(request), error);
}
