#include "proto/request.h"

#include <inttypes.h>

#include "core/base/checksum.h"
#include "core/base/choice.h"
#include "core/base/memory.h"
#include "core/formats/numbers/npy_array.h"
#include "core/text/number.h"
#include "proto/json/sequence.h"
#include "proto/json/where.h"
#include "proto/json/writer.h"

enum { MAX_QUOTE = 64, MAX_MEMBERS = 8 };

struct sdx_request_string {
    struct sdx_request_string *next;
    char text[];
};

sdx_request sdx_request_make(sdx_field_set allowed, const sdx_settings *settings, const sdx_limits *limits) {
    sdx_request request = {limits, allowed,
                           .patterns = {sdx_settings_alphabet(settings), limits->pattern_values,
                                        .min_length = sdx_request_min_pattern(allowed, settings),
                                        .gaps = allowed & SDX_FIELD(WILDCARDS)}};
    while (allowed) {
        sdx_field_info field = sdx_field_describe(sdx_field_set_pop(&allowed));
        if (field.initial)
            sdx_field_store_number(&request, &field, field.initial);
    }
    return request;
}

void sdx_request_free(sdx_request *request) {
    sdx_patterns_free(&request->patterns);
    free(request->options.in_texts.globs);
    sdx_where_free((sdx_where *)request->options.where.context);
    request->options = (sdx_query_options){0};
    for (struct sdx_request_string *next; request->strings; request->strings = next) {
        next = request->strings->next;
        free(request->strings);
    }
}

/* Values that are one word */

bool sdx_request_copy_text(sdx_request *request, const sdx_field_info *field, sdx_span text, sdx_error *error) {
    if (!text.size || text.size > field->max || memchr(text.data, 0, text.size))
        return sdx_fail(error, SDX_BAD_REQUEST, "%s must have 1 to %zu bytes and no NUL, or be left out", field->name,
                        (size_t)field->max);
    struct sdx_request_string *copy = sdx_allocate_zeroed(1, sizeof *copy + text.size + 1, error);
    if (!copy)
        return false;
    memcpy(copy->text, text.data, text.size);
    copy->next = request->strings;
    request->strings = copy;
    sdx_field_store_text(request, field, (sdx_span){copy->text, text.size});
    return !field->parse || field->parse(request, error);
}

static bool choose_real(const char *what, sdx_span word, uint64_t *bits, sdx_error *error) {
    const char *at = word.data, *end = word.data + word.size;
    double value;
    sdx_number_status status = sdx_number_scan(&at, end, &value);
    if (status == SDX_NUMBER_NONE || status == SDX_NUMBER_INFINITE || at < end || value < 0)
        return sdx_fail(error, SDX_BAD_REQUEST, "%s must be a finite number of at least 0, not \"%.*s\"", what,
                        (int)SDX_MIN(word.size, MAX_QUOTE), word.data);
    value = fabs(value);
    memcpy(bits, &value, sizeof value);
    return true;
}

/* `what` is how an error calls a number or a boolean. */
static bool set_word(sdx_request *request, const sdx_field_info *field, const char *what, sdx_span word,
                     sdx_error *error) {
    static const char *const BOOLEANS[] = {"false", "true", NULL};
    uint64_t value = field->min;
    unsigned choice = 0;
    if (field->setting)
        return sdx_settings_set(&request->settings, (sdx_setting)(field->setting - sdx_setting_table), word, error);
    if (sdx_field_is_text(field))
        return sdx_request_copy_text(request, field, word, error);
    bool ok = field->type == SDX_VALUE_SIGNED
                  ? sdx_choose_signed(what, (int64_t)field->max, word, (int64_t *)&value, error)
              : field->type == SDX_VALUE_INTEGER ? sdx_choose_integer(what, field->min, field->max, word, &value, error)
              : field->type == SDX_VALUE_REAL    ? choose_real(what, word, &value, error)
              : field->type == SDX_VALUE_BOOLEAN ? sdx_choose(what, BOOLEANS, word, &choice, error)
                                                 : sdx_choose(field->name, field->words, word, &choice, error);
    if (ok)
        sdx_field_store_number(request, field, value + choice);
    return ok;
}

