#include "proto/request.h"

#include <stddef.h>

#include "core/base/checksum.h"
#include "core/base/choice.h"
#include "core/base/memory.h"
#include "core/query/mems/mems.h"
#include "core/text/number.h"
#include "proto/sequence.h"

enum { LONGEST_STRING = SDX_MAX_ID, LONGEST_QUOTE = 64 };

typedef struct field_info field_info;

struct field_info {
    const char *name;

    /* Takes a string's text, or a word. A field without it is JSON in a parameter too. */
    bool (*set)(sdx_request *request, const field_info *field, sdx_span text, sdx_error *error);
    sdx_json_type type; /* what `set` takes from JSON */

    /* Reads JSON that is more than a word or a short string. */
    bool (*read)(sdx_request *request, sdx_json_reader *json, sdx_error *error);

    size_t place;         /* the offset of an integer, boolean or string in the request; which setting */
    uint64_t least, most; /* of an integer; `most` may also give the bytes of a string */
};

static bool set_integer(sdx_request *request, const field_info *field, sdx_span text, sdx_error *error) {
    uint64_t value;
    if (!sdx_choose_integer(field->name, field->least, field->most, text, &value, error))
        return false;
    memcpy((char *)request + field->place, &value, sizeof value);
    return true;
}

static bool set_boolean(sdx_request *request, const field_info *field, sdx_span text, sdx_error *error) {
    static const char *const WORDS[] = {"false", "true", NULL};
    unsigned choice;
    if (!sdx_choose(field->name, WORDS, text, &choice, error))
        return false;
    *(bool *)((char *)request + field->place) = choice;
    return true;
}

static size_t longest_string(const field_info *field) {
    return field->most ? field->most : LONGEST_STRING;
}

static bool set_string(sdx_request *request, const field_info *field, sdx_span text, sdx_error *error) {
    if (!text.size || text.size > longest_string(field) || memchr(text.data, 0, text.size))
        return sdx_fail(error, SDX_BAD_REQUEST, "%s must have 1 to %zu bytes and no NUL, or be left out", field->name,
                        longest_string(field));
    char **string = (char **)((char *)request + field->place);
    *string = strndup(text.data, text.size);
    return *string || sdx_fail_memory(error);
}

static bool set_setting(sdx_request *request, const field_info *field, sdx_span text, sdx_error *error) {
    return sdx_settings_set(&request->settings, (sdx_setting)field->place, text, error);
}

static bool set_on_conflict(sdx_request *request, const field_info *field, sdx_span text, sdx_error *error) {
    (void)field;
    return sdx_on_conflict_parse(text, &request->on_conflict, error);
}

static bool set_by(sdx_request *request, const field_info *field, sdx_span text, sdx_error *error) {
    (void)field;
    return sdx_remove_by_parse(text, &request->by, error);
}

static bool set_match(sdx_request *request, const field_info *field, sdx_span text, sdx_error *error) {
    (void)field;
    return sdx_strictness_parse(text, &request->options.match, error);
}

static bool set_strands(sdx_request *request, const field_info *field, sdx_span text, sdx_error *error) {
    (void)field;
    return sdx_strands_parse(text, &request->options.both_strands, error);
}

static bool set_sort(sdx_request *request, const field_info *field, sdx_span text, sdx_error *error) {
    (void)field;
    return sdx_sort_parse(text, &request->options.sort, error);
}

static bool read_word(sdx_request *request, const field_info *field, sdx_json_reader *json, sdx_error *error) {
    sdx_span text;
    return sdx_json_expect(json, field->type, field->name, error) &&
           (field->type == SDX_JSON_STRING ? sdx_json_string(json, longest_string(field) + 1, &text, error)
                                           : sdx_json_word(json, &text, error)) &&
           field->set(request, field, text, error);
}

static bool read_pattern(sdx_request *request, sdx_json_reader *json, sdx_error *error) {
    return sdx_sequence_read_pattern(json, &request->patterns, error) || sdx_fail_at(error, "pattern");
}

static bool read_query(sdx_request *request, sdx_json_reader *json, sdx_error *error) {
    request->patterns.gaps = true;
    return sdx_sequence_read_pattern(json, &request->patterns, error) || sdx_fail_at(error, "query");
}