/* JSON */

static sdx_json_type json_type_of(const sdx_field_info *field) {
    if (field->setting
            ? field->setting->type == SDX_TYPE_INTEGER
            : field->type == SDX_VALUE_INTEGER || field->type == SDX_VALUE_SIGNED || field->type == SDX_VALUE_REAL)
        return SDX_JSON_NUMBER;
    if (field->setting ? field->setting->type == SDX_TYPE_BOOLEAN : field->type == SDX_VALUE_BOOLEAN)
        return SDX_JSON_BOOLEAN;
    return SDX_JSON_STRING;
}

static bool read_word(sdx_request *request, const sdx_field_info *field, sdx_json_reader *json, sdx_error *error) {
    sdx_json_type type = json_type_of(field);
    size_t longest = sdx_field_is_text(field) ? field->max : MAX_QUOTE;
    sdx_span word;
    return sdx_json_expect(json, type, field->name, error) &&
           (type == SDX_JSON_STRING ? sdx_json_string(json, longest + 1, &word, error)
                                    : sdx_json_word(json, &word, error)) &&
           set_word(request, field, field->name, word, error);
}

/* Adds a name to a list in an error's message. `left` is the number of names that come after it. */
static void add_to_list(sdx_error *error, const char *name, size_t left, const char *conjunction) {
    sdx_error start = *error;
    sdx_error_set(error, start.code, "%s%s%s", start.message, name, left > 1 ? ", " : left ? conjunction : "");
}

static bool read_object(sdx_request *request, const sdx_field_info *field, sdx_json_reader *json, sdx_error *error) {
    const char *names[MAX_MEMBERS + 1] = {0};
    char what[MAX_QUOTE];
    unsigned count = 0, seen = 0, given = 0, member;
    for (; field->members[count].name; count++)
        names[count] = field->members[count].name + strlen(field->name) + 1;
    (void)stpcpy(stpcpy(what, "a field of "), field->name);
    sdx_span name;
    bool more = true, ok = sdx_json_expect(json, SDX_JSON_OBJECT, field->name, error) && sdx_json_enter(json, error);
    for (; ok && (ok = sdx_json_next_field(json, &name, &more, error)) && more; seen |= 1U << member) {
        sdx_json_type type;
        if (!sdx_choose(what, names, name, &member, error) || !sdx_json_peek(json, &type, error))
            return false;
        if (seen >> member & 1)
            return sdx_fail(error, SDX_BAD_REQUEST, "%s is given twice; keep one", field->members[member].name);
        given |= (unsigned)(type != SDX_JSON_NULL) << member;
        ok = type == SDX_JSON_NULL ? sdx_json_word(json, &(sdx_span){0}, error)
                                   : read_word(request, &field->members[member], json, error);
    }
    return ok && field->check_members(given, error);
}

static bool read_json(sdx_request *request, const sdx_field_info *field, sdx_json_reader *json, sdx_error *error) {
    sdx_buffer copy = {0};
    bool ok = (sdx_json_copy(json, field->max, &copy, error) || sdx_fail_at(error, "%s", field->name)) &&
              sdx_request_copy_text(request, field, sdx_buffer_span(&copy), error);
    sdx_buffer_free(&copy);
    return ok;
}

static bool check_batch(const sdx_request *request, uint64_t patterns, sdx_error *error) {
    return patterns <= request->limits->batch_patterns ||
           sdx_fail(error, SDX_TOO_LARGE, "patterns: a batch holds %zu at most; send them in several requests",
                    request->limits->batch_patterns);
}

static bool read_patterns(sdx_request *request, sdx_json_reader *json, sdx_error *error) {
    if (!sdx_json_expect(json, SDX_JSON_ARRAY, "patterns", error) || !sdx_json_enter(json, error))
        return false;
    bool more;
    for (size_t number = 1; sdx_json_next_element(json, &more, error); number++) {
        if (!more)
            return true;
        if (!check_batch(request, number, error))
            return false;
        if (!sdx_sequence_read_pattern(json, &request->patterns, error))
            return sdx_fail_at(error, "patterns: pattern %zu", number);
    }
    return false;
}

static bool is_sequence(const sdx_field_info *field) {
    return field->type == SDX_VALUE_PATTERN || field->type == SDX_VALUE_QUERY;
}

static bool read_value(sdx_request *request, const sdx_field_info *field, sdx_json_reader *json, sdx_error *error) {
    if (is_sequence(field))
        return sdx_sequence_read_pattern(json, &request->patterns, error) || sdx_fail_at(error, "%s", field->name);
    if (field->type == SDX_VALUE_PATTERNS)
        return read_patterns(request, json, error);
    return (field->members             ? read_object
            : sdx_field_is_json(field) ? read_json
                                       : read_word)(request, field, json, error);
}

/* Fields by their names */

/* Adds the names of `fields` to an error's message. */
static void list_fields(sdx_field_set fields, const char *conjunction, sdx_error *error) {
    if (!fields)
        add_to_list(error, "none", 0, "");
    while (fields) {
        const char *name = sdx_field_describe(sdx_field_set_pop(&fields)).name;
        add_to_list(error, name, (size_t)__builtin_popcountll(fields), conjunction);
    }
}

static bool find_field(sdx_request *request, const char *kind, sdx_span name, sdx_field *field, sdx_error *error) {
    for (sdx_field_set left = request->allowed; left;) {
        *field = sdx_field_set_pop(&left);
        if (!sdx_span_is(name, sdx_field_describe(*field).name))
            continue;
        if (request->seen >> *field & 1)
            return sdx_fail(error, SDX_BAD_REQUEST, "\"%.*s\" is given twice; keep one", SDX_SPAN_ARGS(name));
        request->seen |= (sdx_field_set)1 << *field;
        return true;
    }
    name.size = SDX_MIN(name.size, MAX_QUOTE);
    sdx_error_set(error, SDX_BAD_REQUEST, "unknown %s \"%.*s\"; this request takes ", kind, SDX_SPAN_ARGS(name));
    list_fields(request->allowed, " and ", error);
    return false;
}

static sdx_field_info mark_given(sdx_request *request, sdx_field field) {
    request->given |= (sdx_field_set)1 << field;
    if (field == SDX_FIELD_QUERY) { /* it may be a whole genome, so only the size of the body limits it */
        request->patterns.gaps = true;
        request->patterns.max_length = SDX_MAX_LENGTH;
    }
    return sdx_field_describe(field);
}

static bool read_member(sdx_request *request, sdx_span name, sdx_json_reader *json, sdx_error *error) {
    sdx_field field;
    sdx_json_type type;
    if (!find_field(request, "field", name, &field, error) || !sdx_json_peek(json, &type, error))
        return false;
    if (type == SDX_JSON_NULL)
        return sdx_json_word(json, &(sdx_span){0}, error);
    sdx_field_info info = mark_given(request, field);
    return read_value(request, &info, json, error);
}

bool sdx_request_read_json(sdx_request *request, sdx_stream *body, sdx_error *error) {
    sdx_json_reader json = {.stream = body};
    sdx_span name;
    bool more = true, ok = sdx_json_expect(&json, SDX_JSON_OBJECT, "the body", error) && sdx_json_enter(&json, error);
    while (ok && (ok = sdx_json_next_field(&json, &name, &more, error)) && more)
        ok = read_member(request, name, &json, error);
    ok = ok && sdx_json_finish(&json, error);
    sdx_json_reader_free(&json);
    return ok;
}