static bool read_patterns(sdx_request *request, sdx_json_reader *json, sdx_error *error) {
    if (!sdx_json_expect(json, SDX_JSON_ARRAY, "patterns", error) || !sdx_json_enter(json, error))
        return false;
    bool more;
    for (size_t number = 1; sdx_json_next_element(json, &more, error); number++) {
        if (!more)
            return true;
        if (number > request->limits->batch_patterns)
            return sdx_fail(error, SDX_TOO_LARGE, "patterns: a batch holds %zu at most; send them in several requests",
                            request->limits->batch_patterns);
        if (!sdx_sequence_read_pattern(json, &request->patterns, error))
            return sdx_fail_at(error, "patterns: pattern %zu", number);
    }
    return false;
}

static bool read_embedded_json(sdx_request *request, const field_info *field, sdx_span text, sdx_error *error) {
    sdx_stream stream = sdx_stream_of_memory(text);
    sdx_json_reader json = {.stream = &stream};
    bool ok = field->read(request, &json, error) && sdx_json_finish(&json, error);
    sdx_json_reader_free(&json);
    return ok || (error->code == SDX_BAD_JSON && sdx_fail_at(error, "the parameter %s", field->name));
}

static bool set_pattern(sdx_request *request, const field_info *field, sdx_span text, sdx_error *error) {
    sdx_patterns *patterns = &request->patterns;
    if (patterns->alphabet == SDX_NUMBER && text.size && text.data[0] == '[')
        return read_embedded_json(request, field, text, error);
    return (sdx_patterns_parse(patterns, text, error) && sdx_patterns_end(patterns, error)) ||
           sdx_fail_at(error, "%s", field->name);
}

static bool set_query(sdx_request *request, const field_info *field, sdx_span text, sdx_error *error) {
    request->patterns.gaps = true;
    return set_pattern(request, field, text, error);
}