static bool read_array(sdx_request *request, sdx_npy_array *array, sdx_error *error) {
    if (!sdx_npy_array_begin(array, error))
        return false;
    bool batch = array->header.dimensions == 2 && array->header.columns > 1 && request->allowed & SDX_FIELD(PATTERNS);
    const char *name = batch ? "patterns" : request->allowed & SDX_FIELD(QUERY) ? "query" : "pattern";
    sdx_field field;
    if (!find_field(request, "field", sdx_span_of(name), &field, error))
        return sdx_fail_at(error, "the body is a NumPy array");
    if (!batch && array->rows > 1)
        return sdx_fail(error, SDX_BAD_REQUEST,
                        "the NumPy array has %" PRIu64 " rows, and this request takes one %s; send each by itself",
                        array->rows, name);
    mark_given(request, field);
    if (!check_batch(request, array->rows, error))
        return false;
    for (uint64_t row = 0; row < array->rows; row++)
        if (!sdx_npy_array_read_pattern(array, row, &request->patterns, error))
            return batch ? sdx_fail_at(error, "patterns: pattern %" PRIu64, row + 1) : sdx_fail_at(error, "%s", name);
    return sdx_npy_array_end(array, error);
}

bool sdx_request_read_body(sdx_request *request, sdx_stream *body, sdx_error *error) {
    bool is_array;
    if (!sdx_npy_comes_next(body, &is_array, error))
        return false;
    if (!is_array)
        return sdx_request_read_json(request, body, error);
    sdx_npy_array array = {.stream = body};
    bool ok = read_array(request, &array, error);
    sdx_buffer_free(&array.held);
    if (!ok && error->code == SDX_BAD_FILE)
        error->code = SDX_BAD_PATTERN;
    return ok;
}

static bool read_only_entry(sdx_request *request, const sdx_field_info *field, sdx_span entry, sdx_error *error) {
    sdx_buffer list = {0};
    sdx_json_writer json = {.out = &list};
    sdx_json_begin_array(&json, NULL);
    sdx_json_put_string(&json, NULL, entry);
    sdx_json_end_array(&json);
    bool ok = sdx_buffer_check(&list, error) && sdx_request_copy_text(request, field, sdx_buffer_span(&list), error);
    sdx_buffer_free(&list);
    return ok;
}

static bool read_embedded_json(sdx_request *request, const sdx_field_info *field, sdx_span text, sdx_error *error) {
    if (field->type == SDX_VALUE_LIST && text.size && text.data[0] != '[')
        return read_only_entry(request, field, text, error);
    sdx_stream stream = sdx_stream_of_memory(text);
    sdx_json_reader json = {.stream = &stream};
    bool ok = read_value(request, field, &json, error) && sdx_json_finish(&json, error);
    sdx_json_reader_free(&json);
    return ok;
}

bool sdx_request_read_parameter(sdx_request *request, sdx_span name, sdx_span value, sdx_error *error) {
    sdx_field field;
    if (!find_field(request, "parameter", name, &field, error))
        return false;
    sdx_field_info info = mark_given(request, field);
    sdx_patterns *patterns = &request->patterns;
    bool is_array = patterns->alphabet == SDX_NUMBER && value.size && value.data[0] == '[';
    if (is_sequence(&info) && !is_array)
        return (sdx_patterns_parse(patterns, value, error) && sdx_patterns_end(patterns, error)) ||
               sdx_fail_at(error, "%s", info.name);
    if (is_sequence(&info) || info.type == SDX_VALUE_PATTERNS || info.members || sdx_field_is_json(&info))
        return read_embedded_json(request, &info, value, error) ||
               (error->code == SDX_BAD_JSON && sdx_fail_at(error, "the parameter %s", info.name));
    return set_word(request, &info, info.name, value, error);
}

bool sdx_request_read_flag(sdx_request *request, sdx_field field, const char *word, sdx_error *error) {
    sdx_field_info info = mark_given(request, field);
    if (info.read_flag)
        return info.read_flag(request, word, error);
    if (sdx_field_is_json(&info))
        return read_embedded_json(request, &info, sdx_span_of(word), error);
    if (info.flag_max)
        info.max = info.flag_max;
    if (info.type == SDX_VALUE_INTEGER) /* like any other option, it quotes a bad word in full */
        return set_word(request, &info, "", sdx_span_of(word), error) ||
               sdx_fail(error, SDX_BAD_REQUEST,
                        "the value must be a whole number from %" PRIu64 " to %" PRIu64 ", not \"%s\"", info.min,
                        info.max, word);
    if (!sdx_field_is_text(&info))
        return set_word(request, &info, "the value", sdx_span_of(word), error);
    sdx_field_store_text(request, &info, sdx_span_of(word));
    if (!*word)
        return sdx_fail(error, SDX_BAD_REQUEST, "the value is empty; give a %s", info.placeholder);
    return !info.parse || info.parse(request, error);
}

bool sdx_request_finish(sdx_request *request, sdx_error *error) {
    size_t number;
    if (!(request->allowed & SDX_FIELD(WILDCARDS)) || request->options.wildcards ||
        sdx_patterns_refuse_gaps(&request->patterns, &number, error))
        return true;
    return request->given & SDX_FIELD(PATTERNS) ? sdx_fail_at(error, "patterns: pattern %zu", number + 1)
                                                : sdx_fail_at(error, "pattern");
}

bool sdx_request_check_tolerance(const sdx_request *request, const sdx_settings *settings, sdx_error *error) {
    const sdx_query_options *options = &request->options;
    bool has_mismatches = request->given & SDX_FIELD(MISMATCHES);
    const char *field = has_mismatches                         ? "mismatches"
                        : options->wildcards                   ? "wildcards"
                        : options->match == SDX_SAME_INTERVALS ? "match interval"
                                                               : NULL;
    if (options->sort == SDX_BY_MISMATCHES && !has_mismatches)
        return sdx_fail(error, SDX_BAD_REQUEST, "sort mismatches needs the field mismatches; give that too");
    if (options->sort == SDX_BY_DISTANCE && options->wildcards)
        return sdx_fail(error, SDX_BAD_REQUEST,
                        "sort distance does not go with wildcards, which have no value; leave one out");
    if (field && options->min_count)
        return sdx_fail(error, SDX_BAD_REQUEST, "min_count does not go with %s; leave one out", field);
    return !field || sdx_settings_need_values(settings, field, error);
}

bool sdx_request_require(const sdx_request *request, sdx_field_set fields, sdx_error *error) {
    int given = __builtin_popcountll(request->given & fields);
    if (given == 1 || !fields)
        return true;
    sdx_error_set(error, SDX_BAD_REQUEST, "%s", given ? "give only one of " : "a field is missing; give ");
    list_fields(fields, given ? " and " : " or ", error);
    return false;
}

static uint64_t add_to_fingerprint(uint64_t fingerprint, const sdx_request *request, const sdx_field_info *field) {
    if (field->members) {
        for (const sdx_field_info *member = field->members; member->name; member++)
            fingerprint = add_to_fingerprint(fingerprint, request, member);
        return fingerprint;
    }
    if (sdx_field_is_text(field))
        return sdx_checksum_after(fingerprint, sdx_field_text(request, field));
    uint64_t number = field->size ? sdx_field_number(request, field) : 0;
    return sdx_checksum_after(fingerprint, (sdx_span){(const char *)&number, sizeof number});
}

uint64_t sdx_request_fingerprint(const sdx_request *request) {
    const sdx_patterns *patterns = &request->patterns;
    uint64_t fingerprint =
        sdx_checksum((sdx_span){(const char *)patterns->symbols, patterns->size * sizeof(sdx_symbol)});
    for (sdx_field_set left = request->allowed; left;) {
        sdx_field_info field = sdx_field_describe(sdx_field_set_pop(&left));
        if (field.role == SDX_SELECTS)
            fingerprint = add_to_fingerprint(fingerprint, request, &field);
    }
    return fingerprint;
}