#define INTEGER(member, from, to) \
    { #member, set_integer, SDX_JSON_NUMBER, .place = offsetof(sdx_request, member), .least = (from), .most = (to) }
#define BOOLEAN(member) \
    { #member, set_boolean, SDX_JSON_BOOLEAN, .place = offsetof(sdx_request, member) }
#define STRING(member) \
    { #member, set_string, SDX_JSON_STRING, .place = offsetof(sdx_request, member) }

static bool read_like(sdx_request *request, sdx_json_reader *json, sdx_error *error) {
    static const char *const NAMES[] = {"text", "start", "length", NULL};
    static const field_info PARTS[] = {STRING(like.text), INTEGER(like.start, 0, SDX_MAX_LENGTH),
                                       INTEGER(like.length, 1, SDX_MAX_LENGTH)};
    unsigned given = 0;
    sdx_span name;
    bool more = true, ok = sdx_json_expect(json, SDX_JSON_OBJECT, "like", error) && sdx_json_enter(json, error);
    for (unsigned part; ok && (ok = sdx_json_next_field(json, &name, &more, error)) && more; given |= 1U << part) {
        if (!sdx_choose("a field of like", NAMES, name, &part, error))
            return false;
        if (given >> part & 1)
            return sdx_fail(error, SDX_BAD_REQUEST, "%s is given twice; keep one", PARTS[part].name);
        ok = read_word(request, &PARTS[part], json, error);
    }
    return ok && (given == (1U << SDX_COUNT(PARTS)) - 1 ||
                  sdx_fail(error, SDX_BAD_REQUEST, "like needs text, start and length"));
}

static const field_info FIELDS[SDX_FIELD_FIRST_SETTING] = {
    [SDX_FIELD_PATTERN] = {"pattern", set_pattern, .read = read_pattern},
    [SDX_FIELD_PATTERNS] = {"patterns", .read = read_patterns},
    [SDX_FIELD_LIKE] = {"like", .read = read_like},
    [SDX_FIELD_QUERY] = {"query", set_query, .read = read_query},
    [SDX_FIELD_MIN_LENGTH] = INTEGER(min_length, 1, SDX_MAX_LENGTH),
    [SDX_FIELD_MATCH] = {"match", set_match, .type = SDX_JSON_STRING},
    [SDX_FIELD_MIN_COUNT] = {"min_count", set_integer, SDX_JSON_NUMBER,
                             .place = offsetof(sdx_request, options.min_count), .least = 1,
                             .most = SDX_MAX_EXACT_INTEGER},
    [SDX_FIELD_STRANDS] = {"strands", set_strands, .type = SDX_JSON_STRING},
    [SDX_FIELD_IN_TEXT] = STRING(in_text),
    [SDX_FIELD_BY_TEXT] = BOOLEAN(by_text),
    [SDX_FIELD_SORT] = {"sort", set_sort, .type = SDX_JSON_STRING},
    [SDX_FIELD_EXCLUDE] = {"exclude", set_integer, SDX_JSON_NUMBER, .place = offsetof(sdx_request, options.exclude),
                           .most = SDX_MAX_LENGTH},
    [SDX_FIELD_CONTEXT] = INTEGER(context, 0, SDX_MAX_CONTEXT),
    [SDX_FIELD_LIMIT] = INTEGER(limit, 1, SDX_MAX_PAGE),
    [SDX_FIELD_CURSOR] = {"cursor", set_string, SDX_JSON_STRING, .place = offsetof(sdx_request, cursor),
                          .most = SDX_MAX_CURSOR},
    [SDX_FIELD_START] = INTEGER(start, 0, SDX_MAX_LENGTH),
    [SDX_FIELD_LENGTH] = INTEGER(length, 0, SDX_MAX_LENGTH),
    [SDX_FIELD_NAME] = STRING(name),
    [SDX_FIELD_FORMAT] = STRING(format),
    [SDX_FIELD_COLUMNS] = STRING(columns),
    [SDX_FIELD_GROUP] = STRING(group),
    [SDX_FIELD_DECIMAL] = STRING(decimal),
    [SDX_FIELD_DATES] = STRING(dates),
    [SDX_FIELD_ON_CONFLICT] = {"on_conflict", set_on_conflict, .type = SDX_JSON_STRING},
    [SDX_FIELD_BY] = {"by", set_by, .type = SDX_JSON_STRING},
    [SDX_FIELD_MERGE] = BOOLEAN(merge),
    [SDX_FIELD_LABELS] = BOOLEAN(labels),
    [SDX_FIELD_WIDTH] = INTEGER(width, 1, SDX_MAX_WIDTH),
};

static field_info describe(sdx_field field) {
    if (field < SDX_FIELD_FIRST_SETTING)
        return FIELDS[field];
    static const sdx_json_type TYPES[] = {[SDX_TYPE_CHOICE] = SDX_JSON_STRING,
                                          [SDX_TYPE_BOOLEAN] = SDX_JSON_BOOLEAN,
                                          [SDX_TYPE_INTEGER] = SDX_JSON_NUMBER};
    size_t setting = field - SDX_FIELD_FIRST_SETTING;
    const sdx_setting_info *info = &sdx_setting_table[setting];
    return (field_info){info->name, set_setting, TYPES[info->type], .place = setting};
}

static sdx_field_set bit_of(sdx_field field) {
    return (sdx_field_set)1 << field;
}

/* Fails with the message so far and then the names of `fields`. */
static bool fail_listing(sdx_field_set fields, const char *conjunction, sdx_error *error) {
    sdx_buffer list = {0};
    sdx_buffer_printf(&list, "%s%s", error->message, fields ? "" : "none");
    for (sdx_field field = 0; field < SDX_FIELDS; field++) {
        if (fields & bit_of(field)) {
            fields &= ~bit_of(field);
            const char *separator = fields & (fields - 1) ? ", " : conjunction;
            sdx_buffer_printf(&list, "%s%s", describe(field).name, fields ? separator : "");
        }
    }
    if (sdx_buffer_check(&list, error))
        sdx_error_set(error, SDX_BAD_REQUEST, "%s", list.data);
    sdx_buffer_free(&list);
    return false;
}

static bool claim_field(sdx_request *request, const char *kind, sdx_span name, sdx_field *field, sdx_error *error) {
    for (*field = 0; *field < SDX_FIELDS; ++*field) {
        if (!(request->allowed & bit_of(*field)) || !sdx_span_is(name, describe(*field).name))
            continue;
        if (request->seen & bit_of(*field))
            return sdx_fail(error, SDX_BAD_REQUEST, "\"%.*s\" is given twice; keep one", SDX_SPAN_ARGS(name));
        request->seen |= bit_of(*field);
        return true;
    }
    name.size = SDX_MIN(name.size, LONGEST_QUOTE);
    sdx_error_set(error, SDX_BAD_REQUEST, "unknown %s \"%.*s\"; this request takes ", kind, SDX_SPAN_ARGS(name));
    return fail_listing(request->allowed, " and ", error);
}

sdx_request sdx_request_make(sdx_field_set allowed, sdx_alphabet alphabet, const sdx_limits *limits) {
    return (sdx_request){
        .limits = limits,
        .allowed = allowed,
        .patterns = {.alphabet = alphabet, .max_length = limits->pattern_values},
        .limit = SDX_DEFAULT_PAGE,
        .length = SDX_MAX_LENGTH,
        .width = SDX_DEFAULT_WIDTH,
        .min_length = SDX_DEFAULT_MIN_LENGTH,
        .by = SDX_BY_DEFAULT,
    };
}

void sdx_request_free(sdx_request *request) {
    sdx_patterns_free(&request->patterns);
    free(request->like.text);
    free(request->in_text);
    free(request->cursor);
    free(request->name);
    free(request->format);
    free(request->columns);
    free(request->group);
    free(request->decimal);
    free(request->dates);
}

bool sdx_request_read_parameter(sdx_request *request, sdx_span name, sdx_span value, sdx_error *error) {
    sdx_field field;
    if (!claim_field(request, "parameter", name, &field, error))
        return false;
    request->given |= bit_of(field);
    field_info info = describe(field);
    return (info.set ? info.set : read_embedded_json)(request, &info, value, error);
}

static bool read_value(sdx_request *request, sdx_field field, sdx_json_reader *json, sdx_error *error) {
    sdx_json_type type;
    sdx_span text;
    if (!sdx_json_peek(json, &type, error))
        return false;
    if (type == SDX_JSON_NULL)
        return sdx_json_word(json, &text, error);
    request->given |= bit_of(field);
    field_info info = describe(field);
    if (info.read)
        return info.read(request, json, error);
    return read_word(request, &info, json, error);
}

bool sdx_request_read_json(sdx_request *request, sdx_stream *body, sdx_error *error) {
    sdx_json_reader json = {.stream = body};
    sdx_span name;
    sdx_field field;
    bool more = true, ok = sdx_json_expect(&json, SDX_JSON_OBJECT, "the body", error) && sdx_json_enter(&json, error);
    while (ok && (ok = sdx_json_next_field(&json, &name, &more, error)) && more)
        ok = claim_field(request, "field", name, &field, error) && read_value(request, field, &json, error);
    ok = ok && sdx_json_finish(&json, error);
    sdx_json_reader_free(&json);
    return ok;
}

bool sdx_request_require(const sdx_request *request, sdx_field_set fields, sdx_error *error) {
    int given = __builtin_popcountll(request->given & fields);
    if (given == 1)
        return true;
    sdx_error_set(error, SDX_BAD_REQUEST, "%s", given ? "give only one of " : "a field is missing; give ");
    return fail_listing(fields, given ? " and " : " or ", error);
}

static uint64_t add_string(uint64_t fingerprint, const char *string) {
    return sdx_checksum_after(fingerprint, sdx_span_of(string ? string : ""));
}

/* The pattern of `like` is left out, since it is read only once the cursor has given its snapshot. */
uint64_t sdx_request_fingerprint(const sdx_request *request) {
    const sdx_query_options *options = &request->options;
    const uint64_t numbers[] = {options->match,   options->both_strands, options->min_count,  options->sort,
                                options->exclude, request->like.start,   request->like.length};
    size_t symbols = request->like.text ? 0 : request->patterns.size;
    uint64_t fingerprint =
        sdx_checksum((sdx_span){(const char *)request->patterns.symbols, symbols * sizeof(sdx_symbol)});
    fingerprint = sdx_checksum_after(fingerprint, (sdx_span){(const char *)numbers, sizeof numbers});
    return add_string(add_string(fingerprint, request->like.text), request->in_text);
}
